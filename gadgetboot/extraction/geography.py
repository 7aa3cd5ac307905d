"""The model's areas, as groups of the warehouse's subdivisions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from duckdb import DuckDBPyConnection

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.problem import Tables
from gadgetboot.extraction.samples import Request
from gadgetboot.study.study import Study

_DETAIL = 0.01  # of an outline, as a share of the subdivision's width


def subdivisions_in_areas(
    connection: DuckDBPyConnection, scheme: str, study: Study
) -> pd.DataFrame:
    """subdivision, area, area_index, stratum, area_km2, latitude, longitude, sorted by name;
    and is_part, whether the areas leave some subdivisions out."""
    table = connection.execute(
        "SELECT name AS subdivision, area_km2, latitude, longitude FROM subdivision "
        "WHERE scheme = ? ORDER BY name",
        [scheme],
    ).df()
    known = table["subdivision"].tolist()
    areas = study.require_scale().areas
    members = {area: known if names == "all" else names for area, names in areas.items()}
    table["area"] = table["subdivision"].map(_group_of(members, known, study.place("scale.areas")))
    table = table.dropna(subset="area").reset_index(drop=True)
    table["is_part"] = len(table) < len(known)
    if table.empty:
        raise InputError(study.place("subdivisions"), "there are none", "Check them, and ingest.")
    table["area_index"] = table["area"].map(list(areas).index)

    place, strata = study.place("bootstrap.strata"), study.bootstrap.strata
    table["stratum"] = table["subdivision"].map(_group_of(strata, known, place)) if strata else ""
    if table["stratum"].isna().any():
        missing = ", ".join(table["subdivision"][table["stratum"].isna()])
        raise InputError(place, f"no stratum holds {missing}", "Put every subdivision in one.")
    return table


def _group_of(groups: dict[str, list[str]], known: list[str], place: str) -> dict[str, str]:
    group_of = {name: group for group, names in groups.items() for name in names}
    for name in sorted(set(group_of) - set(known)):
        raise InputError(place, f"there is no subdivision '{name}'", suggest(name, known))
    return group_of


def map_tables(
    connection: DuckDBPyConnection,
    scheme: str,
    subdivisions: pd.DataFrame,
    selected: Sequence[tuple[Request, pd.DataFrame]],
) -> Tables:
    """The run's tables `subdivisions`, with outlines fit for a small map, and `sampling`."""
    query = "SELECT name, geometry FROM subdivision WHERE scheme = ? AND geometry IS NOT NULL"
    stored = dict(connection.execute(query, [scheme]).fetchall())
    shapes = shapely.from_wkb([stored.get(name) for name in subdivisions["subdivision"]])
    sizes = np.sqrt(np.nan_to_num(shapely.area(shapes)))
    outlines = shapely.to_wkt(shapely.simplify(shapes, sizes * _DETAIL), rounding_precision=4)
    places = subdivisions[["area", "subdivision", "latitude", "longitude", "area_km2"]]

    by_fleet: dict[str, list[pd.DataFrame]] = {}
    for request, samples in selected:
        fleet = request.settings.fleet or request.settings.name
        if "sample_id" in samples:
            by_fleet.setdefault(fleet, []).append(samples[["sample_id", "subdivision"]])
    sampling = []
    for fleet, parts in by_fleet.items():
        counts = pd.concat(parts).drop_duplicates("sample_id")["subdivision"].value_counts()
        sampling += [
            {"fleet": fleet, "subdivision": name, "samples": int(counts.get(name, 0))}
            for name in places["subdivision"]
        ]
    return {
        "subdivisions": places.assign(outline=outlines).to_dict("records"),
        "sampling": sampling,
    }

"""The model's areas, as groups of the warehouse's subdivisions."""

import pandas as pd
from duckdb import DuckDBPyConnection

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.study.study import Study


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

"""Landings by fleet, step and area. They are never resampled."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError, warn
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.samples import keep_matching
from gadgetboot.study.model import Fleet, Landings
from gadgetboot.study.study import Study

_KG_LANDED = "SELECT *, 1000 * tonnes AS amount FROM placed_landing(?) ORDER BY ALL"
_NUMBERS_LANDED = """
    SELECT *, NULL::INTEGER AS month, NULL::VARCHAR AS subdivision, false AS has_position,
        number AS amount
    FROM catch_at_age ORDER BY ALL
"""


def landings_of_fleets(
    connection: DuckDBPyConnection,
    scheme: str,
    study: Study,
    subdivisions: pd.DataFrame,
    data_sets: tuple[DataSet, ...],
    units: Units,
) -> dict[str, Floats]:
    """The amounts by (step, area) of each fleet and stock, by the name that the model gives the pair."""
    landings: dict[str, Floats] = {}
    taken: dict[str, set[tuple[bool, int]]] = {}
    by_species: dict[str, set[tuple[bool, int]]] = {}
    for name, (fleet, species) in _fisheries(study, data_sets).items():
        of_species = [data_set for data_set in data_sets if data_set.species == species]
        own = [data_set for data_set in of_species if data_set.settings.fleet == fleet.name]
        shares = _sampled_shares(study, own, units)
        shares = shares if shares.any() else _sampled_shares(study, of_species, units)
        shares = shares if shares.any() else np.ones_like(shares)
        landings[name], rows = _landings_by_step(
            connection, scheme, study, subdivisions, fleet, species, shares / shares.sum()
        )
        for other in (other for other in taken if taken[other] & rows):
            problem = f"it takes some of the same landings as {other}"
            raise InputError(study.place(f"fleet.{fleet.name}"), problem, "Select them by `gear`.")
        taken[name] = rows
        by_species.setdefault(species, set()).update(rows)
    for species, rows in by_species.items():
        _warn_of_untaken_landings(connection, scheme, study, species, rows)
    return landings


def _fisheries(study: Study, data_sets: tuple[DataSet, ...]) -> dict[str, tuple[Fleet, str]]:
    """The fleets that land fish. In a study with no model, only those that say which landings."""
    if study.stock:
        catches = study.catches().items()
        return {
            name: (fleet, stock.species_name) for name, (fleet, stock) in catches if not fleet.month
        }
    known = list(dict.fromkeys(data_set.species for data_set in data_sets))
    return {
        f"{fleet.name}.{species}" if len(known) > 1 else fleet.name: (fleet, species)
        for fleet in study.fleet
        if fleet.landings
        for species in fleet.species or known
    }


def _sampled_shares(study: Study, data_sets: Sequence[DataSet], units: Units) -> Floats:
    fish = np.zeros(len(study.require_scale().areas))
    for data_set in data_sets:
        if data_set.settings.kind == "lengths":
            fish += data_set.tables["lengths"].total(units.full_data()).sum(axis=(0, 2))
    return fish


def _landings_by_step(
    connection: DuckDBPyConnection,
    scheme: str,
    study: Study,
    subdivisions: pd.DataFrame,
    fleet: Fleet,
    species: str,
    sampled_shares: Floats,
) -> tuple[Floats, set[tuple[bool, int]]]:
    """A fleet's kg by (step, area), and the rows that it took. A year's go evenly to its months.
    A fleet of the type `number` takes fish, the sum of its catch at age.

    Landings with no position are shared among several areas by `area_shares`, or else by
    `sampled_shares`, the areas' shares of the sampled fish.
    """
    place, scale = study.place(f"fleet.{fleet.name}"), study.require_scale()
    calendar, own = scale.calendar, fleet.landings or Landings()
    query = _NUMBERS_LANDED if fleet.type == "number" else _KG_LANDED
    rows = connection.execute(query, [] if fleet.type == "number" else [scheme]).df()
    rows = rows[(rows["species"] == species) & rows["year"].between(*scale.years)]
    chosen = own if fleet.landings and own.model_fields_set != {"area_shares"} else fleet
    filters = {"gear": chosen.gear, "vessel_class": chosen.vessel_class, "source": own.source}
    if not rows.empty:
        rows = keep_matching(rows, {k: v for k, v in filters.items() if v}, f"{place}.landings")
    taken = {(fleet.type == "number", row) for row in rows.index}
    area_of = dict(zip(subdivisions["subdivision"], subdivisions["area_index"], strict=True))
    rows = rows.assign(area=rows["subdivision"].map(area_of))
    outside = rows["has_position"] & rows["area"].isna()
    if outside.any():
        tonnes = rows["tonnes"][outside].sum()
        warn(f"{place}: {tonnes:,.0f} t were landed outside the study's areas, and are left out.")
    rows = rows[~outside]
    if rows.empty:
        raise InputError(
            place,
            f"the warehouse has no landings of {species} for it in the study's years",
            "Ingest them, or give the fleet its `species`, or a nominal `month` if it is a survey.",
        )
    missing = sorted(set(calendar.years) - set(rows["year"]))
    if missing:
        warn(f"{place}: no landings in {', '.join(map(str, missing))}; they are taken as 0.")
    if (mixed := rows["month"].isna().groupby([rows["year"], rows["source"]]).nunique() > 1).any():
        year = mixed.idxmax()[0]
        warn(f"{place}: {year} has landings both by month and for the whole year; they are added.")

    shares = sampled_shares
    if rows["area"].isna().any():
        shares = _area_shares(study, fleet, sampled_shares, bool(subdivisions["is_part"].any()))
    amounts = np.zeros((calendar.steps, len(scale.areas)))
    totals = rows.groupby(["year", "month", "area"], dropna=False)["amount"].agg(math.fsum)
    for (year, month, area), amount in totals.items():
        months = range(1, 13) if pd.isna(month) else [int(month)]
        by_area = shares if pd.isna(area) else np.eye(len(shares))[int(area)]
        for each in months:
            step = calendar.step(year, calendar.season_of(each))
            amounts[step] += by_area * amount / len(months)
    return amounts, taken


def _area_shares(study: Study, fleet: Fleet, sampled: Floats, is_part: bool) -> Floats:
    """Shares may sum to less than 1 where the areas are only a part of the sea."""
    key, areas = f"fleet.{fleet.name}.landings", list(study.require_scale().areas)
    given = fleet.landings.area_shares if fleet.landings else None
    if len(areas) == 1 and not is_part:
        return np.ones(1)
    if given is None:
        listed = ", ".join(f"{a} {share:.0%}" for a, share in zip(areas, sampled, strict=True))
        warn(
            f"{study.place(key)}: those with no position go to the areas as the sampled fish do "
            f"({listed}){', though the areas are only a part of the sea' * is_part}. "
            "Set area_shares to choose."
        )
        return sampled
    for name in given:
        study.area_index(name, key)
    shares: Floats = np.array([given.get(area, 0.0) for area in areas])
    if shares.sum() > 1.001 or (shares.sum() < 0.999 and not is_part):
        raise InputError(study.place(key), "area_shares do not sum to 1", "Correct them.")
    return shares if is_part else shares / float(shares.sum())


def _warn_of_untaken_landings(
    connection: DuckDBPyConnection,
    scheme: str,
    study: Study,
    species: str,
    taken: set[tuple[bool, int]],
) -> None:
    """`taken` holds what `_landings_by_step` returned for each of the species' fleets."""
    if any(is_numbers for is_numbers, _ in taken):
        return  # those fish may well be the same as the landings by weight
    rows = connection.execute(_KG_LANDED, [scheme]).df()
    rows = rows[(rows["species"] == species) & rows["year"].between(*study.require_scale().years)]
    left = rows.drop(index=[row for _, row in taken])
    if left["tonnes"].sum() > 0:
        gears = ", ".join(sorted(set(left["gear"].fillna("none given"))))
        warn(
            f"No fleet takes {left['tonnes'].sum():,.0f} of the {rows['tonnes'].sum():,.0f} t of {species} "
            f"landed, so the model does not remove them. Their gear: {gears}."
        )

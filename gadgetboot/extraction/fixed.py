"""The data that are never resampled: landings, annual catch at age and temperature."""

import math

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError, warn
from gadgetboot.extraction.bins import age_range
from gadgetboot.extraction.data_set import DataSet, UnitTable
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.observe import ratio
from gadgetboot.extraction.samples import Request, keep_matching
from gadgetboot.extraction.tabulate import without_empty_periods
from gadgetboot.study.model import Fleet, Landings
from gadgetboot.study.study import Study

_KG_LANDED = "SELECT *, 1000 * tonnes AS amount FROM placed_landing(?) ORDER BY ALL"
_NUMBERS_LANDED = """
    SELECT *, NULL::INTEGER AS month, NULL::VARCHAR AS subdivision, false AS has_position,
        number AS amount
    FROM catch_at_age ORDER BY ALL
"""


def landings_by_step(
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


def warn_of_untaken_landings(
    connection: DuckDBPyConnection,
    scheme: str,
    study: Study,
    species: str,
    taken: set[tuple[bool, int]],
) -> None:
    """`taken` holds what `landings_by_step` returned for each of the species' fleets."""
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


def catch_at_age(
    connection: DuckDBPyConnection, study: Study, request: Request, units: Units
) -> DataSet:
    """It has no position, and so belongs to all areas together."""
    scale = study.require_scale()
    rows = connection.execute(
        "SELECT * FROM catch_at_age WHERE species = ? AND year BETWEEN ? AND ? ORDER BY ALL",
        [request.species, *request.years],
    ).df()
    rows = rows if rows.empty else keep_matching(rows, request.filters, request.place)
    if rows.empty:
        problem = f"it selects nothing: there is no catch at age of {request.species} in its years"
        raise InputError(request.place, problem, "Ingest some, or remove the data set.")
    ages = age_range(study, request, rows.rename(columns={"number": "count"}))
    if request.settings.plus_group:
        rows["age"] = rows["age"].clip(upper=ages[-1])
    rows = rows[rows["age"].between(ages[0], ages[-1])]
    cells = (rows["year"] - scale.years[0]) * len(ages) + rows["age"] - ages[0]
    table = UnitTable(
        shape=(len(scale.calendar.years), 1, len(ages)),
        units=np.full(len(rows), units.fixed),
        cells=cells.to_numpy(np.int64),
        sums=rows["number"].to_numpy(float),
    )
    areas = list(scale.areas)
    stock = study.stock_of(request.species)
    grid = scale.grid(stock.lengths) if stock else None
    data_set = DataSet(
        settings=request.settings,
        species=request.species,
        month=None,
        periods=tuple(map(scale.calendar.steps_of, scale.calendar.years)),
        areas={areas[0] if len(areas) == 1 else "all": tuple(range(len(areas)))},
        ages=ages,
        limits=(grid.lowest, grid.highest) if grid else (0.0, math.inf),
        open_top=True,
        tables={"raised": table},
        fixed_share=1.0,
    )
    return without_empty_periods(data_set, request, units)


def temperature_by_step(
    connection: DuckDBPyConnection, scheme: str, study: Study, subdivisions: pd.DataFrame
) -> Floats | None:
    """The mean by (step, area), or None if there is none. A value with no month holds for its year,
    and one with no position for all areas. A gap takes the area's mean for that time of year."""
    scale = study.require_scale()
    calendar = scale.calendar
    rows = connection.execute(
        "SELECT year, month, subdivision, has_position, temperature FROM placed('temperature', ?) "
        "WHERE year BETWEEN ? AND ? ORDER BY ALL",
        [scheme, *scale.years],
    ).fetchall()
    area_of = dict(zip(subdivisions["subdivision"], subdivisions["area_index"], strict=True))
    sums, counts = np.zeros((2, len(calendar.years), calendar.seasons, len(scale.areas)))
    for year, month, subdivision, has_position, temperature in rows:
        if subdivision in area_of or not has_position:
            season = calendar.season_of(month) - 1 if month else slice(None)
            cell = year - calendar.first_year, season, area_of.get(subdivision, slice(None))
            sums[cell] += temperature
            counts[cell] += 1
    if not counts.any():
        return None
    means = ratio(sums, counts)
    if gaps := int(np.isnan(means).sum()):
        warn(
            f"Temperature is missing in {gaps} of {means.size} steps and areas; means fill the gaps."
        )
    for axes in ((0,), (0, 1), (0, 1, 2)):
        means = np.where(
            np.isnan(means),
            ratio(sums.sum(axes, keepdims=True), counts.sum(axes, keepdims=True)),
            means,
        )
    return means.reshape(calendar.steps, -1)

"""Annual catch at age and temperature, which like landings are never resampled."""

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
from gadgetboot.study.study import Study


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

"""From a data set's samples to its unit tables."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from gadgetboot.core.errors import InputError, warn
from gadgetboot.extraction.aggregate import MIDDLE, Aggregator, age_axis, length_axis
from gadgetboot.extraction.bins import age_range, length_bins
from gadgetboot.extraction.data_set import DataSet, UnitTable
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.observe import observe
from gadgetboot.extraction.samples import Request
from gadgetboot.study.study import Study

Periods = tuple[tuple[int, ...], ...]

# The rows of `fish` that each kind uses.
_FISH = {
    "age_lengths": "age IS NOT NULL",
    "age_given_length": "age IS NOT NULL",
    "numbers_at_age": "age IS NOT NULL",
    "index_at_age": "age IS NOT NULL",
    "mean_length": "age IS NOT NULL",
    "mean_weight": "age IS NOT NULL AND weight IS NOT NULL",
    "maturity": "mature IS NOT NULL",
}


def tabulate(
    connection: DuckDBPyConnection,
    study: Study,
    request: Request,
    samples: pd.DataFrame,
    units: Units,
    length_weight: tuple[float, float] | None = None,
    other_steps: Sequence[float] = (),
) -> DataSet:
    """`samples` has a column `unit`. A biomass index needs the factor and exponent of weight."""
    data = request.settings
    periods, rows = by_period(connection, study, request, samples)
    uses_lengths = data.kind in ("lengths", "numbers_at_age") or data.is_index or data.through_key
    sources = {"length": "true"} if uses_lengths else {}
    sources |= {"fish": _FISH[data.kind]} if data.kind in _FISH else {}
    classes = [
        rows.query(
            f"SELECT length, resolution, sum(count) AS count FROM found "
            f"WHERE {where} GROUP BY ALL ORDER BY ALL",
            table,
        )
        for table, where in sources.items()
    ]
    if any(found.empty for found in classes):
        raise nothing_found(request)
    limits, open_top = length_bins(study, request, pd.concat(classes), other_steps)
    by_length = length_axis(limits, open_top)
    _warn_of_fish_that_cannot_be_there(study, request, rows, limits[0])

    ages, tables = range(0), {}
    if uses_lengths:
        amount = "count * factor"
        weights: dict[str, object] = {}
        if data.biomass and length_weight:
            amount += f" * $weight_factor * pow({MIDDLE}, $weight_exponent)"
            weights = dict(zip(("weight_factor", "weight_exponent"), length_weight, strict=True))
        tables["lengths"] = rows.table("length", [by_length], [amount], "true", **weights)
    if data.is_index:
        tables["effort"] = rows.table("sample", [], ["effort * factor"])
    if data.kind == "maturity":
        where = "true"
        if data.ages:
            where = f"age >= {data.ages[0]}" + (
                "" if data.plus_group else f" AND age <= {data.ages[1]}"
            )
        tables["staged"] = rows.table("fish", [("mature::INTEGER", 2), by_length], ["count"], where)
    elif data.kind in _FISH:
        where = f"{_FISH[data.kind]} AND ({by_length[0]}) IS NOT NULL"
        sql = f"SELECT age, plus_group, sum(count) AS count FROM found WHERE {where} GROUP BY ALL"
        aged = rows.query(sql, "fish")
        if aged.empty:
            raise nothing_found(request)
        ages = age_range(study, request, aged)
        axes = [age_axis(ages, data.plus_group), by_length]
        if data.kind in ("mean_length", "mean_weight"):
            value = MIDDLE if data.kind == "mean_length" else "weight"
            sums = ["count", f"count * {value}", f"count * {value} * {value}"]
            tables["moments"] = rows.table("fish", axes, sums, where)
        else:
            tables["aged"] = rows.table("fish", axes, ["count"], where)

    data_set = new_data_set(study, request, rows, units, periods, (limits, open_top), tables)
    return without_empty_periods(dataclasses.replace(data_set, ages=ages), request, units)


def by_period(
    connection: DuckDBPyConnection, study: Study, request: Request, samples: pd.DataFrame
) -> tuple[Periods, Aggregator]:
    """The steps of each period that has samples, and the means to sum over those."""
    data, scale = request.settings, study.require_scale()
    times = samples[["year"] if data.annual else ["year", "season"]]
    steps_of = scale.calendar.steps_of
    periods = tuple(
        steps_of(year) if data.annual else (steps_of(year)[season[0] - 1],)
        for year, *season in sorted(set(times.itertuples(index=False, name=None)))
    )
    samples = samples.assign(period=times.groupby(list(times)).ngroup())
    samples["factor"] = _area_factors(samples, request) if data.area_weighted else 1.0
    return periods, Aggregator(
        connection, samples, request.species, (len(periods), len(scale.areas))
    )


def new_data_set(
    study: Study,
    request: Request,
    rows: Aggregator,
    units: Units,
    periods: Periods,
    bins: tuple[tuple[float, ...], bool],
    tables: dict[str, UnitTable],
) -> DataSet:
    """One by area, with no age axis."""
    return DataSet(
        settings=request.settings,
        species=request.species,
        month=request.month,
        periods=periods,
        areas={name: (index,) for index, name in enumerate(study.require_scale().areas)},
        ages=range(0),
        limits=bins[0],
        open_top=bins[1],
        tables=tables,
        fixed_share=float((rows.samples["unit"] == units.fixed).mean()),
    )


def without_empty_periods(data_set: DataSet, request: Request, units: Units) -> DataSet:
    values = observe(data_set, units.full_data())
    if not (values > 0).any():
        raise nothing_found(request)
    has_data = np.array([not np.isnan(period).all() for period in values])
    new_period = np.cumsum(has_data) - 1
    tables = {}
    for name, table in data_set.tables.items():
        size = int(np.prod(table.shape[1:]))
        period, rest = np.divmod(table.cells, size)
        kept = has_data[period]
        cells = (new_period[period] * size + rest)[kept]
        shape = (int(has_data.sum()), *table.shape[1:])
        tables[name] = UnitTable(shape, table.units[kept], cells, table.sums[kept])
    periods = tuple(period for period, kept in zip(data_set.periods, has_data, strict=True) if kept)
    return dataclasses.replace(data_set, periods=periods, tables=tables)


def nothing_found(request: Request) -> InputError:
    return InputError(
        request.place,
        f"it selects nothing: there are no {request.species} of the kind that "
        f"'{request.settings.kind}' needs, within its years, lengths and ages",
        "Change its selection, or remove it. `gadgetboot inspect` shows what the warehouse holds.",
    )


def _area_factors(samples: pd.DataFrame, request: Request) -> pd.Series:
    """km² over the effort in the sample's subdivision and period: sums become area × catch rate."""
    if samples["area_km2"].isna().any():
        problem = "the subdivisions' areas are not known"
        raise InputError(request.place, problem, "Define the subdivisions by polygons or by cells.")
    effort = samples.groupby(["period", "subdivision"])["effort"].transform("sum")
    return samples["area_km2"] / effort


def _warn_of_fish_that_cannot_be_there(
    study: Study, request: Request, rows: Aggregator, shortest: float
) -> None:
    """Lengths cannot tell the age, but aged fish of those lengths can."""
    stock = study.stock_of(request.species)
    if stock is None or request.settings.kind not in ("lengths", "index"):
        return
    calendar = study.require_scale().calendar
    before_recruits = (
        stock.recruitment_month is not None
        and request.month is not None
        and calendar.season_of(request.month) <= calendar.season_of(stock.recruitment_month)
    )
    youngest = stock.ages[0] + before_recruits
    young, aged, longest = rows.query(
        "SELECT coalesce(sum(count) FILTER (age < $youngest), 0), coalesce(sum(count), 0), "
        "quantile_cont(length, 0.95) FILTER (age < $youngest) FROM found "
        "WHERE age IS NOT NULL AND length >= $shortest",
        "fish",
        youngest=youngest,
        shortest=shortest,
    ).iloc[0]
    if young > 0.01 * aged:
        warn(
            f"{request.place}: {young / aged:.0%} of the aged fish of its lengths are younger than "
            f"{youngest}, and the model has no such fish then. Most are under {longest + 1:.0f} cm: "
            "start its lengths there, or let recruits arrive earlier."
        )

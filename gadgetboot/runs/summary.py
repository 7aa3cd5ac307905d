"""Estimates and their intervals, from the tables of a run."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.quantities import NO_YEAR
from gadgetboot.runs.tables import Frames
from gadgetboot.study.methods import Intervals
from gadgetboot.uncertainty import intervals
from gadgetboot.uncertainty.bootstrap import ByUnit, moved
from gadgetboot.uncertainty.widening import Probes, effective_units

Jackknife = dict[Any, ByUnit]  # by species, quantity and year
KEYS = ["species", "quantity", "year"]
_COLUMNS = [
    *("quantity", "year", "method", "estimate", "mean", "sd", "bias", "lower", "upper"),
    *("level", "replicates", "lower_mc_error", "upper_mc_error", "species"),
]


def values_by_replicate(frames: Frames, parameters: list[str]) -> pd.DataFrame:
    """A row for each (species, quantity, year), and a column for the full data and for each
    converged replicate. A reference point has no year, and a parameter no species either."""
    status = frames["replicates"].set_index("replicate")["status"]
    used = status.index[(status == "converged") | (status.index == 0)]
    estimated = frames["parameters"][frames["parameters"]["parameter"].isin(parameters)]
    parts = [frames[name] for name in ("trajectories", "reference_points") if name in frames]
    parts.append(estimated.rename(columns={"parameter": "quantity"}))
    long = pd.concat(parts).fillna({"species": "", "year": NO_YEAR}).astype({"year": int})
    order = pd.MultiIndex.from_frame(long[long["replicate"] == 0][KEYS])
    return long.pivot(index=KEYS, columns="replicate", values="value").reindex(order, columns=used)


def bootstrap_summary(
    values: pd.DataFrame, options: Intervals, jackknives: Mapping[str, Jackknife] | None = None
) -> pd.DataFrame:
    """`jackknives` has one for each method that needs it. Without, `widened` gives way to `percentile`."""
    tails, kind = intervals.tails(options.level), options.quantile_type
    jackknives = jackknives or {}
    methods = options.methods if "widened" in jackknives else options.without_widening().methods
    rows = []
    for key, row, replicates in _each(values):
        for method in methods:
            own = row | {"method": method, "level": options.level}
            if len(replicates) >= 2:
                by_unit = jackknives[method][key] if method in jackknives else None
                sample = moved(method, replicates, row["estimate"], options.level, by_unit)
                own["lower"], own["upper"] = intervals.quantiles(sample, tails, kind)
                errors = intervals.monte_carlo_error(sample, tails, kind)
                own["lower_mc_error"], own["upper_mc_error"] = errors
                own["mean"], own["sd"] = replicates.mean(), replicates.std(ddof=1)
                own["bias"] = own["mean"] - row["estimate"]
                if isinstance(by_unit, Probes):
                    own["effective_subdivisions"] = effective_units(by_unit)
            rows.append(own)
    return summary_frame(rows, ("effective_subdivisions",) * ("widened" in methods))


def stock_summary(frames: Frames, options: Intervals) -> pd.DataFrame:
    """Percentile intervals for the number and biomass of each stock in each area."""
    percentile, parts = options.model_copy(update={"methods": ["percentile"]}), []
    for (stock, area), rows in frames["stocks"].groupby(["stock", "area"], sort=False):
        long = rows.melt(["replicate", "species", "year"], ["number", "biomass"], "quantity")
        values = values_by_replicate(frames | {"trajectories": long}, [])
        parts.append(bootstrap_summary(values, percentile).assign(stock=stock, area=area))
    return pd.concat(parts)


def point_summary(values: pd.DataFrame) -> pd.DataFrame:
    return summary_frame([row for _, row, _ in _each(values)])


def jackknife_summary(values: pd.DataFrame, left_out: pd.DataFrame, level: float) -> pd.DataFrame:
    """`left_out` has the `pool` of each replicate's missing unit, and is indexed by replicate."""
    pools = left_out["pool"][values.columns[1:]].to_numpy()
    rows = []
    for _, row, replicates in _each(values):
        row |= {"method": "jackknife", "level": level}
        if len(replicates) == len(pools) > len(set(pools)):
            error, bias, limits = intervals.jackknife(row["estimate"], replicates, pools, level)
            row |= {"mean": replicates.mean(), "sd": error, "bias": bias}
            row["lower"], row["upper"] = limits
        rows.append(row)
    return summary_frame(rows)


def by_quantity(values: pd.DataFrame, left_out: pd.DataFrame) -> Jackknife:
    pools = left_out["pool"][values.columns[1:]].to_numpy()
    rows = zip(values.index, values.to_numpy(float), strict=True)
    return {key: intervals.LeftOut.of(row[1:], pools) for key, row in rows}


def probes_by_quantity(values: pd.DataFrame, left_out: pd.DataFrame, draw: str) -> Jackknife:
    """`values` are of the fits of `Units.probe`."""
    pools = left_out["pool"].to_numpy()
    every = values.reindex(columns=range(1, 2 * len(pools) + 1)).to_numpy(float)
    return {key: Probes.of(row, pools, draw) for key, row in zip(values.index, every, strict=True)}


def influence_table(values: pd.DataFrame, left_out: pd.DataFrame) -> pd.DataFrame:
    """Each unit's influence: the estimate with it less the estimate without it."""
    long = values.iloc[:, 1:].stack().rename("left_out").reset_index()
    long = long.merge(values[0].rename("estimate").reset_index(), on=KEYS)
    long["influence"] = long["estimate"] - long["left_out"]
    units = left_out.drop(columns="pool").rename(columns={"year": "unit_year"})
    table = without_placeholders(long).merge(units, left_on="replicate", right_index=True)
    return table[["replicate", *units.columns, *KEYS, "estimate", "left_out", "influence"]]


def without_placeholders(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(year=table["year"].astype("Int64").mask(table["year"] == NO_YEAR))


def _each(values: pd.DataFrame) -> Iterator[tuple[Any, dict[str, Any], Floats]]:
    for key, row in zip(values.index, values.to_numpy(float), strict=True):
        replicates = row[1:][np.isfinite(row[1:])]
        labels = dict(zip(KEYS, key, strict=True))
        yield key, labels | {"estimate": row[0], "replicates": len(replicates)}, replicates


def summary_frame(rows: list[dict[str, Any]], more: tuple[str, ...] = ()) -> pd.DataFrame:
    """The columns of summary.csv, and `more` of a method's own."""
    table = pd.DataFrame(rows).reindex(columns=[*_COLUMNS, *more], fill_value=math.nan)
    return without_placeholders(table)

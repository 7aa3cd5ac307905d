"""The tables of advice, from the projections of all replicates."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.models.per_recruit import LARGEST_F
from gadgetboot.runs.job import Replicate
from gadgetboot.runs.tables import Frames
from gadgetboot.uncertainty.spread import Sample, Spread

_FORECAST = (
    *("multiplier", "F", "yield", "ssb", "reference_biomass", "total_biomass", "recruitment"),
    *("harvest_rate", "biomass_over_start", "biomass_over_limit"),
)
_IN_OPTIONS = ("multiplier", "F", "yield", "ssb", "reference_biomass")
_OF_CURVES = ("yield_per_recruit", "spawners_per_recruit", "SPR")
_OPTION = ["species", "option", "year"]


def frames_of(replicates: Iterable[Replicate]) -> Frames:
    """Each of the replicates' tables, in their order."""
    rows: dict[str, list[dict[str, Any]]] = {}
    for own in sorted(replicates, key=lambda own: own.replicate):
        for name, table in own.tables.items():
            rows.setdefault(name, []).extend({"replicate": own.replicate, **row} for row in table)
    frames = {name: pd.DataFrame(table) for name, table in rows.items()}
    if frames["projections"].empty:  # every option needs a reference point that is undefined
        frames["projections"] = pd.DataFrame(
            columns=["replicate", *_OPTION, *_FORECAST, "not_taken"]
        )
    return frames


def advice_tables(
    frames: Frames, numbers: Sequence[int], cells: pd.MultiIndex, spread: Spread, method: str
) -> Frames:
    """`numbers` are the replicates, and `cells` the (species, option, year) to give advice for."""
    points, projections = frames["reference_points"], frames["projections"]
    summary = _summary(_wide(points, ["species", "quantity"], "value", numbers), spread)
    summary.insert(2, "year", pd.array([pd.NA] * len(summary), "Int64"))
    by_quantity = {
        name: _wide(projections, _OPTION, name, numbers, cells)
        for name in (*_FORECAST, "not_taken")
    }
    forecast = {name: _summary(by_quantity[name], spread) for name in _FORECAST}
    curves = {
        name: _summary(_wide(frames["curves"], ["species", "multiplier"], name, numbers), spread)
        for name in _OF_CURVES
    }
    labels = {"method": method, "level": spread.level}
    tables = {
        "catch_options": _catch_options(forecast, by_quantity, spread).assign(**labels),
        "forecast": _long(forecast).assign(**labels),
        "summary": summary.assign(**labels),
        "yield_curves": _long(curves).assign(**labels),
    }
    if not isinstance(spread, Sample):  # cases that only measure a slope are no replicates
        points, projections = (own[own["replicate"] == 0] for own in (points, projections))
    return tables | {"reference_points": points, "projections": projections}


def _wide(
    table: pd.DataFrame,
    keys: list[str],
    column: str,
    numbers: Sequence[int],
    cells: pd.MultiIndex | None = None,
) -> pd.DataFrame:
    """A row for each cell, by default those of replicate 0, and a column for each replicate."""
    if cells is None:
        cells = pd.MultiIndex.from_frame(table.loc[table["replicate"] == 0, keys])
    wide = table.pivot(index=keys, columns="replicate", values=column)
    return wide.reindex(cells, columns=numbers).astype(float)


def _summary(wide: pd.DataFrame, spread: Spread) -> pd.DataFrame:
    values = wide.to_numpy()
    table = wide.index.to_frame(index=False).assign(estimate=values[:, 0])
    table[["lower", "median", "upper"]] = [spread.limits(row) for row in values]
    undefined = np.isnan(values[:, 1:]).sum(axis=1)
    return table.assign(replicates=values.shape[1] - 1 - undefined, undefined=undefined)


def _long(by_quantity: Frames) -> pd.DataFrame:
    """Without the quantities that a species lacks."""
    for name, table in (tables := {k: own.copy() for k, own in by_quantity.items()}).items():
        table.insert(list(table).index("estimate"), "quantity", name)
    long = pd.concat(tables.values(), ignore_index=True)
    return long[long["estimate"].notna() | (long["replicates"] > 0)]


def _catch_options(forecast: Frames, by_quantity: Frames, spread: Spread) -> pd.DataFrame:
    table = forecast["yield"][_OPTION].copy()
    for name in _IN_OPTIONS:
        own = forecast[name][["estimate", "lower", "upper"]]
        table[[name, f"{name}_lower", f"{name}_upper"]] = own
    ratios, short = by_quantity["biomass_over_limit"], by_quantity["not_taken"]
    lowest = ratios.groupby(level=["species", "option"], sort=False).cummin()
    table["risk"] = list(_chances(ratios.to_numpy(), spread))
    table["risk_so_far"] = list(_chances(lowest.to_numpy(), spread))
    table["not_taken"] = short[0].to_numpy() == 1
    is_sample = isinstance(spread, Sample)
    table["share_not_taken"] = short.iloc[:, 1:].mean(axis=1).to_numpy() if is_sample else math.nan
    return table.join(forecast["yield"][["replicates", "undefined"]])


def _chances(ratios: Floats, spread: Spread) -> Iterator[float]:
    return (spread.chance_below_one(row) for row in ratios)


def notes(frames: Frames) -> Iterator[str]:
    """Of reference points that are undefined, too few replicates, and catches that cannot be taken."""
    options, points = frames["catch_options"], frames["summary"]
    for row in points[points["quantity"].str.endswith("_multiplier")].to_dict("records"):
        name, count = row["quantity"].removesuffix("_multiplier"), row["undefined"]
        where = ["for the full data"] * math.isnan(row["estimate"])
        where += [f"in {count} of {count + row['replicates']} replicates"] * bool(count)
        if where:
            why = "the yield still rises at" if name == "Fmax" else "it is not reached by"
            yield (
                f"{name} of {row['species']} is undefined {' and '.join(where)}: {why} "
                f"F = {LARGEST_F:g} on the most selected fish. Results for it leave those out."
            )
    blank = options[options["yield"].isna()].drop_duplicates(["species", "option"])
    for species, option in zip(blank["species"], blank["option"], strict=True):
        yield (
            f"The option '{option}' has no estimate for {species}: its reference point is "
            "undefined, or is an SPR target of fish that do not mature."
        )
    level, count = options["level"].iloc[0], options["replicates"].max()
    if options["method"].iloc[0] in ("percentile", "mcmc") and (count + 1) * (100 - level) < 200:
        yield f"{count} replicates are too few for {level:g}% intervals, or for small risks."
    short = options[options["not_taken"] | (options["share_not_taken"] > 0)]
    for (species, option), own in short.groupby(["species", "option"], sort=False):
        where = ["with the full data"] * bool(own["not_taken"].any())
        if (share := own["share_not_taken"].max()) > 0:
            where.append(f"in up to {100 * share:.3g}% of replicates")
        yield (
            f"The catch of the option '{option}' cannot be taken from {species} "
            f"{' and '.join(where)}, first in {own['year'].min()}. The yield is then what "
            f"F = {LARGEST_F:g} on the most selected fish gives."
        )

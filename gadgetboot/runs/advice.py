"""The tables of advice, from the projections of all replicates."""

import dataclasses
import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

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


@dataclass(frozen=True)
class Plan:
    """Which cases make the intervals, and how."""

    method: str
    spread: Spread
    replicates: list[int]  # without the full data
    probes: list[int] = field(default_factory=list)  # the cases that widen the intervals

    @property
    def is_sample(self) -> bool:
        return isinstance(self.spread, Sample)

    @property
    def columns(self) -> list[int]:
        """In the order in which `spread` takes their values."""
        twins = [-number for number in self.replicates if self.probes]
        return [0, *self.replicates, *twins, *self.probes]

    def without(self, failed: Collection[int]) -> "Plan":
        """A sample can do without some of its cases."""
        kept = [number for number in self.replicates if number not in failed]
        return dataclasses.replace(self, replicates=kept) if self.is_sample else self


def advice_tables(frames: Frames, cells: pd.MultiIndex, plan: Plan) -> Frames:
    """`cells` are the (species, option, year) to give advice for."""
    points, projections = frames["reference_points"], frames["projections"]
    summary = _summary(_wide(points, ["species", "quantity"], "value", plan), plan)
    summary.insert(2, "year", pd.array([pd.NA] * len(summary), "Int64"))
    by_quantity = {
        name: _wide(projections, _OPTION, name, plan, cells) for name in (*_FORECAST, "not_taken")
    }
    forecast = {name: _summary(by_quantity[name], plan) for name in _FORECAST}
    curves = {
        name: _summary(_wide(frames["curves"], ["species", "multiplier"], name, plan), plan)
        for name in _OF_CURVES
    }
    labels = {"method": plan.method, "level": plan.spread.level}
    shown = [0, *plan.replicates * plan.is_sample]  # cases that only measure a slope are not
    return {
        "catch_options": _catch_options(forecast, by_quantity, plan).assign(**labels),
        "forecast": _long(forecast).assign(**labels),
        "summary": summary.assign(**labels),
        "yield_curves": _long(curves).assign(**labels),
        "reference_points": points[points["replicate"].isin(shown)],
        "projections": projections[projections["replicate"].isin(shown)],
    }


def _wide(
    table: pd.DataFrame,
    keys: list[str],
    column: str,
    plan: Plan,
    cells: pd.MultiIndex | None = None,
) -> pd.DataFrame:
    """A row for each cell, by default those of replicate 0, and a column for each case."""
    if cells is None:
        cells = pd.MultiIndex.from_frame(table.loc[table["replicate"] == 0, keys])
    wide = table.pivot(index=keys, columns="replicate", values=column)
    return wide.reindex(cells, columns=plan.columns).astype(float)


def _summary(wide: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    values = wide.to_numpy()
    table = wide.index.to_frame(index=False).assign(estimate=values[:, 0])
    table[["lower", "median", "upper"]] = [plan.spread.limits(row) for row in values]
    undefined = np.isnan(wide[plan.replicates].to_numpy()).sum(axis=1)
    return table.assign(replicates=len(plan.replicates) - undefined, undefined=undefined)


def _long(by_quantity: Frames) -> pd.DataFrame:
    """Without the quantities that a species lacks."""
    for name, table in (tables := {k: own.copy() for k, own in by_quantity.items()}).items():
        table.insert(list(table).index("estimate"), "quantity", name)
    long = pd.concat(tables.values(), ignore_index=True)
    return long[long["estimate"].notna() | (long["replicates"] > 0)]


def _catch_options(forecast: Frames, by_quantity: Frames, plan: Plan) -> pd.DataFrame:
    table = forecast["yield"][_OPTION].copy()
    for name in _IN_OPTIONS:
        own = forecast[name][["estimate", "lower", "upper"]]
        table[[name, f"{name}_lower", f"{name}_upper"]] = own
    ratios, short = by_quantity["biomass_over_limit"], by_quantity["not_taken"]
    lowest = ratios.groupby(level=["species", "option"], sort=False).cummin()
    for name, own in (("risk", ratios), ("risk_so_far", lowest)):
        table[name] = [plan.spread.chance_below_one(row) for row in own.to_numpy()]
    table["not_taken"] = short[0].to_numpy() == 1
    table["share_not_taken"] = short[plan.replicates * plan.is_sample].mean(axis=1).to_numpy()
    return table.join(forecast["yield"][["replicates", "undefined"]])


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
    if (
        options["method"].iloc[0] in ("percentile", "widened", "mcmc")
        and (count + 1) * (100 - level) < 200
    ):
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
            + " Widened limits exaggerate the stock's range from then on, above all upward."
            * (own["method"].iloc[0] == "widened")
        )

"""A replicate's data as tidy tables, with the column names and labels that gadget3 reads."""

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.grids import Calendar
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.observe import observe

_OLDEST = 99  # the upper end of a plus group of ages


class TidyTable:
    """One data set's labels, made once, to put each replicate's values beside."""

    def __init__(self, data_set: DataSet, calendar: Calendar) -> None:
        self.data_set = data_set
        data, limits = data_set.settings, data_set.limits
        self._is_mean = data.kind in ("mean_length", "mean_weight")
        by_length = not self._is_mean and data.kind not in ("catch_at_age", "numbers_at_age")
        uppers = [
            *(f"{limit:g}" for limit in limits[1:-1]),
            "Inf" if data_set.open_top else f"{limits[-1]:g}",
        ]
        axes: dict[str, list[object] | None] = {
            "period": list(range(len(data_set.periods))),
            "area": list(data_set.areas),
            "stock": [f"{data_set.species}_{s}" for s in ("imm", "mat")]
            if data.kind == "maturity"
            else None,
            "age": _ages(data_set) or None,
            "length": [f"[{a:g},{b})" for a, b in zip(limits, uppers, strict=False)]
            if by_length
            else None,
        }
        used = {name: labels for name, labels in axes.items() if labels is not None}
        cells = pd.MultiIndex.from_product(list(used.values()), names=list(used)).to_frame(
            index=False
        )
        times = np.array([calendar.year_and_season(steps[0]) for steps in data_set.periods])[
            cells.pop("period")
        ]
        cells.insert(0, "year", times[:, 0])
        if not data_set.is_annual:
            cells.insert(1, "step", times[:, 1])
        self._cells = cells

    def frame(self, counts: Floats) -> pd.DataFrame:
        """Zeros have rows, and what was not sampled has none."""
        values = observe(self.data_set, counts).reshape(len(self._cells), -1)
        names = ["weight" if self.data_set.settings.biomass else "number", "mean", "stddev"]
        sampled = ~np.isnan(values[:, 0])
        return self._cells[sampled].assign(**dict(zip(names, values[sampled].T, strict=False)))


def _ages(data_set: DataSet) -> list[object]:
    ages = data_set.ages
    if not (ages and data_set.settings.plus_group):
        return list(ages)
    return [f"[{age},{_OLDEST if age == ages[-1] else age}]" for age in ages]


def landings_frame(kilograms: Floats, calendar: Calendar, areas: list[str]) -> pd.DataFrame:
    rows = [
        (*calendar.year_and_season(step), areas[area], float(weight))
        for (step, area), weight in np.ndenumerate(kilograms)
    ]
    return pd.DataFrame(rows, columns=["year", "step", "area", "weight"])

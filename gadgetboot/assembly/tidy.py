"""A replicate's data as tidy tables, with the column names and labels that gadget3 reads."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.grids import Calendar
from gadgetboot.core.names import file_names
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.observe import observe
from gadgetboot.formats.output import write_csv
from gadgetboot.study.study import Study

_OLDEST = 99  # the upper end of a plus group of ages
_WITHOUT_LENGTH = ("mean_length", "mean_weight", "catch_at_age", "numbers_at_age", "index_at_age")


class TidyTable:
    """One data set's labels, made once, to put each replicate's values beside."""

    def __init__(self, data_set: DataSet, calendar: Calendar) -> None:
        self.data_set = data_set
        axes = {"period": list(range(len(data_set.periods))), **_axes(data_set)}
        cells = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(
            index=False
        )
        times = np.array([calendar.year_and_season(steps[0]) for steps in data_set.periods])
        years, seasons = times[cells.pop("period")].T
        cells.insert(0, "year", years)
        if not data_set.is_annual:
            cells.insert(1, "step", seasons)
        self._cells = cells

    def frame(self, counts: Floats) -> pd.DataFrame:
        """Zeros have rows, and what was not sampled has none."""
        data, values = (
            self.data_set.settings,
            observe(self.data_set, counts).reshape(len(self._cells), -1),
        )
        first = "ratio" if data.kind == "stomachs" else "weight" if data.biomass else "number"
        sampled = ~np.isnan(values[:, 0])
        columns = dict(zip((first, "mean", "stddev"), values[sampled].T, strict=False))
        return self._cells[sampled].assign(**columns)


def _axes(data_set: DataSet) -> dict[str, list[object]]:
    """The labels of each axis that the data set has, after that of time."""
    data, limits = data_set.settings, [f"{limit:g}" for limit in data_set.limits]
    limits[-1] = "Inf" if data_set.open_top else limits[-1]
    stages = ("imm", "mat") if data.kind == "maturity" else ()
    lengths = () if data.kind in _WITHOUT_LENGTH else pairwise(limits)
    axes: dict[str, list[object]] = {
        "area": list(data_set.areas),
        "stock": [f"{data_set.species}_{stage}" for stage in stages],
        "prey": [prey.label for prey in data.prey],
        "tag": [experiment.name for experiment in data_set.experiments],
        "age": _ages(data_set),
        "predator_length" if data.prey else "length": [f"[{a},{b})" for a, b in lengths],
    }
    return {name: labels for name, labels in axes.items() if labels}


def _ages(data_set: DataSet) -> list[object]:
    ages = data_set.ages
    if not (ages and data_set.settings.plus_group):
        return list(ages)
    return [f"[{age},{_OLDEST if age == ages[-1] else age}]" for age in ages]


def releases_frame(data_set: DataSet, counts: Floats, calendar: Calendar) -> pd.DataFrame:
    areas, times = list(data_set.areas), data_set.tables["times"].total(counts).ravel()
    rows = [
        (
            *calendar.year_and_season(step),
            areas[experiment.area],
            experiment.name,
            length,
            own * fish,
        )
        for experiment, own in zip(data_set.experiments, times, strict=True)
        for (step, length), fish in experiment.releases.items()
    ]
    return pd.DataFrame(rows, columns=["year", "step", "area", "tag", "length", "number"])


def by_step_frame(
    values: Floats, column: str, calendar: Calendar, areas: list[str]
) -> pd.DataFrame:
    """Landings or temperatures, which are (step, area)."""
    rows = [
        (*calendar.year_and_season(step), areas[area], float(value))
        for (step, area), value in np.ndenumerate(values)
    ]
    return pd.DataFrame(rows, columns=["year", "step", "area", column])


class TidyWriter:
    """Writes a file for each data set, and for the releases, landings and temperatures."""

    def __init__(self, study: Study, extraction: Extraction, ending: str) -> None:
        scale = study.require_scale()
        self._calendar, self._ending, areas = scale.calendar, ending, list(scale.areas)
        self._tables = {d.name: TidyTable(d, self._calendar) for d in extraction.data_sets}
        self._tagged = {f"{d.name}.releases": d for d in extraction.data_sets if d.experiments}
        counted = tuple(f"{fleet.name}." for fleet in study.fleet if fleet.type == "number")
        self._fixed = {}
        for name, amounts in extraction.landings.items():
            column = "number" if f"{name}.".startswith(counted) else "weight"
            self._fixed[f"{name}.landings"] = by_step_frame(amounts, column, self._calendar, areas)
        if extraction.temperature is not None:
            self._fixed["temperature"] = by_step_frame(
                extraction.temperature, "temperature", self._calendar, areas
            )
        self._files = file_names([*self._tables, *self._tagged, *self._fixed])

    def write(self, folder: Path, counts: Floats) -> list[str]:
        frames = {name: table.frame(counts) for name, table in self._tables.items()}
        frames |= {
            name: releases_frame(d, counts, self._calendar) for name, d in self._tagged.items()
        }
        folder.mkdir(exist_ok=True)
        for name, frame in (self._fixed | frames).items():
            path = folder / f"{self._files[name]}.{self._ending}"
            if self._ending == "csv":
                write_csv(frame, path)
            else:
                frame.to_parquet(path, index=False)
        return []

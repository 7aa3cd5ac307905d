"""The data files of likelihood components, in the labels of their cells."""

import itertools
from collections.abc import Iterable

import numpy as np

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.components import (
    MEAN,
    SAMPLE_SIZE,
    SD,
    CatchWeight,
    Composition,
    DataSet,
    Index,
    MeanSize,
    StomachContent,
)
from gadgetboot.core.grids import Calendar
from gadgetboot.formats.gadget.data import AXES, labels_of
from gadgetboot.formats.gadget.writing.text import lines, table
from gadgetboot.formats.gadget.yearly import describe_steps, yearly_periods

Tabular = Composition | MeanSize | CatchWeight | Index | StomachContent


def is_yearly(component: DataSet) -> bool:
    """Whether it needs `aggregationlevel 1`."""
    return any(len(steps) > 1 for steps in component.cells.periods)


class DataFile:
    """The rows of one component, for any replicate's data. Notes call it `name`."""

    def __init__(self, calendar: Calendar, component: Tabular, name: str | None = None) -> None:
        self.calendar = calendar
        self.component = component
        self.name = name or component.name
        axes, values = _columns(component)
        labels = labels_of(
            component.cells, component.prey if isinstance(component, StomachContent) else ()
        )
        if isinstance(component, CatchWeight):
            labels["fleet"] = [component.fleets[0]]
        self._columns = " ".join(["year", "step", *axes, *values])
        self._cells = ["\t".join(row) for row in itertools.product(*(labels[a] for a in axes))]
        self._idle = (calendar.first_year - 1, 1, self._cells[0], *(0 for _ in values))
        self._values = len(values)

    def text(self, data: Floats) -> tuple[str, list[str]]:
        """The file, and notes on where Gadget2 will score it differently."""
        periods = self.component.cells.periods
        if isinstance(self.component, StomachContent):  # its rows name the predator, then the prey
            data = data.swapaxes(2, 4)
        values = data.reshape(len(periods), len(self._cells), data.shape[5] if data.ndim > 5 else 1)
        values = values[..., : self._values]
        seen = np.asarray(~np.isnan(values).any(axis=2))
        kept, notes = self._periods_to_write(seen)
        needed = seen if isinstance(self.component, Index) else seen & (values[..., 0] != 0)
        if isinstance(self.component, MeanSize):
            needed &= (values[..., SAMPLE_SIZE] > 0) & ~np.isnan(values[..., MEAN])
        by_step: dict[int, str] = {}
        for period in np.flatnonzero(kept):
            step, cells = periods[period][-1], np.flatnonzero(needed[period])
            start = "{}\t{}\t".format(*self.calendar.year_and_season(step))
            numbers = ("\t".join(map(repr, row)) for row in values[period, cells].tolist())
            by_step[step] = "".join(
                f"{start}{self._cells[cell]}\t{text}\n"
                for cell, text in zip(cells.tolist(), numbers, strict=True)
            )
        active = set(by_step)
        if is_yearly(self.component):
            active, year_notes = self._steps_of_years([periods[p] for p in np.flatnonzero(kept)])
            notes += year_notes
        # A step counts in Gadget2 only if it has a row, so one with nothing but zeros gets one.
        body = "".join(
            by_step.get(step) or lines([(*self.calendar.year_and_season(step), *self._idle[2:])])
            for step in sorted(active)
        )
        return table(self._columns, body, self._idle), notes

    def _periods_to_write(self, seen: Flags) -> tuple[Flags, list[str]]:
        """Gadget2 takes a cell without a row for 0 if its step has any rows."""
        component = self.component
        kept = np.asarray(seen.any(axis=1))
        gaps = kept & ~seen.all(axis=1)
        if isinstance(component, Composition) and component.function == "multinomial":
            # A set of cells with no fish costs nothing, so only gaps within a set matter.
            axes = {"table": (3, 4), "ages": (3,), "stocks": (2,)}[component.over]
            cells = seen.reshape(component.cells.shape)
            within = cells.any(axis=axes, keepdims=True) & ~cells
            gaps = np.asarray(within.any(axis=(1, 2, 3, 4)))
        if isinstance(component, MeanSize) or not gaps.any():
            return kept, []
        when = self._when(component.cells.periods[p] for p in np.flatnonzero(gaps))
        if isinstance(component, Index):
            note = (
                f"{self.name}: {when} left out, because some of its series have no value then and "
                "Gadget2 would take that for an index of 0."
            )
            return kept & ~gaps, [note]
        note = (
            f"{self.name}: in {when}, Gadget2 scores {(~seen[gaps]).sum()} cells that were not "
            "sampled as if they held no fish. gadgetboot skips them."
        )
        return kept, [note]

    def _steps_of_years(self, periods: list[tuple[int, ...]]) -> tuple[set[int], list[str]]:
        """The steps that need a row for Gadget2 to sum over these periods."""
        calendar = self.calendar
        years = [calendar.steps_of(calendar.year_and_season(steps[-1])[0]) for steps in periods]
        if isinstance(self.component, CatchWeight):
            active = {steps[-1] for steps in periods}
            scored = yearly_periods(calendar, {step for year in years for step in year})
        else:
            active = {*itertools.chain(*periods), *(year[end] for year in years for end in (0, -1))}
            scored = yearly_periods(calendar, active)
        others = [steps for steps in periods if steps not in scored]
        note = (
            f"{self.name}: Gadget2 sums data and catches from a year's first step to its last, "
            f"and scores no unfinished year. "
            f"It differs in the periods ending in {self._when(others)}."
        )
        return active, [note] if others else []

    def _when(self, periods: Iterable[tuple[int, ...]]) -> str:
        return describe_steps(self.calendar, (steps[-1] for steps in periods))


def _columns(component: Tabular) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The columns of labels, and those of values."""
    match component:
        case Composition(over="stocks"):
            return AXES, ("number",)
        case Composition():
            return ("area", "age", "length"), ("number",)
        case MeanSize(spread=spread):
            return ("area", "age"), ("number", "mean", "sd")[: SD + (spread == "given")]
        case CatchWeight():
            return ("area", "fleet"), ("kg",)
        case StomachContent():
            return ("area", "length", "stock"), ("ratio",)
        case Index():
            return ("area", "age" if component.is_by_age else "length"), ("index",)

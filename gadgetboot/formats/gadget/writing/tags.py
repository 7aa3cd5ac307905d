"""Tagging experiments: their releases, which differ between replicates, and their recaptures."""

import functools
import itertools
import operator
from collections.abc import Iterator, Mapping

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import Recaptures
from gadgetboot.core.description import Description
from gadgetboot.core.formula import Expression, Formula, Operation, Switch
from gadgetboot.formats.gadget.writing.text import Files, Row, Spelling, lines, table
from gadgetboot.formats.gadget.yearly import describe_steps

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def tagging_rows(model: Description, spell: Spelling) -> Iterator[Row]:
    for tagging in model.taggings:
        name = spell.taggings[tagging.name]
        yield ("[component]",)
        yield "tagid", name
        yield "stock", spell.stocks[tagging.stock]
        yield "tagarea", tagging.area + 1
        yield "tagloss", spell(tagging.loss)
        yield "numbers", f"Data/releases.{name}"


def release_files(spell: Spelling, values: Mapping[str, float]) -> Files:
    """Gadget2 takes no formulas here, so they are worked out from the switches' values."""
    files, calendar = {}, spell.model.calendar
    for tagging in spell.model.taggings:
        name, grid = spell.taggings[tagging.name], spell.model.stock(tagging.stock).lengths
        numbers: dict[tuple[int, int], float] = {}
        for (step, length), fish in tagging.releases.items():
            if 0 <= (group := grid.group_of(length)) < grid.size:
                numbers[step, group] = numbers.get((step, group), 0.0) + _value(fish, values)
        rows = [
            (name, *calendar.year_and_season(step), grid.midpoints[group], fish)
            for (step, group), fish in sorted(numbers.items())
        ]
        idle = (name, calendar.first_year - 1, 1, grid.lowest, 0)
        files[f"Data/releases.{name}"] = table("tagid year step length number", lines(rows), idle)
    return files


def _value(formula: Formula, values: Mapping[str, float]) -> float:
    if isinstance(formula, Switch):
        return values[formula.name]
    if isinstance(formula, Operation) and formula.operator in _ARITHMETIC:
        arguments = [_value(argument, values) for argument in formula.arguments]
        return functools.reduce(_ARITHMETIC[formula.operator], arguments)
    if isinstance(formula, Expression):
        raise ValueError("the number of tagged fish may use only +, −, × and /")
    return float(formula)


class RecaptureFile:
    """The rows of a component that is already in Gadget2's names. Notes call it `name`."""

    def __init__(self, component: Recaptures, spell: Spelling, name: str) -> None:
        self.name, self.cells, self.calendar = name, component.cells, spell.model.calendar
        releases = {spell.taggings[t.name]: t.releases for t in spell.model.taggings}
        self._first_steps = [min(releases[tag])[0] for (tag,) in self.cells.stocks]

    def text(self, data: Floats) -> tuple[str, list[str]]:
        """The file, and notes on where Gadget2 will score it differently."""
        cells, calendar = self.cells, self.calendar
        counts = np.full((calendar.steps, *data.shape[1:]), np.nan)
        counts[[step for (step,) in cells.periods]] = data
        labels = list(itertools.product(cells.areas, cells.length_labels))
        rows: list[Row] = []
        unobserved: set[int] = set()
        for position, ((tag,), first) in enumerate(
            zip(cells.stocks, self._first_steps, strict=True)
        ):
            own = counts[first:, :, position, 0].reshape(-1, len(labels))
            if np.isnan(own).all():
                continue
            unobserved.update(first + np.flatnonzero(np.isnan(own).any(axis=1)))
            # Zeros too: Gadget2 can crash in its second simulation if some steps have no row.
            for step, cell in np.ndindex(own.shape):
                count = float(np.nan_to_num(own[step, cell]))
                rows.append((tag, *calendar.year_and_season(first + step), *labels[cell], count))
        note = (
            f"{self.name}: in {describe_steps(calendar, unobserved)}, Gadget2 takes recaptures that "
            "were not observed for 0. gadgetboot skips them."
        )
        idle = (cells.stocks[0][0], calendar.first_year - 1, 1, *labels[0], 0)
        return table("tagid year step area length number", lines(rows), idle), [note] * bool(
            unobserved
        )

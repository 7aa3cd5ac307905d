"""The data files of likelihood components.

Rows outside the model period or with an unknown label are dropped. In a step that keeps a row, a
cell without one is 0.
"""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import Cells, PreyGroup
from gadgetboot.core.description import Tagging
from gadgetboot.core.errors import warn
from gadgetboot.core.grids import Calendar
from gadgetboot.formats.gadget.context import read_name
from gadgetboot.formats.gadget.words import Words
from gadgetboot.formats.gadget.yearly import describe_steps, yearly_periods

AXES = ("area", "stock", "age", "length")
ByStep = dict[int, Floats]


def labels_of(cells: Cells, prey: Sequence[PreyGroup] = ()) -> dict[str, list[str]]:
    """The labels that data files use on each axis. Prey groups lie on the stock axis."""
    stocks = [group.label for group in prey] or [group[0] for group in cells.stocks]
    labels = (cells.areas, stocks, cells.ages, cells.length_labels)
    return {axis: list(names) for axis, names in zip(AXES, labels, strict=True)}


def _positions(labels: Iterable[str]) -> dict[str, int]:
    return {label.lower(): position for position, label in enumerate(labels)}


def read_rows(
    file: Words,
    calendar: Calendar,
    cells: Cells,
    axes: Sequence[str],
    values: Sequence[str],
    prey: Sequence[PreyGroup] = (),
) -> ByStep:
    """Each step's cells, with a last axis for the values. A repeated cell takes its last row."""
    positions = {axis: _positions(labels) for axis, labels in labels_of(cells, prey).items()}
    by_step: ByStep = {}
    for row in file.rows(" ".join(("year", "step", *axes, *values))):
        step = calendar.step(row.integer(), row.integer())
        found = {axis: positions[axis].get(row.word().lower(), -1) for axis in axes}
        numbers = [row.number() for _ in values]
        if step is not None and -1 not in found.values():
            if step not in by_step:
                by_step[step] = np.zeros((*cells.shape[1:], len(values)))
            by_step[step][tuple(found.get(axis, 0) for axis in AXES)] = numbers
    return by_step


def read_landings(
    file: Words, calendar: Calendar, cells: Cells, fleets: Sequence[str], yearly: bool
) -> ByStep:
    """The sum of the fleets' rows. A year's rows, which need no step, go to its first step."""
    areas, own_fleets = _positions(cells.areas), _positions(fleets)
    by_step: ByStep = {}
    for row in file.rows("year step area fleet kg"):
        has_step = not yearly or row.left_on_line() == 5
        step = calendar.step(row.integer(), row.integer() if has_step else 1)
        area, fleet, kilograms = row.word().lower(), row.word().lower(), row.number()
        if yearly and step is not None:
            step = calendar.steps_of(calendar.year_and_season(step)[0])[0]
        if step is not None and area in areas and fleet in own_fleets:
            by_step.setdefault(step, np.zeros((*cells.shape[1:], 1)))[areas[area]] += kilograms
    return by_step


def read_recaptures(
    file: Words, calendar: Calendar, cells: Cells, taggings: Sequence[Tagging]
) -> tuple[Cells, Floats]:
    """Every experiment that has a row is scored in every step from its first release."""
    areas, lengths = _positions(cells.areas), _positions(cells.length_labels)
    released = {t.name.lower(): (t.name, min(t.releases)[0]) for t in taggings if t.releases}
    counts: dict[str, Floats] = {}
    for row in file.rows("tagid year step area length number"):
        tag = read_name(row, (tagging.name for tagging in taggings), "tagging experiment").lower()
        step = calendar.step(row.integer(), row.integer())
        area, length, number = row.word().lower(), row.word().lower(), row.number()
        if tag in released and step is not None and area in areas and length in lengths:
            name, first = released[tag]
            if name not in counts:
                counts[name] = np.zeros((calendar.steps, len(areas), 1, 1, len(lengths)))
                counts[name][:first] = np.nan
            if step < first:
                raise row.error(f"{name} is recaptured before its release", "Correct the row.")
            counts[name][step, areas[area], 0, 0, lengths[length]] = number
    first = min((released[name.lower()][1] for name in counts), default=calendar.steps)
    periods = tuple((step,) for step in range(first, calendar.steps))
    cells = dataclasses.replace(cells, periods=periods, stocks=tuple((name,) for name in counts))
    if not counts:
        return cells, np.zeros(cells.shape)
    return cells, np.concatenate(list(counts.values()), axis=2)[first:]


def summed_by_year(file: Words, calendar: Calendar, by_step: ByStep) -> list[tuple[int, ...]]:
    """The periods of a distribution with `aggregationlevel 1`, with a warning if they are odd."""
    periods = yearly_periods(calendar, by_step)
    mixed = [p[-1] for p in periods if len({calendar.year_and_season(s)[0] for s in p}) > 1]
    if mixed:
        warn(
            f"{file.path}: as in Gadget2, the sums scored in {describe_steps(calendar, mixed)} "
            "include earlier years. Give each year a row in step 1, if only a 0, to restart them."
        )
    if unscored := set(by_step).difference(*periods):
        warn(
            f"{file.path}: as in Gadget2, the rows of {describe_steps(calendar, unscored)} are "
            "never scored. Give each year a row in its last step, if only a 0."
        )
    return periods


def stack_periods(
    cells: Cells, by_step: ByStep, periods: Sequence[tuple[int, ...]] | None = None
) -> tuple[Cells, Floats]:
    """The cells with their periods, by default one for each step that has a row, and their data."""
    if periods is None:
        periods = [(step,) for step in sorted(by_step)]
    cells = dataclasses.replace(cells, periods=tuple(periods))
    sums = [sum(by_step[step] for step in steps if step in by_step) for steps in periods]
    return cells, np.array(sums) if sums else np.zeros((*cells.shape, 1))

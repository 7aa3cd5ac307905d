"""How the fish are held.

A population is an array (stock, area, age, measure, length). The two measures are NUMBERS (fish)
and BIOMASS (kg); holding biomass and not mean weight makes most processes linear. Ages and lengths
count from each stock's own first one, and the length axis is padded with zeros to whole lanes.
After the stocks come the tagged fish of each experiment, which live as their stock does.
An adjoint has the shape of what it belongs to, and holds the objective's derivative by it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import aligned_zeros, inlined_kernel, kernel
from gadgetboot.models.agelength.occupancy import youngest_ages
from gadgetboot.models.agelength.tape import ZERO
from gadgetboot.models.lanes import (
    LANES,
    flat,
    load,
    multiply_add,
    padded,
    spread,
    store,
    sum_lanes,
    where_below,
    zero_below,
)

NUMBERS, BIOMASS = 0, 1


class Layout(NamedTuple):
    ages: Integers  # (stock,): how many
    widths: Integers  # (stock,): length groups, padded
    parent: Integers  # (stock,): itself, or for tagged fish the stock that they are part of
    seasons: Integers  # (step,): from 0
    youngest: Integers  # (step, stock): the first age that can have fish as the step starts
    last_season: int
    areas: int
    stocks: int  # without the tagged fish


def pack_layout(model: Description) -> Layout:
    calendar = model.calendar
    tagged = [model.stock_index(tagging.stock) for tagging in model.taggings]
    parent = np.array([*range(len(model.stocks)), *tagged], dtype=np.int64)
    seasons = [calendar.year_and_season(step)[1] - 1 for step in range(calendar.steps)]
    return Layout(
        ages=np.array([len(s.ages) for s in model.stocks], dtype=np.int64)[parent],
        widths=np.array([padded(s.lengths.size) for s in model.stocks], dtype=np.int64)[parent],
        parent=parent,
        seasons=np.array(seasons, dtype=np.int64),
        youngest=youngest_ages(model),
        last_season=calendar.seasons - 1,
        areas=len(model.areas),
        stocks=len(model.stocks),
    )


def population_shape(layout: Layout) -> tuple[int, int, int, int, int]:
    return len(layout.ages), layout.areas, int(layout.ages.max()), 2, int(layout.widths.max())


def population_by_step(layout: Layout) -> Floats:
    return aligned_zeros(len(layout.seasons), *population_shape(layout))


def first_of_each(steps: Sequence[int] | Integers, count: int) -> Integers:
    """Where each step from 0 to `count` starts in a sorted list of events."""
    return np.searchsorted(np.array(steps, dtype=np.int64), np.arange(count + 1)).astype(np.int64)


@kernel
def copy(source: Floats, target: Floats) -> None:
    """target = source, for arrays of one shape whose last axis is padded."""
    source_cells, target_cells = flat(source), flat(target)
    for block in range(0, len(source_cells), LANES):
        store(target_cells, block, load(source_cells, block))


@kernel
def clear(target: Floats) -> None:
    """target = 0, for an array whose last axis is padded."""
    cells = flat(target)
    for block in range(0, len(cells), LANES):
        store(cells, block, spread(0.0))


@inlined_kernel
def dot(left: Floats, right: Floats) -> float:
    """Σ left × right, for padded rows."""
    total = spread(0.0)
    for block in range(0, len(left), LANES):
        total = multiply_add(load(left, block), load(right, block), total)
    return sum_lanes(total)


@inlined_kernel
def add_multiple(factor: float, row: Floats, target: Floats) -> None:
    """target += factor × row, for padded rows."""
    for block in range(0, len(row), LANES):
        store(target, block, multiply_add(spread(factor), load(row, block), load(target, block)))


@kernel
def pool(share: float, arrivals: Floats, fewest: float, cohort: Floats) -> None:
    """cohort += share × arrivals, both (measure, length). Under `fewest` fish count as none."""
    for block in range(0, cohort.shape[1], LANES):
        arriving = spread(share) * load(arrivals[NUMBERS], block)
        present = load(cohort[NUMBERS], block)
        for measure in (NUMBERS, BIOMASS):
            before = load(cohort[measure], block)
            pooled = zero_below(present, ZERO, before) + spread(share) * load(
                arrivals[measure], block
            )
            store(cohort[measure], block, where_below(arriving, fewest, before, pooled))


@kernel
def pool_adjoint(
    arrivals: Floats, fewest: float, cohort_adjoint: Floats, arrivals_adjoint: Floats
) -> None:
    """For a share of 1, sets the adjoint of the arrivals. That of the cohort passes through unchanged."""
    for block in range(0, cohort_adjoint.shape[1], LANES):
        arriving = load(arrivals[NUMBERS], block)
        for measure in (NUMBERS, BIOMASS):
            adjoint = zero_below(arriving, fewest, load(cohort_adjoint[measure], block))
            store(arrivals_adjoint[measure], block, adjoint)

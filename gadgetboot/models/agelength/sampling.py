"""What the model predicts for each cell of the data: catches, and the stock itself for indices.

All predictions lie in one flat array, component after component. Within a component the axes are
ordered so that the cells which its score treats together lie side by side.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.components import Component, Composition, Index
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS, Layout, clear
from gadgetboot.models.agelength.tape import ZERO, integers
from gadgetboot.models.lanes import LANES, load, multiply_add, spread, store, zero_below

START, END = 0, 1  # of a step
OUTSIDE = -1
PERIOD, AREA, STOCK, AGE, LENGTH = range(5)
_AXES = {
    "table": (PERIOD, AREA, STOCK, AGE, LENGTH),
    "ages": (PERIOD, AREA, STOCK, LENGTH, AGE),
    "stocks": (PERIOD, AREA, AGE, LENGTH, STOCK),
    "index": (AREA, STOCK, AGE, LENGTH, PERIOD),
}


class Sampling(NamedTuple):
    first: Integers  # (2 × step + moment + 1,): the first visit of each moment
    visits: Integers  # (visit, 4): component, stock, area, offset of its cells
    age_offset: Integers  # (component, stock, age), or OUTSIDE
    length_offset: Integers  # (component, stock, length), or OUTSIDE
    measure: Integers  # (component,)
    is_catch: Flags  # (component,)
    fleets: Flags  # (component, fleet)
    predictions: Floats  # (cell,)
    adjoint: Floats  # (cell,)
    share: Floats  # (length,): of the stock that the visit in hand sees
    share_adjoint: Floats  # (length,)
    row: Floats  # (length,): a sum over the ages of one age group, or its adjoint


def cell_positions(components: tuple[Component, ...]) -> list[Integers]:
    """For each component, its cells' places among the predictions, in the shape of its data."""
    positions, start = [], 0
    for component in components:
        if isinstance(component, Composition | Index):
            axes = _AXES[component.over if isinstance(component, Composition) else "index"]
            shape = [component.cells.shape[axis] for axis in axes]
            places = start + np.arange(math.prod(shape), dtype=np.int64).reshape(shape)
            positions.append(places.transpose(np.argsort(axes)))
            start += places.size
        else:
            positions.append(np.zeros(0, dtype=np.int64))
    return positions


def pack_sampling(model: Description, layout: Layout) -> Sampling:
    components, stocks, width = len(model.components), len(model.stocks), int(layout.widths.max())
    age_offset = np.full((components, stocks, layout.ages.max()), OUTSIDE, dtype=np.int64)
    length_offset = np.full((components, stocks, width), OUTSIDE, dtype=np.int64)
    fleets = np.zeros((components, len(model.fleets)), dtype=bool)
    positions = cell_positions(model.components)
    visits = []
    for index, component in enumerate(model.components):
        if not isinstance(component, Composition | Index) or not positions[index].size:
            continue
        cells, places = component.cells, positions[index]
        offsets = places[0, 0, 0] - places.flat[0]  # (age group, length bin)
        if isinstance(component, Composition):
            fleets[index, [model.fleet_index(name) for name in component.fleets]] = True
        moment = START if isinstance(component, Composition) or component.at_start else END
        for stock_group, names in enumerate(cells.stocks):
            for which in map(model.stock_index, names):
                stock = model.stocks[which]
                for age_group, ages in enumerate(cells.ages.values()):
                    own_ages = [stock.ages.index(age) for age in ages if age in stock.ages]
                    age_offset[index, which, own_ages] = offsets[age_group, 0]
                bins = stock.lengths.bins(cells.length_limits)
                length_offset[index, which, : len(bins)] = np.where(
                    bins < 0, OUTSIDE, offsets[0, bins]
                )
                visits += [
                    (2 * step + moment, index, which, area, places[period, group, stock_group, 0, 0])
                    for period, steps in enumerate(cells.periods)
                    for group, areas in enumerate(cells.areas.values())
                    for step, area in itertools.product(steps, areas)
                ]
    table = integers(sorted(visits), 5)
    size = sum(places.size for places in positions)
    return Sampling(
        first=np.searchsorted(table[:, 0], np.arange(2 * model.calendar.steps + 1)).astype(np.int64),
        visits=table[:, 1:].copy(),
        age_offset=age_offset,
        length_offset=length_offset,
        measure=np.array(
            [BIOMASS if isinstance(c, Index) and c.biomass else NUMBERS for c in model.components],
            dtype=np.int64,
        ),
        is_catch=np.array([isinstance(c, Composition) for c in model.components], dtype=bool),
        fleets=fleets,
        predictions=np.zeros(size),
        adjoint=np.zeros(size),
        share=aligned_zeros(width),
        share_adjoint=aligned_zeros(width),
        row=aligned_zeros(width),
    )


@kernel
def sample(
    sampling: Sampling, layout: Layout, step: int, moment: int, shares: Floats, fish: Floats
) -> None:
    """prediction += Σ fish × share over the ages and lengths of each cell.

    The share is that which the component's fleets demand, from `shares` (area, fleet, stock,
    length), or 1 for an index. As in Gadget2, a catch of fewer than ZERO fish is dropped.
    """
    row = sampling.row
    for visit in range(sampling.first[2 * step + moment], sampling.first[2 * step + moment + 1]):
        component, stock, area, offset = sampling.visits[visit]
        ages, width = layout.ages[stock], layout.widths[stock]
        age_offset = sampling.age_offset[component, stock]
        length_offset = sampling.length_offset[component, stock]
        smallest = _find_share(sampling, component, shares[area], stock)
        clear(row)
        for age in range(ages):
            if age_offset[age] == OUTSIDE:
                continue
            present = fish[stock, area, age, sampling.measure[component]]
            for block in range(0, width, LANES):
                seen = load(present, block) * load(sampling.share, block)
                store(row, block, load(row, block) + zero_below(seen, smallest, seen))
            if age + 1 == ages or age_offset[age + 1] != age_offset[age]:
                cells = sampling.predictions[offset + age_offset[age] :]
                for group in range(width):
                    if length_offset[group] > OUTSIDE:
                        cells[length_offset[group]] += row[group]
                clear(row)


@kernel
def sample_adjoint(
    sampling: Sampling,
    layout: Layout,
    step: int,
    moment: int,
    shares: Floats,
    fish: Floats,
    shares_adjoint: Floats,
    adjoint: Floats,
) -> None:
    """Adds to the adjoints of the fish and of the shares. Only catches read `fish`."""
    row, share_adjoint = sampling.row, sampling.share_adjoint
    for visit in range(sampling.first[2 * step + moment], sampling.first[2 * step + moment + 1]):
        component, stock, area, offset = sampling.visits[visit]
        width, measure = layout.widths[stock], sampling.measure[component]
        age_offset = sampling.age_offset[component, stock]
        length_offset = sampling.length_offset[component, stock]
        smallest = _find_share(sampling, component, shares[area], stock)
        clear(share_adjoint)
        for age in range(layout.ages[stock]):
            if age_offset[age] == OUTSIDE:
                continue
            if age == 0 or age_offset[age - 1] != age_offset[age]:
                cells = sampling.adjoint[offset + age_offset[age] :]
                for group in range(width):
                    row[group] = cells[length_offset[group]] if length_offset[group] > OUTSIDE else 0.0
            present, target = fish[stock, area, age, measure], adjoint[stock, area, age, measure]
            for block in range(0, width, LANES):
                share, numbers = load(sampling.share, block), load(present, block)
                by_seen = zero_below(numbers * share, smallest, load(row, block))
                store(target, block, multiply_add(by_seen, share, load(target, block)))
                store(share_adjoint, block, multiply_add(by_seen, numbers, load(share_adjoint, block)))
        for fleet in range(sampling.fleets.shape[1]):
            if sampling.fleets[component, fleet]:
                target = shares_adjoint[area, fleet, stock]
                for block in range(0, width, LANES):
                    store(target, block, load(target, block) + load(share_adjoint, block))


@kernel
def _find_share(sampling: Sampling, component: int, shares: Floats, stock: int) -> float:
    """Set `sampling.share`, and return the smallest amount that counts."""
    is_catch = sampling.is_catch[component]
    for block in range(0, len(sampling.share), LANES):
        share = spread(0.0 if is_catch else 1.0)
        for fleet in range(sampling.fleets.shape[1]):
            if sampling.fleets[component, fleet]:
                share += load(shares[fleet, stock], block)
        store(sampling.share, block, share)
    return ZERO if is_catch else -math.inf

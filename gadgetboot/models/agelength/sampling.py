"""What the model predicts for each cell of the data: catches, and the stock itself for indices."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.components import CatchData, CatchWeight, Index, MeanSize, Recaptures
from gadgetboot.core.description import Description, Stock
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.cells import fewest_fish, place_cells, sampled_lengths
from gadgetboot.models.agelength.consumption import Consumption
from gadgetboot.models.agelength.population import (
    BIOMASS,
    NUMBERS,
    Layout,
    add_multiple,
    clear,
    first_of_each,
)
from gadgetboot.models.agelength.tape import integers
from gadgetboot.models.lanes import LANES, load, multiply_add, spread, store, zero_below

START, END = 0, 1  # of a step
OUTSIDE = -1
WHOLE_STOCK, DEMANDED, SUPPLIED = range(3)  # what a view sees


class Sampling(NamedTuple):
    """A *view* is how a component sees one measure of a stock, or of one fleet's catch of it."""

    first: Integers  # (2 × step + moment + 1,): the first visit of each moment
    visits: Integers  # (visit, 3): view, area, offset of its cells
    views: Integers  # (view, 5): stock, its parent, measure, fleet, what it sees
    fewest: Floats  # (view,): the fish in a cell that count
    age_offset: Integers  # (view, age), or OUTSIDE
    length_offset: Integers  # (view, length), or OUTSIDE
    predictions: Floats  # (cell,)
    adjoint: Floats  # (cell,)
    share: Floats  # (length,): of the stock, that the visit in hand sees
    share_adjoint: Floats  # (length,)
    row: Floats  # (length,): a sum over the ages of one age group, or its adjoint


def pack_sampling(model: Description, layout: Layout) -> Sampling:
    most_ages, width = int(layout.ages.max()), int(layout.widths.max())
    placements = place_cells(model)
    views: list[tuple[int, ...]] = []
    visits, fewest, age_offsets, length_offsets = [], [], [], []
    for component, (start, places, _) in zip(model.components, placements, strict=True):
        if not isinstance(component, CatchData | Index) or not places.size:
            continue
        cells, offsets = component.cells, places[0, 0, 0] - start  # (age group, length bin)
        moment = END if isinstance(component, Index) and not component.at_start else START
        fleets = [0] if isinstance(component, Index) else map(model.fleet_index, component.fleets)
        by_age = {age: offsets[i, 0] for i, ages in enumerate(cells.ages.values()) for age in ages}
        for fleet, (position, index) in itertools.product(fleets, _stocks(model, component)):
            stock = model.stocks[layout.parent[index]]
            for measure, bins in _measures(model, component, stock):
                visits += [
                    (2 * step + moment, len(views), area, places[period, group, position, 0, 0])
                    for period, steps in enumerate(cells.periods)
                    for group, areas in enumerate(cells.areas.values())
                    for step, area in itertools.product(steps, areas)
                ]
                views.append((index, layout.parent[index], measure, fleet, _sees(component)))
                fewest.append(fewest_fish(component))
                age_offsets.append(filled([by_age.get(a, OUTSIDE) for a in stock.ages], most_ages))
                length_offsets.append(filled(np.where(bins < 0, OUTSIDE, offsets[0, bins]), width))
    table = integers(sorted(visits), 4)
    size = sum(placement.places.size for placement in placements)
    return Sampling(
        first=first_of_each(table[:, 0], 2 * model.calendar.steps),
        visits=table[:, 1:].copy(),
        views=integers(views, 5),
        fewest=np.array(fewest, dtype=float),
        age_offset=integers(age_offsets, most_ages),
        length_offset=integers(length_offsets, width),
        predictions=np.zeros(size),
        adjoint=np.zeros(size),
        share=aligned_zeros(width),
        share_adjoint=aligned_zeros(width),
        row=aligned_zeros(width),
    )


def filled(offsets: Iterable[int], size: int) -> list[int]:
    return [*offsets, *[OUTSIDE] * size][:size]


def _stocks(model: Description, component: CatchData | Index) -> Iterator[tuple[int, int]]:
    """Each stock's position among the component's cells, and in the population."""
    for position, names in enumerate(component.cells.stocks):
        for name in names:
            if isinstance(component, Recaptures):
                yield position, len(model.stocks) + model.tagging_index(name)
            else:
                yield position, model.stock_index(name)


def _sees(component: CatchData | Index) -> int:
    if isinstance(component, Index):
        return WHOLE_STOCK
    if isinstance(component, Recaptures):
        return DEMANDED
    return SUPPLIED if isinstance(component, CatchWeight) or component.capped else DEMANDED


def _measures(
    model: Description, component: CatchData | Index, stock: Stock
) -> Iterator[tuple[int, Integers]]:
    """Each measure that the component takes, with the bin of each of the stock's length groups."""
    if not isinstance(component, MeanSize):
        in_weight = component.biomass if isinstance(component, Index) else False
        measure = BIOMASS if in_weight or isinstance(component, CatchWeight) else NUMBERS
        yield measure, stock.lengths.bins(component.cells.length_limits)
    elif component.quantity == "length":
        yield NUMBERS, np.searchsorted(sampled_lengths(model, component), stock.lengths.midpoints)
    else:
        for measure in (NUMBERS, BIOMASS):
            yield measure, np.full(stock.lengths.size, measure)


@kernel
def sample(
    sampling: Sampling,
    layout: Layout,
    step: int,
    moment: int,
    consumption: Consumption,
    fish: Floats,
) -> None:
    """prediction += Σ fish × share over the ages and lengths of each cell.

    The share is that which a fleet takes, or 1 for an index. Too few fish count as none.
    """
    row = sampling.row
    for visit in range(sampling.first[2 * step + moment], sampling.first[2 * step + moment + 1]):
        view, area, offset = sampling.visits[visit]
        stock, _, measure, _, _ = sampling.views[view]
        ages, width = layout.ages[stock], layout.widths[stock]
        age_offset, length_offset = sampling.age_offset[view], sampling.length_offset[view]
        smallest = sampling.fewest[view]
        _find_share(sampling, view, consumption, step, area)
        clear(row)
        for age in range(ages):
            if age_offset[age] == OUTSIDE:
                continue
            cohort = fish[stock, area, age]
            for block in range(0, width, LANES):
                share = load(sampling.share, block)
                caught = load(cohort[NUMBERS], block) * share
                seen = zero_below(caught, smallest, load(cohort[measure], block) * share)
                store(row, block, load(row, block) + seen)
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
    consumption: Consumption,
    fish: Floats,
    adjoint: Floats,
) -> None:
    """Adds to the adjoints of the fish and of the shares. Only catches read `fish`."""
    row, share_adjoint = sampling.row, sampling.share_adjoint
    for visit in range(sampling.first[2 * step + moment], sampling.first[2 * step + moment + 1]):
        view, area, offset = sampling.visits[visit]
        stock, prey, measure, fleet, sees = sampling.views[view]
        width = layout.widths[stock]
        age_offset, length_offset = sampling.age_offset[view], sampling.length_offset[view]
        smallest = -math.inf if sees == WHOLE_STOCK else sampling.fewest[view]
        _find_share(sampling, view, consumption, step, area)
        clear(share_adjoint)
        for age in range(layout.ages[stock]):
            if age_offset[age] == OUTSIDE:
                continue
            if age == 0 or age_offset[age - 1] != age_offset[age]:
                cells = sampling.adjoint[offset + age_offset[age] :]
                for group in range(width):
                    inside = length_offset[group] > OUTSIDE
                    row[group] = cells[length_offset[group]] if inside else 0.0
            cohort, target = fish[stock, area, age], adjoint[stock, area, age, measure]
            for block in range(0, width, LANES):
                share, present = load(sampling.share, block), load(cohort[measure], block)
                caught = load(cohort[NUMBERS], block) * share
                by_seen = zero_below(caught, smallest, load(row, block))
                store(target, block, multiply_add(by_seen, share, load(target, block)))
                so_far = load(share_adjoint, block)
                store(share_adjoint, block, multiply_add(by_seen, present, so_far))

        if sees == SUPPLIED:
            for group in range(width):
                demanded = consumption.share[step, area, fleet, prey, group]
                consumption.supplied_adjoint[area, prey, group] += share_adjoint[group] * demanded
                share_adjoint[group] *= consumption.supplied[step, area, prey, group]
        if sees != WHOLE_STOCK:
            add_multiple(1.0, share_adjoint, consumption.share_adjoint[area, fleet, prey])


@kernel
def _find_share(
    sampling: Sampling, view: int, consumption: Consumption, step: int, area: int
) -> None:
    _, prey, _, fleet, sees = sampling.views[view]
    for block in range(0, len(sampling.share), LANES):
        share = spread(1.0)
        if sees != WHOLE_STOCK:
            share = load(consumption.share[step, area, fleet, prey], block)
        if sees == SUPPLIED:
            share *= load(consumption.supplied[step, area, prey], block)
        store(sampling.share, block, share)

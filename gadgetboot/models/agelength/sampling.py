"""What the model predicts for each cell of the data: catches, and the stock itself for indices."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.components import CatchWeight, DataSet, Index, MeanSize
from gadgetboot.core.description import Description, Stock
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.cells import place_cells, sampled_lengths
from gadgetboot.models.agelength.consumption import Consumption
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS, Layout, clear
from gadgetboot.models.agelength.tape import ZERO, integers
from gadgetboot.models.lanes import LANES, load, multiply_add, spread, store, zero_below

START, END = 0, 1  # of a step
OUTSIDE = -1
WHOLE_STOCK, DEMANDED, SUPPLIED = range(3)  # what a view sees


class Sampling(NamedTuple):
    """A *view* is how one component sees one measure of one stock. A *visit* takes a view."""

    first: Integers  # (2 × step + moment + 1,): the first visit of each moment
    visits: Integers  # (visit, 3): view, area, offset of its cells
    views: Integers  # (view, 3): stock, measure, what it sees
    age_offset: Integers  # (view, age), or OUTSIDE
    length_offset: Integers  # (view, length), or OUTSIDE
    fleets: Flags  # (view, fleet)
    predictions: Floats  # (cell,)
    adjoint: Floats  # (cell,)
    demanded: Floats  # (length,): the share that the fleets of the visit in hand ask for
    share: Floats  # (length,): the share that it sees
    share_adjoint: Floats  # (length,)
    row: Floats  # (length,): a sum over the ages of one age group, or its adjoint


def pack_sampling(model: Description, layout: Layout) -> Sampling:
    most_ages, width = int(layout.ages.max()), int(layout.widths.max())
    placements = place_cells(model)
    views: list[tuple[int, int, int]] = []
    visits, age_offsets, length_offsets, fleets = [], [], [], []
    for component, (start, places, _) in zip(model.components, placements, strict=True):
        if not isinstance(component, DataSet) or not places.size:
            continue
        cells, offsets = component.cells, places[0, 0, 0] - start  # (age group, length bin)
        moment = END if isinstance(component, Index) and not component.at_start else START
        own_fleets = () if isinstance(component, Index) else component.fleets
        for position, name in ((p, name) for p, names in enumerate(cells.stocks) for name in names):
            stock = model.stock(name)
            for measure, bins in _measures(model, component, stock):
                visits += [
                    (2 * step + moment, len(views), area, places[period, group, position, 0, 0])
                    for period, steps in enumerate(cells.periods)
                    for group, areas in enumerate(cells.areas.values())
                    for step, area in itertools.product(steps, areas)
                ]
                views.append((model.stock_index(name), measure, _sees(component)))
                by_age = {
                    a: offsets[i, 0] for i, ages in enumerate(cells.ages.values()) for a in ages
                }
                ages = [by_age.get(age, OUTSIDE) for age in stock.ages]
                age_offsets.append(ages + [OUTSIDE] * (most_ages - len(ages)))
                lengths = list(np.where(bins < 0, OUTSIDE, offsets[0, bins]))
                length_offsets.append(lengths + [OUTSIDE] * (width - len(lengths)))
                fleets.append([fleet.name in own_fleets for fleet in model.fleets])
    table = integers(sorted(visits), 4)
    size = sum(placement.places.size for placement in placements)
    moments = np.arange(2 * model.calendar.steps + 1)
    return Sampling(
        first=np.searchsorted(table[:, 0], moments).astype(np.int64),
        visits=table[:, 1:].copy(),
        views=integers(views, 3),
        age_offset=integers(age_offsets, most_ages),
        length_offset=integers(length_offsets, width),
        fleets=np.array(fleets, dtype=bool).reshape(len(views), len(model.fleets)),
        predictions=np.zeros(size),
        adjoint=np.zeros(size),
        demanded=aligned_zeros(width),
        share=aligned_zeros(width),
        share_adjoint=aligned_zeros(width),
        row=aligned_zeros(width),
    )


def _sees(component: DataSet) -> int:
    if isinstance(component, Index):
        return WHOLE_STOCK
    return SUPPLIED if isinstance(component, CatchWeight) or component.capped else DEMANDED


def _measures(
    model: Description, component: DataSet, stock: Stock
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

    The share is that which the component's fleets take, or 1 for an index. As in Gadget2, a catch
    of fewer than ZERO fish is dropped.
    """
    row = sampling.row
    for visit in range(sampling.first[2 * step + moment], sampling.first[2 * step + moment + 1]):
        view, area, offset = sampling.visits[visit]
        stock, measure, _ = sampling.views[view]
        ages, width = layout.ages[stock], layout.widths[stock]
        age_offset, length_offset = sampling.age_offset[view], sampling.length_offset[view]
        smallest = _find_share(sampling, view, consumption, step, area)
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
        stock, measure, sees = sampling.views[view]
        width = layout.widths[stock]
        age_offset, length_offset = sampling.age_offset[view], sampling.length_offset[view]
        smallest = _find_share(sampling, view, consumption, step, area)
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
                by_supplied = share_adjoint[group] * sampling.demanded[group]
                consumption.supplied_adjoint[area, stock, group] += by_supplied
                share_adjoint[group] *= consumption.supplied[step, area, stock, group]
        for fleet in range(sampling.fleets.shape[1]):
            if sampling.fleets[view, fleet]:
                target = consumption.share_adjoint[area, fleet, stock]
                for block in range(0, width, LANES):
                    store(target, block, load(target, block) + load(share_adjoint, block))


@kernel
def _find_share(
    sampling: Sampling, view: int, consumption: Consumption, step: int, area: int
) -> float:
    """Set `sampling.demanded` and `sampling.share`, and return the fewest fish that count."""
    stock, _, sees = sampling.views[view]
    for block in range(0, len(sampling.share), LANES):
        share = spread(1.0 if sees == WHOLE_STOCK else 0.0)
        for fleet in range(sampling.fleets.shape[1]):
            if sampling.fleets[view, fleet]:
                share += load(consumption.share[step, area, fleet, stock], block)
        store(sampling.demanded, block, share)
        if sees == SUPPLIED:
            share *= load(consumption.supplied[step, area, stock], block)
        store(sampling.share, block, share)
    return -math.inf if sees == WHOLE_STOCK else ZERO

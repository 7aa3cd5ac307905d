"""What the model predicts for each cell of the data: catches, and the stock itself for indices."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.components import CatchData, CatchWeight, Index, MeanSize, Recaptures
from gadgetboot.core.description import Description, Stock
from gadgetboot.models.accelerate import aligned_zeros, inlined_kernel, kernel
from gadgetboot.models.agelength.binning import (
    SPARE,
    Bins,
    add_to_bins,
    add_to_bins_adjoint,
    plan_bins,
)
from gadgetboot.models.agelength.cells import count_cells, fewest_fish, place_cells, sampled_lengths
from gadgetboot.models.agelength.consumption import Consumption
from gadgetboot.models.agelength.population import (
    BIOMASS,
    NUMBERS,
    Layout,
    add_multiple,
    clear,
    first_of_each,
)
from gadgetboot.models.agelength.tape import Slots, integers
from gadgetboot.models.lanes import (
    LANES,
    flat,
    load,
    multiply_add,
    spread,
    store,
    sum_lanes,
    zero_below,
)

START, END = 0, 1  # of a step
OUTSIDE = -1
WHOLE_STOCK, DEMANDED, SUPPLIED = range(3)  # what a view sees


class Sampling(NamedTuple):
    """A *view* is how a component sees one measure of a stock, or of one fleet's catch of it."""

    first: Integers  # (2 × step + moment + 1,): the first visit of each moment
    visits: Integers  # (visit, 3): view, area, offset of its cells
    views: Integers  # (view, 5): stock, its parent, measure, fleet, what it sees
    bins: Integers  # (view, 4): the fields of `Bins`
    has_one_bin: Flags  # (view,)
    inside: Floats  # (view, length): 1 for the groups that count, else 0
    fewest: Floats  # (view,): the fish in a cell that count
    age_offset: Integers  # (view, age), or OUTSIDE
    length_offset: Slots  # (view, length)
    predictions: Floats  # (cell,)
    adjoint: Floats  # (cell,)
    share: Floats  # (length,): of the stock, that the visit in hand sees
    share_adjoint: Floats  # (length,)
    row: Floats  # (length,): a sum over the ages of one age group, or its adjoint


def pack_sampling(model: Description, layout: Layout) -> Sampling:
    most_ages, width = int(layout.ages.max()), int(layout.widths.max())
    placements = place_cells(model)
    views: list[tuple[int, ...]] = []
    visits, plans, has_one_bin, fewest, age_offsets, length_offsets = [], [], [], [], [], []
    for component, (start, places, *_) in zip(model.components, placements, strict=True):
        if not isinstance(component, CatchData | Index) or not places.size:
            continue
        cells, offsets = component.cells, places[0, 0, 0] - start  # (age group, length bin)
        moment = END if isinstance(component, Index) and not component.at_start else START
        fleets = [0] if isinstance(component, Index) else map(model.fleet_index, component.fleets)
        by_age = {age: offsets[i, 0] for i, ages in enumerate(cells.ages.values()) for age in ages}
        for fleet, (position, index) in itertools.product(fleets, _stocks(model, component)):
            stock = model.stocks[layout.parent[index]]
            for measure, bins in _measures(model, component, stock):
                if (bins < 0).all():
                    continue
                visits += [
                    (2 * step + moment, len(views), area, places[period, group, position, 0, 0])
                    for period, steps in enumerate(cells.periods)
                    for group, areas in enumerate(cells.areas.values())
                    for step, area in itertools.product(steps, areas)
                ]
                views.append((index, layout.parent[index], measure, fleet, _sees(component)))
                fewest.append(fewest_fish(component))
                age_offsets.append(filled([by_age.get(a, OUTSIDE) for a in stock.ages], most_ages))
                length_offsets.append(filled(offsets[0, bins], width))
                plans.append(plan_bins(np.where(bins < 0, OUTSIDE, offsets[0, bins])))
                has_one_bin.append(len(set(bins[bins >= 0])) == 1)
    table = integers(sorted(visits), 4)
    size, groups = count_cells(placements), np.arange(width)
    return Sampling(
        first=first_of_each(table[:, 0], 2 * model.calendar.steps),
        visits=table[:, 1:].copy(),
        views=integers(views, 5),
        bins=integers(plans, 4),
        has_one_bin=np.array(has_one_bin, dtype=bool),
        inside=np.reshape(
            [1.0 * (a <= groups) * (groups < b) for a, b, _, _ in plans], (-1, width)
        ),
        fewest=np.array(fewest, dtype=float),
        age_offset=integers(age_offsets, most_ages),
        length_offset=integers(length_offsets, width).astype(np.uint32),
        predictions=aligned_zeros(size),
        adjoint=aligned_zeros(size),
        share=aligned_zeros(width),
        share_adjoint=aligned_zeros(width),
        row=aligned_zeros(width + SPARE),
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
    row, shares, width = sampling.row, sampling.share, fish.shape[4]
    for visit in range(sampling.first[2 * step + moment], sampling.first[2 * step + moment + 1]):
        view, area, offset = sampling.visits[visit]
        stock, _, measure, _, _ = sampling.views[view]
        first, end, size, regular = sampling.bins[view]
        cohorts, ages, fewest = flat(fish[stock, area]), layout.ages[stock], sampling.fewest[view]
        age_offset, length_offset = sampling.age_offset[view], sampling.length_offset[view]
        _find_share(sampling, view, consumption, step, area)
        youngest = layout.youngest[step, stock] if moment == START else 0
        while youngest < ages:
            end_age = _end_of_age_group(age_offset, youngest, ages)
            if age_offset[youngest] != OUTSIDE:
                whole = spread(0.0)
                for block in range(first - first % LANES, end, LANES):
                    share, total = load(shares, block), spread(0.0)
                    for age in range(youngest, end_age):
                        numbers = 2 * age * width + block
                        seen = load(cohorts, numbers + measure * width) * share
                        total += zero_below(load(cohorts, numbers) * share, fewest, seen)
                    store(row, block, total)
                    whole += total
                cells = sampling.predictions[offset + age_offset[youngest] :]
                if sampling.has_one_bin[view]:
                    cells[length_offset[first]] += sum_lanes(whole)
                else:
                    add_to_bins(Bins(first, end, size, regular), length_offset, row, cells)
            youngest = end_age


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
    row, shares, share_adjoint = sampling.row, sampling.share, sampling.share_adjoint
    for visit in range(sampling.first[2 * step + moment], sampling.first[2 * step + moment + 1]):
        view, area, offset = sampling.visits[visit]
        stock, prey, measure, fleet, sees = sampling.views[view]
        first, end, size, regular = sampling.bins[view]
        cohorts, by_cohorts = flat(fish[stock, area]), flat(adjoint[stock, area])
        ages, width, has_one_bin = layout.ages[stock], fish.shape[4], sampling.has_one_bin[view]
        fewest = -math.inf if sees == WHOLE_STOCK else sampling.fewest[view]
        age_offset, length_offset = sampling.age_offset[view], sampling.length_offset[view]
        inside = sampling.inside[view]
        _find_share(sampling, view, consumption, step, area)
        clear(row)
        clear(share_adjoint)
        youngest = layout.youngest[step, stock] if moment == START else 0
        while youngest < ages:
            end_age = _end_of_age_group(age_offset, youngest, ages)
            if age_offset[youngest] != OUTSIDE:
                by_cells = sampling.adjoint[offset + age_offset[youngest] :]
                by_whole = spread(by_cells[length_offset[first]])
                if not has_one_bin:
                    add_to_bins_adjoint(
                        Bins(first, end, size, regular), length_offset, by_cells, row
                    )
                for block in range(first - first % LANES, end, LANES):
                    by_total = by_whole * load(inside, block) if has_one_bin else load(row, block)
                    share, by_share = load(shares, block), load(share_adjoint, block)
                    for age in range(youngest, end_age):
                        numbers = 2 * age * width + block
                        seen = numbers + measure * width
                        by_seen = zero_below(load(cohorts, numbers) * share, fewest, by_total)
                        by_share = multiply_add(by_seen, load(cohorts, seen), by_share)
                        store(
                            by_cohorts, seen, multiply_add(by_seen, share, load(by_cohorts, seen))
                        )
                    store(share_adjoint, block, by_share)
            youngest = end_age

        if sees == SUPPLIED:
            for group in range(first, end):
                demanded = consumption.share[step, area, fleet, prey, group]
                consumption.supplied_adjoint[area, prey, group] += share_adjoint[group] * demanded
                share_adjoint[group] *= consumption.supplied[step, area, prey, group]
        if sees != WHOLE_STOCK:
            add_multiple(1.0, share_adjoint, consumption.share_adjoint[area, fleet, prey])


@inlined_kernel
def _end_of_age_group(age_offset: Integers, first: int, ages: int) -> int:
    end = first + 1
    while end < ages and age_offset[end] == age_offset[first]:
        end += 1
    return end


@inlined_kernel
def _find_share(
    sampling: Sampling, view: int, consumption: Consumption, step: int, area: int
) -> None:
    _, prey, _, fleet, sees = sampling.views[view]
    for block in range(0, len(sampling.share), LANES):
        share = load(sampling.inside[view], block)
        if sees != WHOLE_STOCK:
            share *= load(consumption.share[step, area, fleet, prey], block)
        if sees == SUPPLIED:
            share *= load(consumption.supplied[step, area, prey], block)
        store(sampling.share, block, share)

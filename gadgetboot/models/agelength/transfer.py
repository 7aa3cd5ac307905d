"""Fish that change stock: those that have matured, and an oldest age that moves on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gadgetboot.core import formula
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Description, Receivers, Stock
from gadgetboot.core.formula import Formula
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.jumps import ripeness
from gadgetboot.models.agelength.population import (
    BIOMASS,
    NUMBERS,
    Layout,
    first_of_each,
    population_by_step,
    population_shape,
)
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, integers
from gadgetboot.models.lanes import (
    LANES,
    flat,
    load_first,
    spread,
    store_first,
    sum_lanes,
    where_below,
    zero_below,
)

Route = tuple[tuple[int, int, int, int], Formula]  # its step, its ends, and its ratio


class Routes(NamedTuple):
    """Where held fish go. Those outside a receiver's ages or lengths have no route, and vanish."""

    first: Integers  # (step + 1,): the first route of each step
    # (route, 3): where its NUMBERS start in the flattened population left and in that arrived at,
    # and how many length groups they have
    ends: Integers
    ratio: Table  # (route,)


class Transition(NamedTuple):
    leavers: Integers  # (stock that has a transition, 3): season, stock, first group that leaves
    routes: Routes
    held: Floats  # (record, stock, area, age, measure, length)
    held_adjoint: Floats  # (stock, area, age, measure, length)


def pack_maturation(model: Description, layout: Layout, recorder: Recorder) -> Routes:
    routes: list[Route] = []
    for step, season in enumerate(layout.seasons):
        for index, stock in enumerate(model.stocks):
            for age in stock.ages[layout.youngest[step, index] :]:
                if stock.maturation and ripeness(model, stock, season + 1, age):
                    routes += _routes(
                        model, layout, stock, stock.maturation.receivers, step, age, age
                    )
    return _pack_routes(routes, layout, recorder)


def pack_transition(model: Description, layout: Layout, recorder: Recorder) -> Transition:
    leavers = []
    routes: list[Route] = []
    for index, stock in enumerate(model.stocks):
        if stock.transition:
            season, receivers = stock.transition.season - 1, stock.transition.receivers
            shortest = min(model.stock(name).lengths.lowest for name, _ in receivers)
            leavers.append((season, index, max(stock.lengths.group_of(shortest), 0)))
            new_age = stock.ages[-1] + (season == layout.last_season)
            for step in np.flatnonzero(layout.seasons == season).tolist():
                routes += _routes(model, layout, stock, receivers, step, stock.ages[-1], new_age)
    return Transition(
        leavers=integers(leavers, 3),
        routes=_pack_routes(routes, layout, recorder),
        held=population_by_step(layout),
        held_adjoint=aligned_zeros(*population_shape(layout)),
    )


def _routes(
    model: Description,
    layout: Layout,
    stock: Stock,
    receivers: Receivers,
    step: int,
    age: int,
    new_age: int,
) -> Iterator[Route]:
    def place(own: Stock, area: int, age: int, group: int) -> int:
        cell = model.stock_index(own.name), area, own.ages.index(age), NUMBERS, group
        return int(np.ravel_multi_index(cell, population_shape(layout)))

    all_ratios = formula.total(ratio for _, ratio in receivers)
    for name, ratio in receivers:
        receiver = model.stock(name)
        shift = stock.lengths.group_of(receiver.lengths.lowest)
        first, end = max(shift, 0), min(stock.lengths.size, receiver.lengths.size + shift)
        if new_age in receiver.ages and first < end:
            for area in stock.areas:
                ends = place(stock, area, age, first), place(receiver, area, new_age, first - shift)
                yield (step, *ends, end - first), formula.quotient(ratio, all_ratios)


def _pack_routes(routes: list[Route], layout: Layout, recorder: Recorder) -> Routes:
    routes.sort(key=lambda route: route[0][0])
    table = integers([ends for ends, _ in routes], 4)
    ratios = recorder.table(np.array([ratio for _, ratio in routes], dtype=object))
    return Routes(first_of_each(table[:, 0], len(layout.seasons)), table[:, 1:].copy(), ratios)


@kernel
def deliver(routes: Routes, step: int, held: Floats, fish: Floats) -> None:
    """fish += ratio × held, at the same length. Fewer than ZERO fish count as none."""
    origins, targets, width = flat(held), flat(fish), fish.shape[4]
    for route in range(routes.first[step], routes.first[step + 1]):
        origin, target, groups = routes.ends[route, 0], routes.ends[route, 1], routes.ends[route, 2]
        ratio = spread(routes.ratio.value[route])
        for block in range(0, groups, LANES):
            arriving = ratio * load_first(origins, origin + block, groups - block)
            present = load_first(targets, target + block, groups - block)
            for measure in range(2):
                at = block + measure * width
                before = load_first(targets, target + at, groups - block)
                moving = ratio * load_first(origins, origin + at, groups - block)
                after = where_below(
                    arriving, ZERO, before, zero_below(present, ZERO, before) + moving
                )
                store_first(targets, target + at, groups - block, after)


@kernel
def deliver_adjoint(
    routes: Routes, step: int, held: Floats, adjoint: Floats, held_adjoint: Floats
) -> None:
    """Adds to `held_adjoint`. The adjoint of the fish passes through unchanged."""
    origins, by_origins, by_targets = flat(held), flat(held_adjoint), flat(adjoint)
    for route in range(routes.first[step], routes.first[step + 1]):
        origin, target, groups = routes.ends[route, 0], routes.ends[route, 1], routes.ends[route, 2]
        ratio, by_ratio = spread(routes.ratio.value[route]), spread(0.0)
        for block in range(0, groups, LANES):
            arriving = ratio * load_first(origins, origin + block, groups - block)
            for measure in range(2):
                at = block + measure * held.shape[4]
                by_moving = zero_below(
                    arriving, ZERO, load_first(by_targets, target + at, groups - block)
                )
                by_ratio += by_moving * load_first(origins, origin + at, groups - block)
                so_far = load_first(by_origins, origin + at, groups - block)
                store_first(by_origins, origin + at, groups - block, so_far + ratio * by_moving)
        routes.ratio.adjoint[route] = sum_lanes(by_ratio)


@kernel
def take_leavers(
    transition: Transition, layout: Layout, step: int, record: int, fish: Floats
) -> None:
    """Hold aside a stock's oldest age, but for the lengths that are too short for its receivers."""
    for row in range(len(transition.leavers)):
        season, stock, first = transition.leavers[row]
        if season == layout.seasons[step]:
            oldest = layout.ages[stock] - 1
            for area in range(layout.areas):
                cohort, held = (
                    fish[stock, area, oldest],
                    transition.held[record, stock, area, oldest],
                )
                for measure in (NUMBERS, BIOMASS):
                    for group in range(first, layout.widths[stock]):
                        held[measure, group] = cohort[measure, group]
                        cohort[measure, group] = 0.0


@kernel
def take_leavers_adjoint(
    transition: Transition, layout: Layout, step: int, adjoint: Floats
) -> None:
    """Takes the adjoint of the held fish, and clears it."""
    for row in range(len(transition.leavers)):
        season, stock, first = transition.leavers[row]
        if season == layout.seasons[step]:
            oldest = layout.ages[stock] - 1
            for area in range(layout.areas):
                held_adjoint = transition.held_adjoint[stock, area, oldest]
                for measure in (NUMBERS, BIOMASS):
                    for group in range(first, layout.widths[stock]):
                        adjoint[stock, area, oldest, measure, group] = held_adjoint[measure, group]
                        held_adjoint[measure, group] = 0.0

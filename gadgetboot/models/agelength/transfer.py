"""Fish that change stock: those that have matured, and an oldest age that moves on."""

import itertools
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
    population_by_step,
    population_shape,
)
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, integers

Route = tuple[tuple[int, ...], Formula]


class Routes(NamedTuple):
    """Where held fish go. Those outside a receiver's ages or lengths have no route, and vanish."""

    # (route, 9): season, area, stock and age and first group left, the same arrived at, groups
    ends: Integers
    ratio: Table  # (route,)


class Transition(NamedTuple):
    leavers: Integers  # (stock that has a transition, 3): season, stock, first group that leaves
    routes: Routes
    held: Floats  # (step, stock, area, age, measure, length)
    held_adjoint: Floats  # (stock, area, age, measure, length)


def pack_maturation(model: Description, recorder: Recorder) -> Routes:
    routes: list[Route] = []
    for stock in model.stocks:
        if stock.maturation:
            for season, age in itertools.product(range(model.calendar.seasons), stock.ages):
                if ripeness(model, stock, season + 1, age):
                    routes += _routes(model, stock, stock.maturation.receivers, season, age, age)
    return _pack_routes(routes, recorder)


def pack_transition(model: Description, layout: Layout, recorder: Recorder) -> Transition:
    leavers = []
    routes: list[Route] = []
    for index, stock in enumerate(model.stocks):
        if stock.transition:
            season, receivers = stock.transition.season - 1, stock.transition.receivers
            shortest = min(model.stocks[model.stock_index(n)].lengths.lowest for n, _ in receivers)
            leavers.append((season, index, max(stock.lengths.group_of(shortest), 0)))
            new_age = stock.ages[-1] + (season == layout.last_season)
            routes += _routes(model, stock, receivers, season, stock.ages[-1], new_age)
    return Transition(
        leavers=integers(leavers, 3),
        routes=_pack_routes(routes, recorder),
        held=population_by_step(layout),
        held_adjoint=aligned_zeros(*population_shape(layout)),
    )


def _routes(
    model: Description, stock: Stock, receivers: Receivers, season: int, age: int, new_age: int
) -> Iterator[Route]:
    all_ratios = formula.total(ratio for _, ratio in receivers)
    for name, ratio in receivers:
        receiver = model.stocks[model.stock_index(name)]
        shift = stock.lengths.group_of(receiver.lengths.lowest)
        first, end = max(shift, 0), min(stock.lengths.size, receiver.lengths.size + shift)
        if new_age in receiver.ages and first < end:
            origin = (model.stock_index(stock.name), stock.ages.index(age), first)
            target = (model.stock_index(name), receiver.ages.index(new_age), first - shift)
            for area in stock.areas:
                ends = (season, area, *origin, *target, end - first)
                yield ends, formula.quotient(ratio, all_ratios)


def _pack_routes(routes: list[Route], recorder: Recorder) -> Routes:
    ratios = np.array([ratio for _, ratio in routes], dtype=object)
    return Routes(integers([ends for ends, _ in routes], 9), recorder.table(ratios))


@kernel
def deliver(routes: Routes, season: int, held: Floats, fish: Floats) -> None:
    """fish += ratio × held, at the same length. Fewer than ZERO fish count as none."""
    for route in range(len(routes.ends)):
        when, area, stock, age, first, to_stock, to_age, to_first, groups = routes.ends[route]
        if when != season:
            continue
        ratio = routes.ratio.value[route]
        numbers = held[stock, area, age, NUMBERS][first:]
        present = fish[to_stock, area, to_age, NUMBERS][to_first:]
        for measure in (BIOMASS, NUMBERS):
            moving = held[stock, area, age, measure][first:]
            target = fish[to_stock, area, to_age, measure][to_first:]
            for group in range(groups):
                pooled = (0.0 if present[group] < ZERO else target[group]) + ratio * moving[group]
                target[group] = target[group] if ratio * numbers[group] < ZERO else pooled


@kernel
def deliver_adjoint(
    routes: Routes, season: int, held: Floats, adjoint: Floats, held_adjoint: Floats
) -> None:
    """Adds to `held_adjoint`. The adjoint of the fish passes through unchanged."""
    for route in range(len(routes.ends)):
        when, area, stock, age, first, to_stock, to_age, to_first, groups = routes.ends[route]
        if when != season:
            continue
        ratio, ratio_adjoint = routes.ratio.value[route], 0.0
        numbers = held[stock, area, age, NUMBERS][first:]
        for measure in (NUMBERS, BIOMASS):
            moving = held[stock, area, age, measure][first:]
            moving_adjoint = held_adjoint[stock, area, age, measure][first:]
            target_adjoint = adjoint[to_stock, area, to_age, measure][to_first:]
            for group in range(groups):
                arrived = 0.0 if ratio * numbers[group] < ZERO else target_adjoint[group]
                moving_adjoint[group] += ratio * arrived
                ratio_adjoint += moving[group] * arrived
        routes.ratio.adjoint[route] += ratio_adjoint


@kernel
def take_leavers(transition: Transition, layout: Layout, step: int, fish: Floats) -> None:
    """Hold aside a stock's oldest age, but for the lengths that are too short for its receivers."""
    for row in range(len(transition.leavers)):
        season, stock, first = transition.leavers[row]
        if season == layout.seasons[step]:
            oldest = layout.ages[stock] - 1
            for area in range(layout.areas):
                cohort, held = fish[stock, area, oldest], transition.held[step, stock, area, oldest]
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

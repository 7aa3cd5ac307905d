"""Spawning: what it costs the spawners, and the recruits that their biomass makes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gadgetboot.core import description, formula
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Curve, Description, Stock
from gadgetboot.core.formula import Formula
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.population import (
    BIOMASS,
    NUMBERS,
    Layout,
    add_multiple,
    dot,
    first_of_each,
    pool,
    population_shape,
)
from gadgetboot.models.agelength.renewal import normal_density, weight_at
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank, integers
from gadgetboot.models.lanes import flat

SPAWNING = 2  # beside NUMBERS and BIOMASS in `Spawning.shares`
PRODUCTIVITY, DECAY, CONSTANT, CROWDING = range(4)


class Spawning(NamedTuple):
    """An *event* is the spawning of one stock, or of its tagged fish, in one step and area."""

    first: Integers  # (step + 1,): the first event of each step
    events: Integers  # (event, 5): step, stock, area, and its first receiver and their end
    shares: Table  # (stock, 3, length): what is left of NUMBERS and BIOMASS, and the share SPAWNING
    curve: Table  # (stock, 4): recruits = PRODUCTIVITY × S × exp(−DECAY × S) / (CONSTANT + CROWDING × S)
    receivers: Integers  # (receiver,): its stock
    offspring: Table  # (receiver, measure, length): its part of one recruit
    before: Floats  # (event, age, measure, length)
    spawners: Floats  # (event,): S, in kg
    recruits: Floats  # (event,)
    recruits_adjoint: Floats  # (event,)


def pack_spawning(model: Description, layout: Layout, recorder: Recorder) -> Spawning:
    stocks, _, ages, _, width = population_shape(layout)
    shares, curve = blank(stocks, 3, width), blank(stocks, 4)
    receivers: list[int] = []
    events, offspring = [], [blank(0, 2, width)]
    for index, parent in enumerate(layout.parent):
        stock, first = model.stocks[parent], len(receivers)
        if stock.spawning:
            shares[index, :, : stock.lengths.size] = np.transpose(list(_shares(stock)))
            curve[index] = _recruitment(stock.spawning.recruitment)
            if index == parent:
                receivers += [model.stock_index(name) for name, _ in stock.spawning.receivers]
                offspring.append(_offspring(model, stock.spawning, width))
            events += [
                (step, index, area, first, len(receivers))
                for year in model.calendar.years
                if stock.spawning.years is None or year in stock.spawning.years
                for season in stock.spawning.seasons
                if (step := model.calendar.step(year, season)) is not None
                for area in stock.spawning.areas
            ]
    table = integers(sorted(events), 5)
    return Spawning(
        first=first_of_each(table[:, 0], model.calendar.steps),
        events=table,
        shares=recorder.table(shares),
        curve=recorder.table(curve),
        receivers=np.array(receivers, dtype=np.int64),
        offspring=recorder.table(np.concatenate(offspring)),
        before=aligned_zeros(len(events), ages, 2, width),
        spawners=np.zeros(len(events)),
        recruits=np.zeros(len(events)),
        recruits_adjoint=np.zeros(len(events)),
    )


def _at_length(curve: Curve, length: float) -> Formula:
    if curve.function == "constant":
        return curve.parameters[0]
    a, b = curve.parameters
    return (
        a * length + b if curve.function == "straightline" else formula.logistic(a * (b - length))
    )


def _shares(stock: Stock) -> Iterator[NDArray[np.object_]]:
    """Of the share p that spawns, exp(−mortality) survives, and loses a share of its weight."""
    assert stock.spawning is not None
    for length in stock.lengths.midpoints:
        spawning = formula.clip(_at_length(stock.spawning.proportion, length), 0.0, 1.0)
        surviving = spawning * formula.exp(-_at_length(stock.spawning.mortality, length))
        kept = 1 - formula.clip(_at_length(stock.spawning.weight_loss, length), 0.0, 1.0)
        left = 1 - spawning + surviving, 1 - spawning + surviving * kept
        yield np.array([*left, spawning], dtype=object)


def _recruitment(curve: Curve) -> tuple[Formula, ...]:
    """simplessb: μ S        ricker: μ S exp(−λ S)        bevertonholt: μ S / (λ + S)"""
    if curve.function == "simplessb":
        return curve.parameters[0], 0.0, 1.0, 0.0
    mu, lam = curve.parameters
    return (mu, lam, 1.0, 0.0) if curve.function == "ricker" else (mu, 0.0, lam, 1.0)


def _offspring(
    model: Description, spawning: description.Spawning, width: int
) -> NDArray[np.object_]:
    """Lengths are normal over the groups of all the receivers. Each takes its ratio of its own.

    They all have the youngest age of any receiver, so those of a stock that starts older vanish.
    """
    youngest = min(model.stock(name).ages.start for name, _ in spawning.receivers)
    grids = [model.stock(name).lengths for name, _ in spawning.receivers]
    density = {
        length: normal_density(length, spawning.mean_length, spawning.length_sd)
        for grid in grids
        for length in grid.midpoints
    }
    whole = formula.total(density.values()) * formula.total(r for _, r in spawning.receivers)
    offspring = blank(len(grids), 2, width)
    for receiver, (grid, (name, ratio)) in enumerate(zip(grids, spawning.receivers, strict=True)):
        if model.stock(name).ages.start > youngest:
            continue
        for group, length in enumerate(grid.midpoints):
            share = formula.quotient(ratio, whole) * density[length]
            offspring[receiver, :, group] = share, share * weight_at(spawning.weight, length)
    return offspring


@kernel
def spawn(spawning: Spawning, step: int, fish: Floats) -> None:
    """S = Σ share that spawns × biomass, before the losses. Its recruits are held aside."""
    for event in range(spawning.first[step], spawning.first[step + 1]):
        _, stock, area, _, _ = spawning.events[event]
        shares, cohorts = spawning.shares.value[stock], fish[stock, area]
        spawners = 0.0
        for age in range(len(cohorts)):
            spawners += dot(shares[SPAWNING], cohorts[age, BIOMASS])
            for measure in (NUMBERS, BIOMASS):
                for length in range(cohorts.shape[2]):
                    spawning.before[event, age, measure, length] = cohorts[age, measure, length]
                    cohorts[age, measure, length] *= shares[measure, length]
        curve = spawning.curve.value[stock]
        per_kg = curve[PRODUCTIVITY] * math.exp(-curve[DECAY] * spawners)
        divisor = curve[CONSTANT] + curve[CROWDING] * spawners
        spawning.spawners[event] = spawners
        spawning.recruits[event] = 0.0 if abs(divisor) < ZERO else per_kg * spawners / divisor


@kernel
def spawn_adjoint(spawning: Spawning, step: int, adjoint: Floats) -> None:
    for event in range(spawning.first[step], spawning.first[step + 1]):
        _, stock, area, _, _ = spawning.events[event]
        curve, by_curve = spawning.curve.value[stock], spawning.curve.adjoint[stock]
        spawners, recruits = spawning.spawners[event], spawning.recruits[event]
        divisor, by_recruits = (
            curve[CONSTANT] + curve[CROWDING] * spawners,
            spawning.recruits_adjoint[event],
        )
        per_divisor = 0.0 if abs(divisor) < ZERO else 1.0 / divisor
        damping = math.exp(-curve[DECAY] * spawners) * per_divisor
        by_curve[PRODUCTIVITY] += by_recruits * damping * spawners
        by_curve[DECAY] -= by_recruits * recruits * spawners
        by_curve[CONSTANT] -= by_recruits * recruits * per_divisor
        slope = curve[PRODUCTIVITY] * damping - recruits * (
            curve[DECAY] + curve[CROWDING] * per_divisor
        )

        shares, by_shares = spawning.shares.value[stock], spawning.shares.adjoint[stock]
        before, by_cohorts = spawning.before[event], adjoint[stock, area]
        for age in range(len(before)):
            for measure in (NUMBERS, BIOMASS):
                for length in range(before.shape[2]):
                    by_after = by_cohorts[age, measure, length]
                    by_shares[measure, length] += by_after * before[age, measure, length]
                    by_cohorts[age, measure, length] = by_after * shares[measure, length]
            add_multiple(by_recruits * slope, shares[SPAWNING], by_cohorts[age, BIOMASS])
            add_multiple(by_recruits * slope, before[age, BIOMASS], by_shares[SPAWNING])


@kernel
def add_offspring(spawning: Spawning, step: int, fish: Floats) -> None:
    """The recruits of this step's spawning join the youngest age of their stocks."""
    for event in range(spawning.first[step], spawning.first[step + 1]):
        _, _, area, first, end = spawning.events[event]
        for receiver in range(first, end):
            youngest = fish[spawning.receivers[receiver], area, 0]
            pool(spawning.recruits[event], spawning.offspring.value[receiver], ZERO, youngest)


@kernel
def add_offspring_adjoint(spawning: Spawning, step: int, adjoint: Floats) -> None:
    for event in range(spawning.first[step], spawning.first[step + 1]):
        _, _, area, first, end = spawning.events[event]
        by_recruits = 0.0
        for receiver in range(first, end):
            by_youngest = flat(adjoint[spawning.receivers[receiver], area, 0])
            by_recruits += dot(by_youngest, flat(spawning.offspring.value[receiver]))
            by_offspring = flat(spawning.offspring.adjoint[receiver])
            add_multiple(spawning.recruits[event], by_youngest, by_offspring)
        spawning.recruits_adjoint[event] = by_recruits

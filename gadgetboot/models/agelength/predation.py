"""The share of each length group of prey that stocks of predators demand.

For predators of length L and prey of biomass B, energy e and preference d, the suitable food is
F = (suitability × e × B)^d. That is a table, `suitable`, times `food` = B^d. Then

    rate(L) = predators(L) × largest ration(L) / (Σ F + half feeding × months)
    kg demanded = rate(L) × F / e
"""

import math
from typing import NamedTuple

import numpy as np

from gadgetboot.core import formula
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.consumption import Consumption
from gadgetboot.models.agelength.population import (
    BIOMASS,
    NUMBERS,
    Layout,
    add_multiple,
    clear,
    dot,
)
from gadgetboot.models.agelength.suitability import suitability_at
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank, integers
from gadgetboot.models.lanes import flat


class Predation(NamedTuple):
    """A *group* is a length group of predators, and `length` is that of the prey."""

    predators: Integers  # (predator, 2): its stock, and its number of groups
    suitable: Table  # (predator, group, prey, length): (suitability × energy)^preference
    preference: Table  # (predator, prey)
    per_energy: Table  # (prey,): kg
    appetite: Table  # (step, area, predator): m0 × months × exp(m1 T − m2 T³)
    size: Table  # (predator, group): length^m3
    half_feeding: Table  # (step, predator): × months
    food: Floats  # (step, area, predator, prey, length)
    pressure: Floats  # (step, area, predator, prey, length): Σ over groups of rate × suitable
    per_food: Floats  # (step, area, predator, group): 1 / (Σ F + half feeding × months)
    rate: Floats  # (step, area, predator, group)
    # Adjoints of the step in hand, which stomach contents add to. They lack the step axis.
    food_adjoint: Floats
    rate_adjoint: Floats
    pressure_adjoint: Floats  # (prey, length)


def predator_names(model: Description) -> list[str]:
    return [stock.name for stock in model.stocks if stock.predation]


def pack_predation(model: Description, layout: Layout, recorder: Recorder) -> Predation:
    steps, areas, width = model.calendar.steps, layout.areas, int(layout.widths.max())
    stocks = [model.stock(name) for name in predator_names(model)]
    count, groups = len(stocks), (len(model.prey), width)
    suitable, preference = blank(count, width, *groups), blank(count, len(model.prey)) + 1.0
    appetite, size, half_feeding = (
        blank(steps, areas, count),
        blank(count, width),
        blank(steps, count),
    )
    for index, stock in enumerate(stocks):
        assert stock.predation is not None
        m0, m1, m2, m3 = stock.predation.largest_ration
        size[index, : stock.lengths.size] = [formula.power(x, m3) for x in stock.lengths.midpoints]
        for step, season in enumerate(layout.seasons):
            months = model.calendar.months[season]
            half_feeding[step, index] = stock.predation.half_feeding * months
            for area in stock.areas:
                warmth = model.temperature.get((step, area), 0.0)
                appetite[step, area, index] = (
                    m0 * months * formula.exp(m1 * warmth - m2 * warmth**3)
                )
        for name, curve in stock.predation.suitability.items():
            which = model.prey_index(name)
            prey, power = model.prey[which], stock.predation.preference.get(name, 1.0)
            preference[index, which] = power
            for group, own_length in enumerate(stock.lengths.midpoints):
                suitable[index, group, which, : prey.lengths.size] = [
                    formula.power(suitability_at(curve, length, own_length) * prey.energy, power)
                    for length in prey.lengths.midpoints
                ]
    per_energy = [formula.quotient(1.0, prey.energy) if stocks else 0.0 for prey in model.prey]
    return Predation(
        predators=integers([(model.stock_index(s.name), s.lengths.size) for s in stocks], 2),
        suitable=recorder.table(suitable),
        preference=recorder.table(preference),
        per_energy=recorder.table(np.array(per_energy, dtype=object)),
        appetite=recorder.table(appetite),
        size=recorder.table(size),
        half_feeding=recorder.table(half_feeding),
        food=aligned_zeros(steps, areas, count, *groups),
        pressure=aligned_zeros(steps, areas, count, *groups),
        per_food=aligned_zeros(steps, areas, count, width),
        rate=aligned_zeros(steps, areas, count, width),
        food_adjoint=aligned_zeros(areas, count, *groups),
        rate_adjoint=aligned_zeros(areas, count, width),
        pressure_adjoint=aligned_zeros(*groups),
    )


@kernel
def demand_food(predation: Predation, consumption: Consumption, step: int) -> None:
    """demand += Σ over the predators' groups of kg demanded / biomass"""
    for predator in range(len(predation.predators)):
        stock, groups = predation.predators[predator]
        for area in range(consumption.demand.shape[1]):
            present, demand = consumption.present[step, area], consumption.demand[step, area]
            food = predation.food[step, area, predator]
            pressure = predation.pressure[step, area, predator]
            for prey in range(food.shape[0]):
                power = predation.preference.value[predator, prey]
                for length in range(food.shape[1]):
                    kg = present[BIOMASS, prey, length]
                    food[prey, length] = 0.0 if kg < ZERO else kg if power == 1.0 else kg**power

            clear(flat(pressure))
            for group in range(groups):
                suitable = flat(predation.suitable.value[predator, group])
                found = dot(suitable, flat(food))
                half_feeding = predation.half_feeding.value[step, predator]
                per_food = 0.0 if found < ZERO else 1.0 / (found + half_feeding)
                ration = predation.appetite.value[step, area, predator]
                ration *= predation.size.value[predator, group]
                rate = present[NUMBERS, stock, group] * ration * per_food
                predation.per_food[step, area, predator, group] = per_food
                predation.rate[step, area, predator, group] = rate
                add_multiple(rate, suitable, flat(pressure))

            for prey in range(food.shape[0]):
                for length in range(food.shape[1]):
                    kg = (
                        pressure[prey, length]
                        * food[prey, length]
                        * predation.per_energy.value[prey]
                    )
                    biomass = present[BIOMASS, prey, length]
                    demand[prey, length] += 0.0 if biomass < ZERO else kg / biomass


@kernel
def demand_food_adjoint(predation: Predation, consumption: Consumption, step: int) -> None:
    """Takes the adjoints of the demand, food and rates, and clears the last two."""
    by_pressure = predation.pressure_adjoint
    for predator in range(len(predation.predators)):
        stock, groups = predation.predators[predator]
        for area in range(consumption.demand.shape[1]):
            present, by_present = consumption.present[step, area], consumption.present_adjoint[area]
            food, by_food = (
                predation.food[step, area, predator],
                predation.food_adjoint[area, predator],
            )
            for prey in range(food.shape[0]):
                per_energy = predation.per_energy.value[prey]
                for length in range(food.shape[1]):
                    biomass = present[BIOMASS, prey, length]
                    per_kg = 0.0 if biomass < ZERO else 1.0 / biomass
                    by_kg = consumption.demand_adjoint[area, prey, length] * per_kg
                    pressure = predation.pressure[step, area, predator, prey, length]
                    energy = pressure * food[prey, length]
                    by_pressure[prey, length] = by_kg * food[prey, length] * per_energy
                    by_food[prey, length] += by_kg * pressure * per_energy
                    predation.per_energy.adjoint[prey] += by_kg * energy
                    by_present[BIOMASS, prey, length] -= by_kg * energy * per_energy * per_kg

            for group in range(groups):
                suitable = flat(predation.suitable.value[predator, group])
                by_suitable = flat(predation.suitable.adjoint[predator, group])
                rate = predation.rate[step, area, predator, group]
                by_rate = predation.rate_adjoint[area, predator, group]
                by_rate += dot(suitable, flat(by_pressure))
                by_need = by_rate * predation.per_food[step, area, predator, group]
                numbers, size = (
                    present[NUMBERS, stock, group],
                    predation.size.value[predator, group],
                )
                appetite = predation.appetite.value[step, area, predator]
                by_present[NUMBERS, stock, group] += by_need * appetite * size
                predation.appetite.adjoint[step, area, predator] += by_need * numbers * size
                predation.size.adjoint[predator, group] += by_need * numbers * appetite
                by_found = -by_need * rate
                predation.half_feeding.adjoint[step, predator] += by_found
                add_multiple(rate, flat(by_pressure), by_suitable)
                add_multiple(by_found, flat(food), by_suitable)
                add_multiple(by_found, suitable, flat(by_food))

            for prey in range(food.shape[0]):
                power = predation.preference.value[predator, prey]
                for length in range(food.shape[1]):
                    kg, by_log = (
                        present[BIOMASS, prey, length],
                        by_food[prey, length] * food[prey, length],
                    )
                    if by_log != 0.0:
                        by_present[BIOMASS, prey, length] += by_log * power / kg
                        predation.preference.adjoint[predator, prey] += by_log * math.log(kg)
    clear(flat(predation.food_adjoint))
    clear(flat(predation.rate_adjoint))

"""The prey that there is, and how much of it the fleets and predators get.

The prey axis holds the stocks and then the other food, whose one length group weighs 1 kg a fish.
"""

from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS, Layout, add_multiple, clear
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank
from gadgetboot.models.lanes import (
    LANES,
    flat,
    load,
    spread,
    store,
    sum_lanes,
    where_below,
    zero_below,
)

LARGEST_SHARE = 0.95  # of a length group that can be taken in one step


class Consumption(NamedTuple):
    other_food: Table  # (step, area, other food): kg
    first_measure: int  # BIOMASS, unless a number fleet or a predator needs NUMBERS too
    # What each step leaves for the other processes and for its own adjoint:
    present: Floats  # (step, area, measure, prey, length): over all ages
    share: Floats  # (step, area, fleet, prey, length): demanded, before the cap
    demand: Floats  # (step, area, prey, length): the shares of all fleets and predators
    supplied: Floats  # (step, area, prey, length): the part of the demand that the cap allows
    escape: Floats  # (step, area, prey, length): the share that is not taken
    shortfall: Floats  # (step, area): kg demanded and not supplied
    shortfall_adjoint: Floats
    # Adjoints of the step in hand, which the other processes add to. They lack the step axis.
    present_adjoint: Floats
    share_adjoint: Floats
    demand_adjoint: Floats
    supplied_adjoint: Floats
    escape_adjoint: Floats


def pack_consumption(model: Description, layout: Layout, recorder: Recorder) -> Consumption:
    steps, areas, fleets = model.calendar.steps, layout.areas, len(model.fleets)
    groups = (len(model.prey), int(layout.widths.max()))
    other_food = blank(steps, areas, len(model.other_food))
    for index, food in enumerate(model.other_food):
        for (step, area), kilograms in food.amounts.items():
            other_food[step, area, index] = kilograms
    counts_fish = any(fleet.kind == "number" for fleet in model.fleets)
    return Consumption(
        other_food=recorder.table(other_food),
        first_measure=NUMBERS if counts_fish or any(s.predation for s in model.stocks) else BIOMASS,
        present=aligned_zeros(steps, areas, 2, *groups),
        share=aligned_zeros(steps, areas, fleets, *groups),
        demand=aligned_zeros(steps, areas, *groups),
        supplied=aligned_zeros(steps, areas, *groups),
        escape=aligned_zeros(steps, areas, *groups),
        shortfall=np.zeros((steps, areas)),
        shortfall_adjoint=np.zeros((steps, areas)),
        present_adjoint=aligned_zeros(areas, 2, *groups),
        share_adjoint=aligned_zeros(areas, fleets, *groups),
        demand_adjoint=aligned_zeros(areas, *groups),
        supplied_adjoint=aligned_zeros(areas, *groups),
        escape_adjoint=aligned_zeros(areas, *groups),
    )


@kernel
def count_prey(consumption: Consumption, layout: Layout, step: int, fish: Floats) -> None:
    """Sum the fish over ages, and start the step with no demand."""
    clear(consumption.demand[step])
    for area in range(layout.areas):
        for measure in range(consumption.first_measure, 2):
            present = consumption.present[step, area, measure]
            for stock in range(layout.stocks):
                for block in range(0, layout.widths[stock], LANES):
                    total = spread(0.0)
                    for age in range(layout.youngest[step, stock], layout.ages[stock]):
                        total += load(fish[stock, area, age, measure], block)
                    store(present[stock], block, total)
            for prey in range(layout.stocks, len(present)):
                present[prey, 0] = consumption.other_food.value[step, area, prey - layout.stocks]


@kernel
def count_prey_adjoint(
    consumption: Consumption, layout: Layout, step: int, adjoint: Floats
) -> None:
    """Takes the adjoint of what is present, and clears it."""
    for area in range(layout.areas):
        for measure in range(consumption.first_measure, 2):
            by_present = consumption.present_adjoint[area, measure]
            for stock in range(layout.stocks):
                for age in range(layout.youngest[step, stock], layout.ages[stock]):
                    add_multiple(1.0, by_present[stock], adjoint[stock, area, age, measure])
            for prey in range(layout.stocks, len(by_present)):
                food = prey - layout.stocks
                consumption.other_food.adjoint[step, area, food] += by_present[prey, 0]
    clear(consumption.present_adjoint)


@kernel
def cap_demand(consumption: Consumption, step: int) -> None:
    """At most 0.95 of a length group is taken. A group with no biomass is emptied.

    escape = 1 − min(demand, 0.95)        supplied = min(1, 0.95 / demand)
    shortfall = Σ max(demand − 0.95, 0) × biomass
    """
    largest = spread(LARGEST_SHARE)
    for area in range(consumption.demand.shape[1]):
        # The length groups of all prey lie in one row.
        present = flat(consumption.present[step, area, BIOMASS])
        demands = flat(consumption.demand[step, area])
        escape = flat(consumption.escape[step, area])
        supplied = flat(consumption.supplied[step, area])
        shortfall = spread(0.0)
        for block in range(0, len(demands), LANES):
            demand, biomass = load(demands, block), load(present, block)
            taken = where_below(demand, LARGEST_SHARE, demand, largest)
            store(escape, block, zero_below(biomass, ZERO, spread(1.0) - taken))
            store(supplied, block, largest / where_below(demand, LARGEST_SHARE, largest, demand))
            shortfall += (demand - taken) * biomass
        consumption.shortfall[step, area] = sum_lanes(shortfall)


@kernel
def cap_demand_adjoint(consumption: Consumption, step: int) -> None:
    """Sets the adjoint of the demand, adds to that of the biomass, and clears that of `supplied`."""
    for area in range(consumption.demand.shape[1]):
        present = flat(consumption.present[step, area, BIOMASS])
        demands = flat(consumption.demand[step, area])
        by_present = flat(consumption.present_adjoint[area, BIOMASS])
        by_escape = flat(consumption.escape_adjoint[area])
        by_supplied = flat(consumption.supplied_adjoint[area])
        by_demand = flat(consumption.demand_adjoint[area])
        by_shortfall = spread(consumption.shortfall_adjoint[step, area])
        for block in range(0, len(demands), LANES):
            demand, biomass = load(demands, block), load(present, block)
            below = zero_below(biomass, ZERO, spread(0.0) - load(by_escape, block))
            through_supplied = load(by_supplied, block) * spread(LARGEST_SHARE) / (demand * demand)
            above = by_shortfall * biomass - through_supplied
            store(by_demand, block, where_below(demand, LARGEST_SHARE, below, above))
            excess = zero_below(demand, LARGEST_SHARE, demand - spread(LARGEST_SHARE))
            store(by_present, block, load(by_present, block) + by_shortfall * excess)
    clear(consumption.supplied_adjoint)

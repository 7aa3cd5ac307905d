"""What the fleets ask of each length group, and how much of it they get."""

from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.population import BIOMASS, Layout, clear
from gadgetboot.models.agelength.suitability import suitability_at
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank
from gadgetboot.models.lanes import LANES, flat, load, multiply_add, spread, store, sum_lanes

LARGEST_SHARE = 0.95  # of a length group that can be taken in one step


class Consumption(NamedTuple):
    suitability: Table  # (fleet, stock, length)
    amount: Table  # (step, area, fleet): kg
    # What each step leaves for the other processes and for its own adjoint:
    biomass: Floats  # (step, area, stock, length): over all ages
    available: Floats  # (step, area, fleet): kg that the fleet can select
    share: Floats  # (step, area, fleet, stock, length): demanded, before the cap
    demand: Floats  # (step, area, stock, length): the shares of all fleets
    supplied: Floats  # (step, area, stock, length): the part of the demand that the cap allows
    escape: Floats  # (step, area, stock, length): the share that is not taken
    shortfall: Floats  # (step, area): kg demanded and not supplied
    # Adjoints of the step in hand, which the other processes add to:
    share_adjoint: Floats  # (area, fleet, stock, length)
    supplied_adjoint: Floats  # (area, stock, length)
    escape_adjoint: Floats  # (area, stock, length)
    shortfall_adjoint: Floats  # (step, area)
    demand_adjoint: Floats  # (stock, length)
    biomass_adjoint: Floats  # (stock, length)


def pack_consumption(model: Description, layout: Layout, recorder: Recorder) -> Consumption:
    steps, areas, fleets = model.calendar.steps, layout.areas, len(model.fleets)
    groups = (len(model.stocks), int(layout.widths.max()))
    suitability, amount = blank(fleets, *groups), blank(steps, areas, fleets)
    for index, fleet in enumerate(model.fleets):
        prey = {name: model.stocks[model.stock_index(name)].lengths for name in fleet.suitability}
        # A fleet's own "length" is the middle of the range of its prey.
        ends = [end for grid in prey.values() for end in (grid.lowest, grid.highest)]
        fleet_length = (min(ends) + max(ends)) / 2
        for name, grid in prey.items():
            suitability[index, model.stock_index(name), : grid.size] = [
                suitability_at(fleet.suitability[name], length, fleet_length)
                for length in grid.midpoints
            ]
        for (step, area), kilograms in fleet.amounts.items():
            amount[step, area, index] = kilograms
    return Consumption(
        suitability=recorder.table(suitability),
        amount=recorder.table(amount),
        biomass=aligned_zeros(steps, areas, *groups),
        available=np.zeros((steps, areas, fleets)),
        share=aligned_zeros(steps, areas, fleets, *groups),
        demand=aligned_zeros(steps, areas, *groups),
        supplied=aligned_zeros(steps, areas, *groups),
        escape=aligned_zeros(steps, areas, *groups),
        shortfall=np.zeros((steps, areas)),
        share_adjoint=aligned_zeros(areas, fleets, *groups),
        supplied_adjoint=aligned_zeros(areas, *groups),
        escape_adjoint=aligned_zeros(areas, *groups),
        shortfall_adjoint=np.zeros((steps, areas)),
        demand_adjoint=aligned_zeros(*groups),
        biomass_adjoint=aligned_zeros(*groups),
    )


@kernel
def consume(consumption: Consumption, layout: Layout, step: int, fish: Floats) -> None:
    """Find the share of each length group that escapes. No fish are removed here.

    share_f = amount_f × suitability_f / Σ (suitability_f × biomass)
    escape = 1 − min(Σ_f share_f, 0.95)
    shortfall = Σ max(Σ_f share_f − 0.95, 0) × biomass
    """
    for area in range(layout.areas):
        for stock in range(len(layout.ages)):
            for block in range(0, layout.widths[stock], LANES):
                total = spread(0.0)
                for age in range(layout.ages[stock]):
                    total += load(fish[stock, area, age, BIOMASS], block)
                store(consumption.biomass[step, area, stock], block, total)

        # From here on, the length groups of all stocks lie in one row.
        biomass = flat(consumption.biomass[step, area])
        demand = flat(consumption.demand[step, area])
        clear(demand)
        for fleet in range(consumption.available.shape[2]):
            suitability = flat(consumption.suitability.value[fleet])
            share = flat(consumption.share[step, area, fleet])
            available = _dot(suitability, biomass)
            consumption.available[step, area, fleet] = available
            amount = consumption.amount.value[step, area, fleet]
            rate = spread(0.0 if available < ZERO else amount / available)
            for block in range(0, len(share), LANES):
                store(share, block, rate * load(suitability, block))
                store(demand, block, load(demand, block) + load(share, block))

        escape = flat(consumption.escape[step, area])
        supplied = flat(consumption.supplied[step, area])
        shortfall = 0.0
        for group in range(len(demand)):
            escape[group] = 0.0 if biomass[group] < ZERO else 1 - min(demand[group], LARGEST_SHARE)
            supplied[group] = 1.0
            if demand[group] > LARGEST_SHARE:
                supplied[group] = LARGEST_SHARE / demand[group]
                shortfall += (demand[group] - LARGEST_SHARE) * biomass[group]
        consumption.shortfall[step, area] = shortfall


@kernel
def consume_adjoint(consumption: Consumption, layout: Layout, step: int, adjoint: Floats) -> None:
    """Carry the adjoints of shares, escape and shortfall to the fish, and clear them."""
    demand_adjoint = flat(consumption.demand_adjoint)
    biomass_adjoint = flat(consumption.biomass_adjoint)
    for area in range(layout.areas):
        biomass = flat(consumption.biomass[step, area])
        demand = flat(consumption.demand[step, area])
        escape_adjoint = flat(consumption.escape_adjoint[area])
        supplied_adjoint = flat(consumption.supplied_adjoint[area])
        shortfall_adjoint = consumption.shortfall_adjoint[step, area]
        for group in range(len(demand)):
            if demand[group] > LARGEST_SHARE:
                by_supplied = supplied_adjoint[group] * LARGEST_SHARE / demand[group] ** 2
                demand_adjoint[group] = shortfall_adjoint * biomass[group] - by_supplied
                biomass_adjoint[group] = shortfall_adjoint * (demand[group] - LARGEST_SHARE)
            else:
                demand_adjoint[group] = 0.0 if biomass[group] < ZERO else -escape_adjoint[group]
                biomass_adjoint[group] = 0.0

        for fleet in range(consumption.available.shape[2]):
            available = consumption.available[step, area, fleet]
            if available < ZERO:
                continue
            suitability = flat(consumption.suitability.value[fleet])
            suitability_adjoint = flat(consumption.suitability.adjoint[fleet])
            share_adjoint = flat(consumption.share_adjoint[area, fleet])
            _add_multiple(1.0, demand_adjoint, share_adjoint)
            rate = consumption.amount.value[step, area, fleet] / available
            rate_adjoint = _dot(share_adjoint, suitability)
            available_adjoint = -rate_adjoint * rate / available
            consumption.amount.adjoint[step, area, fleet] = rate_adjoint / available
            _add_multiple(rate, share_adjoint, suitability_adjoint)
            _add_multiple(available_adjoint, biomass, suitability_adjoint)
            _add_multiple(available_adjoint, suitability, biomass_adjoint)

        for stock in range(len(layout.ages)):
            for age in range(layout.ages[stock]):
                _add_multiple(
                    1.0, consumption.biomass_adjoint[stock], adjoint[stock, area, age, BIOMASS]
                )
    clear(consumption.share_adjoint)
    clear(consumption.supplied_adjoint)


@kernel
def _dot(left: Floats, right: Floats) -> float:
    total = spread(0.0)
    for block in range(0, len(left), LANES):
        total = multiply_add(load(left, block), load(right, block), total)
    return sum_lanes(total)


@kernel
def _add_multiple(factor: float, row: Floats, target: Floats) -> None:
    for block in range(0, len(row), LANES):
        store(target, block, multiply_add(spread(factor), load(row, block), load(target, block)))

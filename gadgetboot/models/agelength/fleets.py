"""The share of each length group that the fleets demand."""

from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import kernel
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
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank
from gadgetboot.models.lanes import LANES, flat, load, spread, store, zero_below

RATE = -1
_MEASURES = {"total": BIOMASS, "number": NUMBERS, "linear": RATE}


class Fleets(NamedTuple):
    measure: Integers  # (fleet,): of its amounts, or RATE
    suitability: Table  # (fleet, prey, length)
    amount: Table  # (step, area, fleet): kg, fish, or the rate × Δt
    per_available: Floats  # (step, area, fleet): 1 over the kg or fish that the fleet can select


def pack_fleets(model: Description, layout: Layout, recorder: Recorder) -> Fleets:
    shape = (model.calendar.steps, layout.areas, len(model.fleets))
    suitability = blank(len(model.fleets), len(model.prey), layout.widths.max())
    amount = blank(*shape)
    for index, fleet in enumerate(model.fleets):
        prey = {name: model.prey[model.prey_index(name)].lengths for name in fleet.suitability}
        # A fleet's own "length" is the middle of the range of its prey.
        ends = [end for grid in prey.values() for end in (grid.lowest, grid.highest)]
        fleet_length = (min(ends) + max(ends)) / 2
        for name, grid in prey.items():
            suitability[index, model.prey_index(name), : grid.size] = [
                suitability_at(fleet.suitability[name], length, fleet_length)
                for length in grid.midpoints
            ]
        for (step, area), value in fleet.amounts.items():
            years = model.calendar.months[layout.seasons[step]] / 12
            amount[step, area, index] = value * years if fleet.kind == "linear" else value
    return Fleets(
        measure=np.array([_MEASURES[fleet.kind] for fleet in model.fleets], dtype=np.int64),
        suitability=recorder.table(suitability),
        amount=recorder.table(amount),
        per_available=np.zeros(shape),
    )


@kernel
def demand_catch(fleets: Fleets, consumption: Consumption, step: int) -> None:
    """share = suitability × amount / Σ (suitability × kg or fish present), or × rate × Δt.

    The sum runs over all the fleet's prey. A length group with no biomass gives no share.
    """
    for area in range(consumption.demand.shape[1]):
        present, demand = consumption.present[step, area], flat(consumption.demand[step, area])
        biomass = flat(present[BIOMASS])
        for fleet in range(len(fleets.measure)):
            suitability, per_available = flat(fleets.suitability.value[fleet]), 1.0
            if fleets.measure[fleet] != RATE:
                available = dot(suitability, flat(present[fleets.measure[fleet]]))
                per_available = 0.0 if available < ZERO else 1.0 / available
            fleets.per_available[step, area, fleet] = per_available
            rate = spread(fleets.amount.value[step, area, fleet] * per_available)
            shares = flat(consumption.share[step, area, fleet])
            for block in range(0, len(shares), LANES):
                share = zero_below(load(biomass, block), ZERO, rate * load(suitability, block))
                store(shares, block, share)
                store(demand, block, load(demand, block) + share)


@kernel
def demand_catch_adjoint(fleets: Fleets, consumption: Consumption, step: int) -> None:
    """Takes the adjoints of demand and shares, and clears the second."""
    for area in range(consumption.demand.shape[1]):
        present, by_demand = consumption.present[step, area], flat(consumption.demand_adjoint[area])
        biomass = flat(present[BIOMASS])
        for fleet in range(len(fleets.measure)):
            suitability = flat(fleets.suitability.value[fleet])
            by_suitability = flat(fleets.suitability.adjoint[fleet])
            by_share = flat(consumption.share_adjoint[area, fleet])
            for block in range(0, len(by_share), LANES):
                both = load(by_share, block) + load(by_demand, block)
                store(by_share, block, zero_below(load(biomass, block), ZERO, both))
            per_available = fleets.per_available[step, area, fleet]
            rate = fleets.amount.value[step, area, fleet] * per_available
            by_amount = dot(by_share, suitability) * per_available
            fleets.amount.adjoint[step, area, fleet] = by_amount
            add_multiple(rate, by_share, by_suitability)
            measure = fleets.measure[fleet]
            if measure != RATE:
                by_present = flat(consumption.present_adjoint[area, measure])
                add_multiple(-by_amount * rate, flat(present[measure]), by_suitability)
                add_multiple(-by_amount * rate, suitability, by_present)
    clear(consumption.share_adjoint)

"""Deaths: what is caught, and then natural mortality."""

import math
from typing import NamedTuple

import numpy as np

from gadgetboot.core import formula
from gadgetboot.core.arrays import Floats
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS, Layout, clear
from gadgetboot.models.agelength.tape import Recorder, Table, blank
from gadgetboot.models.lanes import LANES, load, multiply_add, spread, spread_at, store, sum_lanes


class Mortality(NamedTuple):
    survival: Table  # (season, stock, age)


def pack_mortality(model: Description, layout: Layout, recorder: Recorder) -> Mortality:
    """survival = exp(−M × Δt), where a negative M acts as 0. Tagged fish also lose tags."""
    survival = blank(model.calendar.seasons, len(layout.ages), layout.ages.max())
    for season, months in enumerate(model.calendar.months):
        for index, stock in enumerate(model.stocks):
            for age, rate in enumerate(stock.natural_mortality):
                rate = formula.clip(rate, 0.0, math.inf)
                survival[season, index, age] = formula.exp(-(months / 12) * rate)
    for index, tagging in enumerate(model.taggings, layout.stocks):
        survival[:, index] = survival[:, layout.parent[index]] * np.array(
            formula.exp(-tagging.loss)
        )
    return Mortality(recorder.table(survival))


@kernel
def die(mortality: Mortality, layout: Layout, step: int, escape: Floats, fish: Floats) -> None:
    """fish ← fish × escape(length) × survival(age). `escape` is (area, stock, length)."""
    for stock in range(len(layout.ages)):
        by_age, width = mortality.survival.value[layout.seasons[step], stock], layout.widths[stock]
        for area in range(layout.areas):
            escaping = escape[area, layout.parent[stock]]
            for age in range(layout.youngest[step, stock], layout.ages[stock]):
                survival = spread_at(by_age, age)
                numbers, biomass = fish[stock, area, age, NUMBERS], fish[stock, area, age, BIOMASS]
                for block in range(0, width, LANES):
                    left = load(escaping, block) * survival
                    store(numbers, block, load(numbers, block) * left)
                    store(biomass, block, load(biomass, block) * left)


@kernel
def die_adjoint(
    mortality: Mortality,
    layout: Layout,
    step: int,
    escape: Floats,
    before: Floats,
    escape_adjoint: Floats,
    adjoint: Floats,
) -> None:
    """Sets `escape_adjoint`. `before` is the population that `die` was given."""
    season = layout.seasons[step]
    clear(escape_adjoint)
    for stock in range(len(layout.ages)):
        for area in range(layout.areas):
            prey = layout.parent[stock]
            escaping, escaping_adjoint = escape[area, prey], escape_adjoint[area, prey]
            for age in range(layout.youngest[step, stock], layout.ages[stock]):
                survival = spread(mortality.survival.value[season, stock, age])
                cohort, cohort_adjoint = before[stock, area, age], adjoint[stock, area, age]
                survival_adjoint = spread(0.0)
                for block in range(0, layout.widths[stock], LANES):
                    by_numbers = load(cohort_adjoint[NUMBERS], block)
                    by_biomass = load(cohort_adjoint[BIOMASS], block)
                    by_left = by_numbers * load(cohort[NUMBERS], block)
                    by_left += by_biomass * load(cohort[BIOMASS], block)
                    survival_adjoint += by_left * load(escaping, block)
                    so_far = load(escaping_adjoint, block)
                    store(escaping_adjoint, block, multiply_add(by_left, survival, so_far))
                    left = load(escaping, block) * survival
                    store(cohort_adjoint[NUMBERS], block, by_numbers * left)
                    store(cohort_adjoint[BIOMASS], block, by_biomass * left)
                mortality.survival.adjoint[season, stock, age] += sum_lanes(survival_adjoint)

"""Growth in length and weight, which also takes out the fish that mature on the way.

A fish that grows from length l to l' gains w(l') − w(l), where w is the growth function's weight
at length. So its *excess* weight over w stays the same, and numbers and excess biomass both move
by the same banded matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gadgetboot.core import formula
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.jumps import (
    Flows,
    Ripeness,
    jump_chances,
    maturing_chances,
    ripeness,
)
from gadgetboot.models.agelength.population import (
    BIOMASS,
    NUMBERS,
    Layout,
    clear,
    population_by_step,
    population_shape,
)
from gadgetboot.models.agelength.renewal import weight_at
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank
from gadgetboot.models.lanes import LANES, load, multiply_add, padded, spread, store, zero_below

EXCESS = MEAN_WEIGHT = 1  # beside NUMBERS, on the measure axes below
MATURING = 2
NEVER = -1


class Growth(NamedTuple):
    jumps: Integers  # (stock,): the largest jump + 1, or 0 if it does not grow
    growth_band: Integers  # (season, stock): its place in `bands`
    maturing_band: Integers  # (season, stock, age): its place in `bands`, or NEVER
    bands: Table  # (band, jump, margin + length that the fish leave)
    weight: Table  # (stock, length)
    margin: int  # zeros beside a row, for the jumps that reach beyond its end
    before: Floats  # (step, stock, area, age, NUMBERS and EXCESS, margin + length)
    after: Floats  # (step, stock, area, age, NUMBERS and MEAN_WEIGHT, length), maturing included
    maturing: Floats  # (step, stock, area, age, measure, length): taken out and held aside
    maturing_adjoint: Floats  # (stock, area, age, measure, length)
    arrival_adjoint: Floats  # (age, NUMBERS and EXCESS and MATURING, length + margin)


def pack_growth(model: Description, layout: Layout, recorder: Recorder) -> Growth:
    stocks, areas, ages, _, width = population_shape(layout)
    jumps = [1 + stock.growth.largest_jump if stock.growth else 0 for stock in model.stocks]
    margin = padded(max(*jumps, 1) - 1)
    growth_band = np.zeros((model.calendar.seasons, stocks), dtype=np.int64)
    maturing_band = np.full((model.calendar.seasons, stocks, ages), NEVER, dtype=np.int64)
    weight = blank(stocks, width)
    bands: list[Flows] = []
    for index, stock in enumerate(model.stocks):
        own = layout.parent == index
        if stock.growth:
            weight[own, : stock.lengths.size] = [
                weight_at(stock.growth.weight, length) for length in stock.lengths.midpoints
            ]
        band_of: dict[float | Ripeness, int] = {}
        for season, months in enumerate(model.calendar.months):
            if months not in band_of:
                band_of[months] = len(bands)
                bands.append(jump_chances(stock.growth, stock.lengths, months / 12))
            growth_band[season, own] = band_of[months]
            for position, age in enumerate(stock.ages):
                if ripe := ripeness(model, stock, season + 1, age):
                    if ripe not in band_of:
                        band_of[ripe] = len(bands)
                        bands.append(maturing_chances(model, stock, ripe, bands[band_of[months]]))
                    maturing_band[season, index, position] = band_of[ripe]
    return Growth(
        jumps=np.array(jumps, dtype=np.int64)[layout.parent],
        growth_band=growth_band,
        maturing_band=maturing_band,
        bands=recorder.table(np.stack([_band(f, max(*jumps, 1), margin, width) for f in bands])),
        weight=recorder.table(weight),
        margin=margin,
        before=aligned_zeros(model.calendar.steps, stocks, areas, ages, 2, margin + width),
        after=population_by_step(layout),
        maturing=population_by_step(layout),
        maturing_adjoint=aligned_zeros(*population_shape(layout)),
        arrival_adjoint=aligned_zeros(ages, 3, width + margin),
    )


def _band(flows: Flows, jumps: int, margin: int, width: int) -> NDArray[np.object_]:
    """The flows by (jump, margin + group left). Jumps that pass the plus group end in it."""
    band = blank(jumps, margin + width)
    for source, chances in enumerate(flows):
        room = len(flows) - 1 - source
        for jump, chance in enumerate(chances[:room]):
            band[jump, margin + source] = chance
        if room < len(chances):
            band[room, margin + source] = formula.total(chances[room:])
    return band


@kernel
def grow(growth: Growth, layout: Layout, step: int, fish: Floats) -> None:
    """Grow all fish, and move those that mature to `growth.maturing[step]`.

    N'(l) = Σ_x G(x, l − x) N(l − x)        excess'(l) = Σ_x G(x, l − x) excess(l − x)
    maturing(l) = Σ_x G(x, l − x) P(x, l − x) N(l − x), at the mean weight of all arrivals
    """
    season, margin = layout.seasons[step], growth.margin
    for stock in range(len(layout.ages)):
        if not growth.jumps[stock]:
            continue
        weight, width = growth.weight.value[stock], layout.widths[stock]
        chances = growth.bands.value[growth.growth_band[season, stock]]
        for area in range(layout.areas):
            for age in range(layout.ages[stock]):
                cohort, before = fish[stock, area, age], growth.before[step, stock, area, age]
                for block in range(0, width, LANES):
                    numbers = load(cohort[NUMBERS], block)
                    excess = load(cohort[BIOMASS], block) - numbers * load(weight, block)
                    store(before[NUMBERS], margin + block, numbers)
                    store(before[EXCESS], margin + block, excess)

            for age in range(layout.ages[stock]):
                cohort, before = fish[stock, area, age], growth.before[step, stock, area, age]
                after = growth.after[step, stock, area, age]
                held = growth.maturing[step, stock, area, age]
                band = growth.maturing_band[season, stock, age]
                maturing_chances = growth.bands.value[max(band, 0)]
                for block in range(0, width, LANES):
                    numbers = excess = maturing = spread(0.0)
                    for jump in range(growth.jumps[stock]):
                        source = margin + block - jump
                        chance, leaving = load(chances[jump], source), load(before[NUMBERS], source)
                        numbers = multiply_add(chance, leaving, numbers)
                        excess = multiply_add(chance, load(before[EXCESS], source), excess)
                        if band != NEVER:
                            chance = load(maturing_chances[jump], source)
                            maturing = multiply_add(chance, leaving, maturing)
                    biomass = excess + numbers * load(weight, block)
                    # A group with next to no fish or biomass is emptied.
                    numbers = zero_below(biomass, ZERO, zero_below(numbers, ZERO, numbers))
                    mean_weight = zero_below(numbers, ZERO, biomass / numbers)
                    store(after[NUMBERS], block, numbers)
                    store(after[MEAN_WEIGHT], block, mean_weight)
                    if band != NEVER:
                        staying = zero_below(numbers - maturing, 0.0, numbers - maturing)
                        maturing = zero_below(numbers, ZERO, maturing)
                        store(held[NUMBERS], block, maturing)
                        store(held[BIOMASS], block, maturing * mean_weight)
                        numbers = staying
                    store(cohort[NUMBERS], block, numbers)
                    store(cohort[BIOMASS], block, numbers * mean_weight)


@kernel
def grow_adjoint(growth: Growth, layout: Layout, step: int, adjoint: Floats) -> None:
    """Takes the adjoints of the fish that stayed and, in `growth`, of those that matured."""
    for stock in range(len(layout.ages)):
        for area in range(layout.areas if growth.jumps[stock] else 0):
            _arrival_adjoint(growth, layout, step, stock, area, adjoint[stock, area])
            _departure_adjoint(growth, layout, step, stock, area, adjoint[stock, area])


@kernel
def _arrival_adjoint(
    growth: Growth, layout: Layout, step: int, stock: int, area: int, adjoint: Floats
) -> None:
    """Set the adjoints of the three sums in `grow`: numbers, excess and maturing."""
    weight, weight_adjoint = growth.weight.value[stock], growth.weight.adjoint[stock]
    clear(growth.arrival_adjoint)
    for age in range(layout.ages[stock]):
        after, held = growth.after[step, stock, area, age], growth.maturing[step, stock, area, age]
        held_adjoint, arrival = (
            growth.maturing_adjoint[stock, area, age],
            growth.arrival_adjoint[age],
        )
        matures = growth.maturing_band[layout.seasons[step], stock, age] != NEVER
        for block in range(0, layout.widths[stock], LANES):
            numbers = load(after[NUMBERS], block)
            by_numbers = load(adjoint[age, NUMBERS], block)
            by_biomass = load(adjoint[age, BIOMASS], block)
            if matures:
                mean_weight = load(after[MEAN_WEIGHT], block)
                by_moved_numbers = load(held_adjoint[NUMBERS], block) - by_numbers
                by_moved_biomass = load(held_adjoint[BIOMASS], block) - by_biomass
                by_maturing = by_moved_numbers + by_moved_biomass * mean_weight
                store(arrival[MATURING], block, zero_below(numbers, ZERO, by_maturing))
                through_weight = by_moved_biomass * load(held[NUMBERS], block) / numbers
                by_biomass += through_weight
                by_numbers -= through_weight * mean_weight
            by_biomass = zero_below(numbers, ZERO, by_biomass)
            by_numbers = zero_below(numbers, ZERO, by_numbers + by_biomass * load(weight, block))
            store(arrival[NUMBERS], block, by_numbers)
            store(arrival[EXCESS], block, by_biomass)
            store(weight_adjoint, block, load(weight_adjoint, block) + by_biomass * numbers)


@kernel
def _departure_adjoint(
    growth: Growth, layout: Layout, step: int, stock: int, area: int, adjoint: Floats
) -> None:
    """Carry the adjoints of the three sums to the chances and to the fish before growth."""
    season, margin, ages = layout.seasons[step], growth.margin, layout.ages[stock]
    weight, weight_adjoint = growth.weight.value[stock], growth.weight.adjoint[stock]
    chances = growth.bands.value[growth.growth_band[season, stock]]
    chances_adjoint = growth.bands.adjoint[growth.growth_band[season, stock]]
    for age in range(ages):
        before, arrival = growth.before[step, stock, area, age], growth.arrival_adjoint[age]
        band = growth.maturing_band[season, stock, age]
        maturing_chances = growth.bands.value[max(band, 0)]
        maturing_chances_adjoint = growth.bands.adjoint[max(band, 0)]
        for block in range(0, layout.widths[stock], LANES):
            source = margin + block
            numbers, excess = load(before[NUMBERS], source), load(before[EXCESS], source)
            by_numbers = by_excess = by_maturing = spread(0.0)
            for jump in range(growth.jumps[stock]):
                target = block + jump
                chance = load(chances[jump], source)
                at_numbers, at_excess = (
                    load(arrival[NUMBERS], target),
                    load(arrival[EXCESS], target),
                )
                by_numbers = multiply_add(chance, at_numbers, by_numbers)
                by_excess = multiply_add(chance, at_excess, by_excess)
                so_far = multiply_add(numbers, at_numbers, load(chances_adjoint[jump], source))
                store(chances_adjoint[jump], source, multiply_add(excess, at_excess, so_far))
                if band != NEVER:
                    chance = load(maturing_chances[jump], source)
                    at_maturing = load(arrival[MATURING], target)
                    by_maturing = multiply_add(chance, at_maturing, by_maturing)
                    row = maturing_chances_adjoint[jump]
                    store(row, source, multiply_add(numbers, at_maturing, load(row, source)))
            by_numbers += by_maturing - by_excess * load(weight, block)
            store(adjoint[age, NUMBERS], block, by_numbers)
            store(adjoint[age, BIOMASS], block, by_excess)
            store(weight_adjoint, block, load(weight_adjoint, block) - by_excess * numbers)

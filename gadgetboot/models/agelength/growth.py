"""Growth in length and weight, which also takes out the fish that mature on the way.

A fish that grows from length l to l' gains w(l') − w(l), where w is the growth function's weight
at length. So its *excess* weight over w stays the same, and numbers and excess biomass both move
by the same banded matrix.
"""

import itertools
from typing import NamedTuple

import numpy as np

from gadgetboot.core import formula
from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.description import Description
from gadgetboot.core.formula import Formula
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.bands import Rows, multiply, multiply_adjoint, pack_band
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
    population_by_step,
    population_shape,
)
from gadgetboot.models.agelength.renewal import weight_at
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank, integers
from gadgetboot.models.lanes import LANES, flat, load, store, zero_below

EXCESS = MEAN_WEIGHT = 1  # beside NUMBERS, on the measure axes below


class Growth(NamedTuple):
    """A *run* is some ages of one stock that mature alike in one season."""

    largest_jump: Integers  # (stock,): 0 if it does not grow
    growth_band: Integers  # (season, stock): its place in `bands`
    matures: Flags  # (season, stock, age)
    first_run: Integers  # (season, stock + 1)
    runs: Integers  # (run, 3): its first age, their end, and its place in `bands`
    bands: Table  # (band, block, length left, lane): the chances of arriving at each length
    transposed: Table  # the same, for the adjoint
    weight: Table  # (stock, length)
    # These are (record, stock, area, age, measure, length):
    before: Floats  # NUMBERS and EXCESS
    after: Floats  # NUMBERS, maturing included, and MEAN_WEIGHT at the ages that mature
    maturing: Floats  # NUMBERS and BIOMASS, taken out and held aside
    maturing_adjoint: Floats  # (stock, area, age, measure, length)
    scratch: Floats  # (3, age, measure, length)


def pack_growth(model: Description, layout: Layout, recorder: Recorder) -> Growth:
    stocks, _, ages, _, width = population_shape(layout)
    seasons = model.calendar.seasons
    growth_band = np.zeros((seasons, stocks), dtype=np.int64)
    matures = np.zeros((seasons, stocks, ages), dtype=bool)
    first_run = np.zeros((seasons, stocks + 1), dtype=np.int64)
    runs: list[tuple[int, int, int]] = []
    flows: dict[tuple[str, float | Ripeness], Flows] = {}
    for (season, months), index in itertools.product(
        enumerate(model.calendar.months), range(stocks)
    ):
        stock = model.stocks[layout.parent[index]]
        if (stock.name, months) not in flows:
            flows[stock.name, months] = jump_chances(stock.growth, stock.lengths, months / 12)
        growth_band[season, index] = list(flows).index((stock.name, months))
        first_run[season, index], first = len(runs), 0
        for ripe, alike in itertools.groupby(
            ripeness(model, stock, season + 1, a) for a in stock.ages
        ):
            end = first + len(list(alike))
            if ripe and stock.growth:
                if (stock.name, ripe) not in flows:
                    flows[stock.name, ripe] = maturing_chances(
                        model, stock, ripe, flows[stock.name, months]
                    )
                runs.append((first, end, list(flows).index((stock.name, ripe))))
                matures[season, index, first:end] = True
            first = end
        first_run[season, index + 1] = len(runs)

    weight, largest_jump = blank(stocks, width), np.zeros(stocks, dtype=np.int64)
    for index, parent in enumerate(layout.parent):
        growth, lengths = model.stocks[parent].growth, model.stocks[parent].lengths
        if growth:
            weight[index, : lengths.size] = [weight_at(growth.weight, x) for x in lengths.midpoints]
            largest_jump[index] = growth.largest_jump
    bands, transposed, reach = [], [], int(largest_jump.max())
    for chances in flows.values():
        moves = _moves(chances)
        bands.append(pack_band(moves, len(chances[0]) - 1, width, reach))
        transposed.append(pack_band({key[::-1]: x for key, x in moves.items()}, 0, width, reach))
    return Growth(
        largest_jump=largest_jump,
        growth_band=growth_band,
        matures=matures,
        first_run=first_run,
        runs=integers(runs, 3),
        bands=recorder.table(np.stack(bands)),
        transposed=recorder.table(np.stack(transposed)),
        weight=recorder.table(weight),
        before=population_by_step(layout),
        after=population_by_step(layout),
        maturing=population_by_step(layout),
        maturing_adjoint=aligned_zeros(*population_shape(layout)),
        scratch=aligned_zeros(3, ages, 2, width),
    )


def _moves(flows: Flows) -> dict[tuple[int, int], Formula]:
    """The chances by length group left and arrived at. Jumps that pass the plus group end in it."""
    moves, plus_group = {}, len(flows) - 1
    for source, chances in enumerate(flows):
        room = plus_group - source
        moves.update({(source, source + jump): x for jump, x in enumerate(chances[:room])})
        if room < len(chances):
            moves[source, plus_group] = formula.total(chances[room:])
    return moves


@kernel
def _rows(cohorts: Floats, first_age: int, end_age: int, measures: int, width: int) -> Rows:
    """Of an array (age, measure, length): both measures of these ages, or their NUMBERS alone."""
    age_size = 2 * cohorts.shape[2]
    return Rows(first_age * age_size, end_age * age_size, age_size // measures, width)


@kernel
def grow(growth: Growth, layout: Layout, step: int, record: int, fish: Floats) -> None:
    """Grow all fish, and move those that mature to `growth.maturing[record]`.

    N'(l') = Σ_l G(l, l') N(l)        excess'(l') = Σ_l G(l, l') excess(l)
    maturing(l') = Σ_l G(l, l') P(l, l') N(l), at the mean weight of all arrivals
    """
    season = layout.seasons[step]
    for stock in range(len(layout.ages)):
        jump, weight = growth.largest_jump[stock], growth.weight.value[stock]
        youngest, ages, width = (
            layout.youngest[step, stock],
            layout.ages[stock],
            layout.widths[stock],
        )
        for area in range(layout.areas if jump and youngest < ages else 0):
            cohorts, before = fish[stock, area], growth.before[record, stock, area]
            after, held = growth.after[record, stock, area], growth.maturing[record, stock, area]
            for age in range(youngest, ages):
                for block in range(0, width, LANES):
                    numbers = load(cohorts[age, NUMBERS], block)
                    excess = load(cohorts[age, BIOMASS], block) - numbers * load(weight, block)
                    store(before[age, NUMBERS], block, numbers)
                    store(before[age, EXCESS], block, excess)

            band = growth.bands.value[growth.growth_band[season, stock]]
            multiply(
                band, jump, 0, _rows(cohorts, youngest, ages, 2, width), flat(before), flat(cohorts)
            )
            for run in range(growth.first_run[season, stock], growth.first_run[season, stock + 1]):
                rows = _rows(
                    cohorts, max(growth.runs[run, 0], youngest), growth.runs[run, 1], 1, width
                )
                multiply(
                    growth.bands.value[growth.runs[run, 2]], jump, 0, rows, flat(before), flat(held)
                )

            for age in range(youngest, ages):
                matures = growth.matures[season, stock, age]
                for block in range(0, width, LANES):
                    numbers = load(cohorts[age, NUMBERS], block)
                    biomass = load(cohorts[age, EXCESS], block) + numbers * load(weight, block)
                    # A group with next to no fish or biomass is emptied.
                    numbers = zero_below(biomass, ZERO, zero_below(numbers, ZERO, numbers))
                    biomass = zero_below(numbers, ZERO, biomass)
                    store(after[age, NUMBERS], block, numbers)
                    if matures:
                        mean_weight = zero_below(numbers, ZERO, biomass / numbers)
                        maturing = zero_below(numbers, ZERO, load(held[age, NUMBERS], block))
                        store(after[age, MEAN_WEIGHT], block, mean_weight)
                        store(held[age, NUMBERS], block, maturing)
                        store(held[age, BIOMASS], block, maturing * mean_weight)
                        numbers = zero_below(numbers - maturing, 0.0, numbers - maturing)
                        biomass = numbers * mean_weight
                    store(cohorts[age, NUMBERS], block, numbers)
                    store(cohorts[age, BIOMASS], block, biomass)


@kernel
def grow_adjoint(growth: Growth, layout: Layout, step: int, adjoint: Floats) -> None:
    """Takes the adjoints of the fish that stayed and, in `growth`, of those that matured."""
    season = layout.seasons[step]
    by_arrivals, by_maturing, through_maturing = (
        growth.scratch[0],
        growth.scratch[1],
        growth.scratch[2],
    )
    for stock in range(len(layout.ages)):
        jump = growth.largest_jump[stock]
        weight, by_weight = growth.weight.value[stock], growth.weight.adjoint[stock]
        youngest, ages, width = (
            layout.youngest[step, stock],
            layout.ages[stock],
            layout.widths[stock],
        )
        for area in range(layout.areas if jump and youngest < ages else 0):
            by_cohorts, by_held = adjoint[stock, area], growth.maturing_adjoint[stock, area]
            before, after = growth.before[step, stock, area], growth.after[step, stock, area]
            held = growth.maturing[step, stock, area]
            # First, the adjoints of the three sums in `grow`.
            for age in range(youngest, ages):
                matures = growth.matures[season, stock, age]
                for block in range(0, width, LANES):
                    numbers = load(after[age, NUMBERS], block)
                    by_numbers = load(by_cohorts[age, NUMBERS], block)
                    by_biomass = load(by_cohorts[age, BIOMASS], block)
                    if matures:
                        mean_weight = load(after[age, MEAN_WEIGHT], block)
                        by_moved_numbers = load(by_held[age, NUMBERS], block) - by_numbers
                        by_moved_biomass = load(by_held[age, BIOMASS], block) - by_biomass
                        by_moved = by_moved_numbers + by_moved_biomass * mean_weight
                        store(by_maturing[age, NUMBERS], block, zero_below(numbers, ZERO, by_moved))
                        through_weight = (
                            by_moved_biomass * load(held[age, NUMBERS], block) / numbers
                        )
                        by_biomass += through_weight
                        by_numbers -= through_weight * mean_weight
                    by_biomass = zero_below(numbers, ZERO, by_biomass)
                    by_numbers = zero_below(
                        numbers, ZERO, by_numbers + by_biomass * load(weight, block)
                    )
                    store(by_arrivals[age, NUMBERS], block, by_numbers)
                    store(by_arrivals[age, EXCESS], block, by_biomass)
                    store(by_weight, block, load(by_weight, block) + by_biomass * numbers)

            band, rows = growth.growth_band[season, stock], _rows(before, youngest, ages, 2, width)
            multiply_adjoint(
                growth.bands.adjoint[band], jump, rows, flat(before), flat(by_arrivals)
            )
            multiply(
                growth.transposed.value[band], 0, jump, rows, flat(by_arrivals), flat(by_cohorts)
            )
            for run in range(growth.first_run[season, stock], growth.first_run[season, stock + 1]):
                rows = _rows(
                    before, max(growth.runs[run, 0], youngest), growth.runs[run, 1], 1, width
                )
                band = growth.runs[run, 2]
                multiply_adjoint(
                    growth.bands.adjoint[band], jump, rows, flat(before), flat(by_maturing)
                )
                multiply(
                    growth.transposed.value[band],
                    0,
                    jump,
                    rows,
                    flat(by_maturing),
                    flat(through_maturing),
                )

            for age in range(youngest, ages):
                matures = growth.matures[season, stock, age]
                for block in range(0, width, LANES):
                    by_excess = load(by_cohorts[age, EXCESS], block)
                    by_numbers = load(by_cohorts[age, NUMBERS], block) - by_excess * load(
                        weight, block
                    )
                    if matures:
                        by_numbers += load(through_maturing[age, NUMBERS], block)
                    store(by_cohorts[age, NUMBERS], block, by_numbers)
                    numbers = load(before[age, NUMBERS], block)
                    store(by_weight, block, load(by_weight, block) - by_excess * numbers)

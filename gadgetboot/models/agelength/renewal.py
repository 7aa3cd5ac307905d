"""Fish that enter the model: the initial population and the recruits."""

from typing import NamedTuple

import numpy as np

from gadgetboot.core import formula
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Cohort, Description, LengthWeight
from gadgetboot.core.formula import Formula
from gadgetboot.core.grids import LengthGrid
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS, Layout, pool, pool_adjoint
from gadgetboot.models.agelength.tape import ZERO, Recorder, Table, blank, integers

INITIAL = -1  # the step at whose end the initial population arrives
SMALLEST_SD = 0.04  # cm: Gadget2 leaves a narrower cohort empty


class Renewal(NamedTuple):
    first: Integers  # (step + 2,): the first cohort of each step, starting with INITIAL
    places: Integers  # (cohort, 3): stock, area, age
    fish: Table  # (cohort, measure, length)


def weight_at(weight: LengthWeight, length: float) -> Formula:
    if weight.reference:
        return weight.factor * float(np.interp(length, *np.transpose(weight.reference)))
    return weight.factor * formula.power(length, weight.exponent)


def normal_density(length: float, mean: Formula, sd: Formula) -> Formula:
    """φ = exp(−½((length − mean)/sd)²)"""
    deviation = formula.quotient(length - mean, sd)
    return formula.exp(-0.5 * (deviation * deviation))


def numbers_at_length(cohort: Cohort, lengths: LengthGrid) -> dict[int, Formula]:
    """N_j = number × φ_j / Σφ, with φ at the mid-points of the groups in the cohort's range."""
    density = {
        group: normal_density(length, cohort.mean_length, cohort.length_sd)
        for group, length in enumerate(lengths.midpoints)
        if cohort.length_range[0] < length < cohort.length_range[1]
    }
    scale = formula.quotient(cohort.number, formula.total(density.values()))
    scale = formula.where(formula.less(cohort.length_sd, SMALLEST_SD), 0.0, scale)
    scale = formula.where(cohort.mean_length, scale, 0.0)
    return {group: scale * value for group, value in density.items()}


def pack_renewal(model: Description, layout: Layout, recorder: Recorder) -> Renewal:
    arrivals = [
        (INITIAL if cohort.step is None else cohort.step, index, cohort)
        for index, stock in enumerate(model.stocks)
        for cohort in stock.cohorts
    ]
    arrivals.sort(key=lambda arrival: arrival[0])
    fish = blank(len(arrivals), 2, layout.widths.max())
    places = []
    for row, (_, index, cohort) in enumerate(arrivals):
        stock = model.stocks[index]
        midpoints = stock.lengths.midpoints
        places.append((index, cohort.area, stock.ages.index(cohort.age)))
        for group, number in numbers_at_length(cohort, stock.lengths).items():
            fish[row, NUMBERS, group] = number
            fish[row, BIOMASS, group] = number * weight_at(cohort.weight, midpoints[group])
    steps = np.arange(INITIAL, model.calendar.steps + 1)
    first = np.searchsorted([arrival[0] for arrival in arrivals], steps).astype(np.int64)
    return Renewal(first, integers(places, 3), recorder.table(fish))


@kernel
def renew(renewal: Renewal, step: int, fish: Floats) -> None:
    """Add the cohorts that arrive at the end of this step."""
    fewest = 0.0 if step == INITIAL else ZERO
    for row in range(renewal.first[step + 1], renewal.first[step + 2]):
        stock, area, age = renewal.places[row]
        pool(1.0, renewal.fish.value[row], fewest, fish[stock, area, age])


@kernel
def renew_adjoint(renewal: Renewal, step: int, adjoint: Floats) -> None:
    fewest = 0.0 if step == INITIAL else ZERO
    for row in range(renewal.first[step + 1], renewal.first[step + 2]):
        stock, area, age = renewal.places[row]
        pool_adjoint(
            renewal.fish.value[row], fewest, adjoint[stock, area, age], renewal.fish.adjoint[row]
        )

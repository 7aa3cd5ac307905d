"""What the catch-at-age model is given, and the arrays that its kernels work in.

Numbers are in thousands and weights in kg, so biomass is in tonnes. Ages start at 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.problem import Parameter

# Positions in the vector of parameters. A selectivity takes three: full, left and right.
R0, STEEPNESS, MORTALITY, INITIAL_SCALE, INITIAL_HARVEST, PLUS_SCALE = range(6)
SELECTIVITY, LOG_CATCHABILITY, DEVIATES = 6, 12, 13
FLEET, SURVEY = 0, 1
UNFISHED, INITIAL = 0, 1
TERMS = ("index", "fleet_ages", "survey_ages", "deviates", "shortfall")
INDEX_TERM, AGE_TERMS, DEVIATES_TERM, SHORTFALL_TERM = 0, 1, 3, 4
OWN_WEIGHTS = ("index_sd", "fleet_sample_size", "survey_sample_size")


def parameter_names(years: range, ages: int) -> list[str]:
    return [
        *("R0", "h", "M", "Rinit", "uinit", "Rplus"),
        *("c_full", "c_left", "c_right", "s_full", "s_left", "s_right", "log_q"),
        *(f"init_dev_age{age}" for age in range(2, ages)),
        *(f"rec_dev_{year}" for year in years),
    ]


@dataclass(frozen=True)
class CatchAtAge:
    """The model. Its Observations hold `index` (year,), `fleet_ages` and `survey_ages` (year, age),
    and the constants OWN_WEIGHTS."""

    species: str
    years: range
    weights: Floats  # (year + 1, age)
    maturity: Floats  # (year + 1, age)
    landings: Floats  # (year,)
    parameters: tuple[Parameter, ...]  # in the order of `parameter_names`
    recruitment_sd: float
    initial_sd: float
    robust: bool  # the age likelihood: robust normal, or else multinomial


class Stock(NamedTuple):
    """One run of the population. `by_x` is the derivative of the objective by x."""

    weights: Floats  # (year + 1, age)
    maturity: Floats  # (year + 1, age)
    landings: Floats  # (year,)
    recruitment_sd: float
    initial_sd: float
    estimated: Integers  # positions in `values`
    values: Floats  # (parameter,)
    selectivity: Floats  # (FLEET and SURVEY, age)
    per_recruit: Floats  # (UNFISHED and INITIAL, age)
    numbers: Floats  # (year + 1, age), at the start of the year
    vulnerable: Floats  # (year + 1,), at mid-year
    spawners: Floats  # (year + 1,)
    harvest: Floats  # (year,)
    by_values: Floats
    by_selectivity: Floats
    by_per_recruit: Floats
    by_numbers: Floats


def pack_stock(model: CatchAtAge) -> Stock:
    shape, count = model.weights.shape, len(model.parameters)
    return Stock(
        weights=np.array(model.weights, float, order="C"),
        maturity=np.array(model.maturity, float, order="C"),
        landings=np.array(model.landings, float),
        recruitment_sd=float(model.recruitment_sd),
        initial_sd=float(model.initial_sd),
        estimated=np.flatnonzero([parameter.estimated for parameter in model.parameters]),
        values=np.array([parameter.value for parameter in model.parameters], float),
        selectivity=np.zeros((2, shape[1])),
        per_recruit=np.zeros((2, shape[1])),
        numbers=np.zeros(shape),
        vulnerable=np.zeros(shape[0]),
        spawners=np.zeros(shape[0]),
        harvest=np.zeros(shape[0] - 1),
        by_values=np.zeros(count),
        by_selectivity=np.zeros((2, shape[1])),
        by_per_recruit=np.zeros((2, shape[1])),
        by_numbers=np.zeros(shape),
    )

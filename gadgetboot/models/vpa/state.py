"""The arrays that the kernels work in. Ages and years are counted from 0."""

from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.models.vpa.description import (
    CATCH,
    F_RATIO,
    FLEET_SHARES,
    INDEX_BODY_WEIGHTS,
    INDICES,
    NATURAL_MORTALITY,
    STOCK_WEIGHTS,
    Vpa,
)

FIXED = -1  # in `Terminal.follows`


class Cohorts(NamedTuple):
    """Arrays are (year, age) unless marked."""

    catch: Floats  # with the floor in the cells whose numbers come from the catch alone
    natural: Floats
    half_survival: Floats  # exp(−M / 2)
    f_ratio: Floats  # (year,)
    pope: bool
    pooled_start: int  # the band of the pooled rule, which is empty under the ratio rule
    pooled_stop: int
    numbers: Floats  # (year + 1, age)
    fishing: Floats


class Terminal(NamedTuple):
    """The last year's F at each age is factor × the parameter that it follows."""

    follows: Integers
    factor: Floats


class Tuning(NamedTuple):
    """The indices, and how the stock last run fits them."""

    observed: Floats  # (index, year), on the scale of the residuals
    logarithmic: bool
    age_start: Integers  # (index,)
    age_stop: Integers
    timing: Floats  # NaN for the year's mean
    from_fleet: Flags
    fleet_shares: Floats  # (index, year, age)
    per_fish: Floats  # (index, year, age): 1, or tonnes
    selectivity_years: int  # the stabilising terms
    selectivity_sd: float
    recruitment_years: int
    recruitment_sd: float
    vulnerability: Floats  # (age,), of the index in hand
    abundance: Floats  # (index, year): X
    catchability: Floats  # (index,)
    squares: Floats  # (index,)


class Search(NamedTuple):
    """The parameters are logarithms of F."""

    point: Floats
    lower: Floats
    upper: Floats
    trial: Floats
    step: Floats
    gradient: Floats
    normal: Floats  # J′J
    damped: Floats
    residuals: Floats  # those of the indices, and then the stabilising terms
    trial_residuals: Floats
    jacobian: Floats  # (parameter, residual)


def needs_a_catch(model: Vpa) -> Flags:
    """(year, age): the cells whose numbers are C / c, which a catch of zero cannot give."""
    cells = np.zeros((len(model.years), len(model.ages)), bool)
    cells[-1] = cells[:, -2:] = True
    return cells


def pack_cohorts(model: Vpa, data: dict[str, Floats]) -> Cohorts:
    catch, natural = data[CATCH], np.array(data[NATURAL_MORTALITY], float, order="C")
    band = model.pooled_ages or model.ages[:0]
    return Cohorts(
        catch=np.ascontiguousarray(
            np.where((catch == 0) & needs_a_catch(model), model.catch_floor, catch), float
        ),
        natural=natural,
        half_survival=np.exp(-natural / 2),
        f_ratio=np.array(data[F_RATIO], float),
        pope=model.pope,
        pooled_start=band.start - model.ages.start,
        pooled_stop=band.stop - model.ages.start,
        numbers=np.zeros((len(catch) + 1, len(model.ages))),
        fishing=np.zeros(catch.shape),
    )


def pack_tuning(model: Vpa, data: dict[str, Floats]) -> Tuning:
    """A zero index on the log scale is left out. So is a series of nothing but zeros, which q = 0
    would fit perfectly."""
    indices, observed = model.indices, np.array(data[INDICES], float, order="C")
    observed[~(observed > 0).any(axis=1)] = np.nan
    if model.log_residuals:
        observed = np.log(np.where(observed > 0, observed, np.nan))
    own, biomass = data[INDEX_BODY_WEIGHTS], np.array([index.biomass for index in indices], bool)
    tonnes = np.where(np.isnan(own), data[STOCK_WEIGHTS], own) / KG_PER_TONNE
    return Tuning(
        observed=observed,
        logarithmic=model.log_residuals,
        age_start=np.array([index.ages.start - model.ages.start for index in indices], np.int64),
        age_stop=np.array([index.ages.stop - model.ages.start for index in indices], np.int64),
        timing=np.array([index.timing for index in indices], float),
        from_fleet=np.array([index.from_fleet for index in indices], bool),
        fleet_shares=np.array(data[FLEET_SHARES], float, order="C"),
        per_fish=np.ascontiguousarray(np.where(biomass[:, None, None], tonnes, 1.0)),
        selectivity_years=model.selectivity_change.years,
        selectivity_sd=float(model.selectivity_change.sd),
        recruitment_years=model.recruitment_change.years,
        recruitment_sd=float(model.recruitment_change.sd),
        vulnerability=np.zeros(len(model.ages)),
        abundance=np.zeros(observed.shape),
        catchability=np.zeros(len(indices)),
        squares=np.zeros(len(indices)),
    )


def new_search(tuning: Tuning, start: Floats, lower: Floats, upper: Floats) -> Search:
    """From values and bounds of F."""
    count = len(start)
    changes = tuning.selectivity_years * len(tuning.vulnerability) + tuning.recruitment_years
    residuals = tuning.observed.size + changes
    return Search(
        point=np.log(start),
        lower=np.log(lower),
        upper=np.log(upper),
        trial=np.zeros(count),
        step=np.zeros(count),
        gradient=np.zeros(count),
        normal=np.zeros((count, count)),
        damped=np.zeros((count, count)),
        residuals=np.zeros(residuals),
        trial_residuals=np.zeros(residuals),
        jacobian=np.zeros((count, residuals)),
    )

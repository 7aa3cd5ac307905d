"""Numbers and F in every year, from the catches and the last year's F.

Z = F + M, and the catch is C = N c with c = F / Z × (1 − exp(−Z)). Pope's approximation takes it
all at mid-year instead, so that c = exp(−M / 2) × (1 − exp(−F)).
"""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import inlined_kernel, kernel
from gadgetboot.models.vpa.state import FIXED, Cohorts, Terminal

_MOST_STEPS = 100
_NEWTON_DONE = 1e-8  # of F. Newton's method squares the error, so after this step none is left.
_HALLEY_DONE = 1e-5  # and Halley's cubes it


@kernel
def set_last_year(cohorts: Cohorts, terminal: Terminal, log_f: Floats) -> None:
    for age in range(len(terminal.factor) - 1):
        parameter = terminal.follows[age]
        followed = 1.0 if parameter == FIXED else math.exp(log_f[parameter])
        cohorts.fishing[-1, age] = terminal.factor[age] * followed


@kernel
def run_backward(cohorts: Cohorts, first_year: int) -> None:
    """Fill in numbers and F back to a year, given the last year's F below the plus group."""
    years, ages = cohorts.catch.shape
    last, plus = years - 1, ages - 1
    cohorts.fishing[last, plus] = cohorts.f_ratio[last] * cohorts.fishing[last, plus - 1]
    cohorts.numbers[years, :] = 0.0
    for age in range(ages):
        _numbers_from_catch(cohorts, last, age)
        total = cohorts.fishing[last, age] + cohorts.natural[last, age]
        cohorts.numbers[years, min(age + 1, plus)] += cohorts.numbers[last, age] * math.exp(-total)
    for year in range(last - 1, first_year - 1, -1):
        for age in range(plus - 1):
            _step_back(cohorts, year, age, cohorts.numbers[year + 1, age + 1])
        in_band = 0.0
        for age in range(cohorts.pooled_start, cohorts.pooled_stop):
            in_band += cohorts.catch[year, age]
        if in_band > 0:  # with no catch the band has F = 0, from which no numbers follow
            _pooled_rule(cohorts, year)
        else:
            _ratio_rule(cohorts, year)


@inlined_kernel
def _numbers_from_catch(cohorts: Cohorts, year: int, age: int) -> None:
    """N = C / c."""
    fishing = cohorts.fishing[year, age]
    if cohorts.pope:
        caught = -cohorts.half_survival[year, age] * math.expm1(-fishing)
    else:
        total = fishing + cohorts.natural[year, age]
        caught = -fishing / total * math.expm1(-total)
    cohorts.numbers[year, age] = cohorts.catch[year, age] / caught


@inlined_kernel
def _step_back(cohorts: Cohorts, year: int, age: int, survivors: float) -> None:
    """The F and N of a cohort that gave its catch and left these survivors.

    F solves F (exp(Z) − 1) / Z = C / survivors, by Halley's method from Pope's F. N is the
    survivors and the dead, of whom the catch is the share F / Z.
    """
    catch, natural = cohorts.catch[year, age], cohorts.natural[year, age]
    half = cohorts.half_survival[year, age]
    target = catch / survivors
    fishing = math.log1p(target * half)
    if cohorts.pope or catch == 0:
        numbers = (survivors / half + catch) / half
    else:
        grown = (1 + target * half) / (half * half)  # exp(Z)
        for _ in range(_MOST_STEPS):
            total = fishing + natural
            gain = grown - 1 if total > 0.01 else math.expm1(total)
            gap = fishing * gain - target * total
            slope = gain + fishing * grown - target
            step = 2 * gap * slope / (2 * slope * slope - gap * (2 + fishing) * grown)
            fishing -= step
            if not abs(step) > _HALLEY_DONE * fishing:
                break
            grown = math.exp(fishing + natural)
        numbers = survivors + catch * (1 + natural / fishing)
    cohorts.fishing[year, age], cohorts.numbers[year, age] = fishing, numbers


@kernel
def _pooled_rule(cohorts: Cohorts, year: int) -> None:
    """The two oldest groups take F = ln(Σ N[y, a] / Σ N[y + 1, a + 1]) − M over the band, where M
    is averaged with the weights N.

    That is below zero if M varies and the band has next to no catch. Its mean F then stands in.
    """
    before, after, natural, fishing = 0.0, 0.0, 0.0, 0.0
    for age in range(cohorts.pooled_start, cohorts.pooled_stop):
        numbers = cohorts.numbers[year, age]
        before += numbers
        after += cohorts.numbers[year + 1, age + 1]
        natural += numbers * cohorts.natural[year, age]
        fishing += numbers * cohorts.fishing[year, age]
    pooled = math.log(before / after) - natural / before
    plus = cohorts.catch.shape[1] - 1
    for age in (plus - 1, plus):
        cohorts.fishing[year, age] = pooled if pooled > 0 else fishing / before
        _numbers_from_catch(cohorts, year, age)


@kernel
def _ratio_rule(cohorts: Cohorts, year: int) -> None:
    """The plus group's F is r times that of the age before, and the survivors of the two add up to
    the next year's plus group."""
    plus = cohorts.catch.shape[1] - 1
    ratio, survivors = cohorts.f_ratio[year], cohorts.numbers[year + 1, plus]
    younger, older = cohorts.catch[year, plus - 1], cohorts.catch[year, plus]
    if ratio == 1 and (
        cohorts.pope or cohorts.natural[year, plus - 1] == cohorts.natural[year, plus]
    ):
        _step_back(cohorts, year, plus - 1, survivors * younger / (younger + older))
        _step_back(cohorts, year, plus, survivors * older / (younger + older))
        return
    fishing = math.log1p((younger + older / ratio) * cohorts.half_survival[year, plus] / survivors)
    low, high = 0.0, math.inf
    for _ in range(_MOST_STEPS):  # Newton's method on ln survivors, kept within a bracket
        first, first_slope = _survivors(cohorts, year, plus - 1, fishing)
        second, second_slope = _survivors(cohorts, year, plus, ratio * fishing)
        gap = math.log((first + second) / survivors)
        low, high = (fishing, high) if gap > 0 else (low, fishing)
        step = gap * (first + second) / (first * first_slope + second * second_slope * ratio)
        fishing -= step
        if abs(step) <= _NEWTON_DONE * fishing:
            break
        if not low < fishing < high:
            fishing = (low + high) / 2
    cohorts.fishing[year, plus - 1], cohorts.fishing[year, plus] = fishing, ratio * fishing
    _numbers_from_catch(cohorts, year, plus - 1)
    _numbers_from_catch(cohorts, year, plus)


@inlined_kernel
def _survivors(cohorts: Cohorts, year: int, age: int, fishing: float) -> tuple[float, float]:
    """C exp(−Z) / c, and the slope of its logarithm in F."""
    catch = cohorts.catch[year, age]
    if cohorts.pope:
        gain = math.expm1(fishing)
        return catch * cohorts.half_survival[year, age] / gain, -1 - 1 / gain
    total = fishing + cohorts.natural[year, age]
    gain = math.expm1(total)
    return catch * total / (fishing * gain), 1 / total - 1 / fishing - 1 - 1 / gain

"""The separable VPA of Pope and Shepherd (1982), in which F[y, a] = f[y] s[a].

For each pair of successive cells of a cohort,

    e[y, a] = ln(C[y + 1, a + 1] / C[y, a]) − (ln c[y + 1, a + 1] − ln c[y, a] − Z[y, a])

and the estimate is the (f, s) at which e sums to zero in every year and at every age.
"""

import math
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import entry_point, kernel
from gadgetboot.models.vpa.description import NOT_SEPARABLE, Separable
from gadgetboot.models.vpa.linear import solve

_SETTLED = 1e-11  # the largest sum
_MOST_STEPS, _SWEEPS, _LONGEST_STEP = 200, 10, 0.5


class _Window(NamedTuple):
    """The unknowns are ln f of each year and then ln s of each age, with a sum of e for each."""

    log_catch: Floats  # (year, age)
    natural: Floats
    logs: Floats
    free: Floats  # 1, or 0 for the three that the user fixes
    sums: Floats
    jacobian: Floats  # (sum, unknown)
    fishing: Floats  # (year, age)
    log_caught: Floats  # ln c


class SeparableFit(NamedTuple):
    selectivity: Floats  # (age,), without the plus group
    fishing: Floats  # (year of the window, age)
    numbers: Floats


def fit_separable(
    settings: Separable, first_age: int, catch: Floats, natural: Floats
) -> SeparableFit:
    """`catch`, which has no zeros, and `natural` are those of the window."""
    years, ages = catch.shape
    reference = settings.reference_age - first_age
    oldest = math.log(settings.oldest_selectivity)
    rising = np.maximum(np.arange(ages) - reference, 0) / (ages - 1 - reference) * oldest
    logs = np.concatenate([np.full(years, math.log(settings.last_f)), rising])
    free = np.ones(years + ages)
    free[[years - 1, years + reference, -1]] = 0
    window = _Window(
        np.log(np.ascontiguousarray(catch)),
        np.array(natural, float, order="C"),
        logs,
        free,
        np.zeros(len(logs)),
        np.zeros((len(logs), len(logs))),
        *np.zeros((2, years, ages)),
    )
    numbers = np.zeros((years, ages))
    if not _solve_window(window, numbers):
        raise ArithmeticError(NOT_SEPARABLE)
    return SeparableFit(np.exp(logs[years:]), window.fishing, numbers)


@entry_point
def _solve_window(window: _Window, numbers: Floats) -> bool:
    """Some sweeps of Pope and Shepherd's iteration, and then Newton's method.

    The sum at the reference age follows from the others, so each free unknown has its own sum.
    """
    years, ages = window.log_catch.shape
    logs, sums, jacobian = window.logs, window.sums, window.jacobian
    for number in range(_MOST_STEPS):
        _add_up(window)
        settled = True
        for unknown in range(len(logs)):
            sums[unknown] *= window.free[unknown]
            settled &= abs(sums[unknown]) < _SETTLED
            if not window.free[unknown]:
                jacobian[unknown, :] = 0.0
                jacobian[unknown, unknown] = 1.0
        if settled:
            _numbers_in(window, numbers)
            return True
        if number < _SWEEPS:
            for unknown in range(len(logs)):
                logs[unknown] -= sums[unknown] / (2 * (ages if unknown < years else years))
            continue
        solve(jacobian, sums)
        longest = _LONGEST_STEP
        for step in sums:
            longest = max(longest, abs(step))
        for unknown in range(len(logs)):
            logs[unknown] -= window.free[unknown] * sums[unknown] * _LONGEST_STEP / longest
    return False


@kernel
def _add_up(window: _Window) -> None:
    """The sums of e, and their slopes. That of ln c in ln F is M / Z + F / (exp(Z) − 1)."""
    years, ages = window.log_catch.shape
    window.sums[:] = 0.0
    window.jacobian[:] = 0.0
    for year in range(years):
        for age in range(ages):
            fishing = math.exp(window.logs[year] + window.logs[years + age])
            total = fishing + window.natural[year, age]
            dying = -math.expm1(-total)
            window.fishing[year, age] = fishing
            window.log_caught[year, age] = math.log(fishing / total * dying)
            log_numbers = window.log_catch[year, age] - window.log_caught[year, age]
            slope = 1 - fishing / total + fishing * (1 - dying) / dying
            if year < years - 1 and age < ages - 1:  # the cell starts a pair
                _add(window, year, age, total - log_numbers, year, age, slope + fishing)
            if year > 0 and age > 0:  # and ends one
                _add(window, year - 1, age - 1, log_numbers, year, age, -slope)


@kernel
def _add(
    window: _Window, year: int, age: int, part: float, its_year: int, its_age: int, slope: float
) -> None:
    """Add to e[year, age] a part that depends on the F of one cell."""
    years = len(window.log_catch)
    for row in (year, years + age):
        window.sums[row] += part
        window.jacobian[row, its_year] += slope
        window.jacobian[row, years + its_age] += slope


@kernel
def _numbers_in(window: _Window, numbers: Floats) -> None:
    """A cohort enters with the geometric mean, over its cells, of C / (c × survival to the cell)."""
    years, ages = numbers.shape
    for cohort in range(1 - years, ages):
        first_year, first_age = max(-cohort, 0), max(cohort, 0)
        cells = min(years - first_year, ages - first_age)
        entering, died = 0.0, 0.0
        for cell in range(cells):
            year, age = first_year + cell, first_age + cell
            numbers[year, age] = -died
            entering += (window.log_catch[year, age] - window.log_caught[year, age] + died) / cells
            died += window.fishing[year, age] + window.natural[year, age]
        for cell in range(cells):
            year, age = first_year + cell, first_age + cell
            numbers[year, age] = math.exp(entering + numbers[year, age])

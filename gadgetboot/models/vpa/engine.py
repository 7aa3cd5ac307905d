"""The kernels that Python calls."""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import entry_point
from gadgetboot.models.vpa.backward import run_backward, set_last_year
from gadgetboot.models.vpa.residuals import changes, compare, predict
from gadgetboot.models.vpa.search import Calibration, minimise, objective, residuals_at
from gadgetboot.models.vpa.state import Cohorts, Search, Terminal, Tuning

_GRID = 9  # values of F, from bound to bound, among which each index alone finds its start
_MOST_ROUNDS, _SETTLED = 20_000, 1e-12


@entry_point
def evaluate(
    cohorts: Cohorts, tuning: Tuning, terminal: Terminal, log_f: Floats, residuals: Floats
) -> int:
    """Run the stock, and predict every index in every year. `residuals` is left with those of the
    stabilising terms, whose number is returned."""
    set_last_year(cohorts, terminal, log_f)
    run_backward(cohorts, 0)
    for index in range(len(tuning.observed)):
        predict(cohorts, tuning, index, True)
        compare(tuning, index, 1.0, residuals, 0)
    return changes(cohorts, tuning, residuals, 0)


@entry_point
def calibrate(task: Calibration, search: Search, tolerance: float, budget: int) -> tuple[int, int]:
    """See `minimise`. The sums of squares are left as they are at the estimate."""
    ending, evaluations = minimise(task, search, tolerance, budget)
    residuals_at(task, search.point, search.residuals)
    return ending, evaluations + 1


@entry_point
def objective_at(log_f: Floats, task: Calibration, search: Search) -> float:
    """That which `calibrate` minimises."""
    observed, count = residuals_at(task, log_f, search.residuals)
    return objective(search.residuals, observed, count)[0]


@entry_point
def calibrate_each(
    task: Calibration, search: Search, tolerance: float, budget: int, found: Floats
) -> None:
    """Fit the one parameter to each index that has a weight, alone.

    `found` (index, 3) gets ln F, how the search ended and its evaluations. Each index's abundance,
    q and sum of squares are left as they are at its own estimate.
    """
    weights, squares = task.weights, task.tuning.squares
    lower, upper = search.lower[0], search.upper[0]
    found[:, 0], found[:, 1] = lower, math.inf  # at first the least sum of squares so far
    for place in range(_GRID):
        search.point[0] = lower * (1 - place / (_GRID - 1)) + upper * (place / (_GRID - 1))
        residuals_at(task, search.point, search.residuals)
        for index in range(len(weights)):
            if squares[index] < found[index, 1]:
                found[index, 0], found[index, 1] = search.point[0], squares[index]
    for index in range(len(weights)):
        found[index, 2], weights[index] = weights[index], 0.0
    for index in range(len(weights)):
        if found[index, 2] > 0:
            weights[index], search.point[0] = 1.0, found[index, 0]
            ending, evaluations = minimise(task, search, tolerance, budget)
            residuals_at(task, search.point, search.residuals)
            weights[index] = 0.0
            found[index, 0], found[index, 1] = search.point[0], ending
            found[index, 2] = evaluations + 1


@entry_point
def settle_on_the_mean(cohorts: Cohorts, years: int) -> bool:
    """Repeat the VPA until the last year's F at each age is its mean over the years before."""
    fishing, last = cohorts.fishing, len(cohorts.fishing) - 1
    for _ in range(_MOST_ROUNDS):
        run_backward(cohorts, 0)
        settled = True
        for age in range(fishing.shape[1] - 1):
            mean = 0.0
            for year in range(last - years, last):
                mean += fishing[year, age] / years
            settled &= abs(mean - fishing[last, age]) < _SETTLED * mean
            fishing[last, age] = mean
        if settled:
            return True
    return False

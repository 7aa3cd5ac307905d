"""The search for the last year's F: Levenberg and Marquardt's method, within bounds.

It minimises n ln RSS + Σ (stabilising residuals)², which is −2 log L but for a constant, and which
without stabilising terms has the minimum of RSS. It runs inside one kernel, as an assessment takes
a dozen searches and a step takes microseconds.
"""

import math
from typing import NamedTuple

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.vpa.backward import run_backward, set_last_year
from gadgetboot.models.vpa.linear import solve
from gadgetboot.models.vpa.residuals import changes, compare, predict
from gadgetboot.models.vpa.state import Cohorts, Search, Terminal, Tuning

CONVERGED, STALLED, OUT_OF_EVALUATIONS, NOT_FINITE = range(4)
_DIFFERENCE = 1e-7  # these three are in ln F
_LONGEST_STEP, _SHORTEST_STEP = 1.0, 1e-9
_LEAST_DAMPING, _FIRST_DAMPING, _STALLING_DAMPING = 1e-9, 0.1, 10.0
_LEAST_CURVATURE = 1e-6  # lets damping hold back a parameter that the data hardly see
_TINY = 1e-300


class Calibration(NamedTuple):
    cohorts: Cohorts
    tuning: Tuning
    terminal: Terminal
    weights: Floats  # (index,); 0 leaves one out
    stabilised: bool


@kernel
def residuals_at(task: Calibration, log_f: Floats, residuals: Floats) -> tuple[int, int]:
    """Run the stock. Returns how many residuals the indices have, and how many there are in all."""
    set_last_year(task.cohorts, task.terminal, log_f)
    run_backward(task.cohorts, _first_year_needed(task))
    count = 0
    for index in range(len(task.weights)):
        if task.weights[index] > 0:
            predict(task.cohorts, task.tuning, index, False)
            count = compare(task.tuning, index, task.weights[index], residuals, count)
    return count, changes(task.cohorts, task.tuning, residuals, count) if task.stabilised else count


@kernel
def _first_year_needed(task: Calibration) -> int:
    for year in range(0 if task.stabilised else len(task.cohorts.catch)):
        for index in range(len(task.weights)):
            if task.weights[index] > 0 and not math.isnan(task.tuning.observed[index, year]):
                return year
    return 0


@kernel
def objective(residuals: Floats, observed: int, count: int) -> tuple[float, float]:
    """Its value, and the variance RSS / n."""
    squares, penalty = _TINY, 0.0
    for row in range(observed):
        squares += residuals[row] ** 2
    for row in range(observed, count):
        penalty += residuals[row] ** 2
    return observed * math.log(squares) + penalty, squares / observed


@kernel
def minimise(task: Calibration, search: Search, tolerance: float, budget: int) -> tuple[int, int]:
    """Move `search.point` until a step promises to gain less than the tolerance. Returns how it
    ended, and the number of evaluations.

    If only heavy damping made the step so small, it has stalled: with several parameters that may
    be on a crease of the objective, and short of the minimum.
    """
    point, trial = search.point, search.trial
    observed, count = residuals_at(task, point, search.residuals)
    value, variance = objective(search.residuals, observed, count)
    if not math.isfinite(value):
        return NOT_FINITE, 1
    evaluations, damping = 1, _LEAST_DAMPING
    while evaluations < budget:
        _linearise(task, search, observed, count, variance)
        evaluations += len(point)
        while True:
            promised, longest = _propose(search, damping)
            if not math.isfinite(promised):
                return NOT_FINITE, evaluations
            if longest < _SHORTEST_STEP or 0 <= promised < tolerance:
                for parameter in range(len(point)):
                    point[parameter] = trial[parameter]
                stalled = damping > _STALLING_DAMPING and len(point) > 1
                return STALLED if stalled else CONVERGED, evaluations
            residuals_at(task, trial, search.trial_residuals)
            evaluations += 1
            new_value, new_variance = objective(search.trial_residuals, observed, count)
            # The damping that would have made the step's curvature the one that it met.
            success = (value - new_value) / promised if promised > 0 else 0.0
            if new_value < value:
                damping = max((1 + damping) * (2 - min(success, 1.5)) - 1, _LEAST_DAMPING)
                break
            damping = max(4 * damping, _FIRST_DAMPING)
        value, variance = new_value, new_variance
        for parameter in range(len(point)):
            point[parameter] = trial[parameter]
        for row in range(count):
            search.residuals[row] = search.trial_residuals[row]
    return OUT_OF_EVALUATIONS, evaluations


@kernel
def _linearise(
    task: Calibration, search: Search, observed: int, count: int, variance: float
) -> None:
    """J′r and J′J by forward differences, with the indices' residuals over their SD."""
    point, jacobian = search.point, search.jacobian
    for parameter in range(len(point)):
        kept = point[parameter]
        point[parameter] += _DIFFERENCE
        residuals_at(task, point, jacobian[parameter])
        point[parameter] = kept
        for row in range(count):
            jacobian[parameter, row] -= search.residuals[row]
            jacobian[parameter, row] /= _DIFFERENCE
        search.gradient[parameter] = _product(
            jacobian[parameter], search.residuals, observed, count, variance
        )
        for other in range(parameter + 1):
            product = _product(jacobian[parameter], jacobian[other], observed, count, variance)
            search.normal[parameter, other] = search.normal[other, parameter] = product


@kernel
def _product(one: Floats, other: Floats, observed: int, count: int, variance: float) -> float:
    total = 0.0
    for row in range(observed):
        total += one[row] * other[row]
    total /= variance
    for row in range(observed, count):
        total += one[row] * other[row]
    return total


@kernel
def _propose(search: Search, damping: float) -> tuple[float, float]:
    """Set `search.trial`. Returns the fall that the damped model promises, and the longest move.

    A parameter that the slope presses against its bound stays there.
    """
    point, step, gradient, size = search.point, search.step, search.gradient, len(search.point)
    for row in range(size):
        held = (
            point[row] <= search.lower[row]
            if gradient[row] > 0
            else point[row] >= search.upper[row]
        )
        step[row] = 0.0 if held else -gradient[row]
        for column in range(size):
            search.damped[row, column] = 0.0 if held else search.normal[row, column]
        search.damped[row, row] += damping * (search.normal[row, row] + _LEAST_CURVATURE)
    solve(search.damped, step)
    longest = _LONGEST_STEP
    for row in range(size):
        longest = max(longest, abs(step[row]))
    shortening, longest = _LONGEST_STEP / longest, 0.0
    for row in range(size):
        moved = point[row] + shortening * step[row]
        search.trial[row] = min(max(moved, search.lower[row]), search.upper[row])
        step[row] = search.trial[row] - point[row]
        longest = max(longest, abs(step[row]))
    promised = 0.0
    for row in range(size):
        promised -= step[row] * (2 * gradient[row] + damping * search.normal[row, row] * step[row])
        for column in range(size):
            promised -= step[row] * search.normal[row, column] * step[column]
    return promised, longest

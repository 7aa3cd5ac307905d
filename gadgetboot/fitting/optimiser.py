"""Dense BFGS within bounds, started from a differenced Hessian or from a borrowed one.

Each step minimises the quadratic model in the box of the bounds. The search has converged when
that step promises to lower the objective by less than `tolerance` times its size.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.fitting.quadratic import bounded_newton_step

Objective = Callable[[Floats], tuple[float, Floats]]

ROUGH = 1e-5  # the tolerance of fits that only find a place to start from
_LARGEST_STEP = 1.0  # in any coordinate
_SMALLEST_STEP = 1e-10
_DIFFERENCE = 1e-5
_CONDITION = 1e10  # the largest ratio of two curvatures, once the diagonal is scaled to 1
_SUFFICIENT_DECREASE, _SUFFICIENT_FLATTENING = 1e-4, 0.9  # Wolfe's conditions
_TRIALS = 12  # in one line search
_STALLS = 4  # line searches that may fail in a row
_STALLED = "stalled where the objective is not smooth"


class NotFiniteError(ArithmeticError):
    """The objective or its gradient is not finite at the starting point."""


@dataclass(frozen=True)
class Stop:
    """When to stop. The last two suit a search that wants the lowest value and not its place."""

    budget: int  # evaluations
    tolerance: float
    good_enough: float = -math.inf  # a value below which nothing more is to be learnt
    patience: float = math.inf  # evaluations that may together gain under 10 × the tolerance


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: float
    curvature: Floats
    evaluations: int
    message: str  # empty if it converged

    @property
    def converged(self) -> bool:
        return not self.message


class _Trial(NamedTuple):
    point: Floats
    value: float
    gradient: Floats


class _Search:
    def __init__(self, objective: Objective, lower: Floats, upper: Floats) -> None:
        self.objective, self.lower, self.upper = objective, lower, upper
        self.evaluations = 0

    def evaluate(self, point: Floats) -> _Trial:
        """A point where anything is not finite has an infinite value."""
        self.evaluations += 1
        point = np.clip(point, self.lower, self.upper)
        value, gradient = self.objective(point)
        if not (math.isfinite(value) and np.isfinite(gradient).all()):
            return _Trial(point, math.inf, np.zeros_like(point))
        return _Trial(point, value, gradient)

    def hessian(self, here: _Trial) -> Floats:
        """By forward differences of the gradient, made positive definite."""
        rows = np.zeros((len(here.point), len(here.point)))
        for index, direction in enumerate(np.eye(len(here.point))):
            above, below = (
                self.upper[index] - here.point[index],
                here.point[index] - self.lower[index],
            )
            step = min(_DIFFERENCE, above) if above >= below else -min(_DIFFERENCE, below)
            there = self.evaluate(here.point + step * direction)
            if math.isfinite(there.value):
                rows[index] = (there.gradient - here.gradient) / step
        return positive_definite((rows + rows.T) / 2)

    def newton_step(self, here: _Trial, curvature: Floats) -> tuple[Floats, Floats]:
        """The step, and the curvature, which is repaired if rounding has spoilt its updates."""
        down = np.maximum(self.lower - here.point, -_LARGEST_STEP)
        up = np.minimum(self.upper - here.point, _LARGEST_STEP)
        try:
            return bounded_newton_step(here.gradient, curvature, down, up), curvature
        except np.linalg.LinAlgError:
            curvature = positive_definite(curvature)
            return bounded_newton_step(here.gradient, curvature, down, up), curvature

    def along(self, here: _Trial, step: Floats) -> tuple[_Trial, _Trial]:
        """The lowest point found along a step, and the trial to learn the curvature from."""
        slope = float(here.gradient @ step)
        moving = step != 0
        walls = np.where(step > 0, self.upper, self.lower)
        longest = min(
            float(((walls - here.point)[moving] / step[moving]).min()),
            _LARGEST_STEP / float(np.abs(step).max()),
        )
        best, short, long, length = here, 0.0, math.inf, 1.0
        for _ in range(_TRIALS):
            there = self.evaluate(here.point + length * step)
            if there.value > min(here.value + _SUFFICIENT_DECREASE * length * slope, best.value):
                long = length
                rise = there.value - here.value - slope * length
                parabola = -slope * length**2 / (2 * rise)
                length = (short + long) / 2 if short else min(max(parabola, long / 10), long / 2)
                continue
            best, short = there, length
            if there.gradient @ step >= _SUFFICIENT_FLATTENING * slope or length >= longest * 0.999:
                break
            length = min(4 * length, longest) if math.isinf(long) else (short + long) / 2
        return best, there


def minimise(
    objective: Objective,
    start: Floats,
    lower: Floats,
    upper: Floats,
    stop: Stop,
    curvature: Floats | None = None,
) -> Optimum:
    """Without a borrowed `curvature`, convergence is confirmed with a freshly differenced one."""
    search = _Search(objective, lower, upper)
    here = search.evaluate(start)
    if math.isinf(here.value):
        raise NotFiniteError("the objective or its gradient is not finite at the starting values")
    if not len(start):
        return Optimum(start, here.value, np.zeros((0, 0)), search.evaluations, "")
    confirm = curvature is None
    curvature = search.hessian(here) if curvature is None else curvature
    value_when_fresh = here.value if confirm else math.inf
    smallest_size = 1e-6 * abs(here.value)  # a perfect fit has no size to measure against
    value_at_last_gain, last_gain = here.value, search.evaluations
    stalls, message = 0, ""
    while here.value > stop.good_enough:
        negligible = stop.tolerance * max(abs(here.value), smallest_size)
        step, curvature = search.newton_step(here, curvature)
        promised = -float(here.gradient @ step + step @ curvature @ step / 2)
        arrived = promised <= negligible or np.abs(step).max() < _SMALLEST_STEP
        no_gain_since_fresh = value_when_fresh - here.value <= 10 * negligible
        if arrived and (no_gain_since_fresh or not confirm):
            break
        if value_at_last_gain - here.value > 10 * negligible:
            value_at_last_gain, last_gain = here.value, search.evaluations
        elif search.evaluations - last_gain >= stop.patience:
            message = _STALLED if promised > 100 * negligible else ""
            break
        if search.evaluations >= stop.budget:
            message = f"used up its {stop.budget} evaluations"
            break
        if arrived or stalls >= _STALLS:
            if no_gain_since_fresh:
                message = _STALLED
                break
            curvature, value_when_fresh, stalls = search.hessian(here), here.value, 0
            last_gain = search.evaluations
            continue
        best, lesson = search.along(here, step)
        curvature = _update(curvature, lesson.point - here.point, lesson.gradient - here.gradient)
        stalls = stalls + 1 if best is here else 0
        here = best
    return Optimum(here.point, here.value, curvature, search.evaluations, message)


def _update(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS, with Powell's damping where the gradient changed too little to stay positive."""
    expected = curvature @ step
    expected_rise, rise = float(step @ expected), float(step @ change)
    if expected_rise <= 0:
        return curvature
    if rise < 0.1 * expected_rise:
        share = 0.9 * expected_rise / (expected_rise - rise)
        change = share * change + (1 - share) * expected
        rise = float(step @ change)
    return (
        curvature + np.outer(change, change) / rise - np.outer(expected, expected) / expected_rise
    )


def positive_definite(matrix: Floats) -> Floats:
    """A symmetric matrix with its negative curvatures turned over and its flattest ones raised."""
    largest = np.abs(matrix).max(axis=1)
    diagonal = np.maximum(np.abs(np.diag(matrix)), 1e-3 * largest)
    size = np.sqrt(np.maximum(diagonal, 1e-12 * largest.max() or 1.0))
    values, vectors = np.linalg.eigh(matrix / np.outer(size, size))
    values = np.maximum(np.abs(values), max(np.abs(values).max(), 1.0) / _CONDITION)
    repaired: Floats = (vectors * values) @ vectors.T * np.outer(size, size)
    return (repaired + repaired.T) / 2

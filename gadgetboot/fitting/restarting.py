"""Fits under settled weights: from a jittered start, or with one parameter held away from its estimate."""

import dataclasses
from typing import NamedTuple, cast

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Problem
from gadgetboot.fitting.fitter import Fit, Fitter
from gadgetboot.fitting.optimiser import ROUGH, Stop
from gadgetboot.fitting.scaling import Scaling

_STRIDE = 0.1  # of a held parameter, in the optimiser's coordinates
_MOST_STRIDES = 8


class Refit(NamedTuple):
    point: Floats
    evaluations: int
    message: str  # empty if it converged


class _Holding:
    """As much of a Problem as a Fitter needs, with one parameter held at a value."""

    def __init__(self, problem: Problem, index: int, value: float) -> None:
        self._problem, self._index, self._value = problem, index, value
        self.parameters = problem.parameters[:index] + problem.parameters[index + 1 :]

    def whole(self, point: Floats) -> Floats:
        return np.insert(point, self._index, self._value)

    def scores(self, point: Floats) -> Floats:
        return self._problem.scores(self.whole(point))

    def objective(self, point: Floats, weights: Floats) -> tuple[float, Floats]:
        value, gradient = self._problem.objective(self.whole(point), weights)
        return value, np.delete(gradient, self._index)


def fit_jittered(
    problem: Problem, weights: Floats, estimate: Floats, stop: Stop, noise: Floats
) -> Refit:
    """Start from the estimate plus noise in the optimiser's coordinates, reflected at the bounds."""
    fitter = Fitter(problem)
    scaling = fitter.scaling
    span = scaling.upper - scaling.lower
    beyond_lower = scaling.to_scaled(estimate) + noise - scaling.lower
    start = scaling.upper - np.abs(beyond_lower % (2 * span) - span)
    fit = fitter.fit(weights, _start(start, weights), stop, cold=True)
    return Refit(fitter.point(fit), fitter.evaluations, fit.message)


def fit_holding(
    problem: Problem, weights: Floats, estimate: Floats, stop: Stop, index: int, value: float
) -> Refit:
    """Minimise over all parameters but one, which is held at a value.

    It moves there from the estimate in strides, and the others follow. One leap could land far
    beyond a wall, such as that of a stock fished to nothing, and end in a worse minimum.
    """
    ends = Scaling(problem.parameters[index : index + 1] * 2)
    distance = np.ptp(ends.to_scaled(np.array([estimate[index], value])))
    strides = int(np.clip(np.ceil(distance / _STRIDE), 1, _MOST_STRIDES))
    rough = dataclasses.replace(stop, tolerance=max(stop.tolerance, ROUGH))
    fit, evaluations = None, 0
    for stride, held in enumerate(np.linspace(estimate[index], value, strides + 1)[1:], 1):
        holding = _Holding(problem, index, held)
        fitter, is_last = Fitter(cast(Problem, holding)), stride == strides
        start = fit or _start(fitter.scaling.to_scaled(np.delete(estimate, index)), weights)
        fit = fitter.fit(
            weights, fitter.made_safe(start), stop if is_last else rough, cold=is_last or not fit
        )
        evaluations += fitter.evaluations
    assert fit is not None
    return Refit(holding.whole(fitter.point(fit)), evaluations, fit.message)


def _start(scaled: Floats, weights: Floats) -> Fit:
    """A place to start a cold fit from."""
    return Fit(scaled, np.empty(0), weights, np.zeros_like(weights), 0, "")

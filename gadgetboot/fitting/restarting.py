"""Fits under settled weights: from a jittered start, or with one parameter held away from its estimate."""

import dataclasses

import numpy as np

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.problem import Problem
from gadgetboot.fitting.optimiser import Optimum, Stop, minimise
from gadgetboot.fitting.scaling import Scaling

_ROUGH = 1e-5  # the tolerance of fits that only find a place to start from
_STRIDE = 0.1  # of a held parameter, in the optimiser's coordinates
_MOST_STRIDES = 8


def fit_jittered(
    problem: Problem, weights: Floats, estimate: Floats, stop: Stop, noise: Floats
) -> Optimum:
    """Start from the estimate plus noise in the optimiser's coordinates, reflected at the bounds."""
    scaling = Scaling(problem.parameters)
    span = scaling.upper - scaling.lower
    beyond_lower = scaling.to_scaled(estimate) + noise - scaling.lower
    start = scaling.upper - np.abs(beyond_lower % (2 * span) - span)
    return _fit(problem, weights, scaling.to_point(start), np.ones(len(start), bool), stop)


def fit_holding(
    problem: Problem, weights: Floats, estimate: Floats, stop: Stop, index: int, value: float
) -> Optimum:
    """Minimise over all parameters but one, which is held at a value.

    It moves there from the estimate in strides, and the others follow. One leap could land beyond
    a wall, such as that of a stock fished to nothing, and end in a worse minimum.
    """
    scaling, free = Scaling(problem.parameters), np.arange(len(estimate)) != index
    distance = scaling.to_scaled(np.where(free, estimate, value)) - scaling.to_scaled(estimate)
    strides = int(np.clip(np.ceil(abs(distance[index]) / _STRIDE), 1, _MOST_STRIDES))
    rough = dataclasses.replace(stop, tolerance=max(stop.tolerance, _ROUGH))
    point, curvature, evaluations = estimate, None, 0
    for held in np.linspace(estimate[index], value, strides + 1)[1:-1]:
        found = _fit(problem, weights, np.where(free, point, held), free, rough, curvature)
        point, curvature = found.point, found.curvature
        evaluations += found.evaluations
    found = _fit(problem, weights, np.where(free, point, value), free, stop)
    return dataclasses.replace(found, evaluations=evaluations + found.evaluations)


def _fit(
    problem: Problem,
    weights: Floats,
    start: Floats,
    free: Flags,
    stop: Stop,
    curvature: Floats | None = None,
) -> Optimum:
    """The optimum's point holds all the parameters, in their own units."""
    scaling = Scaling([p for p, is_free in zip(problem.parameters, free, strict=True) if is_free])

    def point_at(scaled: Floats) -> Floats:
        point = start.copy()
        point[free] = scaling.to_point(scaled)
        return point

    def objective(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = problem.objective(point_at(scaled), weights)
        return value, gradient[free] * scaling.slope(scaled)

    with np.errstate(all="ignore"):  # the optimiser steps back from what is not finite
        scaled = scaling.to_scaled(start[free])
        found = minimise(objective, scaled, scaling.lower, scaling.upper, stop, curvature)
    return dataclasses.replace(found, point=point_at(found.point))

"""The delta method: the inverse Hessian of −log L, carried to other quantities by their gradients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.problem import Problem, SelfFitting
from gadgetboot.fitting.scaling import Scaling
from gadgetboot.uncertainty.intervals import tails

_DIFFERENCE = 1e-5  # in the optimiser's coordinates
_SINGULAR = 1e-8  # an eigenvalue of the Hessian, scaled to a unit diagonal, that is lost in noise
_INVOLVED = 0.1  # of the largest part that any parameter has in the directions without curvature


@dataclass(frozen=True)
class Curvature:
    """Of −log L at an estimate. Parameters that are `on_bound` or `flat` are held fixed."""

    gradient: Floats
    hessian: Floats
    on_bound: Flags
    flat: Flags  # −log L changes by under ½ over the parameter's whole range
    confounded: Flags  # they make up a direction in which −log L does not curve upward
    covariance: Floats | None  # 0 for held parameters; None if any are confounded

    @property
    def free(self) -> Flags:
        return ~(self.on_bound | self.flat)


def curvature_at(problem: Problem, point: Floats, weights: Floats) -> Curvature:
    lower, upper = bounds_of(problem)

    def gradient(at: Floats) -> Floats:
        return problem.objective(at, weights)[1] / 2

    if isinstance(problem, SelfFitting):
        hessian = problem.information(point, weights)
    else:
        hessian = _jacobian(gradient, problem, point, np.ones(len(point), bool))
    hessian = (hessian + hessian.T) / 2
    on_bound = (point <= lower) | (point >= upper)
    flat = ~on_bound & (np.abs(np.diag(hessian)) * (upper - lower) ** 2 < 1)
    free = np.flatnonzero(~(on_bound | flat))
    confounded, covariance = np.zeros_like(flat), np.zeros_like(hessian)
    size = np.sqrt(np.abs(np.diag(hessian)))[free]
    scaled = hessian[np.ix_(free, free)] / np.outer(size, size)
    if not np.isfinite(scaled).all():
        confounded[free] = ~np.isfinite(scaled).all(axis=0)
        return Curvature(gradient(point), hessian, on_bound, flat, confounded, None)
    values, vectors = np.linalg.eigh(scaled)
    if (values <= _SINGULAR).any():
        part = np.linalg.norm(vectors[:, values <= _SINGULAR], axis=1)
        confounded[free] = part >= _INVOLVED * part.max()
        return Curvature(gradient(point), hessian, on_bound, flat, confounded, None)
    covariance[np.ix_(free, free)] = (vectors / values) @ vectors.T / np.outer(size, size)
    return Curvature(gradient(point), hessian, on_bound, flat, confounded, covariance)


def standard_errors(
    quantities: Callable[[Floats], Floats], problem: Problem, point: Floats, curvature: Curvature
) -> Floats:
    """√(G′ Cov G) for each quantity with the gradient G. NaN where there is no covariance, and for
    a quantity that no free parameter moves."""
    if curvature.covariance is None:
        return np.full(len(quantities(point)), np.nan)
    gradients = _jacobian(quantities, problem, point, curvature.free)
    variances = ((gradients @ curvature.covariance) * gradients).sum(axis=1)
    errors: Floats = np.sqrt(np.where(variances > 0, variances, np.nan))
    return errors


def limits(estimates: Floats, errors: Floats, logarithmic: Flags, level: float) -> Floats:
    """(quantity, lower and upper): g ± z SE, or exp(ln g ± z SE / g) on the log scale."""
    reach = errors[:, None] * ndtri(tails(level))
    logged = (logarithmic & (estimates > 0))[:, None]
    centre = estimates[:, None]
    with np.errstate(all="ignore"):
        ends: Floats = np.where(logged, centre * np.exp(reach / centre), centre + reach)
    return ends


def bounds_of(problem: Problem) -> tuple[Floats, Floats]:
    parameters = problem.parameters
    return np.array([p.lower for p in parameters]), np.array([p.upper for p in parameters])


def _jacobian(
    function: Callable[[Floats], Floats], problem: Problem, point: Floats, wanted: Flags
) -> Floats:
    """(output, parameter), by central differences that stay within the bounds."""
    scaling, (lower, upper) = Scaling(problem.parameters), bounds_of(problem)
    steps = _DIFFERENCE * scaling.slope(scaling.to_scaled(point))
    jacobian = np.zeros((len(function(point)), len(point)))
    for index in np.flatnonzero(wanted):
        above, below = point.copy(), point.copy()
        above[index] = min(point[index] + steps[index], upper[index])
        below[index] = max(point[index] - steps[index], lower[index])
        jacobian[:, index] = (function(above) - function(below)) / (above[index] - below[index])
    return jacobian

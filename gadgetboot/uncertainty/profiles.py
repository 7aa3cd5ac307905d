"""Which parameter to profile, and over which values."""

from collections.abc import Callable, Sequence

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Parameter
from gadgetboot.fitting.scaling import Scaling

_STANDARD_ERRORS = 4.0
_FURTHEST = 0.7  # in the optimiser's coordinates: a factor of 2 for a positive parameter
_FACTOR_IF_FIXED = 1.5
_DIFFERENCE = 1e-5


def most_telling(
    quantity: Callable[[Floats], float],
    parameters: Sequence[Parameter],
    point: Floats,
    covariance: Floats | None,
) -> int:
    """The parameter whose estimate is most correlated with a quantity's, by the delta method.

    Without a covariance, the one that moves the quantity most.
    """
    scaling = Scaling(parameters)
    scaled = scaling.to_scaled(point)
    steps = np.where(scaled + _DIFFERENCE > scaling.upper, -_DIFFERENCE, _DIFFERENCE)
    moved = [quantity(scaling.to_point(scaled + step)) for step in np.diag(steps)]
    gradient = (np.array(moved) - quantity(scaling.to_point(scaled))) / steps
    if covariance is not None:
        errors = np.sqrt(np.diag(covariance))
        shared = covariance @ (gradient / scaling.slope(scaled))
        gradient = shared / np.where(errors > 0, errors, np.inf)
    return int(np.abs(np.nan_to_num(gradient)).argmax())


def limits_of_estimated(parameter: Parameter, estimate: float, error: float) -> tuple[float, float]:
    """Four standard errors to each side, within the bounds. An `error` of 0 is not known."""
    scaling = Scaling([parameter])
    centre = scaling.to_scaled(np.array([estimate]))
    reach = min(_STANDARD_ERRORS * error / scaling.slope(centre)[0] or _FURTHEST, _FURTHEST)
    return float(scaling.to_point(centre - reach)[0]), float(scaling.to_point(centre + reach)[0])


def limits_of_fixed(parameter: Parameter) -> tuple[float, float]:
    """A factor to each side, within the bounds if it has any."""
    ends = np.sort(parameter.value * np.array([1 / _FACTOR_IF_FIXED, _FACTOR_IF_FIXED]))
    if parameter.lower < parameter.upper:
        ends = ends.clip(parameter.lower, parameter.upper)
    return float(ends[0]), float(ends[1])

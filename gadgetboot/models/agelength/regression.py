"""The score of an index: the residual sum of squares of a line through observed and modelled."""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.tape import ZERO

INTERCEPT, SLOPE = 0, 1
LOG_OF_ZERO = -20.0  # Gadget2's


@kernel
def score_index(
    modelled: Floats,
    observed: Floats,
    logarithmic: bool,
    fixed: Floats,
    weight: float,
    adjoint: Floats,
    line: Floats,
) -> float:
    """Σ (y − intercept − slope × x)² for one series: y observed, x modelled, or their logarithms.

    `fixed` holds the intercept and the slope, NaN where they are estimated, and `line` receives
    those used. With only the intercept fixed the line goes through the means, as in Gadget2.
    Sets `adjoint` to the derivative of weight × score by the modelled values.
    """
    end = _end_of_series(modelled, observed) if logarithmic else len(modelled)
    points, mean_x, mean_y = 0, 0.0, 0.0
    for i in range(len(modelled)):
        adjoint[i] = 0.0
        used, x, y = _point(modelled[i], observed[i], logarithmic, i >= end)
        if used:
            points, mean_x, mean_y = points + 1, mean_x + x, mean_y + y
    if points < 2:
        line[INTERCEPT] = line[SLOPE] = math.nan
        return 0.0
    mean_x, mean_y = mean_x / points, mean_y / points

    variance = covariance = 0.0
    for i in range(len(modelled)):
        used, x, y = _point(modelled[i], observed[i], logarithmic, i >= end)
        if used:
            variance += (x - mean_x) ** 2
            covariance += (x - mean_x) * (y - mean_y)
    intercept, slope = fixed[INTERCEPT], fixed[SLOPE]
    slope_by_x = 0.0  # a least-squares estimate adds nothing to the derivative; this one does
    if math.isnan(slope) and math.isnan(intercept):
        slope = 0.0 if variance < ZERO else covariance / variance
    elif math.isnan(slope):
        slope = 0.0 if abs(mean_x) < ZERO else (mean_y - intercept) / mean_x
        slope_by_x = 0.0 if abs(mean_x) < ZERO else -slope / (points * mean_x)
    if math.isnan(intercept):
        intercept = mean_y - slope * mean_x
    line[INTERCEPT], line[SLOPE] = intercept, slope

    score = by_slope = 0.0
    for i in range(len(modelled)):
        used, x, y = _point(modelled[i], observed[i], logarithmic, i >= end)
        if used:
            residual = y - intercept - slope * x
            score += residual * residual
            by_slope -= 2 * residual * x
            adjoint[i] = -2 * residual * slope
    for i in range(len(modelled)):
        if not math.isnan(observed[i]):
            adjoint[i] = weight * (adjoint[i] + by_slope * slope_by_x)
            if logarithmic:
                adjoint[i] = 0.0 if modelled[i] < ZERO or i >= end else adjoint[i] / modelled[i]
    return score


@kernel
def _end_of_series(modelled: Floats, observed: Floats) -> int:
    """Gadget2 drops a point that is 0 on both sides, and then stops reading one point earlier."""
    end, i = len(modelled), 0
    while i < end:
        if modelled[i] < ZERO and observed[i] < ZERO:
            end -= 1
        i += 1
    return i


@kernel
def _point(
    modelled: float, observed: float, logarithmic: bool, unread: bool
) -> tuple[bool, float, float]:
    """Whether the point is used, and its x and y. Gadget2 scores an unread point as (0, 0)."""
    if math.isnan(observed) or not logarithmic:
        return not math.isnan(observed), modelled, observed
    if unread:
        return True, 0.0, 0.0
    x = LOG_OF_ZERO if modelled < ZERO else math.log(modelled)
    y = LOG_OF_ZERO if observed < ZERO else math.log(observed)
    return not (modelled < ZERO and observed < ZERO), x, y

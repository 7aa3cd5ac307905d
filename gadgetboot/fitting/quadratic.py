"""The minimum of a convex quadratic in a box.

scipy's `lsq_linear` solves the same problem, but takes as long as a gradient of the model.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from gadgetboot.core.arrays import Floats


def bounded_newton_step(
    gradient: Floats, curvature: Floats, lower: Floats, upper: Floats
) -> Floats:
    """The d in [lower, upper] that minimises g·d + ½ d·H·d, by active sets. The box holds 0."""
    step = np.zeros_like(gradient)
    held = ((lower == 0) & (gradient > 0)) | ((upper == 0) & (gradient < 0))
    slope = gradient
    for _ in range(4 * len(step) + 1):
        free = np.flatnonzero(~held)
        if free.size:
            _, move, failed = dposv(curvature[free][:, free], -slope[free])
            if failed:
                raise np.linalg.LinAlgError("the curvature is not positive definite")
            wall = np.where(move > 0, upper[free], lower[free])
            room = np.divide(
                wall - step[free], move, out=np.full(free.size, np.inf), where=move != 0
            )
            nearest = room.argmin()
            step[free] += min(room[nearest], 1.0) * move
            slope = gradient + curvature @ step
            if room[nearest] < 1:
                step[free[nearest]] = wall[nearest]
                held[free[nearest]] = True
                continue
        pull_inward = np.where(held, np.where(step <= lower, -slope, slope), 0.0)
        if pull_inward.max() <= 0:
            break
        held[pull_inward.argmax()] = False
    return np.clip(step, lower, upper)

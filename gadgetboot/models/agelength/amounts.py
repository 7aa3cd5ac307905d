"""The scores that compare each cell's own amount with the model's.

They skip cells whose observation is NaN, and set `adjoint` to the derivative of weight × score.
"""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.tape import ZERO

IMPOSSIBLE = 1e10  # Gadget2's cost of a recapture where the model has no tagged fish


@kernel
def score_pearson(
    modelled: Floats, observed: Floats, epsilon: float, weight: float, adjoint: Floats
) -> float:
    """Σ (modelled − observed)² / (modelled + ε)"""
    score = 0.0
    for cell in range(len(modelled)):
        adjoint[cell] = 0.0
        if not math.isnan(observed[cell]):
            residual = modelled[cell] - observed[cell]
            relative = residual / (modelled[cell] + epsilon)
            score += residual * relative
            adjoint[cell] = weight * relative * (2 - relative)
    return score


@kernel
def score_poisson(modelled: Floats, observed: Floats, weight: float, adjoint: Floats) -> float:
    """−log L = Σ modelled − observed × ln(modelled) + ln(observed!)"""
    score = 0.0
    for cell in range(len(modelled)):
        count, expected = observed[cell], modelled[cell]
        adjoint[cell] = 0.0
        if count < ZERO:
            score += expected
            adjoint[cell] = weight
        elif not math.isnan(count) and expected < ZERO:
            score += IMPOSSIBLE
        elif not math.isnan(count):
            score += expected - count * math.log(expected) + math.lgamma(count + 1)
            adjoint[cell] = weight * (1 - count / expected)
    return score


@kernel
def score_logarithms(
    modelled: Floats, observed: Floats, epsilon: float, weight: float, adjoint: Floats
) -> float:
    """Σ (ln(modelled + ε) − ln(observed + ε))²"""
    score = 0.0
    for cell in range(len(modelled)):
        adjoint[cell] = 0.0
        if not math.isnan(observed[cell]):
            residual = math.log(modelled[cell] + epsilon) - math.log(observed[cell] + epsilon)
            score += residual * residual
            adjoint[cell] = 2 * weight * residual / (modelled[cell] + epsilon)
    return score

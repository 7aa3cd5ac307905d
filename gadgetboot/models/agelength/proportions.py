"""The score of a composition: squared differences between proportions."""

import math

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import Composition
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.tape import ZERO


def set_size(component: Composition) -> int:
    """The number of cells whose proportions sum to 1."""
    _, _, stocks, ages, lengths = component.cells.shape
    return {"table": ages * lengths, "ages": ages, "stocks": stocks}[component.over]


def observed_proportions(counts: Floats, size: int) -> Floats:
    """Each run of `size` cells over its total. A zero total gives zeros, and NaN stays NaN."""
    sets = counts.reshape(-1, size)
    totals = sets.sum(axis=1, keepdims=True)
    return np.divide(sets, totals, out=np.zeros_like(sets), where=~(totals < ZERO)).ravel()


@kernel
def score_proportions(
    modelled: Floats, observed: Floats, size: int, weight: float, adjoint: Floats
) -> float:
    """Σ (modelled / Σ modelled − observed)² over runs of `size` cells, skipping unobserved runs.

    Sets `adjoint` to the derivative of weight × score by the modelled numbers.
    """
    score = 0.0
    for start in range(0, len(modelled), size):
        numbers, target, by_numbers = modelled[start:], observed[start:], adjoint[start:]
        if math.isnan(target[0]):
            for cell in range(size):
                by_numbers[cell] = 0.0
            continue
        total = 0.0
        for cell in range(size):
            total += numbers[cell]
        scale = 0.0 if total < ZERO else 1.0 / total
        through_total = 0.0
        for cell in range(size):
            proportion = numbers[cell] * scale
            residual = proportion - target[cell]
            score += residual * residual
            through_total += residual * proportion
        for cell in range(size):
            residual = numbers[cell] * scale - target[cell]
            by_numbers[cell] = 2 * weight * scale * (residual - through_total)
    return score

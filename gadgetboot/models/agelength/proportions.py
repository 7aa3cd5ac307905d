"""The scores that compare proportions within a set of cells.

Like every score, they skip cells whose observation is NaN, and set `adjoint` to the derivative of
weight × score by the modelled values.
"""

import math

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.tape import ZERO


def observed_proportions(counts: Floats, set_size: int) -> Floats:
    """Each set over its total. A zero total gives zeros, and NaN stays NaN."""
    sets = counts.reshape(-1, set_size)
    totals = np.nansum(sets, axis=1, keepdims=True)
    proportions: Floats = np.divide(sets, totals, out=sets * 0.0, where=totals >= ZERO)
    return proportions.ravel()


@kernel
def score_proportions(
    modelled: Floats, observed: Floats, fewest: float, weight: float, adjoint: Floats
) -> float:
    """Σ (modelled / Σ modelled − observed)², where `observed` holds proportions."""
    total = _total_where_observed(modelled, observed)
    scale = 0.0 if total < fewest else 1.0 / total
    score = through_total = 0.0
    for cell in range(len(modelled)):
        if not math.isnan(observed[cell]):
            proportion = modelled[cell] * scale
            residual = proportion - observed[cell]
            score += residual * residual
            through_total += residual * proportion
    for cell in range(len(modelled)):
        residual = modelled[cell] * scale - observed[cell]
        by_cell = 2 * weight * scale * (residual - through_total)
        adjoint[cell] = 0.0 if math.isnan(observed[cell]) else by_cell
    return score


@kernel
def score_multinomial(
    modelled: Floats,
    observed: Floats,
    fewest: float,
    epsilon: float,
    weight: float,
    adjoint: Floats,
) -> float:
    """−2 log L = 2 [Σ ln(o!) − ln((Σo)!) − Σ o ln max(modelled / Σ modelled, 1 / (cells × ε))]

    It is 0 where the model has under `fewest` fish in all.
    """
    total = _total_where_observed(modelled, observed)
    for cell in range(len(modelled)):
        adjoint[cell] = 0.0
    if total < fewest:
        return 0.0
    floor = 1.0 / (len(modelled) * epsilon)
    score = fish = fish_above_floor = 0.0
    for cell in range(len(modelled)):
        count, proportion = observed[cell], modelled[cell] / total
        if count > 0.0:
            fish += count
            score += math.lgamma(count + 1) - count * math.log(max(proportion, floor))
            if proportion > floor:
                fish_above_floor += count
                adjoint[cell] = -2 * weight * count / modelled[cell]
    for cell in range(len(modelled)):
        if not math.isnan(observed[cell]):
            adjoint[cell] += 2 * weight * fish_above_floor / total
    return 2 * (score - math.lgamma(fish + 1))


@kernel
def _total_where_observed(modelled: Floats, observed: Floats) -> float:
    total = 0.0
    for cell in range(len(modelled)):
        total += 0.0 if math.isnan(observed[cell]) else modelled[cell]
    return total

"""The scores that compare proportions within a set of cells.

Like every score, they skip cells whose observation is NaN, and set `adjoint` to the derivative of
weight × score by the modelled values.
"""

import math

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import inlined_kernel, kernel
from gadgetboot.models.agelength.tape import ZERO
from gadgetboot.models.lanes import LANES, if_number, load, spread, store, sum_lanes


def observed_proportions(counts: Floats, set_size: int) -> Floats:
    """Each set over its total. A zero total gives zeros, and NaN stays NaN."""
    sets = counts.reshape(-1, set_size)
    totals = np.nansum(sets, axis=1, keepdims=True)
    proportions: Floats = np.divide(sets, totals, out=sets * 0.0, where=totals >= ZERO)
    return proportions.ravel()


@inlined_kernel
def score_proportions(
    modelled: Floats, observed: Floats, fewest: float, weight: float, adjoint: Floats
) -> float:
    """Σ (modelled / Σ modelled − observed)², where `observed` holds proportions. Both are padded."""
    totals = squares = products = spread(0.0)
    for block in range(0, len(modelled), LANES):
        totals += if_number(load(observed, block), load(modelled, block))
    total = sum_lanes(totals)
    scale = spread(0.0 if total < fewest else 1.0 / total)
    for block in range(0, len(modelled), LANES):
        proportion, target = load(modelled, block) * scale, load(observed, block)
        residual = if_number(target, proportion - target)
        squares += residual * residual
        products += residual * proportion
    through_total = spread(sum_lanes(products))
    for block in range(0, len(modelled), LANES):
        proportion, target = load(modelled, block) * scale, load(observed, block)
        by_cell = spread(2 * weight) * scale * (proportion - target - through_total)
        store(adjoint, block, if_number(target, by_cell))
    return sum_lanes(squares)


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
    total = 0.0
    for cell in range(len(modelled)):
        total += 0.0 if math.isnan(observed[cell]) else modelled[cell]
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

"""How the weighting schemes treat each component."""

import functools
import math
from collections.abc import Callable

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import Component, Composition, Index, MeanSize, StomachContent
from gadgetboot.core.description import Description
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Term
from gadgetboot.models.agelength.mean_size import usable_samples


def term(component: Component, observations: Observations) -> Term:
    """Sums of squares are reweighted. True likelihoods and penalties keep their weights.

    So does the catch in weight, which a model often matches exactly.
    """
    name, left_out = component.name, observations.left_out.get(component.name, 0)
    match component:
        case Index(group=group, logarithmic=logarithmic):
            points = int((observations.data[name] > 0).sum())
            return Term(name, component.weight, group, points, logarithmic, left_out)
        case Composition(function="sumofsquares" | "pearson") | StomachContent():
            counted = observations.data[name] > 0
        case MeanSize():
            counted = usable_samples(component, observations.data[name])
        case _:
            return Term(name, component.weight)
    return Term(name, component.weight, name, int(counted.sum()), left_out=left_out)


def effective(
    model: Description,
    observations: Observations,
    scores: Floats,
    predictions: Callable[[], dict[str, Floats]],
) -> tuple[Floats, Floats]:
    """See `Correlated`. The spread between subdivisions tells, if there is any, or else the residuals.

    A replicate's score holds the errors of its draw on top of the data's own, so those are taken out.
    What is left counts as at least the sampling error, part of which a fit always absorbs.
    """
    known, predicted = observations.sampling_errors, functools.cache(predictions)
    values, scores = np.full(len(model.components), math.inf), scores.copy()
    for index, component in enumerate(model.components):
        if (name := component.name) in known:
            values[index] = known[name].effective_df
            scores[index] = max(scores[index] - known[name].of_draw, known[name].expected)
        elif isinstance(component, Composition) and component.function == "sumofsquares":
            values[index] = from_residuals(component, observations.data[name], predicted()[name])
    return values, scores


def from_residuals(component: Composition, observed: Floats, modelled: Floats) -> float:
    """As Francis (2011): the size N of the multinomial samples whose mean age would
    miss the model's by as much as the data's does. Without ages it is the mean length, or stage.

    Such samples have the covariance Σ = (diag p − p pᵀ) / N, which calls for the weight
    trace Σ / trace Σ². The result is that weight times the score.
    """
    axes, cells = component.set_axes, component.cells
    sampled = np.nansum(observed, axis=axes, keepdims=True) > 0
    observed, modelled = (
        as_proportions(np.where(sampled & ~np.isnan(observed), values.clip(0), 0.0), axes)
        for values in (observed, modelled)
    )
    if component.over == "stocks":
        size = np.arange(len(cells.stocks), dtype=float)[:, None, None]
    elif len(cells.ages) > 1:
        size = np.array([min(ages) for ages in cells.ages.values()], dtype=float)[:, None]
    else:
        size = np.array(cells.length_limits[:-1])
    deviation = size - (modelled * size).sum(axis=axes, keepdims=True)
    # By period and area. The length groups of data given length are added together.
    residual = (observed * deviation * (modelled.sum(axis=axes, keepdims=True) > 0)).sum((2, 3, 4))
    variance = (modelled * deviation**2).sum(axis=(2, 3, 4))
    standardised = residual[variance > 0] / np.sqrt(variance[variance > 0])
    if len(standardised) < 2 or not standardised.var():
        return math.inf
    first, second, third = ((modelled**power).sum(axis=axes) for power in (1, 2, 3))
    trace, trace_of_square = (first - second).sum(), (second - 2 * third + second**2).sum()
    weight = trace / trace_of_square / standardised.var(ddof=1)
    return max(float(weight * np.sum((observed - modelled) ** 2)), 1.0)


def as_proportions(values: Floats, axes: tuple[int, ...]) -> Floats:
    """Of each set of cells along `axes`. NaN stays NaN, and an empty set stays zero."""
    totals = np.nansum(values, axis=axes, keepdims=True)
    proportions: Floats = values / np.where(totals > 0, totals, 1.0)
    return proportions

"""Each component's score, and the adjoints from which the backward pass starts."""

import math
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.components import Composition, Index, Understocking
from gadgetboot.core.description import Description
from gadgetboot.core.observations import Observations
from gadgetboot.models.accelerate import kernel
from gadgetboot.models.agelength.consumption import Consumption
from gadgetboot.models.agelength.proportions import (
    observed_proportions,
    score_proportions,
    set_size,
)
from gadgetboot.models.agelength.regression import score_index
from gadgetboot.models.agelength.sampling import Sampling, cell_positions
from gadgetboot.models.lanes import flat

NOTHING, PROPORTIONS, INDEX, UNDERSTOCKING = range(4)


class Scoring(NamedTuple):
    kind: Integers  # (component,)
    first: Integers  # (component + 1,): its first cell among the predictions
    size: Integers  # (component,): the cells of one set of proportions, or of one index series
    logarithmic: Flags  # (component,)
    fixed_line: Floats  # (component, 2): intercept and slope, NaN where estimated
    power: Floats  # (component,)
    lines: Floats  # (component, series, 2): the fitted intercept and slope
    scores: Floats  # (component,)


def pack_scoring(model: Description) -> Scoring:
    count = len(model.components)
    cells = [places.size for places in cell_positions(model.components)]
    kind, size = np.full(count, NOTHING, dtype=np.int64), np.ones(count, dtype=np.int64)
    logarithmic, power = np.zeros(count, dtype=bool), np.zeros(count)
    fixed_line, series = np.full((count, 2), math.nan), 0
    for index, component in enumerate(model.components):
        if isinstance(component, Composition):
            kind[index], size[index] = PROPORTIONS, set_size(component)
        elif isinstance(component, Index):
            kind[index], size[index] = INDEX, max(len(component.cells.periods), 1)
            logarithmic[index] = component.logarithmic
            fixed_line[index] = np.array([component.intercept, component.slope], dtype=float)
            series = max(series, math.prod(component.cells.shape[1:]))
        elif isinstance(component, Understocking):
            kind[index], power[index] = UNDERSTOCKING, component.power
    first = np.cumsum([0, *cells], dtype=np.int64)
    lines = np.full((count, series, 2), math.nan)
    return Scoring(kind, first, size, logarithmic, fixed_line, power, lines, np.zeros(count))


def pack_observed(model: Description, observations: Observations) -> Floats:
    """The data in the order of the predictions, as the scores take them."""
    parts = [np.zeros(0)]
    for component, places in zip(model.components, cell_positions(model.components), strict=True):
        if places.size:
            values = np.empty(places.size)
            values[places - places.flat[0]] = observations.data[component.name]
            if isinstance(component, Composition):
                values = observed_proportions(values, set_size(component))
            parts.append(values)
    return np.concatenate(parts)


@kernel
def score(
    scoring: Scoring, sampling: Sampling, consumption: Consumption, observed: Floats, weights: Floats
) -> None:
    """Set the scores, and the derivatives of Σ weight × score by predictions and shortfalls."""
    shortfall, by_shortfall = flat(consumption.shortfall), flat(consumption.shortfall_adjoint)
    for i in range(len(by_shortfall)):
        by_shortfall[i] = 0.0
    for component in range(len(scoring.kind)):
        start, end = scoring.first[component], scoring.first[component + 1]
        modelled, adjoint = sampling.predictions[start:end], sampling.adjoint[start:end]
        data, size, weight = observed[start:end], scoring.size[component], weights[component]
        total = 0.0
        if scoring.kind[component] == PROPORTIONS:
            total = score_proportions(modelled, data, size, weight, adjoint)
        elif scoring.kind[component] == INDEX:
            for series in range(len(modelled) // size):
                points = slice(series * size, (series + 1) * size)
                total += score_index(
                    modelled[points],
                    data[points],
                    scoring.logarithmic[component],
                    scoring.fixed_line[component],
                    weight,
                    adjoint[points],
                    scoring.lines[component, series],
                )
        elif scoring.kind[component] == UNDERSTOCKING:
            power = scoring.power[component]
            for i in range(len(shortfall)):
                if shortfall[i] > 0.0:
                    total += shortfall[i] ** power
                    by_shortfall[i] += weight * power * shortfall[i] ** (power - 1)
        scoring.scores[component] = total

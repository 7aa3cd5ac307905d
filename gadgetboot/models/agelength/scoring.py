"""Each component's score, and the adjoints from which the backward pass starts."""

import math
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.components import (
    CatchWeight,
    Component,
    Composition,
    DataSet,
    Index,
    MeanSize,
    Recaptures,
    StomachContent,
    Understocking,
)
from gadgetboot.core.description import Description
from gadgetboot.core.observations import Observations
from gadgetboot.models.accelerate import aligned_zeros, kernel
from gadgetboot.models.agelength.amounts import score_logarithms, score_pearson, score_poisson
from gadgetboot.models.agelength.cells import (
    fewest_fish,
    has_squared_proportions,
    place_cells,
    sampled_lengths,
)
from gadgetboot.models.agelength.consumption import Consumption
from gadgetboot.models.agelength.mean_size import (
    modelled_means,
    observed_means,
    score_mean_length,
    score_mean_weight,
)
from gadgetboot.models.agelength.proportions import (
    observed_proportions,
    score_multinomial,
    score_proportions,
)
from gadgetboot.models.agelength.regression import score_index
from gadgetboot.models.agelength.sampling import Sampling
from gadgetboot.models.lanes import LANES, flat, padded

NOTHING, UNDERSTOCKING, PROPORTIONS, MULTINOMIAL, PEARSON, LOGARITHMS, POISSON = range(7)
INDEX, LOG_INDEX, MEAN_WEIGHT, MEAN_LENGTH, MEAN_LENGTH_AND_SD = range(7, 12)
EPSILON, FEWEST = range(2)  # among the settings of most kinds
_COMPOSITIONS = {"sumofsquares": PROPORTIONS, "multinomial": MULTINOMIAL, "pearson": PEARSON}


class Scoring(NamedTuple):
    # (component, 6): kind, number of sets, and the start and set size of predictions and of data
    plan: Integers
    settings: Floats  # (component, setting): what its kind of score needs to know
    lines: Floats  # (component, series, 2): an index's fitted intercept and slope
    scores: Floats  # (component,)


def _kind_and_settings(model: Description, component: Component) -> tuple[int, list[float]]:
    match component:
        case Composition():
            return _COMPOSITIONS[component.function], [component.epsilon, fewest_fish(component)]
        case CatchWeight():
            return LOGARITHMS, [component.epsilon]
        case StomachContent():
            return PROPORTIONS, [0.0, fewest_fish(component)]
        case Recaptures():
            return POISSON, []
        case Index():
            line = [math.nan if x is None else x for x in (component.intercept, component.slope)]
            return LOG_INDEX if component.logarithmic else INDEX, line
        case MeanSize(quantity="weight"):
            return MEAN_WEIGHT, []
        case MeanSize():
            kind = MEAN_LENGTH_AND_SD if component.spread == "modelled" else MEAN_LENGTH
            return kind, list(sampled_lengths(model, component))
        case Understocking():
            return UNDERSTOCKING, [component.power]
    return NOTHING, []


def pack_scoring(model: Description) -> Scoring:
    plan, settings = [], []
    data_start = series = 0
    for component, (start, _, size, sets) in zip(model.components, place_cells(model), strict=True):
        kind, own_settings = _kind_and_settings(model, component)
        data_size = 2 if isinstance(component, MeanSize) else size
        plan.append((kind, sets, start, size, data_start, data_size))
        settings.append(own_settings)
        data_start += padded(sets * data_size)
        if isinstance(component, Index):
            series = max(series, math.prod(component.cells.shape[1:]))
    count, most = len(plan), max(map(len, settings), default=0)
    return Scoring(
        plan=np.array(plan, dtype=np.int64).reshape(count, 6),
        settings=np.array([row + [0.0] * (most - len(row)) for row in settings]).reshape(
            count, most
        ),
        lines=np.full((count, series, 2), math.nan),
        scores=np.zeros(count),
    )


def pack_observed(model: Description, observations: Observations) -> Floats:
    """The data in the order of the predictions, as the scores take them."""
    parts = [np.zeros(0)]
    for component, (start, places, size, sets) in zip(
        model.components, place_cells(model), strict=True
    ):
        if not sets:
            continue
        if isinstance(component, MeanSize):
            values = observed_means(component, observations.data[component.name])
        else:
            values = np.full(sets * size, np.nan)
            values[places - start] = observations.data[component.name]
        if has_squared_proportions(component):
            values = observed_proportions(values, size)
        parts += [values, np.zeros(-len(values) % LANES)]
    return np.concatenate(parts, out=aligned_zeros(sum(map(len, parts))))


def unpack_predictions(model: Description, predictions: Floats) -> dict[str, Floats]:
    """Each data set's predictions, in the shape of its data."""
    unpacked = {}
    for component, placement in zip(model.components, place_cells(model), strict=True):
        if isinstance(component, DataSet):
            values = predictions[placement.places]
            if isinstance(component, MeanSize):
                values = modelled_means(component, values, sampled_lengths(model, component))
            unpacked[component.name] = values
    return unpacked


@kernel
def score(
    scoring: Scoring,
    sampling: Sampling,
    consumption: Consumption,
    observed: Floats,
    weights: Floats,
) -> None:
    """Set the scores, and the derivatives of Σ weight × score by predictions and shortfalls."""
    shortfall, by_shortfall = flat(consumption.shortfall), flat(consumption.shortfall_adjoint)
    for i in range(len(by_shortfall)):
        by_shortfall[i] = 0.0
    for component in range(len(scoring.plan)):
        kind, sets, start, size, data_start, data_size = scoring.plan[component]
        settings, weight, total = scoring.settings[component], weights[component], 0.0
        if kind == UNDERSTOCKING:
            total = _score_understocking(shortfall, settings[0], weight, by_shortfall)
        for i in range(sets):
            cells = slice(start + i * size, start + (i + 1) * size)
            modelled, adjoint = sampling.predictions[cells], sampling.adjoint[cells]
            data = observed[data_start + i * data_size : data_start + (i + 1) * data_size]
            if kind == PROPORTIONS:
                total += score_proportions(modelled, data, settings[FEWEST], weight, adjoint)
            elif kind == MULTINOMIAL:
                total += score_multinomial(
                    modelled, data, settings[FEWEST], settings[EPSILON], weight, adjoint
                )
            elif kind == PEARSON:
                total += score_pearson(modelled, data, settings[EPSILON], weight, adjoint)
            elif kind == LOGARITHMS:
                total += score_logarithms(modelled, data, settings[EPSILON], weight, adjoint)
            elif kind == POISSON:
                total += score_poisson(modelled, data, weight, adjoint)
            elif kind in (INDEX, LOG_INDEX):
                logarithmic, line = kind == LOG_INDEX, scoring.lines[component, i]
                total += score_index(modelled, data, logarithmic, settings, weight, adjoint, line)
            elif kind == MEAN_WEIGHT:
                total += score_mean_weight(modelled, data, weight, adjoint)
            else:
                with_sd = kind == MEAN_LENGTH_AND_SD
                total += score_mean_length(modelled, settings, data, with_sd, weight, adjoint)
        scoring.scores[component] = total


@kernel
def _score_understocking(shortfall: Floats, power: float, weight: float, adjoint: Floats) -> float:
    """Σ shortfall^power. Adds to `adjoint`."""
    total = 0.0
    for i in range(len(shortfall)):
        if shortfall[i] > 0.0:
            total += shortfall[i] ** power
            adjoint[i] += weight * power * shortfall[i] ** (power - 1)
    return total

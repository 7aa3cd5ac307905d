"""The age-length model as a Problem."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import BoundsPenalty
from gadgetboot.core.description import Description
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Tables
from gadgetboot.models.accelerate import specialised
from gadgetboot.models.agelength import results
from gadgetboot.models.agelength.bounds import bounds_penalty
from gadgetboot.models.agelength.engine import (
    GRADIENT,
    POPULATIONS,
    SCORES,
    Engine,
    pack_engine,
    run_backward,
    run_forward,
)
from gadgetboot.models.agelength.scoring import pack_observed, unpack_predictions
from gadgetboot.models.agelength.terms import effective, term

# Every model has the same types, and finding them takes as long as several simulations.
_SPECIALISED: dict[object, Callable[..., None]] = {}


class AgeLengthProblem:
    """See `Problem`. Its copies on other observations share one engine, so use one at a time."""

    def __init__(
        self, model: Description, observations: Observations, reference_age: int = 4
    ) -> None:
        self.model = model
        self.reference_age = reference_age
        self.parameters = tuple(p for p in model.parameters if p.estimated)
        self._estimated = np.flatnonzero([p.estimated for p in model.parameters])
        self._weights = np.zeros(len(model.components))
        self._engine = pack_engine(model)
        self._observe(observations)

    def _call(self, function: Callable[..., None], *arguments: object) -> None:
        if function not in _SPECIALISED:
            _SPECIALISED[function] = specialised(function, self._engine, *arguments)
        _SPECIALISED[function](self._engine, *arguments)

    def _observe(self, observations: Observations) -> None:
        self.observations = observations
        self.terms = tuple(term(component, observations) for component in self.model.components)
        self._observed = pack_observed(self.model, observations)
        self._values = np.array(
            [observations.constants.get(p.name, p.value) for p in self.model.parameters]
        )

    def with_observations(self, observations: Observations) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._observe(observations)
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        """Workers pack their own engine: its arrays are views of one another."""
        return type(self), (self.model, self.observations, self.reference_age)

    def scores(self, point: Floats) -> Floats:
        return self._run(point, np.zeros(len(self.terms)), SCORES).scoring.scores.copy()

    def objective(self, point: Floats, weights: Floats) -> tuple[float, Floats]:
        engine = self._run(point, weights, GRADIENT)
        self._call(run_backward)
        return float(weights @ engine.scoring.scores), engine.tape.adjoints[self._estimated]

    def negative_log_likelihood(self, point: Floats, weights: Floats) -> float:
        """Half the objective, which is on the scale of −2 log L.

        So are weighted sums of squares and multinomial scores, and Poisson scores of weight 2.
        """
        return float(weights @ self.scores(point)) / 2

    def scores_beyond_bounds(self, point: Floats) -> Floats:
        """The scores that Gadget2's optimisers see: those at the nearest bounds, and a penalty."""
        lower, upper = np.transpose([(p.lower, p.upper) for p in self.parameters])
        scores = self.scores(np.clip(point, lower, upper))
        for index, component in enumerate(self.model.components):
            if isinstance(component, BoundsPenalty):
                scores[index] = bounds_penalty(component, self.parameters, point)
        return scores

    def simulate(self, point: Floats) -> Engine:
        """The engine after a run that kept every population. The next run overwrites it."""
        return self._run(point, np.zeros(len(self.terms)), POPULATIONS)

    def predictions(self, point: Floats) -> dict[str, Floats]:
        """What the model expects of each data set, in the shape of its data."""
        return unpack_predictions(self.model, self.simulate(point).sampling.predictions)

    def effective(self, point: Floats, scores: Floats) -> tuple[Floats, Floats]:
        return effective(self.model, self.observations, scores, lambda: self.predictions(point))

    def derived(self, point: Floats) -> Tables:
        engine = self.simulate(point)
        return {
            "parameters": [
                {"parameter": parameter.name, "value": float(value)}
                for parameter, value in zip(self.model.parameters, engine.tape.values, strict=False)
            ],
            "trajectories": results.trajectories(self.model, engine, self.reference_age),
            "stocks": results.stocks(self.model, engine),
            "survey_fit": results.survey_fit(self.model, engine),
            "shortfalls": results.shortfalls(self.model, engine),
        }

    def _run(self, point: Floats, weights: Floats, keep: int) -> Engine:
        values = self._engine.tape.values
        values[: len(self._values)] = self._values
        values[self._estimated] = point
        self._weights[:] = weights
        self._call(run_forward, self._observed, self._weights, keep)
        return self._engine

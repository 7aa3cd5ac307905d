"""The catch-at-age model as a Problem."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Tables, Term
from gadgetboot.core.walk import Walk
from gadgetboot.models.catchatage import engine, results
from gadgetboot.models.catchatage.likelihood import pack_data
from gadgetboot.models.catchatage.state import OWN_WEIGHTS, TERMS, CatchAtAge, Stock, pack_stock

_NO_WEIGHTS = np.zeros(len(TERMS))
_SMALLEST_SD, _LARGEST_SAMPLE = 1e-6, 1e6  # a perfect fit must not get an infinite weight


class CatchAtAgeProblem:
    """See `Problem` and `SelfWeighting`. Its copies share their arrays, so use one at a time.

    Each score is a part of −log L, and so has the weight 2.
    """

    terms = tuple(Term(name, 2.0) for name in TERMS)

    def __init__(
        self, model: CatchAtAge, observations: Observations, reference_age: int = 4
    ) -> None:
        self.model = model
        self.reference_age = reference_age
        self.parameters = tuple(p for p in model.parameters if p.estimated)
        self.observations = observations
        self._stock = pack_stock(model)
        self._data = pack_data(observations, model.robust)

    def with_observations(self, observations: Observations) -> Self:
        """Landings, weights and fixed parameters among the observations replace the model's."""
        changes: dict[str, Any] = {
            key: values
            for key, values in observations.data.items()
            if key in ("landings", "weights") and values is not getattr(self.model, key)
        }
        if (parameters := observations.applied_to(self.model.parameters)) != self.model.parameters:
            changes["parameters"] = parameters
        if changes:
            model = dataclasses.replace(self.model, **changes)
            return type(self)(model, observations, self.reference_age)
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other.observations, other._data = observations, pack_data(observations, self.model.robust)
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.observations, self.reference_age)

    def scores(self, point: Floats) -> Floats:
        self.simulate(point)
        return self._data.scores.copy()

    def objective(self, point: Floats, weights: Floats) -> tuple[float, Floats]:
        value = engine.evaluate(self._stock, self._data, point, weights, True)
        return value, self._stock.by_values[self._stock.estimated]

    def negative_log_likelihood(self, point: Floats, weights: Floats) -> float:
        return engine.negative_log_likelihood(self._stock, self._data, point, weights)

    def take_walk(self, weights: Floats, walk: Walk) -> None:
        engine.take_walk(self._stock, self._data, weights, walk)

    def simulate(self, point: Floats) -> Stock:
        """The stock after a run. The next run overwrites it."""
        engine.evaluate(self._stock, self._data, np.ascontiguousarray(point), _NO_WEIGHTS, False)
        return self._stock

    def predictions(self, point: Floats) -> dict[str, Floats]:
        """What the model expects of each data set, in the shape of its data."""
        return results.predictions(self.simulate(point))

    def derived(self, point: Floats) -> Tables:
        stock = self.simulate(point)
        names = (parameter.name for parameter in self.model.parameters)
        values = dict(zip(names, stock.values.tolist(), strict=True)) | self.own_weights
        return {
            "parameters": [{"parameter": name, "value": value} for name, value in values.items()],
            "trajectories": results.trajectories(self.model, stock, self.reference_age),
            "reference_points": results.reference_points(self.model, stock),
            "shortfalls": results.shortfalls(self.model, stock),
        }

    @property
    def own_weights(self) -> dict[str, float]:
        return {name: self.observations.constants[name] for name in OWN_WEIGHTS}

    def with_own_weights(self, weights: Mapping[str, float]) -> Self:
        constants = {**self.observations.constants, **weights}
        return self.with_observations(dataclasses.replace(self.observations, constants=constants))

    def estimated_weights(self, point: Floats, index_cv_floor: float) -> dict[str, float]:
        """σ = √mean (ln I − ln Î)², and for each gear the median over years of
        n = Σ P̂ (1 − P̂) / Σ (P − P̂)², after McAllister and Ianelli (1997)."""
        weights, expected = self.own_weights, self.predictions(point)
        squares = (self._data.log_index - np.log(expected["index"])) ** 2
        if not np.isnan(squares).all():
            sd = float(np.sqrt(np.nanmean(squares)))
            weights["index_sd"] = max(sd, index_cv_floor, _SMALLEST_SD)
        for gear, observed in zip(("fleet", "survey"), self._data.proportions, strict=True):
            sampled = ~np.isnan(observed[:, 0])
            if sampled.any():
                fitted = expected[f"{gear}_ages"][sampled]
                variance = (fitted * (1 - fitted)).sum(axis=1)
                error = ((observed[sampled] - fitted) ** 2).sum(axis=1)
                sizes = variance / np.maximum(error, variance / _LARGEST_SAMPLE)
                weights[f"{gear}_sample_size"] = float(np.median(sizes))
        return weights

    def smoother(self) -> Self | None:
        """The robust likelihood is flat far from the data, and the multinomial is not."""
        if not self.model.robust:
            return None
        model = dataclasses.replace(self.model, robust=False)
        return type(self)(model, self.observations, self.reference_age)

"""The VPA as a Problem."""

import copy
import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Rows, Solution, Solving, Tables, Term
from gadgetboot.models.at_age import AtAge
from gadgetboot.models.per_recruit import current_spr, reference_multipliers
from gadgetboot.models.vpa import results
from gadgetboot.models.vpa.adapt import VARIANCE, Adapt
from gadgetboot.models.vpa.description import (
    CATCH_WEIGHTS,
    INDICES,
    MATURITY,
    NATURAL_MORTALITY,
    STOCK_WEIGHTS,
    Stock,
    Vpa,
)
from gadgetboot.models.vpa.inputs import Inputs

STABILISING_TERMS = (VARIANCE, "selectivity_change", "recruitment_change")
_DIFFERENCE = 1e-5  # in ln F


class VpaProblem:
    """See `Problem` and `SelfFitting`. Its runs share arrays, so make one at a time.

    An index scores its sum of squares, and the objective is the weighted RSS. With stabilising
    terms it is −2 log L instead: a fit then divides the indices' weights by RSS / n, and has three
    more scores, each a part of −log L.
    """

    def __init__(self, model: Vpa, observations: Observations, reference_age: int = 4) -> None:
        self.model, self.observations, self.reference_age = model, observations, reference_age
        self.parameters = tuple(p for p in model.parameters if p.estimated)
        self._inputs = Inputs(model, observations.data)
        self._variance_score = 0.0
        counts, left_out = self._inputs.counts.tolist(), self._inputs.left_out.tolist()
        self.terms: tuple[Term, ...] = (
            *(
                Term(index.name, index.weight, index.name, count, model.log_residuals, zeros)
                for index, count, zeros in zip(model.indices, counts, left_out, strict=True)
            ),
            *(Term(name, 2.0) for name in STABILISING_TERMS if model.is_stabilised),
        )

    def with_observations(self, observations: Observations) -> Self:
        model = self.model
        if observations.constants:
            model = dataclasses.replace(model, parameters=observations.applied_to(model.parameters))
        return type(self)(model, observations, self.reference_age)

    def __reduce__(self) -> tuple[Any, ...]:
        made_from = self.model, self.observations, self.reference_age
        return type(self), made_from, {"_variance_score": self._variance_score}

    def solve(self, how: Solving) -> Solution:
        return Adapt(self._inputs, how).solve()

    def with_own_weights(self, weights: Mapping[str, float]) -> Self:
        if not weights:
            return self
        other = copy.copy(self)
        other._variance_score = weights[VARIANCE]
        return other

    def scores(self, point: Floats) -> Floats:
        changes, model = self._inputs.run(point), self.model
        squares = self._inputs.tuning.squares.copy()
        if not model.is_stabilised:
            return squares
        parts = np.split(changes, [len(changes) - model.recruitment_change.years])
        sds = model.selectivity_change.sd, model.recruitment_change.sd
        penalties = [x @ x / 2 + len(x) * math.log(sd) for x, sd in zip(parts, sds, strict=True)]
        return np.append(squares, [self._variance_score, *penalties])

    def objective(self, point: Floats, weights: Floats) -> tuple[float, Floats]:
        return float(weights @ self.scores(point)), weights @ _slopes(self.scores, point) / point

    def negative_log_likelihood(self, point: Floats, weights: Floats) -> float:
        """n / 2 × (ln(RSS / n) + 1), with the weights scaled to a mean of 1, and the stabilising
        terms."""
        scores, indices = self.scores(point), len(self.model.indices)
        own, value = weights[:indices], float(scores[indices + 1 :].sum())
        if count := int(self._inputs.counts[own > 0].sum()):
            variance = own @ scores[:indices] / own[own > 0].mean() / count
            value += count / 2 * (math.log(max(variance, np.finfo(float).tiny)) + 1)
        return value

    def information(self, point: Floats, weights: Floats) -> Floats:
        """The inverse of the parameters' Taylor covariance, which allows for the q."""
        whole, own = self.taylor_information(point, weights), len(point)
        shared = whole[:own, own:]
        of_logs = whole[:own, :own] - shared / np.diag(whole)[own:] @ shared.T
        return np.asarray(of_logs / np.outer(point, point))

    def taylor_information(self, point: Floats, weights: Floats) -> Floats:
        """J′WJ / (RSS / (n − p)), for ln F and then the ln q of each index that has a weight.

        J is the Jacobian of the predictions. The stabilising terms add their own J′J.
        """
        inputs, own = self._inputs, weights[: len(self.model.indices)]
        chosen = self._weighted(weights)
        index, year = np.nonzero(inputs.used & (own > 0)[:, None])

        def log_abundance(at: Floats) -> Floats:
            inputs.run(at)
            return np.log(inputs.tuning.abundance[index, year])

        jacobian = np.hstack([_slopes(log_abundance, point), index[:, None] == chosen])
        if not self.model.log_residuals:
            jacobian *= self.predictions(point)[INDICES][index, year, None]
        freedom, squares = len(index) - jacobian.shape[1], own @ self.scores(point)[: len(own)]
        precision = freedom / squares if freedom > 0 and squares > 0 else math.nan
        information: Floats = jacobian.T * own[index] @ jacobian * precision
        changes = _slopes(inputs.run, point)
        information[: len(point), : len(point)] += changes.T @ changes
        return information

    def log_catchabilities(
        self, point: Floats, weights: Floats, free: Flags
    ) -> dict[str, tuple[float, float]]:
        """ln q and its standard error, by index. Parameters that are not `free` count as known."""
        information, chosen = self.taylor_information(point, weights), self._weighted(weights)
        kept = np.append(free, np.ones(len(chosen), bool))
        variances = np.diag(np.linalg.inv(information[np.ix_(kept, kept)]))[free.sum() :]
        self._inputs.run(point)
        return {
            self.model.indices[index].name: (math.log(q), math.sqrt(variance))
            for index, q, variance in zip(
                chosen, self._inputs.tuning.catchability[chosen], variances, strict=True
            )
        }

    def _weighted(self, weights: Floats) -> Integers:
        """The indices that take part in a fit."""
        counts = self._inputs.counts
        return np.flatnonzero((weights[: len(counts)] > 0) & (counts > 0))

    def stock(self, point: Floats) -> Stock:
        self._inputs.run(point)
        return Stock(self._inputs.cohorts.numbers.copy(), self._inputs.cohorts.fishing.copy())

    def at_age(self, point: Floats) -> AtAge:
        return self._at_age(self.stock(point))

    def predictions(self, point: Floats) -> dict[str, Floats]:
        """q X of each index in every year."""
        self._inputs.run(point)
        tuning = self._inputs.tuning
        return {INDICES: tuning.catchability[:, None] * tuning.abundance}

    def derived(self, point: Floats) -> Tables:
        model, stock = self.model, self.stock(point)
        values = {p.name: p.value for p in model.parameters}
        values.update(zip((p.name for p in self.parameters), point.tolist(), strict=True))
        with np.errstate(all="ignore"):
            series = results.series(model, self.observations.data, *stock, self.reference_age)
            log_q = np.log(self._inputs.tuning.catchability).tolist()
        return {
            "parameters": [{"parameter": name, "value": value} for name, value in values.items()],
            "trajectories": results.trajectories(model, series),
            "reference_points": self._reference_points(stock, float(series["summary_f"][-1])),
            "survey_fit": [
                {"component": i.name, "area": "all", "group": self._label(i.ages)}
                | {"intercept": intercept, "slope": 1.0}
                for i, intercept in zip(model.indices, log_q, strict=True)
            ],
            "at_age": results.cells(model.species, model.years, model.ages, *stock),
            "separable": self._separable(),
            "zero_catches": [
                {"year": model.years[year], "age": model.ages[age]}
                for year, age in np.argwhere(self._inputs.floored).tolist()
            ],
        }

    def _label(self, ages: range) -> str:
        oldest = f"{ages[-1]}{'+' * (ages[-1] == self.model.ages[-1])}"
        return oldest if len(ages) == 1 else f"{ages[0]}-{oldest}"

    def _at_age(self, stock: Stock) -> AtAge:
        model, data = self.model, self.observations.data
        return AtAge(
            species=model.species,
            years=model.years,
            ages=model.ages,
            numbers=stock.numbers[:-1],
            fishing=stock.fishing_mortality,
            natural=data[NATURAL_MORTALITY],
            catch_weight=data[CATCH_WEIGHTS],
            stock_weight=data[STOCK_WEIGHTS],
            maturity=data[MATURITY],
            summary_ages=range(model.summary_age, model.ages.stop),
            spawning_time=model.spawning_time,
        )

    def _reference_points(self, stock: Stock, summary_f: float) -> Rows:
        curve = self._at_age(stock).curve()
        multipliers = reference_multipliers(curve, float(stock.fishing_mortality[-1].max()))
        values = {f"{name}_multiplier": k for name, k in multipliers.items()}
        values |= {name: k * summary_f for name, k in multipliers.items()}
        return [
            {"species": self.model.species, "quantity": name, "value": value}
            for name, value in (values | {"SPR": current_spr(curve)}).items()
        ]

    def _separable(self) -> Rows:
        if (fit := self._inputs.separable) is None:
            return []
        years, ages = self.model.years[-len(fit.numbers) :], self.model.ages[:-1]
        rows = results.cells(self.model.species, years, ages, fit.numbers, fit.fishing)
        for row, selectivity in zip(rows, fit.selectivity.tolist() * len(years), strict=True):
            row["selectivity"] = selectivity
        return rows


def _slopes(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """(output, parameter): by the parameters' logarithms, in central differences."""
    slopes = np.zeros((len(function(point)), len(point)))
    for place, factors in enumerate(np.exp(_DIFFERENCE * np.eye(len(point)))):
        slopes[:, place] = function(point * factors) - function(point / factors)
    return slopes / (2 * _DIFFERENCE)

"""One replicate, from its number to its results."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Problem, Tables
from gadgetboot.fitting.fitter import Fit
from gadgetboot.fitting.refitting import FAILURES, as_fitted, estimate_any
from gadgetboot.fitting.weighting import Scheme

ReplicateSource = Callable[[int], Observations]


@dataclass(frozen=True)
class Replicate:
    replicate: int
    status: str  # converged, unconverged or failed; or evaluated, where nothing was fitted
    objective: float
    evaluations: int
    cpu_seconds: float
    message: str
    tables: Tables = field(default_factory=dict)
    fits: dict[str, Fit] = field(default_factory=dict)  # what replicate 0 lends to the others


class Work(Protocol):
    """What an executor runs: a Job, a set of chains, or a coverage study."""

    def run(self, number: int) -> Replicate: ...


@dataclass(frozen=True)
class Job:
    """All that a worker needs. Without a scheme the model is evaluated and not fitted."""

    problem: Problem
    source: ReplicateSource
    scheme: Scheme | None
    lent: dict[str, Fit] | None = None
    derived: Callable[[Problem, Floats], Tables] | None = None  # in place of the problem's own

    def run(self, number: int) -> Replicate:
        """A replicate that fails is a result too, and says why."""
        began = time.thread_time()
        try:
            problem = self.problem.with_observations(self.source(number))
            if self.scheme is None:
                point = np.array([parameter.value for parameter in problem.parameters])
                weights = np.array([term.weight for term in problem.terms], dtype=float)
                objective, tables = self._results(problem, point, weights)
                status, message, evaluations, fits = "evaluated", "", 1, {}
            else:
                found = estimate_any(problem, self.scheme, self.lent)
                problem = as_fitted(problem, found.final)
                objective, tables = self._results(problem, found.point, found.final.weights)
                tables["weights"] = found.weight_rows
                message, evaluations = found.final.message, found.evaluations
                status = "unconverged" if message else "converged"
                fits = found.fits if self.lent is None else {}
        except FAILURES as error:
            return Replicate(number, "failed", math.nan, 0, time.thread_time() - began, str(error))
        seconds = time.thread_time() - began
        return Replicate(number, status, objective, evaluations, seconds, message, tables, fits)

    def _results(self, problem: Problem, point: Floats, weights: Floats) -> tuple[float, Tables]:
        scores = problem.scores(point)
        rows = [
            {"component": term.name, "score": float(score), "weight": float(weight)}
            for term, score, weight in zip(problem.terms, scores, weights, strict=True)
        ]
        derived = self.derived(problem, point) if self.derived else problem.derived(point)
        return float(weights @ scores), {"scores": rows, **derived}

"""The estimation of a Problem whose weights sit inside its likelihood, and so are found by
refitting. One that fits itself does so, and any other goes to the weighting schemes."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Problem, SelfFitting, SelfWeighting, Solving
from gadgetboot.fitting.fitter import Fit, Fitter
from gadgetboot.fitting.optimiser import ROUGH, Stop
from gadgetboot.fitting.scaling import Scaling
from gadgetboot.fitting.weighting import FINAL, SETTLED, Estimate, Scheme, estimate

FAILURES = (ArithmeticError, np.linalg.LinAlgError)  # what a fit raises if it has no result
_MOST_REFITS = 10


def estimate_any(problem: Problem, scheme: Scheme, lent: Mapping[str, Fit] | None) -> Estimate:
    """Estimate parameters and weights. `as_fitted` then gives the problem with those weights."""
    if isinstance(problem, SelfFitting):
        return _solved(problem, scheme, lent)
    if not isinstance(problem, SelfWeighting):
        return estimate(problem, scheme, lent)
    search = _Search(problem, scheme)
    keeps_weights = scheme.weighting == "fixed" or (scheme.frozen and bool(lent))
    if lent and scheme.frozen:
        problem = problem.with_own_weights(lent[FINAL].own_weights)
    fit = search.fit(problem, lent[FINAL]) if lent and scheme.warm_start else search.first(problem)
    for refits in range(0 if keeps_weights else _MOST_REFITS + 1):
        now = problem.own_weights
        then = problem.estimated_weights(search.point(fit), scheme.index_cv_floor)
        if all(abs(then[name] - now[name]) < SETTLED * now[name] for name in now):
            break
        if refits == _MOST_REFITS:
            message = f"had weights that had not settled after {_MOST_REFITS} refits"
            fit = dataclasses.replace(fit, message=message)
            break
        problem = problem.with_own_weights(then)
        fit = search.fit(problem, fit)
    fit = dataclasses.replace(fit, own_weights=problem.own_weights)
    return Estimate(search.point(fit), {FINAL: fit}, [], search.evaluations)


def as_fitted(problem: Problem, fit: Fit) -> Problem:
    """The problem with the weights that its likelihood had in that fit."""
    if fit.own_weights and isinstance(problem, SelfFitting | SelfWeighting):
        return problem.with_own_weights(fit.own_weights)
    return problem


def _solved(problem: SelfFitting, scheme: Scheme, lent: Mapping[str, Fit] | None) -> Estimate:
    kept = lent[FINAL].weights if lent and scheme.frozen else None
    found = problem.solve(
        Solving(
            scheme.weighting, scheme.index_cv_floor, scheme.tolerance, scheme.max_evaluations, kept
        )
    )
    fit = Fit(
        scaled=Scaling(problem.parameters).to_scaled(found.point),
        curvature=np.eye(len(found.point)),
        weights=found.weights,
        scores=problem.with_own_weights(found.own_weights).scores(found.point),
        evaluations=found.evaluations,
        message=found.message,
        own_weights=found.own_weights,
    )
    return Estimate(found.point, {FINAL: fit}, found.weight_rows, found.evaluations)


class _Search:
    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self.scheme, self.point = scheme, Fitter(problem).point
        self.weights: Floats = np.array([term.weight for term in problem.terms], dtype=float)
        self.evaluations = 0

    def fit(self, problem: Problem, start: Fit | None, tolerance: float | None = None) -> Fit:
        """Always with a fresh Hessian: other weights or data change it, and it is cheap here."""
        stop = Stop(self.scheme.max_evaluations, tolerance or self.scheme.tolerance)
        fitter = Fitter(problem)
        fit = fitter.fit(self.weights, start, stop, cold=True)
        self.evaluations += fitter.evaluations
        return fit

    def first(self, problem: SelfWeighting) -> Fit:
        """The better of two searches: from the starting values, and from a smoother problem's fit."""
        fits = [self.fit(problem, None)]
        if smoother := problem.smoother():
            fits.append(self.fit(problem, self.fit(smoother, None, ROUGH)))
        return min(fits, key=lambda fit: float(self.weights @ fit.scores))

"""Fits of one Problem under changing weights, each able to start where another ended."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Problem
from gadgetboot.fitting.optimiser import Stop, minimise
from gadgetboot.fitting.scaling import Scaling

_RETREATS = 2.0 ** np.arange(-5, 1)  # shares of the way back to the starting values
_BEYOND_A_WALL = 1000  # times the objective that a lent fit had on its own data


@dataclass(frozen=True)
class Fit:
    """Where one optimisation ended."""

    scaled: Floats  # the parameters, in the optimiser's coordinates
    curvature: Floats
    weights: Floats
    scores: Floats
    evaluations: int
    message: str  # empty if it converged
    own_weights: dict[str, float] = field(default_factory=dict)  # of a SelfWeighting problem


class Fitter:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.scaling = Scaling(problem.parameters)
        self.evaluations = 0

    def scores(self, fit: Fit | None) -> Floats:
        """This problem's scores where a fit ended, or at the declared starting values."""
        self.evaluations += 1
        declared = np.array([parameter.value for parameter in self.problem.parameters])
        return self.problem.scores(declared if fit is None else self.point(fit))

    def point(self, fit: Fit) -> Floats:
        return self.scaling.to_point(fit.scaled)

    def made_safe(self, lent: Fit) -> Fit:
        """A lent fit, moved toward the declared starting values for as long as that helps.

        On other data its optimum can lie beyond a wall, such as that of a stock fished to nothing.
        The steep penalty there would throw the optimiser far, into a worse minimum. That penalty
        levels off beyond the wall, so from there the retreat goes on although a step does not help.
        """
        best, lowest = lent, lent.weights @ self.scores(lent)
        wall = _BEYOND_A_WALL * (lent.weights @ lent.scores) or np.inf  # a bare start has no scores
        for share in _RETREATS:
            moved = dataclasses.replace(
                lent, scaled=lent.scaled + share * (self.scaling.start - lent.scaled)
            )
            value = lent.weights @ self.scores(moved)
            if value < lowest or not np.isfinite(lowest):
                best, lowest = moved, value
            elif lowest <= wall:
                break
        return best

    def fit(self, weights: Floats, start: Fit | None, stop: Stop, *, cold: bool) -> Fit:
        """Minimise from `start`. Unless `cold`, borrow its curvature, rescaled to these weights."""

        def objective(scaled: Floats) -> tuple[float, Floats]:
            value, gradient = self.problem.objective(self.scaling.to_point(scaled), weights)
            return value, gradient * self.scaling.slope(scaled)

        curvature = None
        if start is not None and not cold:
            now, then = float(weights @ start.scores), float(start.weights @ start.scores)
            curvature = start.curvature * (now / then if now > 0 and then > 0 else 1.0)
        with np.errstate(all="ignore"):  # the optimiser steps back from what is not finite
            optimum = minimise(
                objective,
                self.scaling.start if start is None else start.scaled,
                self.scaling.lower,
                self.scaling.upper,
                stop,
                curvature,
            )
        self.evaluations += optimum.evaluations + 1
        scores = self.problem.scores(self.scaling.to_point(optimum.point))
        return Fit(
            optimum.point, optimum.curvature, weights, scores, optimum.evaluations, optimum.message
        )

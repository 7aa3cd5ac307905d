"""The whole estimation: parameters and weights, under staged, joint, effective or fixed weighting."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.problem import Problem, Rows
from gadgetboot.fitting.fitter import Fit, Fitter
from gadgetboot.fitting.optimiser import ROUGH, Stop

FINAL = ""  # the key of the final fit among those of the stages, which have their groups' names
STAGE_EMPHASIS = 10_000.0
SETTLED = 0.01  # joint weighting ends when no weight moves by this share
_MOST_ROUNDS = 100
_STAGE_TOLERANCE = 1000  # times that of the final fit: a stage gives only a score
_STAGE_PATIENCE = 30
_COLD_BUDGET = 4  # times that of a stage that starts from a lent fit
_SMALLEST_VARIANCE = 1e-12  # keeps the weight of a perfect fit finite


class ZeroScoreError(ArithmeticError):
    """Staged weighting divides by the starting scores."""


@runtime_checkable
class Correlated(Protocol):
    """A Problem that can tell how far the cells of its terms err together."""

    def effective(self, point: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """The df and the scores to weigh by, from the scores at this point. A term's df are the
        independent values that it is worth, or infinity where its own stand."""


@dataclass(frozen=True)
class Scheme:
    weighting: str = "staged"
    index_cv_floor: float = 0.2
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    max_evaluations: int = 5000
    stage_evaluations: int = 500
    tolerance: float = 1e-8
    frozen: bool = False  # keep the weights of the full data in every replicate
    warm_start: bool = True
    pilot: Fit | None = None  # a fit to like data, which spares the full data a rough first fit


@dataclass(frozen=True)
class Estimate:
    point: Floats
    fits: dict[str, Fit]  # what the full data lend to other replicates
    weight_rows: Rows  # how each reweighted term came by its weight
    evaluations: int

    @property
    def final(self) -> Fit:
        return self.fits[FINAL]


def estimate(problem: Problem, scheme: Scheme, lent: Mapping[str, Fit] | None = None) -> Estimate:
    """Estimate parameters and weights. `lent` fits give only starting points and curvature."""
    weighing = _Weighing(problem, scheme, lent)
    if scheme.frozen and lent:
        weighing.final_fit(lent[FINAL].weights)
    elif scheme.weighting == "staged":
        weighing.staged()
    elif scheme.weighting in ("joint", "effective"):
        weighing.joint()
    else:
        weighing.final_fit(weighing.declared)
    fitter = weighing.fitter
    point = fitter.point(weighing.fits[FINAL])
    return Estimate(point, weighing.fits, weighing.rows(), fitter.evaluations)


class _Weighing:
    def __init__(self, problem: Problem, scheme: Scheme, lent: Mapping[str, Fit] | None) -> None:
        self.fitter, self.scheme, self.terms = Fitter(problem), scheme, problem.terms
        self.is_full_data = lent is None
        self.lent = lent if lent and scheme.warm_start else {}
        chosen = {name: group for group, names in scheme.groups.items() for name in names}
        self.groups = [chosen.get(term.name, term.group) for term in self.terms]
        self.declared = np.array([term.weight for term in self.terms], dtype=float)
        self.reweighted = np.array([t.group is not None and t.weight > 0 for t in self.terms], bool)
        self.freedom = np.array([term.degrees_of_freedom for term in self.terms], dtype=float)
        self.effective = self.freedom
        index_floor = max(scheme.index_cv_floor**2, _SMALLEST_VARIANCE)
        self.floor = np.array(
            [index_floor if term.is_log_index else _SMALLEST_VARIANCE for term in self.terms]
        )
        self.fits: dict[str, Fit] = {}
        self.start_scores = np.full(len(self.terms), math.nan)
        self.own_scores = np.full(len(self.terms), math.nan)  # those that set the weights
        self._pilot: Fit | None = None

    def weights_from(self, freedom: Floats, scores: Floats) -> Floats:
        """df / score, at most 1 / floor. A term with no data in this replicate gets 0."""
        variance = np.maximum(scores / np.maximum(freedom, 1), self.floor)
        return np.where(self.reweighted, (self.freedom > 0) / variance, self.declared)

    def evidence(self, fit: Fit, scores: Floats) -> tuple[Floats, Floats]:
        """The df and scores that set the next weights."""
        problem = self.fitter.problem
        if self.scheme.weighting == "effective" and isinstance(problem, Correlated):
            effective, scores = problem.effective(self.fitter.point(fit), scores)
            return np.minimum(self.freedom, effective), scores
        return self.freedom, scores

    def start_of(self, key: str) -> Fit:
        """The lent fit, or else a rough one that gives every data set a say."""
        if key in self.lent:
            return self.fitter.made_safe(self.lent[key])
        if self._pilot is None and self.scheme.pilot and self.scheme.warm_start:
            self._pilot = self.fitter.made_safe(self.scheme.pilot)
        if self._pilot is None:
            weights = self.weights_from(self.freedom, self.fitter.scores(None))
            self._pilot = self.fitter.fit(
                weights, None, Stop(self.scheme.max_evaluations, ROUGH), cold=True
            )
        return self._pilot

    def final_fit(
        self, weights: Floats, start: Fit | None = None, *, cold: bool | None = None
    ) -> Fit:
        scheme = self.scheme
        self.fits[FINAL] = self.fitter.fit(
            weights,
            start or self.start_of(FINAL),
            Stop(scheme.max_evaluations, scheme.tolerance),
            cold=not self.lent if cold is None else cold,
        )
        return self.fits[FINAL]

    def staged(self) -> None:
        """Weight each group by how well the model fits it when little else counts."""
        self.start_scores = self.fitter.scores(None)
        has_data = self.reweighted & (self.freedom > 0)
        if self.is_full_data and (empty := has_data & (self.start_scores == 0)).any():
            name = self.terms[int(empty.argmax())].name
            raise ZeroScoreError(f"'{name}' scores exactly 0 at the starting values")
        scale = np.maximum(self.start_scores, _SMALLEST_VARIANCE * np.maximum(self.freedom, 1))
        even = np.where(self.reweighted, has_data / scale, self.declared)
        for group in dict.fromkeys(str(self.groups[i]) for i in np.flatnonzero(has_data)):
            members: Flags = has_data & np.array([own == group for own in self.groups])
            weights = np.where(members, STAGE_EMPHASIS * even, even)
            cold = group not in self.lent
            stop = Stop(
                budget=self.scheme.stage_evaluations * (_COLD_BUDGET if cold else 1),
                tolerance=self.scheme.tolerance * _STAGE_TOLERANCE,
                # Below this every member is at its floor, and stays there as the objective falls.
                good_enough=float((weights * self.floor * self.freedom)[members].min()),
                patience=_STAGE_PATIENCE * (_COLD_BUDGET if cold else 1),
            )
            self.fits[group] = self.fitter.fit(weights, self.start_of(group), stop, cold=cold)
            self.own_scores[members] = self.fits[group].scores[members]
        self.final_fit(self.weights_from(self.freedom, np.nan_to_num(self.own_scores)))

    def joint(self) -> None:
        """Fit, set every weight to df / score, and repeat until the weights settle."""
        fit = self.start_of(FINAL)
        evidence, cold = self.evidence(fit, self.fitter.scores(fit)), False
        for _ in range(_MOST_ROUNDS):
            self.effective, self.own_scores = evidence
            fit = self.final_fit(self.weights_from(*evidence), fit, cold=cold)
            evidence = self.evidence(fit, fit.scores)
            if (np.abs(self.weights_from(*evidence) - fit.weights) <= SETTLED * fit.weights).all():
                if self.lent or cold:
                    return
                cold = True  # once more, with a fresh Hessian to confirm the optimum and to lend
        message = f"had weights that had not settled after {_MOST_ROUNDS} rounds"
        self.fits[FINAL] = dataclasses.replace(fit, message=message)

    def rows(self) -> Rows:
        rows = []
        for index in np.flatnonzero(self.reweighted):
            term, stage = self.terms[index], self.fits.get(str(self.groups[index]))
            own_score = float(self.own_scores[index])
            rows.append(
                {
                    "component": term.name,
                    "group": self.groups[index],
                    "df": term.degrees_of_freedom,
                    "zeros_left_out": term.left_out,
                    "score_start": float(self.start_scores[index]),
                    "score_own_run": own_score,
                    "weight": float(self.fits[FINAL].weights[index]),
                    "at_floor": bool(own_score < self.floor[index] * term.degrees_of_freedom),
                    "stage_evaluations": stage.evaluations if stage else 0,
                    "stage_converged": not stage.message if stage else None,
                    "effective_df": float(self.effective[index]),
                }
            )
        return rows

"""What fitting and the methods of uncertainty need from any model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self, runtime_checkable

from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations

Rows = list[dict[str, Any]]
Tables = dict[str, Rows]  # by the name of the output table


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float  # the starting value, if it is estimated
    lower: float
    upper: float
    estimated: bool = True

    @classmethod
    def fixed(cls, name: str, value: float) -> Self:
        return cls(name, value, value, value, estimated=False)


@dataclass(frozen=True)
class Term:
    """One score of the objective, as the weighting schemes see it."""

    name: str
    weight: float  # as declared
    group: str | None = None  # the terms weighted together; None keeps the declared weight
    degrees_of_freedom: int = 0  # observed cells above zero
    is_log_index: bool = False
    left_out: int = 0  # zeros that a log scale cannot hold


class Problem(Protocol):
    """A model with its observations. `point` holds the estimated parameters, in their order."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The estimated parameters."""

    @property
    def terms(self) -> tuple[Term, ...]: ...

    def scores(self, point: Floats) -> Floats:
        """The unweighted score of each term."""

    def objective(self, point: Floats, weights: Floats) -> tuple[float, Floats]:
        """Σ weight × score, which is on the scale of −2 log L, and its gradient."""

    def negative_log_likelihood(self, point: Floats, weights: Floats) -> float:
        """−log L, up to a constant."""

    def derived(self, point: Floats) -> Tables:
        """All parameters, the trajectories and whatever else the model reports."""

    def with_observations(self, observations: Observations) -> Self:
        """The same model on other data."""


@runtime_checkable
class SelfWeighting(Problem, Protocol):
    """A Problem whose likelihood holds its own weights, such as sample sizes, in a way that no
    factor on a score can stand for."""

    @property
    def own_weights(self) -> dict[str, float]: ...

    def with_own_weights(self, weights: Mapping[str, float]) -> Self: ...

    def estimated_weights(self, point: Floats, index_cv_floor: float) -> dict[str, float]:
        """The own weights that the residuals at this point call for."""

    def smoother(self) -> Problem | None:
        """A like problem with fewer minima, if there is one, whose fit is a good place to start."""


@dataclass(frozen=True)
class Solving:
    """What a SelfFitting problem needs of the study's [fit]."""

    weighting: str
    index_cv_floor: float
    tolerance: float
    max_evaluations: int
    kept_weights: Floats | None = None  # those of the full data, if they are frozen


@dataclass(frozen=True)
class Solution:
    point: Floats
    weights: Floats  # of the terms
    own_weights: dict[str, float]
    weight_rows: Rows  # how each reweighted term came by its weight
    evaluations: int
    message: str  # empty if it converged


@runtime_checkable
class SelfFitting(Problem, Protocol):
    """A Problem whose method prescribes its own sequence of fits and weights, and its own
    covariance."""

    def solve(self, how: Solving) -> Solution:
        """From the declared starting values. It raises ArithmeticError if there is no estimate."""

    def with_own_weights(self, weights: Mapping[str, float]) -> Self: ...

    def information(self, point: Floats, weights: Floats) -> Floats:
        """The matrix that stands for the Hessian of −log L in the delta method."""

"""What fitting and the methods of uncertainty need from any model."""

from dataclasses import dataclass
from typing import Any, Protocol, Self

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
        """Σ weight × score, and its gradient."""

    def negative_log_likelihood(self, point: Floats, weights: Floats) -> float:
        """−log L, up to a constant."""

    def derived(self, point: Floats) -> Tables:
        """All parameters, the trajectories and whatever else the model reports."""

    def with_observations(self, observations: Observations) -> Self:
        """The same model on other data."""

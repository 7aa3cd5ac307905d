"""What a model is fitted to."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from gadgetboot.core.arrays import Floats

if TYPE_CHECKING:
    from gadgetboot.core.problem import Parameter


class SamplingError(NamedTuple):
    """What the spread between its subdivisions tells of a composition."""

    effective_df: float  # the independent values that it is worth
    expected: float = 0.0  # the score that the true proportions would get
    of_draw: float = 0.0  # the score that the full data's proportions get


@dataclass(frozen=True)
class Observations:
    """The data of one replicate.

    `data` holds an array for each component, in the shape of its cells, with NaN where nothing was
    sampled. `constants` holds the fixed parameters that differ between replicates: those measured
    from the samples, such as mean lengths at age, and those that a Monte Carlo run draws. `left_out`
    counts each component's zeros that were made NaN because a log scale cannot hold them.
    `sampling_errors` is filled under effective weighting.
    """

    data: dict[str, Floats]
    constants: dict[str, float] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    sampling_errors: dict[str, SamplingError] = field(default_factory=dict)

    def applied_to(self, parameters: tuple["Parameter", ...]) -> tuple["Parameter", ...]:
        """A model's parameters, with these constants as the values of those that they name."""
        own = self.constants
        return tuple(p.fixed(p.name, own[p.name]) if p.name in own else p for p in parameters)

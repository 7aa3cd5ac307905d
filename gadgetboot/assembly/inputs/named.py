"""A model's inputs in the form that distributions are given to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter, Problem

ALL = -1  # the year or age of a value that holds for all of them
Key = tuple[str, str]  # the key of [montecarlo] that draws an input, and the input's name
Drawn = Mapping[Key, Floats]


@dataclass(frozen=True)
class Input:
    """`years` and `ages` broadcast to the shape of `values`, which are NaN where there are none.

    Age proportions are (set, cell), in any unit, and each set is drawn as one sample.
    """

    source: str
    name: str
    values: Floats
    years: ArrayLike = ALL
    ages: ArrayLike = ALL
    fish: Floats | None = None  # (set,): the fish that age proportions describe, if it is known
    is_factor: bool = False  # it multiplies something that has no single value
    estimated: str = ""  # the estimated parameter that it is, or depends on
    parameters: tuple[str, ...] = ()  # those that it sets

    @property
    def key(self) -> Key:
        return self.source, self.name


class ModelInputs(Protocol):
    @property
    def problem(self) -> Problem:
        """The model, able to take every drawn input from its observations."""

    def read(self, observations: Observations) -> Iterator[Input]:
        """The same inputs, of the same shapes, whatever the observations."""

    def write(self, observations: Observations, drawn: Drawn) -> Observations: ...


def parameter_inputs(
    parameters: Sequence[Parameter], observations: Observations
) -> Iterator[Input]:
    for each in parameters:
        value = np.array([observations.constants.get(each.name, each.value)])
        estimated = each.name * each.estimated
        yield Input("parameters", each.name, value, estimated=estimated, parameters=(each.name,))


def drawn_parameters(drawn: Drawn) -> dict[str, float]:
    return {name: float(v[0]) for (source, name), v in drawn.items() if source == "parameters"}


def ratio(drawn: Floats, given: Floats) -> Floats:
    """The factor that a draw amounts to, which is 1 where nothing was given."""
    factor: Floats = np.divide(drawn, given, out=np.ones(np.shape(drawn)), where=given > 0)
    return factor

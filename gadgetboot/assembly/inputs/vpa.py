"""The inputs of the VPA."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gadgetboot.assembly.inputs.named import Drawn, Input, drawn_parameters, parameter_inputs, ratio
from gadgetboot.core.observations import Observations
from gadgetboot.models.vpa.description import (
    CATCH,
    CATCH_WEIGHTS,
    INDEX_BODY_WEIGHTS,
    INDICES,
    NATURAL_MORTALITY,
    STOCK_WEIGHTS,
)
from gadgetboot.models.vpa.problem import VpaProblem


@dataclass(frozen=True)
class VpaInputs:
    problem: VpaProblem

    def read(self, observations: Observations) -> Iterator[Input]:
        model, data = self.problem.model, observations.data
        species, years, fish = model.species, np.array(model.years), data[CATCH].sum(axis=1)
        cells = years[:, None], np.array(model.ages)
        yield from parameter_inputs(model.parameters, observations)
        yield Input("natural_mortality", species, data[NATURAL_MORTALITY], *cells)
        yield Input("catch", species, fish, years)
        yield Input("age_proportions", species, data[CATCH], *cells, fish)
        yield Input("weights", species, np.ones_like(data[CATCH]), *cells, is_factor=True)
        for index, values in zip(model.indices, data[INDICES], strict=True):
            yield Input("indices", index.name, values, years)

    def write(self, observations: Observations, drawn: Drawn) -> Observations:
        """The catch at age is the drawn total times the drawn proportions. All weights of an age
        and year share one factor."""
        model, data = self.problem.model, dict(observations.data)
        own = {source: values for (source, name), values in drawn.items() if name == model.species}
        fish = data[CATCH].sum(axis=1)
        factors = ratio(own.get("catch", fish), fish)
        data[CATCH] = own.get("age_proportions", data[CATCH]) * factors[:, None]
        data[NATURAL_MORTALITY] = own.get("natural_mortality", data[NATURAL_MORTALITY])
        for key in (CATCH_WEIGHTS, STOCK_WEIGHTS, INDEX_BODY_WEIGHTS) if "weights" in own else ():
            data[key] = data[key] * own["weights"]
        indices = zip(model.indices, data[INDICES], strict=True)
        rows = [drawn.get(("indices", index.name), given) for index, given in indices]
        data[INDICES] = np.array(rows).reshape(data[INDICES].shape)
        constants = observations.constants | drawn_parameters(drawn)
        for name in (name for name, value in constants.items() if value <= 0):
            raise ArithmeticError(f"drew a value of {name} that is not above 0")
        return dataclasses.replace(observations, data=data, constants=constants)

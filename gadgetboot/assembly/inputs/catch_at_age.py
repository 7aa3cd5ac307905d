"""The inputs of the catch-at-age model."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gadgetboot.assembly.catch_at_age import check_limits
from gadgetboot.assembly.inputs.named import Drawn, Input, drawn_parameters, parameter_inputs
from gadgetboot.core.errors import InputError
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.catchatage.state import MORTALITY

_DATA = {"catch": "landings", "indices": "index"}


@dataclass(frozen=True)
class CatchAtAgeInputs:
    problem: CatchAtAgeProblem

    def read(self, observations: Observations) -> Iterator[Input]:
        model, data = self.problem.model, observations.data
        years, ages = np.array(model.years), np.arange(1, model.weights.shape[1] + 1)
        parameters = list(parameter_inputs(model.parameters, observations))
        yield from parameters
        yield dataclasses.replace(
            parameters[MORTALITY], source="natural_mortality", name=model.species
        )
        yield Input("catch", "landings", model.landings, years)
        with_next = np.append(years, years[-1] + 1)[:, None]
        yield Input(
            "weights", model.species, np.ones_like(model.weights), with_next, ages, is_factor=True
        )
        if not np.isnan(data["index"]).all():
            yield Input("indices", "index", data["index"], years)
        caught = data["fleet_ages"]
        with np.errstate(all="ignore"):
            mean_weight = (caught * model.weights[:-1]).sum(axis=1) / caught.sum(axis=1)
            fish = np.nan_to_num(model.landings * KG_PER_TONNE / mean_weight)
        for name, own in (("fleet_ages", fish), ("survey_ages", None)):
            if not np.isnan(data[name]).all():
                yield Input("age_proportions", name, data[name], years[:, None], ages, own)

    def write(self, observations: Observations, drawn: Drawn) -> Observations:
        data, constants = dict(observations.data), drawn_parameters(drawn)
        for (source, name), values in drawn.items():
            if source == "natural_mortality":
                constants["M"] = float(values[0])
            elif source == "weights":
                data["weights"] = self.problem.model.weights * values
            elif source != "parameters":
                data[_DATA.get(source, name)] = values
        try:
            check_limits(tuple(Parameter.fixed(*each) for each in constants.items()), "")
        except InputError as error:
            raise ArithmeticError(
                f"drew a value of {error.place[1:]}, but {error.problem}"
            ) from None
        return dataclasses.replace(
            observations, data=data, constants=observations.constants | constants
        )

"""The data sets of a coverage study, each with its truth and the means to make replicates of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from gadgetboot.assembly.error_models import error_model
from gadgetboot.assembly.study_model import StudyModel
from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Problem
from gadgetboot.core.quantities import NO_YEAR, Key
from gadgetboot.extraction.draws import Units
from gadgetboot.simulation.hauls import Sea
from gadgetboot.simulation.scenarios import Scenario
from gadgetboot.simulation.truth import Truth
from gadgetboot.simulation.unit_tables import draw_extraction
from gadgetboot.study.study import Study

Judged = dict[str, tuple[Key, float]]  # by name: where to find the estimate, and the true value
_BOOTSTRAP = 1  # a stream of random numbers


@dataclass(frozen=True)
class Trial:
    scenario: str
    judged: Judged
    problem: Problem
    # From the fitted problem and its estimate to the observations of each bootstrap replicate.
    replicates: Callable[[Problem, Floats], Callable[[int], Observations]]
    units: Units | None = None  # that the replicates draw
    observe: Callable[[Floats], Observations] | None = None  # as `StudyModel.observations`
    draw: str = "n"  # as `bootstrap.draw`


class Trials(Protocol):
    def __call__(self, seed: int, number: int) -> Trial: ...


@dataclass(frozen=True)
class AgeTrials:
    """Of the catch-at-age model, with its parametric bootstrap. Data set r is of scenario r,
    counted round and round, so that any number is spread evenly."""

    scenarios: list[Scenario]

    def __call__(self, seed: int, number: int) -> Trial:
        scenario = self.scenarios[(number - 1) % len(self.scenarios)]
        judged = {
            row["quantity"]: ((row["species"], row["quantity"], NO_YEAR), row["value"])
            for row in scenario.truth["reference_points"]
        }

        def replicates(fitted: Problem, point: Floats) -> Callable[[int], Observations]:
            return partial(error_model(fitted, point).replicate, seed, (number, _BOOTSTRAP))

        problem = scenario.problem.with_observations(scenario.data_set(seed, number))
        return Trial(scenario.name, judged, problem, replicates)


@dataclass(frozen=True)
class SpatialTrials:
    """Of the age-length model, with the study's own resampling."""

    study: Study
    truth: Truth
    pattern: StudyModel  # on one data set that went through the warehouse
    problem: Problem

    def __call__(self, seed: int, number: int) -> Trial:
        assert self.study.simulation is not None
        of_data, of_draws = map(int, np.random.SeedSequence([seed, number]).generate_state(2))
        simulation = self.study.simulation.model_copy(update={"seed": of_data})
        sea = Sea(self.study, simulation, self.truth)
        model = self.pattern.with_extraction(draw_extraction(sea, self.pattern.extraction))
        units = model.extraction.units
        counts = partial(units.draw, of_draws, how=self.study.bootstrap.draw)
        return Trial(
            simulation.scenario,
            self.judged(),
            self.problem.with_observations(model.observations(units.full_data())),
            lambda *_: partial(model.observations_of, counts),
            units,
            model.observations,
            self.study.bootstrap.draw,
        )

    def judged(self) -> Judged:
        """For each stock: the last and the middle year's biomass and recruitment, the last spawning
        biomass, and k if it is estimated."""
        years = self.truth.model.calendar.years
        last, middle = years[-1], years[(len(years) - 1) // 2]
        wanted = [("total_biomass", last), ("ssb", last), ("total_biomass", middle)]
        wanted += [("recruitment", last), ("recruitment", middle)]
        series = self.truth.trajectories.set_index(["species", "quantity", "year"])["value"]
        true_values = self.truth.parameters.set_index("parameter")["value"]
        judged: Judged = {}
        for stock in self.study.stock:
            prefix = f"{stock.name}." * (len(self.study.stock) > 1)
            for quantity, year in wanted:
                if (key := (stock.species_name, quantity, year)) in series:
                    judged[f"{prefix}{quantity}_{year}"] = key, float(series[key])
            if (k := f"{stock.name}.k") in (p.name for p in self.problem.parameters):
                judged[f"{prefix}k"] = ("", k, NO_YEAR), float(true_values[k])
        return judged

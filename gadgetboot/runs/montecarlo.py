"""One Monte Carlo run: a formulation, a draw of all its inputs, and the whole assessment."""

import dataclasses
import itertools
import math
import time
from dataclasses import dataclass
from functools import cached_property

from gadgetboot.assembly.inputs.drawing import InputSets
from gadgetboot.assembly.inputs.named import Drawn
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Problem, Rows
from gadgetboot.runs.job import Job, Replicate
from gadgetboot.study.montecarlo import MonteCarlo
from gadgetboot.uncertainty import distributions

SUBDIVISIONS, FORMULATION = "subdivisions", "formulation"
_ANEW = 2**40  # added to a run's number, it gives random numbers that no run has


@dataclass(frozen=True)
class Formulation:
    """The job's source gives the observations that the inputs are drawn about."""

    name: str
    probability: float
    inputs: InputSets
    job: Job


@dataclass(frozen=True)
class MonteCarloJob:
    """Run 0 is the study as it stands. Without a mixture that is also the one formulation."""

    options: MonteCarlo
    base: Formulation
    formulations: tuple[Formulation, ...]

    @cached_property
    def sources(self) -> list[str]:
        """All that differs between runs."""
        mixed = sum(each.probability > 0 for each in self.formulations) > 1
        return [*self.options.rules, *[SUBDIVISIONS] * self.options.spatial, *[FORMULATION] * mixed]

    def formulation_of(self, number: int, anew: bool = False) -> Formulation:
        """However many runs there are, each formulation has very nearly its share of them."""
        if number == 0 or len(self.formulations) == 1:
            return self.formulations[0] if number else self.base
        stream = distributions.Stream(self.options.seed, number * anew, FORMULATION)
        share = distributions.evenly_spread(float(stream.uniform(1)[0]), number)
        limits = list(itertools.accumulate(each.probability for each in self.formulations))
        return self.formulations[sum(share * limits[-1] >= limit for limit in limits[:-1])]

    def problem_of(self, number: int) -> Problem:
        """The problem that a run was fitted to."""
        formulation = self.formulation_of(number)
        if number == 0:
            return formulation.job.problem
        observations, drawn = self._draw(formulation, number)
        observations = formulation.inputs.model.write(observations, drawn)
        return formulation.job.problem.with_observations(observations)

    def run(self, number: int, anew: str | None = None) -> Replicate:
        """The source `anew` is drawn afresh, and all others as the run drew them."""
        began, formulation = time.thread_time(), self.formulation_of(number, anew == FORMULATION)
        kept: Rows = []

        def source(number: int) -> Observations:
            """The job calls it, and so records a draw that fails as a failed run."""
            observations, drawn = self._draw(formulation, number, anew)
            kept.append({"values": formulation.inputs.kept(drawn)})
            return formulation.inputs.model.write(observations, drawn)

        replicate = dataclasses.replace(formulation.job, source=source).run(number)
        tables = replicate.tables | {"inputs": kept}
        tables.pop("separable", None)  # a step on a VPA's way, and as long as its results
        return dataclasses.replace(replicate, tables=tables, cpu_seconds=time.thread_time() - began)

    def _draw(
        self, formulation: Formulation, number: int, anew: str | None = None
    ) -> tuple[Observations, Drawn]:
        numbers = {source: number + _ANEW * (source == anew) for source in self.sources}
        observations = formulation.inputs.full_data
        if self.options.spatial:
            observations = formulation.job.source(numbers[SUBDIVISIONS])
        return observations, formulation.inputs.draw(observations, numbers)


@dataclass(frozen=True)
class Redrawn:
    """Runs 1, 2, ... again, each with every source in turn drawn afresh. They count from 1."""

    job: MonteCarloJob

    @property
    def usual_count(self) -> int:
        """Of the runs to repeat: at most 100, at no more than the cost of the runs themselves."""
        return min(100, math.ceil(self.job.options.replicates / len(self.job.sources)))

    def run(self, number: int) -> Replicate:
        earlier, source = divmod(number - 1, len(self.job.sources))
        replicate = self.job.run(earlier + 1, self.job.sources[source])
        wanted = ("parameters", "trajectories", "reference_points")
        tables = {name: rows for name, rows in replicate.tables.items() if name in wanted}
        return dataclasses.replace(replicate, replicate=number, tables=tables)

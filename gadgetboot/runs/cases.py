"""The replicates of a finished run, as stocks that can be carried forward."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError
from gadgetboot.core.problem import Problem
from gadgetboot.core.quantities import Key
from gadgetboot.models.agelength.future import Forecaster
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.models.at_age_future import AtAgeFuture
from gadgetboot.models.catchatage.future import CatchAtAgeFuture
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.future import Future
from gadgetboot.models.vpa.problem import VpaProblem
from gadgetboot.runs.fitted import Fitted, quantities_in
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.tables import Run, collect

NUDGE = 0.01  # in standard deviations: the delta method's differences
_BIOMASSES = ("ssb", "reference_biomass", "total_biomass")


@dataclass(frozen=True)
class Case:
    """One set of estimates. What the run has not stored for it is worked out from the parameters."""

    parameters: dict[str, float]
    history: dict[Key, float] | None = None  # of the biomasses
    at_age: Floats | None = None  # a VPA's numbers and F: (year × age, 2)


@contextmanager
def _reading(run: Run) -> Iterator[None]:
    try:
        yield
    except (KeyError, ValueError, TypeError):
        remedy = "Run its command again, which writes them anew."
        raise InputError(run.folder, "its tables have been changed or damaged", remedy) from None


def stored_cases(run: Run, most: int | None) -> dict[int, Case]:
    """The full data, and the first `most` of the replicates that converged."""
    with _reading(run):
        return _stored_cases(run, most)


def probe_cases(run: Run, units: int) -> dict[int, Case]:
    """The fits of `Units.probe` that a bootstrap keeps, if it has them all, for the units whose two
    fits both converged."""
    folder = RunFolder(run.folder / "left_out")
    if not all(folder.load(number) for number in range(2 * units + 1)):
        return {}
    found = _stored_cases(collect(folder, 2 * units), None)
    usable = [number for number in range(1, units + 1) if {number, number + units} <= found.keys()]
    return {number + half: found[number + half] for half in (0, units) for number in usable}


def _stored_cases(run: Mapping[str, pd.DataFrame], most: int | None) -> dict[int, Case]:
    status = run["replicates"].set_index("replicate")["status"].drop(0)
    numbers = [0, *status.index[status == "converged"][:most]]
    trajectories = run["trajectories"]
    parameters = _by_replicate(run["parameters"], "parameter", "value")
    biomasses = trajectories[trajectories["quantity"].isin(_BIOMASSES)]
    histories = _by_replicate(biomasses, "species", "quantity", "year", "value")
    at_age = _by_replicate(run["at_age"], "numbers", "fishing_mortality") if "at_age" in run else {}
    return {
        number: Case(
            {name: float(value) for name, value in parameters.get(number, ())},
            {
                (species, name, year): float(value)
                for species, name, year, value in histories.get(number, ())
            },
            at_age[number].astype(float) if at_age else None,
        )
        for number in map(int, numbers)
    }


def _by_replicate(table: pd.DataFrame, *columns: str) -> dict[Any, Any]:
    values = table[list(columns)].to_numpy()
    return {number: values[rows] for number, rows in table.groupby("replicate").indices.items()}


def posterior_cases(run: Run, most: int) -> dict[int, Case]:
    """The best fit, and draws that are evenly spread over the chains."""
    best = stored_cases(run, 0)[0]
    with _reading(run):
        draws = run["posterior"][run["posterior"]["species"].isna()]
        table = draws.pivot(index=["chain", "draw"], columns="quantity", values="value").astype(
            float
        )
    chosen = table.iloc[np.linspace(0, len(table), min(most, len(table)), False, dtype=int)]
    rows = enumerate(chosen.to_dict("records"), 1)
    return {0: best} | {number: Case(best.parameters | row) for number, row in rows}


def nudged_cases(run: Run, fitted: Fitted) -> dict[int, Case]:
    """The best fit, and pairs to either side of it along the columns of the covariance's root."""
    best, curvature = stored_cases(run, 0)[0], fitted.curvature
    assert curvature.covariance is not None
    free = np.flatnonzero(curvature.free)
    names = [fitted.problem.parameters[index].name for index in free]
    root = np.linalg.cholesky(curvature.covariance[np.ix_(free, free)])
    points = [fitted.point[free] + side * NUDGE * column for column in root.T for side in (1, -1)]
    return {0: best} | {
        number: Case(best.parameters | dict(zip(names, point.tolist(), strict=True)))
        for number, point in enumerate(points, 1)
    }


@dataclass(frozen=True)
class Stocks:
    """Rebuilds each case from its Problem, without fitting it again."""

    cases: dict[int, Case]
    problems: Problem | Callable[[int], Problem]  # one for all, or each replicate's own
    _forecasters: dict[int, Forecaster] = field(default_factory=dict)  # by the id of their model

    def __reduce__(self) -> tuple[Any, ...]:
        """Workers pack their own engines."""
        return type(self), (self.cases, self.problems)

    def rebuild(self, number: int) -> tuple[list[Future], dict[Key, float]]:
        """A future for each species, and the trajectories that lead to them."""
        case = self.cases[number]
        problem = self.problems(number) if callable(self.problems) else self.problems
        if isinstance(problem, AgeLengthProblem):  # some of its fixed parameters are measured anew
            own = dataclasses.replace(problem.observations, constants=case.parameters)
            problem = problem.with_observations(own)
        point = np.array([case.parameters.get(p.name, math.nan) for p in problem.parameters])
        history = quantities_in(problem.derived(point)) if case.history is None else case.history
        return self._futures(problem, point, case), history

    def _futures(self, problem: Problem, point: Floats, case: Case) -> list[Future]:
        assert isinstance(problem, AgeLengthProblem | CatchAtAgeProblem | VpaProblem)
        age = problem.reference_age
        if isinstance(problem, AgeLengthProblem):
            if id(problem.model) not in self._forecasters:
                self._forecasters[id(problem.model)] = Forecaster(problem.model, age)
            return [*self._forecasters[id(problem.model)].futures(problem.simulate(point))]
        if isinstance(problem, CatchAtAgeProblem):
            model = problem.model
            return [CatchAtAgeFuture(model.species, model.years, problem.simulate(point), age)]
        stock = problem.at_age(point)
        if case.at_age is not None:  # its catch at age may have been resampled
            if len(case.at_age) != stock.numbers.size:
                raise ArithmeticError("at_age.csv lacks some of its years or ages")
            numbers, fishing = case.at_age.T.reshape(2, *stock.numbers.shape)
            stock = dataclasses.replace(stock, numbers=numbers, fishing=fishing)
        return [AtAgeFuture(stock, age)]

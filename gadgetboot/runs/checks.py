"""The replicates of a diagnosis. Each is one case of a check: a peel, a jitter and so on."""

import dataclasses
import hashlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Problem
from gadgetboot.fitting.refitting import FAILURES
from gadgetboot.fitting.restarting import Refit
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Replicate

FULL_DATA, PEEL, LEAVE_OUT, JITTER, PROFILE = "full_data", "peel", "leave_out", "jitter", "profile"
TABLES = ("scores", "parameters", "trajectories", "shortfalls")  # that each case keeps
Task = Callable[[], Replicate]


@dataclass(frozen=True)
class Case:
    """All that a replicate's results depend on, beside the model and its data."""

    check: str
    name: str = ""  # the years peeled, the data set, the jitter's number, or the parameter
    values: tuple[float, ...] = ()  # a jitter's seed and SD, or the value of a profile's parameter

    def __str__(self) -> str:
        if self.check == PROFILE:
            return f"{self.name} = {self.values[0]:.6g}"
        words = {FULL_DATA: "full data", LEAVE_OUT: f"without {self.name}"}
        return words.get(self.check, f"{self.check} {self.name}")


class CaseFolder(RunFolder):
    """Files a replicate under its case and not its number, which changes as checks are added."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.cases: Sequence[Case] = [Case(FULL_DATA)]

    def _file(self, number: int) -> Path:
        case = self.cases[number]
        digest = hashlib.sha256(repr((case.name, case.values)).encode()).hexdigest()
        return self.path / "replicates" / f"{case.check}-{digest[:16]}.json"


@dataclass(frozen=True)
class Tasks:
    """The work of a diagnosis."""

    by_number: Mapping[int, Task]

    def run(self, number: int) -> Replicate:
        done = self.by_number[number]()
        kept = {name: done.tables[name] for name in (*TABLES, "likelihood") if name in done.tables}
        return dataclasses.replace(done, replicate=number, tables=kept, fits={})


def failure(reason: str, seconds: float = 0.0) -> Replicate:
    return Replicate(0, "failed", math.nan, 0, seconds, reason)


def refit(
    problem: Problem, weights: Floats, search: Callable[[Problem, Floats], Refit]
) -> Replicate:
    """A fit under the weights of the full data, so that the two likelihoods can be compared."""
    began = time.thread_time()
    try:
        found = search(problem, weights)
        scores = problem.scores(found.point)
        tables = problem.derived(found.point)
        likelihood = likelihood_at(problem, found.point, weights)
    except FAILURES as error:
        return failure(str(error), time.thread_time() - began)
    tables["likelihood"] = [{"value": likelihood}]
    tables["scores"] = [
        {"component": term.name, "score": float(score), "weight": float(weight)}
        for term, score, weight in zip(problem.terms, scores, weights, strict=True)
    ]
    status, seconds = "unconverged" if found.message else "converged", time.thread_time() - began
    objective = float(weights @ scores)
    return Replicate(0, status, objective, found.evaluations, seconds, found.message, tables)


def likelihood_at(problem: Problem, point: Floats, weights: Floats) -> float:
    """−log L. Where a model makes it infinite, as for a shortfall, the fit's penalty stands in."""
    value = problem.negative_log_likelihood(point, weights)
    return float(value if math.isfinite(value) else weights @ problem.scores(point) / 2)

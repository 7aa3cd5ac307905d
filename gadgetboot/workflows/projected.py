"""What is carried forward from each kind of run, and how it makes an interval."""

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.description import Description
from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.problem import Problem
from gadgetboot.fitting.weighting import FINAL
from gadgetboot.runs import cases
from gadgetboot.runs.advice import Plan
from gadgetboot.runs.cases import Case, Stocks
from gadgetboot.runs.fitted import Fitted
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.tables import Run
from gadgetboot.uncertainty.spread import Sample, Widened, by_differences, by_jackknife
from gadgetboot.workflows.formulations import replicate_problems
from gadgetboot.workflows.opening import Opened

SAMPLES = ("bootstrap", "parametric bootstrap", "montecarlo", "mcmc")
KINDS = (*SAMPLES, "delta", "jackknife", "fit", "evaluate")
_DRAWS = 500  # of a posterior, unless the study says how many

Found = tuple[dict[int, Case], Plan]


def cases_of(run: Run, opened: Opened) -> tuple[Stocks, Plan]:
    kind, model = run.record["kind"], opened.description
    if isinstance(model, Description) and model.calendar.steps < 3 * model.calendar.seasons - 1:
        raise InputError(opened.path, "it has under three years", "A forecast needs more.")
    problem = opened.job(fitted=False).problem
    if kind == "delta":
        found, plan = _nudged(run, problem, opened.settings.intervals.level)
    else:
        found, plan = (_jackknifed if kind == "jackknife" else _sampled)(run, opened)
    problems = replicate_problems(opened, run.record) if kind == "montecarlo" else problem
    return Stocks(found, problems), plan


def _sampled(run: Run, opened: Opened) -> Found:
    kind, most = run.record["kind"], opened.settings.project.replicates
    options = opened.settings.intervals
    if kind == "mcmc":
        found, method = cases.posterior_cases(run, most or _DRAWS), "mcmc"
    else:
        found, method = cases.stored_cases(run, most), "percentile" * (kind in SAMPLES)
    replicates = list(found)[1:]
    if kind == "bootstrap" and "widened" in set(options.methods) & set(run["summary"]["method"]):
        pools = _pools(opened)
        if probes := cases.probe_cases(run, len(pools)):
            more = {max(found) + number: case for number, case in probes.items()}
            units = [number - 1 for number in probes if number <= len(pools)]
            draw = opened.settings.bootstrap.draw
            spread = Widened(options.level, options.quantile_type, pools[units], draw)
            return found | more, Plan("widened", spread, replicates, list(more))
        if len(replicates) > 1:
            warn(
                f"{run.folder} lacks usable fits in left_out/, so the intervals are not widened. "
                "Running its `bootstrap` again makes those that are missing."
            )
    return found, Plan(method, Sample(options.level, options.quantile_type), replicates)


def _jackknifed(run: Run, opened: Opened) -> Found:
    found, pools = cases.stored_cases(run, None), _pools(opened)
    if len(found) <= len(pools):
        problem = "a jackknife has no intervals unless all its fits converged"
        raise InputError(run.folder, problem, "Project a run of bootstrap.")
    spread = by_jackknife(opened.settings.intervals.level, pools)
    return found, Plan("jackknife", spread, list(found)[1:])


def _pools(opened: Opened) -> Floats:
    """Of each unit that can be left out."""
    assert opened.study_model is not None
    return np.array([pool[0] for _, pool in opened.study_model.extraction.units.removable])


def _nudged(run: Run, problem: Problem, level: float) -> Found:
    full_data = RunFolder(run.folder).load(0)
    if full_data is None:
        raise InputError(run.folder, "its fit is missing from replicates/", "Run `delta` again.")
    fitted = Fitted(problem, full_data.fits[FINAL])
    if fitted.curvature.covariance is None:
        problem_text = "its Hessian is not positive definite, so the delta method has no intervals"
        raise InputError(run.folder, problem_text, "Project a run of bootstrap or mcmc.")
    found = cases.nudged_cases(run, fitted)
    return found, Plan("delta", by_differences(level, cases.NUDGE), list(found)[1:])

"""From a study with a known truth to the job and the record of its coverage study."""

import dataclasses
import hashlib
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

from gadgetboot.assembly.study_model import StudyModel
from gadgetboot.core.errors import InputError, holding_warnings
from gadgetboot.core.problem import Problem
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.gather import gather
from gadgetboot.extraction.units import describe
from gadgetboot.fitting.refitting import FAILURES
from gadgetboot.fitting.weighting import Scheme, estimate
from gadgetboot.runs.coverage import CoverageJob
from gadgetboot.runs.folder import Record
from gadgetboot.runs.progress import tell
from gadgetboot.simulation.files import how_to_read, write_files
from gadgetboot.simulation.tables import draw_samples
from gadgetboot.simulation.trials import AgeTrials, SpatialTrials, Trials
from gadgetboot.simulation.truth import Truth, simulate_truth
from gadgetboot.simulation.unit_tables import check_direct, check_nothing_measured
from gadgetboot.study.methods import Coverage
from gadgetboot.study.simulation import Simulation
from gadgetboot.study.study import Study
from gadgetboot.uncertainty.bootstrap import WITH_JACKKNIFE
from gadgetboot.uncertainty.mcmc import Plan
from gadgetboot.warehouse.loading import load
from gadgetboot.workflows.opening import Opened, open_scenarios, open_study


def plan_by_age(study: Study) -> tuple[CoverageJob, Record]:
    opened, scenarios = open_scenarios(study)
    assert study.catch_at_age is not None and study.catch_at_age.truth is not None
    for method in (name for name in study.coverage.methods if name in WITH_JACKKNIFE):
        problem = f"{method} needs subdivisions to leave out"
        raise InputError(study.place("coverage.methods"), problem, "Leave it out for this model.")
    frozen = study.bootstrap.keeps_weights_if_parametric
    job = _job(opened, AgeTrials(scenarios), study.coverage, frozen)
    truths = [(scenario.name, scenario.truth) for scenario in scenarios]
    record = _record(opened, job, truths, species=study.catch_at_age.species)
    truth = study.catch_at_age.truth.model_dump(mode="json", exclude_defaults=True)
    record["settings"]["coverage"]["truth"] = truth
    return job, record


def plan_spatial(study: Study, progress: bool) -> tuple[CoverageJob, Record]:
    simulation = study.require_simulation()
    if not simulation.noise:
        problem = "without noise every data set is the same"
        raise InputError(study.place("simulation.noise"), problem, "Remove it.")
    check_direct(study, simulation)
    options = study.coverage.of_spatial_bootstrap(study.intervals.level, study.bootstrap)
    if "widened" in options.methods and not study.bootstrap.draws_whole_subdivisions:
        problem = "widened needs draws of whole subdivisions"
        raise InputError(study.place("coverage.methods"), problem, "Leave it out for these units.")
    tell("Simulating a first data set, which sets the bins and the starting values.", progress)
    truth = simulate_truth(study, simulation)
    opened = open_study(study, _through_the_warehouse(study, simulation, truth))
    assert isinstance(opened.study_model, StudyModel)
    check_nothing_measured(study, opened.study_model.measured)
    trials = SpatialTrials(study, truth, opened.study_model, opened.job().problem)
    job = _job(opened, trials, options, study.bootstrap.weights == "frozen")
    job = dataclasses.replace(job, scheme=_with_pilot(job.scheme, trials.problem))
    species = ", ".join(stock.species_name for stock in study.stock)
    record = _record(
        opened, job, trials.judged(), species=species, resampling=describe(study.bootstrap)
    )
    record["settings"]["simulation"] = simulation.model_dump(mode="json", exclude_defaults=True)
    return job, record


def _through_the_warehouse(study: Study, simulation: Simulation, truth: Truth) -> Extraction:
    """The data set that `simulate` writes, in a warehouse of its own that is then thrown away."""
    with tempfile.TemporaryDirectory(prefix="gadgetboot-") as folder:
        tables = draw_samples(study, simulation, truth)
        write_files(Path(folder), simulation, truth, tables)
        elsewhere = study.in_folder(Path(folder), *how_to_read(study, tables))
        with holding_warnings():
            load(elsewhere, dry_run=False, prune=False)
        return gather(elsewhere)


def _with_pilot(scheme: Scheme, problem: Problem) -> Scheme:
    """Every data set starts from the first one's fit, which saves a quarter of the time. Stages have
    several minima, so under staged weighting each starts as a user's fit would."""
    if scheme.weighting == "staged":
        return scheme
    try:
        with threadpool_limits(1):
            return dataclasses.replace(scheme, pilot=estimate(problem, scheme).final)
    except FAILURES:  # each data set then starts alone, and says why if it fails too
        return scheme


def _job(opened: Opened, trials: Trials, options: Coverage, frozen: bool) -> CoverageJob:
    scheme, study = opened.job().scheme, opened.study
    assert scheme is not None
    plan = Plan(options.steps, max(options.steps, options.max_steps), study.mcmc.draws)
    scheme = dataclasses.replace(scheme, frozen=frozen)
    return CoverageJob(trials, scheme, options, plan, study.intervals.quantile_type)


def _record(opened: Opened, job: CoverageJob, truths: object, **labels: str) -> Record:
    level = opened.study.intervals.level
    record = opened.record(
        "coverage",
        seed=job.options.seed,
        weighting=opened.weighting,
        level=min(job.options.levels, key=lambda own: abs(own - level)),
        **labels,
    )
    record["settings"]["coverage"] = job.options.model_dump(mode="json", exclude={"datasets"}) | {
        "draws": job.plan.draws,
        "quantile_type": job.quantile_type,
        "refits_keep_weights": job.scheme.frozen,
    }
    record["input_hash"] = hashlib.sha256((opened.input_hash + repr(truths)).encode()).hexdigest()
    return record

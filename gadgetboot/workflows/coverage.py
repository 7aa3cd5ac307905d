"""How often each method's intervals hold a known truth."""

import dataclasses
import hashlib
import statistics

import loky
import pandas as pd

from gadgetboot.core.errors import warn
from gadgetboot.report.page import write_report
from gadgetboot.runs.coverage import CoverageJob, count_coverage
from gadgetboot.runs.executors import in_this_process
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.loop import run_missing
from gadgetboot.runs.progress import tell
from gadgetboot.runs.tables import Run, collect, publish
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.uncertainty.mcmc import Plan
from gadgetboot.workflows.opening import Opened, open_scenarios
from gadgetboot.workflows.places import output_folder, with_options
from gadgetboot.workflows.running import choose_executor


def coverage(
    study: PathLike,
    *,
    datasets: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    progress: bool = True,
) -> Run:
    """Simulate data sets from the study's truth, and count how often each method's intervals hold it.

    The run goes to `out`, by default runs/coverage. Called again, it runs only the missing data sets.
    """
    executor = choose_executor(jobs, scheduler, progress)
    settings = with_options(
        settings, "coverage", datasets=datasets, replicates=replicates, seed=seed
    )
    loaded = load_study(study, data, settings)
    opened, scenarios = open_scenarios(loaded)
    options = loaded.coverage
    scheme = opened.job().scheme
    assert scheme is not None
    job = CoverageJob(
        scenarios,
        dataclasses.replace(scheme, frozen=loaded.bootstrap.keeps_weights_if_parametric),
        options,
        Plan(options.steps, max(options.steps, options.max_steps), loaded.mcmc.draws),
        loaded.intervals.quantile_type,
    )
    folder = RunFolder(output_folder(out, loaded.path, "coverage"))
    with folder.begin(_record(opened, job), resume=True):
        numbers = range(1, options.datasets + 1)
        workers = None if scheduler else jobs or loky.cpu_count()
        _tell_running_time(folder, job, numbers, workers, progress)
        run_missing(folder, job, numbers, executor, "Data sets", progress)
        frames = collect(folder, options.datasets, first=1)
        frames = {name: frames[name] for name in ("replicates", "datasets", "intervals")}
        frames["coverage"] = count_coverage(frames["intervals"])
        frames["coverage_overall"] = count_coverage(frames["intervals"], by=())
        notes = _notes(frames["replicates"], frames["datasets"], frames["coverage_overall"])
        for note in notes:
            warn(note)
        run = publish(folder, frames, notes)
        write_report(run, folder.path)
        return run


def _record(opened: Opened, job: CoverageJob) -> dict[str, object]:
    study = opened.study
    assert study.catch_at_age is not None and study.catch_at_age.truth is not None
    level = study.intervals.level
    record = opened.record(
        "coverage",
        seed=job.options.seed,
        weighting=opened.weighting,
        species=study.catch_at_age.species,
        level=min(job.options.levels, key=lambda own: abs(own - level)),
    )
    record["settings"]["coverage"] = job.options.model_dump(mode="json", exclude={"datasets"})
    record["settings"]["coverage"] |= {
        "draws": job.plan.draws,
        "quantile_type": job.quantile_type,
        "refits_keep_weights": job.scheme.frozen,
        "truth": study.catch_at_age.truth.model_dump(mode="json", exclude_defaults=True),
    }
    truths = repr([(scenario.name, scenario.truth) for scenario in job.scenarios])
    record["input_hash"] = hashlib.sha256((opened.input_hash + truths).encode()).hexdigest()
    return record


def _tell_running_time(
    folder: RunFolder, job: CoverageJob, numbers: range, workers: int | None, progress: bool
) -> None:
    """From the data sets that the folder holds. If it has none, the first is run here and timed,
    after a small trial that loads the compiled code."""
    if folder.load(numbers[0]) is None:
        tell("Timing the first data set, to give the expected running time.", progress)
        trial = dataclasses.replace(job, options=job.options.model_copy(update={"replicates": 2}))
        list(in_this_process(dataclasses.replace(trial, plan=Plan(100, 100, 100)), numbers[:1]))
        run_missing(folder, job, numbers[:1], in_this_process, "", False)
    seconds = [done.cpu_seconds for done in map(folder.load, numbers) if done]
    left = len(numbers) - len(seconds)
    minutes = left * statistics.mean(seconds) / 60 / min(workers or 1, max(left, 1))
    where = f"on {workers} core{'s' * (workers > 1)}" if workers else "divided among the workers"
    length = f"about {minutes:,.0f} minutes" if minutes >= 1.5 else "about a minute or less"
    message = f"Expected running time: {length} {where}, for {left} more data sets."
    tell(message, progress and left > 0)


def _notes(replicates: pd.DataFrame, datasets: pd.DataFrame, overall: pd.DataFrame) -> list[str]:
    notes, count = [], len(replicates)
    if failed := int((replicates["status"] != "converged").sum()):
        notes.append(
            f"The fits to {failed} of {count} data sets did not converge or failed, and are left "
            "out; replicates.csv gives the reasons."
        )
    for method, most in overall.groupby("method", sort=False)["failed"].max().items():
        if most > failed:
            notes.append(f"The method {method} gave no interval on {most - failed} more data sets.")
    if short := int((datasets["chain_converged"] == 0).sum()):
        notes.append(
            f"{short} of {count} chains had not converged at their greatest length. Their intervals "
            "are counted; a larger coverage.max_steps gives them longer."
        )
    return notes

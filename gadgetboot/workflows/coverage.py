"""How often each method's intervals hold a known truth."""

import dataclasses
import statistics

import loky
import pandas as pd

from gadgetboot.core.errors import InputError, warn
from gadgetboot.report.page import write_report
from gadgetboot.runs.coverage import CoverageJob, count_coverage
from gadgetboot.runs.executors import in_this_process
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.loop import run_missing
from gadgetboot.runs.progress import tell
from gadgetboot.runs.tables import Run, collect, publish
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.uncertainty.mcmc import Plan
from gadgetboot.workflows.coverage_plans import plan_by_age, plan_spatial
from gadgetboot.workflows.opening import refuse_vpa
from gadgetboot.workflows.places import output_folder, with_options
from gadgetboot.workflows.running import choose_executor


def coverage(
    study: PathLike,
    *,
    scenario: str | None = None,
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

    An age-length study needs no `ingest`, and `scenario` says how its samples vary. The run goes to
    `out`, by default runs/coverage. Called again, it runs only the missing data sets.
    """
    executor = choose_executor(jobs, scheduler, progress)
    if scenario is not None and load_study(study, data, settings).simulation is None:
        raise InputError("--scenario", "the study has no [simulation] table", "Leave it out.")
    settings = with_options(
        settings, "coverage", datasets=datasets, replicates=replicates, seed=seed
    )
    loaded = load_study(study, data, with_options(settings, "simulation", scenario=scenario))
    refuse_vpa(loaded, "`coverage`")
    job, record = plan_by_age(loaded) if loaded.catch_at_age else plan_spatial(loaded, progress)
    options, folder = job.options, RunFolder(output_folder(out, loaded.path, "coverage"))
    with folder.begin(record, resume=True):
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

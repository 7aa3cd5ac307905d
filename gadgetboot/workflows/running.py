"""The steps from an opened model to a finished run folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError, warn
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.units import describe
from gadgetboot.formats.gadget.parameter_file import write_parameters
from gadgetboot.report.page import write_report
from gadgetboot.runs import summary
from gadgetboot.runs.cluster import on_cluster
from gadgetboot.runs.executors import Executor, in_this_process, on_this_machine
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Job
from gadgetboot.runs.loop import run_replicates
from gadgetboot.runs.notes import remarks_on_weights, warnings_about
from gadgetboot.runs.tables import Frames, Run, by_replicate, collect, publish
from gadgetboot.study.study import Study
from gadgetboot.workflows.opening import Opened


def choose_executor(jobs: int | None, scheduler: str | None, progress: bool) -> Executor:
    if scheduler is None:
        return on_this_machine(jobs)
    if jobs is not None:
        raise InputError("--jobs", "a cluster's workers set the number of jobs", "Leave it out.")
    return on_cluster(scheduler, progress)


def run_once(opened: Opened, kind: str, path: Path, progress: bool) -> Run:
    """One evaluation or one fit, in place of the last one in that folder."""
    folder, job = RunFolder(path), opened.job(fitted=kind == "fit")
    weighting = opened.settings.fit.weighting if job.scheme else None
    with folder.begin(opened.record(kind, weighting=weighting), resume=False):
        run_replicates(folder, job, 0, in_this_process, progress)
        frames = collect(folder, 0)
        frames["summary"] = summary.point_summary(values_of(frames, job))
        files = []
        if job.scheme and opened.study_model is None:
            values = dict(
                zip(frames["parameters"]["parameter"], frames["parameters"]["value"], strict=True)
            )
            write_parameters(path / "params.out", opened.description.parameters, values)
            files.append("params.out")
        return _finish(folder, frames, job, files)


def run_bootstrap(opened: Opened, path: Path, executor: Executor, progress: bool) -> Run:
    study, units = _study_and_units(opened)
    options = study.bootstrap
    counts = partial(units.draw, options.seed, how=options.draw)
    folder, job = RunFolder(path), opened.job(counts=counts)
    record = opened.record(
        "bootstrap", seed=options.seed, resampling=describe(options), **_labels(opened)
    )
    with folder.begin(record, resume=True):
        frames = _replicate(folder, job, units, counts, options.replicates, executor, progress)
        accelerations = None
        if "bca" in study.intervals.methods:
            jackknife = run_jackknife(opened, path / "jackknife", executor, progress)
            values = values_of(dict(jackknife), job)
            accelerations = summary.jackknife_accelerations(values, _left_out(units))
        frames["summary"] = summary.bootstrap_summary(
            values_of(frames, job), study.intervals, accelerations
        )
        if "stocks" in frames:
            frames["stock_summary"] = summary.stock_summary(frames, study.intervals)
        return _finish(folder, frames, job)


def run_jackknife(opened: Opened, path: Path, executor: Executor, progress: bool) -> Run:
    study, units = _study_and_units(opened)
    folder, job = RunFolder(path), opened.job(counts=units.leave_out)
    resampling = f"each {study.bootstrap.unit} left out in turn"
    with folder.begin(
        opened.record("jackknife", resampling=resampling, **_labels(opened)), resume=True
    ):
        frames = _replicate(
            folder, job, units, units.leave_out, len(units.removable), executor, progress
        )
        values, left_out = values_of(frames, job), _left_out(units)
        frames["summary"] = summary.jackknife_summary(values, left_out, study.intervals.level)
        frames["influence"] = summary.influence_table(values, left_out)
        return _finish(folder, frames, job)


def values_of(frames: Frames, job: Job) -> pd.DataFrame:
    return summary.values_by_replicate(frames, [p.name for p in job.problem.parameters])


def _study_and_units(opened: Opened) -> tuple[Study, Units]:
    assert isinstance(opened.settings, Study) and opened.study_model is not None
    extraction = opened.study_model.extraction
    if not extraction.units.removable or all(d.fixed_share == 1 for d in extraction.data_sets):
        problem = "there is nothing to resample: that needs placed samples, and two subdivisions"
        raise InputError(opened.path, problem, "`gadgetboot inspect` shows where the samples lie.")
    return opened.settings, extraction.units


def _labels(opened: Opened) -> dict[str, object]:
    study, model = opened.settings, opened.study_model
    assert isinstance(study, Study) and model is not None
    how = {"refitted": ", repeated in every replicate", "frozen": " on the full data, then frozen"}
    weighting: str = study.fit.weighting
    weighting += "" if weighting == "fixed" else how[study.bootstrap.weights]
    return {"weighting": weighting, "held_fixed": model.extraction.held_fixed()}


def _replicate(
    folder: RunFolder,
    job: Job,
    units: Units,
    counts: Callable[[int], Floats],
    count: int,
    executor: Executor,
    progress: bool,
) -> Frames:
    run_replicates(folder, job, count, executor, progress)
    draws = by_replicate(units.rows(counts(number)) for number in range(count + 1))
    return collect(folder, count) | {"draws": draws}


def _left_out(units: Units) -> pd.DataFrame:
    rows = [{**units.labels[unit], "pool": pool[0]} for unit, pool in units.removable]
    return pd.DataFrame(rows, index=range(1, len(rows) + 1))


def _finish(folder: RunFolder, frames: Frames, job: Job, files: list[str] | None = None) -> Run:
    warnings = warnings_about(frames, job.problem.parameters)
    for message in warnings:
        warn(message)
    folder.write_record(folder.record() | {"remarks": remarks_on_weights(frames)})
    run = publish(folder, frames, warnings, files or [])
    if job.scheme:
        write_report(run, folder.path)
    return run

"""The three runs of `bootstrap`: spatial draws, the jackknife, and parametric simulation."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from gadgetboot.assembly.error_models import check_error_model, error_model
from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import listed, writing
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.units import describe
from gadgetboot.runs import summary
from gadgetboot.runs.executors import Executor
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Job
from gadgetboot.runs.loop import run_missing, run_replicates
from gadgetboot.runs.tables import Frames, Run, by_replicate, collect
from gadgetboot.workflows.finishing import finish
from gadgetboot.workflows.opening import Opened, refuse_bca, refuse_vpa
from gadgetboot.workflows.running import (
    fit_full_data,
    resampling_labels,
    study_and_units,
    values_of,
    weighting_label,
)


def run_bootstrap(opened: Opened, path: Path, executor: Executor, progress: bool) -> Run:
    study, units = study_and_units(opened)
    options = study.bootstrap
    counts = partial(units.draw, options.seed, how=options.draw)
    folder, job = RunFolder(path), opened.job(counts=counts)
    record = opened.record(
        "bootstrap", seed=options.seed, resampling=describe(options), **resampling_labels(opened)
    )
    with folder.begin(record, resume=True):
        frames = _replicate(folder, job, units, counts, options.replicates, executor, progress)
        jackknives, left_out, notes = {}, _left_out(units), []
        if "bca" in study.intervals.methods:
            jackknife = run_jackknife(opened, path / "jackknife", executor, progress)
            jackknives["bca"] = summary.by_quantity(values_of(dict(jackknife), job), left_out)
        if "widened" in study.intervals.methods and options.draws_whole_subdivisions:
            values = _probe(opened, folder, options.replicates, executor, progress)
            jackknives["widened"] = summary.probes_by_quantity(values, left_out, options.draw)
            if options.replicates >= 2:
                frames["influence"] = summary.influence_table(
                    values.loc[:, : len(left_out)], left_out
                )
                notes = _of_lost_subdivisions(values, left_out)
        frames["summary"] = summary.bootstrap_summary(
            values_of(frames, job), study.intervals, jackknives
        )
        if "stocks" in frames:
            frames["stock_summary"] = summary.stock_summary(frames, study.intervals)
        return finish(opened, folder, frames, job, notes=notes)


def _probe(
    opened: Opened, folder: RunFolder, replicates: int, executor: Executor, progress: bool
) -> pd.DataFrame:
    """The values without each subdivision and with it doubled, at the weights of the full data. The
    fits are kept in the run's folder. With too few replicates for an interval, none is made."""
    _, units = study_and_units(opened)
    job, full_data = opened.job(counts=units.probe), folder.load(0)
    assert job.scheme is not None and full_data is not None
    frozen = dataclasses.replace(job.scheme, frozen=True)
    job = dataclasses.replace(job, scheme=frozen, lent=full_data.fits)
    own, count = RunFolder(folder.path / "left_out"), 2 * len(units.removable) * (replicates >= 2)
    with writing(own.path):
        own.path.mkdir(exist_ok=True)
    own.save(full_data)
    run_missing(own, job, range(1, count + 1), executor, "Influence fits", progress)
    return values_of(collect(own, count), job)


def _of_lost_subdivisions(values: pd.DataFrame, left_out: pd.DataFrame) -> list[str]:
    """A fit that fails without a subdivision may be the one that leaned on it most."""
    usable = left_out.index.isin(values) & (left_out.index + len(left_out)).isin(values)
    lost = left_out["subdivision"][~usable].tolist()
    if not lost:
        return []
    return [
        f"For {len(lost)} of {len(left_out)} subdivisions, the fit without it or with it doubled did "
        f"not converge or failed: {listed(lost)}. The widened intervals know nothing of their "
        "influence, and may be too narrow or missing. The files in left_out/ give the reasons."
    ]


def run_jackknife(opened: Opened, path: Path, executor: Executor, progress: bool) -> Run:
    study, units = study_and_units(opened)
    folder, job = RunFolder(path), opened.job(counts=units.leave_out)
    resampling = f"each {study.bootstrap.unit} left out in turn"
    with folder.begin(
        opened.record("jackknife", resampling=resampling, **resampling_labels(opened)), resume=True
    ):
        frames = _replicate(
            folder, job, units, units.leave_out, len(units.removable), executor, progress
        )
        values, left_out = values_of(frames, job), _left_out(units)
        frames["summary"] = summary.jackknife_summary(values, left_out, study.intervals.level)
        frames["influence"] = summary.influence_table(values, left_out)
        return finish(opened, folder, frames, job)


def run_parametric(opened: Opened, path: Path, executor: Executor, progress: bool) -> Run:
    refuse_vpa(opened.settings, "the parametric bootstrap")
    options, folder, job = opened.settings.bootstrap, RunFolder(path), opened.job()
    check_error_model(job.problem, opened.path)
    refuse_bca(opened)
    frozen = options.keeps_weights_if_parametric
    record = opened.record(
        "parametric bootstrap",
        seed=options.seed,
        resampling="data simulated from the fit, with the errors in error_model.csv",
        weighting=weighting_label(opened, frozen),
        held_fixed=["landings"],
    )
    record["settings"].setdefault("bootstrap", {})["weights"] = "frozen" if frozen else "refitted"
    with folder.begin(record, resume=True):
        fitted = fit_full_data(folder, job, progress)
        errors = error_model(fitted.problem, fitted.point)
        assert job.scheme is not None
        source = partial(errors.replicate, options.seed, ())
        job = Job(job.problem, source, dataclasses.replace(job.scheme, frozen=frozen))
        run_replicates(folder, job, options.replicates, executor, progress)
        frames = collect(folder, options.replicates) | {"error_model": pd.DataFrame(errors.rows())}
        both = opened.settings.intervals.model_copy(update={"methods": ["percentile", "bc"]})
        frames["summary"] = summary.bootstrap_summary(values_of(frames, job), both)
        return finish(opened, folder, frames, job)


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

"""The steps from an opened model to a finished run folder."""

from pathlib import Path

import pandas as pd

from gadgetboot.core.description import Description
from gadgetboot.core.errors import InputError
from gadgetboot.extraction.draws import Units
from gadgetboot.fitting.weighting import FINAL
from gadgetboot.formats.gadget.parameter_file import write_parameters
from gadgetboot.runs import summary
from gadgetboot.runs.cluster import on_cluster
from gadgetboot.runs.executors import Executor, in_this_process, on_this_machine
from gadgetboot.runs.fitted import Fitted
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Job
from gadgetboot.runs.loop import run_replicates
from gadgetboot.runs.tables import Frames, Run, collect
from gadgetboot.study.methods import FolderSettings
from gadgetboot.study.study import Study
from gadgetboot.workflows.finishing import finish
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
    weighting = opened.weighting if job.scheme else None
    with folder.begin(opened.record(kind, weighting=weighting), resume=False):
        run_replicates(folder, job, 0, in_this_process, progress)
        frames = collect(folder, 0)
        frames["summary"] = summary.point_summary(values_of(frames, job))
        files = []
        if job.scheme and isinstance(opened.settings, FolderSettings):
            values = dict(
                zip(frames["parameters"]["parameter"], frames["parameters"]["value"], strict=True)
            )
            assert isinstance(opened.description, Description)
            write_parameters(path / "params.out", opened.description.parameters, values)
            files.append("params.out")
        return finish(opened, folder, frames, job, files)


def fit_full_data(folder: RunFolder, job: Job, progress: bool) -> Fitted:
    """Replicate 0, which the folder may hold already."""
    run_replicates(folder, job, 0, in_this_process, progress)
    full_data = folder.load(0)
    assert full_data is not None
    return Fitted(job.problem, full_data.fits[FINAL])


def values_of(frames: Frames, job: Job) -> pd.DataFrame:
    return summary.values_by_replicate(frames, [p.name for p in job.problem.parameters])


def study_and_units(opened: Opened) -> tuple[Study, Units]:
    if opened.study_model is None:
        problem = "its data come from tables, which hold no subdivisions to resample"
        other = "`gadgetboot montecarlo`" if opened.study.vpa else "--method parametric"
        raise InputError(opened.path, problem, f"Use {other}.")
    extraction = opened.study_model.extraction
    if not extraction.units.removable or all(d.fixed_share == 1 for d in extraction.data_sets):
        problem = "there is nothing to resample: that needs placed samples, and two subdivisions"
        raise InputError(opened.path, problem, "`gadgetboot inspect` shows where the samples lie.")
    return opened.study, extraction.units


def weighting_label(opened: Opened, frozen: bool) -> str:
    when = " on the full data, then frozen" if frozen else ", repeated in every replicate"
    return opened.weighting + when * (opened.weighting != "fixed")


def resampling_labels(opened: Opened) -> dict[str, object]:
    study, model = opened.settings, opened.study_model
    assert isinstance(study, Study) and model is not None
    weighting = weighting_label(opened, study.bootstrap.weights == "frozen")
    return {"weighting": weighting, "held_fixed": model.extraction.held_fixed()}

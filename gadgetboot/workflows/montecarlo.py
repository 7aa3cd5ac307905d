"""Repeat an assessment on inputs that are drawn from distributions."""

import dataclasses

import pandas as pd

from gadgetboot.core.errors import writing
from gadgetboot.runs.executors import Executor
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.loop import fit_once, run_missing
from gadgetboot.runs.montecarlo import MonteCarloJob, Redrawn
from gadgetboot.runs.montecarlo_summary import Summaries, input_table, notes_on
from gadgetboot.runs.tables import Frames, Run, by_replicate, collect
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.workflows.finishing import finish
from gadgetboot.workflows.formulations import Mixture, checked_options
from gadgetboot.workflows.opening import open_model
from gadgetboot.workflows.places import output_folder, with_options
from gadgetboot.workflows.project import project
from gadgetboot.workflows.running import choose_executor, fit_full_data


def montecarlo(
    model: PathLike,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    main: str | None = None,
    params: str | None = None,
    progress: bool = True,
) -> Run:
    """Draw the inputs from the distributions in [montecarlo], and repeat the whole assessment on
    each set. Give intervals, and the share of the variance that each input brings.

    The run goes to `out`, by default runs/montecarlo. Called again, it runs only the replicates that
    are missing. If the study has a [project] table, it ends by calling `project` on the run.
    """
    executor = choose_executor(jobs, scheduler, progress)
    settings = with_options(settings, "montecarlo", replicates=replicates, seed=seed)
    opened = open_model(model, data, settings, main, params)
    options = checked_options(opened, main, params)
    mixture, folder = (
        Mixture(opened, options),
        RunFolder(output_folder(out, opened.path, "montecarlo")),
    )
    with folder.begin(mixture.record(), resume=True):
        base = mixture.job.base.job
        fitted = fit_full_data(folder, base, progress)
        job = _with_full_data_fits(mixture.job, folder, progress)
        run_missing(folder, job, range(1, options.replicates + 1), executor, "Replicates", progress)
        frames = collect(folder, options.replicates)
        frames["inputs"] = input_table(job, frames.get("inputs"))
        numbers = range(options.replicates + 1)
        if options.formulation:
            frames["replicates"]["formulation"] = [job.formulation_of(n).name for n in numbers]
        if options.spatial:
            frames["draws"] = by_replicate(mixture.draws_of(number) for number in numbers)
        summaries = Summaries(frames, base, fitted, opened.settings.intervals, mixture.base_year)
        frames["summary"] = summaries.levels()
        frames["relative"] = summaries.relative()
        frames["at_age_summary"] = summaries.by_age()
        frames |= _variance(job, summaries, folder, executor, progress)
        run = finish(opened, folder, frames, base, notes=list(notes_on(frames)))
    if advice := opened.settings.project.model_dump(exclude_unset=True):
        project(run, jobs=jobs, settings={"project": advice}, progress=progress)
    return run


def _with_full_data_fits(job: MonteCarloJob, folder: RunFolder, progress: bool) -> MonteCarloJob:
    """Each formulation's runs start from its own fit to the full data."""
    formulations = []
    for number, each in enumerate(job.formulations, 1):
        own, label, place = folder, "the full data", folder.record()["model"]
        if each.job is not job.base.job:
            own, label = _inside(folder, f"formulation_{number}"), f"the formulation {each.name}"
            place += f", montecarlo.formulation.{each.name}"
        lent = fit_once(own, each.job, place, label, progress).fits
        formulations.append(dataclasses.replace(each, job=dataclasses.replace(each.job, lent=lent)))
    return dataclasses.replace(job, formulations=tuple(formulations))


def _variance(
    job: MonteCarloJob, summaries: Summaries, folder: RunFolder, executor: Executor, progress: bool
) -> Frames:
    options, sources = job.options, job.sources
    if options.variance_runs == 0 or options.replicates < 2:
        return {}
    if len(sources) == 1:
        return {"variance": summaries.variance(sources, None, 0)}
    work, own = Redrawn(job), _inside(folder, "redrawn")
    count = min(options.variance_runs or work.usual_count, options.replicates)
    numbers = range(1, count * len(sources) + 1)
    run_missing(own, work, numbers, executor, "Repeats, with one source redrawn", progress)
    first = collect(folder, 0)
    redrawn = collect(own, len(numbers), first=1)
    redrawn = {name: pd.concat([first[name], redrawn[name]]) for name in first if name in redrawn}
    return {"variance": summaries.variance(sources, first | redrawn, count)}


def _inside(folder: RunFolder, name: str) -> RunFolder:
    with writing(folder.path / name):
        (folder.path / name).mkdir(exist_ok=True)
    return RunFolder(folder.path / name)

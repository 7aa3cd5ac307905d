"""Check a fit: retrospective peels, data sets left out, jittered starts and likelihood profiles."""

import dataclasses
from collections.abc import Iterator
from functools import partial

import numpy as np

from gadgetboot.core.errors import InputError, suggest, warn
from gadgetboot.fitting.optimiser import Stop
from gadgetboot.fitting.restarting import fit_jittered
from gadgetboot.report.page import write_report
from gadgetboot.runs import diagnosis
from gadgetboot.runs.checks import (
    JITTER,
    LEAVE_OUT,
    PEEL,
    Case,
    CaseFolder,
    Task,
    Tasks,
    failure,
    likelihood_at,
    refit,
)
from gadgetboot.runs.fitted import Fitted
from gadgetboot.runs.job import Job
from gadgetboot.runs.loop import run_missing
from gadgetboot.runs.progress import tell
from gadgetboot.runs.tables import Run, collect, publish
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.workflows import peeling
from gadgetboot.workflows.opening import Opened, open_model
from gadgetboot.workflows.places import output_folder, with_options
from gadgetboot.workflows.profiling import check_profiles, profile_tasks
from gadgetboot.workflows.running import choose_executor, fit_full_data

_PEELS = 5


def diagnose(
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
    """Refit without the last years, without each data set, from jittered starts, and along profiles.

    `replicates` is the number of jittered starts, and the table [diagnose] sets the rest. The run
    goes to `out`, by default runs/diagnose. Called again, it runs only the fits that are missing.
    """
    executor = choose_executor(jobs, scheduler, progress)
    settings = with_options(settings, "diagnose", jitters=replicates, seed=seed)
    opened = open_model(model, data, settings, main, params)
    peels, left_out = _peels(opened), _left_out(opened)
    check_profiles(opened)
    folder, job = CaseFolder(output_folder(out, opened.path, "diagnose")), opened.job()
    options = opened.settings.diagnose
    record = opened.record(
        "diagnose",
        seed=options.seed,
        weighting=opened.weighting,
        diagnose=options.model_dump(mode="json"),
    )
    for key in ("seed", "weights"):  # which no check reads
        record["settings"].get("bootstrap", {}).pop(key, None)
    with folder.begin(record, resume=True):
        fitted = fit_full_data(folder, job, progress)
        stop = Stop(opened.settings.fit.max_evaluations, opened.settings.fit.tolerance)
        tasks = dict(_leave_out_tasks(opened, job, folder, left_out))
        tasks |= _jitter_tasks(opened, fitted, stop)
        tasks |= profile_tasks(opened, fitted, stop)
        cases = folder.cases = [*folder.cases, *(Case(PEEL, str(peel)) for peel in peels), *tasks]
        for peel in (peel for peel in peels if folder.load(peel) is None):
            tell(f"Reading the data up to {peeling.years_of(opened)[-1] - peel}.", progress)
            tasks[cases[peel]] = _peel_task(opened, peel)
        work = Tasks({number: tasks[case] for number, case in enumerate(cases) if case in tasks})
        run_missing(folder, work, range(1, len(cases)), executor, "Fits", progress)

        frames = diagnosis.tables(
            collect(folder, len(cases) - 1),
            cases,
            peeling.last_whole_year(opened),
            peeling.data_sets_of(opened),
            likelihood_at(fitted.problem, fitted.point, fitted.fit.weights),
        )
        notes = diagnosis.warnings(frames, job.problem.parameters)
        for note in notes:
            warn(note)
        species = ", ".join(frames["trajectories"]["species"].unique())
        folder.write_record(folder.record() | {"species": species})
        run = publish(folder, frames, notes)
        write_report(run, folder.path)
        return run


def _peels(opened: Opened) -> range:
    asked, years = opened.settings.diagnose.peels, len(peeling.years_of(opened))
    if asked and asked > years - 2:
        problem = f"it is {asked}, and a peel must keep two of the model's {years} years"
        raise InputError(f"{opened.path}, diagnose.peels", problem, "Lower it.")
    return range(1, 1 + (min(_PEELS, (years - 1) // 2) if asked is None else asked))


def _left_out(opened: Opened) -> list[str]:
    asked, known = opened.settings.diagnose.leave_out, peeling.data_sets_of(opened)
    place = f"{opened.path}, diagnose.leave_out"
    for name in (name for name in asked or () if name not in known):
        raise InputError(
            place, f"the model is fitted to no data set '{name}'", suggest(name, known)
        )
    if len(known) < 2 and asked:
        raise InputError(place, "the model has no other data set", "Remove the key.")
    chosen = known.keys() - peeling.sole_maturity_data(opened) if asked is None else asked
    return [name for name in known if len(known) > 1 and name in chosen]


def _peel_task(opened: Opened, peel: int) -> Task:
    """A peel borrows nothing from the fit to the full data, not even a place to start."""
    try:
        return partial(peeling.peeled(opened, peel).job().run, 0)
    except InputError as error:
        return partial(failure, f"{error.place}: {error.problem}")


def _leave_out_tasks(
    opened: Opened, job: Job, folder: CaseFolder, names: list[str]
) -> Iterator[tuple[Case, Task]]:
    full_data = folder.load(0)
    assert full_data is not None and job.scheme is not None
    scheme = dataclasses.replace(job.scheme, frozen=False)
    for name in names:
        source = {0: peeling.without(opened, job.source(0), name)}.__getitem__
        own = dataclasses.replace(job, source=source, scheme=scheme, lent=full_data.fits)
        yield Case(LEAVE_OUT, name), partial(own.run, 0)


def _jitter_tasks(opened: Opened, fitted: Fitted, stop: Stop) -> Iterator[tuple[Case, Task]]:
    options = opened.settings.diagnose
    for number in range(1, options.jitters + 1) if len(fitted.point) else ():
        random = np.random.default_rng(np.random.SeedSequence(options.seed, spawn_key=(number,)))
        noise = random.normal(0, options.jitter_sd, len(fitted.point))
        search = partial(fit_jittered, estimate=fitted.point, stop=stop, noise=noise)
        case = Case(JITTER, str(number), (options.seed, options.jitter_sd))
        yield case, partial(refit, fitted.problem, fitted.fit.weights, search)

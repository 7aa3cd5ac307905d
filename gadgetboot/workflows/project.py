"""Reference points and catch options, from a finished run."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from gadgetboot.core.errors import InputError, suggest, warn
from gadgetboot.models.future import Future
from gadgetboot.models.per_recruit import LARGEST_F
from gadgetboot.report.page import write_report
from gadgetboot.runs import advice
from gadgetboot.runs.executors import Executor, in_this_process, on_this_machine
from gadgetboot.runs.folder import ADVICE, RunFolder
from gadgetboot.runs.job import Replicate
from gadgetboot.runs.progress import progress_bar
from gadgetboot.runs.projection import Projection, is_fished, recruit_years, watched_biomass
from gadgetboot.runs.tables import Run, publish
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.workflows.opening import Opened
from gadgetboot.workflows.places import with_options
from gadgetboot.workflows.projected import KINDS, SAMPLES, cases_of
from gadgetboot.workflows.reopening import reopen

_CURVE_POINTS = 41


def project(
    run: PathLike | Run,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    model: PathLike | None = None,
    main: str | None = None,
    params: str | None = None,
    progress: bool = True,
) -> Run:
    """Carry each replicate of a run forward, and give reference points and catch options with risk.

    The options are those of the study's [project] table. The run's study is found by itself, and
    `model` says where it is if it has moved. The tables go to `out`, by default the folder
    `project` in the run, in place of an earlier projection there.
    """
    executor, source = on_this_machine(jobs), _finished(run)
    if replicates is not None and source.record["kind"] not in SAMPLES:
        problem = f"a run of {source.record['kind']} has no sample of replicates to take them from"
        raise InputError("--replicates", problem, "Leave it out.")
    settings = with_options(settings, "project", replicates=replicates, seed=seed)
    opened, notes = reopen(source, model, data, settings, main, params)
    folder = RunFolder(source.folder / ADVICE if out is None else Path(out))
    stocks, plan = cases_of(source, opened)
    try:
        futures, history = stocks.rebuild(0)
    except ArithmeticError as error:
        raise _not_rebuilt(source, str(error)) from None
    futures, years = _chosen(futures, opened), _years(futures[0], opened)
    options = opened.settings.project
    drawn = frozenset(plan.replicates if options.recruits == "drawn" and plan.is_sample else ())
    species = tuple(own.species for own in futures)
    work = Projection(stocks, options, species, years, futures[0].years, drawn, bool(plan.probes))
    averaged, drawn_from = recruit_years(futures[0], options)
    record = opened.record(
        "project",
        of={"kind": source.record["kind"], "results": RunFolder(source.folder).fingerprint()},
        species=", ".join(work.species),
        seed=options.seed,
        last_year=futures[0].years[-1],
        recruits={"averaged": averaged, "drawn_from": drawn_from if drawn else []},
        watched={own.species: watched_biomass(own, history) for own in futures},
    )
    record["settings"]["project"] = options.model_dump(mode="json", exclude_defaults=True)
    folder.check(record, resume=False)

    projected = _project(_with_curves(work, futures, source), executor, progress)
    frames = advice.frames_of(projected)
    cells = _cells(work, frames["projections"])
    failed = [own for own in projected if own.status == "failed"]
    frames = advice.advice_tables(frames, cells, plan.without({own.replicate for own in failed}))
    notes += [*_notes_on_run(source, failed), *advice.notes(frames)]
    for note in notes:
        warn(note)
    with folder.begin(record | {"warnings": []}, resume=False):
        finished = publish(folder, frames, notes)
        write_report(finished, folder.path)
        return finished


def _finished(run: PathLike | Run) -> Run:
    source = Run(run.folder if isinstance(run, Run) else Path(run))
    kind = source.record["kind"]
    if kind not in KINDS:
        remedy = "Give a run of fit, bootstrap, montecarlo, mcmc or delta."
        remedy += " Each scale has one in a folder of this run." * (kind == "scales")
        raise InputError(source.folder, f"a run of {kind} cannot be projected", remedy)
    if not all(name in source for name in ("replicates", "parameters", "trajectories")):
        remedy = "If it was stopped, run its command again to finish it."
        raise InputError(source.folder, "this run has no results to project", remedy)
    return source


def _place(opened: Opened, key: str) -> str:
    return f"{opened.path}, project.{key}"


def _chosen(futures: list[Future], opened: Opened) -> list[Future]:
    """The species to give advice for: the one that is named, or else all that are fished."""
    options, names = opened.settings.project, [future.species for future in futures]
    place, last = _place(opened, "species"), futures[0].years[-1]
    if options.species not in (None, *names):
        problem = f"there is no species '{options.species}'"
        raise InputError(place, problem, suggest(options.species or "", names))
    chosen = [own for own in futures if options.species in (None, own.species) and is_fished(own)]
    if not chosen:
        problem = f"the reference ages are not fished in {last}, so there is no F to carry forward"
        remedy = "End the assessment in a year with landings, or lower results.reference_age."
        raise InputError(opened.path, problem, remedy)
    if len(chosen) > 1 and options.names_tonnes:
        problem = "a quota, trigger or limit in tonnes must be for one species"
        raise InputError(place, problem, f"Set it to one of: {', '.join(names)}.")
    return chosen


def _years(future: Future, opened: Opened) -> range:
    options, assessed = opened.settings.project, future.years
    years = range(options.first_year or assessed.stop, assessed.stop + options.years)
    if not assessed.start < years.start <= assessed.stop:
        remedy = f"Give a year from {assessed.start + 1} to {assessed.stop}."
        raise InputError(_place(opened, "first_year"), f"it is {years.start}", remedy)
    if not years:
        raise InputError(_place(opened, "years"), "it is 0", "Give 1 or more.")
    if not set(options.recruit_years or ()) <= set(assessed):
        remedy = f"Give years from {assessed.start} to {assessed[-1]}."
        raise InputError(_place(opened, "recruit_years"), "they were not all assessed", remedy)
    return years


def _with_curves(work: Projection, futures: list[Future], run: Run) -> Projection:
    """The yield curves reach beyond the status quo and the full data's reference points."""
    (first,) = in_this_process(work, [0])
    if first.status == "failed":
        raise _not_rebuilt(run, first.message)
    multipliers = {}
    for future in futures:
        points = [
            row["value"]
            for row in first.tables["reference_points"]
            if row["species"] == future.species and row["quantity"].endswith("_multiplier")
        ]
        end = min(math.ceil(1.5 * np.nanmax([1.0, *points])), LARGEST_F / future.apical_f)
        multipliers[future.species] = np.linspace(0, end, _CURVE_POINTS).round(12).tolist()
    return dataclasses.replace(work, multipliers=multipliers)


def _not_rebuilt(run: Run, reason: str) -> InputError:
    problem = f"the run cannot be rebuilt from its model: {reason}"
    return InputError(run.folder, problem, "Repeat the run, and project that.")


def _project(work: Projection, executor: Executor, progress: bool) -> list[Replicate]:
    numbers, projected = list(work.stocks.cases), []
    bar = progress_bar("Projections", 0, len(numbers), progress and len(numbers) > 1)
    with bar as advance, closing(executor(work, numbers)) as replicates:
        for replicate in replicates:
            projected.append(replicate)
            advance()
    return sorted(projected, key=lambda own: own.replicate)


def _cells(work: Projection, projections: pd.DataFrame) -> pd.MultiIndex:
    """Of the usual options, those are left out that the full data leave undefined."""
    named = work.settings.all_options()
    first = projections[projections["replicate"] == 0]
    defined = set(zip(first["species"], first["option"], strict=True))
    cells = [
        (species, option, year)
        for species in work.species
        for option in named
        if work.settings.options or (species, option) in defined
        for year in work.years
    ]
    return pd.MultiIndex.from_tuples(cells, names=["species", "option", "year"])


def _notes_on_run(run: Run, failed: list[Replicate]) -> Iterator[str]:
    status = run["replicates"].set_index("replicate")["status"]
    if status[0] == "unconverged":
        yield "The fit to the full data did not converge, and the estimates rest on it."
    if status[0] == "evaluated":
        yield "The model was not fitted: this advice is for its starting values."
    if left_out := int((status.drop(0) != "converged").sum()):
        yield f"{left_out} of the run's {len(status) - 1} replicates did not converge, and are left out."
    if "chains" in run and (run["chains"]["status"] != "converged").any():
        yield "The run's chains had not converged, so these intervals and risks cannot be trusted."
    if failed:
        yield (
            f"{len(failed)} replicates could not be projected, and are left out. In replicate "
            f"{failed[0].replicate}, {failed[0].message}."
        )

"""Other runs of the same model on the same data, which join a run's report."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.names import file_names
from gadgetboot.report.advice import advice_of
from gadgetboot.runs.folder import RECORD
from gadgetboot.runs.tables import Run

# The tables of a study that say how a model's uncertainty is found, and not what the model is.
_OF_METHODS = {
    *("bootstrap", "mcmc", "montecarlo", "diagnose"),
    *("project", "coverage", "intervals", "simulation"),
}


def assessment_of(run: Run) -> Run | None:
    """The run that holds a fit to the full data: itself, or for `scales` that of the study's own."""
    if run.record["kind"] == "scales":
        (name,) = file_names(run["scales"]["scale"][:1]).values()
        return next(_finished([run.folder / name]), None)
    return run if all(name in run for name in ("summary", "parameters", "scores")) else None


def companions(run: Run, place: Path) -> list[Run]:
    """The finished runs inside the folder `place` or beside it that share a run's model and data,
    and the advice that was made from it."""
    near = (*_entries(place.resolve()), *_entries(place.resolve().parent))
    folders = [own for own in near if own.resolve() != run.folder.resolve()]
    found = [other for other in _finished(folders) if _belongs(other, run) and _is_whole(other)]
    return found + list(filter(None, [advice_of(run)]))


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _finished(folders: list[Path]) -> Iterator[Run]:
    for folder in folders:
        with suppress(InputError, OSError):  # what is not a sound run is no companion
            if (folder / RECORD).is_file() and len(run := Run(folder)):
                yield run


def _is_whole(run: Run) -> bool:
    try:
        dict(run)  # reads every table
    except InputError as error:
        warn(f"The run in {run.folder} is left out of the report. {error}")
        return False
    return True


def _belongs(other: Run, run: Run) -> bool:
    kind = other.record["kind"]
    if kind == "project" or _model_of(other) != _model_of(run):
        return False
    if kind == "coverage":  # its data are simulated, from the same study
        return Path(other.record["model"]).name == Path(run.record["model"]).name
    own = assessment_of(other) if kind == "scales" else other
    return own is not None and own.record["input_hash"] == run.record["input_hash"]


def _model_of(run: Run) -> dict[str, Any]:
    return {key: value for key, value in run.record["settings"].items() if key not in _OF_METHODS}

"""Other runs of the same model on the same data, which join a run's report."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from gadgetboot.core.errors import InputError
from gadgetboot.runs.folder import RECORD
from gadgetboot.runs.tables import Run

# The tables of a study that say how a model's uncertainty is found, and not what the model is.
_OF_METHODS = {"bootstrap", "mcmc", "montecarlo", "diagnose", "project", "coverage", "intervals"}


def companions(run: Run) -> list[Run]:
    """The finished runs inside a run's folder or beside it that share its model and data."""
    here, found = run.folder.resolve(), []
    for folder in (*_folders_in(here), *_folders_in(here.parent)):
        with suppress(InputError, OSError, KeyError):  # what is not a sound run is no companion
            if (
                folder != here
                and (folder / RECORD).is_file()
                and _belongs(other := Run(folder), run)
            ):
                found.append(other)
    return found


def _folders_in(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _belongs(other: Run, run: Run) -> bool:
    if not len(other) or other.record["input_hash"] != run.record["input_hash"]:
        return False
    return _model_of(other) == _model_of(run)


def _model_of(run: Run) -> dict[str, Any]:
    return {key: value for key, value in run.record["settings"].items() if key not in _OF_METHODS}

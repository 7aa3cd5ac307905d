"""Start a study from the user's own files."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from gadgetboot.core.errors import InputError, holding_warnings, writing
from gadgetboot.study.load import PathLike, load_study
from gadgetboot.warehouse import drafting, first_study, open_for_reading
from gadgetboot.warehouse.loading import load
from gadgetboot.workflows.places import path_from


def start_from_files(
    folder: PathLike, files: PathLike | Sequence[PathLike], recipe: str | None, species: str | None
) -> Path:
    """Write folder/study.toml, with a source for each of `files`. Their trial load is not kept."""
    study = Path(folder) / "study.toml"
    if study.exists():
        raise InputError(study, "it exists already", "Give another folder, or move the file.")
    given = [files] if isinstance(files, str | os.PathLike) else files
    patterns = [os.fspath(pattern) for pattern in given]
    trials, sources = [], []
    for name, pattern in zip(first_study.source_names(patterns), patterns, strict=True):
        own = recipe or drafting.recipe_for(pattern)
        trials.append(first_study.source_text(name, own, pattern))
        own = path_from(folder, own) if own.lower().endswith(".toml") else own
        sources.append(first_study.source_text(name, own, path_from(folder, pattern)))
    with tempfile.TemporaryDirectory(prefix="gadgetboot-") as scratch, holding_warnings():
        trial = Path(scratch) / "study.toml"
        trial.write_text("".join(trials), encoding="utf-8")
        try:
            loaded = load_study(trial, data=Path())
            load(loaded, dry_run=False, prune=False)
        except InputError as error:
            raise _without(trial, error) from None
        with open_for_reading(loaded.warehouse_path) as connection:
            chosen = first_study.choose_species(connection, species)
            text = first_study.study_text(connection, sources, chosen)
    with writing(folder, "Give another folder."):
        study.parent.mkdir(parents=True, exist_ok=True)
        study.write_text(text, encoding="utf-8")
    return study


def _without(trial: Path, error: InputError) -> InputError:
    """The same error, without the name of a file that the user never sees."""
    place, problem, remedy = (
        text.replace(f"{trial}, ", "").replace(f"{trial.parent}{os.sep}", "") for text in error.args
    )
    return InputError(place, problem, remedy)

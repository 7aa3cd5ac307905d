"""The model of a finished run, opened again as the run had it."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gadgetboot.core.errors import InputError, holding_warnings
from gadgetboot.runs.folder import Record, differences
from gadgetboot.runs.tables import Run
from gadgetboot.study.load import PathLike, Settings, load_study, override, read_toml, validate
from gadgetboot.study.methods import FolderSettings
from gadgetboot.study.origin import file_hash
from gadgetboot.workflows.opening import Opened, is_gadget_folder, open_model, open_study

# The tables of a study that no replicate depends on. They are read from the file as it is now.
_FROM_THE_FILE = ("warehouse", "subdivisions", "source", "intervals", "project")
_OF_METHODS = ("bootstrap", "mcmc", "montecarlo")  # which options such as --seed set


def reopen(
    run: Run,
    model: PathLike | None,
    data: PathLike | None,
    settings: Settings | None,
    main: str | None,
    params: str | None,
) -> tuple[Opened, list[str]]:
    """The model with the run's own settings, and notes of how its study has changed since.

    Of the places where it may be, the first is taken that has the run's data.
    """
    origin, errors = run.record.get("origin", {}), []
    for key in (key for key in settings or {} if key.partition(".")[0] == "montecarlo"):
        remedy = "Give it to `gadgetboot montecarlo`, and project that run."
        raise InputError(f"--set {key}", "a projection has the inputs that its run drew", remedy)
    main, params = main or origin.get("main"), params or origin.get("params")
    places = (
        [Path(model)] if model is not None else [p.resolve() for p in _places(run) if p.exists()]
    )
    for place in dict.fromkeys(places):
        try:
            with holding_warnings():  # the run has given them
                return _open(run, place, data, settings or {}, main, params)
        except InputError as error:
            errors.append(error)
    problem = f"its model, {run.record['model']}, cannot be found"
    raise errors[0] if errors else InputError(run.folder, problem, "Say where it is with --model.")


def _places(run: Run) -> Iterator[Path]:
    """A run that has moved may have taken its study along. One that does not know its origin has
    the path that was typed, from some folder above it or from this one."""
    folder, origin = run.folder.resolve(), run.record.get("origin", {})
    if "model" in origin:
        yield _moved(origin["model"], origin["run"], folder)
        yield Path(origin["model"])
    typed = Path(run.record["model"])
    for parent in folder.parents:
        yield from (parent / path for path in (typed, typed.name) if path)
    yield typed


def _moved(path: str, base: str, new_base: Path) -> Path:
    """Where a path would be if it had moved together with another."""
    try:
        return Path(os.path.normpath(new_base / os.path.relpath(path, base)))
    except ValueError:  # they were on two drives
        return Path(path)


def _open(
    run: Run,
    path: Path,
    data: PathLike | None,
    settings: Settings,
    main: str | None,
    params: str | None,
) -> tuple[Opened, list[str]]:
    origin, notes = run.record.get("origin", {}), []
    own = {**run.record["settings"], **origin.get("settings", {})}
    for key in ("parameter_patterns", "montecarlo"):  # the record has them in a form of its own
        own.pop(key, None)
    if is_gadget_folder(path, main):
        then = validate(FolderSettings, override({}, own), run.folder / "run.json")
        opened = open_model(path, None, {**own, **settings}, main, params)
        _refuse_changes(then.settings_that_matter(), opened.settings.settings_that_matter())
        remedy = "Give the run's --main and --params, or repeat the run."
    else:
        path = path / "study.toml" if path.is_dir() else path
        tables = read_toml(path) if path.is_file() else {}
        emptied = {key: type(table)() for key, table in tables.items() if key not in _FROM_THE_FILE}
        emptied |= dict.fromkeys(("scale", "simulation", "catch_at_age", "vpa"))
        own = emptied | own
        data = data if data is not None else _data_folder(origin, path)
        study = load_study(path, data, {**own, **settings})
        as_run = load_study(path, data, {**own, "project": {}}).settings_that_matter()
        _refuse_changes(as_run, study.settings_that_matter())
        if origin.get("study_hash") != file_hash(path):
            notes += _edits(run.record, path)
        opened = open_study(study)
        remedy = "Repeat the run on these data, or give the --data and warehouse that it had."
    if opened.input_hash != run.record["input_hash"]:
        raise InputError(path, f"its data are not those of the run in {run.folder}", remedy)
    return opened, notes


def _data_folder(origin: Record, study: Path) -> Path | None:
    """None where the run's is gone. Data that are in a warehouse no longer need it."""
    if "data" not in origin:
        return None
    moved = _moved(origin["data"], str(Path(origin["model"]).parent), study.resolve().parent)
    return next((path for path in (moved, Path(origin["data"])) if path.is_dir()), None)


def _refuse_changes(then: dict[str, Any], now: dict[str, Any]) -> None:
    if changed := differences(then, now):
        remedy = "Leave it out: a projection has the settings of its run."
        raise InputError("--set", f"it would change the assessment: {changed[0]}", remedy)


def _edits(record: Record, path: Path) -> list[str]:
    """How the study differs from the run in what the assessment depends on."""
    try:
        now = load_study(path).settings_that_matter()
    except InputError as error:
        changed = [error.problem]
    else:
        then = {key: own for key, own in record["settings"].items() if key not in _OF_METHODS}
        changed = differences(then, {k: own for k, own in now.items() if k not in _OF_METHODS})
    if not changed:
        return []
    return [
        f"{path} differs from the run, whose settings are the ones used: {'; '.join(changed[:5])}."
    ]

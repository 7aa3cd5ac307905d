"""Reading a study file, with `--set` overrides and messages that name the place."""

import copy
import os
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.text import read_text
from gadgetboot.study.data import default_name
from gadgetboot.study.study import Study

PathLike = str | os.PathLike[str]
Settings = Mapping[str, Any]
Model = TypeVar("Model", bound=BaseModel)


def load_study(
    path: PathLike, data: PathLike | None = None, settings: Settings | None = None
) -> Study:
    """Read and validate a study file, or the study.toml of a folder."""
    path = Path(path)
    if path.is_dir():
        path = path / "study.toml"
    if not path.is_file():
        raise InputError(path, "no such file", "Check the path, or run `gadgetboot init DIR`.")
    if data is not None and not Path(data).is_dir():
        raise InputError(f"--data {data}", "no such folder", "Give the folder of the data files.")
    study = validate(Study, override(read_toml(path), settings), path)
    study._path = path
    study._data_folder = path.parent if data is None else Path(data)
    return study


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            path,
            f"is not valid TOML: {error}",
            'Put text in straight quotes ("..."), and write paths with forward slashes.',
        ) from None


def override(tables: dict[str, Any], settings: Settings | None) -> dict[str, Any]:
    """Apply dotted settings. An entry of an array of tables goes by its name: `stock.cod.ages`."""
    tables = copy.deepcopy(tables)
    for key, value in (settings or {}).items():
        _assign(tables, key, copy.deepcopy(value), f"--set {key}")
    return tables


def _assign(table: Any, key: str, value: Any, place: str) -> None:
    if isinstance(table, list) and all(isinstance(entry, dict) for entry in table):
        entries = {_name_of(entry): entry for entry in table}
        names = [name for name in entries if key.startswith(f"{name}.")]  # names may hold dots
        if not names:
            problem = f"no entry's name is followed by a key in '{key}'"
            raise InputError(place, problem, suggest(key, entries))
        name = max(names, key=len)
        return _assign(entries[name], key[len(name) + 1 :], value, place)
    if not isinstance(table, dict):
        raise InputError(place, f"'{key}' is not inside a table", "Set the whole value instead.")
    known = [name for name in table if f"{key}.".startswith(f"{name}.")]  # keys may hold dots too
    head = max(known, key=len, default=key.partition(".")[0])
    if head != key:
        return _assign(table.setdefault(head, {}), key[len(head) + 1 :], value, place)
    table[head] = value
    return None


def _name_of(entry: dict[str, Any]) -> str:
    return str(entry.get("name", default_name(entry)))


def validate(model: type[Model], tables: dict[str, Any], origin: object) -> Model:
    """Validate tables, turning the first fault into a message. It never quotes a value."""
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        faults = error.errors(include_input=False)
    # A misspelt key also shows as a missing one, and the misspelling is the cause.
    fault = max(faults, key=lambda f: (f["type"] == "extra_forbidden", len(f["loc"])))
    keys, label = _locate(tables, fault["loc"], missing=fault["type"] == "missing")
    place = f"{origin}, {label}" if label else origin
    if fault["type"] == "extra_forbidden":
        raise InputError(place, "unknown key", suggest(keys[-1], _known_keys(model, keys[:-1])))
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        raise InputError(place, "this key is missing", "Add it.")
    problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    raise InputError(place, problem, "Correct the value.")


def _locate(tables: Any, location: tuple[int | str, ...], missing: bool) -> tuple[list[str], str]:
    """The keys along pydantic's location, and a label that calls entries by their names."""
    keys: list[str] = []
    parts: list[str] = []
    missing_at = len(location) - 1 if missing else None
    for index, step in enumerate(location):
        if isinstance(step, int) and isinstance(tables, list) and step < len(tables):
            tables = tables[step]
            name = _name_of(tables) if isinstance(tables, dict) else ""
            parts[-1] += f".{name}" if name else f" (entry {step + 1})"
        elif isinstance(tables, dict) and (step in tables or index == missing_at):
            keys.append(str(step))
            parts.append(str(step))
            tables = tables.get(step)
    return keys, ".".join(parts)


def _known_keys(model: type[BaseModel], keys: list[str]) -> set[str]:
    models = [model]
    for key in keys:
        fields = [m.model_fields[key] for m in models if key in m.model_fields]
        if fields:  # otherwise the key is a name that the user chose
            models = [inner for field in fields for inner in sections_in(field.annotation)]
    return {field.alias or name for m in models for name, field in m.model_fields.items()}


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    if typing.get_origin(annotation) is None:
        is_model = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return [annotation] if is_model else []
    return [model for part in typing.get_args(annotation) for model in sections_in(part)]

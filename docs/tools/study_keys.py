"""The study file's keys by their full paths, and the rows of the manual that explain them.

A row explains the keys in its first cell, if its table's header starts with `key` or with a table's
name. They belong to the `[table]` named in that header, or else in the nearest heading that names
one; or they are full paths. The row also explains those of a key's own keys that it mentions.
"""

import json
import re
import typing
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from manual_tables import Row, code_in, rows
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from gadgetboot.study.load import sections_in
from gadgetboot.study.study import Study

_PLAIN = {str: "text", int: "integer", float: "number", bool: "true or false", Any: "any"}


@cache
def _walk() -> list[tuple[str, type[BaseModel], FieldInfo]]:
    def keys(model: type[BaseModel], prefix: str) -> Iterator[Any]:
        for name, field in model.model_fields.items():
            path = prefix + (field.alias or name)
            yield path, model, field
            for inner in sections_in(field.annotation):
                yield from keys(inner, f"{path}.")

    return list(keys(Study, ""))


@cache
def _first_paths() -> dict[str, str]:
    """A table that is used in several places is explained once, and listed at the first."""
    first: dict[tuple[type, str], str] = {}
    return {
        path: first.setdefault((model, path.rpartition(".")[2]), path) for path, model, _ in _walk()
    }


def study_keys() -> dict[str, FieldInfo]:
    return {path: field for path, _, field in _walk() if _first_paths()[path] == path}


def key_rows() -> Iterator[tuple[Row, str, list[str]]]:
    """Each key as a row spells it, with the paths that it stands for: none if there is no such key."""
    for row in sorted(rows(), key=lambda row: row.page != "study-file.md"):
        if not re.match(r"(further )?keys?\b|`\[", row.header[0]):
            continue
        scopes = next(filter(None, map(_tables_in, (row.header[0], *row.headings))), [])
        previous = ""
        for word in code_in(row.cells[0]):
            key = re.sub(r" *=.*|\.[A-Z]+\b|[][]", "", word)
            key = previous = previous.rpartition(".")[0] + key if key.startswith(".") else key
            paths = [f"{scope}.{key}" for scope in scopes if f"{scope}.{key}" in _first_paths()]
            yield row, word, paths or [path for path in [key] if path in _first_paths()]


def explained_keys() -> dict[str, Row]:
    explained: dict[str, Row] = {}
    by_the_way: dict[str, Row] = {}
    for row, _, paths in key_rows():
        words = re.findall(r"[\w.]+", " ".join(code_in(" ".join(row.cells[1:]))))
        for path in paths:
            explained.setdefault(_first_paths()[path], row)
            parents = [path.rsplit(".", depth)[0] for depth in range(1, path.count(".") + 1)]
            for other in (*parents, *(f"{path}.{word.strip('.')}" for word in words)):
                if other in _first_paths():
                    by_the_way.setdefault(_first_paths()[other], row)
    return by_the_way | explained


def _tables_in(text: str) -> list[str]:
    return [re.sub(r"\.[A-Z]+\b", "", name) for name in re.findall(r"`\[+([\w.]+)\]+`", text)]


def describe(field: FieldInfo) -> tuple[str, str]:
    """What a key takes, and its default. That is empty where leaving it out has its own meaning."""
    if field.is_required():
        return _kind(field.annotation), "required"
    value = default_of(field)
    is_empty = value is None or value == [] or isinstance(value, dict)
    return _kind(field.annotation), "" if is_empty else f"`{json.dumps(value)}`"


def default_of(field: FieldInfo) -> Any:
    return to_jsonable_python(field.get_default(call_default_factory=True))


def _kind(annotation: Any) -> str:
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is None:
        return _PLAIN.get(annotation, "table")
    if origin is typing.Annotated:
        return _kind(parts[0])
    if origin is typing.Literal:
        return ", ".join(f"`{json.dumps(part)}`" for part in parts)
    if origin is Callable:
        return "a Python function"
    if origin is dict:
        return f"by name: {_kind(parts[1])}"
    if origin is tuple and ... not in parts:
        return f"[{', '.join(map(_kind, parts))}]"
    if origin in (list, tuple):
        return f"list: {_kind(parts[0])}"
    kinds = dict.fromkeys(_kind(part) for part in parts if part is not type(None))
    return " or ".join(kinds) if len(kinds) < 4 else "any"

"""A source and its recipe, settled into the tables to read and the SQL to run on them."""

import hashlib
import json
import re
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.text import read_text
from gadgetboot.study.load import read_toml, validate
from gadgetboot.study.sources import ColumnType, Recipe, Source, Table
from gadgetboot.study.study import Study
from gadgetboot.warehouse.standard import STANDARD

_RESERVED = ("row_id", "file", "line")


@dataclass(frozen=True)
class Input:
    """One table to read. `table` has its source's ways of spelling values filled in."""

    name: str
    table: Table
    types: dict[str, ColumnType]
    required: frozenset[str]
    place: str

    def spellings(self, column: str) -> list[str]:
        """The names that a column may have in the data."""
        given = self.table.columns.get(column, column)
        return [given] if isinstance(given, str) else given


@dataclass(frozen=True)
class Plan:
    source: Source  # with its recipe's keys filled in
    inputs: list[Input]
    script: Path | None
    folder: Path
    place: str
    settings_hash: str

    @property
    def fingerprint(self) -> str:
        """The same for a source that was only renamed."""
        text = self.source.model_dump_json(exclude={"name"}, exclude_defaults=True)
        return hashlib.sha256(f"{self.folder.resolve()}\n{text}".encode()).hexdigest()

    @property
    def sql(self) -> str:
        return read_text(self.script) if self.script else ""


def settings_hash(source: Source) -> str:
    """Of a [[source]] as the study has it. The warehouse stores it after the fingerprint and a colon."""
    keys = source.model_dump(exclude={"name"}, exclude_defaults=True)
    return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()


def built_in_recipes() -> dict[str, Path]:
    folder = Path(str(resources.files("gadgetboot.etl")))
    return {path.stem: path for path in folder.glob("*.toml")}


def plan_sources(study: Study) -> list[Plan]:
    names = [source.name for source in study.source]
    for name in names:
        if names.count(name) > 1:
            problem = f"two sources are named '{name}'"
            raise InputError(study.place("source"), problem, "Give each its own name.")
    return [_plan(study, source) for source in study.source]


def _plan(study: Study, given: Source) -> Plan:
    place = study.place(f"source.{given.name}")
    path = _find_recipe(study, given.recipe, place)
    recipe = validate(Recipe, read_toml(path), path)
    keys = _merged(recipe.model_dump(exclude_unset=True), given.model_dump(exclude_unset=True))
    source = validate(Source, keys, place)
    script = None
    if source.sql:
        script = (study.path.parent if given.sql else path.parent) / source.sql
    if source.url and source.files:
        raise InputError(place, "it has both `files` and `url`", "Make them two sources.")
    _check_shared_keys(source, place)
    # A table that the user describes must be there; the built-in recipes say which may be absent.
    own = set(given.tables) | (set() if given.recipe in built_in_recipes() else set(recipe.tables))
    inputs = []
    for name, table in source.tables.items():
        in_recipe = name in own and name not in given.tables
        where = f"{path}, tables.{name}" if in_recipe else f"{place}.tables.{name}"
        if name not in STANDARD and (script is None or not (table.columns or table.types)):
            raise InputError(where, "unknown table", suggest(name, {*STANDARD, *recipe.tables}))
        stated = given.tables[name].role if name in given.tables else None
        if name in given.tables and not stated and table.role == "optional":
            table = table.model_copy(update={"role": "required"})
        inputs.append(_input(name, table, source, where))
    if not inputs:
        raise InputError(path, "the recipe has no tables", "Add one, such as [tables.samples].")
    if not (source.url or source.files or any(item.table.files for item in inputs)):
        raise InputError(place, "it does not say where the data are", "Add `files` or `url`.")
    return Plan(source, inputs, script, study.data_folder, place, settings_hash(given))


def _find_recipe(study: Study, recipe: str, place: str) -> Path:
    if not recipe.lower().endswith(".toml"):
        known = built_in_recipes()
        if recipe not in known:
            remedy = f"{suggest(recipe, known)} A recipe of your own is a path that ends in .toml."
            raise InputError(f"{place}.recipe", f"there is no recipe '{recipe}'", remedy)
        return known[recipe]
    paths = [
        folder / recipe.replace("\\", "/") for folder in (study.path.parent, study.data_folder)
    ]
    for path in paths:
        if path.is_file():
            return path
    remedy = "Give its path from the study file."
    raise InputError(f"{place}.recipe", f"there is no file {paths[0]}", remedy)


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = base | over
    for key in base.keys() & over.keys():
        if isinstance(base[key], dict) and isinstance(over[key], dict):
            merged[key] = _merged(base[key], over[key])
        elif key == "missing":
            merged[key] = base[key] + over[key]
    return merged


def _check_shared_keys(source: Source, place: str) -> None:
    known = {column for table in STANDARD.values() for column in table.columns}
    for key, columns in (("constants", source.constants), ("codes", source.codes)):
        for column in columns.keys() - known:
            raise InputError(f"{place}.{key}.{column}", "unknown column", suggest(column, known))


def _input(name: str, table: Table, source: Source, place: str) -> Input:
    standard = STANDARD.get(name)
    types = dict(standard.columns) if standard else {}
    # Any other column has to be put to use, or it is more likely a slip of the pen.
    expressions = " ".join([*table.derived.values(), table.where or ""])
    used = {*re.findall(r"\w+", expressions), *table.key}
    for column in [*table.columns, *table.key]:
        if column not in types and (column in used or source.sql):
            types[column] = "text"
    types |= table.types
    if table.key:
        types.setdefault("sample", "text")
    for key in ("columns", "constants", "codes", "factors", "derived", "optional"):
        for column in getattr(table, key):
            if column not in types:
                raise InputError(
                    f"{place}.{key}.{column}", "unknown column", suggest(column, types)
                )
    _check_types(types, table, place)

    required = {c for c in types if not standard or c not in standard.columns}
    required |= {*table.columns, *table.key, *table.factors, *table.codes}
    if standard and not source.sql:
        required |= {*standard.required, *(["count"] if name == "catches" else [])}
        required -= source.constants.keys() - table.columns.keys()
    supplied = {*table.constants, *table.derived, *(["sample"] if table.key else [])}
    required -= supplied - {*table.columns, *table.key}
    shared_codes = {c: codes for c, codes in source.codes.items() if types.get(c, "text") != "text"}
    filled = {
        "encoding": table.encoding or source.encoding,
        "decimal": table.decimal or source.decimal,
        "date_format": table.date_format or source.date_format,
        "missing": table.missing + source.missing,
        "codes": shared_codes | table.codes,
        "role": table.role or "required",
    }
    needed = frozenset(required - set(table.optional))
    return Input(name, table.model_copy(update=filled), types, needed, place)


def _check_types(types: dict[str, ColumnType], table: Table, place: str) -> None:
    folded = [column.lower() for column in types]
    for column in folded:
        if column in _RESERVED or folded.count(column) > 1 or not column:
            remedy = 'Give it another name in `columns`, as in columns = { my_name = "theirs" }.'
            raise InputError(place, f"the column name '{column}' is taken", remedy)
    for column in table.factors:
        if types[column] != "number":
            remedy = "Use `derived` or `codes` to change it."
            raise InputError(f"{place}.factors.{column}", "is not a column of numbers", remedy)

"""A first recipe for tables that we have never seen, guessed from their names."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from gadgetboot.core.errors import InputError, holding_warnings, warn
from gadgetboot.formats.batch import Batch, simplified
from gadgetboot.formats.spreadsheet import cell_text
from gadgetboot.formats.table_files import TableFile, find_tables
from gadgetboot.warehouse.standard import STANDARD

# Patterns for simplified names, the likeliest first. A unit may follow a column's name.
_TABLES = {
    "catch_at_age": "atage|canum",
    "tag_recaptures": "recapture",
    "tag_releases": "release|tagg",
    "landings": "landing|landed",
    "prey": "prey",
    "stomachs": "stomach|predator",
    "temperatures": "temperature",
    "indices": "index|indices",
    "lengths": "length|measure|ldist",
    "fish": "otolith|individual|specimen|^aged?s?$|ageing|fish$|biolog",
    "catches": "catch|subsampl",
    "samples": "sample|station|haul|tow|^sets?$",
}
_COLUMNS = {
    "sample": ("(sample|haul|station|tow|set)(id|no|number|key|code)?", "id"),
    "date": ("(start|shot|shoot|haul|tow|sample)?(date|datetime|time)1?",),
    "latitude": ("(start|shot|shoot)?lat(itude)?(start|ini|1)?",),
    "longitude": ("(start|shot|shoot)?lon(g|gitude)?(start|ini|1)?",),
    "cell": ("cell|gridcell|statrec|(ices)?rect(angle)?",),
    "gear": ("gear(code|type|name)?",),
    "sampling_type": ("samplingtype|survey",),
    "effort": ("effort", "(haul|tow)?(duration|dur)?", "towlength|distance"),
    "species": ("(species|spp|taxon)(code|name|id)?|aphia(id)?",),
    "length": ("(total|fish)?(length|len)(class|cls)?",),
    "count": ("(n|no|number)?(total|caught)", "number|num|n|frequency|nfish|(n|no)?measured"),
    "raising_factor": ("(raising|sub)factor|raising",),
    "weight": ("(whole|round|live|ind)?(weight|wt)",),
    "mature": ("(is)?mature", "maturity(stage)?"),
    "tonnes": ("(landings?|landed|catch|weight)?",),
}
_UNITS = {
    "length": {"mm": 0.1, "cm": 1, "m": 100},
    "weight": {"g": 0.001, "grams": 0.001, "kg": 1},
    "tonnes": {"kg": 0.001, "t": 1, "tonnes": 1},
    "effort": {"min": 1 / 60, "minutes": 1 / 60, "hours": 1, "h": 1},
}
_EXAMPLES = 3
_HEADING = """\
# A draft recipe. Its tables and columns are guessed from their names: check every line.
# The warehouse wants lengths in cm (lower class bounds), fish weights in kg, landings in tonnes and
# positions in decimal degrees. `factors` converts units, and `codes` replaces codes.
"""


@dataclass(frozen=True)
class Found:
    """A table in the user's data."""

    name: str
    keys: dict[str, str]  # by which a recipe finds it
    examples: dict[str, list[str]]  # by column


def is_sqlite_file(path: str) -> bool:
    try:
        with Path(path).open("rb") as file:
            return file.read(15) == b"SQLite format 3"
    except OSError:
        return False


def tables_in_database(url: str) -> list[Found]:
    from gadgetboot.formats.database import connect  # SQLAlchemy is slow to import

    found = []
    with connect(url, Path(), "the URL") as database:
        names = database.table_names()
        # Accounts that only read often own no table.
        for schema in [] if names else database.other_schemas():
            names += database.table_names(schema)
        for name in names:
            try:
                examples = _examples(database.first_rows(name))
            except InputError as error:
                warn(str(error))
                continue
            found.append(Found(name, {"table": name}, examples))
    return found


def tables_in_files(pattern: str) -> list[Found]:
    found = []
    for file in find_tables(Path(), pattern, pattern):
        if file.kind == "other":
            continue
        batches = _first_batches(file)
        if _is_datras(batches):
            remedy = "It needs no draft: `gadgetboot init DIR --files FILE` starts a study of it."
            raise InputError(file.label, "is a DATRAS exchange file", remedy)
        keys = {"files": file.member.path.as_posix()}
        if file.sheet or file.member.inner:
            keys["table"] = file.names[0]
        if batches:
            found.append(Found(file.names[-1], keys, _examples(batches)))
    return found


def recipe_for(pattern: str) -> str:
    """The built-in recipe that the files' content points to, or else the default one."""
    with holding_warnings():
        for file in find_tables(Path(), pattern, "--files"):
            if file.kind == "xml":
                return "biotic"
            if file.kind == "text" and _is_datras(_first_batches(file)):
                return "datras"
    return "tables"


def _first_batches(file: TableFile) -> list[Batch]:
    """Up to the first that has rows."""
    batches = []
    for batch in file.read((), warn):
        batches.append(batch)
        if len(batch):
            break
    return batches


def _is_datras(batches: list[Batch]) -> bool:
    return bool(batches) and simplified(batches[0].header[0]) in ("recordtype", "recordheader")


def guess_tables(found: list[Found]) -> dict[str, Found]:
    """The standard table that each may be: by its name, or else by having the columns for it."""
    guesses: dict[str, Found] = {}
    for table in found:
        name = simplified(table.name.rpartition(".")[2] if "table" in table.keys else table.name)
        kind = next((kind for kind, pattern in _TABLES.items() if re.search(pattern, name)), None)
        if kind and (kind not in guesses or _fit(kind, table) > _fit(kind, guesses[kind])):
            guesses[kind] = table
    for kind in ("samples", "lengths", "fish", "landings"):
        others = [t for t in found if len(found) == 1 or t not in guesses.values()]
        for table in others:
            aged = "age" in guess_columns(kind, table)
            if set(_lacking(kind, table)) <= {"species"} and (kind != "fish" or aged):
                guesses.setdefault(kind, table)
    return {kind: guesses[kind] for kind in STANDARD if kind in guesses}


def guess_columns(kind: str, table: Found) -> dict[str, tuple[str, float]]:
    """For each standard column that seems to be there, its name and the factor to its unit."""
    guesses: dict[str, tuple[str, float]] = {}
    for column in STANDARD[kind].columns:
        units = _UNITS.get(column, {})
        for pattern in (simplified(column), *_COLUMNS.get(column, ())):
            whole = re.compile(f"(?:{pattern})(?P<unit>{'|'.join(units)})?")
            taken = {name for name, _ in guesses.values()}
            for name in (name for name in table.examples if name not in taken):
                if simplified(name) and (match := whole.fullmatch(simplified(name))):
                    guesses.setdefault(column, (name, units.get(match["unit"], 1)))
    return guesses


def recipe_text(found: list[Found], guesses: dict[str, Found]) -> str:
    lines = [_HEADING]
    for kind, table in guesses.items():
        columns = guess_columns(kind, table)
        lines += [f"[tables.{kind}]", *(f"{key} = {quoted(v)}" for key, v in table.keys.items())]
        for column, (name, factor) in columns.items():
            lines.append(f"columns.{column} = {quoted(name)}  # {_shown(table.examples[name])}")
            lines += [f"factors.{column} = {factor!r}"] if factor != 1 else []
        for column in _lacking(kind, table):
            lines.append(f'# Needed: columns.{column} = "..." or constants.{column} = ...')
        used = {name for name, _ in columns.values()}
        for name in (name for name in table.examples if name not in used):
            lines.append(f"# Not used: {quoted(name)}: {_shown(table.examples[name])}")
        lines.append("")
    for table in (table for table in found if table not in guesses.values()):
        lines.append(f"# Not used: {quoted(table.name)}, with {_shown(list(table.examples))}")
    if not guesses:
        lines.append('# Start with:\n# [tables.samples]\n# columns.sample = "..."')
    return "\n".join(lines).rstrip() + "\n"


def study_text(url: str | None) -> str:
    where = f"url = {quoted(url)}\n" if url else ""
    return f"""\
# Replace the grid (degrees of latitude and longitude) with your own polygons: file = "..."
[subdivisions]
grid = [1, 2]

[[source]]
name = "institute"
recipe = "recipe.toml"
{where}"""


def listing(found: list[Found], guesses: dict[str, Found]) -> list[tuple[str, str, str, str]]:
    """Table, column, examples, and the standard columns that it was taken for."""
    rows = []
    for table in found:
        taken = [
            (name, f"{kind}.{column}")
            for kind in guesses
            if guesses[kind] is table
            for column, (name, _) in guess_columns(kind, table).items()
        ]
        for name, values in table.examples.items():
            meanings = ", ".join(meaning for column, meaning in taken if column == name)
            rows.append((table.name, name, _shown(values), meanings))
    return rows


def quoted(text: str) -> str:
    """As a TOML string, which also keeps a line break from ending a comment."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _fit(kind: str, table: Found) -> int:
    return len(guess_columns(kind, table)) - 10 * len(_lacking(kind, table))


def _lacking(kind: str, table: Found) -> list[str]:
    present = set(guess_columns(kind, table))
    present |= {"year", "month"} if "date" in present else set()
    return [column for column in STANDARD[kind].required if column not in present]


def _shown(values: list[str]) -> str:
    return ", ".join(quoted(value[:40])[1:-1] for value in values) or "empty"


def _examples(batches: list[Batch]) -> dict[str, list[str]]:
    last = batches[-1]
    texts = (map(cell_text, column[:100].to_pylist()) for column in last.columns)
    distinct = (list(dict.fromkeys(filter(None, values)))[:_EXAMPLES] for values in texts)
    return {name: values for name, values in zip(last.header, distinct, strict=True) if name}

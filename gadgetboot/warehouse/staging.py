"""A source read into a database of its own in memory, and made into the standard tables.

Its schemas hold, in turn: `raw` rows as read; `input`, which adds constants and derived columns;
`main`, where the recipe's SQL works; `standard`, with every column of every standard table.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

import duckdb
import numpy as np
import pyarrow as pa

from gadgetboot.core.errors import InputError, listed, suggest
from gadgetboot.formats.batch import Batch, plain
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.conversion import Converted, Converter
from gadgetboot.warehouse.finding import batches
from gadgetboot.warehouse.recipes import Input, Plan
from gadgetboot.warehouse.sql import Connection
from gadgetboot.warehouse.standard import STANDARD

PART_BITS = 40  # a row_id is the number of its part, then its own within the part

# Where these are empty, catches would pass for zero or a year for one without fishing.
_NEVER_EMPTY = ("samples", "lengths", "landings", "catch_at_age")
_SETUP = """
    CREATE SCHEMA raw; CREATE SCHEMA input; CREATE SCHEMA standard; CREATE SCHEMA checked;
    CREATE SCHEMA work;
    CREATE TABLE work.fault (row_id BIGINT, reason VARCHAR, value VARCHAR);
    CREATE TABLE work.rejected (row_id BIGINT, reason VARCHAR);
    CREATE TABLE work.part (part INTEGER, input VARCHAR, file VARCHAR, read BIGINT);
"""


@dataclass
class Part:
    """The rows of one table that came from one file."""

    number: int
    item: Input
    origin: str
    converter: Converter
    rows: int = 0


@dataclass
class Stage:
    connection: Connection
    catalog: str
    plan: Plan
    parts: list[Part] = field(default_factory=list)
    made: set[str] = field(default_factory=set)  # standard tables that may have rows
    from_sql: set[str] = field(default_factory=set)  # those that the recipe's SQL makes
    notes: list[str] = field(default_factory=list)

    @property
    def tables(self) -> list[str]:
        """The standard tables that are made, and those that their checks refer to."""
        parents = {parent[0] for name in self.made if (parent := STANDARD[name].parent)}
        needed = self.made | parents | {"samples", "catches", "lengths", "fish"}
        return [name for name in STANDARD if name in needed]

    def use(self) -> Connection:
        return self.connection.execute(f"USE {self.catalog}")

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def place(self, row_id: int) -> str:
        """A row's file and line."""
        part = self.parts[row_id >> PART_BITS]
        query = f"SELECT line FROM raw.{sql.name(part.item.name)} WHERE row_id = ?"
        return f"{part.origin}, line {sql.scalar(self.connection, query, [row_id])}"

    @contextmanager
    def blaming(self, place: object = None) -> Iterator[None]:
        """Report SQL that fails as a mistake in the recipe. Views fail only when they are read."""
        try:
            yield
        except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError) as error:
            raise InputError(
                place or self.plan.script or self.plan.place,
                f"the recipe's SQL fails: {sql.first_line(error)}",
                "Correct it. Columns other than the standard ones are named in `columns`,"
                " and are text unless `types` says otherwise.",
            ) from None


def stage_source(connection: Connection, plan: Plan, catalog: str) -> Stage:
    stage = Stage(connection, catalog, plan)
    connection.execute(f"ATTACH ':memory:' AS {catalog}; USE {catalog}; {_SETUP}")
    _read_rows(stage)
    _refuse_empty_parts(stage)
    for item in plan.inputs:
        if not plan.script and all(part.item is not item for part in stage.parts):
            continue
        _refuse_copies(stage, item)
        with stage.blaming(item.place):
            _make_input_view(stage, item)
    with stage.blaming():
        if plan.script:
            connection.execute(plan.sql)
        _make_standard_views(stage)
    return stage


def _read_rows(stage: Stage) -> None:
    connection = stage.connection
    parts: dict[tuple[str, str], Part] = {}
    for item in stage.plan.inputs:
        connection.execute(f"CREATE TABLE raw.{sql.name(item.name)} (row_id BIGINT, line BIGINT)")
    # One batch is inserted while the next is read, and only the inserting thread uses DuckDB.
    with ThreadPoolExecutor(1) as inserter, closing(batches(stage.plan, stage.note)) as found:
        inserting = inserter.submit(lambda: None)
        for item, batch in found:
            key = (item.name, batch.origin)
            if key not in parts:
                parts[key] = Part(len(parts), item, batch.origin, Converter(item, stage.note))
                stage.parts.append(parts[key])
            converted = parts[key].converter.convert(batch)
            inserting.result()
            inserting = inserter.submit(_append, stage, parts[key], batch, converted)
        inserting.result()
    for part in stage.parts:
        row = [part.number, part.item.name, part.origin, part.rows]
        connection.execute("INSERT INTO work.part VALUES (?, ?, ?, ?)", row)
    for item in stage.plan.inputs:
        unused = [name for p in stage.parts if p.item is item for name in p.converter.unused]
        # Whoever maps columns by name has seen the others.
        if unused and not (item.table.columns or item.table.query):
            stage.note(f"Columns of {item.name} not read: {listed(list(dict.fromkeys(unused)))}.")


def _append(stage: Stage, part: Part, batch: Batch, converted: Converted) -> None:
    if not len(batch):
        return
    table = f"raw.{sql.name(part.item.name)}"
    # Only the columns that the data have are stored; the view supplies the others.
    for name in converted.columns.keys() - _column_names(stage.connection, table):
        kind = sql.TYPES[part.item.types[name]]
        stage.connection.execute(f"ALTER TABLE {table} ADD COLUMN {sql.name(name)} {kind}")
    row_ids = (part.number << PART_BITS) + part.rows + np.arange(len(batch))
    _insert(stage.connection, table, {"row_id": row_ids, "line": batch.lines, **converted.columns})
    if converted.faults:
        reasons, values = zip(*converted.faults.values(), strict=True)
        faults = {"reason": pa.array(reasons), "value": pa.array(values, pa.string())}
        _insert(stage.connection, "work.fault", {"row_id": row_ids[[*converted.faults]], **faults})
    part.rows += len(batch)


def _insert(connection: Connection, table: str, columns: dict[str, object]) -> None:
    connection.register("new_rows", pa.table(columns))
    connection.execute(f"INSERT INTO {table} BY NAME FROM new_rows")
    connection.unregister("new_rows")


def _column_names(connection: Connection, table: str) -> list[str]:
    return [column[0] for column in connection.execute(f"FROM {table} LIMIT 0").description]


def _refuse_empty_parts(stage: Stage) -> None:
    remedy = "Check the export or the query that made it. Nothing stored has changed."
    for part in stage.parts:
        if not part.rows and part.item.name in _NEVER_EMPTY:
            raise InputError(part.origin, "the extract is empty: it has no rows", remedy)
        if not part.rows and part.item.name in STANDARD:
            stage.note(f"{part.origin} has no rows.")
    for item in stage.plan.inputs:
        if item.table.role == "required" and not any(p.rows for p in stage.parts if p.item is item):
            raise InputError(item.place, "the extract is empty: it has no rows", remedy)
    if not any(part.rows for part in stage.parts):
        raise InputError(stage.plan.place, "the extract is empty: it has no rows", remedy)


def _refuse_copies(stage: Stage, item: Input) -> None:
    """Two files with the same rows would count each fish twice."""
    sizes = [part.rows for part in stage.parts if part.item is item and part.rows]
    if item.table.record or len(set(sizes)) == len(sizes):
        return
    table = f"raw.{sql.name(item.name)}"
    columns = ", ".join(["0", *map(sql.name, _column_names(stage.connection, table)[2:])])
    copies = sql.first_row(
        stage.connection,
        f"""SELECT min(part), max(part) FROM (
                SELECT row_id >> {PART_BITS} AS part, sum(hash({columns})) AS content
                FROM {table} GROUP BY ALL
            ) GROUP BY content HAVING count(*) > 1""",
    )
    if copies:
        first, second = (stage.parts[number].origin for number in copies)
        raise InputError(second, f"it has the same rows as {first}", "Leave one out of `files`.")


def _make_input_view(stage: Stage, item: Input) -> None:
    connection, table, name = stage.connection, item.table, sql.name(item.name)
    present = _column_names(connection, f"raw.{name}")
    values = {}
    for column, kind in item.types.items():
        values[column] = sql.name(column) if column in present else f"NULL::{sql.TYPES[kind]}"
        if column in table.constants:
            place = f"{item.place}.constants.{column}"
            constant = _constant(connection, table.constants[column], kind, place)
            values[column] = f"coalesce({values[column]}, {constant})"
    if table.key:
        parts = (f"coalesce({values[column]}::VARCHAR, '')" for column in table.key)
        values["sample"] = " || '/' || ".join(parts)
    origins = ", ".join(sql.literal(part.origin) for part in stage.parts)
    query = f"""
        SELECT row_id, [{origins}][1 + (row_id >> {PART_BITS})] AS file, line,
            {", ".join(f"{value} AS {sql.name(column)}" for column, value in values.items())}
        FROM raw.{name}"""
    if table.where:
        connection.execute(
            f"""INSERT INTO work.rejected SELECT row_id, 'the table''s `where` leaves it out'
                FROM ({query}) WHERE ({table.where}) IS NOT TRUE"""
        )
        query = f"FROM ({query}) WHERE ({table.where})"
    for column, expression in table.derived.items():
        value = f"CAST(({expression}) AS {sql.TYPES[item.types[column]]})"
        query = f"SELECT * REPLACE ({value} AS {sql.name(column)}) FROM ({query})"
    connection.execute(f"CREATE VIEW input.{name} AS {query}")


def _text(value: object) -> str:
    """A value from a recipe, spelt as the readers would give it."""
    return sql.literal(plain(str(value)).strip())


def _constant(connection: Connection, value: object, kind: str, place: str) -> str:
    constant = f"TRY_CAST({_text(value)} AS {sql.TYPES[kind]})"
    if sql.scalar(connection, f"SELECT {constant}") is None:
        raise InputError(place, f"the value is not of the type {kind}", "Correct it.")
    return constant


def _make_standard_views(stage: Stage) -> None:
    connection, source = stage.connection, stage.plan.source
    defined = sql.column(
        connection,
        """SELECT lower(table_name) FROM information_schema.tables
           WHERE table_catalog = ? AND table_schema = 'main'""",
        [stage.catalog],
    )
    if "notes" in defined:
        for message in sql.column(connection, "FROM main.notes ORDER BY ALL"):
            stage.note(str(message))
    stage.from_sql = STANDARD.keys() & defined
    stage.made = stage.from_sql | (STANDARD.keys() & {part.item.name for part in stage.parts})
    if not stage.made:
        remedy = f"Have it create views named {listed(list(STANDARD), 5)}."
        raise InputError(stage.plan.script, "the SQL makes none of the standard tables", remedy)
    for name in stage.tables:
        origin = f"main.{name}" if name in stage.from_sql else f"input.{name}"
        if name not in stage.made:
            origin = "(SELECT 0 AS row_id WHERE false)"
        present = [column.lower() for column in _column_names(connection, origin)]
        if name in stage.from_sql:
            _check_columns(stage, name, present)
        values = []
        for column, kind in {"reason": "text", **STANDARD[name].columns}.items():
            value = (
                f"CAST({sql.name(column) if column in present else 'NULL'} AS {sql.TYPES[kind]})"
            )
            if kind == "text" and (codes := source.codes.get(column)):
                cases = " ".join(
                    f"WHEN lower({_text(old)}) THEN nullif({_text(new)}, '')"
                    for old, new in codes.items()
                )
                value = f"CASE lower({value}) {cases} ELSE {value} END"
            if column in source.constants and name != "prey":
                place = f"{stage.plan.place}.constants.{column}"
                constant = _constant(connection, source.constants[column], kind, place)
                value = f"coalesce({value}, {constant})"
            values.append(f"{value} AS {sql.name(column)}")
        connection.execute(
            f"CREATE VIEW standard.{name} AS"
            f" SELECT row_id::BIGINT AS row_id, {', '.join(values)} FROM {origin}"
        )


def _check_columns(stage: Stage, name: str, present: list[str]) -> None:
    place = f"{stage.plan.script}, {name}"
    if "row_id" not in present:
        remedy = "Select it from the input that each row comes from."
        raise InputError(place, "the view has no column row_id", remedy)
    read = {column for item in stage.plan.inputs if item.name == name for column in item.types}
    known = {*STANDARD[name].columns, "row_id", "reason", "file", "line"}
    for column in sorted(set(present) - known - read):
        raise InputError(place, f"unknown column '{column}'", suggest(column, known))

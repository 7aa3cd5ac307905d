"""Small helpers for SQL. Names and values from users pass through `name` and `literal`."""

from collections.abc import Sequence
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection

TYPES = {
    "text": "VARCHAR",
    "number": "DOUBLE",
    "integer": "INTEGER",
    "date": "DATE",
    "flag": "BOOLEAN",
}


def name(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def literal(value: object) -> str:
    return "'" + str(value).replace("'", "''").replace("\0", "") + "'"


def first_row(
    connection: Connection, query: str, parameters: Sequence[object] = ()
) -> tuple[Any, ...] | None:
    rows = connection.execute(f"FROM ({query}) LIMIT 1", parameters).fetchall()
    return rows[0] if rows else None


def column(connection: Connection, query: str, parameters: Sequence[object] = ()) -> list[Any]:
    return [row[0] for row in connection.execute(query, parameters).fetchall()]


def scalar(connection: Connection, query: str, parameters: Sequence[object] = ()) -> Any:
    return column(connection, query, parameters)[0]


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]

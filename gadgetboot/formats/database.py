"""An institute's database, read in chunks through SQLAlchemy. No message shows its password."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote, quote_plus

import numpy as np
import pyarrow as pa
import sqlalchemy
from sqlalchemy.exc import ArgumentError, NoSuchModuleError, SQLAlchemyError

from gadgetboot.core.errors import InputError
from gadgetboot.formats.batch import Batch, trimmed
from gadgetboot.formats.spreadsheet import cell_text

CHUNK_ROWS = 20_000

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET_KEY = re.compile("pass|pwd|token|secret|odbc_connect", re.IGNORECASE)
_SYSTEM_SCHEMAS = {"information_schema", "performance_schema", "mysql", "sys"}


class Database:
    """One connection in one transaction, which is never committed."""

    def __init__(self, connection: sqlalchemy.Connection, place: str, secrets: set[str]) -> None:
        self._connection = connection
        self._place = place
        self._secrets = secrets

    def table_names(self, schema: str | None = None) -> list[str]:
        """Tables and views of a schema, or of the connection's own."""
        with _explained(self._place, self._secrets, "its tables cannot be listed"):
            inspector = sqlalchemy.inspect(self._connection)
            names = inspector.get_table_names(schema) + inspector.get_view_names(schema)
        return sorted(f"{schema}.{name}" if schema else name for name in names)

    def other_schemas(self) -> list[str]:
        with _explained(self._place, self._secrets, "its schemas cannot be listed"):
            inspector = sqlalchemy.inspect(self._connection)
            names = set(inspector.get_schema_names()) - {inspector.default_schema_name}
        return sorted(name for name in names if name.lower() not in _SYSTEM_SCHEMAS)

    def column_names(self, table: str) -> list[str]:
        with _explained(self._place, self._secrets, f"table {table} cannot be read"):
            result = self._connection.execute(_everything(table).where(sqlalchemy.false()))
            return list(result.keys())

    def first_rows(self, table: str) -> list[Batch]:
        try:
            return list(self._read(_everything(table).limit(100), f"table {table}"))
        finally:
            self._connection.rollback()  # a table that is closed to us must not spoil the next

    def read_table(self, table: str, columns: Sequence[str]) -> Iterator[Batch]:
        wanted: list[Any] = [sqlalchemy.column(name) for name in columns]
        statement = sqlalchemy.select(*wanted).select_from(_table(table))
        return self._read(statement, f"table {table}")

    def read_query(self, query: str, label: str) -> Iterator[Batch]:
        # Colons would otherwise mark parameters.
        return self._read(sqlalchemy.text(query.strip().rstrip(";").replace(":", r"\:")), label)

    def _read(self, statement: sqlalchemy.Executable, label: str) -> Iterator[Batch]:
        with _explained(self._place, self._secrets, f"{label} cannot be read"):
            options = {"yield_per": CHUNK_ROWS}
            with self._connection.execute(statement, execution_options=options) as result:
                header, done = list(result.keys()), 0
                yield Batch(label, header, [pa.array([], pa.string())] * len(header), np.arange(0))
                for rows in result.partitions(CHUNK_ROWS):
                    columns = [_array(values) for values in zip(*rows, strict=True)]
                    yield Batch(label, header, columns, np.arange(done + 1, done + 1 + len(rows)))
                    done += len(rows)


@contextmanager
def connect(url: str, folder: Path, place: str) -> Iterator[Database]:
    """Open a URL in which ${NAME} stands for an environment variable, for reading only."""
    address, secrets = _expand(url, place)
    if address.get_backend_name() == "sqlite":
        path = (folder / (address.database or "")).resolve()
        if not path.is_file():
            raise InputError(place, f"there is no file {path}", "Correct the path, or set --data.")
        address = address.set(database=path.as_uri(), query={"mode": "ro", "uri": "true"})
    try:
        engine = sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool)
    except (ImportError, NoSuchModuleError):
        raise InputError(
            place,
            f"no driver for '{address.drivername}' is installed",
            "Install it with pip and name it in the URL. For PostgreSQL:"
            " pip install 'psycopg[binary]', and start the URL with postgresql+psycopg://",
        ) from None
    except (ArgumentError, ValueError):
        raise _not_a_url(place) from None
    with _explained(place, secrets, "cannot connect"):
        connection = engine.connect()
    try:
        if engine.dialect.name == "postgresql":  # every table as it stood at one moment
            connection.execution_options(
                isolation_level="REPEATABLE READ", postgresql_readonly=True
            )
        yield Database(connection, place, secrets)
    finally:
        connection.invalidate()  # closes it without a word to a server that may be gone
        connection.close()


def _expand(url: str, place: str) -> tuple[sqlalchemy.URL, set[str]]:
    secrets = set()
    for name in _VARIABLE.findall(url):
        if name not in os.environ:
            problem = f"the environment variable {name} is not set"
            raise InputError(place, problem, f"Set it first, as in: export {name}=...")
        secrets.add(os.environ[name])
    if whole := _VARIABLE.fullmatch(url):
        text = os.environ[whole[1]]
        # An @ in a password that was not escaped would put the rest of it into the host's name.
        for password in re.findall(r"://[^:/]*:(.*)@", text):
            secrets.update(password.split("@"))
    else:
        text = _VARIABLE.sub(lambda found: quote(os.environ[found[1]], safe=""), url)
    try:
        address = sqlalchemy.make_url(text)
    except (ArgumentError, ValueError):
        raise _not_a_url(place) from None
    secrets.update(str(value) for key, value in address.query.items() if _SECRET_KEY.search(key))
    secrets.add(address.password or "")
    return address, secrets - {""}


def _not_a_url(place: str) -> InputError:
    example = "postgresql+psycopg://user:${DB_PASSWORD}@host/database"
    return InputError(place, "is not a database URL", f"Write it as {example}")


@contextmanager
def _explained(place: str, secrets: set[str], failure: str) -> Iterator[None]:
    try:
        yield
    except (SQLAlchemyError, UnicodeError) as error:
        cause = str(getattr(error, "orig", None) or error)
        spellings = {form for s in secrets for form in (s, quote(s, safe=""), quote_plus(s))}
        for secret in sorted(spellings, key=len, reverse=True):
            cause = cause.replace(secret, "***")
        remedy = "Check the URL, the password, and the names of tables and columns."
        if getattr(error, "connection_invalidated", False):
            failure, remedy = f"{failure}, as the connection was lost", "Run the command again."
        problem = f"{failure}: {cause.strip().partition(chr(10))[0]}"
        raise InputError(place, problem, remedy) from None


def _everything(table: str) -> sqlalchemy.Select[Any]:
    return sqlalchemy.select(sqlalchemy.text("*")).select_from(_table(table))


def _table(name: str) -> sqlalchemy.TableClause:
    schema, _, table = name.rpartition(".")
    return sqlalchemy.table(table, schema=schema or None)


def _array(values: Sequence[Any]) -> pa.Array:
    """Numbers stay numbers. Anything else becomes text, since SQLite mixes types in a column."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {float}:
        return pa.array(values, pa.float64())
    if kinds == {int}:
        with suppress(OverflowError):
            return pa.array(values, pa.int64())
    if kinds == {str}:
        return trimmed(pa.array(values, pa.string()))
    return pa.array([_text(value) for value in values], pa.string())


def _text(value: object) -> str:
    if isinstance(value, Decimal) and value.is_finite():
        value = int(value) if value == int(value) else float(value)
    return cell_text(value)

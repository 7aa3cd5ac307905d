"""Opening the warehouse: its lock, its format version and its migrations."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import resources
from pathlib import Path

import duckdb

from gadgetboot.core.errors import InputError
from gadgetboot.core.version import VERSION
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.sql import Connection

# Downloads fail at sea and behind firewalls, so nothing may depend on one.
_OFFLINE: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
_LOADING_MEMORY = "1200MB"  # beyond it, staged rows go to the system's temporary folder
_LOADING_THREADS = 4  # each needs buffers of its own within that memory
_UPGRADE = "Upgrade gadgetboot, or set warehouse.path to a new file and run `gadgetboot ingest`."


@cache
def migrations() -> list[str]:
    """The SQL that makes each format version from the one before."""
    files = resources.files("gadgetboot.schema").iterdir()
    scripts = sorted((file for file in files if file.name.endswith(".sql")), key=lambda f: f.name)
    return [script.read_text(encoding="utf-8") for script in scripts]


@contextmanager
def open_for_reading(path: str | os.PathLike[str]) -> Iterator[Connection]:
    """A read-only connection. Any number of processes may hold one at a time."""
    path = Path(path)
    remedy = "Run `gadgetboot ingest` on the study first."
    if not holds_data(path):
        raise InputError(path, "there is no warehouse yet", remedy)
    with workspace() as connection:
        version = attach(connection, path, read_only=True)
        if version == 0:
            raise InputError(path, "the warehouse is empty", remedy)
        if version < len(migrations()):
            remedy = "Run `gadgetboot ingest` on the study, which upgrades it."
            raise InputError(path, f"the warehouse has the older format {version}", remedy)
        yield connection


def holds_data(path: Path) -> bool:
    return path.is_dir() or (path.is_file() and path.stat().st_size > 0)


@contextmanager
def workspace(*, loading: bool = False) -> Iterator[Connection]:
    """A database in memory to attach the warehouse to. It spills to a folder of its own."""
    with tempfile.TemporaryDirectory(prefix="gadgetboot-") as folder:
        config = {**_OFFLINE, "temp_directory": folder}
        if loading:
            config["memory_limit"] = _LOADING_MEMORY
            config["threads"] = min(os.cpu_count() or 1, _LOADING_THREADS)
            # A checkpoint inside COMMIT could fail after the load had taken effect.
            config["checkpoint_threshold"] = "1TB"
        with duckdb.connect(config=config) as connection:
            connection.execute("SET enable_progress_bar = false")
            yield connection


def attach(connection: Connection, path: Path, *, read_only: bool) -> int:
    """Attach the file as `warehouse` and give its format version, which is 0 if it is empty."""
    options = "TYPE duckdb, READ_ONLY" if read_only else "TYPE duckdb"
    try:
        connection.execute(f"ATTACH {sql.literal(path.resolve())} AS warehouse ({options})")
    except duckdb.Error as error:
        raise _not_opened(path, sql.first_line(error)) from None
    connection.execute("USE warehouse")
    tables = sql.column(
        connection, "SELECT table_name FROM duckdb_tables() WHERE database_name = 'warehouse'"
    )
    if not tables:
        return 0
    if "format_version" not in tables:
        raise _not_a_warehouse(path)
    version = int(sql.scalar(connection, "SELECT coalesce(max(version), 0) FROM format_version"))
    if version > len(migrations()):
        problem = (
            f"the warehouse is from a newer release: its format version is {version},"
            f" and gadgetboot {VERSION} reads up to {len(migrations())}"
        )
        raise InputError(path, problem, _UPGRADE)
    return version


def detach(connection: Connection) -> None:
    connection.execute("USE memory; DETACH warehouse")


@contextmanager
def transaction(connection: Connection, path: Path | None) -> Iterator[None]:
    """One transaction on an up-to-date warehouse; with no path, on a new one that is not kept."""
    is_new = path is not None and not holds_data(path)
    if path is None:
        connection.execute("ATTACH ':memory:' AS warehouse; USE warehouse")
        version = 0
    else:
        version = _attach_for_writing(connection, path, is_new)
    try:
        connection.begin()
        _migrate(connection, version)
        yield
        connection.commit()
    except BaseException:
        with suppress(duckdb.Error):
            connection.rollback()
        if path is not None and is_new and version == 0:
            connection.close()
            path.unlink(missing_ok=True)
            Path(f"{path}.wal").unlink(missing_ok=True)
        raise


def _attach_for_writing(connection: Connection, path: Path, is_new: bool) -> int:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if is_new:
            path.unlink(missing_ok=True)  # DuckDB refuses a file of no bytes
    except OSError as error:
        raise _not_opened(path, str(error.strerror)) from None
    return attach(connection, path, read_only=False)


def _migrate(connection: Connection, version: int) -> None:
    if version == 0:
        connection.execute(
            "CREATE TABLE IF NOT EXISTS format_version (version INTEGER, release VARCHAR)"
        )
    for number, script in enumerate(migrations()[version:], start=version + 1):
        connection.execute(script)
        connection.execute("INSERT INTO format_version VALUES (?, ?)", [number, VERSION])


def _not_a_warehouse(path: Path) -> InputError:
    return InputError(path, "is not a gadgetboot warehouse", "Set warehouse.path to another file.")


def _not_opened(path: Path, cause: str) -> InputError:
    said = cause.replace(str(path.resolve()), "").lower()
    if any(words in said for words in ("set lock", "already open", "another process", "conflict")):
        remedy = "Close the program that has it open, or wait for it to end, and try again."
        return InputError(path, "the warehouse is locked by another process", remedy)
    if "version" in said:
        return InputError(path, f"the warehouse is from a newer release: {cause}", _UPGRADE)
    if "not a valid duckdb" in said or path.is_dir():
        return _not_a_warehouse(path)
    remedy = "Check the path, its permissions and the free space."
    return InputError(path, f"the warehouse cannot be opened: {cause}", remedy)

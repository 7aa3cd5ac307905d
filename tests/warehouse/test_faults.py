"""Kills, full disks and locks leave the warehouse as it was."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pytest

import gadgetboot
from gadgetboot.warehouse import open_for_reading

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

BEFORE = {"a": 5.5, "b": 10, "c": 0}
ROWS = 300_000  # enough for DuckDB to write to the file before the commit
KILL = """
import os, signal
from gadgetboot.warehouse import loading
loading.place_everything = lambda connection: os.kill(os.getpid(), signal.SIGKILL)
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))"
HOLD = """
import duckdb, sys
held = duckdb.connect(sys.argv[1], read_only={})
print(flush=True)
input()
"""


def grow(project, rows=ROWS):
    lines = (f"c,cod,{20 + row % 80},{1 + row / 7}\n" for row in range(rows))
    project.tables(lengths="sample,species,length,count\n" + "".join(lines))


def ingest_after(prelude, project):
    script = f"{prelude}\nfrom gadgetboot.cli.main import main\nmain()"
    command = [sys.executable, "-B", "-c", script, "ingest", project.study]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def everything(project):
    tables = project.rows("SELECT table_name FROM duckdb_tables() ORDER BY 1")
    return {name: project.rows(f"FROM {name} ORDER BY ALL") for (name,) in tables}


@contextmanager
def held(path, read_only):
    command = [sys.executable, "-c", HOLD.format(read_only), path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield
        process.communicate(b"\n")


def test_a_kill_after_the_rows_are_written_changes_nothing(project):
    project.tables().ingest()
    before = everything(project)
    grow(project)
    assert ingest_after(KILL, project).returncode == -signal.SIGKILL
    assert everything(project) == before
    project.ingest()
    assert project.value("SELECT count(*) FROM length") == ROWS


def test_a_kill_in_the_first_load_leaves_no_half_warehouse(project):
    assert ingest_after(KILL, project.tables()).returncode == -signal.SIGKILL
    with pytest.raises(gadgetboot.InputError, match="Run `gadgetboot ingest`"):
        gadgetboot.inspect(project.study)
    project.ingest()
    assert project.catches() == BEFORE


@pytest.mark.parametrize("rows", [ROWS, 20_000], ids=["in the file", "in the log"])
def test_writes_that_fail_change_nothing(project, rows):
    project.tables().ingest()
    before = everything(project)
    grow(project, rows)
    result = ingest_after(FULL_DISK.format(100_000), project)
    assert result.returncode == 2
    assert "the load failed and nothing was changed" in result.stderr
    assert "Traceback" not in result.stderr
    assert everything(project) == before


def test_a_bad_second_source_keeps_the_first_from_being_stored(project):
    project.tables().ingest()
    before = project.warehouse.read_bytes()
    project.tables(lengths="sample,species,length,count\nc,cod,40,1\n")
    project.write("landings.csv", "species,year\ncod,2001\n")
    message = project.source('[[source]]\nname = "two"\nfiles = "landings.csv"').refusal()
    assert "no column 'tonnes'" in message
    assert project.warehouse.read_bytes() == before


def test_readers_run_side_by_side_and_a_writer_is_told_of_the_lock(project, command):
    project.tables().ingest()
    with held(project.warehouse, read_only=True):
        assert command("inspect", project.study)[0] == 0
        assert command("ingest", project.study, "--dry-run")[0] == 0
        status, _, error = command("ingest", project.study)
        assert status == 2
        assert "warehouse.duckdb: the warehouse is locked by another process. Close" in error
    with held(project.warehouse, read_only=False):
        assert "locked by another process" in command("inspect", project.study)[2]
    with open_for_reading(project.warehouse), open_for_reading(project.warehouse) as second:
        assert second.execute("SELECT count(*) FROM sample").fetchall() == [(3,)]


def test_a_warehouse_from_a_newer_release_is_refused(project, command):
    project.tables().ingest()
    with duckdb.connect(project.warehouse) as connection:
        connection.execute("INSERT INTO format_version VALUES (999, '99.0')")
    before = project.warehouse.read_bytes()
    for verb in ("ingest", "inspect"):
        status, _, error = command(verb, project.study)
        assert status == 2
        assert "from a newer release: its format version is 999" in error
    assert project.warehouse.read_bytes() == before


def test_a_later_migration_is_applied_by_ingest(project, monkeypatch):
    from gadgetboot.warehouse import connection

    project.tables().ingest()
    later = [
        *connection.migrations(),
        "CREATE TABLE added AS SELECT count(*) AS samples FROM sample",
    ]
    monkeypatch.setattr(connection, "migrations", lambda: later)
    with pytest.raises(gadgetboot.InputError, match="older format"):
        gadgetboot.inspect(project.study)
    project.ingest()
    assert project.rows("SELECT max(version), max(samples) FROM format_version, added") == [
        (len(later), 3)
    ]


@pytest.mark.parametrize("path", ["data/samples.csv", "study.toml", "theirs.duckdb", "data"])
def test_a_file_that_is_not_a_warehouse_is_left_alone(project, path):
    with duckdb.connect(project.tables().folder / "theirs.duckdb") as connection:
        connection.execute("CREATE TABLE sample AS SELECT 1")
    before = {file: file.read_bytes() for file in project.folder.rglob("*.*")}
    assert "is not a gadgetboot warehouse" in project.refusal(settings={"warehouse.path": path})
    assert {file: file.read_bytes() for file in project.folder.rglob("*.*")} == before


def test_no_extension_is_ever_downloaded(project):
    project.tables().ingest()
    assert project.value("SELECT current_setting('autoinstall_known_extensions')") is False

"""Time and memory of `ingest` on one and ten million synthetic length rows.

    python benchmarks/ingest.py

Each measurement is a process of its own, timed from after its imports. The bare read is DuckDB's
`CREATE TABLE ... AS FROM read_csv(...)` of the same file into a new database file. Exits with
status 1 if the large load takes 2 GB, or more than 12 times as long as the small one.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

ROWS = (1_000_000, 10_000_000)
ROWS_PER_SAMPLE = 100
REPEATS = 3
STUDY = '[subdivisions]\ngrid = [1, 2]\n\n[[source]]\nname = "synthetic"\nfiles = "*.csv"\n'


def write_data(folder: Path, rows: int) -> None:
    (folder / "study.toml").write_text(STUDY)
    duckdb.execute(
        f"""COPY (
                SELECT 'haul' || i AS sample, DATE '1985-01-01' + (i % 12000)::INTEGER AS date,
                    55 + hash(i) % 1000 / 100 AS latitude, hash(i + 1) % 1000 / 100 AS longitude,
                    'trawl' AS gear, 0.5 AS effort
                FROM range({rows // ROWS_PER_SAMPLE}) AS t(i)
            ) TO '{folder}/samples.csv';
            COPY (
                SELECT 'haul' || i // {ROWS_PER_SAMPLE} AS sample,
                    if(i % 100 < 60, 'cod', 'haddock') AS species, 20 + i % 100 AS length,
                    (1 + hash(i) % 200) / 4 AS count
                FROM range({rows}) AS t(i)
            ) TO '{folder}/lengths.csv'"""
    )


def measure(task: str, folder: Path) -> dict[str, float]:
    """Runs in the child process."""
    if task == "ingest":
        from gadgetboot import ingest
    for old in folder.glob("*.duckdb"):
        old.unlink()
    start, start_cpu = time.perf_counter(), time.process_time()
    if task == "ingest":
        rows = int(ingest(folder).rows.set_index("input")["loaded"]["lengths"])
    else:
        with duckdb.connect(folder / "bare.duckdb") as connection:
            query = f"CREATE TABLE lengths AS FROM read_csv('{folder}/lengths.csv')"
            ((rows,),) = connection.execute(query).fetchall()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "rows": rows,
        "seconds": time.perf_counter() - start,
        "cpu": time.process_time() - start_cpu,
        "megabytes": peak / 1e6 * (1 if sys.platform == "darwin" else 1024),
    }


def best_of_several(task: str, folder: Path, rows: int) -> dict[str, float]:
    command = [sys.executable, __file__, task, str(folder)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    assert all(run["rows"] == rows for run in runs)
    best = {name: min(run[name] for run in runs) for name in ("seconds", "cpu")}
    best["megabytes"] = max(run["megabytes"] for run in runs)
    print(
        f"{task:>6} {rows:>11,} rows: {best['seconds']:5.2f} s, {best['cpu']:5.2f} s of CPU,"
        f" {best['megabytes']:,.0f} MB"
    )
    return best


def main() -> int:
    results = {}
    for rows in ROWS:
        with tempfile.TemporaryDirectory() as name:
            subprocess.check_call([sys.executable, __file__, "write", name, str(rows)])
            for task in ("bare", "ingest"):
                results[task, rows] = best_of_several(task, Path(name), rows)
    small, large, bare = (
        results["ingest", ROWS[0]],
        results["ingest", ROWS[1]],
        results["bare", ROWS[1]],
    )
    growth = large["seconds"] / small["seconds"]
    print(f"Ten times the rows take {growth:.1f} times as long (at most 12).")
    print(
        f"Ingest takes {large['seconds'] / bare['seconds']:.1f} times the bare read (aim: 3),"
        f" and {large['cpu'] / bare['cpu']:.1f} times its CPU."
    )
    return int(growth > 12 or large["megabytes"] >= 2000)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder, rows]:
            write_data(Path(folder), int(rows))
        case [task, folder]:
            print(json.dumps(measure(task, Path(folder))))
        case _:
            sys.exit(main())

"""The output tables: from the replicates' files, and back from a finished run."""

from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any

import pandas as pd

from gadgetboot.core.problem import Rows
from gadgetboot.formats.output import read_csv, write_csv
from gadgetboot.runs.folder import RunFolder

Frames = dict[str, pd.DataFrame]

_STATUS = ("status", "objective", "evaluations", "cpu_seconds", "message")
_NAMES = (  # never numbers
    *("stock", "stratum", "data", "reference", "fleet", "name", "other"),
    *("option", "formulation"),
)
_COLUMNS = {  # of the tables that may have no rows
    "scores": ("component", "score", "weight"),
    "survey_fit": ("component", "area", "group", "intercept", "slope"),
    "parameters": ("parameter", "value"),
    "shortfalls": ("year", "landings", "shortfall"),
}


class Run(Mapping[str, pd.DataFrame]):
    """A run folder. Each of its tables is a data frame: `run.summary` or `run["summary"]`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.record = RunFolder(folder).record()
        self._names = [
            n.removesuffix(".csv") for n in self.record.get("outputs", []) if n.endswith(".csv")
        ]
        self._frames: Frames = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._frames:
            frame = read_csv(self.folder / f"{name}.csv", text=_NAMES)
            self._frames[name] = frame.astype({"year": "Int64"}) if _has_gaps(frame) else frame
        return self._frames[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._names:
            raise AttributeError(f"this run has no table '{name}'")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<run of {self.record['kind']} in {self.folder}: {', '.join(self)}>"


def _has_gaps(frame: pd.DataFrame) -> bool:
    return "year" in frame and bool(frame["year"].isna().any())


def collect(folder: RunFolder, count: int, first: int = 0) -> Frames:
    """The tables of replicates `first` to `count`, in their order."""
    columns: dict[str, dict[str, list[Any]]] = {
        name: {column: [] for column in ("replicate", *own)} for name, own in _COLUMNS.items()
    }
    for number in range(first, count + 1):
        replicate = folder.load(number)
        assert replicate is not None
        status = {name: getattr(replicate, name) for name in _STATUS}
        for name, rows in {"replicates": [status], **replicate.tables}.items():
            _append(columns.setdefault(name, {}), number, rows)
    return {name: pd.DataFrame(table) for name, table in columns.items() if table}


def by_replicate(rows: Iterable[Rows]) -> pd.DataFrame:
    """One table from the rows of replicates 0, 1, ..."""
    columns: dict[str, list[Any]] = {}
    for number, own in enumerate(rows):
        _append(columns, number, own)
    return pd.DataFrame(columns)


def _append(columns: dict[str, list[Any]], number: int, rows: Rows) -> None:
    """Replicates that two releases wrote may differ in their columns, which then have gaps."""
    if not rows:
        return
    before = len(columns.setdefault("replicate", []))
    for column in rows[0]:
        if column not in columns:
            columns[column] = [None] * before
    for column, values in columns.items():
        if column in rows[0]:
            values += map(itemgetter(column), rows)
        else:
            values += [number if column == "replicate" else None] * len(rows)


def publish(folder: RunFolder, frames: Frames, notes: list[str], files: Iterable[str] = ()) -> Run:
    """Write the tables, and mark the run as finished by listing them in its record."""
    for name, frame in frames.items():
        write_csv(frame, folder.path / f"{name}.csv")
    record = folder.record()
    record["warnings"] = [*record.get("warnings", []), *notes]
    folder.write_record(record | {"outputs": [*(f"{name}.csv" for name in frames), *files]})
    return Run(folder.path)

"""Output tables: UTF-8 CSV that is safe to open in a spreadsheet, and the way back."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic_core import to_json

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError, writing

# A spreadsheet runs a cell that starts with one of these, and shows it as text after an apostrophe.
# Text that already has such apostrophes gets one more, so that reading can always take one off.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")

# Columns of names, which stay text even where every value looks like a number (007, 44E8).
NAME_COLUMNS = frozenset(
    {"area", "cell", "component", "file", "gear", "group", "message", "parameter", "reason"}
    | {"sample", "sampling_type", "scale", "scenario", "source", "species", "subdivision"}
    | {"vessel_class"}
)

_LONG, _BLOCK = 5000, 100_000  # rows

# Before 3.1, pandas may lose a number's last digit unless it is asked not to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


@contextmanager
def writing_whole(path: Path) -> Iterator[Path]:
    """Gives a file to write, which then takes the place of `path` whole or not at all."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    remedy = "Check that the folder is writable and has room, and that no program holds the file."
    with writing(path, remedy):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table whole or not at all, making its folder if need be."""
    path = Path(path)
    safe = frame.rename(columns=_guard)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime"]).columns:
        if any(_guard(value) != value for value in safe[name].dropna().unique()):
            safe[name] = safe[name].astype(object).map(_guard)
    with writing_whole(path) as partial:
        is_long = len(safe) > _LONG and safe.shape[1] > 1 and all(_is_plain(safe[c]) for c in safe)
        by_pandas = safe.head(0) if is_long else safe
        by_pandas.to_csv(partial, index=False, encoding="utf-8", lineterminator="\n")
        for start in range(0, len(safe) if is_long else 0, _BLOCK):
            columns = (_fields(column) for _, column in safe.iloc[start : start + _BLOCK].items())
            with partial.open("a", encoding="utf-8", newline="") as file:
                file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _is_plain(column: pd.Series) -> bool:
    """Whether equal values are spelt alike, as 1 and True in one column are not."""
    kind = pd.api.types.infer_dtype(column)
    return column.dtype == "float64" or kind in ("string", "integer", "boolean", "empty")


def _fields(column: pd.Series) -> list[str]:
    """As pandas writes them, in a fraction of the time: each distinct value is spelt once."""
    if column.dtype == "float64":
        return _decimals(column.to_numpy())
    codes, values = pd.factorize(column)
    spelt = list(map(str, values.tolist()))
    if not pd.api.types.is_numeric_dtype(column):
        spelt = ['"' + t.replace('"', '""') + '"' if set(t) & set(',"\n') else t for t in spelt]
    fields: list[str] = np.array([*spelt, ""], object)[codes].tolist()
    return fields


def _decimals(values: Floats) -> list[str]:
    """JSON has the same shortest digits as `repr`, and differs only where that has an exponent."""
    fields, sizes = to_json(values.tolist()).decode()[1:-1].split(","), np.abs(values)
    for row in np.flatnonzero(~((sizes >= 1e-4) & (sizes < 1e15))).tolist():
        fields[row] = "" if math.isnan(value := float(values[row])) else repr(value)
    return fields


def read_csv(path: str | os.PathLike[str], text: Iterable[str] = ()) -> pd.DataFrame:
    """Read what `write_csv` wrote, exactly. `text` adds to the columns that hold names."""
    try:
        frame = pd.read_csv(
            path,
            encoding="utf-8-sig",
            dtype=dict.fromkeys(NAME_COLUMNS.union(text), str),
            keep_default_na=False,
            na_values=[""],
            **_EXACT,
        )
    except (OSError, ValueError) as error:
        problem = getattr(error, "strerror", None) or str(error).strip()
        remedy = "Run the command that writes it again."
        raise InputError(path, f"cannot be read: {problem}", remedy) from None
    for name in frame.select_dtypes(exclude=["number", "bool"]).columns:
        frame[name] = frame[name].map(_unguard).astype(frame[name].dtype)
    return frame.rename(columns=_unguard)


def _guard(value: object) -> object:
    if not isinstance(value, str):
        return value
    # The csv module leaves a bare carriage return unquoted, where it would start a new row.
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _FORMULA.match(text) else text


def _unguard(value: object) -> object:
    guarded = isinstance(value, str) and value.startswith("'") and _FORMULA.match(value)
    return str(value)[1:] if guarded else value

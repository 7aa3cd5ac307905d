"""A small table of numbers, read whole: one value for each year, age or other key."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from gadgetboot.core.errors import InputError, warn
from gadgetboot.formats.batch import Batch, simplified
from gadgetboot.formats.numbers import NumberReader
from gadgetboot.formats.table_files import TableFile, find_tables

_NOT_GIVEN = {"", "na", "n/a", "nan", "null", "none", "-", "#n/a", "\\n"}
_LABELS = ("scenario", "index")  # keys that stay text; the others are whole numbers
_AGE_COLUMN = re.compile(r"(?:age|a|x)?[ ._]?(\d{1,3}) ?(?:\+|plus)?", re.IGNORECASE)


@dataclass(frozen=True)
class Tidy:
    """`rows` has a column for each key that the file has, `value`, and each row's `place`."""

    label: str
    rows: pd.DataFrame

    def times(self, factor: float) -> "Tidy":
        return Tidy(self.label, self.rows.assign(value=self.rows["value"] * factor))

    def refuse(self, bad: pd.Series, problem: str, remedy: str) -> None:
        """Raise at the first bad row. `problem` may name its columns: `{year}`, `{value}`."""
        for row in self.rows[bad].to_dict("records")[:1]:
            raise InputError(row["place"], problem.format(**row), remedy)


def one_table(folder: Path, file: str, place: str) -> TableFile:
    tables = find_tables(folder, file, place)
    if len(tables) != 1:
        raise InputError(place, f"'{file}' holds {len(tables)} tables", "Give a file with one.")
    return tables[0]


def read_tidy(
    table: TableFile,
    keys: Sequence[str],
    value: str,
    optional: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> Tidy:
    """Other columns are ignored. A row whose value is empty or NA is left out, with a warning.

    A column named `value` can stand for the values' own. A table by age may have a column for each
    age instead, named like `3`, `age3` or `9+`.
    """
    numbers = NumberReader(decimal)
    wanted = [simplified(name) for name in (*keys, *optional, value)]
    parts = [
        _read_batch(batch, keys, value, optional, numbers)
        for batch in table.read(wanted, warn, encoding)
    ]
    if not any(len(part) for part in parts):
        remedy = f"Give it the columns {', '.join([*keys, value])}, and rows below them."
        raise InputError(table.label, "the table has no values", remedy)
    tidy = Tidy(table.label, pd.concat([part for part in parts if len(part)], ignore_index=True))
    present = [key for key in (*optional, *keys) if key in tidy.rows]
    twice = ", ".join(f"{key} {{{key}}}" for key in present)
    tidy.refuse(tidy.rows.duplicated(present), f"{twice} is there twice", "Keep one of the rows.")
    return tidy


def _read_batch(
    batch: Batch, keys: Sequence[str], value: str, optional: Sequence[str], numbers: NumberReader
) -> pd.DataFrame:
    def place(_: str, row: int) -> str:
        return f"{batch.origin}, line {batch.lines[row]}"

    for row, fault in batch.faults.items():
        raise InputError(place("", row), fault, "Correct the line.")
    header, texts = [simplified(name) for name in batch.header], {}
    if simplified(value) not in header:
        if "age" in (*keys, *optional) and "age" not in header and _age_columns(batch):
            return _read_batch(_by_age(batch, value), keys, value, optional, numbers)
        header = [simplified(value) if name == "value" else name for name in header]
    for name in (*optional, *keys, value):
        if (count := header.count(simplified(name))) == 1:
            column = batch.columns[header.index(simplified(name))].cast(pa.string())
            texts[name] = [(text or "").strip() for text in column.to_pylist()]
        elif count or name not in optional:
            problem = f"it has {count or 'no'} column{'s' * bool(count)} '{name}'"
            remedy = f"It needs one each of {', '.join([*keys, value])}; it has "
            raise InputError(batch.origin, problem, f"{remedy}{', '.join(batch.header)}.")
    given = [text.casefold() not in _NOT_GIVEN for text in texts[value]]
    numeric = {
        name: pa.array([text.removesuffix("+" * (name == "age")) or None for text in column], "str")
        for name, column in texts.items()
        if name == value or name not in _LABELS
    }
    read = {n: c.to_pylist() for n, c in numbers.read(numeric, batch.semicolons, place).items()}
    for name, column in read.items():
        for row, number in enumerate(column):
            whole = name != value
            if given[row] and (number is None or (whole and (number % 1 or abs(number) > 1e6))):
                kind = "a whole number" if whole else "a number"
                problem = f"the {name} '{texts[name][row]}' is not {kind}"
                raise InputError(place(name, row), problem, "Correct it, or remove the line.")
    rows = pd.DataFrame(texts | read).rename(columns={value: "value"})
    rows["place"] = [place("", row) for row in range(len(batch))]
    if not all(given):
        first = place("", given.index(False))
        warn(f"{first}: rows with no {value} are left out ({given.count(False)} from here on).")
    rows = rows.loc[given]
    return rows.astype({name: int for name in read if name != value} | {"value": float})


def _age_columns(batch: Batch) -> dict[int, str]:
    """The age of each column that is named after one."""
    matches = [_AGE_COLUMN.fullmatch(name.strip()) for name in batch.header]
    return {place: match[1] for place, match in enumerate(matches) if match}


def _by_age(batch: Batch, value: str) -> Batch:
    """A table with a column for each age as one with a row for each."""
    ages = _age_columns(batch)
    others = [place for place in range(len(batch.header)) if place not in ages]
    rows = np.repeat(np.arange(len(batch)), len(ages))
    cells = zip(
        *(batch.columns[place].cast(pa.string()).to_pylist() for place in ages), strict=True
    )
    return dataclasses.replace(
        batch,
        header=[*(batch.header[place] for place in others), "age", value],
        columns=[
            *(batch.columns[place].take(rows) for place in others),
            pa.array([*ages.values()] * len(batch), pa.string()),
            pa.array([cell for row in cells for cell in row], pa.string()),
        ],
        lines=np.asarray(batch.lines)[rows],
    )

"""Lowestoft files, in which ICES working groups keep a stock's values by year and age.

A file of values has a title, a line of codes, its first and last year, its first and last age, and
a code for the layout of what follows. A tuning file has a title, 100 + the number of fleets, and for
each a name, years, codes with the part of the year that it fishes, ages, and a row for each year of
effort and catch at age. A row may run over several lines.
"""

import re
from dataclasses import dataclass

import pandas as pd

from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.text import marked_encoding
from gadgetboot.formats.decoding import whole_text
from gadgetboot.formats.numbers import read_number
from gadgetboot.formats.table_files import TableFile
from gadgetboot.formats.tidy_table import Tidy

_LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}  # by year, age
_GAP = "[ \t,;\xa0]"
_HEAD = re.compile(rf"{_GAP}*(\d{_GAP}+\d+|1\d\d){_GAP}*(#.*)?")
_YEARS = re.compile(rf"{_GAP}*\d{{4}}{_GAP}+\d{{4}}\b")
_CUT_OFF = "It may have been cut off: get the whole file, or correct its years and ages."
_LATEST = {"year": 3000, "age": 200}


@dataclass(frozen=True)
class Fleet:
    """Its table holds catch over effort by year and age, without the values marked as missing."""

    table: Tidy
    timing: float  # the middle of the part of the year that it fishes


def is_lowestoft(table: TableFile) -> bool:
    """By the lines below its title. A .dat file is taken for one, unless it starts as a table."""
    if table.kind != "text":
        return False
    start = table.member.start()
    text = start.decode(marked_encoding(start) or "latin-1", errors="ignore")
    lines = [line for line in text.splitlines()[1:] if line.strip()]
    if lines and _HEAD.fullmatch(lines[0]) and any(map(_YEARS.match, lines[1:3])):
        return True
    is_header = re.match(r"\W*(year|age)\b", text, re.IGNORECASE)
    return table.label.lower().endswith(".dat") and not is_header


def read_values(table: TableFile, decimal: str | None, encoding: str | None) -> Tidy:
    """A value for each year and age, whatever the layout."""
    lines = _Lines(table, decimal, encoding)
    lines.row(2, "the codes of the sex and of what it holds")
    years, ages = lines.span("year"), lines.span("age")
    ((layout, place),) = lines.row(1, "the code of its layout")
    if layout not in _LAYOUTS:
        remedy = "Use 1 for years by ages, 2 for a row of ages, 3 for one value or 5 for years."
        raise InputError(place, f"{layout:g} is not the code of a layout", remedy)
    by_year, by_age = _LAYOUTS[int(layout)]
    values: list[tuple[float, str]] = []
    rows = []
    for year in years:
        if by_year or not values:
            values = lines.row(len(ages) if by_age else 1, f"the row of {year}" if by_year else "")
        cells = values if by_age else values * len(ages)
        rows += [(year, age, *cell) for age, cell in zip(ages, cells, strict=True)]
    lines.finish()
    return _tidy(table.label, rows)


def read_fleets(table: TableFile, decimal: str | None, encoding: str | None) -> dict[str, Fleet]:
    """A negative catch, or an effort that is not positive, marks a value as missing."""
    lines, fleets = _Lines(table, decimal, encoding), {}
    ((code, place),) = lines.row(1, "100 + the number of fleets")
    if not 100 < code < 200 or code % 1:
        problem = f"{code:g} is not 100 + the number of fleets"
        raise InputError(place, problem, "Give a Lowestoft tuning file, or correct the number.")
    for number in range(1, int(code) - 99):
        name, place = lines.text(f"the name of fleet {number}")
        if name in fleets:
            raise InputError(place, f"two fleets are named '{name}'", "Rename one.")
        years = lines.span("year")
        *_, (start, place), (end, _) = lines.row(4, f"the codes and the timing of {name}")
        if not 0 <= start <= end <= 1:
            problem = f"{start:g} to {end:g} is not a part of the year"
            raise InputError(place, problem, "Give its start and end as shares, from 0 to 1.")
        ages, rows = lines.span("age"), []
        for year in years:
            (effort, _), *cells = lines.row(1 + len(ages), f"the row of {year} of {name}")
            rows += [
                (year, age, catch / effort, place)
                for age, (catch, place) in zip(ages, cells, strict=True)
                if effort > 0 and catch >= 0
            ]
        fleets[name] = Fleet(_tidy(f"{table.label}, {name}", rows), (start + end) / 2)
    lines.finish()
    return fleets


def _tidy(label: str, rows: list[tuple[int, int, float, str]]) -> Tidy:
    frame = pd.DataFrame(rows, columns=["year", "age", "value", "place"])
    return Tidy(label, frame.astype({"year": int, "age": int, "value": float}))


class _Lines:
    """Those below the title that are not blank, in turn."""

    def __init__(self, table: TableFile, decimal: str | None, encoding: str | None) -> None:
        self._label, self._decimal = table.label, decimal or "."
        self._gap = re.compile(r"[\s;]+" if decimal == "," else r"[\s,;]+")
        content = table.member.whole().getvalue()
        text = whole_text(content, table.label, encoding, warn)
        lines = [line.strip(" \t,;\x1a") for line in text.split("\n")]
        before, _, last = text.rstrip().rpartition("\n")
        in_a_number = content.rstrip(b"\0")[-1:] in b"0123456789." and "#" not in last
        self._open_line = before.count("\n") + 2 if in_a_number else None
        self._left = [
            (line, f"{table.label}, line {number}")
            for number, line in enumerate(lines, 1)
            if number > 1 and line and not line.startswith("#")
        ][::-1]

    def text(self, what: str) -> tuple[str, str]:
        if not self._left:
            raise InputError(self._label, f"it ends before {what or 'its values'}", _CUT_OFF)
        return self._left.pop()

    def row(self, count: int, what: str) -> list[tuple[float, str]]:
        """So many numbers, each with its place. They start a line, and end one."""
        line, first = self.text(what)
        values = self._numbers(line, first)
        own = len(values)
        while len(values) < count and self._left:
            values += self._numbers(*self._left.pop())
        if len(values) != count:
            ended = len(values) < count
            found = len(values) if ended else own
            problem = f"{what or 'its row'} should have {count} values, and it has {found}"
            remedy = "Correct the line, or the ages above. For decimal commas, set `decimal`."
            raise InputError(first, problem, _CUT_OFF if ended else remedy)
        return values

    def span(self, of: str) -> range:
        (first, place), (last, _) = self.row(2, f"the first and last {of}")
        if first % 1 or last % 1 or not 0 <= first <= last <= _LATEST[of]:
            problem = f"{first:g} and {last:g} are not a first and a last {of}"
            raise InputError(place, problem, "Correct them.")
        return range(int(first), int(last) + 1)

    def finish(self) -> None:
        if self._left:
            warn(f"{self._left[-1][1]}: the file's heading ends its values before this line.")
        elif self._open_line:
            problem = "its last line has no end, so its last number may have been cut off"
            remedy = "Get the whole file or, if this is whole, add a line break at its end."
            raise InputError(f"{self._label}, line {self._open_line}", problem, remedy)

    def _numbers(self, line: str, place: str) -> list[tuple[float, str]]:
        values = []
        for word in filter(None, self._gap.split(line.partition("#")[0])):
            if (value := read_number(word, self._decimal)) is None:
                raise InputError(place, f"'{word[:40]}' is not a number", "Correct it.")
            values.append((value, place))
        return values

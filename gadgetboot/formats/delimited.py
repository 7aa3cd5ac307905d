"""CSV and its kin, with the line that each row came from.

Arrow splits the blocks in which each line is one row of the header's width. The csv module takes
the others: those with line breaks in quotes, rows of other widths, or a further header.
"""

import csv
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gadgetboot.core.errors import InputError
from gadgetboot.formats import limits
from gadgetboot.formats.batch import Batch, from_rows
from gadgetboot.formats.headers import first_header, header_score, is_further_header

_DELIMITERS = ",;\t| "


@dataclass
class _Layout:
    delimiter: str
    header: list[str]
    line: int  # the last one read


def read_delimited(blocks: Iterator[str], label: str, wanted: Collection[str]) -> Iterator[Batch]:
    """The rows under the line that holds most of the wanted (simplified) column names.

    Each header starts with a batch of no rows, so that an empty table is still seen.
    """
    start = ""
    while start.count("\n") < limits.HEADER_LINES and (block := next(blocks, None)):
        start += block
    lines = start.split("\n", limits.HEADER_LINES)
    layout = _find_header(lines[:-1], label, wanted)
    if layout is None:
        return
    yield from_rows(label, layout.header, [], [])
    for block in chain(["\n".join(lines[layout.line :])], blocks):
        batch = _split_regular(block, label, layout) if block else None
        for found in [batch] if batch else _split_any(block, blocks, label, layout):
            found.semicolons = layout.delimiter == ";"
            yield found


def _find_header(lines: list[str], label: str, wanted: Collection[str]) -> _Layout | None:
    best, layout = (0, 0), None
    # Any title splits at its spaces, so those separate fields only where nothing else does.
    for delimiters in (_DELIMITERS[:-1], " "):
        if best[0] > 1 or (best[1] > 1 and (best[0] or not wanted)):
            break
        for number, line in enumerate(lines, start=1):
            for delimiter in delimiters:
                row = _split_line(line, delimiter)
                if (score := header_score(row, wanted)) > best:
                    best, layout = score, _Layout(delimiter, row, number)
    if layout is None:
        return None
    rows = [_split_line(line, layout.delimiter) for line in lines]
    first = first_header(rows, layout.line - 1, label) if best[0] > 1 else layout.line - 1
    header, body = rows[first], [row for row in rows[first + 1 :] if row]
    wider = body and all(len(row) == len(header) + 1 and row[-1] for row in body)
    if wider and layout.delimiter in " \t":
        header = ["", *header]  # R writes row names under no column name
    return _Layout(layout.delimiter, header, first + 1)


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    escape = "\\" if delimiter == " " else None  # as R writes a quote within quotes
    return csv.reader(lines, delimiter=delimiter, escapechar=escape, skipinitialspace=True)


def _split_line(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == " " else line
    try:
        row = next(_reader([text], delimiter), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def _split_regular(block: str, label: str, layout: _Layout) -> Batch | None:
    quoted = '"' in block
    if layout.delimiter == " " or (quoted and (' "' in block or block.count('"') % 2)):
        return None
    names = [str(index) for index in range(len(layout.header))]
    content = block.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(content),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(content) + 1),
            pyarrow.csv.ParseOptions(delimiter=layout.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if quoted and table.num_rows != block.count("\n"):
        return None
    columns = [column.combine_chunks() for column in table.columns]
    if any(pc.max(pc.binary_length(c)).as_py() > limits.FIELD_CHARACTERS for c in columns):
        return None
    if quoted or " " in block or "\t" in block:
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
    if pc.any(pc.equal(columns[0], layout.header[0])).as_py():
        return None
    lines = np.arange(layout.line + 1, layout.line + 1 + table.num_rows)
    layout.line += table.num_rows
    if pc.any(pc.equal(columns[0], "")).as_py():
        filled = np.any([pc.binary_length(column).to_numpy() for column in columns], axis=0)
        columns, lines = [column.filter(filled) for column in columns], lines[filled]
    batch = Batch(label, layout.header, columns, lines)
    if not len(batch):
        layout.line -= table.num_rows
        return None
    return batch


def _split_any(block: str, later: Iterator[str], label: str, layout: _Layout) -> Iterator[Batch]:
    rows: list[list[str]] = []
    lines: list[int] = []
    faults: dict[int, str] = {}

    def finished() -> Batch:
        batch = from_rows(label, layout.header, rows, lines)
        batch.faults = faults
        return batch

    width, named = _widths(layout.header)
    for line, row in _records(block, later, label, layout):
        if not any(row):
            continue
        if is_further_header(row, layout.header):
            yield finished()
            layout.header, rows, lines, faults = row, [], [], {}
            width, named = _widths(row)
            continue
        if len(row) != width:
            if len(row) < named or any(row[width:]):
                faults[len(rows)] = f"the row has {len(row)} fields and the header has {named}"
            row = (row + [""] * width)[:width]
        rows.append(row)
        lines.append(line)
    yield finished()


def _widths(header: list[str]) -> tuple[int, int]:
    """The number of columns, with and without the nameless ones at the end."""
    return len(header), max(index for index, name in enumerate(header, start=1) if name)


def _records(
    block: str, later: Iterator[str], label: str, layout: _Layout
) -> Iterator[tuple[int, list[str]]]:
    """The block's rows. One that a quote holds open takes its end from later blocks."""
    waiting = block.split("\n")[-2::-1]

    def next_lines() -> Iterator[str]:
        while True:
            if not waiting:
                waiting.extend(next(later, "").split("\n")[-2::-1])
            if not waiting:
                return
            layout.line += 1
            yield (waiting.pop().strip() if layout.delimiter == " " else waiting.pop()) + "\n"

    reader = _reader(next_lines(), layout.delimiter)
    while waiting:
        line, text = layout.line + 1, waiting[-1]
        place = f"{label}, line {line}"
        try:
            row = next(reader)
        except csv.Error:
            raise _long_field(place) from None
        broken = layout.line > line or (row and row[-1].endswith("\n"))
        if (broken or len(text) > limits.FIELD_CHARACTERS) and (
            max(map(len, row), default=0) > limits.FIELD_CHARACTERS
        ):
            raise _long_field(place)
        if broken and _swallows_rows(row, layout, at_end=not waiting):
            problem = 'a quote (") opens a field that runs on over the next rows'
            raise InputError(place, problem, "Close the quote, or remove it.")
        yield line, [cell.strip() for cell in row]


def _swallows_rows(row: list[str], layout: _Layout, at_end: bool) -> bool:
    """Whether a field with line breaks is more likely rows of the table than a long remark."""
    if at_end and row[-1].endswith("\n"):
        return True
    separators = len(layout.header) - 1
    return len(row) != len(layout.header) or any(
        layout.delimiter != " "
        and cell.count(layout.delimiter) >= max(separators, 2)
        and cell.count(layout.delimiter) == separators * cell.count("\n")
        for cell in row
    )


def _long_field(place: str) -> InputError:
    problem = f"a field is longer than the limit of {limits.FIELD_CHARACTERS:,} characters"
    return InputError(place, problem, 'Look for a quote (") that is never closed.')

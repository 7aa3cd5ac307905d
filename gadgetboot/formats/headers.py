"""Telling the row of column names from titles and data."""

from collections.abc import Collection, Sequence

from gadgetboot.core.errors import InputError
from gadgetboot.formats.batch import simplified

Row = Sequence[str]


def header_score(row: Row, wanted: Collection[str]) -> tuple[int, int]:
    """How much a row looks like column names: the wanted ones in it, then its width."""
    names = {simplified(cell) for cell in row} - {""}
    numbers = sum(map(_is_number, row))
    return sum(name in wanted for name in names), len(names) - 2 * numbers


def is_further_header(row: Row, header: Row) -> bool:
    """Files joined end to end repeat their header, and DATRAS has one for each kind of record."""
    if not row or row[0][:1].lower() != header[0][:1].lower() or any(map(_is_number, row)):
        return False
    if simplified(row[0]) != simplified(header[0]):
        return False
    shared = {simplified(name) for name in row} & {simplified(name) for name in header}
    return len(shared - {""}) >= min(2, len(header))


def first_header(rows: Sequence[Row], best: int, label: str) -> int:
    """The index of the header that the table starts with, given that of the likeliest one."""
    header = rows[best]
    first = next((i for i in range(best) if is_further_header(rows[i], header)), best)
    wide = max(3, 0.75 * sum(map(bool, header)))
    for row in rows[:first]:
        if sum(map(bool, row)) >= wide and sum(map(_is_number, row)) >= 2:
            problem = f"it has rows of data above its column names ({', '.join(header[:3])})"
            raise InputError(label, problem, "Give each table a file or sheet, with names on top.")
    return first


def _is_number(text: str) -> bool:
    return text.strip().lstrip("+-").replace(".", "").replace(",", "").isdecimal()

"""Sheets of Excel and OpenDocument workbooks."""

import datetime
from collections.abc import Collection, Iterator

from python_calamine import CalamineError, CalamineWorkbook

from gadgetboot.core.errors import InputError
from gadgetboot.formats import limits
from gadgetboot.formats.batch import Batch, from_rows, plain
from gadgetboot.formats.headers import first_header, header_score, is_further_header
from gadgetboot.formats.members import Member, check_workbook
from gadgetboot.formats.numbers import unmistakable

_REMEDY = "Save it again as .xlsx without a password, or as CSV."


def sheet_names(member: Member) -> list[str]:
    return list(_open(member).sheet_names)


def read_sheet(member: Member, sheet: str, label: str, wanted: Collection[str]) -> Iterator[Batch]:
    """The rows under the header, as text, numbered as the spreadsheet shows them."""
    try:
        cells = _open(member).get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(label, f"cannot be read: {error}", _REMEDY) from None
    numbered = ((line, list(map(cell_text, row))) for line, row in enumerate(cells, start=1))
    rows = [(line, row) for line, row in numbered if any(row)]
    if not rows:
        return
    scores = [header_score(row, wanted) for _, row in rows[: limits.HEADER_LINES]]
    top = scores.index(max(scores))
    if scores[top][0] > 1:
        top = first_header([row for _, row in rows[: top + 1]], top, label)
    header = rows[top][1]
    lines: list[int] = []
    body: list[list[str]] = []
    for line, row in rows[top + 1 :]:
        if is_further_header(row, header):
            yield from_rows(label, header, body, lines)
            header, lines, body = row, [], []
        else:
            lines.append(line)
            body.append(row)
    yield from_rows(label, header, body, lines)


def cell_text(value: object) -> str:
    """A typed value as text that reads back the same, whatever the file's decimal mark."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else unmistakable(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else plain(str(value)).strip()


def _open(member: Member) -> CalamineWorkbook:
    content = member.whole()
    check_workbook(content, member.label)
    try:
        return CalamineWorkbook.from_filelike(content)
    except CalamineError as error:
        raise InputError(member.label, f"is not a readable workbook: {error}", _REMEDY) from None

"""Dates as people write them. The day is taken as written, whatever the time and its zone."""

import datetime
import re
from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from gadgetboot.core.errors import InputError

_MONTHS = "january february march april may june july august september october november december"
_TIME = r"(?:Z|[+-]\d\d:\d\d|[T, ]+\d{1,2}(?:[:.]\d\d|\d{3}).*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})([-/. ]?)(\d\d?)\2(\d\d?){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{{4}}){_TIME}")
_NAMED = (
    re.compile(
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[A-Za-z]{{3,}})[-/., ]*(?P<y>\d{{4}}){_TIME}"
    ),
    re.compile(
        rf"(?P<m>[A-Za-z]{{3,}})[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<y>\d{{4}}){_TIME}"
    ),
)
_SHORT_YEAR = re.compile(rf"\d\d?[-/. ](?:\d\d?|[A-Za-z]{{3,}})[-/. ]\d\d{_TIME}")
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30)


class DateReader:
    """Reads one column of one file. Its clear dates decide whether day or month comes first."""

    def __init__(self, date_format: str | None, note: Callable[[str], None]) -> None:
        self._format = date_format
        self._note = note
        self._day_first: set[bool] = set()
        self._unclear: tuple[str, str] | None = None
        self._told = False

    def read(self, column: pa.Array, place: Callable[[int], str]) -> pa.Array:
        """Text as dates. What is not a date becomes null."""
        encoded = column.dictionary_encode()
        texts = encoded.dictionary.to_pylist()

        def where(text: str) -> str:
            return place(pc.index(column, text).as_py())

        if not self._format:
            self._learn_order(texts, where)
        dates = [self._read_one(text, where) for text in texts]
        return pa.array(dates, pa.date32()).take(encoded.indices)

    def _learn_order(self, texts: list[str], where: Callable[[str], str]) -> None:
        for text in texts:
            if _SHORT_YEAR.fullmatch(text):
                remedy = 'Set `date_format` for this source, such as date_format = "%d/%m/%y".'
                raise InputError(where(text), f"the year in the date '{text}' is unclear", remedy)
            if found := _YEAR_LAST.fullmatch(text):
                first, second, year = map(int, found.groups())
                day_first, month_first = _date(year, second, first), _date(year, first, second)
                if (day_first is None) != (month_first is None):
                    self._day_first.add(month_first is None)
                elif day_first != month_first and self._unclear is None:
                    self._unclear = (where(text), text)
        if self._unclear and len(self._day_first) != 1:
            place, text = self._unclear
            raise InputError(
                place,
                f"the date '{text}' may have the day or the month first",
                'Set date_format = "%d/%m/%Y" or date_format = "%m/%d/%Y" for this source.',
            )

    def _read_one(self, text: str, where: Callable[[str], str]) -> datetime.date | None:
        if self._format and (stated := _by_format(text, self._format)):
            return stated
        if (found := _YEAR_FIRST.fullmatch(text)) and (found[2] or found.end(4) == 8):
            return _date(int(found[1]), int(found[3]), int(found[4]))
        if (found := _YEAR_LAST.fullmatch(text)) and not self._format:
            first, second, year = map(int, found.groups())
            dates = [_date(year, second, first), _date(year, first, second)]
            return (dates[0] or dates[1]) if True in self._day_first else (dates[1] or dates[0])
        if found := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
            months = [
                n
                for n, name in enumerate(_MONTHS.split(), 1)
                if name.startswith(found["m"].lower())
            ]
            return _date(int(found["y"]), months[0], int(found["d"])) if months else None
        if found := _SERIAL.fullmatch(text):
            date = _SERIAL_ZERO + datetime.timedelta(int(found[1]))
            if not self._told:
                self._note(
                    f"{where(text)}: the date {text} was read as a spreadsheet's serial number,"
                    f" giving {date}. If that is wrong, set `date_format`."
                )
            self._told = True
            return date
        return None


def _by_format(text: str, date_format: str) -> datetime.date | None:
    """The stated format decides the order; any of / . - may separate, and a time may follow."""
    for candidate in (text, re.split(r"[T ]+\d{1,2}:", text)[0]):
        try:
            return datetime.datetime.strptime(
                re.sub("[./-]", "/", candidate), re.sub("[./-]", "/", date_format)
            ).date()
        except (ValueError, re.error):
            continue
    return None


def _date(year: int, month: int, day: int) -> datetime.date | None:
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None

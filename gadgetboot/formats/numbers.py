"""Numbers as people write them: decimal commas, and marks between thousands."""

import math
import re
from collections.abc import Callable, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from gadgetboot.core.errors import InputError

_SPELLINGS = {
    ".": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([, '’]\d{3})+)?(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([. '’]\d{3})+)?(,\d*)?([eE][+-]?\d+)?"),
}
_POINT_OR_THOUSANDS = r"^[+-]?[1-9]\d{0,2}\.\d{3}$"


def read_number(text: str, decimal: str) -> float | None:
    """The number that the text spells with this decimal mark, or None."""
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if not _SPELLINGS[decimal].fullmatch(text):
        return None
    try:
        value = float(re.sub(f"[^\\d{decimal}eE+-]", "", text).replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def unmistakable(value: float) -> str:
    """The number written so that its point cannot be taken for a mark between thousands."""
    text = repr(value)
    return f"{text}0" if re.match(_POINT_OR_THOUSANDS, text) else text


class NumberReader:
    """Reads the numbers of one file. Its clear values decide what the unclear ones mean."""

    def __init__(self, decimal: str | None) -> None:
        self._stated = decimal
        self._seen: set[str] = set()
        self._assumed: tuple[str, str, str] | None = None  # mark, place and value

    def read(
        self, columns: Mapping[str, pa.Array], semicolons: bool, place: Callable[[str, int], str]
    ) -> dict[str, pa.Array]:
        """Columns of text as numbers. What is not a finite number becomes null."""
        if self._stated != "," and not semicolons and "," not in self._seen:
            try:
                return self._read_plain(columns, place)
            except pa.ArrowInvalid:
                pass
        encoded = {name: column.dictionary_encode() for name, column in columns.items()}
        readings = {
            name: [(text, read_number(text, "."), read_number(text, ",")) for text in texts]
            for name, texts in ((n, c.dictionary.to_pylist()) for n, c in encoded.items())
        }
        for _, point, comma in (reading for column in readings.values() for reading in column):
            if (point is None) != (comma is None):
                self._seen.add("." if comma is None else ",")
        if self._assumed and not self._stated and self._seen - {self._assumed[0]}:
            raise _ambiguous(*self._assumed[1:])
        numbers = {}
        for name, column in readings.items():
            values = []
            for text, point, comma in column:
                mark = "," if point is None else "."
                if None not in (point, comma) and point != comma:
                    if not self._stated and self._assumed is None:
                        where = place(name, pc.index(columns[name], text).as_py())
                        self._assume(where, text, semicolons)
                    mark = self._assumed[0] if self._assumed else str(self._stated)
                values.append(point if mark == "." else comma)
            numbers[name] = pa.array(values, pa.float64()).take(encoded[name].indices)
        return numbers

    def _assume(self, where: str, text: str, semicolons: bool) -> None:
        marks = self._seen or ({"."} if "." in text and not semicolons else set())
        if len(marks) != 1:
            raise _ambiguous(where, text)
        self._assumed = (min(marks), where, text)

    def _read_plain(
        self, columns: Mapping[str, pa.Array], place: Callable[[str, int], str]
    ) -> dict[str, pa.Array]:
        numbers = {name: column.cast(pa.float64()) for name, column in columns.items()}
        for name, column in columns.items():
            if not pc.all(finite := pc.is_finite(numbers[name]), min_count=0).as_py():
                numbers[name] = pc.if_else(finite, numbers[name], None)
            if self._stated or self._assumed:
                continue
            pointed = column.filter(pc.match_substring(column, ".")).unique()
            unclear = pointed.filter(pc.match_substring_regex(pointed, _POINT_OR_THOUSANDS))
            if len(unclear) < len(pointed):
                self._seen.add(".")
            if len(unclear):
                text = unclear[0].as_py()
                self._assumed = (".", place(name, pc.index(column, text).as_py()), text)
        return numbers


def _ambiguous(place: str, text: str) -> InputError:
    return InputError(
        place,
        f"the mark in '{text}' may be a decimal mark or stand between thousands",
        'Set decimal = "." or decimal = "," for this source.',
    )

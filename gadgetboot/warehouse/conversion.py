"""A file's rows made into a table's columns: names matched, codes replaced, values read."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gadgetboot.core.errors import InputError, listed, suggest
from gadgetboot.formats.batch import Batch, each_value, plain, simplified
from gadgetboot.formats.dates import DateReader
from gadgetboot.formats.numbers import NumberReader, read_number
from gadgetboot.formats.spreadsheet import cell_text
from gadgetboot.warehouse.recipes import Input
from gadgetboot.warehouse.standard import STANDARD

_MISSING_TEXT = ("", "NA", "NULL", "#N/A", "\\N")
_MISSING_VALUE = (*_MISSING_TEXT, "N/A", "n/a", "na", "NaN", "nan", "null", "None", "-", ".")
_FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "+"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n"), False),
}


@dataclass
class Converted:
    columns: dict[str, pa.Array]
    faults: dict[int, tuple[str, str | None]]  # reason and value, by position in the batch


class Converter:
    """Converts the batches of one file for one table."""

    def __init__(self, item: Input, note: Callable[[str], None]) -> None:
        self._item = item
        self._note = note
        self._numbers = NumberReader(item.table.decimal)
        self._dates = {
            column: DateReader(item.table.date_format, note)
            for column, kind in item.types.items()
            if kind == "date"
        }
        codes = (read_number(text, ".") for text in item.table.missing)
        self._missing_numbers = [code for code in codes if code is not None]
        self.unused: list[str] = []

    def convert(self, batch: Batch) -> Converted:
        types = self._item.types
        positions = self._match_columns(batch)
        given = {name: self._cleaned(name, batch.columns[i]) for name, i in positions.items()}

        def place(name: str, row: int) -> str:
            return f"{batch.origin}, line {batch.lines[row]}, {batch.header[positions[name]]}"

        columns = dict(given)
        plus = self._split_plus_group(columns)
        numeric = [name for name in given if types[name] in ("number", "integer")]
        spelt = {name: columns[name] for name in numeric if columns[name].type == pa.string()}
        columns |= self._numbers.read(spelt, batch.semicolons, place)
        faults = {row: (reason, None) for row, reason in batch.faults.items()}
        result = Converted(columns, dict(faults))
        for name, before in given.items():
            kind, column = types[name], columns[name]
            if kind == "date":
                column = self._dates[name].read(column, partial(place, name))
            elif kind == "flag":
                column = self._flags(name, column, partial(place, name), batch)
            elif kind == "integer":
                whole = pc.and_(pc.equal(column, pc.floor(column)), pc.less(pc.abs(column), 2**31))
                column = pc.if_else(whole, column, None)
            if kind != "flag" and column.null_count > before.null_count:
                noun = {"integer": "whole number"}.get(kind, kind)
                unread = pc.and_(column.is_null(), before.is_valid())
                rows = np.flatnonzero(unread.to_numpy(zero_copy_only=False)).tolist()
                reason = f"{batch.header[positions[name]]} is not a {noun}"
                for row, value in zip(rows, before.filter(unread).to_pylist(), strict=True):
                    result.faults.setdefault(row, (reason, str(value)[:100]))
            columns[name] = self._in_units(name, column) if name in numeric else column
        if plus is not None:
            stated = columns.get("plus_group")
            columns["plus_group"] = plus if stated is None else pc.or_kleene(plus, stated)
        return result

    def _match_columns(self, batch: Batch) -> dict[str, int]:
        item, header = self._item, batch.header
        simple = [simplified(name) for name in header]
        positions: dict[str, int] = {}
        # A column that is mapped to one name is not also taken for the name that it has.
        mapped = {simplified(s) for column in item.table.columns for s in item.spellings(column)}
        for column in item.types:
            stated = column in item.table.columns or column in item.required
            for spelling in item.spellings(column):
                if not stated and simplified(spelling) in mapped:
                    continue
                exact = [i for i, name in enumerate(header) if name == spelling]
                found = exact or [i for i, s in enumerate(simple) if s == simplified(spelling)]
                if len(found) > 1:
                    problem = f"{len(found)} columns are named '{spelling}'"
                    raise InputError(batch.origin, problem, "Rename or remove all but one.")
                if found:
                    positions[column] = found[0]
                    break
        absent = item.required - positions.keys()
        if "date" in positions or "date" in item.table.derived:
            absent -= {"year", "month"} - item.table.columns.keys()
        for column in (column for column in item.types if column in absent):
            spelling = item.spellings(column)[0]
            instead = " or 'date'" if column in ("year", "month") and "date" in item.types else ""
            names = [name for name in header if name]
            hint = suggest(spelling, names)
            raise InputError(
                batch.origin,
                f"there is no column '{spelling}'{instead} among {listed(names, 12)}",
                f"{hint + ' ' if hint.startswith('Did') else ''}Give its name as columns.{column},"
                f" or its value as constants.{column}, in {item.place}.",
            )
        if item.name in STANDARD:
            self.unused = [n for i, n in enumerate(header) if n and i not in positions.values()]
        return positions

    def _cleaned(self, name: str, column: pa.Array) -> pa.Array:
        """Codes replaced and missing values made null. Numbers that came typed stay so."""
        kind, codes = self._item.types[name], self._item.table.codes.get(name)
        is_numeric = pa.types.is_integer(column.type) or column.type == pa.float64()
        if is_numeric and kind in ("number", "integer") and not codes:
            column = column.cast(pa.float64(), safe=False)
            return pc.if_else(pc.is_finite(column), column, None)
        column = _as_text(column)
        if kind == "text" and _may_hold_numbers(column):
            column = each_value(column, _in_full, pa.string())
        if codes:
            table = {_in_full(plain(old)).casefold(): _spelt(new) for old, new in codes.items()}
            column = each_value(column, lambda text: _recoded(text, table), pa.string())
        markers = [*(_MISSING_TEXT if kind == "text" else _MISSING_VALUE)]
        if kind not in ("number", "integer"):
            markers += self._item.table.missing
        else:
            markers += [t for t in self._item.table.missing if read_number(t, ".") is None]
        absent = pc.is_in(column, pa.array(markers))
        return pc.if_else(absent, None, column) if pc.any(absent).as_py() else column

    def _split_plus_group(self, columns: dict[str, pa.Array]) -> pa.Array | None:
        """An age written 10+ is 10, in a plus group."""
        age = columns.get("age")
        if age is None or age.type != pa.string() or self._item.types.get("plus_group") != "flag":
            return None
        columns["age"] = pc.utf8_rtrim(age, "+ ")
        return pc.ends_with(age, "+")

    def _in_units(self, name: str, column: pa.Array) -> pa.Array:
        # 9 degrees west is a real place, even in a file where -9 means missing.
        codes = [c for c in self._missing_numbers if name != "longitude" or abs(c) > 180]
        if codes:
            column = pc.if_else(pc.is_in(column, pa.array(codes, pa.float64())), None, column)
        factor = self._item.table.factors.get(name)
        if factor is None:
            return column
        # Dividing by 10 gives the nearest number to the true one; multiplying by 0.1 may not.
        if 0 < abs(factor) < 1 and abs(1 / factor - round(1 / factor)) < 1e-9:
            return pc.divide(column, float(round(1 / factor)))
        return pc.multiply(column, factor)

    def _flags(
        self, name: str, column: pa.Array, place: Callable[[int], str], batch: Batch
    ) -> pa.Array:
        def read(text: str) -> bool | None:
            number = read_number(text, ".") if "," not in text else read_number(text, ",")
            word = text.lower() if number is None else f"{number:g}"
            if word in _FLAGS or (number is not None and number < 0):
                return _FLAGS.get(word)
            rows = np.flatnonzero(pc.equal(column, text).fill_null(False)).tolist()
            if set(rows) <= batch.faults.keys():
                return None
            raise InputError(
                place(rows[0]),
                f"'{text}' is neither true (1) nor false (0)",
                f"Say what each code means, as in codes.{name} = {{ 1 = false, 2 = true }},"
                f" in {self._item.place}.",
            )

        return each_value(column, read, pa.bool_())


def _as_text(column: pa.Array) -> pa.Array:
    if column.type == pa.string():
        return column
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        # By way of text, a 4-byte 0.1 stays 0.1.
        return each_value(
            column.cast(pa.string()), lambda text: cell_text(float(text)), pa.string()
        )
    try:
        return each_value(column.cast(pa.string()), cell_text, pa.string())
    except pa.ArrowException:
        return pa.array(map(cell_text, column.to_pylist()), pa.string())


def _may_hold_numbers(column: pa.Array) -> bool:
    characters = bytes(column.buffers()[2] or b"")
    return (b"+" in characters and b"e+" in characters) or b"." in characters


def _in_full(text: str) -> str:
    """R writes the key 100000 as 1e+05 and pandas as 100000.0, and neither loses a digit."""
    if re.fullmatch(r"(0|[1-9]\d*)\.0", text):
        return text[:-2]
    return cell_text(float(text)) if re.fullmatch(r"[1-9](\.\d+)?e\+(0\d|1[0-4])", text) else text


def _spelt(value: object) -> str:
    return cell_text(value).lower() if isinstance(value, bool) else cell_text(value)


def _recoded(text: str, table: dict[str, str]) -> str:
    return table.get(_in_full(text).casefold(), text)

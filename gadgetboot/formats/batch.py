"""What every reader yields: some rows of one table, as they were written."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

ROWS = 100_000

_TYPOGRAPHY = {
    **{
        code: code - 0xFEE0
        for code in range(0xFF01, 0xFF5F)
        if code not in (0xFF02, 0xFF0C, 0xFF1B)
    },
    **dict.fromkeys((0xA0, 0x2007, 0x2009, 0x202F, 0x3000), 0x20),
    **dict.fromkeys((0x00, 0x1A, 0x200B, 0xFEFF)),
    0x2212: ord("-"),
}


@dataclass
class Batch:
    """Columns of text, or of the types that a Parquet file or a database gave them."""

    origin: str
    header: list[str]
    columns: list[pa.Array]
    lines: NDArray[np.int64]
    faults: dict[int, str] = field(default_factory=dict)  # by position in the batch
    semicolons: bool = False  # such files often have decimal commas and points between thousands

    def __len__(self) -> int:
        return len(self.lines)

    def selection(self, chosen: NDArray[np.bool_]) -> "Batch":
        position = np.cumsum(chosen) - 1
        return replace(
            self,
            columns=[column.filter(chosen) for column in self.columns],
            lines=self.lines[chosen],
            faults={int(position[row]): why for row, why in self.faults.items() if chosen[row]},
        )


def from_rows(
    origin: str, header: Sequence[str], rows: Sequence[Sequence[str | None]], lines: Sequence[int]
) -> Batch:
    """A batch from rows of text that are as wide as the header."""
    columns = zip(*rows, strict=True) if rows else [()] * len(header)
    arrays = [pa.array(column, pa.string()) for column in columns]
    return Batch(origin, list(header), arrays, np.asarray(lines, dtype=np.int64))


def each_value(column: pa.Array, function: Callable[[str], object], kind: pa.DataType) -> pa.Array:
    """Apply a function once for each distinct value."""
    encoded = column.dictionary_encode()
    values = [function(value) for value in encoded.dictionary.to_pylist()]
    return pa.array(values, kind).take(encoded.indices)


def trimmed(column: pa.Array) -> pa.Array:
    """A typed column as it is, or its text as a text file's reader would give it."""
    if column.type != pa.string():
        return column
    return each_value(column, lambda text: plain(text).strip(), pa.string())


def plain(text: str) -> str:
    """One spelling for accents, spaces, minus signs and full-width letters, without padding."""
    if text.isascii():
        return text.replace("\0", "").replace("\x1a", "")
    return unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)


def simplified(name: str) -> str:
    """A column or table name without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, plain(name).casefold()))

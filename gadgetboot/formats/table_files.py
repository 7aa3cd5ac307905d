"""Finding the tables in files of any kind, and reading them."""

import glob
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from gadgetboot.core.errors import InputError
from gadgetboot.core.text import marked_encoding
from gadgetboot.formats.batch import ROWS, Batch, trimmed
from gadgetboot.formats.decoding import text_blocks
from gadgetboot.formats.delimited import read_delimited
from gadgetboot.formats.members import Member, is_clutter, members_of
from gadgetboot.formats.spreadsheet import read_sheet, sheet_names
from gadgetboot.formats.xml_records import read_xml

Kind = Literal["text", "sheet", "parquet", "xml", "other"]


@dataclass(frozen=True)
class TableFile:
    """A file, a member of an archive or a sheet of a workbook."""

    member: Member
    kind: Kind
    names: tuple[str, ...]  # by which a recipe may know it, the most telling first
    sheet: str | None = None

    @property
    def label(self) -> str:
        return self.member.label + (f", sheet {self.sheet}" if self.sheet else "")

    def read(
        self,
        wanted: Collection[str],
        note: Callable[[str], None],
        encoding: str | None = None,
        record: str | None = None,
    ) -> Iterator[Batch]:
        """The table's rows. `wanted` holds simplified column names, to find the header by."""
        if self.kind == "text":
            blocks = text_blocks(self.member.blocks(), self.label, encoding, note)
            return read_delimited(blocks, self.label, wanted)
        if self.sheet is not None:
            return read_sheet(self.member, self.sheet, self.label, wanted)
        if self.kind == "parquet":
            return _read_parquet(self.member)
        if self.kind == "xml" and record:
            return read_xml(self.member, record, encoding)
        if self.kind == "xml":
            remedy = 'Use recipe = "biotic", or set `record` to the element that makes a row.'
            raise InputError(self.label, "is XML, not a table", remedy)
        remedy = "Give CSV, a spreadsheet or Parquet. A database is named by `url`."
        raise InputError(self.label, "is not a table in any format that can be read", remedy)


def find_tables(folder: Path, patterns: str | Sequence[str], place: str) -> list[TableFile]:
    """The tables in the files that match, in the order of the patterns and then of their names."""
    paths: dict[Path, str] = {}
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        matches = _matching(folder, pattern)
        if not matches:
            raise InputError(
                place,
                f"no file matches '{pattern}' in {folder.resolve()}",
                "Correct the path, or name the folder where it starts with --data.",
            )
        for path in matches:
            shown = path.relative_to(folder) if path.is_relative_to(folder) else path
            paths.setdefault(path.resolve(), shown.as_posix())
    members = [member for path, label in paths.items() for member in members_of(path, label)]
    return [table for member in members for table in _tables_in(member)]


def _matching(folder: Path, pattern: str) -> list[Path]:
    pattern = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111
    found = [folder / pattern]
    if not os.path.exists(found[0]):  # noqa: PTH110, since Path.exists raises on a long name
        # A study written on Windows may differ from the disk in letter case.
        head, _, tail = pattern.rpartition("/")
        if "[" not in tail:
            tail = re.sub("[A-Za-z]", lambda c: f"[{c[0].lower()}{c[0].upper()}]", tail)
        any_case = f"{head}/{tail}" if "/" in pattern else tail
        names = glob.glob(any_case, root_dir=folder, recursive=True)  # noqa: PTH207
        found = [folder / name for name in names if not is_clutter(Path(name).name)]
    elif found[0].is_dir():
        found = [path for path in found[0].glob("*") if not is_clutter(path.name)]
    return sorted(path for path in found if path.is_file())


def _tables_in(member: Member) -> list[TableFile]:
    start = member.start()
    if start.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        sheets = sheet_names(member)
        own = (member.stem,) if len(sheets) == 1 else ()
        return [TableFile(member, "sheet", (sheet, *own), sheet) for sheet in sheets]
    text = start.decode(marked_encoding(start) or "latin-1", errors="ignore")
    kind: Kind = "text"
    if start.startswith(b"PAR1"):
        kind = "parquet"
    elif re.match(r"\s*<[?!A-Za-z]", text):
        kind = "xml"
    elif start.startswith((b"%PDF", b"SQLite format")) or re.search("[\1-\6]", text):
        kind = "other"
    return [TableFile(member, kind, (member.stem,))]


def _read_parquet(member: Member) -> Iterator[Batch]:
    try:
        with member.path.open("rb") as stream:
            unpacked = stream.read(4) == b"PAR1"
            table = pyarrow.parquet.ParquetFile(stream if unpacked else member.whole())
            header, done = table.schema_arrow.names, 0
            empty = [pa.array([], pa.string())] * len(header)
            yield Batch(member.label, header, empty, np.arange(0))
            for rows in table.iter_batches(ROWS):
                lines = np.arange(done + 1, done + 1 + rows.num_rows)
                yield Batch(member.label, header, list(map(trimmed, rows.columns)), lines)
                done += rows.num_rows
    except (pa.ArrowException, OSError) as error:
        problem = f"is not a readable Parquet file: {error}"
        raise InputError(member.label, problem, "Check that the file is whole.") from None

"""Which file, sheet or database table is which of a recipe's tables, and their rows."""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import pyarrow as pa
import pyarrow.compute as pc

from gadgetboot.core.errors import InputError, listed, suggest
from gadgetboot.formats.batch import Batch, simplified
from gadgetboot.formats.table_files import TableFile, find_tables
from gadgetboot.warehouse.recipes import Input, Plan
from gadgetboot.warehouse.standard import STANDARD

Note = Callable[[str], None]
Found = Generator[tuple[Input, Batch], None, None]


def batches(plan: Plan, note: Note) -> Found:
    """Every batch of rows in a source, with the table that it belongs to."""
    return _from_database(plan, plan.source.url) if plan.source.url else _from_files(plan, note)


def _patterns(item: Input) -> list[str]:
    given = item.table.table or item.name
    return [given] if isinstance(given, str) else given


def _wanted(items: Sequence[Input]) -> set[str]:
    return {
        simplified(s) for item in items for column in item.types for s in item.spellings(column)
    }


def _from_database(plan: Plan, url: str) -> Found:
    from gadgetboot.formats.database import connect  # SQLAlchemy is slow to import

    found = False
    with connect(url, plan.folder, f"{plan.place}.url") as database:
        for item in plan.inputs:
            if item.table.files:
                raise InputError(
                    item.place, "it has `files` in a source with a `url`", "Part them."
                )
            if item.table.query:
                rows = database.read_query(item.table.query, f"the query for {item.name}")
            else:
                patterns = _patterns(item)
                known = database.table_names(patterns[0].rpartition(".")[0] or None)
                names = [n for n in known if n in patterns] or [
                    n for n in known if any(fnmatchcase(n.lower(), p.lower()) for p in patterns)
                ]
                if not names and item.table.role != "required":
                    continue
                if len(names) != 1:
                    many = f"{listed(names)} all match" if names else "the database has no table"
                    remedy = f"Set `table` or `query`. {suggest(patterns[0], known[:200])}"
                    raise InputError(item.place, f"{many} '{patterns[0]}'", remedy)
                columns = database.column_names(names[0])
                wanted = _wanted([item])
                needed = [column for column in columns if simplified(column) in wanted]
                rows = _with_names(database.read_table(names[0], needed or columns), columns)
            found = True
            yield from ((item, batch) for batch in rows)
    if not found:
        problem = f"the database has none of the tables {listed([i.name for i in plan.inputs], 5)}"
        raise InputError(plan.place, problem, "Run `gadgetboot draft URL` to start a recipe.")


def _with_names(rows: Iterator[Batch], names: list[str]) -> Iterator[Batch]:
    """Name the columns that were not fetched, so that messages can suggest them."""
    for batch in rows:
        others = [name for name in names if name not in batch.header]
        blank = [pa.nulls(len(batch))] * len(others)
        yield replace(batch, header=batch.header + others, columns=batch.columns + blank)


def _from_files(plan: Plan, note: Note) -> Found:
    readers: dict[TableFile, list[Input]] = {}
    sharing = [item for item in plan.inputs if not item.table.files]
    for item in plan.inputs:
        if item.table.query:
            remedy = "Use `where`, `derived` or `sql` on files."
            raise InputError(f"{item.place}.query", "a query needs a source with a `url`", remedy)
        if item.table.files:
            files = find_tables(plan.folder, item.table.files, f"{item.place}.files")
            several = [file for file in files if file.sheet or file.member.inner]
            if not item.table.record and (len(several) > 1 or (several and item.table.table)):
                files = [file for file in files if file not in several or _match(item, file)]
            for file in files:
                readers.setdefault(file, []).append(item)
    files = find_tables(plan.folder, plan.source.files or [], f"{plan.place}.files")
    for file, items in _share_out(files, sharing, set(readers)).items():
        readers.setdefault(file, []).extend(items)

    read = {item.name for items in readers.values() for item in items}
    labels = listed([file.label for file in files]) or "the files"
    for item in plan.inputs:
        if item.name not in read and item.table.role == "required":
            remedy = "Set `files` for this table, or `table` to its file's or sheet's name."
            raise InputError(
                item.place, f"none of {labels} is named '{_patterns(item)[0]}'", remedy
            )
    if not readers:
        raise InputError(
            f"{plan.place}.files",
            f"none of {labels} is named after a table",
            f"Name them {listed([item.name for item in sharing], 5)}, or set tables.NAME.files."
            " `gadgetboot draft FILE` starts a recipe.",
        )
    if unread := [file.label for file in files if file not in readers]:
        note(f"Not read, since no table of the recipe has their name: {listed(unread)}.")
    for file, items in readers.items():
        yield from _read(file, items, note)


def _share_out(
    files: list[TableFile], items: list[Input], taken: set[TableFile]
) -> dict[TableFile, list[Input]]:
    """Give each file to the tables whose name fits it best."""
    needed = [item for item in items if item.table.role == "required"]
    shares = {}
    for file in files:
        scores = [_match(item, file) for item in items]
        best = [item for item, score in zip(items, scores, strict=True) if score == max(scores) > 0]
        if len(best) > 1 and max(scores) == 1:
            problem = f"its name fits the tables {listed([item.name for item in best])}"
            raise InputError(file.label, problem, "Set `files` for each table, or rename it.")
        if len(files) == 1 and file not in taken and needed:  # one file that holds them all
            best = [i for i in items if i in best or (i in needed and not i.table.table)]
        if readers := [item for item in items if item in best or item.table.record]:
            shares[file] = readers
    return shares


def _match(item: Input, file: TableFile) -> int:
    """2 for the table's name, give or take numbers; 1 for a name that has it among its words."""
    for name in file.names:
        words = " ".join(re.findall(r"[^\W\d_]+", name.lower()))
        for pattern in _patterns(item):
            if fnmatchcase(name.lower(), pattern.lower()):
                return 2
            if simplified(pattern) in (simplified(name), simplified(words)):
                return 2
        if item.name in STANDARD and not item.table.table:
            stem = item.name.replace("_", " ").removesuffix("s").replace("catche", "catche?")
            if re.search(rf"\b{stem}s?\b(?! at age)", words):
                return 1
    return 0


def _read(file: TableFile, items: list[Input], note: Note) -> Found:
    # In one text file, the first field tells records apart, so one pass serves all its tables.
    typed = [item for item in items if item.table.record and file.kind != "xml"]
    groups = [[item] for item in items if item not in typed] + ([typed] if typed else [])
    found = False
    for group in groups:
        table = group[0].table
        if file.kind == "other" and table.record and file.member.inner:
            continue
        for batch in file.read(_wanted(group), note, table.encoding, table.record):
            if group is not typed:
                found = True
                yield group[0], batch
            elif len(batch) and (records := list(_by_record(batch, typed, note))):
                found = True
                yield from records
    # Archives come with notices, and workbooks with sheets of remarks.
    beside = (file.member.inner or file.sheet) and all(item.table.record for item in items)
    if not found and not beside:
        kinds = [item.table.record for item in items if item.table.record]
        what = f"no records of the kinds {listed(kinds)}" if kinds else "no table"
        remedy = "Check that the export worked, and that it has a line of column names."
        raise InputError(file.label, f"the file is empty, or holds {what}", remedy)


def _by_record(batch: Batch, items: list[Input], note: Note) -> Found:
    wanted = _wanted(items)
    if sum(simplified(name) in wanted for name in batch.header) < 2:
        return
    marked = [i for i, name in enumerate(batch.header) if simplified(name).startswith("record")]
    kinds = pc.utf8_upper(batch.columns[marked[0] if marked else 0].cast(pa.string()))
    kinds = kinds.fill_null("")
    others = [True] * len(batch)
    for item in items:
        chosen = pc.equal(kinds, str(item.table.record).upper())
        others = pc.and_not(others, chosen)
        if pc.any(chosen).as_py():
            yield item, batch.selection(chosen.to_numpy(zero_copy_only=False))
    stray = batch.lines[pa.array(others).to_numpy(zero_copy_only=False)]
    if len(stray) and (marked or len(stray) < len(batch)):  # otherwise it is a notice, not data
        note(
            f"{batch.origin}, line {stray[0]}: this line was not read, as it is none of the records"
            f" {listed([str(item.table.record) for item in items])}. Such lines: {len(stray):,}."
        )

"""Files as people save them give the same rows."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import zipfile
from unittest import mock

import openpyxl
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gadgetboot import InputError
from gadgetboot.formats import limits
from gadgetboot.formats.decoding import text_blocks
from gadgetboot.formats.delimited import read_delimited
from gadgetboot.formats.spreadsheet import cell_text
from gadgetboot.formats.table_files import find_tables

TEXT = "sample,gear,count\n007,Botnvörpa,1.5\n44E8,long line,2\n"
ROWS = [("007", "Botnvörpa", "1.5"), ("44E8", "long line", "2")]
WANTED = {"sample", "gear", "count"}


def numbered(batches):
    rows = []
    for batch in batches:
        columns = [map(cell_text, column.to_pylist()) for column in batch.columns]
        rows += zip(batch.lines.tolist(), zip(*columns, strict=True), strict=True)
    return rows


@pytest.fixture
def read(tmp_path):
    def read(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (table,) = find_tables(tmp_path, name, "files")
        read.notes = []
        read.batches = list(table.read(WANTED, read.notes.append, **options))
        return numbered(read.batches)

    return read


def zipped(content, name="folder/table.csv"):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
        archive.writestr("__MACOSX/._table.csv", "clutter")
    return packed.getvalue()


def workbook(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


FORMS = {
    "plain": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "cp1252": TEXT.encode("cp1252"),
    "separate accents": TEXT.replace("ö", "o\u0308").replace("long ", "long\xa0"),
    "old Mac": TEXT.replace("\n", "\r").rstrip(),
    "semicolons": "sep=;\n" + TEXT.replace(",", ";"),
    "spaces and case": TEXT.replace(",", " , ").replace("sample", "SAMPLE"),
    "titles and empty rows": "Survey, sample list\n\n" + TEXT.replace("\n4", "\n,,\n \n4") + ",,\n",
    "joined files": TEXT.replace("\n4", "\nsample,gear,count\n4"),
    "R": '"sample" "gear" "count"\n"007" "Botnvörpa" 1.5\n"44E8" "long line" 2\n',
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zstd": pa.compress(TEXT.encode(), "zstd", asbytes=True),
    "zip": zipped(TEXT),
    "xlsx": workbook(
        ["Title"], [], ["sample", "gear", "count"], [*ROWS[0][:2], 1.5], [], [*ROWS[1][:2], 2]
    ),
    "Parquet": pd.DataFrame(ROWS, columns=["sample", "gear", "count"]).to_parquet(),
    "packed Parquet": gzip.compress(
        pd.DataFrame(ROWS).astype({2: float}).rename(columns=str).to_parquet()
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(read, form):
    assert [row for _, row in read(FORMS[form])] == ROWS


def test_an_opendocument_sheet(read, tmp_path):
    frame = pd.DataFrame(ROWS, columns=["sample", "gear", "count"]).astype({"count": float})
    pyogrio.write_dataframe(frame, tmp_path / "made.ods")
    assert [row for _, row in read((tmp_path / "made.ods").read_bytes())] == ROWS


def test_lines_are_those_of_the_file(read):
    assert [line for line, _ in read(FORMS["titles and empty rows"])] == [4, 7]
    assert [line for line, _ in read(FORMS["xlsx"])] == [4, 6]
    assert [line for line, _ in read('sample,gear\n1,"two\nlines"\n2,x\n')] == [2, 4]


def test_spreadsheet_dates_and_numbers_keep_their_meaning(read):
    rows = read(workbook(["sample", "count"], [datetime.date(2001, 3, 4), 1.234]))
    assert rows == [(2, ("2001-03-04", "1.2340"))]


def test_a_guessed_code_page_is_told_and_another_script_needs_the_setting(read):
    read(FORMS["cp1252"])
    assert "line 2 is not UTF-8 and was read as cp1252" in read.notes[0]
    with pytest.raises(InputError, match="Set `encoding`"):
        read("sample,gear\n1,底ビキ\n".encode("cp932"))
    russian = "sample,gear\n1,донный трал\n".encode("cp1251")
    with pytest.raises(InputError, match=r"line 2: is not in the encoding UTF-8.*Set `encoding`"):
        read(russian)
    assert read(russian, encoding="cp1251") == [(2, ("1", "донный трал"))]


def test_a_row_of_another_width_is_marked(read):
    read("sample,gear,count\n1,trawl,12,5\n2,trawl\n3,trawl,4,\n")
    assert read.batches[-1].faults == {
        0: "the row has 4 fields and the header has 3",
        1: "the row has 2 fields and the header has 3",
    }


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('sample,gear,count\n1,"trawl,1\n2,net,2\n', "line 2: a quote"),
        ('sample,gear,count\n1,"trawl,1\n2,net",2\n', "line 2: a quote"),
        ("a,b,c\n1,2,3\n\nsample,gear,count\n1,x,3\n", "rows of data above its column names"),
        (gzip.compress(TEXT.encode())[:-12], "cannot be read"),
        (FORMS["xlsx"][:-40], "cannot be read"),
        (FORMS["Parquet"][:-20], "not a readable Parquet file"),
        (b"%PDF-1.7", "is not a table"),
        (TEXT + "x," + "y" * (limits.FIELD_CHARACTERS + 1) + ",1\n", "line 4: a field is longer"),
        (TEXT + "y" * (limits.LINE_CHARACTERS + 1), "line 4: the line is longer"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_damage_is_refused_with_its_cause(read, content, said):
    with pytest.raises(InputError, match=said):
        read(content)


@pytest.mark.parametrize(
    "pack", [gzip.compress, zipped, lambda text: zipped(text, "xl/workbook.xml")]
)
def test_a_file_that_unpacks_beyond_the_limit_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "_UNPACKED_FREELY", 100_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(pack(TEXT.encode() + b"1,x,1\n" * 300_000))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_xml_elements_become_rows_whatever_the_namespace(read, encoding):
    xml = """<?xml version="1.0" encoding="UTF-8"?><m:a xmlns:m="urn:x">
        <m:Fish no="1"><m:name> blå &amp; grå </m:name>
        <m:prey><m:name>x</m:name></m:prey></m:Fish></m:a>"""
    assert read(xml.encode(encoding), record="fish") == [(2, ("1", "blå & grå", "2", "1"))]


@pytest.mark.parametrize(
    ("xml", "said"),
    [
        ("<a>" * 100 + "</a>" * 100, "nest deeper than the limit of 64"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities are not supported"),
        ("<a>" + "x" * (limits.FIELD_CHARACTERS + 1) + "</a>", "a field is longer"),
        ("<a>\n<b></a>", "not well-formed XML: mismatched tag: line 2"),
    ],
    ids=["depth", "entity", "field", "broken"],
)
def test_bad_xml_is_refused(read, xml, said):
    with pytest.raises(InputError, match=said):
        read(xml, record="a")


CELLS = st.text('ab1 é,;"\t|', max_size=5) | st.sampled_from(["two\nlines", "", "1.5"])


@given(
    rows=st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=12),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    size=st.integers(8, 200),
)
def test_what_the_csv_module_writes_is_read_back_in_blocks_of_any_size(
    rows, delimiter, quoting, end, encoding, size
):
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end)
    writer.writerow(["sample", "gear", "count"])
    expected = []
    for row in rows:
        if any(cell.strip() for cell in row):
            expected.append((text.getvalue().count("\n") + 1, tuple(cell.strip() for cell in row)))
        writer.writerow(row)
    content = text.getvalue().encode(encoding)
    blocks = (content[start : start + size] for start in range(0, len(content), size))
    with mock.patch.object(limits, "HEADER_LINES", 1):
        batches = list(read_delimited(text_blocks(blocks, "f", None, print), "f", WANTED))
    assert numbered(batches) == expected
    assert not any(batch.faults for batch in batches)


@given(
    st.lists(st.sampled_from([*FORMS.values(), b"\0", b'"', b"\xff", b"<a>"]), max_size=2),
    st.data(),
)
def test_damaged_files_never_crash(tmp_path_factory, parts, data):
    content = bytearray(b"".join(p.encode() if isinstance(p, str) else p for p in parts))
    for _ in range(3 if content else 0):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    folder = tmp_path_factory.getbasetemp()
    (folder / "damaged").write_bytes(content)
    try:
        for table in find_tables(folder, "damaged", "files"):
            for batch in table.read(WANTED, lambda note: None):
                assert {len(column) for column in batch.columns} == {len(batch)}
    except InputError as error:
        assert error.place.startswith("damaged")

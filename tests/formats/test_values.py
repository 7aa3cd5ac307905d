"""Numbers and dates are read as their writer meant them, or not at all."""

import datetime

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gadgetboot import InputError
from gadgetboot.formats.dates import DateReader
from gadgetboot.formats.numbers import NumberReader


def numbers(*batches, decimal=None, semicolons=False):
    reader, values = NumberReader(decimal), []
    for texts in batches:
        read = reader.read({"x": pa.array(texts)}, semicolons, lambda _, row: f"row {row}")
        values += read["x"].to_pylist()
    return values


def dates(*texts, date_format=None):
    reader = DateReader(date_format, lambda note: None)
    return reader.read(pa.array(texts), lambda row: f"row {row}").to_pylist()


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1.234", "2", "1e3"], [1.234, 2, 1000]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1 234,5", "(2,5)", "3-"], [1234.5, -2.5, -3]),
        (["inf", "1"], [None, 1]),
        (["ca. 12", "1,2,3", "#DIV/0!", "1e999", "1_000", "e5"], [None] * 6),
    ],
)
def test_clear_numbers_decide_the_unclear(texts, expected):
    assert numbers(texts) == expected


@pytest.mark.parametrize(
    ("batches", "semicolons"),
    [
        ([["2", "1,234"]], False),
        ([["2", "1.234"]], True),
        ([["0,5", "1.234", "0.5"]], False),
        ([["2", "1.234"], ["0,5"]], False),
    ],
)
def test_an_unclear_mark_names_the_setting(batches, semicolons):
    with pytest.raises(InputError, match=r"row 1: the mark in '1.234'.*Set decimal"):
        numbers(*batches, semicolons=semicolons)
    readings = {numbers(*batches, decimal=mark, semicolons=semicolons)[1] for mark in ".,"}
    assert readings == {1.234, 1234}


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=6),
    st.integers(1, 4),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]),
)
def test_a_number_is_read_right_or_refused(integers, places, marks):
    values = [integer / 10**places for integer in integers]
    spelling = {ord("."): marks[0], ord(","): marks[1]}
    texts = [f"{value:,.{places}f}".translate(spelling) for value in values]
    assert numbers(texts, decimal=marks[0]) == values
    try:
        assert numbers(texts, semicolons=marks[0] == ",") == values
    except InputError:
        assert places == 3


@pytest.mark.parametrize(
    "text",
    [
        *("2001-03-24", "2001/3/24", "20010324", "2001-03-24Z", "2001-03-24T23:59:00-05:00"),
        *("24.03.2001", "3/24/2001 11:55 PM", "24 Mar 2001", "24-MAR-2001", "March 24, 2001"),
        "36974",
    ],
)
def test_spellings_of_a_date(text):
    assert dates(text) == [datetime.date(2001, 3, 24)]


def test_what_is_not_a_date():
    assert dates("2001-02-30", "2001", "200103", "soon", "13/13/2001") == [None] * 5


@pytest.mark.parametrize(
    "texts", [["04/03/2001"], ["04/03/2001", "24/03/2001", "03/24/2001"], ["04/03/01"]]
)
def test_an_unclear_date_names_the_setting(texts):
    with pytest.raises(InputError, match=r"row 0: .*'04/03/.*date_format"):
        dates(*texts)
    date_format = "%d/%m/%Y" if len(texts[0]) == 10 else "%d.%m.%y"
    assert dates(*texts, date_format=date_format)[0] == datetime.date(2001, 3, 4)


@given(
    st.lists(
        st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)), min_size=1, max_size=4
    ),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M", "%d %b %Y", "%Y%m%d"]),
)
def test_a_date_is_read_right_or_refused(days, spelling):
    texts = [day.strftime(spelling) for day in days]
    assert dates(*texts, date_format=spelling) == days
    try:
        assert dates(*texts) == days
    except InputError:
        assert all(day.day <= 12 for day in days)

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gadgetboot import InputError
from gadgetboot.formats.output import read_csv, write_csv

NAMES = st.text("=+-@' \t\n\",1Eé", min_size=1, max_size=5) | st.sampled_from(["007", "44E8", "NA"])


@given(st.lists(st.tuples(NAMES, st.floats(allow_nan=False)), min_size=1, max_size=5))
def test_text_never_becomes_a_formula_and_all_reads_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "output.csv"
    write_csv(pd.DataFrame(rows, columns=["subdivision", "value"]), path)
    with path.open(encoding="utf-8", newline="") as file:
        written = list(csv.reader(file))[1:]
    assert not any(name.strip().startswith(tuple("=+-@")) for name, _ in written)
    assert [float(value) for _, value in written] == [value for _, value in rows]
    assert list(read_csv(path).itertuples(index=False, name=None)) == rows


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    write_csv(pd.DataFrame({"value": [1]}), tmp_path / "table.csv")

    def full_disk(frame, path, **options):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", full_disk)
    with pytest.raises(InputError, match="No space left on device"):
        write_csv(pd.DataFrame({"value": [2]}), tmp_path / "table.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["value\n1\n"]


@pytest.mark.parametrize("odd", [[0.1, 1e-300, None], [1, True, 1.0]])
def test_a_long_table_is_written_as_pandas_writes_it(tmp_path, odd):
    columns = {
        "text": ['a,"b"', "é\nc", None],
        "year": pd.array([1990, None, 2000], "Int64"),
        "flag": [True, False, True],
        "odd": odd,
    }
    long = pd.concat([pd.DataFrame(columns)] * 2000)
    write_csv(long, tmp_path / "long.csv")
    expected = long.to_csv(index=False, lineterminator="\n")
    assert (tmp_path / "long.csv").read_bytes() == expected.encode()


def test_a_long_table_has_every_digit_of_numbers_of_every_size(tmp_path):
    random = np.random.default_rng(1)
    values = random.normal(size=6000) * 10.0 ** random.integers(-8, 20, 6000)
    odd = [0.0, -0.0, 1e-4, 1e15, 1e16, 100.0, 5e-324, np.inf, -np.inf, np.nan]
    long = pd.DataFrame({"year": 1990, "value": [*odd, *values]})
    write_csv(long, tmp_path / "long.csv")
    expected = long.to_csv(index=False, lineterminator="\n")
    assert (tmp_path / "long.csv").read_bytes() == expected.encode()
    pd.testing.assert_frame_equal(read_csv(tmp_path / "long.csv"), long, check_exact=True)

"""A replicate is what one gets by really repeating the drawn subdivisions' rows."""

import gzip
import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest
from studies import extraction_of

import gadgetboot
from gadgetboot.extraction.observe import observe

SURVEY = {"fleet": "march", "lengths": [4, 140], "bin_width": 8}
DATA = [
    {"kind": "lengths", "fleet": "commercial"},
    {"kind": "age_lengths", **SURVEY},
    {"kind": "age_given_length", **SURVEY},
    {"kind": "maturity", **SURVEY},
    {"kind": "index", "fleet": "march", "slices": [4, 16, 140]},
    {"kind": "mean_length", "fleet": "march"},
    {"kind": "numbers_at_age", "unaged_lengths": "drop", **SURVEY},
]


@pytest.fixture(scope="module", params=[0, 1, 2])
def replicate(request, small_study):
    """Our observations, and SQL over the samples with a row for each time they were drawn."""
    extraction = extraction_of(small_study, data=DATA)
    counts = extraction.units.draw(seed=7, replicate=request.param)
    drawn = [
        row["subdivision"] for row in extraction.units.rows(counts) for _ in range(row["count"])
    ]
    assert len(drawn) == 8 and (len(set(drawn)) == 8) == (request.param == 0)
    with duckdb.connect() as connection:
        copy = shutil.copy(
            small_study.parent / "warehouse.duckdb",
            small_study.parent / f"copy{request.param}.duckdb",
        )
        connection.execute(f"ATTACH '{copy}' AS copy; USE copy")
        connection.register("drawn", pd.DataFrame({"subdivision": drawn}))
        connection.execute(
            "CREATE TEMP TABLE hauls AS SELECT * EXCLUDE (source) FROM drawn "
            "JOIN species_sample('subdivisions', 'cod') USING (subdivision)"
        )
        ours = {d.settings.kind: observe(d, counts) for d in extraction.data_sets}
        yield ours, lambda sql: connection.execute(sql).fetchall()


def filled(shape, rows):
    array = np.zeros(shape)
    for *cell, value in rows:
        array[tuple(map(int, cell))] = value
    return array


MARCH_FISH = "FROM hauls JOIN fish USING (sample_id) WHERE sampling_type = 'march' GROUP BY ALL"
BIN = "floor((length - 4) / 8)"


def test_length_distributions(replicate):
    ours, query = replicate
    rows = query(
        "SELECT (year - 1984) * 4 + (month - 1) // 3, floor((length - 4) / 4), sum(count) "
        "FROM hauls JOIN length USING (sample_id) WHERE sampling_type = 'commercial' GROUP BY ALL"
    )
    np.testing.assert_array_equal(ours["lengths"].squeeze(), filled((32, 34), rows))


def test_ages_by_length(replicate):
    ours, query = replicate
    aged = filled((7, 8, 17), query(f"SELECT year - 1985, age - 1, {BIN}, sum(count) {MARCH_FISH}"))
    np.testing.assert_array_equal(ours["age_lengths"].squeeze(), aged)
    unaged = aged.sum(axis=1, keepdims=True) == 0
    assert unaged.any()
    np.testing.assert_array_equal(
        ours["age_given_length"].squeeze(), np.where(unaged, np.nan, aged)
    )


def test_maturity(replicate):
    ours, query = replicate
    staged = filled(
        (7, 2, 17), query(f"SELECT year - 1985, mature::INT, {BIN}, sum(count) {MARCH_FISH}")
    )
    expected = np.where(staged.sum(axis=1, keepdims=True) == 0, np.nan, staged)
    np.testing.assert_array_equal(ours["maturity"].squeeze(), expected)


def test_indices_are_a_ratio_of_sums(replicate):
    ours, query = replicate
    where = "WHERE sampling_type = 'march' GROUP BY ALL"
    fish = query(
        "SELECT year - 1985, (length >= 16)::INT, sum(count) "
        f"FROM hauls JOIN length USING (sample_id) {where}"
    )
    hours = query(f"SELECT year - 1985, 0, sum(effort) FROM hauls {where}")
    np.testing.assert_allclose(
        ours["index"].squeeze(), filled((7, 2), fish) / filled((7, 1), hours), rtol=1e-12
    )


def test_mean_lengths(replicate):
    ours, query = replicate
    rows = query(
        "SELECT year - 1985, age - 1, count(*), avg(length + 0.5), stddev_samp(length) FROM hauls "
        "JOIN fish USING (sample_id), range(count::INT) WHERE sampling_type = 'march' GROUP BY ALL"
    )
    assert len(rows) == 56
    for year, age, *expected in rows:
        np.testing.assert_allclose(ours["mean_length"].squeeze()[year, age], expected, rtol=1e-9)


def test_keys_are_rebuilt(replicate):
    ours, query = replicate
    aged = filled((7, 8, 17), query(f"SELECT year - 1985, age - 1, {BIN}, sum(count) {MARCH_FISH}"))
    caught = filled(
        (7, 17),
        query(f"SELECT year - 1985, {BIN}, sum(count) {MARCH_FISH.replace('fish', 'length')}"),
    )
    key = aged / np.maximum(aged.sum(axis=1, keepdims=True), 1)
    np.testing.assert_allclose(
        ours["numbers_at_age"].squeeze(), np.einsum("yal,yl->ya", key, caught)
    )


def test_row_order_changes_no_bit(small_study, tmp_path):
    """Fractional counts make a floating-point sum depend on its order."""
    random = np.random.default_rng(1)
    hashes = []
    for name in ("first", "second"):
        folder = shutil.copytree(
            small_study.parent, tmp_path / name, ignore=shutil.ignore_patterns("*.duckdb")
        )
        for path in folder.glob("*/*.csv.gz"):
            table = pd.read_csv(path)
            if "count" in table:
                table["count"] *= 1 + np.sin(np.arange(len(table))) / 3
            path.write_bytes(
                gzip.compress(
                    table.sample(frac=1, random_state=random).to_csv(index=False).encode(), 1
                )
            )
        gadgetboot.ingest(folder / "study.toml")
        hashes.append(extraction_of(folder / "study.toml").input_hash())
        run = gadgetboot.bootstrap(folder / "study.toml", replicates=1, jobs=1, progress=False)
        hashes.append((run.folder / "trajectories.csv").read_bytes())
    assert hashes[:2] == hashes[2:]
    assert hashes[0] != extraction_of(small_study).input_hash()

"""The North Sea cod survey against totals that were computed without the loader."""

import gzip
from importlib import resources

import pandas as pd
import pytest

import gadgetboot
from gadgetboot.formats.output import read_csv

STUDY = resources.files("gadgetboot.sample_data") / "north_sea_cod" / "study.toml"


@pytest.fixture(scope="module")
def data(shared):
    return shared / "data" / "north_sea_cod"


@pytest.fixture(scope="module")
def north_sea(new_project, data):
    project = new_project()
    project.write("study.toml", STUDY.read_bytes())
    project.ingest(data=data)
    return project


@pytest.mark.filterwarnings("ignore::gadgetboot.GadgetbootWarning")
def test_units_match_every_control_total(north_sea, data):
    gadgetboot.inspect(north_sea.study, data=data)
    units = read_csv(north_sea.folder / "runs" / "inspect" / "units.csv")
    ours = units.groupby(["subdivision", "year", "month"])[["samples", "fish_caught", "fish_aged"]]
    control = pd.read_csv(data / "control" / "totals_by_subdivision_month.csv")
    theirs = control.groupby(["subdivision", "Year", "Month"])[
        ["hauls", "number_caught", "aged_fish"]
    ]
    assert set(units["species"]) == {"cod"}
    assert list(ours.sum().index) == list(theirs.sum().index)
    # The control is rounded to three decimals, in at most two quarters of a month.
    assert ours.sum().to_numpy() == pytest.approx(theirs.sum().to_numpy(), abs=1e-3)


def test_each_survey_matches_the_control(north_sea, data):
    ours = north_sea.rows(
        """SELECT year, right(sampling_type, 1)::INTEGER, count(*), count(caught), sum(caught),
               sum(caught / effort), sum(aged), sum(staged), sum(mature)
           FROM species_sample('subdivisions', 'cod')
           LEFT JOIN (SELECT sample_id, sum(count) AS caught FROM length GROUP BY 1)
           USING (sample_id)
           LEFT JOIN (
               SELECT sample_id, sum(count) FILTER (age >= 0) AS aged,
                   sum(count) FILTER (mature IS NOT NULL) AS staged,
                   sum(count) FILTER (mature) AS mature
               FROM fish GROUP BY 1
           ) USING (sample_id) GROUP BY 1, 2 ORDER BY 1, 2"""
    )
    control = pd.read_csv(data / "control" / "totals_by_year_quarter.csv").query("hauls_usable > 0")
    columns = ["Year", "Quarter", "hauls_usable", "hauls_with_cod", "number_caught"]
    columns += ["number_per_hour", "aged_fish_usable", "staged_fish_usable", "mature_fish_usable"]
    found = pd.DataFrame(ours, dtype=float).fillna(0).to_numpy()
    assert found == pytest.approx(control[columns].to_numpy(), abs=1e-3)


def test_numbers_per_hour_match_the_product_of_ices(north_sea, data):
    product = pd.read_csv(data / "control" / "ices_cpue_per_length_per_haul_cod.csv.gz")
    haul = ["Year", "Quarter", "Ship", "HaulNo"]
    product["cm"] = product["LngtClass"] // 10
    theirs = product.query("LngtClass > 0").groupby([*haul, "cm"])["CPUE_number_per_hour"].sum()
    rows = north_sea.rows(
        """SELECT year, right(sampling_type, 1)::INTEGER, split_part(sample, '/', 5),
               split_part(sample, '/', -1)::INTEGER, floor(length)::INTEGER, sum(count / effort)
           FROM species_sample('subdivisions', 'cod') JOIN length USING (sample_id) GROUP BY ALL"""
    )
    hauls = set(product[haul].itertuples(index=False, name=None))
    ours = {row[:5]: row[5] for row in rows if row[:4] in hauls}
    assert len(ours) == 43_149
    assert ours == pytest.approx(theirs.to_dict(), abs=1e-4)


def test_every_row_is_accounted_for(north_sea):
    rows = north_sea.report.rows.groupby("input")[["read", "loaded", "left_out"]].sum()
    assert rows["read"][["hh", "hl", "ca"]].tolist() == [9868, 48676, 52492]
    assert (rows["loaded"] + rows["left_out"]).tolist() == rows["read"].tolist()
    stored = [north_sea.value(f"SELECT count(*) FROM {t}") for t in ("sample", "length", "fish")]
    assert rows["loaded"][["hh", "hl", "ca"]].tolist() == stored
    assert len(north_sea.rejected()) == rows["left_out"].sum()
    reasons = north_sea.report.reasons.set_index(["input", "reason"])["rows"]
    assert reasons["hh", "the haul is not valid (HaulVal)"] == 209
    assert reasons["hh", "DataType does not say how its numbers are scaled"] == 2
    assert reasons["ca", "its sample is not in the samples table"] == 95


def test_a_rejected_row_is_found_at_its_line(north_sea, data):
    file, line = north_sea.rows("SELECT file, line FROM rejected_row WHERE reason LIKE 'SpecVal%'")[
        0
    ]
    fields = gzip.decompress((data / file).read_bytes()).decode().splitlines()[line - 1].split(",")
    assert (fields[0], fields[14]) == ("HL", "0")


def test_samples_outside_and_unknown_catches_are_counted(north_sea):
    (samples,) = north_sea.report.samples.to_dict("records")
    assert (samples["outside"], samples["unknown_catches"]) == (526, 5)
    assert "In 174 of 7,440 categories, TotalNo" in north_sea.notes


def test_the_quarter_names_the_survey_and_rectangles_stay_text(north_sea):
    june = "FROM sample WHERE year = 2015 AND month = 6 AND sampling_type = 'NS-IBTS Q3'"
    assert len(north_sea.rows(june)) == 7  # of ten; the files mark three as invalid
    assert north_sea.value("SELECT count(*) FROM sample WHERE cell = '44E8'") > 0


def test_weights_are_kilograms_for_one_fish(north_sea):
    # The regression for this stock, from the same survey, is 5.94e-6 cm^3.130.
    for fish in ("count = 1", "count > 1"):
        ratio = f"median(weight / (5.94e-6 * pow(length + 0.5, 3.13))) FROM fish WHERE {fish}"
        assert north_sea.value(f"SELECT {ratio}") == pytest.approx(1, abs=0.05)
    condition = "1e5 * weight / pow(length + resolution / 2, 3)"
    low, high = north_sea.rows(f"SELECT min({condition}), max({condition}) FROM fish")[0]
    assert 0.3 < low < high < 2.5


def test_catches_are_mapped_in_the_study_file(north_sea):
    assert north_sea.rows(
        """SELECT species, month, tonnes, has_position FROM placed_landing('subdivisions')
           WHERE year = 1963"""
    ) == [("cod", None, 128102.1, False)]
    assert north_sea.rows("SELECT DISTINCT age FROM catch_at_age WHERE plus_group") == [(6,)]
    assert north_sea.value("SELECT max(year) FROM catch_at_age") == 2018
    tonnes = north_sea.value(
        "SELECT sum(number * weight) / 1000 FROM catch_at_age WHERE year = 1963"
    )
    assert tonnes == pytest.approx(128102.1, abs=0.1)

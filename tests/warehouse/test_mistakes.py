"""The mistakes that this field keeps making, each with the right value."""

import pytest

SAMPLE_HEADER = "sample,year,month,cell,effort\n"
LENGTH_HEADER = "sample,species,length,count\n"


def test_fractional_counts_are_kept_and_a_zero_catch_counts(project):
    project.tables().ingest()
    assert project.catches() == {"a": 5.5, "b": 10, "c": 0}


def test_tiny_expected_counts_are_kept_exactly(project):
    project.tables(lengths=LENGTH_HEADER + "a,cod,40,1.2345678901234567e-30\n").ingest()
    assert project.value("SELECT count FROM length") == 1.2345678901234567e-30


def test_numbers_per_hour_become_numbers_per_haul(project):
    project.tables().source("tables.lengths.constants.per_effort = true").ingest()
    assert project.catches() == {"a": 2.75, "b": 20, "c": 0}


def test_numbers_per_hour_with_no_effort_are_unknown(project):
    project.tables(samples=SAMPLE_HEADER + "a,2001,3,,-9\nb,2001,3,,2\n")
    project.source("tables.lengths.constants.per_effort = true").ingest()
    assert project.catches() == {"b": 20}


def test_subsamples_are_raised_by_a_factor_or_to_a_total(project):
    project.tables(
        lengths="sample,species,length,count,raising_factor\na,cod,40,2,3\nb,cod,40,1,\nb,cod,41,3,\n",
        catches="sample,species,count\nb,cod,100\n",
    ).ingest()
    assert project.rows("SELECT length, count FROM length ORDER BY 2") == [
        (40, 6),
        (40, 25),
        (41, 75),
    ]


def test_codes_that_look_like_numbers_stay_text(project):
    project.tables(
        samples=SAMPLE_HEADER + "007,2001,3,44E8,1\n7,2001,3,44E9,1\n1e+05,2001,3,,1\n",
        lengths=LENGTH_HEADER + "007,001,40,1\n7.0,001,40,2\n100000,001,40,3\n",
    ).ingest()
    assert project.catches("001") == {"007": 1, "7": 2, "100000": 3}
    assert project.rows("SELECT cell FROM sample ORDER BY 1") == [("44E8",), ("44E9",), (None,)]


@pytest.mark.parametrize(("ours", "theirs"), [("007", "7"), ("44E8", "4.40E+09"), ("K1", "k1")])
def test_a_key_that_a_spreadsheet_changed_is_refused(project, ours, theirs):
    message = project.tables(
        samples=SAMPLE_HEADER + f"{ours},2001,3,,1\nb,2001,3,,1\n",
        lengths=LENGTH_HEADER + f"b,cod,40,1\n{theirs},cod,40,1\n",
    ).refusal()
    assert f"lengths.csv, line 3: there is no sample '{theirs}', but there is '{ours}'" in message


@pytest.mark.parametrize("keys", ["", 'missing = ["-9"]'])
def test_minus_nine_is_never_a_value(project, keys):
    project.tables(
        samples="sample,year,month,latitude,longitude,effort\na,2001,3,-9,-9,-9.0\nb,2001,3,55,-9,1\n",
        lengths=LENGTH_HEADER + "a,cod,40,1\nb,cod,40,-9\nb,cod,-9,1\n",
        fish="sample,species,length,age,weight,mature\na,cod,40,-9,-9.00,-9\n",
    ).source(keys).ingest()
    samples = project.rows("SELECT latitude, longitude, effort FROM sample ORDER BY sample")
    assert samples == [(None, None, None), (55, -9, 1)]
    assert project.rows("SELECT age, weight, mature FROM fish") == [(None, None, None)]
    assert project.catches() == {"a": 1}
    assert ("Negative values of age in fish, such as -9" in project.notes) == (not keys)


def test_haul_keys_that_are_not_unique_need_a_longer_key(project):
    project.tables(
        samples="station,year,month\n1,2001,3\n1,2002,3\n",
        lengths="station,year,species,length,count\n1,2001,cod,40,1\n1,2002,cod,40,2\n",
    )
    keys = "tables.samples.{0}\ntables.lengths.{0}"
    message = project.source(keys.format('columns.sample = "station"')).refusal()
    assert "samples.csv, line 3: the sample key '1' is not unique" in message
    assert "key = [" in message
    project.source(keys.format('key = ["year", "station"]')).ingest()
    assert project.catches() == {"2001/1": 1, "2002/1": 2}


def test_one_table_with_a_row_for_each_fish(project):
    project.write("all.csv", "haul,date,cm\n1,2001-03-04,40\n1,2001-03-04,40\n2,2001-03-05,50\n")
    project.source(
        """constants.species = "cod"
        tables.samples.columns.sample = "haul"
        tables.lengths = { columns = { sample = "haul", length = "cm" }, constants.count = 1 }""",
        files="all.csv",
    ).ingest()
    assert project.catches() == {"1": 2, "2": 1}


def test_lengths_in_millimetres_are_refused_until_converted(project):
    project.tables(lengths=LENGTH_HEADER + "a,cod,290,1\na,cod,450,1\nb,cod,700,1\n")
    assert "may be ten times too large" in project.refusal()
    project.source("tables.lengths.factors.length = 0.1").ingest()
    assert project.rows("SELECT length FROM length ORDER BY 1") == [(29,), (45,), (70,)]


def test_one_haul_in_millimetres_is_left_out_and_its_catch_unknown(project):
    sound = "".join(f"a,cod,{length},1\n" for length in range(20, 80))
    project.tables(lengths=LENGTH_HEADER + sound + "b,cod,280,1\nb,cod,450,1\n").ingest()
    assert project.rejected() == [("data/lengths.csv", 63, "the length is above `max_length`")]
    assert project.catches() == {"a": 60, "c": 0}
    assert "ten times too large for cod" in project.notes
    project.source("max_length = { cod = 180 }").ingest()
    assert project.value("SELECT max(length) FROM length") == 79


def test_small_fish_in_millimetres_show_in_their_weights(project):
    fish = "sample,species,length,weight\na,herring,250,0.12\na,herring,200,0.06\n"
    assert "weights do not fit lengths" in project.tables(fish=fish).refusal()


def test_an_implausible_weight_is_dropped_and_its_fish_kept(project):
    fish = "sample,species,length,age,weight\n" + "a,cod,50,4,1.25\n" * 12 + "a,cod,50,5,12.5\n"
    project.tables(fish=fish).ingest()
    assert project.rows("SELECT DISTINCT age, weight FROM fish ORDER BY 1") == [
        (4, 1.25),
        (5, None),
    ]
    assert "1, the first at data/fish.csv, line 14" in project.notes


def test_fish_with_no_haul_are_left_out_with_file_and_line(project):
    project.tables(fish="sample,species,length,age\na,cod,40,3\n\nz,cod,41,3\n").ingest()
    assert project.rejected() == [("data/fish.csv", 4, "its sample is not in the samples table")]
    assert project.value("SELECT count(*) FROM fish") == 1


def test_an_unknown_catch_is_not_a_zero(project):
    project.tables(
        samples=SAMPLE_HEADER + "".join(f"{name},2001,3,,1\n" for name in "abcdef"),
        lengths=LENGTH_HEADER + "a,cod,40,1\nb,cod,40,1\nb,cod,41,many\nb,ling,90,1\nf,cod,,0\n",
        catches="sample,species,count\nc,cod,\nd,cod,12\ne,cod,0\n",
    ).ingest()
    assert project.catches() == {"a": 1, "e": 0, "f": 0}
    assert project.catches("ling") == dict.fromkeys("abcdef", 0) | {"b": 1}
    assert project.catches("never sought") == {}
    reason = "SELECT line, reason, value FROM rejected_row WHERE value IS NOT NULL"
    assert project.rows(reason) == [(4, "count is not a number", "many")]


def test_samples_that_record_only_their_own_species_give_no_zeros(project):
    project.tables().source('tables.samples.derived.species_list = "sample"').ingest()
    assert project.catches() == {"a": 5.5, "b": 10}


def test_an_invalid_haul_takes_its_fish_with_it(project):
    project.tables(samples="sample,year,month,valid\na,2001,3,no\nb,2001,3,yes\n").ingest()
    assert project.catches() == {"b": 10}
    assert project.report.rows["left_out"].tolist() == [2, 1]


def test_aged_fish_never_add_to_the_lengths(project):
    project.tables(
        fish="sample,species,length,age\na,cod,40,3\na,cod,41,10+\nc,cod,30,2\n"
    ).ingest()
    assert project.catches() == {"a": 5.5, "b": 10, "c": 0}
    ages = project.rows("SELECT age, plus_group FROM fish ORDER BY 1")
    assert ages == [(2, False), (3, False), (10, True)]
    assert "Catches with rows in fish and none in lengths: 1" in project.notes


def test_maturity_stages_are_not_taken_for_true_and_false(project):
    project.tables(fish="sample,species,length,mature\na,cod,40,1\na,cod,41,2\na,cod,42,9\n")
    assert "line 3, mature: '2' is neither true (1) nor false (0)" in project.refusal()
    project.source('codes.mature = { 1 = false, 2 = true, 9 = "" }').ingest()
    assert project.rows("SELECT mature FROM fish ORDER BY length") == [(False,), (True,), (None,)]


@pytest.mark.parametrize("content", ["", "\n\n", LENGTH_HEADER])
def test_an_empty_extract_is_refused_and_the_old_rows_stay(project, content):
    project.tables().ingest()
    message = project.tables(lengths=content).refusal()
    assert "data/lengths.csv" in message
    assert "is empty" in message
    assert project.catches() == {"a": 5.5, "b": 10, "c": 0}


def test_an_extract_that_a_filter_empties_is_refused(project):
    message = project.tables().source("tables.lengths.where = \"species = 'COD'\"").refusal()
    assert "no row of lengths can be used, mostly because the table's `where`" in message


def test_a_year_without_lengths_is_pointed_out(project):
    project.tables(samples=SAMPLE_HEADER + "a,2001,3,,1\nb,2001,3,,1\nc,2002,3,,1\n").ingest()
    assert "No sample of 2002 has any lengths" in project.notes


def test_a_yearly_total_among_monthly_landings_is_pointed_out(project):
    project.tables(landings="species,year,month,tonnes\ncod,2001,1,5\ncod,2001,,5\n").ingest()
    assert "landings.csv, line 3 gives landings for a whole year" in project.notes


def test_a_copy_of_a_file_is_refused(project):
    project.tables().write(
        "data/lengths (1).csv", (project.folder / "data/lengths.csv").read_bytes()
    )
    assert "it has the same rows as" in project.refusal()


def test_class_widths_come_from_the_lengths_unless_stated(project):
    rows = [f"a,cod,{length},1\n" for length in range(20, 70, 5)]
    rows += [f"a,sprat,{length / 2},1\n" for length in range(10, 30)] + ["a,ling,80,1\n"]
    project.tables(lengths=LENGTH_HEADER + "".join(rows)).ingest()
    widths = "SELECT DISTINCT species, resolution FROM length"
    assert dict(project.rows(widths)) == {"cod": 5, "sprat": 0.5, "ling": 1}
    project.source("constants.resolution = 0.5").ingest()
    assert set(dict(project.rows(widths)).values()) == {0.5}


def test_a_dry_run_shows_everything_and_stores_nothing(project, command):
    project.tables(fish="sample,species,length\na,cod,40\nz,cod,41\n")
    status, dry, _ = command("ingest", project.study, "--dry-run")
    assert status == 0
    assert "its sample is not in the samples table (first at data/fish.csv, line 3)" in dry
    assert sorted(path.name for path in project.folder.iterdir()) == ["data", "study.toml"]
    assert command("ingest", project.study)[1] == dry.removesuffix(dry.splitlines(True)[-1])
    stored = project.warehouse.read_bytes()
    project.tables(lengths=LENGTH_HEADER + "a,cod,40,1\n").ingest(dry_run=True)
    assert project.warehouse.read_bytes() == stored

"""Mistakes in a catch-at-age study, and the ways that its tables may be written."""

import re

import numpy as np
import pandas as pd
import pytest
from catch_at_age_studies import problem_of

import gadgetboot


@pytest.fixture
def study(tmp_path):
    return gadgetboot.init(tmp_path, example="catch_at_age")


def edit(study, table, pattern, replacement):
    path = study.parent / "tables" / f"{table}.csv"
    text, count = re.subn(pattern, replacement, path.read_text(), flags=re.M)
    assert count
    path.write_text(text)


@pytest.mark.parametrize(
    ("table", "pattern", "replacement", "message"),
    [
        ("fleet_ages", "^1985,3,.*", "1985,3,-0.1", "line 4: the proportion -0.1 is negative"),
        (
            "survey_ages",
            r"^(1986,\d+),.*",
            r"\1,0",
            "line 12: the proportions of 1986 are all zero",
        ),
        ("index", "^1987,.*", "1987,0", "line 4: the index of 1987 is 0, and it must be positive"),
        ("index", "^1987,.*", "1987,high", "line 4: the index 'high' is not a number"),
        ("index", "^2004,", "2005,", "line 21: 2005 lies outside the model's years"),
        ("index", "^1987,", "1986,", "line 4: year 1986 is there twice"),
        ("index", "^1987,", "1987.5,", "line 4: the year '1987.5' is not a whole number"),
        ("index", r"^\d.*\n", "", "the table has no values"),
        ("landings", r"^1990,.*\n", "", "it has no row for 1990"),
        ("landings", "^1990,", "1990,-", "line 7: the tonnes -"),
        ("landings", "tonnes", "kg", "it has no column 'tonnes'"),
        ("fleet_ages", "^1985,1,", "1985,0,", "line 2: it has the age 0"),
    ],
)
def test_a_bad_table_gets_one_message(study, command, table, pattern, replacement, message):
    edit(study, table, pattern, replacement)
    status, _, err = command("delta", study)
    assert status == 2 and err.count("\n") == 1
    assert f"tables/{table}.csv" in err and message in err
    assert not (study.parent / "runs").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit --set parameters.R0.start=5", "R0: the start 5 is outside the bounds, 1000 to 1e+07"),
        ("fit --set parameters.h=1.5", "parameters.h: it must lie between 0.2 and 1"),
        ("fit --set parameters.M.start=0.9", "M: the start 0.9 is outside the bounds, 0 to 0.5"),
        ("fit --set parameters.M=0", "parameters.M: it must be positive"),
        ("fit --set parameters.r0=1", "the model has no such parameter"),
        ("fit --set catch_at_age.ages=[1,9]", "weights should have a value for each of the 9 ages"),
        ("fit --set catch_at_age.ages=[2,11]", "it should be [1, plus group]"),
        ("fit --set catch_at_age.years=[1980,2004]", "it has no row for 1980"),
        ("fit --set catch_at_age.index=nowhere.csv", "no file matches 'nowhere.csv'"),
        ("fit --set catch_at_age.index={flie='a'}", "Did you mean 'file'?"),
        ("bootstrap", "Use --method parametric"),
        ("bootstrap --method parametric --set intervals.methods=bca", "bca needs subdivisions"),
        ("mcmc --set mcmc.chains=0", "mcmc.chains"),
        ("mcmc --set parameters.R0=2000 --set parameters.*_dev_*=0", "cannot supply its landings"),
        ("coverage --datasets 0", "coverage.datasets"),
        ("coverage --set catch_at_age.truth.parameters.m=1", "truth.parameters.m"),
    ],
)
def test_a_bad_setting_gets_one_message(study, command, arguments, message):
    verb, *options = arguments.split()
    status, _, err = command(verb, study, *options)
    assert status == 2 and message in err.splitlines()[-1]


def test_a_spreadsheets_way_of_writing_gives_the_same_data(study):
    before = problem_of(study).observations.data["fleet_ages"]
    path = study.parent / "tables" / "fleet_ages.csv"
    rows = pd.read_csv(path).query("proportion > 0").sample(frac=1, random_state=1)
    rows = rows.assign(age=rows["age"].astype(str).replace("10", "10+"), note="æ")
    rows.rename(columns=str.title).to_csv(
        path, sep=";", decimal=",", index=False, encoding="utf-16"
    )
    np.testing.assert_array_equal(problem_of(study).observations.data["fleet_ages"], before)


def test_stated_years_and_ages_cut_the_tables(study):
    whole = problem_of(study).observations.data["fleet_ages"]
    edit(study, "index", "^1991,.*", "1991,NA")
    settings = {"years": [1990, 2000], "ages": [1, 3], "weights": [1, 2, 3], "maturity": [0, 1, 1]}
    settings = {f"catch_at_age.{key}": value for key, value in settings.items()}
    with pytest.warns(gadgetboot.GadgetbootWarning, match="line 8: rows with no index are left"):
        data = problem_of(study, settings | {"parameters": {}}).observations.data
    np.testing.assert_allclose(data["fleet_ages"][:, 2], whole[5:16, 2:].sum(axis=1))
    assert np.isnan(data["index"]).tolist() == [False, True, *[False] * 9]

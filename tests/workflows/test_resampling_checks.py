import numpy as np
import pandas as pd
import pytest
from studies import make_by_hand

import gadgetboot

STUDY = """
[subdivisions]
grid = [1, 1]

[scale]
years = [2001, 2002]

[[data]]
name = "survey"
kind = "index"
species = "cod"
month = 1
"""


def inspect(command, folder, catches):
    """One haul a year in each of a row of cells, except that 2002 has only the first."""
    hauls = [(2001, cell, catch) for cell, catch in enumerate(catches)] + [(2002, 0, catches[0])]
    study = make_by_hand(
        folder,
        STUDY,
        samples="sample,year,month,latitude,longitude,effort "
        + " ".join(f"{i},{y},1,0.5,{c + 0.5},1" for i, (y, c, _) in enumerate(hauls)),
        lengths="sample,species,length,count,resolution "
        + " ".join(f"{i},cod,20,{n},1" for i, (*_, n) in enumerate(hauls)),
    )
    status, printed, errors = command("inspect", study, "--out", folder / "out")
    assert status == 0 and "fit to resample" in printed
    return errors


def test_few_subdivisions_of_which_one_dominates(command, tmp_path):
    errors = inspect(command, tmp_path, [1, 1, 1, 1, 16])
    assert (
        "too few" in errors
        and "dominates, with 76% of the fish" in errors
        and "1 steps rest on so few" in errors
    )
    support = pd.read_csv(tmp_path / "out" / "support.csv")
    assert support["with_data"].tolist() == [5, 1]
    np.testing.assert_allclose(support[["largest_share", "chance_empty"]], [[0.8, 0], [1, 0.8**5]])


def test_neighbours_that_are_alike(command, tmp_path):
    assert "neighbouring subdivisions are alike in catch rate" in inspect(
        command, tmp_path, range(20, 60)
    )
    semivariance = pd.read_csv(tmp_path / "out" / "variogram.csv")["semivariance"]
    assert semivariance.is_monotonic_increasing


def test_independent_subdivisions_are_not_warned_of(command, tmp_path):
    errors = inspect(command, tmp_path, np.random.default_rng(1).permutation(range(20, 60)))
    assert "alike" not in errors and "dominates" not in errors and "too few" not in errors


def test_north_sea_support_matches_the_control_table(north_sea_study, shared, tmp_path):
    control = pd.read_csv(
        shared / "data" / "north_sea_cod" / "control" / "subdivision_coverage.csv"
    )
    control = control.query("Quarter == 1 and Year <= 2016")
    support = gadgetboot.inspect(north_sea_study, out=tmp_path).support.groupby("data")["with_data"]
    assert support.get_group("q1.index").tolist() == control["subdivisions_with_hauls"].tolist()
    assert support.get_group("q1.lengths").tolist() == control["subdivisions_with_cod"].tolist()
    assert (
        support.get_group("q1.age_given_length").tolist()
        == control["subdivisions_with_ages"].tolist()
    )


def test_a_faulty_data_set_does_not_stop_inspect(small_study, tmp_path):
    with pytest.warns(gadgetboot.GadgetbootWarning, match="were not checked.*'net'"):
        found = gadgetboot.inspect(
            small_study, out=tmp_path, settings={"data.march.lengths.gear": "net"}
        )
    assert found.support.empty and len(found.units)

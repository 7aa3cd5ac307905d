"""The simulator against its description, and the fit against the simulator's truth."""

import numpy as np
import pandas as pd
import pytest
from studies import example_text

import gadgetboot
from gadgetboot import InputError

NO_EFFECTS = {
    f"simulation.effects.{level}": {"density": 0, "size": 0}
    for level in ("subdivision", "visit", "sample")
}


@pytest.fixture(scope="module")
def without_noise(tmp_path_factory):
    """shelf_cod's expected data, which are the same in every subdivision, so that two will do."""
    study = tmp_path_factory.mktemp("expected") / "study.toml"
    study.write_text(example_text("shelf_cod"), "utf-8")
    truth = gadgetboot.simulate(
        study, out=study.parent, settings={"simulation.noise": False, "simulation.subdivisions": 2}
    )
    gadgetboot.ingest(study)
    return study, truth


def errors(run, truth):
    both = run.trajectories.merge(truth, on=["quantity", "year"], validate="1:1")
    return (both["value_x"] / both["value_y"] - 1).abs().groupby(both["quantity"]).max()


def test_shelf_cod_recovers_its_biomass_within_1_percent(without_noise, tmp_path):
    study, truth = without_noise
    run = gadgetboot.fit(study, out=tmp_path, settings={"fit.weighting": "fixed"}, progress=False)
    assert run.replicates["status"][0] == "converged" and len(run.scores) == 13 + 1
    assert errors(run, truth)[["total_biomass", "reference_biomass", "ssb"]].max() < 0.01


def test_what_error_is_left_comes_from_indices_that_ignore_selection(without_noise, tmp_path):
    study, truth = without_noise
    settings = {
        "fit.weighting": "fixed",
        "data.march.index.weight": 0,
        "data.october.index.weight": 0,
    }
    assert (
        errors(gadgetboot.fit(study, out=tmp_path, settings=settings, progress=False), truth).max()
        < 1e-4
    )


def test_the_truth_is_fished_at_the_stated_rates(without_noise):
    rates = without_noise[1].query("quantity == 'harvest_rate'").set_index("year")["value"]
    np.testing.assert_allclose(
        rates[[1984, 1987, 1993, 1998, 2003]], [0.25, 0.30, 0.40, 0.325, 0.25]
    )


def test_the_first_year_has_the_numbers_of_an_equilibrium(small_study, tmp_path):
    steady = {
        "simulation.stock.cod.recruits_log_sd": 0,
        "simulation.stock.cod.harvest_rate": {1984: 0.25},
    }
    gadgetboot.simulate(small_study, out=tmp_path, settings=steady)
    numbers = pd.read_csv(tmp_path / "true_parameters.csv").set_index("parameter")["value"]
    # The two youngest ages are too short to be fished much.
    np.testing.assert_allclose(
        numbers[["cod.initial.1", "cod.initial.2", "cod.initial.3"]],
        300e6 * np.exp([0, -0.5, -0.85]),
        rtol=0.015,
    )


def hauls(folder, fleet="march"):
    samples, lengths, fish = (
        pd.read_csv(folder / fleet / f"{name}.csv.gz") for name in ("samples", "lengths", "fish")
    )
    totals = {
        name: table.groupby("sample")["count"].sum()
        for name, table in {"caught": lengths, "aged": fish}.items()
    }
    return samples.set_index("sample").assign(**totals).fillna(0)


def test_samples_have_the_stated_number_and_size(small_study, tmp_path):
    gadgetboot.simulate(small_study, out=tmp_path, settings=NO_EFFECTS)
    march, commercial = hauls(tmp_path), hauls(tmp_path, "commercial")
    assert (len(march), len(commercial)) == (7 * 8 * 5, 8 * 4 * 8 * 2)
    assert (march["caught"].mean(), commercial["caught"].mean()) == (
        pytest.approx(200, rel=0.03),
        pytest.approx(100, rel=0.03),
    )
    assert commercial["aged"].sum() / commercial["caught"].sum() == pytest.approx(0.1, rel=0.05)
    by_year = march.groupby(march["date"].str[:4])
    expected = (
        march["effort"] * by_year["caught"].transform("sum") / by_year["effort"].transform("sum")
    )
    assert ((march["caught"] - expected) ** 2 / expected).mean() == pytest.approx(
        1, abs=0.25
    )  # Poisson


def test_an_effect_has_mean_1_and_the_stated_spread(small_study, tmp_path):
    settings = NO_EFFECTS | {
        "simulation.effects.sample": {"density": 0.55, "size": 0},
        "simulation.subdivisions": 36,
    }
    gadgetboot.simulate(small_study, out=tmp_path, settings=settings)
    commercial = hauls(tmp_path, "commercial")
    rate = commercial["caught"] / commercial["effort"]
    assert rate.mean() == pytest.approx(100, rel=0.04)
    assert np.log(rate).std() == pytest.approx(
        np.sqrt(0.55**2 + np.mean(1 / commercial["caught"])), rel=0.05
    )


def test_a_seed_changes_the_samples_and_not_the_stock(small_study, tmp_path):
    truths = [
        gadgetboot.simulate(small_study, seed=seed, out=tmp_path / name)
        for name, seed in {"a": 1, "b": 1, "c": 2}.items()
    ]
    a, b, c = ((tmp_path / name / "march" / "lengths.csv.gz").read_bytes() for name in "abc")
    assert a == b != c
    pd.testing.assert_frame_equal(truths[0], truths[2])


def test_real_data_are_not_overwritten(small_study, tmp_path):
    (tmp_path / "subdivisions.geojson").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        gadgetboot.simulate(small_study, out=tmp_path)
    assert (tmp_path / "subdivisions.geojson").read_text() == "mine"

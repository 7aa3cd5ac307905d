"""Several areas and species, from a study file and the warehouse."""

import gadget2
import numpy as np
import pandas as pd
import pytest
from engine_checks import needs_gadget2
from sharing import unchanging
from studies import example_text, extraction_of

import gadgetboot
from gadgetboot import GadgetbootWarning, InputError
from gadgetboot.study.load import load_study
from gadgetboot.workflows.opening import open_study

SHORT = {"scale.years": [2003, 2007]}
PERCENTILE = {"intervals.methods": "percentile"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = gadgetboot.init(tmp_path_factory.mktemp("two_species"), example="two_species")
    gadgetboot.ingest(path)
    return unchanging(path)


def raw(study, folder, name):
    return pd.read_csv(study.parent / folder / f"{name}.csv.gz")


def test_it_recovers_its_truth_from_data_without_noise(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(example_text("two_species"), "utf-8")
    areas = {"east": ["S01"], "west": ["S02"]}
    settings = {"simulation.noise": False, "simulation.subdivisions": 2, "scale.areas": areas}
    truth = gadgetboot.simulate(study, out=tmp_path, settings=settings)
    gadgetboot.ingest(study)
    run = gadgetboot.fit(study, settings=settings | {"fit.weighting": "fixed"}, progress=False)
    both = run.trajectories.merge(truth, on=["species", "quantity", "year"], validate="1:1")
    biomass = both.query("quantity in ('total_biomass', 'reference_biomass')")
    assert len(biomass) == 2 * 2 * 12
    np.testing.assert_allclose(biomass["value_x"], biomass["value_y"], rtol=0.01)
    values = run.parameters.set_index("parameter")["value"]
    names = ["hake.migration.4.east.west", "hake.migration.10.west.east", "hake.eats.other.c"]
    np.testing.assert_allclose(values[names], [0.4, 0.25, 0.1], rtol=0.02)


def test_a_bootstrap_gives_results_by_species_stock_and_area(study, tmp_path, drawing):
    run = gadgetboot.bootstrap(
        study, replicates=2, jobs=1, out=tmp_path, settings=SHORT | PERCENTILE, progress=False
    )
    assert set(run.replicates["status"]) == {"converged"}
    assert set(run.draws.groupby(["replicate", "area"])["count"].sum()) == {16}
    assert run.record["held_fixed"][-2:] == ["temperature", "the amount of other"]
    by_area = run.stock_summary.query("quantity == 'biomass'")
    assert set(zip(by_area["stock"], by_area["area"], strict=True)) == {
        (s, a) for s in ("hake", "herring") for a in ("east", "west")
    }
    herring = run.summary.query(
        "species == 'herring' and quantity == 'total_biomass' and year == 2007"
    )
    assert by_area.query("species == 'herring' and year == 2007")[
        "estimate"
    ].sum() == pytest.approx(herring["estimate"].item())


def test_monte_carlo_runs_give_each_species_its_ages(study, tmp_path):
    settings = {"montecarlo.catch.cv": 0.05, "montecarlo.variance_runs": 0}
    settings |= {"fit.weighting": "fixed", "fit.tolerance": 1e-4}
    run = gadgetboot.montecarlo(
        study, replicates=2, jobs=1, out=tmp_path, settings=settings, progress=False
    )
    assert run.at_age["species"].nunique() == run.summary["species"].nunique() == 2


def test_a_stomach_drawn_twice_counts_twice_and_tags_stay_with_their_release(study, tmp_path):
    run = gadgetboot.extract(study, replicates=1, out=tmp_path, progress=False)
    times = run.draws.query("replicate == 1").set_index("subdivision")["count"]
    folder = tmp_path / "replicate_0001"

    samples = raw(study, "survey", "samples")  # in the order year, subdivision, haul
    samples["subdivision"] = [f"S{number:02d}" for number in (samples["sample"] - 1) // 4 % 32 + 1]
    eaten = (
        raw(study, "survey", "prey")
        .merge(raw(study, "survey", "stomachs"), on="stomach")
        .merge(samples, on="sample")
    )
    eaten = eaten.query("date < '2002' and subdivision <= 'S16' and 40 <= length < 56")
    assert times[eaten["subdivision"]].max() > 1
    weights = (
        (eaten["total_weight"] * times[eaten["subdivision"]].to_numpy())
        .groupby(eaten["species_x"])
        .sum()
    )
    ours = pd.read_csv(folder / "survey.hake.stomachs.csv").query(
        "year == 2001 and area == 'east' and predator_length == '[40,56)'"
    )
    np.testing.assert_allclose(ours["ratio"], weights / weights.sum())

    releases = (
        raw(study, "tags", "tag_releases")
        .groupby("experiment")
        .agg({"count": "sum", "subdivision": "first"})
    )
    drawn = times[releases["subdivision"]].to_numpy()
    assert {0, 1} < set(drawn)
    found = raw(study, "tags", "tag_recaptures").groupby("experiment")["count"].sum()
    for name, counts in {"recaptures.releases": releases["count"], "recaptures": found}.items():
        ours = pd.read_csv(folder / f"fishery.hake.{name}.csv").groupby("tag")["number"].sum()
        np.testing.assert_array_equal(ours, drawn * counts)


def test_an_experiment_drawn_twice_scores_twice(study):
    """But for the constant of the Poisson score, which has no gradient."""
    opened = open_study(load_study(study, settings=SHORT))
    problem, model = opened.job().problem, opened.study_model
    point = np.array([parameter.value for parameter in problem.parameters])
    weights = np.array([term.name.endswith("recaptures") for term in problem.terms], dtype=float)
    once = model.extraction.units.full_data()
    gradients = [
        problem.with_observations(model.observations(n * once)).objective(point, weights)[1]
        for n in (0, 1, 2)
    ]
    assert not gradients[0].any() and gradients[1].any()
    np.testing.assert_allclose(gradients[2], 2 * gradients[1], rtol=1e-9)


def test_recaptures_that_the_model_cannot_have_are_left_out(study, tmp_path):
    with pytest.warns(
        GadgetbootWarning, match="recaptures are left out, as the model has no tagged fish"
    ):
        run = gadgetboot.evaluate(
            study,
            out=tmp_path,
            settings=SHORT
            | {"stock.hake.migration": [], "stock.hake.recruitment_areas": ["east", "west"]},
        )
    assert run.scores["score"].max() < 1e6


def test_temperature_is_the_warehouses(study):
    degrees = raw(study, "temperature", "temperatures")["temperature"].to_numpy()
    halves = extraction_of(study, scale__months_per_step=6).temperature
    np.testing.assert_allclose(halves, np.tile(degrees.reshape(-1, 6).mean(axis=1)[:, None], 2))


def data(kind, species="hake", fleet="survey", **keys):
    return {"kind": kind, "species": species, "fleet": fleet, **keys}


MATURE = {"parameters.herring.maturity_l50": 20, "parameters.herring.maturity_slope": 0.5}
OPTIONS = {
    "as shipped": {},
    "one area, unequal steps, temperature": {
        "parameters.hake.ration.m1": 0.08,
        "scale.areas": {"sea": "all"},
        "scale.months_per_step": [5, 1, 6],
    },
    "both moves in one step": {
        "scale.months_per_step": 12,
        "stock.hake.largest_jump": 30,
        "stock.herring.largest_jump": 16,
    },
    "cannibalism": {
        "stock.hake.eats.hake": "gamma",
        **{
            f"parameters.hake.eats.hake.{key}": value
            for key, value in {"a": 3, "b": 2, "c": 4, "preference": 0.8}.items()
        },
        "parameters.hake.half_feeding": 1e7,
        "parameters.herring.energy": 2,
    },
    "spawning": {
        **MATURE,
        "stock.herring.ages": [0, 6],
        "stock.herring.recruitment_month": 10,
        "stock.herring.spawning": {"recruitment": "bevertonholt", "weight_loss": "straightline"},
        "parameters.herring.spawning": {
            "mu": {"start": 4e9},
            "lambda": 1e7,
            "weight_loss": {"a": 0.005, "b": 0},
        },
    },
    "yearly maturation and a transition": {
        **MATURE,
        "stock.herring.maturation": "newconstant",
        "stock.herring.maturation_month": 2,
        "stock.herring.oldest_immature_age": 3,
        "parameters.herring.maturity_age_slope": 0.5,
        "parameters.herring.maturity_a50": 2,
    },
    "maturation at a length": {
        **MATURE,
        "stock.herring.maturation": "fixedlength",
        "stock.herring.maturation_month": 5,
    },
    "a linear fleet": {"fleet.fishery.type": "linear"},
    "other scores": {
        "data": [
            data("lengths", fleet="fishery", score="multinomial", capped=True),
            data("lengths", "herring", "fishery", score="pearson"),
            data("index_at_age", ages=[2, 4], slope="estimated"),
            data("index_at_age", "herring", ages=[1, 3], biomass=True),
            data("index", "herring", logarithmic=False, slope="estimated", intercept=0),
            data("mean_length", spread="modelled"),
            data("mean_length", "herring", spread="none"),
            data("recaptures", fleet="fishery"),
        ],
        "parameters.hake.tag_loss": {"start": 0.2},
    },
}


@pytest.fixture(scope="module", params=OPTIONS)
def exported(request, study, tmp_path_factory):
    """A replicate's problem at its starting values, and its Gadget2 folder."""
    settings = SHORT | OPTIONS[request.param]
    out = tmp_path_factory.mktemp("sets")
    run = gadgetboot.extract(
        study, format="gadget", replicates=1, out=out, settings=settings, progress=False
    )
    opened = open_study(load_study(study, settings=settings))
    counts = np.array([*run.draws.query("replicate == 1")["count"], 1.0])
    problem = opened.job().problem.with_observations(opened.study_model.observations(counts))
    scores = problem.scores(np.array([parameter.value for parameter in problem.parameters]))
    noted = " ".join(run.notes["message"])
    same = {t.name: s for t, s in zip(problem.terms, scores, strict=True) if t.name not in noted}
    assert len(same) >= 6 and np.isfinite(scores).all()
    return out / "replicate_0001", same


def test_an_exported_replicate_reads_back_with_its_scores(exported, tmp_path):
    folder, ours = exported
    again = gadgetboot.evaluate(folder, out=tmp_path).scores.set_index("component")["score"]
    np.testing.assert_allclose(again[list(ours)], list(ours.values()), rtol=1e-8)


@needs_gadget2
def test_gadget2_runs_an_exported_replicate_with_our_scores(exported):
    folder, ours = exported
    theirs = gadget2.scores(folder)
    np.testing.assert_allclose([theirs[name] for name in ours], list(ours.values()), rtol=1e-8)


@needs_gadget2
def test_gadget2_can_optimise_the_whole_example(study, tmp_path):
    run = gadgetboot.extract(study, format="gadget", replicates=1, out=tmp_path, progress=False)
    assert gadget2.evaluation_seconds(run.folder / "replicate_0001", evaluations=1) > 0


def test_a_number_fleet_removes_its_catch_at_age(north_sea_study, shared):
    opened = open_study(load_study(north_sea_study, settings={"fleet.catch.type": "number"}))
    problem = opened.job().problem
    caught = problem.predictions(np.array([p.value for p in problem.parameters]))[
        "catch.catch_at_age"
    ]
    table = pd.read_csv(shared / "data" / "north_sea_cod" / "catch" / "wgnssk2019_at_age.csv")
    expected = 1000 * table.query("2004 <= year <= 2016").groupby("year")["catch.n"].sum()
    np.testing.assert_allclose(caught.sum(axis=(1, 2, 3, 4)), expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"stock.hake.eats.hering": "constant"},
            "no stock or other food 'hering'. Did you mean 'herring'",
        ),
        ({"stock.hake.eats.hake": "gamma"}, "hake.eats.hake.a needs a value"),
        ({"stock.hake.recruitment_areas": "north"}, "no area 'north'"),
        ({"stock.herring.oldest_immature_age": 3}, "nothing tells when it matures"),
        ({"data.survey.hake.stomachs.prey": ["other", "hake"]}, "hake does not eat hake"),
        ({"data.survey.hake.stomachs.species": "herring"}, "no stomachs of 'herring'"),
        ({"data.fishery.hake.recaptures.species": "herring"}, "no herring were tagged"),
    ],
)
def test_bad_input(study, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        gadgetboot.evaluate(study, out=tmp_path, settings=SHORT | settings)

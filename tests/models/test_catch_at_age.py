"""The catch-at-age model against published results, and its gradient against differences."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from catch_at_age_studies import SIX, long_by_age, make_icelandic_study, problem_of, start_of
from numpy.testing import assert_allclose
from plain_catch_at_age import negative_log_likelihood

import gadgetboot
from gadgetboot.models.catchatage.equilibrium import largest_yield
from gadgetboot.study.load import load_study
from gadgetboot.workflows.opening import open_scenarios


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return gadgetboot.init(tmp_path_factory.mktemp("example"), example="catch_at_age")


@pytest.fixture(scope="module")
def iceland(shared, tmp_path_factory):
    """The study, and a reader of Coleraine's results."""
    reference = shared / "reference" / "catch_at_age" / "icelandic_cod_2003"
    study = make_icelandic_study(tmp_path_factory.mktemp("iceland"), reference)
    return study, lambda name: pd.read_csv(reference / f"expected_{name}.csv", index_col=0)


@pytest.fixture
def simulated_cod(shared):
    return lambda name: pd.read_csv(shared / f"reference/catch_at_age/simulated_cod/{name}.csv")


def true_points(study, settings):
    scenarios = open_scenarios(load_study(study, settings=settings))[1]
    rows = [{r["quantity"]: r["value"] for r in s.truth["reference_points"]} for s in scenarios]
    return pd.DataFrame(rows) / [1000, 1, 1, 1000, 1, 1000]


def assert_as_published(ours, published):
    published = published.rename(columns={"B_over_BMSY": "Bcurrent/BMSY"})
    assert_allclose(ours[SIX[:5]], published[SIX[:5]], rtol=0.005)
    assert_allclose(ours["Surplus"], published["Surplus"], atol=2)


@pytest.mark.parametrize("reconstructed", [False, True])
def test_the_ten_scenarios_have_the_papers_true_values(
    example, simulated_cod, tmp_path, reconstructed
):
    settings = {}
    if reconstructed:
        rows = long_by_age(simulated_cod("initial_numbers_reconstructed"), "scenario", "millions")
        rows.assign(thousands=rows["millions"] * 1000).to_csv(tmp_path / "first.csv", index=False)
        settings["catch_at_age.truth.initial_numbers"] = str(tmp_path / "first.csv")
    published = simulated_cod("expected_true_reference_points")
    assert_as_published(true_points(example, settings), published)


@pytest.mark.parametrize("history", "ABCD")
def test_the_deterministic_histories_of_the_thesis(example, simulated_cod, tmp_path, history):
    published = simulated_cod("expected_deterministic").query("history == @history")
    simulated_cod("deterministic_harvest").to_csv(tmp_path / "rates.csv", index=False)
    truth = {
        "harvest_rates": {"file": str(tmp_path / "rates.csv"), "column": history},
        "recruits": None,
        "random_scenarios": 1,
        "parameters.Rinit": published["Rinit"].item(),
        "parameters.uinit": published["uinit"].item(),
    }
    settings = {f"catch_at_age.truth.{key}": value for key, value in truth.items()}
    ours = true_points(example, settings | {"catch_at_age.recruitment_sd": 1e-9})
    assert_as_published(ours, published)


def test_the_largest_yield_is_the_papers(example):
    truth = load_study(example).catch_at_age.truth.parameters
    problem = problem_of(example, {f"parameters.{name}": value for name, value in truth.items()})
    found = largest_yield(problem.simulate(start_of(problem)), np.zeros(10))
    assert_allclose(found, [0.15394, 202_810, 1_270_350], rtol=5e-5)


def test_random_scenarios_have_recruits_of_the_stated_spread(example):
    settings = {"recruits": None, "random_scenarios": 40, "parameters.h": 1}
    study = load_study(example, None, {f"catch_at_age.truth.{k}": v for k, v in settings.items()})
    rows = [row for scenario in open_scenarios(study)[1] for row in scenario.truth["trajectories"]]
    logs = np.log([row["value"] / 250e6 for row in rows if row["quantity"] == "recruitment"])
    assert logs.std() == pytest.approx(0.6, abs=0.05)
    assert logs.mean() == pytest.approx(-(0.6**2) / 2, abs=0.07)


def test_icelandic_cod_at_coleraines_parameters(iceland):
    study, expected = iceland
    problem = problem_of(study)
    point = expected("parameters").query("estimated == 1")["value"].to_numpy()
    assert_allclose(problem.scores(point), [*expected("objective")["value"][:4], 0], rtol=1e-5)
    stock, by_year = problem.simulate(point), expected("by_year")
    assert_allclose(stock.numbers, expected("numbers"), rtol=1e-5)
    assert_allclose(stock.spawners, by_year["biomass_4plus_t"], rtol=1e-5)
    assert_allclose(stock.harvest, by_year["harvest_rate"][:-1], rtol=1e-5)
    predicted = problem.predictions(point)
    assert_allclose(predicted["index"][14:], by_year["predicted_index"].dropna()[:19], rtol=1e-5)
    assert_allclose(predicted["fleet_ages"][:32], expected("commercial_proportions"), atol=3e-6)
    assert_allclose(predicted["survey_ages"][14:], expected("survey_proportions"), atol=3e-6)


@pytest.mark.parametrize("start", [{}, {"c_full": 8, "s_full": 8, "c_left": 0, "R0": 900_000}])
def test_icelandic_cod_refits_to_coleraines_estimates(iceland, tmp_path, start):
    study, expected = iceland
    settings = {f"parameters.{name}.start": value for name, value in start.items()}
    settings["fit.tolerance"] = 1e-12  # the default stops within about 0.003 standard errors
    run = gadgetboot.fit(study, out=tmp_path, settings=settings, progress=False)
    assert run.replicates["objective"].item() / 2 == pytest.approx(-654.4565, abs=1e-4)
    published = expected("parameters").query("estimated == 1")["value"]
    ours = run.parameters.set_index("parameter")["value"][published.index]
    assert np.log(ours["R0"] / published["R0"]) == pytest.approx(0, abs=4e-5)
    assert_allclose(ours[1:], published[1:], atol=4e-5)
    problem = problem_of(study)
    weights = problem.estimated_weights(ours.to_numpy(), 0.0)
    assert weights["fleet_sample_size"] == pytest.approx(104.1306, rel=1e-4)
    assert weights["survey_sample_size"] == pytest.approx(109.1428, rel=1e-4)


def test_icelandic_cod_has_coleraines_posterior(iceland, tmp_path):
    study, expected = iceland
    settings = {"mcmc.chains": 1, "mcmc.steps": 300_000, "mcmc.max_steps": 300_000}
    run = gadgetboot.mcmc(study, out=tmp_path, settings=settings, jobs=1, progress=False)
    draws = run.posterior.pivot(index="draw", columns="quantity", values="value")
    theirs = expected("mcmc_draws").rename(columns={"biomass_4plus_2004": "Bcurrent"})
    names, tails = ["Bcurrent", "uinit", "c_full", "s_full", "log_q"], [0.05, 0.5, 0.95]
    assert_allclose(draws[names].quantile(tails), theirs[names].quantile(tails), rtol=0.1)
    # Coleraine's draws of R0 have an effective size of 38, and tails 13% inside ours. Its median
    # is held to them, and the tails to the curvature, which owes nothing to the sampler.
    assert draws["R0"].median() == pytest.approx(theirs["R0"].median(), rel=0.1)
    curved = gadgetboot.delta(study, out=tmp_path / "delta", progress=False).summary
    estimate, error = curved.set_index("quantity").loc["R0", ["estimate", "sd"]]
    lognormal = estimate * np.exp(np.array([-1.645, 1.645]) * error / estimate)
    assert_allclose(draws["R0"].quantile([0.05, 0.95]), lognormal, rtol=0.1)
    assert 0.15 < run.chains["acceptance"].item() < 0.4


@pytest.mark.parametrize("likelihood", ["robust", "multinomial"])
@pytest.mark.parametrize(("seed", "landings"), [(1, 1.0), (2, 1.0), (3, 5.0)])
def test_the_gradient_and_a_plain_version_agree(example, likelihood, seed, landings):
    """With every parameter free, gaps in the data, weights by year, and landings beyond the cap."""
    settings = {"catch_at_age.age_likelihood": likelihood, "parameters.s_right": {"start": 4}}
    problem, random = problem_of(example, settings), np.random.default_rng(seed)
    data = {name: values.copy() for name, values in problem.observations.data.items()}
    for values in data.values():
        values[random.choice(20, 4)] = np.nan
    point = start_of(problem) * random.uniform(0.9, 1.1, 41) + random.normal(0, 0.02, 41)
    model = dataclasses.replace(
        problem.model,
        landings=problem.model.landings * np.where(np.arange(20) == 12, landings**3, 1),
        weights=problem.model.weights * random.uniform(0.8, 1.2, (21, 10)),
        initial_sd=0.4,
    )
    problem = type(problem)(model, dataclasses.replace(problem.observations, data=data))
    weights, steps = random.uniform(1, 3, 5), np.diag(1e-6 * np.maximum(np.abs(point), 1))
    differences = [
        weights @ (problem.scores(point + step) - problem.scores(point - step)) / (2 * step.sum())
        for step in steps
    ]
    assert_allclose(problem.objective(point, weights)[1], differences, rtol=2e-6, atol=1e-6)
    assert (problem.scores(point)[-1] > 0) == (landings > 1)
    plain = negative_log_likelihood(model, problem.observations, point)
    assert problem.negative_log_likelihood(point, np.full(5, 2.0)) == pytest.approx(
        plain, rel=1e-12
    )


def test_refitted_weights_are_those_that_their_own_fit_calls_for(example, tmp_path):
    run = gadgetboot.fit(example, out=tmp_path, progress=False)
    values, problem = run.parameters.set_index("parameter")["value"], problem_of(example)
    expected = problem.predictions(values[[p.name for p in problem.parameters]].to_numpy())
    observed = problem.observations.data
    residuals = np.log(observed["index"] / expected["index"])
    assert values["index_sd"] == pytest.approx(np.sqrt(np.mean(residuals**2)), rel=0.01)
    fitted, seen = expected["fleet_ages"], observed["fleet_ages"]
    sizes = (fitted * (1 - fitted)).sum(axis=1) / ((seen - fitted) ** 2).sum(axis=1)
    assert values["fleet_sample_size"] == pytest.approx(np.median(sizes), rel=0.01)
    assert values["fleet_sample_size"] != 50

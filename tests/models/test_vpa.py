"""The VPA against other people's results, a known truth, and its plain twin."""

import dataclasses
import itertools

import numpy as np
import pandas as pd
import plain_vpa
import pytest
import vpa_example
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit
from vpa_studies import reference_study

import gadgetboot
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.models.vpa import description as vpa
from gadgetboot.models.vpa.problem import VpaProblem
from gadgetboot.runs.fitted import Fitted
from gadgetboot.workflows.opening import open_model

NOTHING = np.zeros(0)


def run(study, data=None, settings=None, fitted=True):
    """The study's problem, its replicate 0, and that one's tables as frames."""
    job = open_model(study, data, settings, None, None).job(fitted)
    replicate = job.run(0)
    assert replicate.status in ("converged", "evaluated"), replicate.message
    return job.problem, replicate, {name: pd.DataFrame(t) for name, t in replicate.tables.items()}


def by_age(table, column):
    return table.pivot(index="year", columns="age", values=column).to_numpy()


def wide(path):
    return pd.read_csv(path, index_col="year").to_numpy()


def series(tables, quantity):
    return tables["trajectories"].query("quantity == @quantity")["value"].to_numpy()


@pytest.fixture
def case(shared, tmp_path):
    return lambda name: reference_study(name, shared, tmp_path)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return gadgetboot.init(tmp_path_factory.mktemp("vpa"), example="vpa")


def test_bluefin_at_the_published_f(case):
    study, data = case("east_bluefin_2010")
    published = pd.read_csv(data / "expected_terminal_f.csv")
    fixed = {f"F.{row.age}": row.F_2009 for row in published.itertuples()}
    problem, _, tables = run(study, data, {"parameters": fixed})
    numbers = by_age(tables["at_age"], "numbers")
    assert_allclose(numbers, wide(data / "expected_numbers.csv"), rtol=3e-4)
    fishing = by_age(tables["at_age"], "fishing_mortality")
    assert_allclose(fishing, wide(data / "expected_f.csv"), atol=5.1e-4)
    ssb = wide(data / "expected_ssb.csv")[:, 0]
    assert_allclose(series(tables, "ssb_at_spawning"), ssb, rtol=2e-4)
    expected = pd.read_csv(data / "expected_index_fit.csv")
    names = [index.name for index in problem.model.indices]
    cells = expected["index"].map(names.index), expected["year"] - 1950
    assert_allclose(problem.predictions(NOTHING)["indices"][cells], expected["predicted"], 6e-4)
    scores = tables["scores"].set_index("component")["score"]
    assert scores["index_variance"] + 197 / 2 == pytest.approx(33.27, abs=0.005)
    assert scores["selectivity_change"] == pytest.approx(-9.90, abs=0.005)
    assert scores["recruitment_change"] == pytest.approx(-0.62, abs=0.005)


def test_bluefin_refitted(case):
    study, data = case("east_bluefin_2010")
    problem, replicate, tables = run(study, data)
    point = tables["parameters"]["value"].to_numpy()
    assert replicate.objective / 2 == pytest.approx(22.7515, abs=1e-4)
    weights = replicate.fits[""].weights
    assert problem.negative_log_likelihood(point, weights) == pytest.approx(22.7515, abs=1e-4)
    assert_allclose(point, pd.read_csv(data / "expected_terminal_f.csv")["F_2009"], rtol=0.015)
    assert point[0] == 0.01
    numbers = by_age(tables["at_age"], "numbers")
    assert_allclose(numbers, wide(data / "expected_numbers.csv"), rtol=0.015)


@pytest.mark.parametrize(("name", "age", "f", "oldest"), [("A", 3, 0.4, 1.0), ("B", 4, 0.6, 1.5)])
def test_swordfish_separable(case, name, age, f, oldest):
    study, data = case("med_swordfish")
    separable = {"last_years": 6, "reference_age": age, "last_f": f, "oldest_selectivity": oldest}
    found = run(study, data, {"vpa.separable": separable}, fitted=False)[2]["separable"]
    expected = pd.read_csv(data / "expected_separable.csv").query("run == @name")
    assert_allclose(by_age(found, "fishing_mortality"), by_age(expected, "F"), rtol=9e-5)
    assert_allclose(by_age(found, "numbers"), by_age(expected, "N"), rtol=9e-5)


@pytest.mark.parametrize("scale", ["arithmetic", "log"])
def test_swordfish_weighting(case, scale):
    study, data = case("med_swordfish")
    _, replicate, tables = run(study, data, {"vpa.residuals": scale})
    fits = pd.read_csv(data / "expected_adapt_fits.csv").query("scale == @scale")
    alone, joint, weights = fits[:-1], fits.iloc[-1], tables["weights"]
    assert list(weights["component"]) == list(alone["fit"])
    assert_allclose(weights["single_f"], alone["F_2005"], rtol=7e-7)
    assert_allclose(weights["score_own_run"], alone["rss"], rtol=5e-8)
    assert_allclose(weights["weight"], alone["weight"], rtol=1e-7)
    assert replicate.objective == pytest.approx(joint["rss"], rel=1e-7)
    expected = pd.read_csv(data / "expected_adapt_joint.csv").query("scale == @scale")
    assert_allclose(by_age(tables["at_age"], "fishing_mortality"), by_age(expected, "F"), 7e-7)
    assert_allclose(by_age(tables["at_age"], "numbers"), by_age(expected, "N"), 7e-7)


def test_an_index_that_ends_early_runs_to_the_bound_and_keeps_a_weight(case):
    weights = run(*case("med_swordfish"), {"vpa.index.SPLL.name": "JALL"})[2]["weights"]
    assert list(weights["on_bound"]) == [True, False, False, False]
    assert weights["single_f"][0] == pytest.approx(5) and weights["weight"][0] > 0


def test_frasyr_with_popes_approximation(case):
    study, data = case("frasyr_pma")
    cells = run(study, data)[2]["at_age"]
    fishing, expected_f = by_age(cells, "fishing_mortality"), wide(data / "expected_f.csv")
    numbers, expected = by_age(cells, "numbers"), wide(data / "expected_numbers.csv")
    expected[-1, 0], expected_f[-1, 0] = numbers[-1, 0], 0.642127  # the source overwrites its N
    assert_allclose(numbers, expected, rtol=3e-7)
    assert_allclose(fishing, expected_f, atol=7e-7)


def untuned(catch, natural, last_f, ratio=1.0, **options):
    """A VPA that is given the last year's F."""
    years, ages = catch.shape
    model = vpa.Vpa(
        "fish",
        range(years),
        range(ages),
        (),
        tuple(Parameter.fixed(vpa.f_name(age), f) for age, f in enumerate(last_f[:-1])),
        vpa.LastYear(0),
        summary_age=1,
        **options,
    )
    data = dict.fromkeys((vpa.CATCH_WEIGHTS, vpa.STOCK_WEIGHTS, vpa.MATURITY), np.ones(catch.shape))
    data |= dict.fromkeys((vpa.FLEET_SHARES, vpa.INDEX_BODY_WEIGHTS), np.zeros((0, years, ages)))
    data |= {
        vpa.CATCH: catch,
        vpa.NATURAL_MORTALITY: np.broadcast_to(natural, catch.shape),
        vpa.INDICES: np.zeros((0, years)),
        vpa.F_RATIO: np.full(years, ratio),
    }
    return VpaProblem(model, Observations(data))


@given(
    seed=st.integers(0, 10**6),
    size=st.sampled_from([1e-4, 0.3, 4.0]),
    ratio=st.sampled_from([0.1, 0.7, 1.0, 3.0]),
    pope=st.booleans(),
    one_m=st.booleans(),
)
def test_the_ratio_rule_undoes_a_simulation(seed, size, ratio, pope, one_m):
    random = np.random.default_rng(seed)
    fishing, natural = size * random.uniform(0.1, 1, (5, 4)), random.uniform(0.001, 1.5, (5, 4))
    fishing[:, -1] = ratio * fishing[:, -2]
    if one_m or (pope and ratio == 1):  # Pope's sharing by catch presumes one M
        natural[:, -1] = natural[:, -2]
    fishing[1, 0] = 0
    numbers = random.uniform(1e3, 1e6, (6, 4))
    numbers[-1, 0] = 0
    for year in range(5):
        left = numbers[year] * np.exp(-fishing[year] - natural[year])
        numbers[year + 1, 1:] = *left[:-2], left[-2:].sum()
    share = (
        np.exp(-natural / 2) * -np.expm1(-fishing) if pope else plain_vpa.caught(fishing, natural)
    )
    stock = untuned(numbers[:-1] * share, natural, fishing[-1], ratio, pope=pope).stock(NOTHING)
    assert_allclose(stock.numbers, numbers, rtol=1e-9)
    assert_allclose(stock.fishing_mortality, fishing, rtol=1e-9)


def test_the_pooled_rule_recovers_a_truth_from_data_with_no_noise(tmp_path):
    study = gadgetboot.init(tmp_path, example="vpa")
    for name, table in vpa_example.tables(noise=0).items():
        table.to_csv(tmp_path / name, index=False)
    numbers, fishing, _ = vpa_example.true_stock()
    for weighting, residuals in itertools.product(("staged", "joint"), ("arithmetic", "log")):
        tables = run(study, None, {"fit.weighting": weighting, "vpa.residuals": residuals})[2]
        assert_allclose(by_age(tables["at_age"], "numbers"), numbers, rtol=1e-8)
        assert_allclose(by_age(tables["at_age"], "fishing_mortality"), fishing, rtol=1e-8)
    assert_allclose(by_age(tables["separable"], "fishing_mortality"), fishing[-6:, :-1], rtol=1e-8)
    tonnes = numbers * vpa_example.WEIGHTS / 1000
    assert_allclose(series(tables, "ssb")[:-1], (tonnes @ vpa_example.MATURITY)[1:], rtol=1e-8)
    assert_allclose(series(tables, "total_biomass")[:-1], tonnes[1:, 1:].sum(axis=1), rtol=1e-8)
    assert_allclose(series(tables, "summary_numbers"), numbers[:, 4:].sum(axis=1), rtol=1e-8)
    assert_allclose(series(tables, "summary_f"), fishing[:, 4], rtol=1e-8)
    caught = (tonnes * plain_vpa.caught(fishing, 0.2)).sum(axis=1)
    assert_allclose(series(tables, "harvest_rate"), caught / tonnes[:, 3:].sum(axis=1), rtol=1e-8)


def test_the_pooled_rule_weights_m_by_numbers():
    _, fishing, catch = vpa_example.true_stock()
    natural = np.linspace(0.5, 0.1, 9)
    numbers, found = untuned(catch, natural, fishing[-1], pooled_ages=range(3, 7)).stock(NOTHING)
    before, after = numbers[2, 3:7], numbers[3, 4:8]
    pooled = np.log(before.sum() / after.sum()) - np.average(natural[3:7], weights=before)
    assert_allclose(found[2, 7:], pooled)
    assert_allclose(numbers[2, 7:], catch[2, 7:] / plain_vpa.caught(pooled, natural[7:]))


def test_a_zero_catch_is_no_fishing_inside_a_cohort_and_is_floored_at_its_end():
    _, fishing, catch = vpa_example.true_stock()
    catch[3, 2] = catch[10, 0] = catch[4, 8] = 0
    problem = untuned(catch, 0.2, fishing[-1], catch_floor=0.5)
    numbers, found = problem.stock(NOTHING)
    assert found[3, 2] == 0 and numbers[3, 2] == pytest.approx(numbers[4, 3] * np.exp(0.2))
    assert numbers[10, 0] == pytest.approx(0.5 / plain_vpa.caught(fishing[-1, 0], 0.2))
    cells = [(row["year"], row["age"]) for row in problem.derived(NOTHING)["zero_catches"]]
    assert cells == [(4, 8), (10, 0)]


def test_in_a_year_with_no_fishery_the_pooled_rule_keeps_the_survivors():
    _, fishing, catch = vpa_example.true_stock()
    catch[3] = 0
    numbers, found = untuned(catch, 0.2, fishing[-1], pooled_ages=range(4, 7)).stock(NOTHING)
    assert found[3].max() < 1e-3
    assert numbers[3].sum() == pytest.approx(numbers[4, 1:].sum() * np.exp(0.2), rel=1e-4)


def covered(model):
    return np.array([np.isin(model.ages, index.ages) for index in model.indices], float)


def test_the_whole_sequence_on_other_inputs_matches_the_plain_version(example):
    job, random = open_model(example, None, None, None, None).job(), np.random.default_rng(1)
    data = dict(job.problem.observations.data)
    for key in (vpa.CATCH, vpa.INDICES):
        data[key] = data[key] * random.lognormal(0, 0.1, data[key].shape)
    data[vpa.NATURAL_MORTALITY] = np.full((11, 9), 0.13)
    job = dataclasses.replace(job, source=lambda _: Observations(data), lent=job.run(0).fits)
    tables = job.run(1).tables
    f, weights = plain_vpa.assess(
        data[vpa.CATCH], 0.13, data[vpa.INDICES], covered(job.problem.model)
    )
    assert_allclose([row["weight"] for row in tables["weights"]], weights, rtol=1e-6)
    assert_allclose([row["fishing_mortality"] for row in tables["at_age"][-9:]], f, rtol=1e-4)


@pytest.mark.parametrize("scale", ["arithmetic", "log"])
def test_the_taylor_covariance_is_that_of_nonlinear_least_squares(example, scale):
    problem, replicate, tables = run(example, None, {"vpa.residuals": scale})
    fitted, data = Fitted(problem, replicate.fits[""]), problem.observations.data
    seen, scaled = ~np.isnan(data[vpa.INDICES]), np.log if scale == "log" else np.asarray
    youngest = tables["at_age"]["fishing_mortality"].iloc[-9] / fitted.point[-1]

    def predicted(_, *logs):
        f, q = np.exp(logs[:4]), np.exp(logs[4:])
        last_f = np.array([youngest * f[-1], *f, *[f[-1]] * 4])
        numbers, fishing = plain_vpa.backward(data[vpa.CATCH], 0.2, last_f)
        mean = numbers * plain_vpa.caught(fishing, 0.2) / fishing
        return scaled(q[:, None] * (covered(problem.model) @ mean.T))[seen]

    start = np.append(np.log(fitted.point), tables["survey_fit"]["intercept"])
    sigma = fitted.fit.weights[seen.nonzero()[0]] ** -0.5
    found, covariance = curve_fit(predicted, None, scaled(data[vpa.INDICES][seen]), start, sigma)
    assert_allclose(found, start, atol=1e-4)
    whole = np.linalg.inv(problem.taylor_information(fitted.point, fitted.fit.weights))
    assert_allclose(whole, covariance, rtol=1e-3, atol=1e-6)
    of_logs = fitted.curvature.covariance / np.outer(fitted.point, fitted.point)
    assert_allclose(of_logs, covariance[:4, :4], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("settings", [{}, {"vpa.recruitment_change": {"last_years": 2, "sd": 0.1}}])
def test_the_estimate_minimises_the_objective_from_any_start(example, settings):
    problem, replicate, tables = run(example, None, settings)
    fitted = Fitted(problem, replicate.fits[""])
    value, gradient = fitted.problem.objective(fitted.point, fitted.fit.weights)
    assert value == pytest.approx(replicate.objective)
    assert np.abs(gradient).max() < 1e-5 * abs(value)
    step = np.array([1e-6, 0, 0, 0])
    above, below = (
        problem.scores(fitted.point * 2 + s) @ fitted.fit.weights for s in (step, -step)
    )
    slope = problem.objective(fitted.point * 2, fitted.fit.weights)[1][0]
    assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5)
    for start in (0.01, 4.0):
        other = run(example, None, settings | {"parameters": {"F.*": {"start": start}}})[2]
        assert_allclose(other["parameters"]["value"], tables["parameters"]["value"], rtol=1e-5)

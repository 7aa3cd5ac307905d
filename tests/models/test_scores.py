"""Scores against their equations, on what the populations and shares imply."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from engine_checks import start_of
from scipy import stats
from small_model import FIRST_LENGTH, SURVEY, TRAWL, cells, small_model

from gadgetboot.core.components import CatchWeight, Composition, Index, MeanSize, Understocking
from gadgetboot.core.observations import Observations
from gadgetboot.models.agelength.problem import AgeLengthProblem

NAN = math.nan


def evaluate(component, data):
    """The problem, its one score and its predictions."""
    shape = component.cells.shape + (3,) * isinstance(component, MeanSize)
    observations = Observations({component.name: np.reshape(np.array(data, dtype=float), shape)})
    problem = AgeLengthProblem(small_model(component), observations)
    point = start_of(problem)
    return problem, problem.scores(point)[0], problem.predictions(point)[component.name].squeeze()


def lengths(function):
    return Composition("c", 2.0, cells([(2,)], by_length=True), (TRAWL,), "table", function)


def test_proportions_leave_out_an_unobserved_cell():
    problem, score, catch = evaluate(lengths("sumofsquares"), [NAN, 1, 3])
    assert score == pytest.approx(((catch[1:] / catch[1:].sum() - [0.25, 0.75]) ** 2).sum())
    assert (problem.terms[0].group, problem.terms[0].degrees_of_freedom) == ("c", 2)


def test_a_multinomial_score_is_a_likelihood_and_keeps_its_weight():
    problem, _, catch = evaluate(lengths("multinomial"), [2, 5, 9])
    expected = -stats.multinomial.logpmf([2, 5, 9], 16, catch / catch.sum())
    assert problem.negative_log_likelihood(start_of(problem), np.ones(1)) == pytest.approx(expected)
    assert (problem.terms[0].group, problem.terms[0].weight) == (None, 2.0)


def test_a_pearson_score_is_reweighted():
    problem, score, catch = evaluate(lengths("pearson"), [NAN, 0, 9e3])
    assert score == pytest.approx(((catch[1:] - [0, 9e3]) ** 2 / (catch[1:] + 10)).sum())
    assert (problem.terms[0].group, problem.terms[0].degrees_of_freedom) == ("c", 1)


@pytest.mark.parametrize("drops_tiny", [True, False])
def test_a_vanishing_catch_counts_only_if_asked(drops_tiny):
    component = dataclasses.replace(lengths("sumofsquares"), drops_tiny=drops_tiny)
    model = small_model(component)
    trawl = dataclasses.replace(model.fleets[1], amounts={(2, 0): 1e-60})
    observations = Observations({"c": np.reshape([1.0, 1, 3], component.cells.shape)})
    problem = AgeLengthProblem(dataclasses.replace(model, fleets=(trawl,)), observations)
    trawl = dataclasses.replace(trawl, amounts={(2, 0): 1e-6})
    plain = AgeLengthProblem(dataclasses.replace(model, fleets=(trawl,)), observations)
    point, weights = start_of(problem), np.ones(1)
    score, gradient = problem.objective(point, weights)
    expected = (11 / 25, [0, 0]) if drops_tiny else plain.objective(point, weights)
    assert score == pytest.approx(expected[0])
    assert gradient == pytest.approx(expected[1])


def test_a_period_sums_the_catch_of_its_steps():
    def catch(*periods):
        component = Composition("c", 1.0, cells(periods, by_age=True), (TRAWL,), "table")
        return evaluate(component, np.ones(component.cells.shape))[2]

    np.testing.assert_allclose(catch((2, 3)), catch((2,), (3,)).sum(axis=0))


@pytest.mark.parametrize(
    ("quantity", "spread"),
    [("length", s) for s in ("given", "none", "modelled")]
    + [("weight", "given"), ("weight", "none")],
)
def test_mean_size(quantity, spread):
    component = MeanSize("c", 1.0, cells([(2,)], by_age=True), (SURVEY,), quantity, spread)
    problem, score, predicted = evaluate(component, [[NAN] * 3, [7, 25, 2], [0, 30, 3]])
    engine = problem.simulate(start_of(problem))
    shares = engine.consumption.share[2, :, 0]
    numbers, biomass = np.einsum("saml,asl->ml", engine.start[2, :, :, 2], shares)[:, :15]
    midpoints = np.arange(6, 64, 4)
    mean = np.average(midpoints, weights=numbers)
    sd = math.sqrt(np.average((midpoints - mean) ** 2, weights=numbers))
    mean = mean if quantity == "length" else biomass.sum() / numbers.sum()
    assert score == pytest.approx(
        7 * ((mean - 25) / {"given": 2, "none": 1, "modelled": sd}[spread]) ** 2
    )
    assert predicted[1] == pytest.approx(
        [numbers.sum(), mean, sd if quantity == "length" else NAN], nan_ok=True
    )
    assert (problem.terms[0].group, problem.terms[0].degrees_of_freedom) == ("c", 1)


def test_catch_weight():
    component = CatchWeight("c", 1.0, cells([(0,), (2, 3)]), (TRAWL,))
    problem, score, landed = evaluate(component, [NAN, 990])
    np.testing.assert_allclose(landed, [4e4, 8e4])
    assert score == pytest.approx(math.log(80010 / 1000) ** 2)
    assert problem.terms[0].group is None


def test_a_biomass_index_by_age_sees_the_start_of_its_step():
    component = Index("c", 1.0, cells(by_age=True), "survey", biomass=True, at_start=True)
    data = np.array([[3, 1, 4], [1, 5, NAN], [2, 6, 5], [3, 5, 8]])
    problem, score, predicted = evaluate(component, data)
    by_age = problem.simulate(start_of(problem)).start[::2, :, :, :, 1].sum(axis=(1, 2, 4))
    np.testing.assert_allclose(predicted, np.add.reduceat(by_age, [1, 2, 3], axis=1))
    expected = 0
    for x, y in zip(np.log(predicted.T), np.log(data.T), strict=True):
        expected += np.polyfit(x[~np.isnan(y)], y[~np.isnan(y)], 1, full=True)[1][0]
    assert score == pytest.approx(expected)
    term = problem.terms[0]
    assert (term.group, term.degrees_of_freedom, term.is_log_index) == ("survey", 11, True)


def test_other_observations_bring_their_constants_and_survive_pickling():
    problem, score, _ = evaluate(lengths("sumofsquares"), [1, 1, 3])
    other = problem.with_observations(
        Observations(problem.observations.data, {FIRST_LENGTH.name: 18})
    )
    point = start_of(problem)
    changed = other.scores(point)[0]
    assert changed != score == problem.scores(point)[0]
    assert pickle.loads(pickle.dumps(other)).scores(point)[0] == changed


def test_recruits_at_the_end_of_a_year_belong_to_the_next():
    problem = AgeLengthProblem(small_model(Understocking("u", 1.0)), Observations({}))
    tables = problem.derived(start_of(problem))
    value = {(row["quantity"], row["year"]): row["value"] for row in tables["trajectories"]}
    number = 1e6 / (1 + math.exp(-0.3)) * math.sqrt(0.5)
    recruits = [value["recruitment", year] for year in range(2000, 2004)]
    assert recruits == pytest.approx(3 * number * np.array([1 / 2, 2, 1, 3]))
    biomass = sum(row["biomass"] for row in tables["stocks"] if row["year"] == 2001)
    end = problem.simulate(start_of(problem)).end[3, :, :, 1:, 1].sum() / 1000
    assert biomass == pytest.approx(end) == value["total_biomass", 2001]

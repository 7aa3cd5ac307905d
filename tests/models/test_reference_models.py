"""The engine against Gadget2's own results for the reference models."""

import dataclasses
import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from engine_checks import assert_gradient, start_of

from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.agelength import results
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS
from gadgetboot.models.agelength.problem import AgeLengthProblem

COD = "icelandic_cod"
SYNTHETIC = Path(__file__).parents[1] / "data/gadget2"
VECTORS = {COD: ("start", "final", "optimum", "perturbed", "collapse")}
VECTORS |= dict.fromkeys(
    ["two_area_migration", "predation", "monthly_fleets", "spawning", "tagging", "edge_cases"],
    ("start", "truth", "perturbed"),
)
CASES = [(name, vector) for name, vectors in VECTORS.items() for vector in vectors]
every_case = pytest.mark.parametrize(("name", "vector"), CASES)


@functools.cache
def _load(folder, vector):
    params = "params.in" if vector == "start" else f"params.{vector}"
    return AgeLengthProblem(*read_folder(folder / "model", params=params))


@pytest.fixture
def folder(name, request):
    return (
        request.getfixturevalue("shared") / "reference/gadget2" if name == COD else SYNTHETIC
    ) / name


@pytest.fixture
def problem(folder, vector):
    return _load(folder, vector)


@pytest.fixture
def expected(folder, vector):
    def read(table):
        rows = pd.read_csv(folder / "expected" / f"{table}.csv")
        assert set(rows.vector) <= set(VECTORS[folder.name])
        return rows[rows.vector == vector]

    return read


def places(model, rows, stock_column="stock"):
    """The step, stock and area of each row."""
    return (
        [model.calendar.step(*when) for when in zip(rows.year, rows.step, strict=True)],
        [model.stock_index(name) for name in rows[stock_column]],
        [model.areas.index(str(area)) for area in rows.area],
    )


@every_case
def test_scores(problem, expected):
    rows = expected("scores").set_index("component")
    scores = problem.scores(start_of(problem))
    names = [term.name for term in problem.terms]
    assert [*names, "total"] == list(rows.index)
    np.testing.assert_allclose(scores, rows.score[names], rtol=1e-9, atol=0)
    weights = np.array([term.weight for term in problem.terms])
    total, _ = problem.objective(start_of(problem), weights)
    assert total == pytest.approx(rows.score["total"], rel=1e-9)


@every_case
def test_gradient(problem):
    """Each score is weighted to 1, so that none hides behind another."""
    point = start_of(problem)
    scores = problem.scores(point)
    assert_gradient(problem, point, 1 / np.where(scores > 0, scores, 1))


@every_case
def test_stock_totals(problem, expected):
    rows = expected("stock_totals")
    totals = problem.simulate(start_of(problem)).end.sum(axis=(3, 5))[places(problem.model, rows)]
    np.testing.assert_allclose(totals, rows[["number", "biomass"]], rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "vector"), [(name, "optimum" if name == COD else "truth") for name in VECTORS]
)
def test_populations(problem, folder, vector):
    rows = pd.read_csv(folder / "expected" / f"population_{vector}.csv.gz")
    model, end = problem.model, problem.simulate(start_of(problem)).end
    step, stock, area = places(model, rows)
    age = rows.age.to_numpy() - [model.stocks[index].ages.start for index in stock]
    group = [model.stocks[i].lengths.group_of(x) for i, x in zip(stock, rows.length, strict=True)]
    cells = end[step, stock, area, age, :, group]
    np.testing.assert_allclose(cells[:, NUMBERS], rows.number, rtol=1e-11, atol=1e-20)
    np.testing.assert_allclose(cells[:, BIOMASS] / cells[:, NUMBERS], rows.mean_weight, rtol=1e-11)
    assert (end[:, : len(model.stocks), :, :, NUMBERS] >= 1e-10).sum() == len(rows)


@every_case
def test_catches(problem, expected):
    model, engine = problem.model, problem.simulate(start_of(problem))
    rows = expected("catch")
    rows = rows[rows.predator.isin([fleet.name for fleet in model.fleets])]
    step, stock, area = places(model, rows, "prey")
    cells = step, area, [model.fleet_index(name) for name in rows.predator], stock
    for measure, column in ((NUMBERS, "number"), (BIOMASS, "biomass")):
        catch = results.catch(engine, measure)
        np.testing.assert_allclose(catch[cells], rows[column], rtol=1e-10)
        assert catch.sum() == pytest.approx(rows[column].sum(), rel=1e-10)


@pytest.mark.parametrize(("name", "vector"), [case for case in CASES if case[0] == "predation"])
def test_what_predators_eat(problem, expected):
    model, rows = problem.model, expected("catch").query("predator == 'pred'")
    steps = [model.calendar.step(*when) for when in zip(rows.year, rows.step, strict=True)]
    eaten = results.eaten(problem.simulate(start_of(problem)))
    prey = [model.prey_index(name) for name in rows.prey]
    np.testing.assert_allclose(eaten[steps, 0, 0, prey], rows.biomass, rtol=1e-10)
    assert eaten.sum() == pytest.approx(rows.biomass.sum(), rel=1e-10)


def test_scores_beyond_the_bounds():
    model, observations = read_folder(SYNTHETIC / "edge_cases/model", params="params.truth")
    table = pd.read_csv(SYNTHETIC / "edge_cases/expected/out_of_bounds.csv")
    trials = table.groupby(["switch", "trial_value", "lower", "upper"], sort=False)
    assert len(trials) > 1
    for (switch, value, lower, upper), rows in trials:
        parameters = tuple(
            dataclasses.replace(p, lower=lower, upper=upper) if p.name == switch else p
            for p in model.parameters
        )
        problem = AgeLengthProblem(dataclasses.replace(model, parameters=parameters), observations)
        point = np.array([value if p.name == switch else p.value for p in problem.parameters])
        theirs = rows.set_index("component").score[[term.name for term in problem.terms]]
        np.testing.assert_allclose(problem.scores_beyond_bounds(point), theirs, rtol=1e-9)


@every_case
def test_survey_fits(problem, expected):
    keys, line = ["component", "area", "group"], ["intercept", "slope"]
    ours = pd.DataFrame(problem.derived(start_of(problem))["survey_fit"]).set_index(keys)
    theirs = expected("survey_fit").set_index(keys)
    assert list(ours.index) == list(theirs.index)
    np.testing.assert_allclose(ours[line], theirs[line], rtol=1e-7)


@pytest.mark.parametrize(("name", "vector"), [(COD, "final"), (COD, "optimum")])
def test_cod_trajectories(problem, expected):
    tables = problem.derived(start_of(problem))
    rows = pd.DataFrame(tables["trajectories"])
    assert set(rows.species) == {"cod"}
    ours = rows.pivot(index="year", columns="quantity", values="value")
    theirs = expected("biomass_by_year").set_index("year")
    assert list(ours.index) == list(theirs.index)
    in_tonnes = theirs[["total_biomass", "biomass_age4plus", "ssb"]] / 1000
    np.testing.assert_allclose(ours[["total_biomass", "reference_biomass", "ssb"]], in_tonnes, 1e-9)

    totals = expected("stock_totals").query("step == 4").set_index(["stock", "year"]).sort_index()
    stocks = pd.DataFrame(tables["stocks"]).set_index(["stock", "year"]).sort_index()
    np.testing.assert_allclose(stocks.number, totals.number, rtol=1e-10)
    np.testing.assert_allclose(stocks.biomass, totals.biomass / 1000, rtol=1e-10)
    np.testing.assert_allclose(ours.recruitment, theirs.recruits_age1, rtol=1e-9)


@pytest.mark.parametrize(("name", "vector"), [(COD, "start")])
def test_cod_terms_are_those_of_rgadget(problem, folder):
    rows = pd.read_csv(folder / "expected/reweighting_weights.csv").set_index("component")
    reweighted = {term.name: term for term in problem.terms if term.group}
    assert {name: term.degrees_of_freedom for name, term in reweighted.items()} == dict(rows.df)
    groups = pd.Series({name: term.group for name, term in reweighted.items()})
    assert (
        groups.nunique()
        == rows.group.nunique()
        == len(set(zip(groups[rows.index], rows.group, strict=True)))
    )

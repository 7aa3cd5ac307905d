"""The age-length model carried forward a year at a time, on Gadget2's reference models."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from gadgetboot.core.observations import Observations
from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.agelength.future import Forecaster
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.models.per_recruit import reference_multipliers
from gadgetboot.runs.fitted import quantities_in
from gadgetboot.runs.rules import Forecast
from gadgetboot.study.advice import Rule

pytestmark = pytest.mark.filterwarnings("ignore::gadgetboot.GadgetbootWarning")
MODELS = Path(__file__).parents[1] / "data" / "gadget2"


def read(name):
    model, _ = read_folder(MODELS / name / "model", "main", "params.truth")
    return dataclasses.replace(model, components=())


def simulated(model):
    problem = AgeLengthProblem(model, Observations({}), reference_age=2)
    point = np.array([parameter.value for parameter in problem.parameters])
    history = quantities_in(problem.derived(point))
    return Forecaster(model, 2).futures(problem.simulate(point)), history


@pytest.mark.parametrize("name", ["two_area_migration", "monthly_fleets", "predation", "spawning"])
def test_past_years_with_their_landings_and_recruits_repeat_the_trajectory(name):
    futures, history = simulated(read(name))
    future = futures[0]
    years = future.years[-3:]
    forecast = Forecast(future, years, lambda year: (year,), {"F0.1": 1}, "total_biomass", 1.0)
    projected = list(forecast.under([Rule(reference="landings")]))
    assert len(projected) == 3
    for year, _, outcome in projected:
        expected = {q: v for (s, q, y), v in history.items() if (s, y) == (future.species, year)}
        assert len(expected) >= 4
        assert {quantity: outcome[quantity] for quantity in expected} == pytest.approx(
            expected, 1e-9
        )


def test_the_curve_is_where_a_whole_model_ends_after_many_years_of_the_same_recruits():
    """The whole model is given 70 years of one year's recruits, moves and rates of fishing."""
    model = read("two_area_migration")
    calendar = dataclasses.replace(model.calendar, last_year=model.calendar.first_year + 69)

    def repeated(stock):
        first = [c for c in stock.cohorts if c.step is not None and c.step // 4 == 1]
        yearly = [
            dataclasses.replace(c, step=4 * year + c.step % 4) for year in range(70) for c in first
        ]
        moves = {step: stock.migration.get(step % 4) for step in range(calendar.steps)}
        return dataclasses.replace(
            stock,
            cohorts=(*(c for c in stock.cohorts if c.step is None), *yearly),
            migration={step: matrix for step, matrix in moves.items() if matrix},
        )

    rates = {(step, area): 0.3 for step in range(calendar.steps) for area in (0, 1)}
    fleet = next(fleet for fleet in model.fleets if not fleet.is_survey)
    fleets = (dataclasses.replace(fleet, kind="linear", amounts=rates),)
    stocks = tuple(map(repeated, model.stocks))
    (future,), history = simulated(
        dataclasses.replace(model, calendar=calendar, stocks=stocks, fleets=fleets)
    )
    last = calendar.last_year
    recruits = history[future.species, "recruitment", last]
    curve = future.curve((last,))
    tonnes = np.array(curve(1.0)) * recruits / 1000
    assert tonnes == pytest.approx(
        [future.landings(last), history[future.species, "ssb", last]], 1e-5
    )
    assert 0 < reference_multipliers(curve, future.apical_f)["F0.1"] < 1

"""Numbers and F at age, in the same form from every model."""

from collections.abc import Iterator

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Problem, Rows, Tables
from gadgetboot.models.agelength.population import NUMBERS
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.models.agelength.results import first_age
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.catchatage.results import FISH_PER_UNIT
from gadgetboot.models.catchatage.state import FLEET
from gadgetboot.models.vpa.results import cells

# A species, its years and ages, and its fish at the year's start and F, which are (year, age).
_History = tuple[str, range, range, Floats, Floats]


def derived_by_age(problem: Problem, point: Floats) -> Tables:
    """A problem's own tables, with `at_age`, `summary_numbers` and `summary_f` as a VPA has them.
    Those two are of the reference age and older."""
    tables = problem.derived(point)
    if isinstance(problem, AgeLengthProblem):
        histories = list(_of_age_length(problem, point))
    elif isinstance(problem, CatchAtAgeProblem):
        histories = [_of_catch_at_age(problem, point)]
    else:
        return tables
    for history in histories:
        tables["at_age"] = tables.get("at_age", []) + cells(*history)
        tables["trajectories"] += _summaries(history, problem.reference_age)
    return tables


def _of_catch_at_age(problem: CatchAtAgeProblem, point: Floats) -> _History:
    """F = −ln(1 − selectivity × harvest rate)."""
    model, stock = problem.model, problem.simulate(point)
    fishing = -np.log1p(-np.outer(stock.harvest, stock.selectivity[FLEET]))
    ages = range(1, stock.numbers.shape[1] + 1)
    return model.species, model.years, ages, stock.numbers[:-1] * FISH_PER_UNIT, fishing


def _of_age_length(problem: AgeLengthProblem, point: Floats) -> Iterator[_History]:
    """F = Σ −ln(1 − the share of an age that is caught), over the year's steps."""
    model, engine = problem.model, problem.simulate(point)
    consumption, count, calendar = engine.consumption, len(model.stocks), model.calendar
    commercial = [not fleet.is_survey for fleet in model.fleets]
    taken = (consumption.share[:, :, commercial].sum(axis=2) * consumption.supplied)[:, :, :count]
    fish = engine.start[:, :count, :, :, NUMBERS]  # (step, stock, area, age, length)
    by_stock = np.array([fish.sum(axis=(2, 4)), np.einsum("tsagl,tasl->tsg", fish, taken)])
    firsts = [calendar.steps_of(year)[0] for year in calendar.years]
    for species in dict.fromkeys(stock.species for stock in model.stocks):
        own = {i: stock.ages for i, stock in enumerate(model.stocks) if stock.species == species}
        ages = range(first_age(model, species), max(each.stop for each in own.values()))
        totals = np.zeros((2, calendar.steps, ages.stop))
        for index, each in own.items():
            totals[:, :, each.start : each.stop] += by_stock[:, :, index, : len(each)]
        present, caught = totals[:, :, ages.start :]
        fishing = -np.log1p(-caught / np.where(present > 0, present, np.inf))
        yield species, calendar.years, ages, present[firsts], np.add.reduceat(fishing, firsts)


def _summaries(history: _History, first_age: int) -> Rows:
    """The summary F is the mean F, weighted by numbers."""
    species, years, ages, numbers, fishing = history
    counted = numbers * (np.array(ages) >= first_age)
    totals = counted.sum(axis=1)
    mean = (counted * fishing).sum(axis=1) / np.where(totals > 0, totals, np.nan)
    return [
        {"species": species, "quantity": quantity, "year": year, "value": value}
        for quantity, values in (("summary_f", mean), ("summary_numbers", totals))
        for year, value in zip(years, values.tolist(), strict=True)
    ]

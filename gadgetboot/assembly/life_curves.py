"""Growth, maturity and selection, as a fitted model has them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.description import Description, Stock, Suitability
from gadgetboot.core.problem import Problem
from gadgetboot.extraction.observe import ratio
from gadgetboot.models.agelength.population import NUMBERS
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.vpa.description import MATURITY, STOCK_WEIGHTS
from gadgetboot.models.vpa.problem import VpaProblem

Key = tuple[str, str, str, str]  # the curve, whose it is, its measure, and age or length
Curve = tuple[Key, Floats, Floats]  # with its ages or lengths, and its values there


def life_curves(problem: Problem, values: Mapping[str, float]) -> Iterator[Curve]:
    """`values` holds the estimated parameters, and any fixed ones that a replicate changed."""
    point = np.array([values[parameter.name] for parameter in problem.parameters])
    if isinstance(problem, CatchAtAgeProblem):
        model, selectivity = problem.model, problem.simulate(point).selectivity.copy()
        yield from _of_inputs(model.species, 1, model.weights[:-1], model.maturity[:-1])
        for gear, own in zip(("fleet", "survey"), selectivity, strict=True):
            ages = np.arange(1, len(own) + 1, dtype=np.float64)
            yield ("selection", gear, "proportion selected", "age"), ages, own
    elif isinstance(problem, VpaProblem):
        data, species = problem.observations.data, problem.model.species
        yield from _of_inputs(
            species, problem.model.ages.start, data[STOCK_WEIGHTS], data[MATURITY]
        )
    elif isinstance(problem, AgeLengthProblem):
        if len(values) > len(point):
            constants = problem.observations.constants | dict(values)
            problem = problem.with_observations(replace(problem.observations, constants=constants))
        engine = problem.simulate(point)
        calendar = problem.model.calendar
        first_steps = [calendar.steps_of(year)[0] for year in calendar.years]
        yield from _of_fish(problem.model, engine.start[first_steps, :, :, :, NUMBERS].sum((0, 2)))
        yield from _of_fleets(problem.model, engine.fleets.suitability.value)


def _of_inputs(species: str, youngest: int, weights: Floats, maturity: Floats) -> Iterator[Curve]:
    """A model by age alone is given these, (year, age)."""
    ages = youngest + np.arange(weights.shape[1], dtype=float)
    yield ("growth", species, "mean weight (kg)", "age"), ages, weights.mean(axis=0)
    yield ("maturity", species, "proportion mature", "age"), ages, maturity.mean(axis=0)


def _of_fish(model: Description, fish: Floats) -> Iterator[Curve]:
    """Of the fish, (stock, age, length), that the model holds as its years begin."""
    mature = {name for s in model.stocks if s.maturation for name, _ in s.maturation.receivers}
    for species in dict.fromkeys(stock.species for stock in model.stocks):
        stocks = [stock for stock in model.stocks if stock.species == species]
        own = [fish[model.stock_index(s.name), : len(s.ages), : s.lengths.size] for s in stocks]
        by_age, by_length = [n.sum(axis=1) for n in own], [n.sum(axis=0) for n in own]
        lengths = [n @ s.lengths.midpoints for n, s in zip(own, stocks, strict=True)]
        key = "growth", species, "mean length (cm)", "age"
        yield key, *_merged([s.ages for s in stocks], lengths, by_age)
        if any(stock.name in mature for stock in stocks):
            ripe = [n * (s.name in mature) for n, s in zip(by_length, stocks, strict=True)]
            key = "maturity", species, "proportion mature", "length"
            yield key, *_merged([s.lengths.midpoints for s in stocks], ripe, by_length)


def _of_fleets(model: Description, suitability: Floats) -> Iterator[Curve]:
    """One curve for the stocks that a fleet selects alike. `suitability` is (fleet, prey, length)."""
    for fleet, table in zip(model.fleets, suitability, strict=False):
        alike: dict[Suitability, list[Stock]] = {}
        for stock in (stock for stock in model.stocks if stock.name in fleet.suitability):
            alike.setdefault(fleet.suitability[stock.name], []).append(stock)
        for stocks in alike.values():
            name = fleet.name + f" on {stocks[0].name}" * (len(alike) > 1)
            own = [table[model.prey_index(s.name), : s.lengths.size] for s in stocks]
            merged = _merged(
                [s.lengths.midpoints for s in stocks], own, list(map(np.ones_like, own))
            )
            yield ("selection", name, "proportion selected", "length"), *merged


def _merged(
    places: Sequence[Sequence[float]], sums: list[Floats], counts: list[Floats]
) -> tuple[Floats, Floats]:
    """The ages or lengths that any stock has, and the mean over the stocks at each."""
    every, index = np.unique(np.concatenate(places).round(6), return_inverse=True)
    total, count = (
        np.bincount(index, np.concatenate(parts)).astype(float) for parts in (sums, counts)
    )
    return every, ratio(total, count)

"""Known truths for the catch-at-age model: its own equations, under set harvest rates."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from gadgetboot.assembly.age_tables import AgeTables
from gadgetboot.assembly.catch_at_age import check_limits, with_parameters
from gadgetboot.assembly.error_models import ErrorModel, age_errors
from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter, Problem, Tables
from gadgetboot.models.catchatage import results
from gadgetboot.models.catchatage.population import run_on_harvest
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.catchatage.state import (
    DEVIATES,
    INITIAL_HARVEST,
    MORTALITY,
    OWN_WEIGHTS,
    PLUS_SCALE,
    CatchAtAge,
    Stock,
    pack_stock,
    parameter_names,
)
from gadgetboot.study.catch_at_age import Truth
from gadgetboot.study.study import Study

_OLDEST_COHORT = 100


@dataclass(frozen=True)
class Scenario:
    """A truth, and the problem that estimates it from each data set."""

    name: str
    truth: Tables  # as `Problem.derived` has them
    problem: Problem
    errors: ErrorModel

    def data_set(self, seed: int, number: int) -> Observations:
        """The fit starts from the study's weights, and not from those that made the data."""
        assert isinstance(self.problem, CatchAtAgeProblem)
        simulated = self.errors.replicate(seed, (), number)
        return dataclasses.replace(simulated, constants=self.problem.own_weights)


def scenarios_of(study: Study, model: CatchAtAge, data: Observations) -> list[Scenario]:
    """The study's model under each scenario of its truth, sampled in the years that it has data."""
    settings, place = study.catch_at_age, study.place("catch_at_age.truth")
    assert settings is not None and settings.truth is not None
    truth, tables = settings.truth, AgeTables(study, settings)
    true_model = dataclasses.replace(model, parameters=_true_parameters(model, truth, place))
    harvest = tables.every_year("truth.harvest_rates", truth.harvest_rates, "harvest_rate")
    stocks: dict[str, Stock] = {}
    for name, known in _known_numbers(tables, truth, model).items():
        stocks[name] = pack_stock(true_model)
        run_on_harvest(stocks[name], np.array(harvest), known)
    for number in range(1, truth.random_scenarios + 1):
        stocks[f"random {number}"] = _random_stock(true_model, harvest, number)
    sampling = Observations(data.data, {name: getattr(truth, name) for name in OWN_WEIGHTS})
    scenarios = []
    for name, stock in stocks.items():
        expected = results.predictions(stock)
        own = dataclasses.replace(model, landings=stock.landings)
        exact = {k: np.where(np.isnan(data.data[k]), np.nan, v) for k, v in expected.items()}
        observations = dataclasses.replace(data, data=exact)
        age = study.results.reference_age
        true_tables = {
            "trajectories": results.trajectories(own, stock, age),
            "reference_points": results.reference_points(own, stock),
        }
        problem = CatchAtAgeProblem(with_parameters(study, own, observations), observations, age)
        scenarios.append(Scenario(name, true_tables, problem, age_errors(expected, sampling)))
    return scenarios


def _true_parameters(model: CatchAtAge, truth: Truth, place: str) -> tuple[Parameter, ...]:
    """A deviate that is not given leaves its cohort at the expected size."""
    names = parameter_names(model.years, model.weights.shape[1])
    for name in sorted(set(truth.parameters) - set(names)):
        problem = "the model has no such parameter"
        raise InputError(f"{place}.parameters.{name}", problem, suggest(name, names))
    if missing := [name for name in names[:DEVIATES] if name not in truth.parameters]:
        raise InputError(f"{place}.parameters", f"it lacks {', '.join(missing)}", "Add them.")
    values = dict(zip(names[DEVIATES:], _deviate_sds(model) ** 2 / 2, strict=True))
    values |= truth.parameters
    parameters = tuple(Parameter.fixed(name, values[name]) for name in names)
    check_limits(parameters, f"{place}.parameters")
    return parameters


def _deviate_sds(model: CatchAtAge) -> Floats:
    counts = model.weights.shape[1] - 2, len(model.years)
    return np.repeat([model.initial_sd, model.recruitment_sd], counts)


def _known_numbers(tables: AgeTables, truth: Truth, model: CatchAtAge) -> dict[str, Floats]:
    """Each scenario's (year, age), NaN where the model decides."""
    known: dict[str, Floats] = {}
    shape = len(model.years), model.weights.shape[1]
    if truth.recruits:
        tidy = tables.read("truth.recruits", truth.recruits, ["scenario", "year"], "thousands")
        problem = "{year} lies outside the model's years"
        tidy.refuse(~tidy.rows["year"].isin(model.years), problem, "Remove the line.")
        for name, rows in tidy.rows.groupby("scenario", sort=False):
            known[name] = np.full(shape, np.nan)
            known[name][rows["year"] - model.years.start, 0] = rows["value"]
    if truth.initial_numbers:
        keys = ["scenario", "age"]
        tidy = tables.read("truth.initial_numbers", truth.initial_numbers, keys, "thousands")
        problem = "the recruits have no scenario '{scenario}'"
        tidy.refuse(~tidy.rows["scenario"].isin(known), problem, "Use the same names in both.")
        tidy.refuse(tidy.rows["age"] > shape[1], "the model has no age {age}", "Remove the line.")
        for name, rows in tidy.rows.groupby("scenario"):
            known[name][0, rows["age"] - 1] = rows["value"]
    return known


def _random_stock(model: CatchAtAge, harvest: Floats, number: int) -> Stock:
    """Normal deviates, and a first plus group summed from cohorts that are drawn one by one."""
    stock, random = pack_stock(model), np.random.default_rng(number)
    unknown = np.full(stock.numbers[:-1].shape, np.nan)
    run_on_harvest(stock, np.array(harvest), unknown)  # for the selectivity of the plus group
    stock.values[DEVIATES:] = random.normal(0, _deviate_sds(model))
    escape = 1 - stock.selectivity[0, -1] * stock.values[INITIAL_HARVEST]
    survival = math.exp(-stock.values[MORTALITY]) * escape
    shares = survival ** np.arange(max(_OLDEST_COHORT - model.weights.shape[1], 0) + 1)
    strengths = random.lognormal(-(model.initial_sd**2) / 2, model.initial_sd, len(shares))
    stock.values[PLUS_SCALE] *= shares @ strengths / shares.sum()
    run_on_harvest(stock, np.array(harvest), unknown)
    return stock

"""The true stock: the study's own model at known parameters, fished at known rates."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadgetboot.assembly.clues import Clues
from gadgetboot.assembly.fleets import Amounts
from gadgetboot.assembly.names import numbers_name
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.assembly.population import build_population, build_tagging
from gadgetboot.assembly.species import Species
from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import Cells, DataSet
from gadgetboot.core.description import Description
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.formula import Switch
from gadgetboot.core.grids import Calendar
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.extraction.data_set import Experiment
from gadgetboot.models.agelength.engine import Engine
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.study.model import Stock
from gadgetboot.study.simulation import Simulation, TrueStock
from gadgetboot.study.study import Study

_BURN_IN_YEARS = 60


@dataclass(frozen=True)
class Truth:
    model: Description
    engine: Engine  # after the true run
    landings: dict[str, Floats]  # by catch name: kg by (year, area), even over the months
    trajectories: pd.DataFrame
    parameters: pd.DataFrame
    experiments: list[tuple[Stock, Experiment]]  # in the order of the model's taggings

    def expected(self, component: DataSet) -> Floats:
        """What the true model predicts for a data set."""
        model = dataclasses.replace(self.model, components=(component,))
        nothing = Observations({component.name: np.full(component.cells.shape, np.nan)})
        return AgeLengthProblem(model, nothing).predictions(np.zeros(0))[component.name]

    def cells(self, stocks: tuple[tuple[str, ...], ...], limits: tuple[float, ...]) -> Cells:
        """Of every step and area, and all ages."""
        model = self.model
        return Cells(
            periods=tuple((step,) for step in range(model.calendar.steps)),
            areas={name: (index,) for index, name in enumerate(model.areas)},
            stocks=stocks,
            ages={"all": tuple(range(max(stock.ages.stop for stock in model.stocks)))},
            length_labels=tuple(map(str, limits[:-1])),
            length_limits=limits,
        )


def simulate_truth(study: Study, simulation: Simulation) -> Truth:
    """The first year has the numbers at age of the equilibrium under median recruitment and the
    first harvest rate. Their lengths are those that the study gives its first year."""
    world = _World(study, simulation)
    years = study.require_scale().calendar.years
    for stock, true in world.stocks:
        world.set_recruits(stock, np.full((len(years), world.areas), true.median_recruits))
    for _ in range(-(-_BURN_IN_YEARS // max(len(years) - 1, 1))):
        world.fish([years[0]] * len(years))
        world.start_from_last_year()

    random = np.random.default_rng(simulation.stock_seed)
    for stock, true in world.stocks:
        deviations = random.normal(0, true.recruits_log_sd, (len(years), world.areas))
        world.set_recruits(stock, true.median_recruits * np.exp(deviations))
    landings = world.fish(list(years))
    derived = world.problem().derived(world.NO_POINT)
    if derived["shortfalls"]:
        problem = f"the stock cannot supply the landings of {derived['shortfalls'][0]['year']}"
        raise InputError(study.place("simulation.stock"), problem, "Lower the harvest_rate.")
    return Truth(
        world.finished(),
        world.run(),
        landings,
        pd.DataFrame(derived["trajectories"]),
        pd.DataFrame(derived["parameters"][: world.own_parameters]),
        world.experiments,
    )


class _World:
    """The model with every parameter and every year's landings set by hand."""

    NO_POINT = np.zeros(0)

    def __init__(self, study: Study, simulation: Simulation) -> None:
        self.study, scale = study, study.require_scale()
        self.calendar, self.areas = scale.calendar, len(scale.areas)
        self.stocks = [(stock, _true_stock(study, simulation, stock)) for stock in study.stock]
        self.fisheries = {
            name: stock for name, (fleet, stock) in study.catches().items() if not fleet.month
        }
        book = ParameterBook(study.parameters | simulation.truth, study.place("simulation.truth"))
        species = {
            stock.name: Species(
                study, stock.model_copy(update={"mean_lengths": "growth"}), Clues(), book
            )
            for stock in study.stock
        }
        amounts = {name: self._yearly_amounts(name) for name in self.fisheries}
        by_weight = [fleet.model_copy(update={"type": "total"}) for fleet in study.fleet]
        population = build_population(
            study.model_copy(update={"fleet": by_weight}),
            species,
            {name: np.ones(self.areas) for name in species},
            amounts,
            sampled=study.catches(),
            temperature=temperatures(self.calendar, self.areas, simulation),
        )
        self.experiments = experiments(study, simulation)
        taggings = tuple(
            build_tagging(study, stock, own, 1.0, book) for stock, own in self.experiments
        )
        parameters = book.parameters()
        for parameter in parameters:
            is_number = any(part in parameter.name for part in (".initial.", ".recruits."))
            if parameter.estimated and not is_number:
                problem = f"{parameter.name} has no true value"
                raise InputError(study.place("simulation.truth"), problem, "Give it one.")
        self.own_parameters = len(parameters)
        self.values = {parameter.name: parameter.value for parameter in parameters}
        self.values |= {
            _landed(name, year, area): 0.0
            for name in self.fisheries
            for year in self.calendar.years
            for area in range(self.areas)
        }
        fixed = tuple(Parameter.fixed(name, value) for name, value in self.values.items())
        self.model = dataclasses.replace(population, parameters=fixed)
        self.taggings = taggings
        self._problem = AgeLengthProblem(self.model, Observations({}), study.results.reference_age)

    def _yearly_amounts(self, name: str) -> Amounts:
        calendar = self.calendar
        return {
            (step, area): Switch(_landed(name, year, area)) * (months / 12)
            for year in calendar.years
            for step, months in zip(calendar.steps_of(year), calendar.months, strict=True)
            for area in range(self.areas)
        }

    def finished(self) -> Description:
        """The model at its true values, with its tags."""
        fixed = tuple(Parameter.fixed(name, value) for name, value in self.values.items())
        return dataclasses.replace(self.model, parameters=fixed, taggings=self.taggings)

    def problem(self) -> AgeLengthProblem:
        return self._problem.with_observations(Observations({}, self.values))

    def run(self) -> Engine:
        return self.problem().simulate(self.NO_POINT)

    def set_recruits(self, stock: Stock, numbers: Floats) -> None:
        """`numbers` is (year, area), for the whole stock: each nursery gets its part of that."""
        nurseries = min(len(set(stock.recruitment_areas or range(self.areas))), self.areas)
        for (position, area), number in np.ndenumerate(numbers):
            name = numbers_name(self.study, stock, "recruits", area, self.calendar.years[position])
            if name in self.values:
                self.values[name] = float(number) / nurseries

    def fish(self, rates_of: list[int]) -> dict[str, Floats]:
        """Land a share of each year's first reference biomass: that of the year in `rates_of`."""
        landings = {name: np.zeros((len(rates_of), self.areas)) for name in self.fisheries}
        for position, year in enumerate(self.calendar.years):
            engine = self.run()
            for stock, true in self.stocks:
                years, rates = np.array(sorted(true.harvest_rate.items())).T
                rate = np.interp(rates_of[position], years, rates)
                biomass = self._at_age(engine, stock, year, BIOMASS)
                reference = biomass[:, self.study.results.reference_age :].sum(axis=1)
                names = [name for name, own in self.fisheries.items() if own is stock]
                for name in names:
                    landings[name][position] = rate * reference / len(names)
                    for area, kilograms in enumerate(landings[name][position]):
                        self.values[_landed(name, year, area)] = float(kilograms)
        return landings

    def start_from_last_year(self) -> None:
        engine = self.run()
        for stock, _ in self.stocks:
            numbers = self._at_age(engine, stock, self.calendar.last_year, NUMBERS)
            for (area, age), number in np.ndenumerate(numbers):
                name = numbers_name(self.study, stock, "initial", area, age)
                if name in self.values:
                    self.values[name] = float(number)

    def _at_age(self, engine: Engine, stock: Stock, year: int, measure: int) -> Floats:
        """(area, age from 0) at the start of a year."""
        total = np.zeros((self.areas, stock.ages[1] + 1))
        start = engine.start[self.calendar.steps_of(year)[0]]
        for index, own in enumerate(self.model.stocks):
            if own.species == stock.species_name:
                total[:, own.ages.start :] += start[index, :, : len(own.ages), measure].sum(axis=-1)
        return total


def temperatures(calendar: Calendar, areas: int, simulation: Simulation) -> Floats:
    """(step, area): a yearly wave, taken at the middle of each step, the same in all areas."""
    coldest, warmest = simulation.temperature
    months = np.cumsum(calendar.months) - np.array(calendar.months) / 2
    wave = coldest + (warmest - coldest) * (1 - np.cos(np.pi * (months - 1.5) / 6)) / 2
    return np.tile(wave.round(2)[:, None], (len(calendar.years), areas))


def experiments(study: Study, simulation: Simulation) -> list[tuple[Stock, Experiment]]:
    scale, stocks = study.require_scale(), {stock.name: stock for stock in study.stock}
    calendar, planned = scale.calendar, []
    for number, plan in enumerate(simulation.tagging, 1):
        if plan.stock not in stocks:
            problem = f"there is no stock '{plan.stock}'"
            raise InputError(
                study.place("simulation.tagging"), problem, suggest(plan.stock, stocks)
            )
        grid = scale.grid(stocks[plan.stock].lengths)
        density = np.exp(
            -(((np.array(grid.midpoints) - plan.mean_length) / plan.length_sd) ** 2) / 2
        )
        fish = np.round(plan.fish * density / density.sum())
        for year in (year for year in calendar.years if plan.years[0] <= year <= plan.years[1]):
            step = calendar.steps_of(year)[calendar.season_of(plan.month) - 1]
            releases = {
                (step, float(length)): float(n)
                for length, n in zip(grid.limits, fish, strict=False)
                if n
            }
            planned += [
                (stocks[plan.stock], Experiment(f"T{number}_{year}_{area + 1}", area, releases))
                for area in range(len(scale.areas))
            ]
    return planned


def _landed(name: str, year: int, area: int) -> str:
    return f"landed by {name} in {year}, area {area}"


def _true_stock(study: Study, simulation: Simulation, stock: Stock) -> TrueStock:
    known = {true.name: true for true in simulation.stock}
    if stock.name not in known:
        problem = f"no entry is named '{stock.name}'"
        raise InputError(study.place("simulation.stock"), problem, suggest(stock.name, known))
    return known[stock.name]

"""Seeded models that mix the features of Gadget2, with data simulated around them."""

import dataclasses
import math
import random

import numpy as np
from engine_checks import start_of

from gadgetboot.core import formula
from gadgetboot.core.components import (
    ALL_LENGTHS,
    MEAN,
    SAMPLE_SIZE,
    SD,
    BoundsPenalty,
    CatchWeight,
    Cells,
    Composition,
    DataSet,
    Index,
    MeanSize,
    Understocking,
)
from gadgetboot.core.description import (
    Cohort,
    Description,
    Fleet,
    Growth,
    LengthWeight,
    Maturation,
    Stock,
    Suitability,
    Transition,
)
from gadgetboot.core.formula import Switch
from gadgetboot.core.grids import Calendar, LengthGrid
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.models.agelength.problem import AgeLengthProblem


def generate(seed):
    model = _Generator(seed).model()
    return model, simulate_data(model, seed)


def simulate_data(model, seed):
    """What the model predicts, with lognormal noise."""
    data_sets = [component for component in model.components if isinstance(component, DataSet)]
    blank = {c.name: np.ones(c.cells.shape + (3,) * isinstance(c, MeanSize)) for c in data_sets}
    problem = AgeLengthProblem(model, Observations(blank))
    predictions, noise = problem.predictions(start_of(problem)), np.random.default_rng(seed)
    data = {}
    for component in data_sets:
        values = predictions[component.name]
        values = values * noise.lognormal(0, 0.2, values.shape)
        if isinstance(component, Composition):
            values = noise.poisson(2000 * values / max(values.sum(), 1e-30)).astype(float)
        elif isinstance(component, MeanSize):
            sampled = values[..., SAMPLE_SIZE] > 1e-6
            values[..., SAMPLE_SIZE] = noise.integers(0, 30, sampled.shape) * sampled
            values[..., SD] = 0.1 * values[..., MEAN]
        data[component.name] = values
    return Observations(data)


class _Generator(random.Random):
    def model(self):
        self.parameters = []
        months = self.choice([(12.0,), (6.0, 6.0), (3.0,) * 4, (2.0, 4.0, 5.0, 1.0), (4.0,) * 3])
        partial = [self.randrange(len(months)) if self.chance(0.3) else 0 for _ in range(2)]
        self.calendar = Calendar(2000, 2003, months, 1 + partial[0], partial[1])
        self.areas = tuple(range(self.choice([1, 2, 2, 3])))
        self.species = [self.cod()]
        stocks = tuple(stock for species in self.species for stock in species)
        self.fleets = tuple(self.fleet(f"fleet{i}") for i in range(self.randint(1, 3)))
        makers = [self.composition] * 3 + [self.mean_size, self.catch_weight] + [self.index] * 2
        components = [make(f"{make.__name__}{i}") for i, make in enumerate(makers)]
        components += [Understocking("short", 1e-6, self.choice([2.0, 1.5]))]
        components += [BoundsPenalty("bounds", 1.0)]
        areas = tuple(f"area{area}" for area in self.areas)
        return Description(
            self.calendar, areas, stocks, self.fleets, tuple(components), tuple(self.parameters)
        )

    def chance(self, probability=0.5):
        return self.random() < probability

    def some(self, items):
        """At least one, in their order."""
        items = list(items)
        return tuple(item for item in items if self.chance(0.7)) or (self.choice(items),)

    def switch(self, name, value, spread=0.1):
        """A new parameter near the value."""
        value *= 1 + self.uniform(-spread, spread)
        name = f"{name}{len(self.parameters)}"
        self.parameters.append(Parameter(name, value, value - abs(value), value + abs(value)))
        return Switch(name)

    def season(self):
        return self.randint(1, self.calendar.seasons)

    def cod(self):
        """One stock, or an immature one with one or two that receive its fish."""
        width = self.choice([2.0, 4.0])
        young = self.stock("cod.imm", range(self.choice([0, 1]), 5), LengthGrid(4, 60, width), 90)
        if self.chance(0.2):
            return [young]
        old = [
            self.stock(
                f"cod.mat{i}",
                range(self.choice([2, 3]), self.choice([5, 7])),
                LengthGrid(self.choice([4, 16, 24]), self.choice([60, 80]), width),
                90,
                renews=False,
            )
            for i in range(self.choice([1, 1, 2]))
        ]
        receivers = tuple((stock.name, self.switch("ratio", 0.5)) for stock in old)
        transition = Transition(self.season(), receivers) if self.chance() else None
        maturation = self.maturation(receivers) if self.chance(0.85) or not transition else None
        return [dataclasses.replace(young, maturation=maturation, transition=transition), *old]

    def maturation(self, receivers):
        by_age = self.switch("mat.age", 0.4) if self.chance() else 0.0
        ogive = (self.switch("mat.slope", 0.15), self.switch("mat.l50", 40), by_age, 3.0)
        return Maturation("continuous", ogive, receivers)

    def stock(self, name, ages, grid, linf, renews=True, number=1e5):
        weight = LengthWeight(1e-5 * self.switch("a", 1), self.switch("b", 3, 0.01))
        linf, k, sd = self.switch("linf", linf), self.switch("k", 0.2), linf / 25
        beta, jump = self.switch("beta", 20), min(self.choice([3, 6, 11]), grid.size - 1)
        growth = Growth(linf, k, weight, beta, jump) if renews or self.chance(0.9) else None
        mortality, size = self.switch("m", 0.25), self.switch("size", number)

        def cohort(step, area, age, length_range):
            mean = linf * (1 - formula.exp(-k * (age + 0.7)))
            count = size * math.exp(self.uniform(-0.5, 0.5) - 0.3 * age)
            return Cohort(step, area, age, count, mean, sd, length_range, weight)

        whole, season = (grid.lowest, grid.highest), self.season()
        cohorts = [cohort(None, area, age, whole) for area in self.areas for age in ages[1:]]
        steps = [self.calendar.step(year, season) for year in self.calendar.years if renews]
        short = (grid.lowest, grid.limits[grid.size * 2 // 3])
        cohorts += [
            cohort(step, area, ages[0], short)
            for step in steps
            for area in self.some(self.areas)
            if step is not None
        ]
        rates = tuple(mortality + 0.2 / (age + 1) for age in ages)
        species = name.partition(".")[0]
        return Stock(name, self.areas, ages, grid, rates, tuple(cohorts), growth, species=species)

    def suitability(self, middle):
        if self.chance():
            parameters = (self.switch("slope", 8 / middle), self.switch("l50", middle))
            return Suitability("exponentiall50", parameters)
        parameters = (self.switch("a", self.choice([-5, 5])), 5 / middle, 0.002, 0.9)
        return Suitability("exponential", parameters)

    def fleet(self, name):
        suitability = {
            stock.name: self.suitability(stock.lengths.highest / 2)
            for species in self.species
            for stock in species
        }
        level = self.switch("landed", 1e4) * self.choice([0.3, 1.0, 1.0, 10.0])
        amounts = {
            (step, area): level * self.uniform(0.3, 1) * self.calendar.months[0] / 12
            for step in range(self.calendar.steps)
            for area in self.areas
            if self.chance(0.9)
        }
        return Fleet(name, self.areas, suitability, amounts)

    def cells(self, by_stock=False, by_age=True, by_length=True, yearly=False):
        stocks = self.some(self.choice(self.species))
        names = tuple(stock.name for stock in stocks)
        periods = [(step,) for step in self.some(range(self.calendar.steps))]
        if yearly:
            years = map(self.calendar.steps_of, self.calendar.years)
            periods = self.some(list(years)[: -1 if self.calendar.seasons_left_out else None])
        areas = {f"in{area}": (area,) for area in self.some(self.areas)}
        ages = sorted({age for stock in stocks for age in stock.ages})
        age_groups = {f"age{age}": (age,) for age in ages[self.choice([0, 1]) : -2]}
        age_groups = {**age_groups, "plus": tuple(ages[-2:])} if by_age else {"all": tuple(ages)}
        grid = stocks[0].lengths
        limits = tuple(grid.limits[[0, *self.some(range(2, grid.size - 1, 2)), grid.size]])
        lengths = tuple(f"len{i}" for i in range(len(limits) - 1)), limits
        return Cells(
            tuple(periods),
            areas if self.chance() else {"all": self.areas},
            tuple((name,) for name in names) if by_stock else (names,),
            age_groups,
            *(lengths if by_length else ALL_LENGTHS),
        )

    def fleet_names(self):
        return self.some(fleet.name for fleet in self.fleets)

    def composition(self, name):
        over = self.choice(["table", "table", "ages", "stocks"])
        function = self.choice(["sumofsquares", "multinomial"] + ["pearson"] * (over == "table"))
        by_age = over == "ages" or (self.chance() and (over, function) != ("table", "multinomial"))
        yearly = function != "multinomial" and self.chance(0.4)
        cells = self.cells(over == "stocks", by_age, yearly=yearly)
        over = "table" if over == "ages" and len(cells.ages) == 1 else over
        epsilon = self.choice([10.0, 3.0])
        return Composition(
            name, 1.0, cells, self.fleet_names(), over, function, self.chance(), epsilon
        )

    def mean_size(self, name):
        quantity = self.choice(["length", "weight"])
        spread = self.choice(["given", "none"] + ["modelled"] * (quantity == "length"))
        cells = self.cells(by_length=False)
        stocks = [s for species in self.species for s in species if s.name in cells.stocks[0]]
        alike = tuple(s.name for s in stocks if s.lengths.lowest == stocks[0].lengths.lowest)
        cells = dataclasses.replace(cells, stocks=(alike,))  # Gadget2 refuses others
        return MeanSize(name, 1.0, cells, self.fleet_names(), quantity, spread, self.chance())

    def catch_weight(self, name):
        cells = self.cells(by_age=False, by_length=False, yearly=self.chance())
        return CatchWeight(name, 1.0, cells, self.fleet_names(), self.choice([10.0, 1.0]))

    def index(self, name):
        by_age = self.chance()
        cells = self.cells(by_age=by_age, by_length=not by_age)
        slope, intercept = self.choice([None, 1.1]), self.choice([None, None, -0.5])
        return Index(name, 1.0, cells, name, self.chance(0.7), slope, intercept, self.chance())

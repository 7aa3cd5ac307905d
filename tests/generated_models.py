"""Seeded models that mix the features of Gadget2, with data simulated around them."""

import dataclasses
import functools
import json
import math
import random
import sys
from pathlib import Path

import gadget2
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
    PreyGroup,
    Recaptures,
    StomachContent,
    Understocking,
)
from gadgetboot.core.description import (
    Cohort,
    Curve,
    Description,
    Fleet,
    Growth,
    LengthWeight,
    Maturation,
    OtherFood,
    Predation,
    Spawning,
    Stock,
    Suitability,
    Tagging,
    Transition,
)
from gadgetboot.core.formula import Switch
from gadgetboot.core.grids import Calendar, LengthGrid
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.formats.gadget.writing.folder import write_folder
from gadgetboot.models.agelength.problem import AgeLengthProblem

_REFERENCE_WEIGHTS = tuple((length, 1e-5 * length**3) for length in range(1, 100, 7))


@functools.cache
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
        elif isinstance(component, Recaptures):
            values = noise.poisson(values).astype(float)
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
        if self.chance(0.6):
            grid = LengthGrid(2, 20, self.choice([1.0, 1.5]))
            self.species.append([self.stock("capelin.all", range(4), grid, 19, number=2e6)])
        self.food = (self.other_food(),) if self.chance() else ()
        eats = self.chance(0.6)
        self.species = [[self.with_processes(s, own, eats) for s in own] for own in self.species]
        self.stocks = stocks = tuple(stock for species in self.species for stock in species)
        tagged = [s for s in stocks if not (s.maturation or s.transition) and self.chance(0.4)]
        self.taggings = tuple(self.tagging(f"tag{i}", tagged[0]) for i in range(len(tagged)))
        self.fleets = tuple(self.fleet(f"fleet{i}") for i in range(self.randint(1, 3)))
        makers = [self.composition] * 3 + [self.mean_size, self.catch_weight] + [self.index] * 2
        makers += [self.stomachs] * any(stock.predation for stock in stocks)
        makers += [self.recaptures] * bool(tagged)
        components = [make(f"{make.__name__}{i}") for i, make in enumerate(makers)]
        components += [Understocking("short", 1e-6, self.choice([2.0, 1.5]))]
        components += [BoundsPenalty("bounds", 1.0)]
        areas = tuple(f"area{area}" for area in self.areas)
        # Gadget2 misreads the temperatures of the other areas, unless they are 0.
        temperature = {(step, 0): self.uniform(2, 9) for step in range(self.calendar.steps)}
        return Description(
            *(self.calendar, areas, stocks, self.fleets, tuple(components), tuple(self.parameters)),
            *(self.food, self.taggings, temperature),
        )

    def steps_and_areas(self):
        return [(step, area) for step in range(self.calendar.steps) for area in self.areas]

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
        function = self.choice(["continuous", "newconstant", "fixedlength"])
        seasons = () if function == "continuous" else self.some(range(1, self.calendar.seasons + 1))
        lengths = tuple(self.uniform(30, 50) for _ in seasons)
        return Maturation(
            function, lengths if function == "fixedlength" else ogive, receivers, seasons
        )

    def with_processes(self, stock, species, eats):
        """The stock, perhaps migrating, spawning and eating."""
        changes = {"energy": self.switch("energy", 1.2)}
        if len(self.areas) > 1 and self.chance(0.7):
            matrices = [self.matrix(), self.matrix()]
            steps = self.some(range(self.calendar.steps))
            changes["migration"] = {step: self.choice(matrices) for step in steps}
        if not stock.maturation and self.chance(0.4):
            changes["spawning"] = self.spawning(stock, species)
        if eats and stock.species == "cod" and self.chance(0.8):
            changes["predation"] = self.predation()
        return dataclasses.replace(stock, **changes)

    def matrix(self):
        share = self.switch("moving", 0.2)
        return tuple(
            tuple(0.7 if to == origin else share * self.uniform(-0.2, 1) for origin in self.areas)
            for to in self.areas
        )

    def spawning(self, stock, species):
        middle = stock.lengths.highest / 2

        def by_length(level):
            return self.choice(
                [
                    Curve("constant", (self.switch("level", level),)),
                    Curve("straightline", (self.switch("slope", level / middle), -0.01)),
                    Curve(
                        "exponential", (-1 / middle / level, self.switch("l50", middle / level / 2))
                    ),
                ]
            )

        recruitment = self.choice(
            [
                lambda: Curve("simplessb", (self.switch("mu", 2),)),
                lambda: Curve("ricker", (self.switch("mu", 3), self.switch("lambda", 1e-5))),
                lambda: Curve("bevertonholt", (self.switch("mu", 1e5), self.switch("lambda", 3e4))),
            ]
        )()
        receivers = self.some(species) if self.chance(0.3) else species[:1]
        return Spawning(
            self.some(range(1, self.calendar.seasons + 1))[:2],
            self.some(self.areas),
            tuple((receiver.name, self.switch("ratio", 0.5)) for receiver in receivers),
            *(by_length(0.6), by_length(0.2), by_length(0.2), recruitment),
            *(self.switch("mean", middle / 2), self.switch("sd", middle / 8)),
            LengthWeight(1e-5, self.switch("b", 3, 0.01)),
            self.choice([None, range(2001, 2003)]),
        )

    def other_food(self):
        level = self.switch("food", 2e4)
        amounts = {key: level * self.uniform(0.5, 2) for key in self.steps_and_areas()}
        return OtherFood("krill", self.areas, (1.0, 5.0), amounts, self.switch("energy", 0.8))

    def predation(self):
        prey = self.some([*(stock for species in self.species for stock in species), *self.food])
        curves = {}
        for each in prey:
            peak = self.switch("peak", 0.02 if each.name.startswith("cod") else 0.7)
            andersen = Suitability("andersen", (0.001, self.switch("ratio", 1.3), peak, 0.6, 0.3))
            is_cod = each.name.startswith("cod")
            curves[each.name] = andersen if is_cod or self.chance() else self.suitability(10)
        preference = {name: self.switch("preference", 0.9) for name in curves if self.chance()}
        m0 = self.switch("m0", self.choice([2e-7, 2e-6]))
        ration = (m0, self.switch("m1", 0.1), self.switch("m2", 2e-4), self.switch("m3", 2.7, 0.02))
        return Predation(curves, ration, self.switch("half", 500), preference)

    def tagging(self, name, stock):
        step = self.randrange(self.calendar.steps // 2)
        midpoints, size = stock.lengths.midpoints, self.switch("released", 1)
        lengths = self.some(midpoints[len(midpoints) // 2 : -3])
        releases = {(step, length): self.randint(1, 50) * size for length in lengths}
        return Tagging(
            name, stock.name, self.choice(self.areas), releases, self.switch("loss", 0.1)
        )

    def stock(self, name, ages, grid, linf, renews=True, number=1e5):
        weight = LengthWeight(1e-5 * self.switch("a", 1), self.switch("b", 3, 0.01))
        linf, k, sd = self.switch("linf", linf), self.switch("k", 0.2), linf / 25
        beta, jump = self.switch("beta", 20), min(self.choice([3, 6, 11]), grid.size - 1)
        growth = Growth(linf, k, weight, beta, jump) if renews or self.chance(0.9) else None
        condition = LengthWeight(self.switch("condition", 1), 0.0, _REFERENCE_WEIGHTS)
        weights = {
            kind: self.choice([weight, weight, condition]) for kind in ("initial", "renewal")
        }
        mortality, size = self.switch("m", 0.25), self.switch("size", number)

        def cohort(step, area, age, length_range):
            mean = linf * (1 - formula.exp(-k * (age + 0.7)))
            count = size * math.exp(self.uniform(-0.5, 0.5) - 0.3 * age)
            return Cohort(
                step,
                area,
                age,
                count,
                mean,
                sd,
                length_range,
                weights["initial" if step is None else "renewal"],
            )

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
        size = self.switch("size", 1)
        curves = {
            "constant": (0.5 * size,),
            "straightline": (0.7 * size / middle, -0.1),
            "exponentiall50": (8 / middle, middle * size),
            "exponential": (self.choice([-5, 5]) * size, 5 / middle, 0.002, 0.9),
            "richards": (-5 * size, self.choice([-5, 5]) / middle, 0.002, 0.9, 0.8 * size),
            "gamma": (6 * size, middle / 10, 2 * size),
            "andersen": (0.01, 0.3 * size, 0.9, 0.5 * size, 0.2),
            "andersenfleet": (0.01, 0.3 * size, 0.9, 0.5, 0.2 * size, 1.5 * middle * size),
        }
        return Suitability(*self.choice(list(curves.items())))

    def fleet(self, name):
        suitability = {
            stock.name: self.suitability(stock.lengths.highest / 2)
            for species in self.species
            for stock in species
        }
        if self.food and self.chance(0.3):
            suitability["krill"] = Suitability("constant", (0.2,))
        kind = self.choice(["total", "total", "number", "linear"])
        level = self.switch("landed", 0.3 if kind == "linear" else 1e4)
        level *= self.choice([0.3, 1.0, 1.0, 10.0])
        amounts = {
            (step, area): level * self.uniform(0.3, 1) * self.calendar.months[0] / 12
            for step in range(self.calendar.steps)
            for area in self.areas
            if self.chance(0.9)
        }
        return Fleet(name, self.areas, suitability, amounts, kind=kind)

    def cells(self, by_stock=False, by_age=True, by_length=True, yearly=False, stocks=None):
        stocks = stocks or self.some(self.choice(self.species))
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

    def stomachs(self, name):
        predators = self.some(stock for stock in self.stocks if stock.predation)
        eaten = dict.fromkeys(prey for stock in predators for prey in stock.predation.suitability)
        groups = [((prey,), (0.0, 28.0)) for prey in eaten] + [(tuple(eaten), (2.0, 40.0))]
        prey = tuple(
            PreyGroup(f"prey{i}", lengths, (self.uniform(0.5, 1), 0.02, 1.1))
            for i, (_, lengths) in enumerate(groups)
        )
        cells = self.cells(by_age=False, stocks=predators)
        cells = dataclasses.replace(cells, stocks=tuple(names for names, _ in groups))
        return StomachContent(name, 1.0, cells, tuple(stock.name for stock in predators), prey)

    def recaptures(self, name):
        tagged = [stock for stock in self.stocks if stock.name == self.taggings[0].stock]
        cells = dataclasses.replace(
            self.cells(by_age=False, stocks=tagged),
            periods=tuple((step,) for step in range(self.calendar.steps)),
            stocks=tuple((tagging.name,) for tagging in self.taggings),
        )
        return Recaptures(name, 2.0, cells, self.fleet_names())

    def index(self, name):
        by_age = self.chance()
        cells = self.cells(by_age=by_age, by_length=not by_age)
        slope, intercept = self.choice([None, 1.1]), self.choice([None, None, -0.5])
        return Index(name, 1.0, cells, name, self.chance(0.7), slope, intercept, self.chance())


def keep(folder, seeds):
    """Write some of the models, with the scores that the Gadget2 binary gives them."""
    scores = {}
    for seed in seeds:
        write_folder(folder / f"seed_{seed}", *generate(seed))
        scores[f"seed_{seed}"] = gadget2.scores(folder / f"seed_{seed}")
    (folder / "scores.json").write_text(json.dumps(scores, indent=1) + "\n")


if __name__ == "__main__":
    keep(Path(__file__).parent / "data/generated", map(int, sys.argv[1:]))

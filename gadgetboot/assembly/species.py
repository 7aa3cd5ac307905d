"""A [[stock]], which becomes one stock of the model, or an immature and a mature one."""

import dataclasses
import math

import numpy as np

from gadgetboot.assembly import processes
from gadgetboot.assembly.clues import Clues
from gadgetboot.assembly.curves import given
from gadgetboot.assembly.life_history import LifeHistory, Normal, split_by_maturity
from gadgetboot.assembly.names import numbers_name, stock_names
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.core import description as model
from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.formula import Formula
from gadgetboot.study.model import Stock
from gadgetboot.study.study import Study

START_F = 0.2  # the starting numbers lose this much a year: little, so that all can be supplied
_FEWEST, _MOST = 1e-6, 200.0  # the bounds of a number of fish, in units of its starting value
Ogive = tuple[Formula, Formula]  # slope and l50


class Species:
    def __init__(self, study: Study, stock: Stock, clues: Clues, book: ParameterBook) -> None:
        self.study, self.stock, self.clues, self.book = study, stock, clues, book
        self.calendar = study.require_scale().calendar
        self.areas = tuple(range(len(study.require_scale().areas)))
        self.ages = range(stock.ages[0], stock.ages[1] + 1)
        self.names = stock_names(study, stock)
        self.life = LifeHistory(study, stock, clues, book)
        self.predation = processes.predation(study, stock, book)
        key = f"stock.{stock.name}.recruitment_areas"
        named = stock.recruitment_areas if len(self.areas) > 1 else None
        self.nurseries = (
            tuple(sorted({study.area_index(n, key) for n in named or ()})) or self.areas
        )

    def rough_numbers(self, removed: Floats) -> Floats:
        """Fish by (area, age) that can supply these kg a year, if all but the youngest are taken."""
        rates = [*self.stock.natural_mortality, *self.stock.natural_mortality[-1:] * len(self.ages)]
        survivors, alive, supplied = [], 1.0, 0.0
        for age, natural in zip(self.ages, rates, strict=False):
            taken = START_F if age > self.ages.start else 0.0
            survivors.append(alive)
            caught = alive * -math.expm1(-taken) * math.exp(-natural / 2)
            supplied += caught * self.life.rough_weight(age + 0.5)
            alive *= math.exp(-natural - taken)
        return np.outer(np.maximum(removed, removed.max() / 100) / supplied, survivors)

    def rough_appetite(self, numbers: Floats) -> Floats:
        """The kg that these fish would eat in a year, by area."""
        if self.predation is None:
            return np.zeros(len(self.areas))
        factor, *_, exponent = map(self.book.value, self.predation.largest_ration)
        lengths = np.array([max(self.life.rough_length(age + 0.5), 0) for age in self.ages])
        appetite: Floats = 12 * factor * (numbers @ lengths**exponent)
        return appetite

    def stocks(self, numbers: Floats) -> tuple[model.Stock, ...]:
        """`numbers` are the starting values of the first year, by (area, age)."""
        stock, book = self.stock, self.book
        mortality: list[Formula] = [
            book.define(f"{stock.name}.mortality.{age}", rate, 0.0, 5.0, estimated=False)
            for age, rate in zip(self.ages, stock.natural_mortality, strict=False)
        ]
        mortality += mortality[-1:] * (len(self.ages) - len(mortality))
        ogive = self._ogive()
        initial = self._initial(numbers, ogive)
        is_eaten = any(stock.name in other.eats for other in self.study.stock)
        adults = model.Stock(
            name=self.names[-1],
            areas=self.areas,
            ages=self.ages,
            lengths=self.life.lengths,
            natural_mortality=tuple(mortality),
            cohorts=tuple(initial[-1]),
            growth=self.life.growth,
            species=stock.species_name,
            migration=processes.migration(self.study, stock, book),
            spawning=processes.spawning(
                self.study, stock, self.life, self.nurseries, self.names[0]
            ),
            predation=self.predation,
            energy=given(book, f"{stock.name}.energy", 1.0) if is_eaten else 1.0,
            first_age=self.ages.start,
        )
        waiting = 0 if stock.recruitment_month else 1  # the age that recruits hold for a moment
        ages = range(self.ages.start - waiting, (stock.oldest_immature_age or self.ages[-1]) + 1)
        young = dataclasses.replace(
            adults,
            ages=ages,
            natural_mortality=(*[0.0] * waiting, *mortality)[: len(ages)],
            cohorts=(*initial[0], *self._recruits(numbers[:, 0])),
        )
        if ogive is None:
            return (young,)
        receivers = ((self.names[1], 1.0),)
        young = dataclasses.replace(
            young,
            name=self.names[0],
            spawning=None,
            maturation=self._maturation(ogive, receivers),
            transition=model.Transition(self.calendar.seasons, receivers)
            if stock.oldest_immature_age
            else None,
        )
        return young, adults

    def _ogive(self) -> Ogive | None:
        stock, (shortest, longest) = self.stock, self.stock.lengths
        if len(self.names) == 1:
            if stock.maturation_month or stock.oldest_immature_age:
                remedy = f"Add maturity data, or give {stock.name}.maturity_l50 in [parameters]."
                raise InputError(
                    self.study.place(f"stock.{stock.name}"), "nothing tells when it matures", remedy
                )
            return None
        span = longest - shortest
        l50, slope = self.clues.maturity or (shortest + span / 2, 15 / span)
        unset = [
            n
            for n in (f"{stock.name}.maturity_l50", f"{stock.name}.maturity_slope")
            if self.book.setting(n) is None
        ]
        if unset and self.clues.maturity is None:
            warn(
                f"No data show when {stock.name} matures, so its spawning biomass rests on a guess. "
                f"Give {' and '.join(unset)} in [parameters]."
            )
        # A knife edge has no gradient, so `fixedlength` cannot be estimated.
        estimated = self.clues.maturity is not None and stock.maturation != "fixedlength"
        return (
            self.book.define(
                f"{stock.name}.maturity_slope", slope, 1 / span, 200 / span, estimated
            ),
            self.book.define(f"{stock.name}.maturity_l50", l50, shortest, longest, estimated),
        )

    def _maturation(self, ogive: Ogive, receivers: model.Receivers) -> model.Maturation:
        function, month = self.stock.maturation, self.stock.maturation_month
        seasons = (self.calendar.season_of(month),) if month else ()
        by_age: tuple[Formula, Formula] = (0.0, 0.0)
        names = [f"{self.stock.name}.maturity_{part}" for part in ("age_slope", "a50")]
        if function != "fixedlength" and self.book.setting(names[0]) is not None:
            by_age = given(self.book, names[0]), given(self.book, names[1])
        coefficients = (
            (self.book.value(ogive[1]),) if function == "fixedlength" else (*ogive, *by_age)
        )
        return model.Maturation(function, coefficients, receivers, seasons)

    def _initial(self, numbers: Floats, ogive: Ogive | None) -> list[list[model.Cohort]]:
        """The first year's cohorts, for each of the species' stocks."""
        cohorts: list[list[model.Cohort]] = [[] for _ in self.names]
        for position, age in enumerate(self.ages):
            if position == 0 and self.stock.recruitment_month:
                continue
            lengths = self.life.at_year_start(age)
            parts: list[tuple[Formula, Normal]] = [(1.0, lengths)]
            if ogive and age <= (self.stock.oldest_immature_age or age):
                parts = list(split_by_maturity(lengths, *ogive))
            for area in self.nurseries if position == 0 else self.areas:
                number = self._number("initial", area, age, numbers[area, position])
                for own, (share, own_lengths) in zip(cohorts[-len(parts) :], parts, strict=True):
                    own.append(self._cohort(None, area, age, number * share, own_lengths))
        return cohorts

    def _recruits(self, by_area: Floats) -> list[model.Cohort]:
        """They arrive at the end of their month's step, or of the year before at one year younger."""
        if self.stock.spawning:
            return []
        calendar, month = self.calendar, self.stock.recruitment_month
        starts = by_area * by_area.sum() / by_area[list(self.nurseries)].sum()
        cohorts = []
        for year in calendar.years if month else calendar.years[1:]:
            step = (
                calendar.steps_of(year)[calendar.season_of(month) - 1]
                if month
                else calendar.steps_of(year - 1)[-1]
            )
            for area in self.nurseries:
                number = self._number("recruits", area, year, starts[area])
                age = self.ages.start - (not month)
                cohorts.append(self._cohort(step, area, age, number, self.life.recruits()))
        return cohorts

    def _number(self, what: str, area: int, which: int, start: float) -> Formula:
        name = numbers_name(self.study, self.stock, what, area, which)
        return self.book.define(name, float(start), _FEWEST * float(start), _MOST * float(start))

    def _cohort(
        self, step: int | None, area: int, age: int, number: Formula, lengths: Normal
    ) -> model.Cohort:
        grid = self.life.lengths
        return model.Cohort(
            step, area, age, number, *lengths, (grid.lowest, grid.highest), self.life.weight
        )

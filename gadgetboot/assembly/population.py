"""A study's [[stock]] and [[fleet]] tables as the stocks and fleets of a model."""

import math
from collections.abc import Mapping

import numpy as np

from gadgetboot.assembly.clues import Clues
from gadgetboot.assembly.life_history import LifeHistory, Normal, split_by_maturity
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.core import description as model
from gadgetboot.core.arrays import Floats
from gadgetboot.core.formula import Formula
from gadgetboot.study.model import Fleet, Stock
from gadgetboot.study.study import Study

SURVEY_KG = 1.0  # what a survey lands, as in Gadget2 models
_START_F = 0.2  # fishing mortality at the starting values: light, so that the landings can be taken
_FEWEST, _MOST = 1e-6, 200.0  # the bounds of a number of fish, in units of its starting value


def has_maturity(study: Study, stock: Stock) -> bool:
    """A species is split into immature and mature fish if data or parameters tell them apart."""
    staged = any(
        data.kind == "maturity" and (data.species or stock.species_name) == stock.species_name
        for data in study.data
    )
    return staged or f"{stock.name}.maturity_l50" in study.parameters


def stock_names(study: Study, stock: Stock) -> tuple[str, ...]:
    parts = (".immature", ".mature") if has_maturity(study, stock) else ("",)
    return tuple(stock.name + part for part in parts)


def numbers_name(study: Study, stock: Stock, what: str, area: int, which: int) -> str:
    """`cod.initial.3` or `cod.recruits.1990`, with the area's name in it if there are several."""
    areas = list(study.require_scale().areas)
    where = f".{areas[area]}" if len(areas) > 1 else ""
    return f"{stock.name}.{what}{where}.{which}"


class Species:
    """One [[stock]], which becomes one stock of the model, or an immature and a mature one."""

    def __init__(self, study: Study, stock: Stock, clues: Clues, book: ParameterBook) -> None:
        self.study, self.stock, self.clues, self.book = study, stock, clues, book
        self.calendar = study.require_scale().calendar
        self.areas = tuple(range(len(study.require_scale().areas)))
        self.ages = range(stock.ages[0], stock.ages[1] + 1)
        self.names = stock_names(study, stock)
        self.life = LifeHistory(study, stock, clues, book)

    def stocks(self, yearly_landings: Floats) -> tuple[model.Stock, ...]:
        """`yearly_landings`, the most kg of a year in each area, sets the starting numbers."""
        stock, life = self.stock, self.life
        rates = [*stock.natural_mortality, *stock.natural_mortality[-1:] * len(self.ages)]
        mortality: list[Formula] = [
            self.book.define(f"{stock.name}.mortality.{age}", rate, 0.0, 5.0, estimated=False)
            for age, rate in zip(self.ages, stock.natural_mortality, strict=False)
        ]
        mortality += mortality[-1:] * (len(self.ages) - len(mortality))
        ogive = self._ogive() if len(self.names) > 1 else None
        per_recruit, yield_per_recruit = self._per_recruit(rates)
        recruits = np.maximum(yearly_landings, yearly_landings.max() / 100) / yield_per_recruit

        cohorts: list[list[model.Cohort]] = [[] for _ in self.names]
        for age in self.ages[1:] if stock.recruitment_month else self.ages:
            lengths = life.at_year_start(age)
            parts = split_by_maturity(lengths, *ogive) if ogive else [(1.0, lengths)]
            for area in self.areas:
                number = self._number("initial", area, age, recruits[area] * per_recruit[age])
                for own, (share, own_lengths) in zip(cohorts, parts, strict=True):
                    own.append(self._cohort(None, area, age, number * share, own_lengths))
        for year, (step, age) in self._arrivals().items():
            for area in self.areas:
                number = self._number("recruits", area, year, recruits[area])
                cohorts[0].append(self._cohort(step, area, age, number, life.recruits()))

        waiting = 0 if stock.recruitment_month else 1  # the age that recruits hold for a moment
        first = model.Stock(
            name=self.names[0],
            areas=self.areas,
            ages=range(self.ages.start - waiting, self.ages.stop),
            lengths=life.lengths,
            natural_mortality=(*[0.0] * waiting, *mortality),
            cohorts=tuple(cohorts[0]),
            growth=life.growth,
            maturation=ogive
            and model.Maturation("continuous", (*ogive, 0.0, 0.0), ((self.names[1], 1.0),)),
            species=stock.species_name,
        )
        if ogive is None:
            return (first,)
        mature = model.Stock(
            self.names[1],
            self.areas,
            self.ages,
            life.lengths,
            tuple(mortality),
            tuple(cohorts[1]),
            life.growth,
            species=stock.species_name,
        )
        return first, mature

    def fleet(
        self, name: str, fleet: Fleet, landings: Mapping[tuple[int, int], Formula], estimated: bool
    ) -> model.Fleet:
        """Logistic selection. A survey lands a token kilogram in the step of its month."""
        shortest, longest = self.stock.lengths
        l50 = self.clues.short_lengths.get(fleet.name) or self.life.rough_length(
            self.clues.young_ages.get(fleet.name, self.ages.start + 1.5)
        )
        span = longest - shortest
        parameters = (
            self.book.define(f"{name}.slope", 20 / span, 1 / span, 200 / span, estimated),
            self.book.define(f"{name}.l50", l50, 0.0, longest, estimated),
        )
        if fleet.month:
            season = self.calendar.season_of(fleet.month)
            steps = [self.calendar.steps_of(year)[season - 1] for year in self.calendar.years]
            landings = {(step, area): SURVEY_KG for step in steps for area in self.areas}
        selection = dict.fromkeys(self.names, model.Suitability("exponentiall50", parameters))
        return model.Fleet(name, self.areas, selection, dict(landings), is_survey=bool(fleet.month))

    def _ogive(self) -> tuple[Formula, Formula]:
        name, (shortest, longest) = self.stock.name, self.stock.lengths
        span = longest - shortest
        l50, slope = self.clues.maturity or (shortest + span / 2, 15 / span)
        has_data = self.clues.maturity is not None
        return (
            self.book.define(f"{name}.maturity_slope", slope, 1 / span, 200 / span, has_data),
            self.book.define(f"{name}.maturity_l50", l50, shortest, longest, has_data),
        )

    def _arrivals(self) -> dict[int, tuple[int, int]]:
        """Each year's recruits: the step at whose end they arrive, and their age then."""
        calendar, month = self.calendar, self.stock.recruitment_month
        if month:
            season = calendar.season_of(month)
            return {y: (calendar.steps_of(y)[season - 1], self.ages.start) for y in calendar.years}
        return {y: (calendar.steps_of(y - 1)[-1], self.ages.start - 1) for y in calendar.years[1:]}

    def _per_recruit(self, mortality: list[float]) -> tuple[dict[int, float], float]:
        """Survivors at age and kg landed, when all but the youngest age are fished lightly."""
        survivors, alive, landed = {}, 1.0, 0.0
        for age, natural in zip(self.ages, mortality, strict=False):
            fishing = _START_F if age > self.ages.start else 0.0
            survivors[age] = alive
            landed += (
                alive
                * -math.expm1(-fishing)
                * math.exp(-natural / 2)
                * self.life.rough_weight(age + 0.5)
            )
            alive *= math.exp(-natural - fishing)
        return survivors, landed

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

"""The future of the age-length model's stocks, run a year at a time by its own engine."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from gadgetboot.core.arrays import Floats
from gadgetboot.core.description import Description
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.models.agelength import results
from gadgetboot.models.agelength.consumption import LARGEST_SHARE
from gadgetboot.models.agelength.engine import Engine
from gadgetboot.models.agelength.one_year import OneYear, Slot
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS
from gadgetboot.models.future import Outcome, Recruits, mean_of, position
from gadgetboot.models.per_recruit import LARGEST_F, Curve

_KNOTS = 24  # the multipliers at which an equilibrium is found, evenly spread in ln(F + _LOW_F)
_LOW_F = 0.1
_SETTLED, _LONGEST = 1e-7, 1000  # an equilibrium's relative change in a year, and the years tried


class Ages(NamedTuple):
    """Which of the (stock, age) count for a species, as 1 or 0."""

    total: Floats
    reference: Floats
    spawning: Floats
    recruits: Floats  # the age at which recruits are counted
    older: Floats  # that age and those above, at which they count as they arrive


class Forecaster:
    """Makes the futures of a model's replicates, which share its engines: use one at a time."""

    def __init__(self, model: Description, reference_age: int) -> None:
        self.model, self._engines = model, dict[int, OneYear]()
        calendar, ages = model.calendar, results.ages_of(model)
        self.years = range(  # the whole ones
            calendar.first_year + (calendar.first_season > 1),
            calendar.last_year + (not calendar.seasons_left_out),
        )
        self.ages: dict[str, Ages] = {}
        # Recruits that arrive as a year ends belong to the next, and are put in as that begins.
        self.entering, self._waiting = np.zeros_like(ages, bool), np.zeros_like(ages, bool)
        for species in dict.fromkeys(stock.species for stock in model.stocks):
            own = np.array([[stock.species == species] for stock in model.stocks])
            first = results.first_age(model, species)
            counted, recruit_age = own & (ages >= first), max(first, 1)
            flags = (
                counted,
                own & (ages >= reference_age),
                counted & results.spawners(model),
                own & (ages == recruit_age),
                own & (ages >= recruit_age),
            )
            self.ages[species] = Ages(*(flag.astype(float) for flag in flags))
            seasons = {s for s, stock, _, age in _slots(model) if (own & ~counted)[stock, age]}
            if seasons == {calendar.seasons - 1}:
                self._waiting |= own & ~counted
                self.entering |= own & (ages == first)
        self.slots = tuple(sorted({s for s in _slots(model) if not self._waiting[s[1], s[3]]}))

    def engine(self, year: int) -> OneYear:
        year = min(year, self.years[-1])
        if year not in self._engines:
            self._engines[year] = OneYear(self.model, year, self.slots)
        return self._engines[year]

    def futures(self, engine: Engine) -> list["AgeLengthFuture"]:
        """One for each species, from the whole model's engine after `simulate`."""
        past = Past(self, engine)
        return [AgeLengthFuture(self, past, species) for species in self.ages]


def _slots(model: Description) -> Iterator[Slot]:
    for index, stock in enumerate(model.stocks):
        for cohort in stock.cohorts:
            if cohort.step is not None:
                season = model.calendar.year_and_season(cohort.step)[1]
                yield season - 1, index, cohort.area, stock.ages.index(cohort.age)
        if spawning := stock.spawning:
            for name, _ in spawning.receivers:
                for season in spawning.seasons:
                    for area in spawning.areas:
                        yield season - 1, model.stock_index(name), area, 0


class Past:
    """What a forecast keeps of one replicate's assessed years. Its arrays begin with the year."""

    def __init__(self, forecaster: Forecaster, engine: Engine) -> None:
        model, years, stocks = forecaster.model, forecaster.years, engine.layout.stocks
        steps = np.array([model.calendar.steps_of(year) for year in years])  # (year, season)
        self.values = engine.tape.values[: len(model.parameters)].copy()
        starts = [_before_migration(engine, step) for step in (*steps[:, 0], steps[-1, -1] + 1)]
        self.fish = np.array(starts)[:, :stocks]  # and of the year after the last
        self.arrivals = _arrivals(forecaster, engine)  # (year, slot, measure, length)
        self.rates = (engine.fleets.amount.value * engine.fleets.per_available)[steps]
        self.at_step = engine.start[
            steps, :stocks
        ]  # (year, season, stock, area, age, measure, length)
        # (year, season, area, fleet, stock, length): the share that is taken, after the cap
        taken = engine.consumption.share * engine.consumption.supplied[:, :, None]
        self.shares = taken[steps][..., :stocks, :]

        entered = self.fish[:-1, ..., NUMBERS, :].sum(axis=(2, 4)) * forecaster.entering
        recruits = entered.sum(axis=2)  # (year, stock)
        for slot, (_, stock, _, _) in enumerate(forecaster.slots):
            recruits[:, stock] += self.arrivals[:, slot, NUMBERS].sum(axis=1)
        has = np.array([recruits @ own.total.any(axis=1) > 0 for own in forecaster.ages.values()])
        complete = has[has.any(axis=1)].all(axis=0)
        self.recruit_years = tuple(np.compress(complete | ~complete.any(), years).tolist())


def _before_migration(engine: Engine, step: int) -> Floats:
    if step == len(engine.start):
        return engine.fish
    fish: Floats = engine.start[step].copy()
    moves = slice(*engine.migration.first[step : step + 2])
    fish[engine.migration.stocks[moves]] = engine.migration.before[moves]
    return fish


def _arrivals(forecaster: Forecaster, engine: Engine) -> Floats:
    calendar, renewal, spawning = forecaster.model.calendar, engine.renewal, engine.spawning
    slots = {slot: index for index, slot in enumerate(forecaster.slots)}
    arrivals = np.zeros((len(forecaster.years), len(slots), *engine.fish.shape[-2:]))

    def add(step: int, stock: int, area: int, age: int, fish: Floats) -> None:
        year, season = calendar.year_and_season(step)
        slot = slots.get((season - 1, stock, area, age))
        if slot is not None and year in forecaster.years:
            arrivals[year - forecaster.years.start, slot] += fish.clip(min=0)

    for step in range(calendar.steps):
        for row in range(renewal.first[step + 1], renewal.first[step + 2]):
            stock, area, age = renewal.places[row]
            add(step, stock, area, age, renewal.fish.value[row])
    for (step, _, area, first, end), count in zip(spawning.events, spawning.recruits, strict=True):
        for row in range(first, end):
            add(step, spawning.receivers[row], area, 0, count * spawning.offspring.value[row])
    return arrivals


class AgeLengthFuture:
    """See `Future`. The multiplier acts on every fleet that lands the species. The other fleets keep
    their rates, and all species get the recruits of the same years.

    Where the fleets took a share d of the fish in a step and area (the mean over their catch), a
    multiplier k scales their rates to take 1 − (1 − d)^k, as k times the F would.
    """

    def __init__(self, forecaster: Forecaster, past: Past, species: str) -> None:
        model = forecaster.model
        self.species, self.years, self.recruit_years = species, forecaster.years, past.recruit_years
        self._forecaster, self._past, self._ages = forecaster, past, forecaster.ages[species]
        self._own = np.array([stock.species == species for stock in model.stocks])
        names = {stock.name for stock in model.stocks if stock.species == species}
        self._fleets = np.array(
            [not f.is_survey and not names.isdisjoint(f.suitability) for f in model.fleets], bool
        )
        self._counted = np.outer(self._fleets, self._own).astype(float)  # (fleet, stock)
        self._new = np.array([self._ages.older[s[1], s[3]] for s in forecaster.slots])
        self._recruits: dict[tuple[int, ...], tuple[Floats, Floats]] = {}

        shares = np.einsum("ytafsl,fs->ytasl", past.shares, self._counted)
        caught = shares * past.at_step[..., BIOMASS, :].sum(axis=4).transpose(0, 1, 3, 2, 4)
        self._landings = caught.sum(axis=(1, 2, 3, 4)) / KG_PER_TONNE
        typical = _ratio((caught * shares).sum(axis=(3, 4)), caught.sum(axis=(3, 4)))
        self._typical = typical.clip(max=LARGEST_SHARE)  # d: (year, season, area)
        self._summary_f = self._mean_f(shares)
        self.summary_f = float(self._summary_f[-1])
        self.apical_f = float((-np.log1p(-self._typical[-1])).sum(axis=0).max())

    def _mean_f(self, shares: Floats) -> Floats:
        """By year: the sum over its steps of −ln(1 − share of an age that is caught), and then the
        mean over the reference ages, weighted by their numbers as the year begins."""
        numbers, model = self._past.at_step[..., NUMBERS, :], self._forecaster.model
        ages = results.ages_of(model)
        is_age = (ages[..., None] == np.unique(ages)) * self._ages.reference[..., None]
        present = np.tensordot(numbers.sum(axis=(3, 5)), is_age, 2)  # (year, season, age)
        caught = np.tensordot(np.einsum("ytsagl,ytasl->ytsg", numbers, shares), is_age, 2)
        at_age = -np.log1p(-_ratio(caught, present)).sum(axis=1)
        return _ratio((at_age * present[:, 0]).sum(axis=1), present[:, 0].sum(axis=1))

    def landings(self, year: int) -> float:
        return float(self._landings[position(self.years, year)])

    def start(self, year: int) -> Floats:
        return np.array(self._past.fish[year - self.years.start])

    def advance(
        self, fish: Floats, year: int, multiplier: float, recruits: Recruits
    ) -> tuple[Outcome, Floats]:
        engine = self._run(fish, year, self._rates(year, multiplier), recruits(year))
        return self._outcome(engine, recruits(year)), engine.fish.copy()

    def curve(self, recruit_years: tuple[int, ...]) -> Curve:
        """A spline through equilibria. Spawners are those of the year's end, and recruits are
        counted without fishing."""
        places = np.linspace(0.0, math.log1p(LARGEST_F / _LOW_F), _KNOTS)
        fish, outcomes = self._past.fish[-1], []
        for place in places[::-1]:  # each starts from the last, and the stock then only grows
            multiplier = math.expm1(place) * _LOW_F / self.apical_f
            engine = self._equilibrium(fish, multiplier, recruit_years)
            if engine is None:
                return lambda _: (math.nan, math.nan)
            fish = engine.fish.copy()
            outcomes.append(self._outcome(engine, recruit_years))
        per_tonne = KG_PER_TONNE / outcomes[-1]["recruitment"]
        knots = np.array([(own["yield"], own["ssb"]) for own in outcomes[::-1]]) * per_tonne
        unknown = knots[0] * 0  # NaN for a species that has no spawners
        spline = make_interp_spline(places, np.nan_to_num(knots), k=5)
        # Where the yield only levels off, a ripple of the spline must not pass for a peak.
        is_rising = knots[-1, 0] >= knots[:, 0].max() * (1 - 100 * _SETTLED)
        most = knots[-1, 0] if is_rising else math.inf

        def per_recruit(multiplier: float) -> tuple[float, float]:
            place = math.log1p(multiplier * self.apical_f / _LOW_F)
            caught, spawners = spline(min(place, places[-1] * 1.001)) + unknown
            return float(min(caught, most)), float(spawners)

        return per_recruit

    def _equilibrium(
        self, fish: Floats, multiplier: float, recruits: tuple[int, ...]
    ) -> Engine | None:
        """The engine after a year that changed nothing; None if the species has no recruits, or
        does not settle."""
        year = self.years.stop
        rates, before = self._rates(year, multiplier), np.zeros(1)
        for _ in range(_LONGEST):
            engine = self._run(fish, year, rates, recruits)
            fish = engine.fish
            biomass = fish[..., BIOMASS, :].sum(axis=-1)[self._own]
            if np.abs(biomass - before).sum() <= _SETTLED * biomass.sum():
                return engine if self._outcome(engine, recruits)["recruitment"] > 0 else None
            before = biomass
        return None

    def _rates(self, year: int, multiplier: float) -> Floats:
        """(season, area, fleet)"""
        row = position(self.years, year)
        pattern = row if self._summary_f[row] > 0 else -1
        multiplier *= self.summary_f / self._summary_f[pattern]
        typical = self._typical[pattern]
        scale = _ratio(-np.expm1(multiplier * np.log1p(-typical)), typical)
        scaled = self._past.rates[pattern] * scale[..., None]
        rates: Floats = np.where(self._fleets, scaled, self._past.rates[row])
        return rates

    def _run(self, fish: Floats, year: int, rates: Floats, recruits: tuple[int, ...]) -> Engine:
        entering, arriving = self._recruits_of(recruits)
        fish = np.where(self._forecaster.entering[:, None, :, None, None], entering, fish)
        return self._forecaster.engine(year).run(self._past.values, fish, arriving, rates)

    def _recruits_of(self, years: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The fish as those years began, of which the recruits are a part, and the later arrivals."""
        if years not in self._recruits:
            self._recruits[years] = (
                mean_of(self._past.fish, self.years, years),
                mean_of(self._past.arrivals, self.years, years),
            )
        return self._recruits[years]

    def _outcome(self, engine: Engine, recruits: tuple[int, ...]) -> Outcome:
        ages, start = self._ages, engine.start[0].sum(axis=(1, 4))  # (stock, age, measure)
        end = engine.end[-1, ..., BIOMASS, :].sum(axis=(1, 3)) / KG_PER_TONNE
        caught = (results.catch(engine, BIOMASS) * self._counted).sum()
        arrived = self._new @ self._recruits_of(recruits)[1][:, NUMBERS].sum(axis=1)
        exploitable = np.vdot(start[..., BIOMASS], ages.reference)
        return {
            "yield": float(caught) / KG_PER_TONNE,
            "ssb": float(np.vdot(end, ages.spawning)) if ages.spawning.any() else math.nan,
            "reference_biomass": float(np.vdot(end, ages.reference)),
            "total_biomass": float(np.vdot(end, ages.total)),
            "recruitment": float(np.vdot(start[..., NUMBERS], ages.recruits) + arrived),
            "harvest_rate": float(caught / exploitable) if exploitable else 0.0,
        }


def _ratio(above: Floats, below: Floats) -> Floats:
    """0 where there is nothing below."""
    ratio: Floats = np.divide(above, below, out=np.zeros_like(above), where=below > 0)
    return ratio

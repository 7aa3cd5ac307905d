"""One replicate's reference points, yield curves and forecasts, from its own estimates."""

import math
import time
from dataclasses import dataclass, field

import numpy as np

from gadgetboot.core.problem import Rows, Tables
from gadgetboot.core.quantities import Key
from gadgetboot.models.future import Future, Recruits
from gadgetboot.models.per_recruit import current_spr, reference_multipliers
from gadgetboot.runs.cases import Stocks
from gadgetboot.runs.job import Replicate
from gadgetboot.runs.rules import Forecast
from gadgetboot.study.advice import Project

_STREAM = 0x726563  # keeps the draws of recruits apart from those that made the replicate
_SAME = 1e-6  # the relative error within which a rebuilt replicate is the stored one


@dataclass(frozen=True)
class Projection:
    """The work of `project`, for an executor."""

    stocks: Stocks
    settings: Project
    species: tuple[str, ...]
    years: range  # of the forecast
    assessed: range
    drawn: frozenset[int]  # the cases whose recruits are drawn; the others have their mean
    with_twins: bool  # whether those are also projected at their mean, as the replicate −number
    multipliers: dict[str, list[float]] = field(default_factory=dict)  # of each yield curve

    def run(self, number: int) -> Replicate:
        began = time.thread_time()
        tables: Tables = {"reference_points": [], "curves": [], "projections": []}
        status, message = "projected", ""
        try:
            futures, history = self.stocks.rebuild(number)
            for future in (future for future in futures if future.species in self.species):
                for name, rows in self._advice(number, future, history).items():
                    tables[name] += [{"species": future.species, **row} for row in rows]
        except ArithmeticError as error:
            status, message, tables = "failed", str(error), {}
        return Replicate(number, status, math.nan, 0, time.thread_time() - began, message, tables)

    def _advice(self, number: int, future: Future, history: dict[Key, float]) -> Tables:
        needed = {self.years.start - 1, *(self.settings.recruit_years or ())}
        if future.years.stop != self.assessed.stop or not needed <= set(future.years):
            raise ArithmeticError("its formulation assesses other years")
        _check(future, history)
        averaged, drawn_from = recruit_years(future, self.settings)
        curve = future.curve(averaged)
        watched = watched_biomass(future, history)
        targets = self.settings.all_spr_targets() if watched == "ssb" else []
        references = reference_multipliers(curve, future.apical_f, targets)
        points = {"Fcurrent": future.summary_f} | ({"SPR": current_spr(curve)} if targets else {})
        for name, multiplier in references.items():
            points |= {name: multiplier * future.summary_f, f"{name}_multiplier": multiplier}

        past = {year: history[future.species, watched, year] for year in future.years}
        points["limit"] = self.settings.limit or min(past.values())
        recruits = self._recruits(number, future, averaged, drawn_from)
        forecast = Forecast(
            future, self.years, recruits, references, watched, past[self.years.start - 1]
        )
        projections = self._options(forecast, points["limit"])
        if self.with_twins and number in self.drawn:
            twin = forecast._replace(recruits=self._recruits(0, future, averaged, drawn_from))
            projections += [
                row | {"replicate": -number} for row in self._options(twin, points["limit"])
            ]
        unfished = curve(0.0)[1] or math.nan
        return {
            "reference_points": [{"quantity": k, "value": value} for k, value in points.items()],
            "curves": [
                {"multiplier": multiplier, "yield_per_recruit": caught}
                | {"spawners_per_recruit": spawners, "SPR": spawners / unfished}
                for multiplier in self.multipliers.get(future.species, ())
                for caught, spawners in [curve(multiplier)]
            ],
            "projections": projections,
        }

    def _options(self, forecast: Forecast, limit: float) -> Rows:
        rows = []
        for option, rules in self.settings.all_options().items():
            for year, multiplier, outcome in forecast.under(rules):
                biomass = outcome[forecast.watched]
                rows.append(
                    {"option": option, "year": year, "multiplier": multiplier}
                    | {"F": multiplier * forecast.future.summary_f, **outcome}
                    | {"biomass_over_start": _over(biomass, forecast.biomass)}
                    | {"biomass_over_limit": _over(biomass, limit)}
                    | {"not_taken": math.isinf(multiplier)}
                )
        return rows

    def _recruits(
        self, number: int, future: Future, averaged: tuple[int, ...], drawn_from: tuple[int, ...]
    ) -> Recruits:
        """An assessed year has its own. Every option and species gets the same draws."""
        chosen = {year: (year,) for year in future.years}
        if number in self.drawn:
            later = range(future.years.stop, self.years.stop + 1)
            chances = np.random.default_rng([self.settings.seed, number, _STREAM]).random(
                len(later)
            )
            for year, chance in zip(later, chances, strict=True):
                chosen[year] = (drawn_from[int(chance * len(drawn_from))],)
        return lambda year: chosen.get(year, averaged)


def recruit_years(future: Future, settings: Project) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The years whose recruits are averaged, and those that are drawn from."""
    if settings.recruit_years:
        named = tuple(range(settings.recruit_years[0], settings.recruit_years[1] + 1))
        return named, named
    known = future.recruit_years
    return known, tuple(year for year in known if year != future.years[-1]) or known


def watched_biomass(future: Future, history: dict[Key, float]) -> str:
    """What limits and triggers are set on: spawners, if the species has any."""
    has_spawners = history.get((future.species, "ssb", future.years[-1]), 0) > 0
    return "ssb" if has_spawners else "reference_biomass"


def is_fished(future: Future) -> bool:
    return 0 < future.summary_f < math.inf and 0 < future.apical_f < math.inf


def _check(future: Future, history: dict[Key, float]) -> None:
    """The last year, run again, must end where the run says that it did."""
    last = future.years[-1]
    if not is_fished(future):
        raise ArithmeticError(f"{future.species} is not fished in {last}")
    watched = watched_biomass(future, history)
    if any((future.species, watched, year) not in history for year in future.years):
        raise ArithmeticError("trajectories.csv lacks some of its years")
    outcome, _ = future.advance(future.start(last), last, 1.0, lambda _: (last,))
    stored = history.get((future.species, "total_biomass", last), math.nan)
    if not math.isclose(outcome["total_biomass"], stored, rel_tol=_SAME):
        raise ArithmeticError(
            f"the model gives {future.species} a biomass of {outcome['total_biomass']:,.7g} t "
            f"in {last}, where the run has {stored:,.7g} t"
        )


def _over(biomass: float, base: float) -> float:
    return biomass / base if base else math.nan

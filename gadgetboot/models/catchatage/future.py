"""The future of the catch-at-age model's stock."""

import math

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.models.catchatage.results import FISH_PER_UNIT
from gadgetboot.models.catchatage.state import FLEET, MORTALITY, Stock
from gadgetboot.models.future import Outcome, Recruits, a_year_older, mean_of, position
from gadgetboot.models.per_recruit import Curve


class CatchAtAgeFuture:
    """See `Future`. Fishing is a pulse at mid-year, which takes S[a] × u of each age.

    Its F is that of fully selected fish, so u = 1 − exp(−k F). Years after the last have the
    weights and maturity that the model has for the first of them.
    """

    def __init__(self, species: str, years: range, stock: Stock, reference_age: int) -> None:
        self.species, self.years, self.recruit_years = species, years, tuple(years)
        self.summary_f = self.apical_f = -math.log1p(-stock.harvest[-1])
        self._rows = range(years.start, years.stop + 1)
        self._numbers, self._selectivity = stock.numbers.copy(), stock.selectivity[FLEET].copy()
        self._weights, self._maturity = stock.weights.copy(), stock.maturity.copy()
        self._landings = stock.harvest * stock.vulnerable[:-1]
        self._natural = math.exp(-stock.values[MORTALITY])
        self._reference = max(reference_age - 1, 1)

    def landings(self, year: int) -> float:
        return float(self._landings[position(self.years, year)])

    def start(self, year: int) -> Floats:
        return np.array(self._numbers[position(self._rows, year)])

    def advance(
        self, fish: Floats, year: int, multiplier: float, recruits: Recruits
    ) -> tuple[Outcome, Floats]:
        row, next_row = position(self._rows, year), position(self._rows, year + 1)
        numbers, harvest = fish.copy(), self._harvest(multiplier)
        numbers[0] = mean_of(self._numbers[:, 0], self.years, recruits(year))
        older = a_year_older(numbers * self._survival(harvest))
        older[0] = mean_of(self._numbers[:, 0], self.years, recruits(year + 1))
        biomass = older * self._weights[next_row]
        return {
            "yield": self._caught(numbers, harvest, row),
            "ssb": float(biomass @ self._maturity[next_row]),
            "reference_biomass": float(biomass[self._reference :].sum()),
            "total_biomass": float(biomass[1:].sum()),
            "recruitment": float(numbers[0]) * FISH_PER_UNIT,
            "harvest_rate": harvest,
        }, older

    def curve(self, recruit_years: tuple[int, ...]) -> Curve:
        def per_recruit(multiplier: float) -> tuple[float, float]:
            harvest = self._harvest(multiplier)
            survival = self._survival(harvest)
            if survival[-1] >= 1:  # the plus group would grow for ever
                return math.nan, math.nan
            alive = np.cumprod([1.0, *survival[:-1]])
            alive[-1] /= 1 - survival[-1]
            spawners = alive @ (self._maturity[-1] * self._weights[-1])
            return self._caught(alive, harvest, -1), float(spawners)

        return per_recruit

    def _harvest(self, multiplier: float) -> float:
        return -math.expm1(-multiplier * self.summary_f)

    def _survival(self, harvest: float) -> Floats:
        survival: Floats = self._natural * (1 - self._selectivity * harvest)
        return survival

    def _caught(self, numbers: Floats, harvest: float, row: int) -> float:
        vulnerable = math.sqrt(self._natural) * (self._selectivity * numbers) @ self._weights[row]
        return float(harvest * vulnerable)

"""The future of a stock that is known by its numbers and F at age, as a VPA's is."""

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.models.at_age import AtAge
from gadgetboot.models.future import Outcome, Recruits, a_year_older, mean_of, position
from gadgetboot.models.per_recruit import Curve


class AtAgeFuture:
    """See `Future`. The catch is N × F / Z × (1 − exp(−Z)), and the survivors are N exp(−Z)."""

    def __init__(self, stock: AtAge, reference_age: int) -> None:
        self.species, self.years, self._stock = stock.species, stock.years, stock
        self.recruit_years = tuple(stock.years)
        self._reference = min(max(reference_age - stock.ages.start, 0), len(stock.ages) - 1)
        summarised = stock.numbers * np.isin(stock.ages, stock.summary_ages)
        self._summary_f = (summarised * stock.fishing).sum(axis=1) / summarised.sum(axis=1)
        self.summary_f, self.apical_f = float(self._summary_f[-1]), float(stock.fishing[-1].max())

    def landings(self, year: int) -> float:
        row = position(self.years, year)
        return self._fish(self._stock.numbers[row], self._stock.fishing[row], row)[0]

    def start(self, year: int) -> Floats:
        stock = self._stock
        if year in self.years:
            return np.array(stock.numbers[position(self.years, year)])
        return a_year_older(self._fish(stock.numbers[-1], stock.fishing[-1], -1)[1])

    def advance(
        self, fish: Floats, year: int, multiplier: float, recruits: Recruits
    ) -> tuple[Outcome, Floats]:
        stock, row = self._stock, position(self.years, year)
        numbers = fish.copy()
        numbers[0] = mean_of(stock.numbers[:, 0], self.years, recruits(year))
        pattern = row if self._summary_f[row] > 0 else -1
        fishing = stock.fishing[pattern] * (multiplier * self.summary_f / self._summary_f[pattern])
        caught, survivors = self._fish(numbers, fishing, row)
        older, next_row = a_year_older(survivors), position(self.years, year + 1)
        at_start = numbers * stock.stock_weight[row] / KG_PER_TONNE
        at_end = older * stock.stock_weight[next_row] / KG_PER_TONNE
        exploitable = at_start[self._reference :].sum()
        return {
            "yield": caught,
            "ssb": float(at_end @ stock.maturity[next_row]),
            "reference_biomass": float(at_end[self._reference :].sum()),
            "total_biomass": float(at_end.sum()),
            "recruitment": float(numbers[0]),
            "harvest_rate": float(caught / exploitable) if exploitable else 0.0,
        }, older

    def curve(self, recruit_years: tuple[int, ...]) -> Curve:
        return self._stock.curve()

    def _fish(self, numbers: Floats, fishing: Floats, row: int) -> tuple[float, Floats]:
        """The tonnes caught, and the survivors."""
        total = fishing + self._stock.natural[row]
        survivors = numbers * np.exp(-total)
        caught = (numbers - survivors) * fishing / np.maximum(total, np.finfo(float).tiny)
        return float(caught @ self._stock.catch_weight[row]) / KG_PER_TONNE, survivors

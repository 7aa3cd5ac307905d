"""A stock carried forward under the rules of one catch option."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from scipy.optimize import brentq

from gadgetboot.core.arrays import Floats
from gadgetboot.models.future import Future, Outcome, Recruits
from gadgetboot.models.per_recruit import LARGEST_F
from gadgetboot.study.advice import Rule

_DOUBLINGS = 6  # the search for a quota's multiplier starts this many times below its limit


class Projected(NamedTuple):
    year: int
    multiplier: float  # infinite if no F takes the catch, and the year is then fished at LARGEST_F
    outcome: Outcome


class Forecast(NamedTuple):
    """All that the options of one replicate and species share."""

    future: Future
    years: range
    recruits: Recruits
    references: Mapping[str, float]  # the multipliers of F0.1, Fmax and the SPR targets
    watched: str  # the biomass that a trigger is set on
    biomass: float  # that biomass as the first year begins

    def under(self, rules: Sequence[Rule]) -> Iterator[Projected]:
        """The last rule goes on to the end. It stops at a reference point that is undefined."""
        fish, biomass = self.future.start(self.years.start), self.biomass
        for position, year in enumerate(self.years):
            rule = rules[min(position, len(rules) - 1)]
            share = min(biomass / rule.trigger, 1.0) if rule.trigger else 1.0
            multiplier = self._multiplier(rule, share, fish, year)
            if math.isnan(multiplier):
                return
            applied = self._limit if math.isinf(multiplier) else multiplier
            outcome, fish = self.future.advance(fish, year, applied, self.recruits)
            biomass = outcome[self.watched]
            yield Projected(year, multiplier, outcome)

    @property
    def _limit(self) -> float:
        return LARGEST_F / self.future.apical_f

    def _multiplier(self, rule: Rule, share: float, fish: Floats, year: int) -> float:
        def giving(quantity: str, target: float) -> float:
            return _solve(
                lambda k: self.future.advance(fish, year, k, self.recruits)[0][quantity],
                share * target,
                self._limit,
            )

        times = 1.0 if rule.multiplier is None else rule.multiplier
        if rule.quota is not None:
            return giving("yield", rule.quota)
        if rule.harvest_rate is not None:
            return giving("harvest_rate", rule.harvest_rate)
        if rule.reference == "landings":
            return giving("yield", times * self.future.landings(year))
        if rule.f is not None:
            return share * rule.f / self.future.summary_f
        named = {"status_quo": 1.0, "midpoint": (1 + self.references["F0.1"]) / 2}
        named |= self.references
        return share * times * named.get(rule.reference or "status_quo", math.nan)


def _solve(rising: Callable[[float], float], target: float, limit: float) -> float:
    """The first multiplier at which a function that starts from 0 reaches a target, or infinity."""
    if target == 0:
        return 0.0
    low = 0.0
    for high in (limit / 2**power for power in range(_DOUBLINGS, -1, -1)):
        if rising(high) >= target:
            return float(brentq(lambda k: rising(k) - target, low, high, rtol=1e-11))
        low = high
    return math.inf

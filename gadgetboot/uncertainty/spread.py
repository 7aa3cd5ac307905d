"""Limits and chances for a positive quantity, from its value in each case of a run.

`values` begins with the estimate. It is NaN in a case that leaves the quantity undefined.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtr, stdtrit

from gadgetboot.core.arrays import Floats
from gadgetboot.uncertainty import intervals
from gadgetboot.uncertainty.widening import Probes, widening

_HUGE = 1e300  # stands for infinity, between which and a number nothing can be interpolated
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Sample:
    """The cases are a sample, as a bootstrap's are."""

    level: float
    quantile_type: Literal[6, 7]

    def limits(self, values: Floats) -> tuple[float, float, float]:
        """The lower limit, the median and the upper limit."""
        defined = self._defined(values)
        if len(defined) < 2:
            return math.nan, math.nan, math.nan
        lower, upper = intervals.tails(self.level)
        chances = np.array([lower, 0.5, upper])
        found = intervals.quantiles(np.minimum(defined, _HUGE), chances, self.quantile_type)
        lower, median, upper = np.where(found > math.sqrt(_HUGE), math.inf, found).tolist()
        return lower, median, upper

    def chance_below_one(self, values: Floats) -> float:
        defined = self._defined(values)
        return float(np.mean(defined < 1 - _ROUNDING)) if len(defined) > 1 else math.nan

    def _defined(self, values: Floats) -> Floats:
        return values[1:][~np.isnan(values[1:])]


@dataclass(frozen=True)
class Widened(Sample):
    """A spatial bootstrap's sample, stretched and moved as its `widened` intervals are.

    After the replicates, `values` has each of them again without the noise that was added to it (or
    NaN if none was), and then the two probes of each unit of `pools`. Only the part that comes
    from the data is changed.
    """

    pools: Floats
    draw: str

    def _defined(self, values: Floats) -> Floats:
        first_probe = -2 * len(self.pools)
        noisy, plain = values[1:first_probe].reshape(2, -1).copy()
        plain = np.where(np.isnan(plain), noisy, plain)
        stretch = widening(Probes.of(values[first_probe:], self.pools, self.draw), self.level)
        moves = np.isfinite(plain) & (plain > 0)
        if moves.any() and math.isfinite(stretch.above):
            noisy[moves] *= stretch.of(plain[moves], values[0]) / plain[moves]
        defined: Floats = noisy[~np.isnan(noisy)]
        return defined


@dataclass(frozen=True)
class Linear:
    """The cases lie close to the estimate, and give only its standard error. The logarithm of the
    quantity is then taken to follow Student's t."""

    level: float
    error: Callable[[Floats], float]  # from the values but for the estimate
    degrees_of_freedom: float = math.inf

    def limits(self, values: Floats) -> tuple[float, float, float]:
        reach = stdtrit(self.degrees_of_freedom, intervals.tails(self.level)[1])
        with np.errstate(over="ignore"):
            factor = float(np.exp(reach * self._relative_error(values)))
        return float(values[0] / factor), math.nan, float(values[0] * factor)

    def chance_below_one(self, values: Floats) -> float:
        error = self._relative_error(values)
        if error < _ROUNDING:
            return float(values[0] < 1 - _ROUNDING)
        return float(stdtr(self.degrees_of_freedom, -np.log(values[0]) / error))

    def _relative_error(self, values: Floats) -> float:
        if not np.isfinite(values).all():
            return math.nan
        return self.error(values[1:]) / values[0] if values[0] > 0 else 0.0


Spread = Sample | Linear


def by_differences(level: float, nudge: float) -> Linear:
    """For pairs of cases that lie `nudge` standard deviations to either side of the estimate, in
    directions that are independent."""
    return Linear(level, lambda own: float(np.linalg.norm(own[::2] - own[1::2])) / (2 * nudge))


def by_jackknife(level: float, pools: Floats) -> Linear:
    """For cases that each leave out one unit of these pools."""
    freedom = len(pools) - len(set(pools))
    return Linear(level, lambda own: intervals.jackknife(0.0, own, pools, level)[0], freedom)

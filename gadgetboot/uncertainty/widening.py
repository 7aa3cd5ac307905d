"""How far percentile limits fall short where a few units carry the estimate, and their stretching."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri, stdtrit

from gadgetboot.core.arrays import Floats
from gadgetboot.uncertainty.intervals import acceleration, influence, tails

_FEWEST_UNITS = 5  # leverage and kurtosis raise no factor above that of a mean of five: 1.45 at 90%
_TRIMMED = 0.05  # of the replicates at each end, which have no say in their centre
_SAME = 1e-6  # as a relative difference
# By `bootstrap.draw`: the variance of a mean of n units in some pools, over that of its replicates.
_SHORTFALL: dict[str, Callable[[int, int], float]] = {
    "n": lambda units, pools: units / (units - pools),
    "n-1": lambda units, pools: 1.0,
    "dirichlet": lambda units, pools: (units + pools) / (units - pools),
}


class Probes(NamedTuple):
    """A quantity's estimate without each unit and with that unit counted twice, and the unit's pool.
    The estimates are logarithms, if all are positive."""

    without: Floats
    doubled: Floats
    pools: Floats
    draw: str  # how the bootstrap draws from the pools

    @classmethod
    def of(cls, values: Floats, pools: Floats, draw: str) -> Self:
        """From the fits in the order of `Units.probe`. A unit needs a value from both of its fits."""
        pairs = values.reshape(2, -1)
        usable = np.isfinite(pairs).all(axis=0)
        pairs = pairs[:, usable]
        without, doubled = np.log(pairs) if (pairs > 0).all() else pairs
        return cls(without, doubled, pools[usable], draw)


class Stretch(NamedTuple):
    """The factors for the replicates below their centre, and for those above it."""

    below: float
    above: float

    def of(self, replicates: Floats, estimate: float) -> Floats:
        """The replicates, stretched and then moved so that their centre lies on the estimate. Left
        where they are, they would count the estimator's bias twice.

        That is on the log scale if all are positive. An estimate that the least or the greatest
        replicate equals lies on a bound: they are then not moved, and none passes it. Nor does any
        pass zero, if that is the least of them and the estimate.
        """
        least, greatest = replicates.min(), replicates.max()
        at_least, at_greatest = np.isclose([least, greatest], estimate, _SAME, 0)
        stays = at_least or at_greatest or not math.isfinite(estimate)
        is_positive = least > 0 and (stays or estimate > 0)
        values = np.log(replicates) if is_positive else replicates
        cut = int(_TRIMMED * len(values))
        centre = np.sort(values)[cut : len(values) - cut].mean()
        stretched: Floats = (values - centre) * np.where(values < centre, *self)
        stretched += centre if stays else math.log(estimate) if is_positive else estimate
        floor = least if at_least else 0.0 if min(least, estimate) == 0 else -math.inf
        return (np.exp(stretched) if is_positive else stretched).clip(
            floor, greatest if at_greatest else math.inf
        )


def widening(probes: Probes, level: float) -> Stretch:
    """factor = leverage × √shortfall × t(ν) / z, less `lean` below and more above.

    The last two terms take percentile limits of a mean to Student's. ν is the degrees of freedom of a
    variance of these influences, by their kurtosis. The lean, a (z² + 2) / z for the acceleration a,
    is to first order what BCa moves a limit by. It takes neither side's factor below 1.
    """
    count, pools, tail = len(probes.pools), len(set(probes.pools)), tails(level)[1]
    most, z = count - pools, float(ndtri(tail))
    if most == 0:
        return Stretch(math.nan, math.nan)

    def students(shortfall: float, freedom: float) -> float:
        return math.sqrt(shortfall) * float(stdtrit(freedom, tail)) / z

    # The variance of a sample variance, over the square of its mean, is 2 / ν.
    unsteadiness = 1 / effective_units(probes) - (count - 3) / (count * (count - 1))
    few, shortfall = _FEWEST_UNITS, _SHORTFALL[probes.draw](count, pools)
    factor = min(
        leverage(probes) * students(shortfall, min(2 / unsteadiness, most)),
        max(students(few / (few - 1), few - 1), students(shortfall, most)),
    )
    lean = acceleration(probes.without, probes.pools) * (z**2 + 2) / z
    lean = float(np.clip(lean, 1 - factor, factor - 1))
    return Stretch(factor - lean, factor + lean)


def leverage(probes: Probes) -> float:
    """How many times further the estimate moves when units are left out than when they are doubled,
    as a root mean square, and at least 1.

    It is 1 for a mean. A unit with the share h of a ratio's denominator pulls the ratio toward itself,
    and so hides some of its own error; alone, it would give about (1 + h) / (1 − h).
    """
    without, doubled = (
        float(np.linalg.norm(influence(values, probes.pools))) for values in probes[:2]
    )
    if not doubled:
        return math.inf if without else 1.0
    return max(without / doubled, 1.0)


def effective_units(probes: Probes) -> float:
    """(Σ u²)² / Σ u⁴ over the influences u: Kish's effective number, for the units' shares of the
    variance Σ u². It is n if all matter alike, and 1 if one alone does."""
    parts = influence(probes.without, probes.pools)
    if not parts.any():
        return len(parts)
    squares = (parts / np.abs(parts).max()) ** 2
    return float(squares.sum() ** 2 / np.sum(squares**2))

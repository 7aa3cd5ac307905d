"""How far percentile limits fall short where a few units carry the estimate, and their stretching."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri, stdtrit

from gadgetboot.core.arrays import Floats
from gadgetboot.uncertainty.intervals import acceleration, influence, tails

_FEWEST_UNITS = 5  # no factor exceeds theirs, which at 90% is 1.45


class Probes(NamedTuple):
    """A quantity's estimate without each unit and with that unit counted twice, and the unit's pool.
    The estimates are logarithms, if all are positive."""

    without: Floats
    doubled: Floats
    pools: Floats

    @classmethod
    def of(cls, values: Floats, pools: Floats) -> Self:
        """From the fits in the order of `Units.probe`. A unit needs a value from both of its fits."""
        pairs = values.reshape(2, -1)
        usable = np.isfinite(pairs).all(axis=0)
        pairs = pairs[:, usable]
        without, doubled = np.log(pairs) if (pairs > 0).all() else pairs
        return cls(without, doubled, pools[usable])


class Stretch(NamedTuple):
    """The factors for the replicates below their median, and for those above it."""

    below: float
    above: float

    def of(self, replicates: Floats) -> Floats:
        """On the log scale if all are positive, so that they stay so. If the least is zero, none goes
        below that."""
        is_positive = replicates.min() > 0
        values = np.log(replicates) if is_positive else replicates
        offsets = values - np.median(values)
        stretched: Floats = np.median(values) + offsets * np.where(offsets < 0, *self)
        if is_positive:
            return np.exp(stretched)
        return stretched.clip(0) if replicates.min() == 0 else stretched


def widening(probes: Probes, level: float) -> Stretch:
    """factor = leverage × √(n / (n − pools)) × t(ν) / z, less `lean` below and more above.

    The last two terms take percentile limits of a mean to Student's. ν is the degrees of freedom of a
    variance of these influences, by their kurtosis. The lean, a (z² + 2) / z for the acceleration a,
    is to first order what BCa moves a limit by. It makes neither side narrower than it was.
    """
    count, tail = len(probes.pools), tails(level)[1]
    most, z = count - len(set(probes.pools)), float(ndtri(tail))
    if most == 0:
        return Stretch(math.nan, math.nan)

    def students(units: int, divisor: int, freedom: float) -> float:
        return math.sqrt(units / divisor) * float(stdtrit(freedom, tail)) / z

    # The variance of a sample variance, over the square of its mean, is 2 / ν.
    unsteadiness = 1 / effective_units(probes) - (count - 3) / (count * (count - 1))
    few = _FEWEST_UNITS
    factor = min(
        leverage(probes) * students(count, most, min(2 / unsteadiness, most)),
        max(students(few, few - 1, few - 1), students(count, most, most)),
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
    return max(without / doubled, 1.0) if doubled else 1.0


def effective_units(probes: Probes) -> float:
    """(Σ u²)² / Σ u⁴ over the influences u: Kish's effective number, for the units' shares of the
    variance Σ u². It is n if all matter alike, and 1 if one alone does."""
    parts = influence(probes.without, probes.pools)
    if not parts.any():
        return len(parts)
    squares = (parts / np.abs(parts).max()) ** 2
    return float(squares.sum() ** 2 / np.sum(squares**2))

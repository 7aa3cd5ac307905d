"""Yield and spawners per recruit, and the reference points that follow from them.

Fishing is measured by a multiplier k of the last year's F.
"""

import functools
import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import brentq

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import entry_point

Curve = Callable[[float], tuple[float, float]]  # from k to yield and spawning biomass per recruit

LARGEST_F = 5.0  # per year, of the most selected fish: where every search ends
SPR_TARGETS = (20.0, 30.0, 40.0)  # percent
_GRID = (0.0, *(2.0 ** (-power / 2) for power in range(16, -1, -1)))  # shares of the search limit
_NUDGE = 1e-6  # of the search limit, to either side of a slope
_LEVEL = 1e-9  # a peak must stand this share above the yield at the limit


@entry_point
def per_recruit(
    multiplier: float,
    fishing: Floats,
    natural: Floats,
    catch_weight: Floats,
    mature_weight: Floats,
    spawning_time: float,
) -> tuple[float, float]:
    """Yield and spawning biomass per recruit. The arrays are (age,), and end in a plus group.

        YPR = Σ l[a] × k F[a] / Z[a] × (1 − exp(−Z[a])) × catch weight[a]
        SSBR = Σ l[a] × exp(−spawning time × Z[a]) × maturity[a] × stock weight[a]

    Z = k F + M, l[first] = 1 and l[a + 1] = l[a] exp(−Z[a]). The plus group's l is divided by
    1 − exp(−Z).
    """
    alive, caught, spawners = 1.0, 0.0, 0.0
    for age in range(len(fishing)):
        total = multiplier * fishing[age] + natural[age]
        dying = -math.expm1(-total)
        if age == len(fishing) - 1:
            alive /= dying
        if total != 0:
            caught += alive * multiplier * fishing[age] / total * dying * catch_weight[age]
        spawners += alive * math.exp(-spawning_time * total) * mature_weight[age]
        alive *= 1 - dying
    return caught, spawners


def curve_at_age(
    fishing: Floats,
    natural: Floats,
    catch_weight: Floats,
    mature_weight: Floats,
    spawning_time: float = 0.0,
) -> Curve:
    """`per_recruit` as a function of k. `mature_weight` is maturity × stock weight."""
    arrays = [np.array(by_age, float) for by_age in (fishing, natural, catch_weight, mature_weight)]
    f, m, caught, mature = arrays
    return lambda multiplier: per_recruit(float(multiplier), f, m, caught, mature, spawning_time)


def spr_name(percent: float) -> str:
    return f"F{percent:g}%"


def reference_multipliers(
    curve: Curve, apical_f: float, spr_targets: Iterable[float] = SPR_TARGETS
) -> dict[str, float]:
    """The k of F0.1, of Fmax and of each SPR target, such as F30%.

    `apical_f` is the F of the most selected fish at k = 1. A point that is not reached before
    that F is LARGEST_F is NaN, and so is Fmax if the yield is highest there.
    """
    targets = {spr_name(percent): percent / 100 for percent in spr_targets}
    found = dict.fromkeys(("F0.1", "Fmax", *targets), math.nan)
    if not 0 < apical_f < math.inf:
        return found
    curve, limit = functools.cache(curve), LARGEST_F / apical_f
    grid, nudge = [limit * share for share in _GRID], limit * _NUDGE
    yields, spawners = zip(*map(curve, grid), strict=True)

    def slope(k: float) -> float:
        if k < nudge:  # one-sided, and as exact as the other: no yield comes of no fishing
            return (4 * curve(nudge)[0] - curve(2 * nudge)[0]) / (2 * nudge)
        return (curve(k + nudge)[0] - curve(k - nudge)[0]) / (2 * nudge)

    def crossing(falling: Callable[[float], float], level: float, first: int) -> float:
        """The first k from a point of the grid onward at which a function falls to a level."""
        for low, high in zip(grid[first:], grid[first + 1 :], strict=False):
            if falling(low) > level >= falling(high):
                return float(brentq(lambda k: falling(k) - level, low, high, rtol=1e-9))
        return math.nan

    if 0 < slope(0.0) < math.inf:
        found["F0.1"] = crossing(slope, slope(0.0) / 10, 0)
        peak = crossing(slope, 0.0, max(yields.index(max(yields)) - 1, 0))
        if not math.isnan(peak) and curve(peak)[0] > yields[-1] * (1 + _LEVEL):
            found["Fmax"] = peak
    if 0 < spawners[0] < math.inf:
        for name, share in targets.items():
            found[name] = crossing(lambda k: curve(k)[1], share * spawners[0], 0)
    return found


def current_spr(curve: Curve) -> float:
    """Spawning biomass per recruit at k = 1, as a share of that without fishing."""
    unfished = curve(0.0)[1]
    return curve(1.0)[1] / unfished if 0 < unfished < math.inf else math.nan

"""Limits from a vector of replicates."""

from typing import Literal, NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from gadgetboot.core.arrays import Floats

_NUMPY_METHOD: dict[int, Literal["weibull", "linear"]] = {6: "weibull", 7: "linear"}
_LEAST_SHARE_BELOW = 0.1


class LeftOut(NamedTuple):
    """A quantity's estimate without each unit, and the pool of that unit."""

    values: Floats
    pools: Floats

    @classmethod
    def of(cls, values: Floats, pools: Floats) -> Self:
        """Without the fits that gave no value."""
        return cls(values[np.isfinite(values)], pools[np.isfinite(values)])


def tails(level: float) -> Floats:
    """The probabilities of the two limits of an interval at a level in percent."""
    return np.array([(100 - level) / 200, (100 + level) / 200])


def quantiles(replicates: Floats, probabilities: Floats, quantile_type: int = 6) -> Floats:
    """R's type 6, which keeps its level with few replicates, or its type 7."""
    limits: Floats = np.quantile(replicates, probabilities, method=_NUMPY_METHOD[quantile_type])
    return limits


def monte_carlo_error(replicates: Floats, probabilities: Floats, quantile_type: int = 6) -> Floats:
    """A limit's standard error over reruns with other seeds: half the distance between the
    quantiles that lie one binomial standard error to either side of its probability.

    With too few replicates to have those quantiles, it is the error that normal ones would have.
    """
    count, reach = len(replicates), np.sqrt(probabilities * (1 - probabilities) / len(replicates))
    above, below = np.minimum(probabilities + reach, 1), np.maximum(probabilities - reach, 0)
    apart = quantiles(replicates, above, quantile_type) - quantiles(
        replicates, below, quantile_type
    )
    if_normal = (
        reach * replicates.std(ddof=1) * np.sqrt(2 * np.pi) * np.exp(ndtri(probabilities) ** 2 / 2)
    )
    return np.where(np.minimum(below, 1 - above) * (count + 1) >= 1, apart / 2, if_normal)


def bias_corrected(replicates: Floats, estimate: float, acceleration: float = 0.0) -> Floats:
    """Replicates moved so that their quantiles are the BC limits, or with acceleration BCa's.

    As in Magnusson, Punt and Hilborn (2013): z₀ = Φ⁻¹(share below the estimate, kept within 0.1 to
    0.9), and the replicate of rank r among B becomes the replicates' own quantile at
    Φ(z₀ + z / (1 − a z)), where z = z₀ + Φ⁻¹(r / B). Ties share their mean rank, rounded down.
    """
    count, ordered = len(replicates), np.sort(replicates)
    below = np.clip(np.mean(replicates < estimate), _LEAST_SHARE_BELOW, 1 - _LEAST_SHARE_BELOW)
    first, last = (np.searchsorted(ordered, replicates, side) for side in ("left", "right"))
    ranks = (first + 1 + last) // 2
    shifted = ndtri(below) + ndtri(np.minimum(ranks, count - 0.5) / count)
    # Past the pole of the acceleration the limit is the extreme replicate on that side.
    stretched = shifted / np.maximum(1 - acceleration * shifted, 1e-12)
    probabilities = np.where(ranks == count, 1.0, ndtr(ndtri(below) + stretched))
    return np.interp(probabilities, np.arange(1, count + 1) / count, ordered)


def influence(left_out: Floats, pools: Floats) -> Floats:
    """Each unit's part in the estimate's error, to first order: (n − 1)/n × (mean − left out),
    where `left_out` holds the estimates without each unit, and n and the mean are its pool's."""
    _, pool, sizes = np.unique(pools, return_inverse=True, return_counts=True)
    means = np.bincount(pool, left_out) / sizes
    parts: Floats = (sizes[pool] - 1) / sizes[pool] * (means[pool] - left_out)
    return parts


def acceleration(left_out: Floats, pools: Floats) -> float:
    """Σ u³ / (6 (Σ u²)^(3/2)) over the units' influences u."""
    parts = influence(left_out, pools)
    spread = float(np.sum(parts**2))
    return float(np.sum(parts**3) / (6 * spread**1.5)) if spread > 0 else 0.0


def jackknife(
    estimate: float, left_out: Floats, pools: Floats, level: float
) -> tuple[float, float, Floats]:
    """The standard error, the bias and the limits, by Student's t on units − pools."""
    _, pool, sizes = np.unique(pools, return_inverse=True, return_counts=True)
    means = np.bincount(pool, left_out) / sizes
    error = float(np.sqrt(np.sum((sizes[pool] - 1) / sizes[pool] * (left_out - means[pool]) ** 2)))
    bias = float(np.sum((sizes - 1) * (means - estimate)))
    return error, bias, estimate + error * stdtrit(len(left_out) - len(sizes), tails(level))

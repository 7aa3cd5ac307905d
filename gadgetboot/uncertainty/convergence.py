"""Whether a Markov chain has converged: three tests, as R's coda (Plummer et al. 2006) has them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gamma, kv

from gadgetboot.core.arrays import Floats

LARGEST_AUTOCORRELATION, LARGEST_Z, SMALLEST_P = 0.1, 1.96, 0.05
_LARGEST_STATISTIC = 10.0  # above this the four terms of Cramér and von Mises's series sag


class Stationarity(NamedTuple):
    """Heidelberger and Welch's test. All but the p-value describe the part that passed."""

    passed: bool
    p_value: float
    start: float = math.nan  # the first draw kept, counting from 1
    mean: float = math.nan
    half_width: float = math.nan

    @property
    def is_precise(self) -> bool:
        return self.half_width <= 0.1 * abs(self.mean)


class Verdict(NamedTuple):
    autocorrelation: float
    geweke_z: float
    stationarity_p: float
    effective_size: float
    passed: bool


def judge(chain: Floats) -> Verdict:
    """A chain passes if |autocorrelation at lag 1| < 0.1, |z| < 1.96 and it is stationary."""
    if not np.isfinite(chain).all() or np.ptp(chain) == 0:
        return Verdict(math.nan, math.nan, math.nan, 0.0, False)
    lag_one, z, stationary = autocorrelation(chain, 1), geweke(chain), heidelberger_welch(chain)
    passed = abs(lag_one) < LARGEST_AUTOCORRELATION and abs(z) < LARGEST_Z and stationary.passed
    return Verdict(lag_one, z, stationary.p_value, effective_size(chain), passed)


def autocorrelation(chain: Floats, lag: int) -> float:
    covariances = _autocovariances(chain, lag)
    return float(covariances[lag] / covariances[0])


def spectrum_at_zero(chain: Floats) -> tuple[float, int]:
    """S = v n / (n − p − 1) / (1 − Σ f)², and the order p, of the Yule-Walker autoregression with
    the least n ln v + 2p. Its coefficients are f and its innovation variance is v."""
    count = len(chain)
    if np.abs(np.diff(chain, 2)).max(initial=0) <= 1e-14 * np.abs(chain).max():  # a straight line
        return 0.0, 0
    covariances = _autocovariances(chain, min(count - 1, math.floor(10 * math.log10(count))))
    coefficients, variance = np.zeros(0), float(covariances[0])
    fits = [(count * math.log(variance), 0, variance, 0.0)]
    for order in range(1, len(covariances)):  # Levinson and Durbin's recursion
        partial = (covariances[order] - coefficients @ covariances[order - 1 : 0 : -1]) / variance
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
        variance *= 1 - partial**2
        fits.append((count * math.log(variance) + 2 * order, order, variance, coefficients.sum()))
    _, order, variance, total = min(fits)
    return float(variance * count / max(count - order - 1, 1) / (1 - total) ** 2), order


def effective_size(chain: Floats) -> float:
    """n × variance / S"""
    spectrum = spectrum_at_zero(chain)[0]
    return float(len(chain) * chain.var(ddof=1) / spectrum) if spectrum else 0.0


def geweke(chain: Floats) -> float:
    """The mean of the first tenth less that of the last half, over its standard error."""
    count = len(chain)
    early = chain[: math.ceil(1 + 0.1 * (count - 1))]
    late = chain[math.floor(count - 0.5 * (count - 1)) - 1 :]
    variance = sum(spectrum_at_zero(part)[0] / len(part) for part in (early, late))
    return float(early.mean() - late.mean()) / math.sqrt(variance) if variance else math.inf


def heidelberger_welch(chain: Floats) -> Stationarity:
    """Drop a tenth at a time, up to half, until the running sum of the rest looks like a bridge."""
    count = len(chain)
    spectrum, p_value = spectrum_at_zero(chain[math.ceil(count / 2) - 1 :])[0], 0.0
    for tenths in range(5 if spectrum else 0):
        start = math.ceil(1 + tenths * count / 10)
        rest = chain[start - 1 :]
        statistic = float(np.sum(np.cumsum(rest - rest.mean()) ** 2)) / (len(rest) ** 2 * spectrum)
        p_value = 0.0 if statistic > _LARGEST_STATISTIC else 1 - _cramer_von_mises(statistic)
        if p_value > SMALLEST_P:
            half_width = 1.96 * math.sqrt(spectrum_at_zero(rest)[0] / len(rest))
            return Stationarity(True, p_value, start, float(rest.mean()), half_width)
    return Stationarity(False, p_value)


def _cramer_von_mises(statistic: float) -> float:
    """Its distribution function, from the first four terms of the series."""
    total = 0.0
    for term in range(4):
        exponent = (4 * term + 1) ** 2 / (16 * statistic)
        if exponent <= math.log(1e5):
            factor = gamma(term + 0.5) * math.sqrt(4 * term + 1) / math.factorial(term)
            total += factor * math.exp(-exponent) * kv(0.25, exponent)
    return float(total / (math.pi**1.5 * math.sqrt(statistic)))


def _autocovariances(chain: Floats, lags: int) -> Floats:
    centred, count = chain - chain.mean(), len(chain)
    return np.array([centred[: count - lag] @ centred[lag:] / count for lag in range(lags + 1)])

"""How much of an output's variance each independent source brings."""

from dataclasses import dataclass

import numpy as np

from gadgetboot.core.arrays import Floats

_LEAST_PAIRS = 2


@dataclass(frozen=True)
class Shares:
    """Each array is (source,). All are NaN where there are too few pairs."""

    variance: Floats
    variance_error: Floats
    share: Floats  # of the sum of the variances
    share_error: Floats
    pairs: int


def variance_shares(first: Floats, redrawn: Floats) -> Shares:
    """Jansen's (1999) estimate of each source's total effect, with its Monte Carlo error.

    `first` (run,) is an output, and `redrawn` (run, source) the same with one source drawn anew and
    all others kept. V = mean (y − y′)² / 2 is the variance that would go, on average, if that source
    were known. A run counts only if all its values are finite. The error of a share s = V / ΣV is
    that of the mean of (d − s Σd) / ΣV, for the runs' own d = (y − y′)² / 2.
    """
    halves = (redrawn - first[:, None]) ** 2 / 2
    halves = halves[np.isfinite(halves).all(axis=1)]
    pairs, unknown = len(halves), np.full(redrawn.shape[1], np.nan)
    if pairs < _LEAST_PAIRS:
        return Shares(unknown, unknown, unknown, unknown, pairs)
    variance = halves.mean(axis=0)
    variance_error = halves.std(axis=0, ddof=1) / np.sqrt(pairs)
    if (total := variance.sum()) == 0:
        return Shares(variance, variance_error, unknown, unknown, pairs)
    share = variance / total
    influence = (halves - share * halves.sum(axis=1, keepdims=True)) / total
    share_error = influence.std(axis=0, ddof=1) / np.sqrt(pairs)
    return Shares(variance, variance_error, share, share_error, pairs)

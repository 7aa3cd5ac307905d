"""Whether a sample's histogram has more than one peak."""

import numpy as np

from gadgetboot.core.arrays import Floats

_WIDTHS = np.array([[0.125], [0.25], [0.5], [1.0]])  # of a bin, as a share of the central half
_STANDARD_ERRORS = 4.0  # by which a dip must lie below both its peaks
_DEPTH = 0.6  # the most that it may hold, as a share of the lower one


def has_several_peaks(values: Floats) -> bool:
    """Whether, at some bin width, a bin holds clearly fewer values than one on each side of it.

    Counts are taken as Poisson, so that √count has the standard error ½.
    """
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) < 2:
        return False
    first, third = np.quantile(ordered, [0.25, 0.75])
    places = np.union1d(
        np.quantile(ordered, np.linspace(0, 1, 41)), np.linspace(ordered[0], ordered[-1], 81)
    )
    reach = _WIDTHS * (third - first or ordered.std()) / 2
    above = np.searchsorted(ordered, places + reach, side="right")
    counts = above - np.searchsorted(ordered, places - reach)  # (width, place)
    left = np.maximum.accumulate(counts, axis=1)
    right = np.maximum.accumulate(counts[:, ::-1], axis=1)[:, ::-1]
    peak = np.minimum(left, right)
    clear = (np.sqrt(peak + 0.375) - np.sqrt(counts + 0.375)) * np.sqrt(2) > _STANDARD_ERRORS
    return bool((clear & (counts < _DEPTH * peak)).any())

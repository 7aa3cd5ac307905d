"""Random numbers that have an address, and the distributions made from them."""

import hashlib
import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from gadgetboot.core.arrays import Floats

_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


def stream(seed: int, number: int, name: str) -> np.random.PCG64:
    """The random bits of one input in one run, which no other input shares."""
    return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(number, _digest(name))))


@cache
def _digest(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])


def uniform(bits: np.random.PCG64, count: int) -> Floats:
    """Inside 0 to 1. They come from the raw bits, which numpy promises never to change."""
    shares: Floats = ((bits.random_raw(count) >> np.uint64(12)) + 0.5) * 2.0**-52
    return shares


def evenly_spread(start: float, number: int) -> float:
    """A point of a sequence in 0 to 1 whose first n fall in any interval in its share, to within a
    few points. With a uniform `start`, each point is uniform too."""
    return (start + number * _GOLDEN_SECTION) % 1.0


def normal(shares: Floats) -> Floats:
    scores: Floats = ndtri(shares)
    return scores


def lognormal(shares: Floats, cv: Floats) -> Floats:
    """With mean 1: exp(σ z − σ² / 2), where σ² = ln(1 + CV²)."""
    variance = np.log1p(cv**2)
    factors: Floats = np.exp(np.sqrt(variance) * ndtri(shares) - variance / 2)
    return factors


def within(shares: Floats, limits: tuple[float, ...]) -> Floats:
    """Uniform on (lowest, highest), or triangular on (lowest, likeliest, highest)."""
    lowest, highest = limits[0], limits[-1]
    width = highest - lowest
    if len(limits) == 2 or width == 0:
        return lowest + width * shares
    peak = (limits[1] - lowest) / width
    rising, falling = np.sqrt(shares * peak), 1 - np.sqrt((1 - shares) * (1 - peak))
    return lowest + width * np.where(shares < peak, rising, falling)

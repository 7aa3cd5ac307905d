"""Random numbers that have an address, and the distributions made from them."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from gadgetboot.core.arrays import Floats

_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Stream:
    """The random numbers of one input in one run, which no other input shares."""

    seed: int
    number: int
    name: str

    def uniform(self, count: int) -> Floats:
        """Inside 0 to 1. They are the same in every version of every library."""
        bits = np.frombuffer(self._bytes(8 * count), "<u8")
        shares: Floats = ((bits >> np.uint64(12)) + 0.5) * 2.0**-52
        return shares

    def generator(self) -> np.random.Generator:
        return np.random.Generator(np.random.PCG64(int.from_bytes(self._bytes(16))))

    def _bytes(self, count: int) -> bytes:
        """A hash of the address, which is quicker than seeding a generator for a few numbers."""
        return hashlib.shake_256(f"{self.seed} {self.number} {self.name}".encode()).digest(count)


def evenly_spread(start: float, number: int) -> float:
    """A point of a sequence in 0 to 1 whose first n fall in any interval in its share, to within a
    few points. With a uniform `start`, each point is uniform too."""
    return (start + number * _GOLDEN_SECTION) % 1.0


def normal(shares: Floats) -> Floats:
    scores: Floats = ndtri(shares)
    return scores


def log_sd(cv: Floats) -> Floats:
    """A lognormal's σ: σ² = ln(1 + CV²)."""
    sigma: Floats = np.sqrt(np.log1p(cv**2))
    return sigma


def lognormal(shares: Floats, sigma: Floats) -> Floats:
    """With mean 1: exp(σ z − σ² / 2)."""
    factors: Floats = np.exp(sigma * (ndtri(shares) - sigma / 2))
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

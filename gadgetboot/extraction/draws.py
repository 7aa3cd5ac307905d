"""How often each resampling unit counts in a replicate."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.problem import Rows


@dataclass(frozen=True)
class Units:
    """The resampling units, and the pools within which they are drawn.

    A vector of counts has one more entry than there are units. That last one is always 1, and
    stands for the data that have no position.
    """

    labels: list[dict[str, Any]]  # of each unit: its area and subdivision, and what else splits it
    pools: tuple[Integers, ...]

    @property
    def fixed(self) -> int:
        return len(self.labels)

    def full_data(self) -> Floats:
        return np.ones(len(self.labels) + 1)

    def draw(self, seed: int, replicate: int, how: str = "n") -> Floats:
        """Draw a pool's n units with replacement, or n − 1 counting n / (n − 1) each, or weigh them
        by a flat Dirichlet distribution. Replicate 0 is the full data."""
        counts = self.full_data()
        for pool, stream in zip(self.pools, self._streams, strict=True):
            size = len(pool)
            if replicate == 0 or size == 1:
                continue
            sequence = np.random.SeedSequence(seed, spawn_key=(replicate, stream))
            # From the raw bits, which numpy promises never to change.
            uniform = (np.random.PCG64(sequence).random_raw(size) >> np.uint64(11)) * 2.0**-53
            if how == "dirichlet":
                weights = -np.log1p(-uniform)
            else:
                chosen = (uniform[how == "n-1" :] * size).astype(np.int64)
                weights = np.bincount(chosen, minlength=size).astype(float)
            counts[pool] = weights * size / weights.sum()
        return counts

    @cached_property
    def removable(self) -> list[tuple[int, Integers]]:
        """The units that a jackknife leaves out in turn, each with its pool."""
        return [(int(unit), pool) for pool in self.pools if len(pool) > 1 for unit in pool]

    def leave_out(self, replicate: int) -> Floats:
        """Replicate r lacks the r-th removable unit, and the rest of its pool make up for it."""
        counts = self.full_data()
        if replicate:
            unit, pool = self.removable[replicate - 1]
            counts[pool] = len(pool) / (len(pool) - 1)
            counts[unit] = 0.0
        return counts

    def probe(self, replicate: int) -> Floats:
        """Each removable unit left out in turn, and then each counted twice at its pool's expense."""
        if replicate <= len(self.removable):
            return self.leave_out(replicate)
        return 2 - self.leave_out(replicate - len(self.removable))

    def draws_like(self, other: "Units") -> bool:
        """Whether a seed draws the same subdivisions from both, whatever the areas are called."""
        pools = [[pool.tolist() for pool in units.pools] for units in (self, other)]
        return self._identities == other._identities and pools[0] == pools[1]

    def rows(self, counts: Floats) -> Rows:
        whole = bool((counts == np.round(counts)).all())
        return [
            {**label, "count": int(count) if whole else count}
            for label, count in zip(self.labels, counts.tolist(), strict=False)
        ]

    @cached_property
    def _streams(self) -> list[int]:
        """A pool's random numbers follow from its first unit, not from the other pools."""
        firsts = (self._identities[pool[0]].encode() for pool in self.pools)
        return [int.from_bytes(hashlib.sha256(first).digest()[:8]) for first in firsts]

    @cached_property
    def _identities(self) -> list[str]:
        return [
            "\n".join(str(value) for key, value in label.items() if key not in ("area", "stratum"))
            for label in self.labels
        ]

"""A data set with all its defaults settled, and its unit tables."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from scipy.sparse import csr_array

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.study.data import Data


@dataclass(frozen=True)
class UnitTable:
    """Additive sums by resampling unit and cell, kept as the entries that are not zero.

    Entries are sorted, so that sums do not depend on the order of rows in the warehouse.
    """

    shape: tuple[int, ...]  # of the cells: (period, area, ...)
    units: Integers
    cells: Integers  # flattened
    sums: Floats

    def total(self, counts: Floats) -> Floats:
        """Σ over units of count × sums: the vector of counts times the table."""
        totals: Floats = self._matrix @ counts[: self._matrix.shape[1]]
        return totals.reshape(self.shape)

    @cached_property
    def _matrix(self) -> csr_array:
        shape = math.prod(self.shape), self.units.max(initial=0) + 1
        return csr_array((self.sums, (self.cells, self.units)), shape)


@dataclass(frozen=True)
class Experiment:
    name: str
    area: int
    releases: dict[tuple[int, float], float]  # fish, by step and length


@dataclass(frozen=True)
class DataSet:
    """`tables` holds those of these that the kind needs, by (period, area, ...):

    effort     ()                       hours, or samples where no effort was recorded
    lengths    (length,)                fish caught, or their kg
    aged       (age + 1, length)        fish aged; the last row holds ages outside the data set
    staged     (immature and mature, length)
    moments    (age + 1, length, 3)     fish measured, Σ value and Σ value²
    raised     (age,)                   catch at age as it arrived
    eaten      (prey, length)           kg in the stomachs of predators of a length
    recaught   (experiment, length)     tagged fish
    times      (experiment,)            how often each one counts; this has a single period and area
    """

    settings: Data
    species: str
    month: int | None  # nominal, if it is a survey
    periods: tuple[tuple[int, ...], ...]  # the steps of each period that has data
    areas: dict[str, tuple[int, ...]]
    ages: range  # empty if it has no age axis
    limits: tuple[float, ...]  # of the length bins
    open_top: bool  # the last bin is a plus group
    tables: dict[str, UnitTable]
    fixed_share: float = 0.0  # of its samples: those with no position, which are not resampled
    experiments: tuple[Experiment, ...] = ()

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def is_annual(self) -> bool:
        return self.settings.annual or self.settings.kind == "catch_at_age"

    @property
    def length_labels(self) -> tuple[str, ...]:
        """`4-16`, or `32+` for a plus group."""
        limits = self.limits
        labels = [f"{lower:g}-{upper:g}" for lower, upper in pairwise(limits)]
        return (*labels[:-1], f"{limits[-2]:g}+" if self.open_top else labels[-1])

    @property
    def age_labels(self) -> tuple[str, ...]:
        plus = self.ages[-1] if self.ages and self.settings.plus_group else None
        return tuple(f"{age}+" if age == plus else str(age) for age in self.ages)

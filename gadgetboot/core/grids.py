"""The time steps and length groups of a model."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from gadgetboot.core.arrays import Floats, Integers

LENGTH_TOLERANCE = 1e-8  # cm: limits nearer than this are the same limit


@dataclass(frozen=True)
class Calendar:
    """The model period. A *step* counts from 0 over the whole period, a *season* from 1 in a year.

    Gadget2's files and the output tables call the season "step".
    """

    first_year: int
    last_year: int
    months: tuple[float, ...]  # the duration of each season
    first_season: int = 1
    seasons_left_out: int = 0  # at the end of the last year

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    @property
    def seasons(self) -> int:
        return len(self.months)

    @property
    def steps(self) -> int:
        return len(self.years) * self.seasons - (self.first_season - 1) - self.seasons_left_out

    def step(self, year: int, season: int) -> int | None:
        """The step, or None outside the model period."""
        step = (year - self.first_year) * self.seasons + season - self.first_season
        return step if 1 <= season <= self.seasons and 0 <= step < self.steps else None

    def year_and_season(self, step: int) -> tuple[int, int]:
        years, season = divmod(step + self.first_season - 1, self.seasons)
        return self.first_year + years, season + 1

    def steps_of(self, year: int) -> tuple[int, ...]:
        first = (year - self.first_year) * self.seasons + 1 - self.first_season
        return tuple(range(max(first, 0), min(first + self.seasons, self.steps)))

    def season_of(self, month: int) -> int:
        ends = itertools.accumulate(self.months)
        return next(season for season, end in enumerate(ends, 1) if month <= end)


@dataclass(frozen=True)
class LengthGrid:
    """Length groups of equal width, in cm. The last one is a plus group."""

    lowest: float
    highest: float
    width: float

    @property
    def size(self) -> int:
        return math.floor((self.highest - self.lowest) / self.width + 1e-10)

    @property
    def limits(self) -> Floats:
        return self.lowest + self.width * np.arange(self.size + 1, dtype=float)

    @property
    def midpoints(self) -> list[float]:
        return [self.lowest + (group + 0.5) * self.width for group in range(self.size)]

    def group_of(self, length: float) -> int:
        """The group that holds a length, counting on beyond both ends of the grid."""
        return math.floor((length - self.lowest + LENGTH_TOLERANCE) / self.width)

    def cuts_a_group(self, limit: float) -> bool:
        """Whether a limit lies strictly inside one of the groups."""
        group = self.group_of(limit)
        offset = limit - self.lowest - group * self.width
        return 0 <= group < self.size and offset > LENGTH_TOLERANCE

    def bins(self, limits: tuple[float, ...]) -> Integers:
        """Each group's bin, or −1 if the group does not lie wholly between the outer limits."""
        own = self.limits
        inside = (own[:-1] > limits[0] - LENGTH_TOLERANCE) & (
            own[1:] < limits[-1] + LENGTH_TOLERANCE
        )
        return np.where(inside, np.searchsorted(limits, self.midpoints, side="right") - 1, -1)

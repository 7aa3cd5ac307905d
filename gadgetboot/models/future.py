"""What a forecast needs of any model."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.models.per_recruit import Curve

# From a year to the assessed years whose recruits it gets: one of them, or the mean of several.
Recruits = Callable[[int], tuple[int, ...]]
Outcome = dict[str, float]  # a year's `yield` in tonnes, and its quantities of trajectories.csv


class Future(Protocol):
    """One species of one replicate, ready to be carried forward a year at a time.

    A year that was assessed has its own biology and pattern of fishing, and a later year has those
    of the last. Fishing is always measured by a multiplier of the last year's `summary_f`.
    """

    @property
    def species(self) -> str: ...

    @property
    def years(self) -> range:
        """Those that were assessed."""

    @property
    def recruit_years(self) -> tuple[int, ...]:
        """Those of them for which the model has recruits."""

    @property
    def summary_f(self) -> float:
        """The F that is quoted, in the last year."""

    @property
    def apical_f(self) -> float:
        """The F of the most selected fish, in the last year."""

    def landings(self, year: int) -> float:
        """The tonnes that the model took in an assessed year."""

    def start(self, year: int) -> Floats:
        """The fish as an assessed year begins, or the year after the last."""

    def advance(
        self, fish: Floats, year: int, multiplier: float, recruits: Recruits
    ) -> tuple[Outcome, Floats]:
        """What comes of a year, and the fish as the next begins. `fish` is left as it is."""

    def curve(self, recruit_years: tuple[int, ...]) -> Curve:
        """The kg of yield and of spawners per recruit, with the mean recruits of these years."""


def position(years: range, year: int) -> int:
    """The row of an assessed year, or of the last one for a year after it."""
    return min(year, years[-1]) - years.start


def mean_of(by_year: Floats, years: range, chosen: Sequence[int]) -> Floats:
    """The mean of the rows of some assessed years."""
    if len(chosen) == 1:
        return np.asarray(by_year[chosen[0] - years.start])
    return np.asarray(by_year[np.subtract(chosen, years.start)].mean(axis=0))


def a_year_older(survivors: Floats) -> Floats:
    """Numbers at age as the next year begins, before its recruits. The two oldest groups merge."""
    numbers = np.zeros_like(survivors)
    numbers[1:] = survivors[:-1]
    numbers[-1] += survivors[-1]
    return numbers

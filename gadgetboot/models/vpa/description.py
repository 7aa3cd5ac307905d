"""A VPA as data. All that is measured, and so may be drawn anew, is in its Observations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Parameter

# The keys of `Observations.data`. These five are (year, age), in fish, per year, kg and shares.
CATCH, NATURAL_MORTALITY = "catch", "natural_mortality"
CATCH_WEIGHTS, STOCK_WEIGHTS, MATURITY = "catch_weights", "stock_weights", "maturity"
INDICES = "indices"  # (index, year), NaN where there is no value
FLEET_SHARES = "fleet_shares"  # (index, year, age): the share of the catch that its fleet took
INDEX_BODY_WEIGHTS = "index_body_weights"  # (index, year, age), NaN where the stock's hold
F_RATIO = "f_ratio"  # (year,): the plus group's F over that of the age before

LOWEST_F, STARTING_F, HIGHEST_F = 0.001, 0.2, 5.0
FEWEST_YEARS = 3  # of an index fitted alone, which has one F and one q

# Why a fit fails, where a setting can mend it.
NONE_ACCEPTED = "no index passed the screening"
NOT_SEPARABLE = "the separable VPA has no solution for these catches"
NO_MEAN_F = "no F of the last year equals its mean over the years before"


@dataclass(frozen=True)
class Index:
    name: str
    ages: range
    biomass: bool = False
    timing: float | None = None  # the share of the year gone; None for the year's mean
    from_fleet: bool = False  # its vulnerability at age comes from FLEET_SHARES
    weight: float = 1.0  # as declared


@dataclass(frozen=True)
class Separable:
    last_years: int
    reference_age: int
    last_f: float
    oldest_selectivity: float


@dataclass(frozen=True)
class LastYear:
    """The F of an age that has no parameter is a multiple of that of one which has.

    Unless `multiples` names it, it follows `recruited_age` by the selectivity: the one given, or
    else the separable VPA's, or else 1.
    """

    recruited_age: int
    selectivity: tuple[float, ...] | None = None  # by age
    multiples: tuple[tuple[int, int, float], ...] = ()  # an age, the age it follows, the factor
    mean_of_years: int = 0  # if not 0 there are no parameters: F is its mean over the years before


@dataclass(frozen=True)
class Stabiliser:
    """A normal penalty on the changes in a logarithm into each of the last years."""

    years: int = 0
    sd: float = 1.0


@dataclass(frozen=True)
class SingleFit:
    """The calibration to one index alone, which screening judges. Arrays hold its own years."""

    name: str
    observed: Floats
    predicted: Floats
    f: float  # in the last year, at the recruited age
    on_bound: bool
    mean_square: float  # RSS / (n − 2)
    correlation: float  # of observed and predicted, on the scale of the residuals


@dataclass(frozen=True)
class Vpa:
    species: str
    years: range
    ages: range  # the oldest is a plus group
    indices: tuple[Index, ...]
    parameters: tuple[Parameter, ...]  # last-year F, named by `f_name`
    last_year: LastYear
    separable: Separable | None = None
    pooled_ages: range | None = None  # None for the ratio rule
    pope: bool = False
    log_residuals: bool = False
    catch_floor: float = 1.0  # fish
    selectivity_change: Stabiliser = Stabiliser()
    recruitment_change: Stabiliser = Stabiliser()
    accepts: Callable[[SingleFit], bool] | None = None
    summary_age: int = 5
    spawning_time: float = 0.0

    @property
    def is_stabilised(self) -> bool:
        return bool(self.selectivity_change.years or self.recruitment_change.years)


class Stock(NamedTuple):
    numbers: Floats  # (year + 1, age), as each year starts; the last row has no recruits
    fishing_mortality: Floats  # (year, age)


def f_name(age: int) -> str:
    return f"F.{age}"

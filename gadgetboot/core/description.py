"""An age-length model as data. A study and a Gadget2 folder both become one of these.

Areas are positions in `Description.areas`, and steps are those of its calendar. Lengths are in cm
and weights in kg.
"""

from dataclasses import dataclass

from gadgetboot.core.components import Component
from gadgetboot.core.formula import Formula
from gadgetboot.core.grids import Calendar, LengthGrid
from gadgetboot.core.problem import Parameter

Receivers = tuple[tuple[str, Formula], ...]  # stocks, and the ratios in which they share fish


@dataclass(frozen=True)
class LengthWeight:
    """weight = factor × length^exponent"""

    factor: Formula
    exponent: Formula


@dataclass(frozen=True)
class Cohort:
    """Fish of one age and area that enter the model with normally distributed lengths."""

    step: int | None  # they arrive at its end; None for the initial population
    area: int
    age: int
    number: Formula  # in fish
    mean_length: Formula
    length_sd: Formula
    length_range: tuple[float, float]
    weight: LengthWeight


@dataclass(frozen=True)
class Growth:
    """Von Bertalanffy growth, spread over length groups by a beta-binomial distribution."""

    linf: Formula
    k: Formula
    weight: LengthWeight
    beta: Formula
    largest_jump: int  # in length groups


@dataclass(frozen=True)
class Maturation:
    function: str
    coefficients: tuple[Formula, ...]
    receivers: Receivers


@dataclass(frozen=True)
class Transition:
    """The oldest age moves to other stocks."""

    season: int
    receivers: Receivers


@dataclass(frozen=True)
class Stock:
    name: str
    areas: tuple[int, ...]
    ages: range  # the oldest is a plus group
    lengths: LengthGrid
    natural_mortality: tuple[Formula, ...]  # per year, by age
    cohorts: tuple[Cohort, ...]
    growth: Growth | None = None
    maturation: Maturation | None = None
    transition: Transition | None = None
    species: str = ""  # stocks of one species are summed in the trajectories

    @property
    def receivers(self) -> list[str]:
        """The stocks that get fish from this one."""
        processes = (self.maturation, self.transition)
        return [name for process in processes if process for name, _ in process.receivers]


@dataclass(frozen=True)
class Suitability:
    """Selection by length: a function of Gadget2's, with its parameters in file order."""

    function: str
    parameters: tuple[Formula, ...]


@dataclass(frozen=True)
class Fleet:
    name: str
    areas: tuple[int, ...]
    suitability: dict[str, Suitability]  # by prey
    amounts: dict[tuple[int, int], Formula]  # kg landed, by step and area
    is_survey: bool = False  # it lands a token kilogram, which no result counts


@dataclass(frozen=True)
class Description:
    calendar: Calendar
    areas: tuple[str, ...]
    stocks: tuple[Stock, ...]
    fleets: tuple[Fleet, ...]
    components: tuple[Component, ...]
    parameters: tuple[Parameter, ...]

    def stock_index(self, name: str) -> int:
        return [stock.name for stock in self.stocks].index(name)

    def stock(self, name: str) -> Stock:
        return self.stocks[self.stock_index(name)]

    def fleet_index(self, name: str) -> int:
        return [fleet.name for fleet in self.fleets].index(name)

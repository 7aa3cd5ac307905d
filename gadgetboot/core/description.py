"""An age-length model as data. A study and a Gadget2 folder both become one of these.

Areas are positions in `Description.areas`, and steps are those of its calendar. Lengths are in cm
and weights in kg.
"""

from dataclasses import dataclass, field
from typing import Literal

from gadgetboot.core.components import Component
from gadgetboot.core.formula import Formula
from gadgetboot.core.grids import Calendar, LengthGrid
from gadgetboot.core.problem import Parameter

Receivers = tuple[tuple[str, Formula], ...]  # stocks, and the ratios in which they share fish
Matrix = tuple[tuple[Formula, ...], ...]


@dataclass(frozen=True)
class LengthWeight:
    """weight = factor × length^exponent, or factor × the reference weight if there is a table."""

    factor: Formula
    exponent: Formula
    reference: tuple[tuple[float, float], ...] = ()  # lengths and weights, to interpolate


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
    """`continuous` acts in every step; `newconstant` and `fixedlength` in the listed seasons.

    The first two have the coefficients of an ogive: slope by length, l50, slope by age and a50.
    `fixedlength` has a length for each of its seasons.
    """

    function: str
    coefficients: tuple[Formula, ...]
    receivers: Receivers
    seasons: tuple[int, ...] = ()


@dataclass(frozen=True)
class Transition:
    """The oldest age moves to other stocks."""

    season: int
    receivers: Receivers


@dataclass(frozen=True)
class Curve:
    """A function of Gadget2's, with its parameters in file order."""

    function: str
    parameters: tuple[Formula, ...]


@dataclass(frozen=True)
class Suitability(Curve):
    """Selection by length."""


@dataclass(frozen=True)
class Spawning:
    """A share of each length group spawns, and their biomass makes recruits in the same step."""

    seasons: tuple[int, ...]
    areas: tuple[int, ...]
    receivers: Receivers  # of the recruits, at their youngest age
    proportion: Curve  # of length, like the next two: constant, straightline or exponential
    mortality: Curve
    weight_loss: Curve
    recruitment: Curve  # of the spawners' kg: simplessb, ricker or bevertonholt
    mean_length: Formula  # of the recruits
    length_sd: Formula
    weight: LengthWeight
    years: range | None = None  # None for every year


@dataclass(frozen=True)
class Predation:
    """What a stock eats. A fish's largest monthly ration is m0 × exp(m1 T − m2 T³) × length^m3."""

    suitability: dict[str, Suitability]  # by prey: a stock or other food
    largest_ration: tuple[Formula, ...]  # m0 to m3, in units of energy
    half_feeding: Formula  # the food at which it eats half of that
    preference: dict[str, Formula] = field(default_factory=dict)  # by prey; 1 if not listed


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
    # By step: the shares [to][from] that move between its areas as the step starts.
    migration: dict[int, Matrix] = field(default_factory=dict)
    spawning: Spawning | None = None
    predation: Predation | None = None
    energy: Formula = 1.0  # per kg, to a predator
    first_age: int | None = None  # the youngest that results count; by default as recruits arrive

    @property
    def receivers(self) -> list[str]:
        """The stocks that get fish from this one."""
        processes = (self.maturation, self.transition, self.spawning)
        return [name for process in processes if process for name, _ in process.receivers]


@dataclass(frozen=True)
class Fleet:
    name: str
    areas: tuple[int, ...]
    suitability: dict[str, Suitability]  # by prey
    amounts: dict[tuple[int, int], Formula]  # kg landed, by step and area
    is_survey: bool = False  # it lands a token kilogram, which no result counts
    # What the amounts are: kg, fish, or a rate per year at which fully selected fish are taken.
    kind: Literal["total", "number", "linear"] = "total"


@dataclass(frozen=True)
class OtherFood:
    """Prey of one length group, which is never depleted."""

    name: str
    areas: tuple[int, ...]
    length_range: tuple[float, float]
    amounts: dict[tuple[int, int], Formula]  # kg, by step and area
    energy: Formula = 1.0

    @property
    def lengths(self) -> LengthGrid:
        lowest, highest = self.length_range
        return LengthGrid(lowest, highest, highest - lowest)


@dataclass(frozen=True)
class Tagging:
    """One experiment. Its stock must not mature or move into another."""

    name: str
    stock: str
    area: int
    releases: dict[tuple[int, float], Formula]  # fish, by the step that they start and by length
    loss: Formula = 0.0  # a share exp(−loss) of the tags outlasts each step


@dataclass(frozen=True)
class Description:
    calendar: Calendar
    areas: tuple[str, ...]
    stocks: tuple[Stock, ...]
    fleets: tuple[Fleet, ...]
    components: tuple[Component, ...]
    parameters: tuple[Parameter, ...]
    other_food: tuple[OtherFood, ...] = ()
    taggings: tuple[Tagging, ...] = ()
    temperature: dict[tuple[int, int], float] = field(default_factory=dict)  # by step and area; 0

    @property
    def prey(self) -> tuple[Stock | OtherFood, ...]:
        """All that can be caught or eaten."""
        return (*self.stocks, *self.other_food)

    def prey_index(self, name: str) -> int:
        return [prey.name for prey in self.prey].index(name)

    def tagging_index(self, name: str) -> int:
        return [tagging.name for tagging in self.taggings].index(name)

    def stock_index(self, name: str) -> int:
        return [stock.name for stock in self.stocks].index(name)

    def stock(self, name: str) -> Stock:
        return self.stocks[self.stock_index(name)]

    def fleet_index(self, name: str) -> int:
        return [fleet.name for fleet in self.fleets].index(name)

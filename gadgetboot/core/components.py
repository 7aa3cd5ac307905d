"""The likelihood components of an age-length model: what is compared with data, and how."""

import math
from dataclasses import dataclass, field
from typing import Literal

from gadgetboot.core.formula import Formula

ALL_LENGTHS = (("all",), (0.0, math.inf))  # the labels and limits of cells that ignore length


@dataclass(frozen=True)
class Cells:
    """The cells of a data set. Its arrays have the axes (period, area, stock, age, length)."""

    periods: tuple[tuple[int, ...], ...]  # the steps that each period sums over
    areas: dict[str, tuple[int, ...]]
    stocks: tuple[tuple[str, ...], ...]  # the stocks pooled at each position of the stock axis
    ages: dict[str, tuple[int, ...]]
    length_labels: tuple[str, ...]
    length_limits: tuple[float, ...]  # one more than the labels

    @property
    def shape(self) -> tuple[int, int, int, int, int]:
        return (
            len(self.periods),
            len(self.areas),
            len(self.stocks),
            len(self.ages),
            len(self.length_labels),
        )


@dataclass(frozen=True)
class Composition:
    """Observed against modelled numbers in the catch of fleets, by default as squared proportions.

    Proportions are taken over the whole age × length `table`, over the `ages` of each length
    group, or over the `stocks` of each cell. The `pearson` function compares raw numbers.
    """

    name: str
    weight: float
    cells: Cells
    fleets: tuple[str, ...]
    over: Literal["table", "ages", "stocks"]
    function: Literal["sumofsquares", "multinomial", "pearson"] = "sumofsquares"
    capped: bool = False  # the catch that the stock can supply, and not the catch demanded
    epsilon: float = 10.0  # keeps multinomial and Pearson scores finite where the model has no fish
    drops_tiny: bool = True  # a catch below 1e-20 fish is none, as in Gadget2: a jump in the score

    @property
    def set_axes(self) -> tuple[int, ...]:
        """The axes over which its proportions are taken."""
        return {"table": (3, 4), "ages": (3,), "stocks": (2,)}[self.over]


SAMPLE_SIZE, MEAN, SD = range(3)


@dataclass(frozen=True)
class MeanSize:
    """Σ sample size × (modelled mean − observed mean)² / sd², for length or weight in the catch.

    Its cells have one length group, `ALL_LENGTHS`. Its data and predictions have one more axis,
    which holds SAMPLE_SIZE, MEAN and SD. The sd is `given` by the data, is 1 (`none`), or is that
    of the lengths in the `modelled` catch.
    """

    name: str
    weight: float
    cells: Cells
    fleets: tuple[str, ...]
    quantity: Literal["length", "weight"] = "length"
    spread: Literal["given", "none", "modelled"] = "given"
    capped: bool = False


@dataclass(frozen=True)
class CatchWeight:
    """Σ (ln(modelled + epsilon) − ln(observed + epsilon))², of the kg that fleets really remove."""

    name: str
    weight: float
    cells: Cells
    fleets: tuple[str, ...]
    epsilon: float = 10.0


@dataclass(frozen=True)
class Index:
    """A regression of an observed index on the stock, for each area and length or age group."""

    name: str
    weight: float
    cells: Cells
    group: str  # the indices of one survey are weighted together
    logarithmic: bool = True
    slope: float | None = None  # None if it is estimated
    intercept: float | None = None
    biomass: bool = False
    at_start: bool = False  # of the step; Gadget2's indices see its end

    @property
    def is_by_age(self) -> bool:
        """Whether its series are age groups, and not length groups."""
        return len(self.cells.ages) > 1 or self.cells.length_limits == ALL_LENGTHS[1]


@dataclass(frozen=True)
class PreyGroup:
    label: str
    length_range: tuple[float, float]  # a length group belongs if its mid-point is inside
    digestion: tuple[Formula, ...] = (1.0, 0.0, 0.0)  # kg count d0 + d1 × mid-length^d2 times


@dataclass(frozen=True)
class StomachContent:
    """Squared differences between the observed and modelled shares of prey in the kg eaten.

    The length axis of its cells groups the predators, of all ages. Each position on the stock axis
    is one of the `prey` groups, and names the stocks and other food in it.
    """

    name: str
    weight: float
    cells: Cells
    predators: tuple[str, ...]
    prey: tuple[PreyGroup, ...]


@dataclass(frozen=True)
class Recaptures:
    """−log L of Poisson counts of the tagged fish that fleets catch.

    The stock axis of its cells names tagging experiments, one at each position.
    """

    name: str
    weight: float
    cells: Cells
    fleets: tuple[str, ...]


@dataclass(frozen=True)
class Understocking:
    """Σ over steps and areas of (kg demanded that the stocks could not supply)^power."""

    name: str
    weight: float
    power: float = 2.0


@dataclass(frozen=True)
class BoundsPenalty:
    """Gadget2's cost of leaving the bounds. It is 0 in a fit, where no parameter leaves them."""

    name: str
    weight: float
    # By parameter, or under None for all others: the power, and the weights below and above.
    rules: dict[str | None, tuple[float, float, float]] = field(default_factory=dict)


CatchData = Composition | MeanSize | CatchWeight | Recaptures
DataSet = CatchData | Index | StomachContent
Component = DataSet | Understocking | BoundsPenalty

"""The likelihood components of an age-length model: what is compared with data, and how."""

from dataclasses import dataclass
from typing import Literal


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
    """Squared differences between observed and modelled proportions in the catch of fleets.

    Proportions are taken over the whole age × length `table`, over the `ages` of each length
    group, or over the `stocks` of each cell.
    """

    name: str
    weight: float
    cells: Cells
    fleets: tuple[str, ...]
    over: Literal["table", "ages", "stocks"]


@dataclass(frozen=True)
class Index:
    """A regression of an observed index on the stock, for each area and length group."""

    name: str
    weight: float
    cells: Cells
    group: str  # the indices of one survey are weighted together
    logarithmic: bool = True
    slope: float | None = None  # None if it is estimated
    intercept: float | None = None
    biomass: bool = False
    at_start: bool = False  # of the step; Gadget2's indices see its end


@dataclass(frozen=True)
class Understocking:
    """Σ over steps and areas of (kg demanded that the stocks could not supply)^power."""

    name: str
    weight: float
    power: float = 2.0


@dataclass(frozen=True)
class BoundsPenalty:
    """Gadget2's cost of leaving the bounds. It is 0 here, where no parameter leaves them."""

    name: str
    weight: float


Component = Composition | Index | Understocking | BoundsPenalty

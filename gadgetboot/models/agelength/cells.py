"""Where each cell of the data lies among the model's predictions.

All predictions lie in one flat array, component after component. Within a component the axes are
ordered so that the cells which its score treats together, a *set*, lie side by side.
"""

import math
from typing import NamedTuple

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.components import (
    Component,
    Composition,
    DataSet,
    Index,
    MeanSize,
    StomachContent,
)
from gadgetboot.core.description import Description
from gadgetboot.models.agelength.tape import ZERO
from gadgetboot.models.lanes import padded

PERIOD, AREA, STOCK, AGE, LENGTH = range(5)
_NEAR_UNDERFLOW = 1e-250  # leaves room for derivatives, which grow as 1 over the number


class Placement(NamedTuple):
    start: int
    places: Integers  # (period, area, stock, age, length); empty if the component has no data
    set_size: int  # with padding
    sets: int


def place_cells(model: Description) -> list[Placement]:
    """For each component. A mean size has the parts of its mean in place of the length axis."""
    placements, start = [], 0
    for component in model.components:
        shape = list(component.cells.shape) if isinstance(component, DataSet) else [0] * 5
        if isinstance(component, MeanSize):
            by_length = component.quantity == "length"
            shape[LENGTH] = len(sampled_lengths(model, component)) if by_length else 2
        together = _set_axes(component)
        order = [*(axis for axis in range(5) if axis not in together), *together]
        sets = math.prod(shape[axis] for axis in order[: -len(together)])
        cells = math.prod(shape[axis] for axis in together)
        set_size = padded(cells) if has_squared_proportions(component) else cells
        places = start + np.add.outer(set_size * np.arange(sets), np.arange(cells), dtype=np.int64)
        places = places.reshape([shape[axis] for axis in order]).transpose(np.argsort(order))
        placements.append(Placement(start, places, set_size, sets if cells else 0))
        start += padded(sets * set_size)
    return placements


def count_cells(placements: list[Placement]) -> int:
    """With padding."""
    return sum(padded(placement.sets * placement.set_size) for placement in placements)


def has_squared_proportions(component: Component) -> bool:
    """These hold most cells, so their sets are padded to whole lanes with unobserved ones."""
    is_squared = isinstance(component, Composition) and component.function == "sumofsquares"
    return is_squared or isinstance(component, StomachContent)


def sampled_lengths(model: Description, component: MeanSize) -> Floats:
    """The mid-points of all its stocks' length groups, ascending."""
    grids = [model.stock(name).lengths for names in component.cells.stocks for name in names]
    return np.unique([length for grid in grids for length in grid.midpoints])


def fewest_fish(component: Component) -> float:
    """The smallest number that its cells count."""
    return (
        _NEAR_UNDERFLOW if isinstance(component, Composition) and not component.drops_tiny else ZERO
    )


def _set_axes(component: Component) -> tuple[int, ...]:
    if isinstance(component, Composition):
        return component.set_axes
    if isinstance(component, StomachContent):
        return (STOCK,)
    return (PERIOD,) if isinstance(component, Index) else (LENGTH,)

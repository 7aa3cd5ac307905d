"""How many independent values a composition is worth, from the spread between its subdivisions.

The cells of a composition err together: a subdivision with large fish moves every length, in every
year. If Σ is the covariance of the cells, their sum of squares behaves like one of

    ν = (trace Σ)² / trace Σ²

independent values (Satterthwaite's approximation). With u_s the part of subdivision s in the cells'
errors, Σ = Σ_s u_s u_sᵀ, and both traces follow from the products u_s · u_t of different
subdivisions.
"""

import math
from typing import Protocol

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.observe import observe, ratio

_FEWEST_SUBDIVISIONS = 3
_MOST_UNPLACED = 0.5  # of a data set's samples
# By kind: its table, and those of its axes over which proportions are taken.
_PROPORTIONS = {
    "lengths": ("lengths", (2,)),
    "age_lengths": ("aged", (2, 3)),
    "age_given_length": ("aged", (2,)),
    "maturity": ("staged", (2,)),
    "stomachs": ("eaten", (2,)),
}


class _Parts(Protocol):
    def __call__(self, counts: Floats) -> Floats:
        """(subdivision, cell): each one's part in the errors of the proportions."""


class Spread:
    """Of all the compositions whose samples have positions."""

    def __init__(self, data_sets: tuple[DataSet, ...], units: Units) -> None:
        names = [label["subdivision"] for label in units.labels]
        subdivision = np.unique(names, return_inverse=True)[1]
        subdivision = np.append(subdivision, subdivision.max(initial=0) + 1)  # last, no position
        self._parts: dict[str, _Parts] = {}
        for data_set in (d for d in data_sets if d.fixed_share <= _MOST_UNPLACED):
            if data_set.settings.kind in _PROPORTIONS:
                self._parts[data_set.name] = _OfProportions(data_set, subdivision)
            elif data_set.settings.kind == "numbers_at_age":
                self._parts[data_set.name] = _ThroughKey(data_set, subdivision)

    def effective_df(self, counts: Floats) -> dict[str, float]:
        """By data set, but for those that too few of the drawn subdivisions have."""
        found = {name: independent_values(parts(counts)) for name, parts in self._parts.items()}
        return {name: value for name, value in found.items() if not math.isnan(value)}


def independent_values(parts: Floats) -> float:
    """ν = Σ |u_s|² |u_t|² / Σ (u_s · u_t)², both over the pairs of different subdivisions.

    The parts of subdivisions that share cells, as those of one area do, sum to zero. By itself that
    gives a pair of them the product −|u_s|² |u_t|² / Σ |u|², which is taken out.
    """
    products = parts @ parts.T
    sizes = np.diag(products)
    if np.count_nonzero(sizes > 1e-20) < _FEWEST_SUBDIVISIONS:
        return math.nan
    pairs = ~np.eye(len(sizes), dtype=bool)
    apart, share_cells = np.outer(sizes, sizes), products != 0
    of_centring = ratio(apart * share_cells, (share_cells * sizes).sum(axis=1), empty=0.0)
    together = np.sum((products + of_centring)[pairs] ** 2)
    return max(float(apart[pairs].sum() / together), 1.0) if together else math.inf


class _OfProportions:
    """u_s = (the subdivision's fish in a cell − proportion × its fish in the set) / all in the set."""

    def __init__(self, data_set: DataSet, subdivision: Integers) -> None:
        name, axes = _PROPORTIONS[data_set.settings.kind]
        table = data_set.tables[name]
        position = np.array(np.unravel_index(table.cells, table.shape))
        used = position[2] < (len(data_set.ages) if name == "aged" else table.shape[2])
        position[list(axes)] = 0
        sets = np.ravel_multi_index(tuple(position), table.shape)[used]
        _, first, cell = np.unique(table.cells[used], return_index=True, return_inverse=True)
        own_sets, self._set = np.unique(sets[first], return_inverse=True)  # of each cell with fish
        self._units, self._sums = table.units[used], table.sums[used]
        self._rows, self._cells, self._sets = subdivision[-1] + 1, len(first), len(own_sets)
        self._by_cell = subdivision[self._units] * self._cells + cell
        self._by_set = subdivision[self._units] * self._sets + self._set[cell]

    def __call__(self, counts: Floats) -> Floats:
        drawn, rows = self._sums * counts[self._units], self._rows
        fish = np.bincount(self._by_cell, drawn, rows * self._cells).reshape(rows, -1)
        in_set = np.bincount(self._by_set, drawn, rows * self._sets).reshape(rows, -1)
        per_fish = ratio(np.ones(self._sets), in_set.sum(axis=0), empty=0.0)[self._set]
        proportions, present = fish.sum(axis=0) * per_fish, np.flatnonzero(in_set[:-1].any(axis=1))
        parts: Floats = (fish[present] - proportions * in_set[present][:, self._set]) * per_fish
        return parts


class _ThroughKey:
    """Ages that are raised through a key are no plain ratio, so u_s is a difference: the change in
    the proportions when the subdivision counts a little more."""

    _STEP = 1e-3

    def __init__(self, data_set: DataSet, subdivision: Integers) -> None:
        self._data_set, self._subdivision = data_set, subdivision

    def __call__(self, counts: Floats) -> Floats:
        more = 1 + self._STEP * (np.arange(self._subdivision[-1])[:, None] == self._subdivision)
        changed = np.array([self._proportions(counts * factors) for factors in more])
        return (changed - self._proportions(counts)) / self._STEP

    def _proportions(self, counts: Floats) -> Floats:
        numbers = np.nan_to_num(observe(self._data_set, counts))
        return ratio(numbers, numbers.sum(axis=3, keepdims=True), empty=0.0).ravel()

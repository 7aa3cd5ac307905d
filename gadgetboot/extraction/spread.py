"""A composition's sampling error, from the spread between its subdivisions.

The cells of a composition err together: a subdivision with large fish moves every length, in every
year. If Σ is the covariance of the cells, their sum of squares has the mean trace Σ, and behaves like
one of

    ν = (trace Σ)² / trace Σ²

independent values (Satterthwaite's approximation). Let u_s be the part of subdivision s in the cells'
errors: how the proportions change as it counts for more. A replicate with c_s copies of it has
Σ = Σ_s c_s u_s u_sᵀ, so both traces follow from the products u_s · u_t, which are found once.
"""

import math
from collections.abc import Mapping

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.observations import SamplingError
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.observe import observe, ratio

_FEWEST_SUBDIVISIONS = 3
_MOST_UNPLACED = 0.5  # of a data set's samples
_STEP = 1e-4  # by which a subdivision counts for more
_ROUNDING = 1e-18  # in |u|²
# By kind: the table of its fish, and the axes of its observations over which proportions are taken.
_PROPORTIONS = {
    "lengths": ("lengths", (4,)),
    "age_lengths": ("aged", (3, 4)),
    "age_given_length": ("aged", (3,)),
    "numbers_at_age": ("lengths", (3,)),
    "maturity": ("staged", (2,)),
    "stomachs": ("eaten", (2,)),
}


class Spread:
    """Of the compositions that have positions for most samples, and fish in enough subdivisions."""

    def __init__(self, data_sets: tuple[DataSet, ...], units: Units) -> None:
        names = [label["subdivision"] for label in units.labels]
        subdivision = np.unique(names, return_inverse=True)[1]
        subdivision = np.append(subdivision, subdivision.max(initial=0) + 1)  # last, no position
        compositions = {
            data_set.name: _Composition(data_set, subdivision)
            for data_set in data_sets
            if data_set.settings.kind in _PROPORTIONS and data_set.fixed_share <= _MOST_UNPLACED
        }
        self._compositions = {name: own for name, own in compositions.items() if own.has_spread}

    def errors(self, counts: Floats, data: Mapping[str, Floats]) -> dict[str, SamplingError]:
        """By data set. `data` holds the observations at these counts."""
        return {name: own.error(counts, data[name]) for name, own in self._compositions.items()}


class _Composition:
    def __init__(self, data_set: DataSet, subdivision: Integers) -> None:
        name, self._axes = _PROPORTIONS[data_set.settings.kind]
        table, self._subdivision = data_set.tables[name], subdivision
        self._is_sum_of_squares = data_set.settings.score == "sumofsquares"
        self._fish = np.bincount(table.units, table.sums, len(subdivision))  # of each unit
        self._full_data = self._proportions(observe(data_set, np.ones(len(subdivision))))
        has_fish = self._full_data > 0
        parts = np.zeros((subdivision[-1], has_fish.sum()))
        for own in np.flatnonzero(self._fish_of(np.ones(len(subdivision)))):
            changed = self._proportions(observe(data_set, 1 + _STEP * (subdivision == own)))
            parts[own] = (changed[has_fish] - self._full_data[has_fish]) / _STEP
        self._products = parts @ parts.T
        self.has_spread = (np.diag(self._products) > _ROUNDING).sum() >= _FEWEST_SUBDIVISIONS

    def error(self, counts: Floats, observed: Floats) -> SamplingError:
        copies = ratio(self._fish_of(counts), self._fish_of(np.ones_like(counts)), empty=0.0)
        sizes = np.diag(self._products)
        if np.count_nonzero(copies * sizes > _ROUNDING) < _FEWEST_SUBDIVISIONS:
            copies = np.ones_like(copies)  # too few were drawn to tell, so the full data do
        freedom = independent_values(self._products, copies)
        if not self._is_sum_of_squares:  # its score is on another scale than Σ
            return SamplingError(freedom)
        of_draw = np.nansum((self._proportions(observed) - self._full_data) ** 2)
        return SamplingError(freedom, float(copies @ sizes), float(of_draw))

    def _proportions(self, observed: Floats) -> Floats:
        return ratio(observed, observed.sum(axis=self._axes, keepdims=True))

    def _fish_of(self, counts: Floats) -> Floats:
        """Of each subdivision."""
        return np.bincount(self._subdivision, self._fish * counts)[:-1].astype(float)


def independent_values(products: Floats, copies: Floats) -> float:
    """ν = Σ c_s c_t |u_s|² |u_t|² / Σ c_s c_t (u_s · u_t)², both over the pairs of different
    subdivisions. `products` is u_s · u_t, and `copies` is c.

    The parts of subdivisions that share cells, as those of one area do, sum to zero. By itself that
    gives a pair of them the product −|u_s|² |u_t|² / Σ |u|², which is taken out.
    """
    sizes = np.diag(products)
    pairs = np.outer(copies, copies) * (1 - np.eye(len(sizes)))
    apart, share_cells = np.outer(sizes, sizes), products != 0
    of_centring = ratio(apart * share_cells, share_cells @ sizes, empty=0.0)
    together = np.sum(pairs * (products + of_centring) ** 2)
    return max(float(np.sum(pairs * apart) / together), 1.0) if together else math.inf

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

from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.observations import SamplingError
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.observe import observe, ratio

_FEWEST_SUBDIVISIONS = 3
_MOST_UNPLACED = 0.5  # of a data set's samples
_PLACE = ("area", "stratum")
_STEP = 1e-4  # by which a subdivision counts for more
_ROUNDING = 1e-18  # in |u|²
# By kind: the axes of its observations over which proportions are taken.
_PROPORTIONS = {
    "lengths": (4,),
    "age_lengths": (3, 4),
    "age_given_length": (3,),
    "numbers_at_age": (3,),
    "maturity": (2,),
    "stomachs": (2,),
}


class Spread:
    """Of the reweighted compositions that have positions for most samples, and fish in enough
    subdivisions."""

    def __init__(self, data_sets: tuple[DataSet, ...], units: Units) -> None:
        names = [label["subdivision"] for label in units.labels]
        _, first, subdivision = np.unique(names, return_index=True, return_inverse=True)
        subdivision = np.append(subdivision, len(first))  # last, no position
        places = [repr([units.labels[unit].get(key) for key in _PLACE]) for unit in first]
        together = np.array(places)[:, None] == np.array(places)
        compositions = {
            data_set.name: _Composition(data_set, subdivision, together)
            for data_set in data_sets
            if (own := data_set.settings).kind in _PROPORTIONS
            and own.score != "multinomial"
            and own.weight != 0
            and data_set.fixed_share <= _MOST_UNPLACED
        }
        self._compositions = {name: own for name, own in compositions.items() if own.has_spread}

    def errors(self, counts: Floats, data: Mapping[str, Floats]) -> dict[str, SamplingError]:
        """By data set. `data` holds the observations at these counts."""
        return {name: own.error(counts, data[name]) for name, own in self._compositions.items()}


class _Composition:
    def __init__(self, data_set: DataSet, subdivision: Integers, together: Flags) -> None:
        """`subdivision` is each unit's. `together` marks the pairs of one area and stratum: draws
        vary only within those, so each part is taken less their mean."""
        self._subdivision, self._together = subdivision, together
        self._axes = _PROPORTIONS[data_set.settings.kind]
        self._is_sum_of_squares = data_set.settings.score == "sumofsquares"
        full_data = np.ones(len(subdivision))
        fish = np.sum(  # of each unit
            [np.bincount(t.units, t.sums, len(subdivision)) for t in data_set.tables.values()], 0
        )
        is_sampled = self._by_subdivision(fish) > 0
        # A subdivision's copies are the mean count of its fish, or of its units if it has no fish.
        self._shares = np.where(np.append(is_sampled, True)[subdivision], fish, 1.0)
        self._all_shares = self._by_subdivision(self._shares)
        self._full_data = self._proportions(observe(data_set, full_data))
        has_fish = self._full_data > 0
        parts = np.zeros((len(together), has_fish.sum()))
        for own in np.flatnonzero(is_sampled):
            changed = self._proportions(observe(data_set, 1 + _STEP * (subdivision == own)))
            parts[own] = (changed[has_fish] - self._full_data[has_fish]) / _STEP
        products = parts @ parts.T
        centring = np.eye(len(together)) - together / together.sum(axis=1)
        self._products = centring @ products @ centring
        self._differs = np.minimum(np.diag(products), np.diag(self._products)) > _ROUNDING
        self.has_spread = math.isfinite(self._independent_values(full_data[: len(together)]))

    def error(self, counts: Floats, observed: Floats) -> SamplingError:
        copies = self._by_subdivision(self._shares * counts) / self._all_shares
        if math.isinf(freedom := self._independent_values(copies)):
            copies = np.ones_like(copies)  # too few were drawn to tell, so the full data do
            freedom = self._independent_values(copies)
        if not self._is_sum_of_squares:  # its score is on another scale than Σ
            return SamplingError(freedom)
        of_draw = np.nansum((self._proportions(observed) - self._full_data) ** 2)
        return SamplingError(freedom, float(copies @ np.diag(self._products)), float(of_draw))

    def _independent_values(self, copies: Floats) -> float:
        if np.count_nonzero(copies[self._differs]) < _FEWEST_SUBDIVISIONS:
            return math.inf
        return independent_values(self._products, copies, self._together)

    def _proportions(self, observed: Floats) -> Floats:
        return ratio(observed, observed.sum(axis=self._axes, keepdims=True))

    def _by_subdivision(self, by_unit: Floats) -> Floats:
        return np.bincount(self._subdivision, by_unit)[:-1].astype(float)


def independent_values(products: Floats, copies: Floats, together: Flags) -> float:
    """ν = Σ c_s c_t |u_s|² |u_t|² / Σ c_s c_t (u_s · u_t)², both over the pairs of different
    subdivisions. `products` is u_s · u_t, and `copies` is c. It is infinite if no pair shares a cell.

    The parts of subdivisions that are drawn `together` sum to zero. By itself that gives a pair of
    them the product −|u_s|² |u_t|² / Σ |u|², which is taken out.
    """
    sizes = np.diag(products)
    pairs = np.outer(copies, copies) * (1 - np.eye(len(sizes)))
    apart = np.outer(sizes, sizes)
    of_centring = ratio(apart * together, together @ sizes, empty=0.0)
    alike = np.sum(pairs * (products + of_centring) ** 2)
    return max(float(np.sum(pairs * apart) / alike), 1.0) if alike else math.inf

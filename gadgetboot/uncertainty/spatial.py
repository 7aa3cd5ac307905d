"""Whether values at nearby places are alike: Moran's I and the variogram."""

import numpy as np

from gadgetboot.core.arrays import Floats

NEIGHBOURS = 4
_PERMUTATIONS = 999


def morans_i(
    values: Floats, distances: Floats, neighbours: int = NEIGHBOURS
) -> tuple[float, float]:
    """I = Σ_i z_i × (mean of z over i's nearest neighbours) / Σ z², for z = value − mean; and the
    share of random orders of the values that give at least as much."""
    others = distances + np.diag(np.full(len(values), np.inf))
    nearest = np.argsort(others, axis=1, kind="stable")[:, :neighbours]
    centred = values - values.mean()
    shuffled = np.random.default_rng(0).permuted(np.tile(centred, (_PERMUTATIONS, 1)), axis=1)
    orders = np.vstack([centred, shuffled])
    statistics = (orders * orders[:, nearest].mean(axis=2)).sum(axis=1) / (centred @ centred)
    return float(statistics[0]), float(np.mean(statistics >= statistics[0]))


def variogram(
    values: Floats, distances: Floats, classes: int = 6
) -> list[tuple[float, float, int]]:
    """The mean distance, half the mean squared difference and the number of pairs, in classes of
    distance that hold equally many pairs."""
    first, second = np.triu_indices(len(values), 1)
    apart, halves = distances[first, second], (values[first] - values[second]) ** 2 / 2
    groups = np.array_split(np.argsort(apart, kind="stable"), classes)
    return [(float(apart[g].mean()), float(halves[g].mean()), len(g)) for g in groups if len(g)]

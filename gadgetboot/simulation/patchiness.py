"""How the density and size of fish vary between subdivisions, visits and samples, by scenario.

    E(l) = exp(d·a + t·b·z − (d² + t²z²)/2)

a and b are standard normal, and z is the length's deviation, kept within ±2. The mean of E is 1 at
every length.
"""

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.grids import LengthGrid
from gadgetboot.study.simulation import Effect, Simulation

_TIMES_THE_STUDYS = {"independent": 0.0, "patchy": 2.0}  # d and t
_YEAR_LOG_SD = 0.2
_NEIGHBOUR_CORRELATION = 0.5


def effects_in_scenario(simulation: Simulation) -> tuple[Effect, Effect, Effect]:
    """Those of subdivisions, visits and samples."""
    times, given = _TIMES_THE_STUDYS.get(simulation.scenario, 1.0), simulation.effects
    subdivision, visit, sample = (
        Effect(density=times * effect.density, size=times * effect.size)
        for effect in (given.subdivision, given.visit, given.sample)
    )
    return subdivision, visit, sample


class Patchiness:
    """The effects on one species in one data set."""

    def __init__(
        self, simulation: Simulation, grid: LengthGrid, random: np.random.Generator
    ) -> None:
        self._scenario, self._count, self._random = (
            simulation.scenario,
            simulation.subdivisions,
            random,
        )
        given = simulation.effects
        deviation = (np.array(grid.midpoints) - given.typical_length) / given.length_spread
        self._deviation = deviation.clip(-2, 2)
        subdivision, self._visit, self._sample = effects_in_scenario(simulation)
        self.lasting = self._factors(subdivision, self._by_place(np.arange(self._count)))
        if self._scenario == "census":
            self.lasting /= self.lasting.mean(axis=0)

    def of_samples(self, step: Integers, subdivision: Integers, is_survey: bool) -> Floats:
        """(sample, length): the product of all the effects on one fleet's samples."""
        visits, visit = np.unique(step * self._count + subdivision, return_inverse=True)
        by_visit = self._factors(self._visit, self._by_place(visits))
        by_sample = self._factors(self._sample, self._random.standard_normal((2, len(step))))
        factors: Floats = self.lasting[subdivision] * by_visit[visit] * by_sample
        if self._scenario == "year_effect" and is_survey:
            by_step = self._random.lognormal(-(_YEAR_LOG_SD**2) / 2, _YEAR_LOG_SD, step.max() + 1)
            factors *= by_step[step, None]
        return factors

    def _by_place(self, places: Integers) -> Floats:
        """a and b for each place, which is step × subdivisions + subdivision.

        Neighbours correlate by ρ to the power of their distance around the ring.
        """
        if self._scenario != "neighbours":
            return self._random.standard_normal((2, len(places)))
        apart = np.abs(np.subtract.outer(*[np.arange(self._count)] * 2))
        correlation = _NEIGHBOUR_CORRELATION ** np.minimum(apart, self._count - apart)
        rings = self._random.multivariate_normal(
            np.zeros(self._count),
            correlation,
            (2, places.max() // self._count + 1),
            method="cholesky",
        )
        return rings.reshape(2, -1)[:, places]

    def _factors(self, effect: Effect, normals: Floats) -> Floats:
        a, b = normals[:, :, None]
        tilt = effect.size * self._deviation
        factors: Floats = np.exp(effect.density * a + tilt * b - (effect.density**2 + tilt**2) / 2)
        return factors

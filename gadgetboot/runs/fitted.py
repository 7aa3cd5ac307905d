"""A problem at its estimate, with all that it reports as one vector of quantities."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.problem import Problem, Tables
from gadgetboot.core.quantities import NO_YEAR, Key
from gadgetboot.fitting.fitter import Fit, Fitter
from gadgetboot.fitting.refitting import as_fitted
from gadgetboot.models.metropolis import take_walk
from gadgetboot.uncertainty import delta
from gadgetboot.uncertainty.mcmc import Chain, Plan, Sampler

# The delta method takes these on the log scale. Rates, ratios and parameters stay as they are.
_LOGARITHMIC = {"total_biomass", "reference_biomass", "ssb", "recruitment", "Bcurrent", "MSY"}
_LOGARITHMIC |= {"summary_f", "summary_numbers", "ssb_at_spawning"}


def quantities_in(tables: Tables) -> dict[Key, float]:
    """The trajectories and the reference points."""
    rows = (*tables.get("trajectories", ()), *tables.get("reference_points", ()))
    return {(r["species"], r["quantity"], r.get("year", NO_YEAR)): r["value"] for r in rows}


def values_at(problem: Problem, point: Floats, keys: Sequence[Key]) -> Floats:
    found = quantities_in(problem.derived(point))
    for parameter, value in zip(problem.parameters, point.tolist(), strict=True):
        found["", parameter.name, NO_YEAR] = value
    return np.array([found.get(key, np.nan) for key in keys])


class Fitted:
    def __init__(self, problem: Problem, fit: Fit) -> None:
        self.problem, self.fit = as_fitted(problem, fit), fit
        self.point = Fitter(problem).point(fit)
        self._derived = list(quantities_in(self.problem.derived(self.point)))
        self._parameters = [("", parameter.name, NO_YEAR) for parameter in problem.parameters]
        self.keys: list[Key] = [*self._derived, *self._parameters]

    @property
    def headline(self) -> list[Key]:
        """The reference points; or else the last year's trajectories; or else the parameters."""
        years = {year for _, _, year in self._derived}
        year = NO_YEAR if NO_YEAR in years else max(years, default=None)
        return [key for key in self._derived if key[2] == year] or self.keys

    def values(self, keys: Sequence[Key], point: Floats) -> Floats:
        return values_at(self.problem, point, keys)

    @cached_property
    def curvature(self) -> delta.Curvature:
        return delta.curvature_at(self.problem, self.point, self.fit.weights)

    def standard_errors(self, keys: Sequence[Key]) -> Floats:
        values = partial(self.values, keys)
        return delta.standard_errors(values, self.problem, self.point, self.curvature)

    def sampler(self, plan: Plan) -> Sampler:
        walk = partial(take_walk, self.problem, self.fit.weights)
        watched = partial(self.values, self.headline)
        return Sampler(self.problem, self.point, self.curvature, walk, watched, plan)

    def new_chain(self, sampler: Sampler) -> Chain:
        start = self.problem.negative_log_likelihood(self.point, self.fit.weights)
        if not np.isfinite(start):
            raise ArithmeticError("at the best fit the stock cannot supply its landings")
        return sampler.begin(start)


def on_log_scale(keys: Sequence[Key]) -> Flags:
    return np.array([bool(species) and name in _LOGARITHMIC for species, name, _ in keys])

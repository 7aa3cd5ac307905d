"""A coverage study: each replicate is a simulated data set, with every method's intervals on it."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadgetboot.assembly.error_models import error_model
from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Rows, SelfWeighting
from gadgetboot.fitting.refitting import estimate_any
from gadgetboot.fitting.weighting import FINAL, Scheme
from gadgetboot.runs.fitted import NO_YEAR, Fitted, Key, on_log_scale, quantities_in
from gadgetboot.runs.job import Replicate
from gadgetboot.simulation.scenarios import Scenario
from gadgetboot.study.methods import Coverage
from gadgetboot.uncertainty import delta, intervals
from gadgetboot.uncertainty.mcmc import Plan

_BOOTSTRAP, _MCMC = 1, 2  # streams of random numbers
_NOTES = ("unconverged_refits", "chain_steps", "chain_converged")
_GROUPS = ["quantity", "method", "level"]
Limits = Callable[[float], Floats]  # from a level to (quantity, lower and upper)


@dataclass(frozen=True)
class CoverageJob:
    """Data set r is of scenario r, counted round and round, so that any number is spread evenly."""

    scenarios: list[Scenario]
    scheme: Scheme  # `frozen` says whether bootstrap replicates keep the data set's weights
    options: Coverage
    plan: Plan
    quantile_type: int

    def run(self, number: int) -> Replicate:
        """Where a fit or a method fails, its limits are NaN."""
        began, scenario = time.thread_time(), self.scenarios[(number - 1) % len(self.scenarios)]
        truth = quantities_in(scenario.truth)
        keys = [key for key in truth if key[2] == NO_YEAR]
        estimates, limits = np.full(len(keys), math.nan), {}
        own = scenario.problem.own_weights if isinstance(scenario.problem, SelfWeighting) else {}
        notes = dict.fromkeys((*own, *_NOTES), math.nan)
        try:
            problem = scenario.problem.with_observations(
                scenario.data_set(self.options.seed, number)
            )
            found = estimate_any(problem, self.scheme, None)
            fit, evaluations = found.final, found.evaluations
            objective, message = float(fit.weights @ fit.scores), fit.message
            status = "unconverged" if message else "converged"
            if not message:
                fitted = Fitted(problem, fit)
                estimates = fitted.values(keys, fitted.point)
                limits = dict(self._methods(fitted, keys, estimates, number, notes))
            notes |= fit.own_weights
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            status, objective, evaluations, message = "failed", math.nan, 0, str(error)
        rows: Rows = []
        for method in self.options.methods:
            for level in self.options.levels:
                pairs = limits[method](level) if method in limits else [[math.nan] * 2] * len(keys)
                rows += [
                    {"scenario": scenario.name, "quantity": key[1], "method": method}
                    | {"level": level, "truth": truth[key], "estimate": estimate}
                    | {"lower": lower, "upper": upper}
                    for key, estimate, (lower, upper) in zip(keys, estimates, pairs, strict=True)
                ]
        tables = {"intervals": rows, "datasets": [{"scenario": scenario.name, **notes}]}
        seconds = time.thread_time() - began
        return Replicate(number, status, objective, evaluations, seconds, message, tables)

    def _methods(
        self,
        fitted: Fitted,
        keys: list[Key],
        estimates: Floats,
        number: int,
        notes: dict[str, float],
    ) -> Iterator[tuple[str, Limits]]:
        methods = self.options.methods
        if "delta" in methods:
            errors, logged = fitted.standard_errors(keys), on_log_scale(keys)
            yield "delta", lambda level: delta.limits(estimates, errors, logged, level)
        if "percentile" in methods or "bc" in methods:
            values = np.array(list(self._refits(fitted, keys, number))).reshape(-1, len(keys))
            notes["unconverged_refits"] = self.options.replicates - len(values)
            yield "percentile", self._quantiles(values)
            yield "bc", self._quantiles(values, estimates)
        if "mcmc" in methods and np.isfinite(
            fitted.problem.negative_log_likelihood(fitted.point, fitted.fit.weights)
        ):
            sampler = fitted.sampler(self.plan)
            chain = fitted.new_chain(sampler)
            while chain.status == "running":
                sampler.advance(chain, self.options.seed, (number, _MCMC))
            notes["chain_steps"] = chain.steps
            notes["chain_converged"] = int(chain.status == "converged")
            yield "mcmc", self._quantiles(np.array([fitted.values(keys, d) for d in chain.draws]))

    def _refits(self, fitted: Fitted, keys: list[Key], number: int) -> Iterator[Floats]:
        errors = error_model(fitted.problem, fitted.point)
        for replicate in range(1, self.options.replicates + 1):
            data = errors.replicate(self.options.seed, (number, _BOOTSTRAP), replicate)
            problem = fitted.problem.with_observations(data)
            try:
                found = estimate_any(problem, self.scheme, {FINAL: fitted.fit})
            except (ArithmeticError, np.linalg.LinAlgError):
                continue
            if not found.final.message:
                values = quantities_in(problem.derived(found.point))
                yield np.array([values[key] for key in keys])

    def _quantiles(self, values: Floats, corrected_for: Floats | None = None) -> Limits:
        columns = [own[np.isfinite(own)] for own in values.T]
        if corrected_for is not None:
            columns = [
                intervals.bias_corrected(own, estimate) if len(own) > 1 else own
                for own, estimate in zip(columns, corrected_for, strict=True)
            ]
        return lambda level: np.array(
            [
                intervals.quantiles(own, intervals.tails(level), self.quantile_type)
                if len(own) > 1
                else [math.nan] * 2
                for own in columns
            ]
        )


def count_coverage(rows: pd.DataFrame, by: Sequence[str] = ("scenario",)) -> pd.DataFrame:
    """The percentage of intervals that hold the truth, among the data sets that gave one.

    Bias and width are medians, as shares of the true value.
    """
    usable, size = rows["lower"].notna() & rows["upper"].notna(), rows["truth"].abs()
    holds = (rows["lower"] <= rows["truth"]) & (rows["truth"] <= rows["upper"])
    judged = rows[[*by, *_GROUPS]].assign(
        holds=100.0 * holds.astype(float).where(usable),
        failed=~usable,
        bias=(rows["estimate"] - rows["truth"]) / size,
        width=(rows["upper"] - rows["lower"]) / size,
    )
    table = judged.groupby([*by, *_GROUPS], sort=False).agg(
        coverage=("holds", "mean"),
        datasets=("holds", "count"),
        failed=("failed", "sum"),
        bias=("bias", "median"),
        width=("width", "median"),
    )
    variance = table["coverage"] * (100 - table["coverage"]) / table["datasets"]
    table.insert(2, "standard_error", np.sqrt(variance))
    return table.reset_index()

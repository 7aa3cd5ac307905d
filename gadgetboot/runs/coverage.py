"""A coverage study: each replicate is a simulated data set, with every method's intervals on it."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Rows, SelfWeighting
from gadgetboot.fitting.refitting import FAILURES, estimate_any
from gadgetboot.fitting.weighting import Estimate, Scheme
from gadgetboot.runs.fitted import Fitted, on_log_scale, values_at
from gadgetboot.runs.job import Replicate
from gadgetboot.simulation.trials import Trial, Trials
from gadgetboot.study.methods import RECOMMENDED, Coverage
from gadgetboot.uncertainty import delta, intervals
from gadgetboot.uncertainty.bootstrap import WITH_JACKKNIFE, ByUnit, moved
from gadgetboot.uncertainty.mcmc import Plan
from gadgetboot.uncertainty.widening import Probes

_MCMC = 2  # a stream of random numbers
_NOTES = ("unconverged_refits", "chain_steps", "chain_converged")
_GROUPS = ["quantity", "method", "level"]
Limits = Callable[[float], Floats]  # from a level to (quantity, lower and upper)


@dataclass(frozen=True)
class CoverageJob:
    trials: Trials
    scheme: Scheme  # `frozen` says whether bootstrap replicates keep the data set's weights
    options: Coverage
    plan: Plan
    quantile_type: int

    def run(self, number: int) -> Replicate:
        """Where a fit or a method fails, its limits are NaN."""
        began, trial = time.thread_time(), self.trials(self.options.seed, number)
        estimates, limits = np.full(len(trial.judged), math.nan), {}
        own = trial.problem.own_weights if isinstance(trial.problem, SelfWeighting) else {}
        notes = dict.fromkeys((*own, *_NOTES), math.nan)
        try:
            found = estimate_any(trial.problem, self.scheme, None)
            fit, evaluations = found.final, found.evaluations
            objective, message = float(fit.weights @ fit.scores), fit.message
            status = "unconverged" if message else "converged"
            if not message:
                methods = _Methods(self, trial, found, number, notes)
                estimates, limits = methods.estimates, dict(methods.limits())
            notes |= fit.own_weights
        except FAILURES as error:
            status, objective, evaluations, message = "failed", math.nan, 0, str(error)
        rows: Rows = []
        for method in self.options.methods:
            for level in self.options.levels:
                none = np.full((len(estimates), 2), math.nan)
                pairs = limits[method](level) if method in limits else none
                rows += [
                    {"scenario": trial.scenario, "quantity": name, "method": method}
                    | {"level": level, "truth": truth, "estimate": estimate}
                    | {"lower": lower, "upper": upper}
                    for (name, (_, truth)), estimate, (lower, upper) in zip(
                        trial.judged.items(), estimates, pairs, strict=True
                    )
                ]
        tables = {"intervals": rows, "datasets": [{"scenario": trial.scenario, **notes}]}
        seconds = time.thread_time() - began
        return Replicate(number, status, objective, evaluations, seconds, message, tables)


class _Methods:
    """Applied to one fitted data set. They leave what is worth knowing in `notes`."""

    def __init__(
        self, job: CoverageJob, trial: Trial, found: Estimate, number: int, notes: dict[str, float]
    ) -> None:
        self.job, self.trial, self.found, self.number, self.notes = job, trial, found, number, notes
        self.keys = [key for key, _ in trial.judged.values()]
        self.fitted = Fitted(trial.problem, found.final)
        self.estimates = self.fitted.values(self.keys, self.fitted.point)

    def limits(self) -> Iterator[tuple[str, Limits]]:
        fitted, options = self.fitted, self.job.options
        if "delta" in options.methods:
            errors, logged = fitted.standard_errors(self.keys), on_log_scale(self.keys)
            yield "delta", partial(delta.limits, self.estimates, errors, logged)
        if resampling := [name for name in options.methods if name not in ("delta", "mcmc")]:
            source = self.trial.replicates(fitted.problem, fitted.point)
            values = self._refits(source, options.replicates, self.job.scheme)
            self.notes["unconverged_refits"] = int(np.isnan(values).all(axis=1).sum())
            for method in resampling:
                yield method, partial(self._quantiles, method, values, self._jackknife(method))
        if "mcmc" in options.methods and np.isfinite(
            fitted.problem.negative_log_likelihood(fitted.point, fitted.fit.weights)
        ):
            yield "mcmc", partial(self._quantiles, "percentile", self._chain(), None)

    def _refits(self, source: Callable[[int], Observations], count: int, scheme: Scheme) -> Floats:
        """(replicate, quantity), with NaN for a fit that did not converge."""
        values = np.full((count, len(self.keys)), math.nan)
        for index in range(count):
            problem = self.fitted.problem.with_observations(source(index + 1))
            try:
                found = estimate_any(problem, scheme, self.found.fits)
            except FAILURES:
                continue
            if not found.final.message:
                values[index] = values_at(problem, found.point, self.keys)
        return values

    def _jackknife(self, method: str) -> list[ByUnit] | None:
        """For each quantity."""
        units, observe, scheme = self.trial.units, self.trial.observe, self.job.scheme
        if method not in WITH_JACKKNIFE or units is None or observe is None:
            return None
        pools = np.array([pool[0] for _, pool in units.removable])
        if method == "widened":
            frozen = dataclasses.replace(scheme, frozen=True)
            values = self._refits(lambda n: observe(units.probe(n)), 2 * len(pools), frozen)
            return [Probes.of(own, pools, self.trial.draw) for own in values.T]
        values = self._refits(lambda n: observe(units.leave_out(n)), len(pools), scheme)
        return [intervals.LeftOut.of(own, pools) for own in values.T]

    def _chain(self) -> Floats:
        sampler = self.fitted.sampler(self.job.plan)
        chain = self.fitted.new_chain(sampler)
        while chain.status == "running":
            sampler.advance(chain, self.job.options.seed, (self.number, _MCMC))
        self.notes["chain_steps"] = chain.steps
        self.notes["chain_converged"] = int(chain.status == "converged")
        return np.array([self.fitted.values(self.keys, draw) for draw in chain.draws])

    def _quantiles(
        self, method: str, values: Floats, by_unit: list[ByUnit] | None, level: float
    ) -> Floats:
        limits = np.full((len(self.keys), 2), math.nan)
        for index, (own, estimate) in enumerate(zip(values.T, self.estimates, strict=True)):
            if len(own := own[np.isfinite(own)]) > 1:
                sample = moved(method, own, estimate, level, by_unit[index] if by_unit else None)
                limits[index] = intervals.quantiles(
                    sample, intervals.tails(level), self.job.quantile_type
                )
        return limits


def count_coverage(rows: pd.DataFrame, by: Sequence[str] = ("scenario",)) -> pd.DataFrame:
    """The percentage of intervals that hold the truth, among the data sets that gave one.

    Bias and width are medians, as shares of the true value. `rms_log_error` is the root mean
    square of ln(estimate / truth).
    """
    usable, size = rows["lower"].notna() & rows["upper"].notna(), rows["truth"].abs()
    holds = (rows["lower"] <= rows["truth"]) & (rows["truth"] <= rows["upper"])
    judged = rows[[*by, *_GROUPS]].assign(
        holds=100.0 * holds.astype(float).where(usable),
        failed=~usable,
        bias=(rows["estimate"] - rows["truth"]) / size,
        width=(rows["upper"] - rows["lower"]) / size,
        squared=np.log((rows["estimate"] / rows["truth"]).where(lambda ratio: ratio > 0)) ** 2,
    )
    table = judged.groupby([*by, *_GROUPS], sort=False).agg(
        coverage=("holds", "mean"),
        datasets=("holds", "count"),
        failed=("failed", "sum"),
        bias=("bias", "median"),
        width=("width", "median"),
        rms_log_error=("squared", lambda squares: math.sqrt(squares.mean())),
    )
    variance = table["coverage"] * (100 - table["coverage"]) / table["datasets"]
    table.insert(2, "standard_error", np.sqrt(variance))
    table = table.reset_index()
    return table.assign(recommended=np.where(table["method"] == RECOMMENDED, "true", "false"))

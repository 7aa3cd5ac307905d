"""Markov chains as replicates, which are saved as they go, and the tables made from their draws."""

import math
import time
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from gadgetboot.core.arrays import Floats
from gadgetboot.core.quantities import NO_YEAR
from gadgetboot.runs import summary
from gadgetboot.runs.executors import Executor
from gadgetboot.runs.fitted import Fitted
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Replicate
from gadgetboot.runs.progress import tell
from gadgetboot.runs.tables import Frames
from gadgetboot.study.methods import Intervals
from gadgetboot.uncertainty import intervals
from gadgetboot.uncertainty.convergence import judge
from gadgetboot.uncertainty.mcmc import Chain, Plan

SECONDS_BETWEEN_SAVES = 45.0
LARGEST_RHAT = 1.01  # Vehtari et al. (2021)


@dataclass(frozen=True)
class ChainJob:
    """Carries chain r on from where it was saved, until it ends or it is time to save it again."""

    fitted: Fitted
    plan: Plan
    seed: int
    saved: dict[int, Replicate | None]
    seconds: float

    def run(self, number: int) -> Replicate:
        began, earlier = time.thread_time(), self.saved[number]
        sampler = self.fitted.sampler(self.plan)
        chain = chain_of(earlier) if earlier else self.fitted.new_chain(sampler)
        sampler.advance(chain, self.seed, (number,))
        while chain.status == "running" and time.thread_time() - began < self.seconds:
            sampler.advance(chain, self.seed, (number,))
        seconds = time.thread_time() - began + (earlier.cpu_seconds if earlier else 0.0)
        message = f"failed a test after {chain.steps} steps" * (chain.status == "unconverged")
        tables = {"chain": [chain.stored()]}
        return Replicate(number, chain.status, math.nan, chain.steps, seconds, message, tables)


def chain_of(replicate: Replicate) -> Chain:
    return Chain.restored(replicate.tables["chain"][0])


def run_chains(
    folder: RunFolder,
    fitted: Fitted,
    plan: Plan,
    seed: int,
    count: int,
    executor: Executor,
    progress: bool,
) -> list[Replicate]:
    """Chains 1 to `count`, to their ends. One that a smaller `max_steps` stopped goes on."""

    def has_ended(saved: Replicate | None) -> bool:
        if saved is None or saved.status == "running":
            return False
        return saved.status == "converged" or 2 * saved.evaluations > plan.max_steps

    while True:
        saved = {number: folder.load(number) for number in range(1, count + 1)}
        going = {number: own for number, own in saved.items() if not has_ended(own)}
        if not going:
            return [own for own in saved.values() if own]
        job = ChainJob(fitted, plan, seed, going, SECONDS_BETWEEN_SAVES)
        with closing(executor(job, list(going))) as stretches:
            for own in stretches:
                folder.save(own)
                where = f"{own.evaluations:,} steps" if own.evaluations else "warming up"
                tell(f"Chain {own.replicate}: {where}, {own.status}.", progress)


def posterior_of(fitted: Fitted, chains: list[Chain]) -> Floats:
    """(chain, draw, quantity), for all of `fitted.keys`."""
    return np.array([[fitted.values(fitted.keys, draw) for draw in c.draws] for c in chains])


def chain_tables(
    fitted: Fitted, chains: list[Chain], posterior: Floats, options: Intervals
) -> Frames:
    keys = pd.DataFrame(fitted.keys, columns=summary.KEYS)
    tested = [fitted.keys.index(key) for key in fitted.headline]
    tests = [
        {"chain": number, **keys.iloc[index], **judge(own[:, index])._asdict()}
        for number, own in enumerate(posterior, 1)
        for index in tested
        if np.ptp(own[:, index]) != 0 or not chains[number - 1].accepted
    ]
    yearless = np.flatnonzero(keys["year"] == NO_YEAR)
    chain, draw, index = np.indices(posterior[:, :, yearless].shape).reshape(3, -1)
    draws = keys.iloc[yearless[index]].drop(columns="year")
    draws = draws.assign(chain=chain + 1, draw=draw + 1, value=posterior[:, :, yearless].ravel())
    return {
        "summary": _summary(fitted, chains, posterior, options),
        "chains": pd.DataFrame(
            {"chain": number, "status": own.status, "steps": own.steps}
            | {"thinning": own.thinning, "acceptance": own.accepted / own.steps}
            for number, own in enumerate(chains, 1)
        ),
        "chain_tests": summary.without_placeholders(pd.DataFrame(tests)),
        "posterior": draws[["chain", "draw", "species", "quantity", "value"]],
    }


def _summary(
    fitted: Fitted, chains: list[Chain], posterior: Floats, options: Intervals
) -> pd.DataFrame:
    """An interval has `converged` if every chain passed its tests and its own R-hat is small."""
    tails, passed = intervals.tails(options.level), all(c.status == "converged" for c in chains)
    estimates, rows = fitted.values(fitted.keys, fitted.point), []
    for key, estimate, own in zip(
        fitted.keys, estimates, posterior.transpose(2, 0, 1), strict=True
    ):
        row: dict[str, Any] = dict(zip(summary.KEYS, key, strict=True)) | {
            "estimate": estimate,
            "method": "mcmc",
        }
        pooled = own[np.isfinite(own)]
        row |= {"level": options.level, "replicates": len(pooled), "converged": passed}
        if len(pooled) > 1:
            row |= {"mean": pooled.mean(), "sd": pooled.std(ddof=1)}
            row["bias"] = pooled.mean() - estimate
            row["lower"], row["upper"] = intervals.quantiles(pooled, tails, options.quantile_type)
        if len(pooled) == own.size and (np.ptp(own, axis=1) > 0).all():
            halves = own if len(own) > 1 else own[0, : own.size // 2 * 2].reshape(2, -1)
            row["rhat"], row["effective_size"] = array_stats.rhat(halves), array_stats.ess(own)
            row["converged"] = passed and bool(row["rhat"] <= LARGEST_RHAT)
            row["lower_mc_error"], row["upper_mc_error"] = (
                array_stats.mcse(own, method="quantile", prob=tail) for tail in tails
            )
        rows.append({k: v.item() if isinstance(v, np.ndarray) else v for k, v in row.items()})
    return summary.summary_frame(rows, ("converged", "rhat", "effective_size"))

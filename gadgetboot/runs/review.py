"""The tables that a reviewer needs beside the estimates, worked out once as a run ends."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gadgetboot.assembly.comparisons import Comparison, comparisons
from gadgetboot.assembly.life_curves import life_curves
from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations
from gadgetboot.runs import samples
from gadgetboot.runs.job import Job
from gadgetboot.runs.tables import Frames
from gadgetboot.uncertainty.intervals import tails

MOST_DRAWS = 200  # behind a band: enough for the eye, at a few percent of a run's time


def review_tables(
    frames: Frames, job: Job, kind: str, level: float, covariance: Floats | None = None
) -> Frames:
    """bounds, fitted and curves; and from the delta method's `covariance`, correlations."""
    parameters = job.problem.parameters
    names = [parameter.name for parameter in parameters]
    bounds = pd.DataFrame(
        [(p.name, p.lower, p.upper) for p in parameters], columns=["parameter", "lower", "upper"]
    )
    estimates = frames["parameters"].query("replicate == 0").set_index("parameter")["value"]
    point, tables = estimates[names].to_numpy(float), {"bounds": bounds}
    sample = samples.parameter_sample(frames, kind)
    if covariance is not None and len(point):
        tables["correlations"] = _correlations(names, covariance)
        draws = _normal_draws(point, covariance).clip(bounds["lower"].array, bounds["upper"].array)
        sample = pd.DataFrame(draws, columns=names)
    sample = sample.iloc[np.linspace(0, len(sample) - 1, min(len(sample), MOST_DRAWS), dtype=int)]
    resampled = min(len(frames["replicates"]) - 1, MOST_DRAWS) if kind == "bootstrap" else 0
    with np.errstate(all="ignore"):
        found = {
            "fitted": list(_fitted(job, point, resampled, level)),
            "curves": list(_curves(job, estimates.to_dict(), sample, level)),
        }
    return tables | {name: _tidy(parts, level) for name, parts in found.items() if parts}


def _fitted(job: Job, point: Floats, resampled: int, level: float) -> Iterator[pd.DataFrame]:
    compared = list(comparisons(job.problem, point))

    def views(observations: Observations) -> list[Floats]:
        return [own.view(observations.data[own.source]) for own in compared]

    every = zip(*(views(job.source(number)) for number in range(resampled + 1)), strict=True)
    for own, (observed, *drawn) in zip(compared, every, strict=True):
        yield _beside_fit(own, observed, np.reshape(drawn, (-1, *observed.shape)), level)


def _beside_fit(own: Comparison, observed: Floats, drawn: Floats, level: float) -> pd.DataFrame:
    """`sd` is that of a residual under resampling. An index's intercept takes up whatever a draw
    does to all its years alike, so that part is left out."""
    scale = np.log if own.logarithmic else np.asarray
    shifts = np.ma.masked_invalid(scale(drawn) - scale(observed))
    if own.measure == "index":
        shifts = shifts - shifts.mean(axis=1, keepdims=True)
    time, area, group = np.indices(observed.shape).reshape(3, -1)
    lower, upper = _limits(drawn.reshape(len(drawn), observed.size), level)
    years, steps = (pd.array(part, dtype="Int64")[time] for part in zip(*own.times, strict=True))
    table = pd.DataFrame(
        {"component": own.component, "measure": own.measure, "by": own.by}
        | {"area": np.take(own.areas, area), "year": years, "step": steps}
        | {"group": np.take(list(own.groups), group)}
        | {"position": np.take(list(own.groups.values()), group)}
        | {"observed": observed.ravel(), "fitted": own.fitted.ravel()}
        | {"lower": lower, "upper": upper}
        | {"residual": (scale(observed) - scale(own.fitted)).ravel(), "log": own.logarithmic}
        | {"sd": shifts.std(axis=0, ddof=1).filled(np.nan).ravel() if len(drawn) > 1 else np.nan}
    )
    return table.dropna(subset="observed").replace([np.inf, -np.inf], np.nan)


def _curves(
    job: Job, estimates: dict[str, float], sample: pd.DataFrame, level: float
) -> Iterator[pd.DataFrame]:
    every = (life_curves(job.problem, estimates | row) for row in ({}, *sample.to_dict("records")))
    for (key, places, estimate), *others in zip(*map(list, every), strict=True):
        drawn = np.reshape([values for _, _, values in others], (-1, len(places)))
        lower, upper = _limits(drawn, level)
        yield pd.DataFrame(
            dict(zip(("curve", "name", "measure", "by"), key, strict=True))
            | {"position": places, "estimate": estimate, "lower": lower, "upper": upper}
        ).dropna(subset="estimate")


def _limits(drawn: Floats, level: float) -> Floats:
    """(2, cell) from (draw, cell), over the draws that have a value there."""
    ordered, counts = np.sort(drawn, axis=0), (~np.isnan(drawn)).sum(axis=0)
    limits = np.full((2, drawn.shape[1]), np.nan)
    for count in np.unique(counts[counts >= 2]):
        own = ordered[:count, counts == count]
        limits[:, counts == count] = np.quantile(own, tails(level), axis=0, method="weibull")
    return limits


def _normal_draws(point: Floats, covariance: Floats) -> Floats:
    sd = np.sqrt(np.diag(covariance))
    unit = np.where(sd > 0, sd, 1.0)  # parameters differ in size by many powers of ten
    correlation = covariance / np.outer(unit, unit)
    random = np.random.default_rng(0)
    return point + sd * random.multivariate_normal(0 * point, correlation, MOST_DRAWS)


def _correlations(names: Sequence[str], covariance: Floats) -> pd.DataFrame:
    sd = np.sqrt(np.diag(covariance))
    one, other = np.nonzero(np.outer(sd > 0, sd > 0))
    return pd.DataFrame(
        {"parameter": np.take(names, one), "other": np.take(names, other)}
        | {"correlation": covariance[one, other] / (sd[one] * sd[other])}
    )


def _tidy(parts: list[pd.DataFrame], level: float) -> pd.DataFrame:
    """One table, to six digits, which halves its file."""
    table = pd.concat(parts, ignore_index=True)
    for name in table.select_dtypes(float):
        table[name] = [float(f"{value:.6g}") for value in table[name].tolist()]
    return table.assign(level=np.where(table["lower"].notna(), level, np.nan))

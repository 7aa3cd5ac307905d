"""The tables that a reviewer needs beside the estimates, worked out once as a run ends."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gadgetboot.assembly.comparisons import Comparison, comparisons
from gadgetboot.assembly.life_curves import life_curves
from gadgetboot.core.arrays import Floats
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Rows
from gadgetboot.models.vpa.problem import VpaProblem
from gadgetboot.runs import samples
from gadgetboot.runs.job import Job
from gadgetboot.runs.tables import Frames
from gadgetboot.uncertainty.intervals import tails

MOST_DRAWS = 100  # behind a band: enough for the eye, and a small share of a run's time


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
    if "formulation" in frames["replicates"]:  # its replicates are of other models than the job's
        sample = pd.DataFrame()
    sample = sample.iloc[np.linspace(0, len(sample) - 1, min(len(sample), MOST_DRAWS), dtype=int)]
    resampled = sample[names] if kind == "bootstrap" and len(sample) else pd.DataFrame()
    with np.errstate(all="ignore"):
        curves = _curves(
            job, estimates[names].to_dict(), sample.loc[:, sample.nunique() > 1], level
        )
        found = {
            "fitted": list(_fitted(job, point, resampled, level)),
            "curves": list(curves),
        }
        if isinstance(job.problem, VpaProblem):
            found["curves"] += _fishing_at_age(frames, kind, level)
    return tables | {name: _tidy(parts, level) for name, parts in found.items() if parts}


def _fitted(
    job: Job, point: Floats, resampled: pd.DataFrame, level: float
) -> Iterator[pd.DataFrame]:
    """`resampled` has the estimates of the replicates whose data are to be drawn again."""
    compared, full_data = list(comparisons(job.problem, point)), job.source(0)
    drawn: list[list[Floats]] = [[] for _ in compared]
    residuals: dict[str, list[Floats]] = {own.component: [] for own in compared}
    for number, estimates in zip(resampled.index, resampled.to_numpy(float), strict=True):
        observations = job.source(number)
        for own, views in zip(compared, drawn, strict=True):
            views.append(own.view(observations.data[own.source]))
        refitted = job.problem.with_observations(observations)
        for own in comparisons(refitted, estimates, only_indices=True):
            residuals[own.component].append(own.residuals(observations))
    for own, views in zip(compared, drawn, strict=True):
        size, errors = own.fitted.size, residuals[own.component]
        if all(np.allclose(view, views[0], 1e-9, 0, equal_nan=True) for view in views):
            views, errors = [], []  # these data are held fixed
        spread = pd.DataFrame(np.reshape(errors, (len(errors), size)))
        sd = spread.where(np.isfinite(spread)).std().to_numpy()
        yield _beside_fit(own, full_data, _limits(np.reshape(views, (len(views), size)), level), sd)


def _beside_fit(
    own: Comparison, full_data: Observations, limits: Floats, sd: Floats
) -> pd.DataFrame:
    observed = own.view(full_data.data[own.source])
    time, area, group = np.indices(observed.shape).reshape(3, -1)
    years, steps = (pd.array(part, dtype="Int64")[time] for part in zip(*own.times, strict=True))
    table = pd.DataFrame(
        {"component": own.component, "measure": own.measure, "by": own.by}
        | {"area": np.take(own.areas, area), "year": years, "step": steps}
        | {"group": np.take(list(own.groups), group)}
        | {"position": np.take(list(own.groups.values()), group)}
        | {"observed": observed.ravel(), "fitted": own.fitted.ravel()}
        | {"lower": limits[0], "upper": limits[1], "residual": own.residuals(full_data).ravel()}
        | {"residual_sd": sd, "logarithmic": own.logarithmic}
    )
    return table.dropna(subset="observed").replace([np.inf, -np.inf], np.nan)


def _curves(
    job: Job, estimates: dict[str, float], sample: pd.DataFrame, level: float
) -> Iterator[pd.DataFrame]:
    rows: Rows = [{}, *sample.to_dict("records")]
    every = (life_curves(job.problem, estimates | row) for row in rows)
    for (key, places, estimate), *others in zip(*map(list, every), strict=True):
        drawn = np.reshape([values for _, _, values in others], (-1, len(places)))
        lower, upper = _limits(drawn, level)
        yield pd.DataFrame(
            dict(zip(("curve", "name", "measure", "by"), key, strict=True))
            | {"position": places, "estimate": estimate, "lower": lower, "upper": upper}
        ).dropna(subset="estimate")


def _fishing_at_age(frames: Frames, kind: str, level: float) -> Iterator[pd.DataFrame]:
    """A VPA has no selection curve, but every replicate's F at age."""
    if "at_age" not in frames:
        return
    own = frames["at_age"].query("replicate == 0")
    own = own[own["year"] == (year := own["year"].max())]
    others = samples.converged(frames, "at_age")
    others = others[(others["year"] == year) & (kind in samples.SAMPLED)]
    drawn = others.pivot(index="replicate", columns="age", values="fishing_mortality")
    lower, upper = _limits(drawn.reindex(columns=own["age"]).to_numpy(float), level)
    yield pd.DataFrame(
        {"curve": "selection", "name": f"F in {year}", "measure": "fishing mortality (per year)"}
        | {"by": "age", "position": own["age"], "estimate": own["fishing_mortality"]}
        | {"lower": lower, "upper": upper}
    )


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

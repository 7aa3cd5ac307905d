"""The tables of a Monte Carlo run, beside what a single fit says of the same quantities."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.quantities import NO_YEAR
from gadgetboot.runs import summary
from gadgetboot.runs.fitted import Fitted, on_log_scale, quantities_in
from gadgetboot.runs.job import Job
from gadgetboot.runs.montecarlo import MonteCarloJob
from gadgetboot.runs.tables import Frames
from gadgetboot.study.methods import Intervals
from gadgetboot.uncertainty import delta, intervals
from gadgetboot.uncertainty.variance_shares import variance_shares

_AT_AGE = ("numbers", "fishing_mortality")
_FEW_PAIRS = 20
_CELL = ["species", "year", "age"]


class Summaries:
    """`values` has a row for each quantity, and a column for the base fit and each converged run."""

    def __init__(
        self, frames: Frames, job: Job, fitted: Fitted, options: Intervals, base_year: int
    ) -> None:
        self._options, self._base_year, self._job = options.without_widening(), base_year, job
        self._parameters = [parameter.name for parameter in job.problem.parameters]
        self.values = summary.values_by_replicate(frames, self._parameters)
        self._cells = _cells_by_replicate(frames["at_age"], self.values)
        self._ratios = _ratios(self.values.index, base_year)
        self._fitted = fitted
        errors = delta.standard_errors(self._at, fitted.problem, fitted.point, fitted.curvature)
        self._errors = np.split(errors, np.cumsum([len(self.values), len(self._ratios[0])]))

    def _at(self, point: Floats) -> Floats:
        """The base problem's quantities, ratios and cells at age, in the order of their tables."""
        assert self._job.derived is not None
        tables = self._job.derived(self._fitted.problem, point)
        found = quantities_in(tables)
        found |= {("", n, NO_YEAR): v for n, v in zip(self._parameters, point, strict=True)}
        values = np.array([found.get(key, np.nan) for key in self.values.index], float)
        cells = [row[quantity] for quantity in _AT_AGE for row in tables["at_age"]]
        return np.concatenate([values, _divided(values, self._ratios), cells])

    def levels(self) -> pd.DataFrame:
        """summary.csv: the runs' intervals, and then the delta method's."""
        of_runs = summary.bootstrap_summary(self.values, self._options)
        more = self._spread(self.values.to_numpy(float))[["median", "cv", "undefined"]]
        more = more.loc[more.index.repeat(len(self._options.methods))].reset_index(drop=True)
        estimates, errors, level = self.values[0].to_numpy(), self._errors[0], self._options.level
        single = self.values.index.to_frame(index=False)
        logarithmic = on_log_scale(list(self.values.index))
        single[["lower", "upper"]] = delta.limits(estimates, errors, logarithmic, level)
        single = single.assign(method="delta", level=level, estimate=estimates, sd=errors)
        single = summary.summary_frame(single.to_dict("records")).assign(cv=_cv(errors, estimates))
        table = pd.concat([of_runs.join(more), single], ignore_index=True)
        return table.astype({"replicates": "Int64", "undefined": "Int64"})

    def relative(self) -> pd.DataFrame:
        """Each trajectory over its own run's base year, and the quantities that are ratios already."""
        values = _divided(self.values.to_numpy(float), self._ratios)
        table = self.values.index[self._ratios[0]].to_frame(index=False)
        table["base_year"] = pd.array([self._base_year] * len(table), "Int64")
        table["base_year"] = table["base_year"].mask(table["year"] == NO_YEAR)
        table = table.join(self._spread(values))
        table["share_above_one"] = (values[:, 1:] > 1).sum(axis=1) / table["replicates"]
        table["delta_cv"] = _cv(self._errors[1], values[:, 0])
        return summary.without_placeholders(table)

    def by_age(self) -> pd.DataFrame:
        values = self._cells.to_numpy(float)
        table = self._cells.index.to_frame(index=False).join(self._spread(values))
        return table.assign(delta_cv=_cv(self._errors[2], values[:, 0])).drop(columns="undefined")

    def variance(self, sources: list[str], redrawn: Frames | None, count: int) -> pd.DataFrame:
        """`redrawn` holds replicate 0 and the repeats of the first `count` runs. One source brings
        all the variance, and needs none."""
        runs = self.values.iloc[:, 1:]
        keys = self.values.index.to_frame(index=False).assign(
            total_variance=runs.var(axis=1).values
        )
        table = keys.merge(pd.DataFrame({"source": sources}), how="cross")
        if redrawn is None:
            varies = np.where(table["total_variance"] > 0, 1.0, np.nan)
            table = table.assign(variance=table["total_variance"], variance_mc_error=np.nan)
            table = table.assign(share=varies, share_mc_error=0 * varies, pairs=0)
            return summary.without_placeholders(table)
        numbers = np.arange(1, count * len(sources) + 1)
        again = summary.values_by_replicate(redrawn, self._parameters).reindex(columns=numbers)
        first = runs.reindex(columns=numbers[:count]).to_numpy(float)
        pairs = again.to_numpy(float).reshape(len(first), count, len(sources))
        found = [variance_shares(*own) for own in zip(first, pairs, strict=True)]
        for column in ("variance", "variance_mc_error", "share", "share_mc_error"):
            table[column] = np.ravel([getattr(each, column.replace("_mc", "")) for each in found])
        table["pairs"] = np.repeat([each.pairs for each in found], len(sources))
        return summary.without_placeholders(table)

    def _spread(self, values: Floats) -> pd.DataFrame:
        """`values` is (quantity, base fit and runs). A run with no value counts as `undefined`."""
        shares = np.append(intervals.tails(self._options.level), 0.5)
        found = np.full((len(values), 5), np.nan)
        defined = np.isfinite(values[:, 1:])
        for row in np.flatnonzero(defined.sum(axis=1) >= 2):
            own = values[row, 1:][defined[row]]
            limits = intervals.quantiles(own, shares, self._options.quantile_type)
            found[row] = *limits, own.mean(), own.std(ddof=1)
        lower, upper, median, mean, sd = found.T
        columns = {"estimate": values[:, 0], "median": median, "mean": mean, "sd": sd}
        columns |= {"cv": _cv(sd, mean), "lower": lower, "upper": upper}
        return pd.DataFrame(columns).assign(
            level=self._options.level,
            replicates=defined.sum(axis=1),
            undefined=(~defined).sum(axis=1),
        )


def _cv(sd: Floats, mean: Floats) -> Floats:
    cv: Floats = sd / np.where(mean != 0, np.abs(mean), np.nan)
    return cv


def _ratios(keys: pd.MultiIndex, base_year: int) -> tuple[Integers, Integers]:
    """The rows of the numerators and of the denominators, with −1 for a ratio that needs none."""
    rows = {key: row for row, key in enumerate(keys)}
    pairs = [
        (row, rows.get((species, quantity, base_year), -1))
        for (species, quantity, year), row in rows.items()
        if (species, quantity, base_year) in rows
        or (species and year == NO_YEAR and quantity.endswith(("_multiplier", "/BMSY")))
    ]
    above, below = np.array(pairs, int).reshape(-1, 2).T
    return above, below


def _divided(values: Floats, ratios: tuple[Integers, Integers]) -> Floats:
    divisors = np.concatenate([values, np.ones_like(values[:1])])[ratios[1]]
    quotients: Floats = values[ratios[0]] / np.where(divisors != 0, divisors, np.nan)
    return quotients


def _cells_by_replicate(at_age: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """Like `values`, with a row for each of the base fit's (quantity, species, year, age).

    A run with another plus group than the base fit's counts only at the ages below both.
    """
    oldest = at_age.groupby(["replicate", "species"])["age"].transform("max")
    of_base = at_age["species"].map(at_age.query("replicate == 0").groupby("species")["age"].max())
    at_age = at_age[(oldest == of_base) | (at_age["age"] < np.minimum(oldest, of_base))]
    order = pd.MultiIndex.from_frame(at_age[at_age["replicate"] == 0][_CELL])
    wide = at_age.pivot(index=_CELL, columns="replicate", values=list(_AT_AGE)).reindex(order)
    parts = {quantity: wide[quantity].reindex(columns=values.columns) for quantity in _AT_AGE}
    return pd.concat(parts, names=["quantity"]).swaplevel(0, 1)


def input_table(job: MonteCarloJob, stored: pd.DataFrame | None) -> pd.DataFrame:
    """inputs.csv, from the base's own values and the list of values that each run stored."""
    rows = {0: job.base.inputs.kept(job.base.inputs.given)}
    if stored is not None:
        rows |= zip(stored["replicate"], stored["values"], strict=True)
    members: dict[int, list[int]] = {}
    for number in rows:
        members.setdefault(id(job.formulation_of(number).inputs), []).append(number)
    parts = []
    for numbers in members.values():
        columns = ["source", "name", "year", "age"]
        labels = pd.DataFrame(job.formulation_of(numbers[0]).inputs.labels(), columns=columns)
        part = pd.DataFrame({"replicate": numbers}).merge(labels, how="cross")
        parts.append(part.assign(value=np.ravel([rows[number] for number in numbers])))
    table = pd.concat(parts).sort_values("replicate", kind="stable").dropna(subset="value")
    table = table.astype({"year": "Int64", "age": "Int64"})
    return table.assign(**{key: table[key].mask(table[key] < 0) for key in ("year", "age")})


def notes_on(frames: Frames) -> Iterator[str]:
    """What a reader of these tables should know."""
    table = frames["summary"]
    points = table[table["year"].isna() & (table["species"] != "") & (table["undefined"] > 0)]
    points = points[~points["quantity"].str.endswith("_multiplier")]
    for row in points.drop_duplicates(["species", "quantity"]).itertuples():
        yield (
            f"{row.quantity} of {row.species} is undefined in {row.undefined} of "
            f"{row.undefined + row.replicates} converged replicates, which its interval leaves out."
        )
    if table[table["method"] == "delta"]["sd"].isna().all():
        yield (
            "The single fit gives no intervals to set beside these: it estimates nothing, or "
            "`gadgetboot delta` shows what is not identified."
        )
    if "variance" in frames and 0 < (pairs := frames["variance"]["pairs"].max()) < _FEW_PAIRS:
        yield (
            f"The shares of the variance rest on {pairs} runs, so that even their errors are rough. "
            f"Give --replicates and montecarlo.variance_runs {_FEW_PAIRS} or more."
        )

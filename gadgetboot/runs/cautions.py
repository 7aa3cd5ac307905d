"""Signs in a run's tables that its intervals may mislead, in plain words."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc, ndtr

from gadgetboot.core.errors import listed
from gadgetboot.runs import samples
from gadgetboot.runs.influence import influences
from gadgetboot.runs.samples import Key, Tables, series_groups, series_names, survey_names
from gadgetboot.study.methods import fewest_replicates
from gadgetboot.uncertainty.peaks import has_several_peaks

_FEWEST = 20  # replicates from which to judge a bias or a spread
_IN_EACH_TAIL = 4.5  # replicates beyond a limit, for it to be steady
_OFTEN_ON_BOUND = 0.1
_LARGE_BIAS = 0.25  # of the SD (Efron and Tibshirani 1993)
_DOMINANT = 1 / 3  # one subdivision's share of the variance, if also four times an even share
_EXCESS = 1.5  # of a survey's residuals over its sampling error
_SIGNIFICANT = 0.01
_IN_WORDS = {"ssb": "spawning biomass"}


def cautions(tables: Tables, kind: str) -> list[str]:
    if kind == "evaluate" or "summary" not in tables or "replicates" not in tables:
        return []
    return [
        *_of_bounds(tables, kind),
        *_of_peaks(tables, kind),
        *(_of_bias(tables) if kind in samples.SAMPLED and kind != "montecarlo" else ()),
        *(_of_too_few(tables) if kind in samples.SAMPLED else ()),
        *_of_dominance(tables, kind),
        *_of_year_effects(tables, kind),
    ]


def with_several_peaks(tables: Tables, kind: str) -> list[Key]:
    """Of the headline and the estimated parameters. A pile on one bound has its own warning."""
    found = list(samples.headline_sample(tables, kind).items())
    parameters = samples.parameter_sample(tables, kind)
    if len(parameters):
        piled = _on_bound(tables, parameters)
        values = parameters.reindex(columns=piled.columns)
        free = values.mask(piled & (values.where(piled).nunique() < 2))
        found += [(("", name), values) for name, values in free.items()]
    # A chain's draws are not independent, so only as many count as its effective size.
    sizes = samples.headline(tables["summary"]).get("effective_size", pd.Series()).dropna()
    draws = len(parameters) / sizes.min() if len(sizes) else 1
    return [key for key, own in found if has_several_peaks(own.to_numpy()[:: math.ceil(draws)])]


def _on_bound(tables: Tables, sample: pd.DataFrame) -> pd.DataFrame:
    """Whether each value of an estimated parameter does, as far as the run has its bounds."""
    names = samples.estimated(tables)
    if "bounds" not in tables:
        return pd.DataFrame(False, sample.index, names)
    bounds = tables["bounds"].set_index("parameter").reindex(names)
    values = sample.reindex(columns=names)
    return values.le(bounds["lower"]) | values.ge(bounds["upper"])


def _of_bounds(tables: Tables, kind: str) -> Iterator[str]:
    values = tables["parameters"].query("replicate == 0").set_index("parameter")["value"]
    fitted = _on_bound(tables, values.to_frame().T).iloc[0]
    if fitted.any():
        names = ", ".join(fitted.index[fitted])
        yield f"These estimates lie on a bound, so the data do not determine them: {names}."
    sample = samples.parameter_sample(tables, kind)
    if len(sample) >= _FEWEST:
        shares = _on_bound(tables, sample).mean()[~fitted]
        if often := [f"{n} ({s:.0%})" for n, s in shares.items() if s >= _OFTEN_ON_BOUND]:
            yield (
                "These parameters lie on a bound in many replicates, so the bound and not the data "
                f"sets a limit of their intervals: {listed(often)}."
            )


def _of_peaks(tables: Tables, kind: str) -> Iterator[str]:
    if keys := with_several_peaks(tables, kind):
        yield (
            f"These histograms have several peaks: {listed([_named(tables, key) for key in keys])}. "
            "The fits fall into separate solutions, or hang on whether some data are drawn, so one "
            "interval describes them poorly."
        )


def _of_bias(tables: Tables) -> Iterator[str]:
    """With B replicates, bias / SD has the standard error 1 / √B. It must pass 2.5 of those too."""
    rows = samples.leading(tables["summary"])
    rows = rows[(rows["replicates"] >= _FEWEST) & (rows["sd"] > 1e-9 * rows["estimate"].abs())]
    rows = rows.assign(ratio=rows["bias"] / rows["sd"])
    rows = rows[rows["ratio"].abs() > np.maximum(_LARGE_BIAS, 2.5 / np.sqrt(rows["replicates"]))]
    if rows.empty:
        return
    last = tables["summary"]["year"].max()
    earlier = (rows["year"] < last).fillna(False)
    worst_first = rows[~earlier].sort_values("ratio", key=abs, ascending=False)
    names = [
        f"{_named(tables, (row.species, row.quantity))} ({row.ratio:+.2f})"
        for part in (worst_first.query("species != ''"), worst_first.query("species == ''"))
        for row in part.itertuples()
    ]
    for key, own in rows[earlier].groupby(["species", "quantity"], sort=False):
        when = f"{len(own)} earlier years" if len(own) > 1 else own["year"].iloc[0]
        names.append(f"{_named(tables, key, dated=False)} in {when}")
    advice = 'Compare the limits with the bias-corrected ones of intervals.methods = "bc".'
    weights = tables.get("weights", pd.DataFrame())
    if "effective_df" in weights and (weights["effective_df"] < weights["df"]).any():
        advice = (
            "Where data sets conflict, weights that differ between replicates can cause that. "
            'Compare with bootstrap.weights = "frozen".'
        )
    yield (
        "The bias (the replicates' mean less the estimate) is above a quarter of the SD for: "
        f"{listed(names, 6)}. The numbers are in SDs. {advice}"
    )


def _of_too_few(tables: Tables) -> Iterator[str]:
    status, level = tables["replicates"]["status"].iloc[1:], tables["summary"]["level"].max()
    used, tail = int((status == "converged").sum()), (100 - level) / 200
    if status.empty or math.isnan(level):
        return
    needed = fewest_replicates(level)
    if used < 2:
        yield f"Too few replicates converged to give any interval: {used} of {len(status)}."
    elif used < needed:
        yield (
            f"A {level:g}% interval needs {needed} converged replicates. With {used}, its "
            "limits reach no further than the extreme replicates, and are too narrow."
        )
    elif (used + 1) * tail < _IN_EACH_TAIL:
        yield (
            f"{used} replicates are too few for steady {level:g}% limits: fewer than five lie beyond "
            f"each, and another seed would move it. Run at least {math.ceil(5 / tail - 1e-9)}."
        )


def _of_dominance(tables: Tables, kind: str) -> Iterator[str]:
    table = influences(tables, kind)
    least = max(_DOMINANT, 4 / max(table["subdivision"].nunique(), 1))
    for name, own in table[table["share"] > least].groupby("subdivision"):
        shares = [
            f"{_named(tables, (row.species, row.quantity))} ({row.share:.0%})"
            for row in own.itertuples()
        ]
        yield (
            f"The subdivision {name} dominates the variance of {listed(shares)}. The replicates "
            "differ largely by how often they draw it. Check its samples."
        )


def _of_year_effects(tables: Tables, kind: str) -> Iterator[str]:
    if "fitted" not in tables:
        return
    rows = tables["fitted"].query("measure == 'index'").dropna(subset="residual")
    if kind == "bootstrap":
        enough = len(samples.converged(tables, "replicates")) >= _FEWEST
        if enough and (names := list(_beyond_sampling(rows))):
            yield (
                "These surveys show year effects, with yearly residuals so many times their sampling "
                f"error: {listed(names)}. Resampling cannot see an error that all of a year's samples "
                "share, be it the survey's or the model's, so the intervals may be too narrow."
            )
    elif kind != "jackknife" and (names := list(_patterned(rows))):
        yield (
            f"The survey residuals are not independent: {listed(names)}. That may mean year effects, "
            "which resampling cannot see, and which make intervals too narrow."
        )


def _beyond_sampling(rows: pd.DataFrame) -> Iterator[str]:
    """The surveys whose mean residual by year exceeds its sampling error, by χ².

    That error is taken as the mean of the series' own, which it is if they share all their luck.
    """
    rows = rows[rows["residual_sd"] > 0]
    for name, own in rows.groupby(survey_names(rows), sort=False):
        years = own.groupby("year")[["residual", "residual_sd"]].mean()
        squares, free = (years**2).sum(), len(years) - 1
        excess = squares["residual"] / squares["residual_sd"]
        if free > 1 and excess > _EXCESS**2 and chdtrc(free, free * excess) < _SIGNIFICANT:
            yield f"{name} ({math.sqrt(excess):.1f})"


def _patterned(rows: pd.DataFrame) -> Iterator[str]:
    """With no sampling error to compare with: the surveys whose series err together in a year, by
    analysis of variance, and the series whose errors carry over from one year to the next."""
    series = series_names(rows)
    centred = rows["residual"] - rows["residual"].groupby(series).transform("mean")
    scaled = (centred / centred.groupby(series).transform("std")).dropna()
    for name, own in scaled.groupby(series_groups(rows), sort=False):
        means = own.groupby(rows["year"]).transform("mean")
        years = rows["year"][own.index].nunique()
        between, within = years - 1, len(own) - years - series[own.index].nunique() + 1
        if between > 1 and within > 1:
            noise = max(((own - means) ** 2).sum() / within, 1e-12)
            if fdtrc(between, within, (means**2).sum() / between / noise) < _SIGNIFICANT:
                yield f"{name} (the series err together)"
    for name, own in scaled.groupby(series, sort=False):
        carried = (own * own.shift()).sum() / (own**2).sum()
        if ndtr(-carried * math.sqrt(len(own))) < _SIGNIFICANT:
            yield f"{name} (runs of years on one side)"


def _named(tables: Tables, key: Key, dated: bool = True) -> str:
    (species, quantity), summary = key, tables["summary"]
    if not species:
        return quantity
    several = samples.headline(summary)["species"].nunique() > 1
    name = _IN_WORDS.get(quantity, quantity.replace("_", " ")) + f" of {species}" * several
    year = summary["year"][summary["quantity"] == quantity].max()
    return name if pd.isna(year) or not dated else f"{name} in {year}"

"""What each replicate estimates beside the parameters: the surveys' lines, and the weights."""

from collections.abc import Iterator

import pandas as pd

from gadgetboot.models.catchatage.state import OWN_WEIGHTS
from gadgetboot.report import figures
from gadgetboot.report.numbers import rounded
from gadgetboot.report.plate import Plate, Table
from gadgetboot.runs import samples
from gadgetboot.runs.tables import Run

_ROW = 0.27  # inches
_LOWER = " Resampled data are noisier than the full data, which lowers weights of df / score."


def plates(run: Run) -> Iterator[Plate | Table]:
    if run.record["kind"] in samples.SAMPLED and len(samples.converged(run, "replicates")):
        yield from _survey_lines(run)
        yield from _weights(run)
    scores = run["scores"].query("replicate == 0")
    yield Table(
        "Scores and weights",
        "Of the full data. The objective is the sum of the last column.",
        ["Component", "score", "weight", "weighted"],
        [
            [row.component, *map(rounded, (row.score, row.weight, row.score * row.weight))]
            for row in scores.itertuples()
        ],
    )


def _survey_lines(run: Run) -> Iterator[Plate]:
    if run["survey_fit"].empty:
        return
    lines = run["survey_fit"].assign(index=samples.series_names(run["survey_fit"]))
    long = lines.melt(["replicate", "index"], ["intercept", "slope"], "coefficient")
    data = _boxes(run, long, ["coefficient", "index"])
    names = list(data["index"].unique())
    if not names:
        return
    height = 0.6 + _ROW * len(names)
    has_slopes = bool((lines["slope"].dropna() != 1).any())
    titles = ["Intercept", "Slope"][: 1 + has_slopes]
    figure, panels = figures.panels(titles, height=height, sharey=True)
    for axes, (_, own) in zip(panels, data.groupby("coefficient"), strict=False):
        figures.boxes(axes, own["index"].map(names.index), own, horizontal=True)
        figures.name_rows(axes, names)
        axes.locator_params("x", nbins=4 if has_slopes else 8)
    panels[0].set_xlabel("ln(index)")
    if has_slopes:
        panels[1].set_xlabel("ln(index) per ln(stock)")
        panels[1].axvline(1, color=figures.GREY, lw=0.8, zorder=1)
    figures.legend(figure)
    yield Plate(
        "survey_lines",
        "Survey intercepts and slopes",
        "Each index is fitted as ln(index) = intercept + slope × ln(stock), or without the logarithms "
        f"if its settings say so. {figures.BOXES.format(level=samples.level(run))} At a slope of 1 "
        "the index is proportional to the stock, and the intercept is the logarithm of its "
        "catchability. "
        + ("A value with no box was fixed." if has_slopes else "Every slope is 1 here."),
        figure,
        data,
    )


def _weights(run: Run) -> Iterator[Plate]:
    columns = ["replicate", "component", "value"]
    if run.record.get("model_kind") == "catch_at_age":
        own = run["parameters"][run["parameters"]["parameter"].isin(OWN_WEIGHTS)]
        long = own.rename(columns={"parameter": "component"})[columns]
        is_sd = long["component"] == "index_sd"
        long.loc[is_sd, "value"] **= -2
        long.loc[is_sd, "component"] = "index"
    else:
        long = run["scores"].rename(columns={"weight": "value"})[columns]
    varies = long.groupby("component")["value"].transform("nunique") > 1
    is_weighted = long["component"].isin(long.query("replicate == 0 and value > 0")["component"])
    data = _boxes(run, long[varies & is_weighted], ["component"])
    if data.empty:
        return
    relative = data.drop(columns="component").div(data["estimate"], axis=0)
    label = "weight, as a multiple of that for the full data"
    figure, (axes,) = figures.panels([""], label, height=0.4 + _ROW * len(data))
    figures.boxes(axes, range(len(data)), relative, horizontal=True)
    figures.name_rows(axes, data["component"])
    figures.legend(figure)
    yield Plate(
        "weights",
        "Spread of the weights",
        f"Every replicate weights its data sets anew. {figures.BOXES.format(level=samples.level(run))} "
        "A weight that never changed, as one that is fixed or always at the floor, is left out."
        + _LOWER
        * (run.record["kind"] == "bootstrap"),
        figure,
        data,
    )


def _boxes(run: Run, long: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    replicates = samples.converged({"replicates": run["replicates"], "long": long}, "long")
    estimates = long.query("replicate == 0").rename(columns={"value": "estimate"})
    data = figures.box_statistics(replicates, by, samples.level(run))
    return data.merge(estimates[[*by, "estimate"]], on=by) if len(data) else data

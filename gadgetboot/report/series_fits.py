"""Observed against fitted, for the data that are series in time: indices, catches, recaptures."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from gadgetboot.report import figures
from gadgetboot.report.plate import Plate
from gadgetboot.runs import samples
from gadgetboot.runs.tables import Run

_CAPTION = (
    "Left: the observed values as points, and the fit as a line. Right: the residuals. Look for runs "
    "of years on one side, and for years in which several series err together."
)
_SPREAD = " A bar through a point is its own {level:g}% interval over the draws."
_ERROR = (
    " The grey band holds as much of what sampling alone does to a residual, so many beyond it mean "
    "year effects or misfit."
)


def plates(run: Run) -> Iterator[Plate]:
    if "fitted" not in run:
        return
    table = run["fitted"].query("by == 'year'")
    table = table.assign(series=samples.series_names(table))
    for name, own in table.groupby(samples.series_groups(table), sort=False):
        for suffix, series in figures.pages(list(own["series"].unique()), 4):
            yield _plate(f"{name}{suffix}", own[own["series"].isin(series)])


def _plate(name: str, table: pd.DataFrame) -> Plate:
    every = list(table.groupby("series", sort=False))
    titles = [title for series, _ in every for title in (series, "")]
    figure, panels = figures.panels(titles, "Year", height=1.7, sharex=True)
    for (_, rows), left, right in zip(every, panels[::2], panels[1::2], strict=True):
        time = rows["year"].astype(float)
        if rows["year"].duplicated().any():
            time += (rows["step"] - 1) / rows["step"].max()
        _observed_and_fitted(left, time, rows)
        _residuals(right, time, rows)
    figures.whole_numbers(panels[0], 4)
    figures.legend(figure, 4)
    level = table["level"].max()
    caption = _CAPTION + _SPREAD.format(level=level) * bool(pd.notna(level))
    caption += _ERROR * bool(table["residual_sd"].notna().any())
    if (table["measure"] == "index").any():
        caption += " An index is in its data's own units, such as fish per hour."
    data = table.drop(columns=["series", "by", "position"])
    return Plate(f"fit_{name}", f"Fit to {name}", caption, figure, data)


def _observed_and_fitted(axes: Axes, time: pd.Series, rows: pd.DataFrame) -> None:
    measure = rows["measure"].iloc[0]
    divisor, unit = figures.scaled("", rows[["observed", "fitted"]].max().max())
    figures.observed(axes, time, rows[["observed", "lower", "upper"]] / divisor)
    axes.plot(time, rows["fitted"] / divisor, color=figures.ORANGE, label="fitted")
    axes.set_ylabel(figures.wrapped(measure + f", {unit.strip()}s" * (divisor > 1), 18), size=9)
    axes.set_ylim(bottom=min(0, rows["observed"].min() / divisor), top=1.06 * axes.get_ylim()[1])
    axes.locator_params("y", nbins=4)


def _residuals(axes: Axes, time: pd.Series, rows: pd.DataFrame) -> None:
    reach = rows["residual_sd"] * ndtri(0.5 + rows["level"].max() / 200)
    figures.band(axes, time, -reach, reach, figures.GREY, "sampling error")
    axes.vlines(time, 0, rows["residual"], lw=3 if len(rows) < 35 else 1.5)
    axes.axhline(0, color="black", lw=0.8)
    label = "ln(observed / fitted)" if rows["logarithmic"].all() else "observed − fitted"
    axes.set_ylabel(label, size=9)
    axes.locator_params("y", nbins=4)

"""Observed against fitted, for the data that are by length, age or prey."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gadgetboot.report import figures
from gadgetboot.report.plate import Plate
from gadgetboot.runs.tables import Run

_AXES = {"length": "Length (cm)", "age": "Age (years)", "prey": "Prey"}
_COLUMNS, _GAP = 4, 1.12  # of the years' panels, and from one to the next in panels' sizes
_CAPTION = (
    "Left: all years together, with the observed values as points and the fit as a line. Right: "
    "observed less fitted, blue where the data are higher and red where they are lower, and grey where "
    "there are none. An upright stripe is a misfit in every year, and a slanting one follows a cohort."
)
_SPREAD = (
    " Bars and bands are the observations' own {level:g}% intervals over the draws, and a dot marks "
    "a cell whose fit lies outside its interval, by a residual of over a tenth of the colours' reach."
)


def plates(run: Run) -> Iterator[Plate]:
    if "fitted" not in run:
        return
    table = run["fitted"].query("by != 'year'").fillna({"area": ""})
    for component, own in table.groupby("component", sort=False):
        for (measure, by, area), rows in own.groupby(["measure", "by", "area"], sort=False):
            place = f" in {area}" * (own["area"].nunique() > 1)
            yearly = measure.startswith("proportion") and rows["year"].nunique() > 1
            level = rows["level"].max()
            caption = _CAPTION + " Below: each year, with the fit dashed." * yearly
            yield Plate(
                f"fit_{component}{place}" + "_mean_length" * (measure != own["measure"].iloc[0]),
                f"Fit to {component}{place}: {measure} by {by}",
                caption + _SPREAD.format(level=level) * bool(pd.notna(level)),
                _figure(_with_fish(rows), measure, by, yearly),
                rows[["year", "group", "observed", "fitted", "lower", "upper", "residual"]].rename(
                    columns={"group": by, "observed": f"observed {measure}"}
                ),
            )


def _with_fish(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the empty ends of a long axis."""
    largest = rows.groupby("position")[["observed", "fitted"]].max().max(axis=1)
    used = largest.index[largest >= 0.002 * largest.max()]
    return rows[rows["position"].between(used.min(), used.max())] if len(used) > 15 else rows


def _figure(rows: pd.DataFrame, measure: str, by: str, yearly: bool) -> Figure:
    pooled, years = rows[rows["year"].isna()], rows.dropna(subset="year").astype({"year": int})
    heights = [2.5, *[0.5 + 0.6 * math.ceil(years["year"].nunique() / _COLUMNS)] * yearly]
    figure = Figure(figsize=(figures.WIDTH, 0.4 + sum(heights)), layout="constrained")
    layout = [["pooled", "residuals"], ["years", "years"]][: len(heights)]
    panels = figure.subplot_mosaic(layout, height_ratios=heights)  # type: ignore[arg-type]
    figures.observed(panels["pooled"], pooled["position"], pooled)
    line = "_" if by == "prey" else "-"
    fitted = pooled["position"], pooled["fitted"], line
    panels["pooled"].plot(*fitted, ms=18, color=figures.ORANGE, label="fitted")
    panels["pooled"].set_ylabel(figures.wrapped(measure, 28))
    _residuals(figure, panels["residuals"], years)
    for axes in (panels["pooled"], panels["residuals"]):
        axes.set_xlabel(_AXES[by])
        figures.whole_numbers(axes)
        if by == "prey":
            names = [figures.wrapped(name, 14) for name in pooled["group"]]
            axes.set_xticks(pooled["position"], names, rotation=90 * (len(names) > 3))
            axes.set_xlim(-0.5, pooled["position"].max() + 0.5)
    if yearly:
        _each_year(panels["years"], years)
        panels["years"].set(xlabel=_AXES[by], ylabel=figures.wrapped(measure, 28))
    figures.legend(figure)
    return figure


def _residuals(figure: Figure, axes: Axes, rows: pd.DataFrame) -> None:
    grid = rows.pivot(index="year", columns="position", values="residual")
    grid = grid.reindex(range(grid.index.min(), grid.index.max() + 1))
    sizes = rows["residual"].abs().dropna()
    most = max(sizes.quantile(0.99), 1e-9) if len(sizes) else 1.0
    mesh = figures.heat_map(axes, _edges(grid.columns), _edges(grid.index), grid.to_numpy(), most)
    figure.colorbar(mesh, ax=axes, label="observed − fitted", ticks=MaxNLocator(4, symmetric=True))
    outside = (rows["fitted"] < rows["lower"]) | (rows["fitted"] > rows["upper"])
    marked = rows[outside & (rows["residual"].abs() > 0.1 * most)]
    axes.plot(
        marked["position"],
        marked["year"],
        "o",
        ms=1.9,
        mfc="black",
        mec="white",
        mew=0.3,
        rasterized=True,
    )
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _edges(middles: pd.Index) -> np.ndarray:
    at = middles.to_numpy(float)
    halves = np.diff(at) / 2 if len(at) > 1 else np.array([0.5])
    return np.concatenate(
        [[at[0] - halves[0]], at[:-1] + halves[: len(at) - 1], [at[-1] + halves[-1]]]
    )


def _each_year(axes: Axes, rows: pd.DataFrame) -> None:
    """A small panel for each year, down the columns. All lie in one Axes, which is much quicker."""
    first, span = rows["position"].min(), np.ptp(rows["position"]) or 1.0
    top = rows[["observed", "fitted"]].max().max() or 1.0
    depth = math.ceil(rows["year"].nunique() / _COLUMNS)
    lines: dict[str, list[np.ndarray]] = {"observed": [], "fitted": [], "band": [], "base": []}
    for number, (year, own) in enumerate(rows.groupby("year")):
        left, base = number // depth * _GAP, -(number % depth) * _GAP
        x = left + (own["position"].to_numpy() - first) / span
        y = base + np.minimum(own[["observed", "fitted", "lower", "upper"]].to_numpy() / top, 1.08)
        lines["observed"].append(np.c_[x, y[:, 0]])
        lines["fitted"].append(np.c_[x, y[:, 1]])
        outline = np.c_[np.r_[x, x[::-1]], np.r_[y[:, 2], y[::-1, 3]]]
        lines["band"].append(outline[np.isfinite(outline[:, 1])])
        lines["base"].append(np.array([[left, base], [left + 1, base]]))
        is_rising = own["observed"].iloc[-1] > own["observed"].iloc[0] + top / 2
        side = (left, "left") if is_rising else (left + 1, "right")
        axes.text(side[0], base + 0.95, year, ha=side[1], va="top", size=9, in_layout=False)
    axes.add_collection(LineCollection(lines["base"], color="#bbbbbb", lw=0.6))
    axes.add_collection(PolyCollection(lines["band"], fc=figures.PALE_BLUE, lw=0))
    axes.add_collection(LineCollection(lines["observed"], color=figures.BLUE, lw=0.8))
    axes.add_collection(
        LineCollection(lines["fitted"], color=figures.ORANGE, lw=1.1, ls=(0, (3, 1)))
    )
    columns = math.ceil(rows["year"].nunique() / depth)
    across = MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]).tick_values(first, first + span)
    across = [value for value in across if first <= value <= first + span]
    up = max(value for value in MaxNLocator(3).tick_values(0, top) if value <= 0.8 * top)
    axes.set_xticks(
        [column * _GAP + (value - first) / span for column in range(columns) for value in across],
        [f"{value:g}" for value in across] * columns,
    )
    axes.set_yticks(
        [value / top - row * _GAP for row in range(depth) for value in (0, up)],
        ["0", f"{up:g}"] * depth,
    )
    axes.set(xlim=(-0.05, columns * _GAP - 0.07), ylim=(-(depth - 1) * _GAP - 0.03, 1.1))
    axes.spines[:].set_visible(False)
    axes.grid(False)

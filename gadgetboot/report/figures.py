"""Figures of trajectories with their intervals."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
TITLES = {
    "total_biomass": "Total biomass",
    "ssb": "Spawning biomass",
    "reference_biomass": "Reference biomass",
    "recruitment": "Recruitment",
    "harvest_rate": "Harvest rate",
}
STYLE = {
    "text.parse_math": False,  # users' names stay text
    "svg.hashsalt": "gadgetboot",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "axes.axisbelow": True,
    "legend.frameon": False,
}


def unit_of(quantity: str, largest: float, exploited: str = "reference") -> tuple[float, str]:
    """A divisor that keeps the numbers short, and the unit that results."""
    if quantity == "harvest_rate":
        return 1.0, f"catch / {exploited} biomass"
    unit = "fish" if quantity == "recruitment" else "tonnes"
    for divisor, word in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if largest >= 10 * divisor:
            return divisor, f"{word} {unit}"
    return 1.0, unit


@contextmanager
def _yearly_axes(unit: str) -> Iterator[Axes]:
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        axes = Figure(figsize=(7, 3.4)).subplots()
        yield axes
        axes.set(xlabel="Year", ylabel=unit)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        legend = axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize="small")
        # Set by hand, since an automatic layout draws each figure twice.
        top = 0.96 - 0.055 * math.ceil(len(legend.get_texts()) / 3)
        axes.figure.subplots_adjust(left=0.12, right=0.98, bottom=0.14, top=max(top, 0.5))


def trajectory(rows: pd.DataFrame, quantity: str, exploited: str = "reference") -> Figure:
    """The estimate of one quantity by year, with the first method's interval as a band."""
    divisor, unit = unit_of(quantity, rows[["estimate", "upper"]].max().max(), exploited)
    with _yearly_axes(unit) as axes:
        methods = [own for _, own in rows.groupby("method", sort=False, dropna=False)]
        years = methods[0]["year"].to_numpy(int)
        axes.plot(
            years, methods[0]["estimate"] / divisor, "o-", color=COLOURS[0], ms=3, label="estimate"
        )
        for index, own in enumerate(methods if rows["lower"].notna().any() else []):
            label = f"{own['level'].iloc[0]:g}% interval ({own['method'].iloc[0]})"
            label += ", not converged" * ("converged" in own and not own["converged"].all())
            limits = own["lower"] / divisor, own["upper"] / divisor
            if index == 0:
                axes.fill_between(years, *limits, color=COLOURS[0], alpha=0.22, lw=0, label=label)
            else:
                axes.plot(years, limits[0], "--", color=COLOURS[index], lw=1, label=label)
                axes.plot(years, limits[1], "--", color=COLOURS[index], lw=1)
        axes.set_ylim(bottom=0)
    return _figure_of(axes)


def scales_together(
    rows: pd.DataFrame,
    quantity: str,
    order: list[str],
    difference: bool,
    exploited: str = "reference",
) -> Figure:
    """Each scale's estimate, or its difference from the first scale, with its interval."""
    divisor, unit = unit_of(
        quantity, rows[["estimate", "lower", "upper"]].abs().max().max(), exploited
    )
    with _yearly_axes(f"difference, {unit}" if difference else unit) as axes:
        for scale, own in rows.groupby("scale", sort=False):
            index, years = order.index(scale), own["year"].to_numpy(int)
            colour, style = COLOURS[index % len(COLOURS)], ("-", "--", "-.", ":")[index % 4]
            axes.plot(years, own["estimate"] / divisor, style, color=colour, label=f" {scale}")
            limits = own["lower"] / divisor, own["upper"] / divisor
            axes.fill_between(years, *limits, color=colour, alpha=0.13, lw=0)
        if difference:
            axes.axhline(0, color="black", lw=0.8)
        else:
            axes.set_ylim(bottom=0)
    return _figure_of(axes)


def _figure_of(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure


def as_svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()

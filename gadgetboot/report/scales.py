"""The same draws at several aggregation scales."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from gadgetboot.report import figures, quantities
from gadgetboot.report.plate import Plate
from gadgetboot.runs.tables import Run

_LINES, _BANDS = " Each line is the fit at one scale.", " Each band is its interval."
_DIFFERENCE = (
    " The bands are taken replicate by replicate, on the same draws. Where one leaves out zero, the "
    "scale matters by more than sampling noise explains."
)
_DRAWN = ["scale", "year", "estimate", "lower", "upper"]


def plates(run: Run) -> Iterator[Plate]:
    if "scales" not in run:
        return
    order, differences = list(run["scales"]["scale"].unique()), run["differences"]
    for quantity, rows in quantities.by_year(run, run["scales"]):
        yield Plate(
            f"scales_{quantity.file_name}",
            f"{quantity.title} at each scale",
            quantity.meaning + _LINES + _BANDS * bool(rows["lower"].notna().any()),
            _together(rows, quantity, order, difference=False),
            rows[_DRAWN].assign(unit=quantity.unit),
        )
        paired = differences[
            (differences["species"] == quantity.species)
            & (differences["quantity"] == quantity.name)
        ]
        if len(paired):
            yield Plate(
                f"scale_differences_{quantity.file_name}",
                f"{quantity.title}: paired differences",
                "Each scale less the first." + _DIFFERENCE * bool(paired["lower"].notna().any()),
                _together(paired, quantity, order, difference=True),
                paired[_DRAWN].assign(unit=quantity.unit),
            )


def _together(
    rows: pd.DataFrame, quantity: quantities.Quantity, order: list[str], difference: bool
) -> Figure:
    """Each scale's estimate, or its difference from the first scale, with its interval."""
    divisor, unit = quantity.scaled(rows[["estimate", "lower", "upper"]].abs().max().max())
    figure, (axes,) = figures.panels([""], "Year", f"difference, {unit}" if difference else unit)
    for scale, own in rows.groupby("scale", sort=False):
        look, years = figures.look(order.index(scale)), own["year"].to_numpy(int)
        axes.plot(years, own["estimate"] / divisor, label=scale, **look)
        limits = own["lower"] / divisor, own["upper"] / divisor
        axes.fill_between(years, *limits, color=look["color"], alpha=0.13, lw=0)
    if difference:
        axes.axhline(0, color="black", lw=0.8)
    else:
        axes.set_ylim(bottom=0)
    figures.whole_numbers(axes, 8)
    figures.legend(figure)
    return figure

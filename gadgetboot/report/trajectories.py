"""The stock's history: estimates with their intervals, and boxplots of the replicates."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from gadgetboot.report import figures, quantities
from gadgetboot.report.plate import Plate
from gadgetboot.runs.tables import Run

_BAND = " The line is the fit to the full data, and the band its interval, year by year."


def plates(run: Run) -> Iterator[Plate]:
    if "summary" not in run:
        return
    for quantity, rows in quantities.by_year(run, run["summary"]):
        yield Plate(
            quantity.file_name,
            quantity.title,
            quantity.meaning + _BAND * bool(rows["lower"].notna().any()),
            _trajectory(rows, quantity),
            rows[["year", "method", "estimate", "lower", "upper"]].assign(unit=quantity.unit),
        )


def _trajectory(rows: pd.DataFrame, quantity: quantities.Quantity) -> Figure:
    """The estimate by year, with the first method's interval as a band and the others' as lines."""
    divisor, unit = quantity.scaled(rows[["estimate", "upper"]].max().max())
    figure, (axes,) = figures.panels([""], "Year", unit)
    methods = [own for _, own in rows.groupby("method", sort=False, dropna=False)]
    years = methods[0]["year"].to_numpy(int)
    axes.plot(years, methods[0]["estimate"] / divisor, "o-", ms=3, label="estimate")
    for index, own in enumerate(methods if rows["lower"].notna().any() else []):
        label = f"{own['level'].iloc[0]:g}% interval ({own['method'].iloc[0]})"
        label += ", not converged" * ("converged" in own and not own["converged"].all())
        lower, upper = own["lower"] / divisor, own["upper"] / divisor
        if index == 0:
            figures.band(axes, years, lower, upper, label=label)
        else:
            axes.plot(years, lower, lw=1, label=label, **figures.look(index))
            axes.plot(years, upper, lw=1, **figures.look(index))
    axes.set_ylim(bottom=0)
    figures.whole_numbers(axes, 8)
    figures.legend(figure)
    return figure

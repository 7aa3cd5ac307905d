"""The stock's history: estimates with their intervals, and boxplots of the replicates."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from gadgetboot.report import figures, quantities
from gadgetboot.report.plate import Plate
from gadgetboot.runs import samples
from gadgetboot.runs.tables import Run

_BAND = " The line is the fit to the full data, and the band its interval, year by year."


def plates(run: Run) -> Iterator[Plate]:
    if "summary" not in run:
        return
    for quantity, every in quantities.by_year(run, run["summary"]):
        has_limits = every.groupby("method", dropna=False)["lower"].transform("count") > 0
        rows = every[has_limits] if has_limits.any() else every.drop_duplicates("year")
        yield Plate(
            quantity.file_name,
            quantity.title,
            quantity.meaning
            + _BAND * bool(rows["lower"].notna().any())
            + " Dashes are the limits by another method." * (rows["method"].nunique() > 1),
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


def boxplots(run: Run) -> Iterator[Plate]:
    if run.record["kind"] not in samples.SAMPLED:
        return
    replicates, level = samples.converged(run, "trajectories"), samples.level(run)
    full_data = run["trajectories"].query("replicate == 0")
    for quantity, rows in quantities.by_year(run, replicates):
        own = full_data[
            (full_data["species"] == quantity.species) & (full_data["quantity"] == quantity.name)
        ]
        data = figures.box_statistics(rows, ["year"], level)
        data["estimate"] = data["year"].map(own.set_index("year")["value"])
        divisor, unit = quantity.scaled(data["upper"].max())
        figure, (axes,) = figures.panels([""], "Year", unit)
        figures.boxes(axes, data["year"], data / divisor)
        figures.whole_numbers(axes, 8)
        figures.legend(figure)
        yield Plate(
            f"boxplots_{quantity.file_name}",
            f"{quantity.title} in the replicates",
            f"{quantity.meaning} {figures.BOXES.format(level=level)} A fit outside its box is a "
            "sign of bias, and uneven whiskers of skew. The axis need not start at zero.",
            figure,
            data.assign(unit=quantity.unit),
        )

"""Histograms of the replicates or posterior draws."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gadgetboot.report import figures, quantities
from gadgetboot.report.plate import Plate
from gadgetboot.report.quantities import Quantity
from gadgetboot.runs import samples
from gadgetboot.runs.tables import Run

CAPTION = (
    "The solid line is the fit to the full data, and the dashed one the mean of the {sample}; the "
    "gap between them is the bias. Look for skew, for a second peak, and for a pile at one end, "
    "which is a bound."
)


def of_headline(run: Run) -> Iterator[Plate]:
    sample = samples.headline_sample(run, run.record["kind"])
    shown = [own for own in quantities.headline(run) if (own.species, own.name) in sample]
    values = {own: sample[own.species, own.name].dropna() for own in shown}
    if drawn := {own: found for own, found in values.items() if found.nunique() > 1}:
        caption = CAPTION.format(sample=noun(run))
        yield Plate("histograms_latest", "The latest estimates", caption, *histograms(run, drawn))


def noun(run: Run) -> str:
    return "posterior draws" if run.record["kind"] == "mcmc" else "replicates"


def histograms(run: Run, values: dict[Quantity, pd.Series]) -> tuple[Figure, pd.DataFrame]:
    summary = samples.leading(run["summary"]).sort_values("year")
    estimates = summary.groupby(["species", "quantity"])["estimate"].last()
    titles = [quantity.title for quantity in values]
    figure, panels = figures.panels(titles, "", f"Number of {noun(run)}", 3, 1.7)
    tables = []
    for axes, (quantity, own) in zip(panels, values.items(), strict=True):
        estimate = estimates[quantity.species, quantity.name]
        bins = int(np.clip(1.5 * np.sqrt(len(own)), 5, 30))
        edges = np.linspace(own.min(), own.max(), bins + 1)
        counts = np.histogram(own, edges)[0]
        divisor, unit = quantity.scaled(own.abs().max())
        axes.stairs(counts, edges / divisor, fill=True, color=figures.PALE_BLUE)
        axes.axvline(estimate / divisor, color="black", lw=1.3, label="fit to the full data")
        axes.axvline(own.mean() / divisor, lw=1.3, label="mean", **figures.look(1))
        axes.set_xlabel(figures.wrapped(unit, 22), size=9)
        is_narrow = np.ptp(edges) < 0.02 * own.abs().max() or own.abs().max() < 0.01
        axes.locator_params("x", nbins=2 if is_narrow else 3)  # those need long numbers
        axes.locator_params("y", nbins=3, integer=True)
        axes.grid(False)
        tables.append(
            pd.DataFrame(
                {"quantity": quantity.title, "unit": quantity.unit, "from": edges[:-1]}
                | {"to": edges[1:], "count": counts, "estimate": estimate, "mean": own.mean()}
            )
        )
    figures.legend(figure)
    return figure, pd.concat(tables)

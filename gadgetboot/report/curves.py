"""Growth, maturity and selection."""

from collections.abc import Iterator

import pandas as pd

from gadgetboot.report import figures
from gadgetboot.report.plate import Plate
from gadgetboot.runs.tables import Run

_AXES = {"length": "Length (cm)", "age": "Age (years)"}
_CAPTIONS = {
    "mean length (cm)": "The mean length at age of the modelled fish as a year begins, over all years. "
    "Fishing takes the larger fish, so this lies below the growth curve. The last age is a plus group.",
    "mean weight (kg)": "The stock's weight at age, as a mean over the years. The model is given it.",
    "proportion mature": "The share of the fish that are mature as a year begins, over all years.",
    "proportion selected": "The share of the fish that each fleet can catch, where 1 is full selection.",
    "fishing mortality (per year)": "The last year's F at age, whose shape is the fishery's selection.",
}
_BAND = (
    " A line is the fit to the full data, and its band the {level:g}% interval. On the right are the "
    "same bands less their lines, where thin ones can be seen."
)


def plates(run: Run) -> Iterator[Plate]:
    if "curves" not in run:
        return
    for (curve, measure, by), rows in run["curves"].groupby(["curve", "measure", "by"], sort=False):
        level = rows["level"][rows["upper"] > rows["lower"]].max()
        has_bands = bool(pd.notna(level))
        figure, panels = figures.panels([""] * (1 + has_bands), _AXES[by], height=2.6, sharex=True)
        for index, (name, own) in enumerate(rows.groupby("name", sort=False)):
            look, places, estimate = figures.look(index), own["position"], own["estimate"]
            panels[0].plot(places, estimate, lw=1.1, label=name, **look)
            figures.band(panels[0], places, own["lower"], own["upper"], look["color"])
            if has_bands:
                apart = own[["lower", "upper"]].sub(estimate, axis=0)
                figures.band(panels[1], places, apart["lower"], apart["upper"], look["color"])
                panels[1].plot(places, apart, lw=0.7, **look)
                panels[1].set_ylabel("limits less the estimate")
        panels[0].set(ylabel=measure, ylim=(0, None))
        figures.whole_numbers(panels[0])
        figures.legend(figure)
        caption = _CAPTIONS[measure] + _BAND.format(level=level) * has_bands
        yield Plate(curve, curve.capitalize(), caption, figure, rows.drop(columns="curve"))

"""A diagnosis in a table, a few lines and a figure for each check."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from gadgetboot.report import figures, quantities
from gadgetboot.report.numbers import rounded
from gadgetboot.report.plate import Plate
from gadgetboot.report.quantities import Quantity
from gadgetboot.runs.checks import JITTER, LEAVE_OUT, PEEL, PROFILE
from gadgetboot.runs.diagnosis import LARGE_RHO, SAME_LIKELIHOOD
from gadgetboot.runs.tables import Run

_PEELS = (
    "The black line is the fit to all years. Each other line is an assessment that ends at its dot, "
    "and knows nothing later; an open dot did not converge. Mohn's ρ is the mean relative distance "
    "of the dots from the black line. Dots that keep to one side, with ρ beyond "
    f"±{LARGE_RHO:g}, suggest something that the model lacks, such as unreported catch."
)
_LEAVE_OUT = (
    " Each panel shows the whole estimation repeated without one data set, against the fit to all "
    "of them. A large gap means that the result leans on that data set, or that it conflicts with "
    "the others."
)
_JITTERS = (
    "Each point is a fit from a random start, under the weights of the main fit. Points on the "
    "cross found the same minimum. Points above it stopped at a worse one, which is harmless. A "
    "point below it is a better fit than the one reported."
)
_PROFILE = (
    "The parameter is held at each value while the others are estimated, under the weights of the "
    "main fit, whose value is the grey line. Above, each curve is a part of −log L, less its own "
    "lowest value: data sets with their minima on opposite sides are in conflict. The depths rest "
    "on the weights, so the curves compare data sets and give no interval. "
    "Below is the stock that goes with each value. An open dot did not converge."
)
_MARKERS = "osD^vPX"


def table(run: Run) -> tuple[list[str], list[list[str]]]:
    """The last year's estimates with Mohn's rho, and the data set whose absence changes each most."""
    rho = run["mohn_rho"].set_index(["species", "quantity"])["rho"]
    left_out = run["leave_out"].query("converged == True").dropna(subset="change")
    full_data, rows = _full_data(run), []
    found = sorted(quantities.by_year(run, full_data), key=lambda pair: pair[1].index[0])
    for quantity, own in found:  # in the order of the run's tables, as for other runs
        value = rho.get((quantity.species, quantity.name), math.nan)
        changes = _of(left_out, quantity)
        changes = changes[changes["year"] == own["year"].max()].set_index("data")["change"]
        most = changes.abs().idxmax() if len(changes) else None
        rows.append(
            [
                quantity.title_with_unit,
                rounded(own["value"].iloc[-1]),
                f"{value:+.3f}" if math.isfinite(value) else "",
                f"{changes[most]:+.1%} without {most}" if most else "",
            ]
        )
    return [f"In {full_data['year'].max()}", "estimate", "Mohn's rho", "largest change"], rows


def account(run: Run) -> list[str]:
    replicates, lines = run["replicates"], []
    for check, fits in (
        (PEEL, "retrospective peels"),
        (LEAVE_OUT, "fits without a data set"),
        (PROFILE, "fits along the profiles of " + ", ".join(run["profiles"]["parameter"].unique())),
    ):
        if len(status := replicates["status"][replicates["check"] == check]):
            lines.append(f"{(status == 'converged').sum()} of {len(status)} {fits} converged.")
    if count := (replicates["check"] == JITTER).sum():
        changes = run["jitters"].drop_duplicates("replicate")["total_change"]
        others = {
            "found a better one": (changes < -SAME_LIKELIHOOD).sum(),
            "stopped at a worse fit": (changes > SAME_LIKELIHOOD).sum(),
            "failed": count - len(changes),
        }
        lines.append(
            f"{count - sum(others.values())} of {count} jittered starts returned to the same minimum"
            + "".join(f"; {number} {what}" for what, number in others.items() if number)
            + "."
        )
    return lines


def plates(run: Run) -> Iterator[Plate]:
    if "mohn_rho" not in run:
        return
    every = [quantity for quantity, _ in quantities.by_year(run, _full_data(run))]
    biomass = {q.species: q for q in every if q.name == "total_biomass"}
    biomass |= {q.species: q for q in every if q.name == "ssb"}
    fishing = "summary_f" if any(q.name == "summary_f" for q in every) else "harvest_rate"
    for species, own in biomass.items() if len(run["peels"]) else ():
        others = (q for q in every if q.name in ("recruitment", fishing))
        yield _peels(run, [own, *(q for q in others if q.species == species)])
    for own in biomass.values() if len(run["leave_out"]) else ():
        yield _leave_out(run, own)
    if len(run["jitters"]):
        yield _jitters(run, list(biomass.values()))
    for parameter, rows in run["profiles"].groupby("parameter", sort=False):
        yield _profile(run, parameter, rows, list(biomass.values()))


def _full_data(run: Run) -> pd.DataFrame:
    return run["trajectories"].query("replicate == 0")


def _of(rows: pd.DataFrame, quantity: Quantity) -> pd.DataFrame:
    return rows[(rows["species"] == quantity.species) & (rows["quantity"] == quantity.name)]


def _look(index: int) -> dict[str, Any]:
    """Black, the last colour, is kept for the main fit."""
    return {**figures.look(index), "color": figures.COLOURS[index % (len(figures.COLOURS) - 1)]}


def _dots(axes: Axes, x: pd.Series, y: pd.Series, converged: pd.Series, colour: str) -> None:
    faces = [colour if own else "white" for own in converged]
    axes.scatter(x, y, s=22, facecolors=faces, edgecolors=colour, zorder=3)


def _peels(run: Run, shown: list[Quantity]) -> Plate:
    titles, drawn = [], []
    for quantity in shown:
        rho = _of(run["mohn_rho"], quantity)["rho"].dropna()
        titles.append(quantity.title + "".join(f", ρ = {x:+.3f}".replace("-", "−") for x in rho))
    figure, panels = figures.panels(titles, "Year", columns=1, height=1.9, sharex=True)
    for axes, quantity in zip(panels, shown, strict=True):
        full_data, rows = _of(_full_data(run), quantity), _of(run["peels"], quantity)
        divisor, unit = quantity.scaled(full_data["value"].max())
        whole = full_data["year"], full_data["value"] / divisor
        axes.plot(*whole, color="black", zorder=2.5, label="all years")
        for index, (_, own) in enumerate(rows.groupby("peel")):
            look = _look(index)
            values, label = own["estimate"] / divisor, f"to {own['year'].max()}"
            axes.plot(own["year"], values, lw=1.2, label=label, **look)
            _dots(axes, own["year"][-1:], values[-1:], own["converged"][-1:], look["color"])
        axes.set_ylabel(figures.wrapped(unit, 20))
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        figures.whole_numbers(axes, 8)
        drawn.append(rows.assign(unit=quantity.unit))
    figures.legend(figure)
    name = "peels" + shown[0].file_name.removeprefix(shown[0].name)
    title = "Retrospective peels" + shown[0].title.removeprefix(figures.TITLES[shown[0].name])
    return Plate(name, title, _PEELS, figure, pd.concat(drawn))


def _leave_out(run: Run, quantity: Quantity) -> Plate:
    rows = _of(run["leave_out"], quantity)
    fits = list(rows.groupby("data", sort=False))
    divisor, unit = quantity.scaled(rows["full_data"].max())
    titles = [name + " (not converged)" * (not own["converged"].all()) for name, own in fits]
    columns = 2 if len(fits) in (2, 4) or max(map(len, titles)) > 22 else 3
    figure, panels = figures.panels(titles, "Year", unit, columns, sharex=True, sharey=True)
    for axes, (_, own) in zip(panels, fits, strict=True):
        axes.plot(own["year"], own["full_data"] / divisor, color="black", lw=1, label="all data")
        label = "without this data set"
        axes.plot(own["year"], own["estimate"] / divisor, "--", color=figures.ORANGE, label=label)
        figures.whole_numbers(axes, 3)
    # A stock that the other data do not determine must not flatten every panel.
    highest = rows["full_data"].max()
    panels[0].set_ylim(0, 1.05 * min(max(rows["estimate"].max(), highest), 3 * highest) / divisor)
    figures.legend(figure)
    return Plate(
        f"leave_out_{quantity.file_name}",
        f"{quantity.title} without each data set",
        quantity.meaning + _LEAVE_OUT,
        figure,
        rows.assign(unit=quantity.unit),
    )


def _jitters(run: Run, shown: list[Quantity]) -> Plate:
    drawn = [_of(run["jitters"], quantity) for quantity in shown]
    titles = [f"{quantity.title} in {run['jitters']['year'].max()}" for quantity in shown]
    figure, panels = figures.panels(titles, "Change from the main fit (%)", "Change in −log L")
    for axes, rows in zip(panels, drawn, strict=True):
        axes.axhline(0, color=figures.GREY, lw=0.8)
        axes.axvline(0, color=figures.GREY, lw=0.8)
        percent, change = 100 * rows["change"], rows["total_change"]
        _dots(axes, percent, change, rows["converged"], figures.BLUE)
        axes.set_yscale("symlog", linthresh=1)
        reach = 1.15 * max(1, percent.abs().fillna(0).max())
        if reach > 200:  # one wild fit must not hide the others
            axes.set_xscale("symlog", linthresh=10)
            axes.xaxis.set_major_formatter("{x:g}")
            reach *= 2
        axes.set(
            xlim=(max(-reach, -115), reach),
            ylim=(min(-1, 2 * change.min()), max(1, 2 * change.max())),
        )
        axes.yaxis.set_major_formatter("{x:g}")
    caption = f"{_JITTERS} An open point did not converge."
    return Plate("jitters", "Jittered starts", caption, figure, pd.concat(drawn))


def _profile(run: Run, parameter: str, rows: pd.DataFrame, shown: list[Quantity]) -> Plate:
    """The main fit is one more point of each curve."""
    parameters = run["parameters"].query("replicate == 0").set_index("parameter")["value"]
    points = rows.drop_duplicates("replicate").set_index("replicate")
    points = points[["value", "converged", "total_change"]]
    points.loc[0] = parameters[parameter], run["replicates"]["status"][0] == "converged", 0.0
    points = points.sort_values("value")
    parts = rows.groupby(["replicate", "data"], sort=False)["change"].sum().unstack(sort=False)
    parts = parts.reindex(points.index, fill_value=0.0)
    parts = (parts - parts.min()).loc[:, parts.abs().max() > 0]
    total, values = points["total_change"] - points["total_change"].min(), points["value"]

    figure, (above, below) = figures.panels(["", ""], parameter, "", 1, 2.2, sharex=True)
    above.get_gridspec().set_height_ratios([5, 2])  # type: ignore[union-attr]
    above.plot(values, total, color="black", lw=2.2, label="all together")
    _dots(above, values, total, points["converged"], "black")
    drawn = [pd.DataFrame({"curve": "all together", "y": total, "unit": "−log L"})]
    for index, (name, curve) in enumerate(parts.items()):
        look = _look(index)
        above.plot(values, curve, marker=_MARKERS[index % 7], ms=3.5, lw=1.1, label=name, **look)
        drawn.append(pd.DataFrame({"curve": name, "y": curve, "unit": "−log L"}))
    above.set_ylabel("Rise in −log L")
    figures.legend(figure)

    latest = run["trajectories"].query("year == year.max()").set_index("replicate")
    for index, quantity in enumerate(shown):
        stock = _of(latest, quantity)["value"].reindex(points.index)
        percent = 100 * (stock / stock[0] - 1)
        label = f"{quantity.title} in {latest['year'].max()}"
        below.plot(values, percent, label=label, **figures.look(index))
        drawn.append(pd.DataFrame({"curve": label, "y": percent, "unit": "% change"}))
    below.set_ylabel("Change (%)")
    below.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    for axes in (above, below):
        axes.axvline(parameters[parameter], color=figures.GREY, lw=0.8)
    data = pd.concat(own.assign(value=values) for own in drawn)[["curve", "value", "y", "unit"]]
    title = f"Likelihood profile of {parameter}"
    return Plate(f"profile_{parameter}", title, _PROFILE, figure, data)

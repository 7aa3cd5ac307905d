"""A coverage study in tables, a few lines and a figure."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gadgetboot.report.figures import COLOURS, GREY, legend, panels
from gadgetboot.report.plate import Plate, Table
from gadgetboot.runs.tables import Run

_MARKERS = "osD^vP"
_CAPTION = (
    "The share of simulated data sets whose interval held the truth, with bars of one standard "
    "error. A method that keeps its level lies on the grey line."
)
_OF_WIDTHS = (
    "Bias and width are medians over the data sets, in percent of the true value. The error is the "
    "root mean square of ln(estimate / truth), times 100."
)


def table(run: Run) -> tuple[list[str], list[list[str]]]:
    """Coverage ± its standard error, by quantity and method, at the study's own level."""
    rows = _at_level(run)
    header = [f"Coverage of {run.record['level']:g}% intervals", *rows["method"].unique()]
    return header, [
        [
            quantity,
            *(
                f"{share:.0f} ± {error:.0f}" if math.isfinite(share) else ""
                for share, error in zip(own["coverage"], own["standard_error"], strict=True)
            ),
        ]
        for quantity, own in rows.groupby("quantity", sort=False)
    ]


def account(run: Run) -> list[str]:
    status, scenarios = run["replicates"]["status"], run["datasets"]["scenario"].unique()
    where = f"the scenario {scenarios[0]}" if len(scenarios) == 1 else f"{len(scenarios)} scenarios"
    means = _at_level(run).groupby("method", sort=False)["coverage"].mean().dropna()
    averages = ", ".join(f"{method} {share:.0f}%" for method, share in means.items())
    return [
        f"The fits to {(status == 'converged').sum()} of {len(status)} simulated data sets "
        f"converged, in {where}.",
        *([f"Coverage averaged over the quantities: {averages}."] if averages else []),
    ]


def plates(run: Run) -> Iterator[Plate | Table]:
    if "coverage" not in run:
        return
    rows = run["coverage_overall"]
    if rows["level"].nunique() > 1:
        yield Plate("coverage", "Coverage by level", _CAPTION, _by_level(rows), rows)
    else:
        yield Plate("coverage", "Coverage by quantity", _CAPTION, _by_quantity(rows), rows)
    yield _errors_and_widths(_at_level(run))


def _at_level(run: Run) -> pd.DataFrame:
    rows = run["coverage_overall"]
    return rows[rows["level"] == run.record["level"]]


def _look(index: int) -> dict[str, object]:
    return {"color": COLOURS[index], "marker": _MARKERS[index], "ms": 4, "elinewidth": 0.7}


def _by_level(rows: pd.DataFrame) -> Figure:
    quantities = dict(list(rows.groupby("quantity", sort=False)))
    labels = "Stated level (%)", "Coverage (%)"
    figure, every = panels(list(quantities), *labels, 3, 2.0, sharex=True, sharey=True)
    for axes, own in zip(every, quantities.values(), strict=True):
        axes.plot([0, 100], [0, 100], color=GREY, lw=1)
        for index, (method, line) in enumerate(own.groupby("method", sort=False)):
            points = line.sort_values("level")[["level", "coverage", "standard_error"]]
            axes.errorbar(*points.T.to_numpy(), label=method, lw=1, **_look(index))  # type: ignore[arg-type]
        axes.set(xlim=(0, 102), ylim=(0, 102))
    legend(figure, 4)
    return figure


def _by_quantity(rows: pd.DataFrame) -> Figure:
    quantities, methods = list(rows["quantity"].unique()), rows["method"].nunique()
    figure, (axes,) = panels([""], "Coverage (%)", height=0.5 * len(quantities))
    axes.axvline(rows["level"].iloc[0], color=GREY, lw=1)
    for index, (method, own) in enumerate(rows.groupby("method", sort=False)):
        heights = np.arange(len(own)) + 0.7 * (index - (methods - 1) / 2) / methods
        look = _look(index) | {"xerr": own["standard_error"], "ls": "", "label": method}
        axes.errorbar(own["coverage"], heights, **look)  # type: ignore[arg-type]
    axes.set_yticks(range(len(quantities)), quantities)
    axes.invert_yaxis()
    legend(figure, 4)
    return figure


def _errors_and_widths(rows: pd.DataFrame) -> Table:
    """A run of an earlier release has no column of errors."""
    shared = {"bias": "bias", "rms_log_error": "error"}
    shared = {column: name for column, name in shared.items() if column in rows}
    header = ["", *shared.values(), *(f"width: {method}" for method in rows["method"].unique())]
    cells = [
        [
            quantity,
            *(
                f"{100 * value:.1f}" if math.isfinite(value) else ""
                for value in (*own[list(shared)].iloc[0], *own["width"])
            ),
        ]
        for quantity, own in rows.groupby("quantity", sort=False)
    ]
    return Table("Error of the estimates, and width of the intervals", _OF_WIDTHS, header, cells)

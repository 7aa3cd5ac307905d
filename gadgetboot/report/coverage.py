"""A coverage study in a table, a few lines and a figure."""

import math

import matplotlib
from matplotlib.figure import Figure

from gadgetboot.report.figures import COLOURS, STYLE
from gadgetboot.runs.tables import Run

CAPTION = (
    "The share of simulated data sets whose interval held the truth, over all scenarios, with bars "
    "of one standard error. A method that keeps its level lies on the grey diagonal."
)


def table(run: Run) -> tuple[list[str], list[list[str]]]:
    """Coverage ± its standard error, by quantity and method, at the study's own level."""
    rows = run["coverage_overall"]
    rows = rows[rows["level"] == run.record["level"]]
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
    status, scenarios = run["replicates"]["status"], run["datasets"]["scenario"].nunique()
    return [
        f"The fits to {(status == 'converged').sum()} of {len(status)} simulated data sets "
        f"converged, in {scenarios} scenario{'s' * (scenarios > 1)}."
    ]


def figure(run: Run) -> Figure:
    """Coverage against the stated level: a panel for each quantity, and a line for each method."""
    quantities = list(run["coverage_overall"].groupby("quantity", sort=False))
    rows = math.ceil(len(quantities) / 3)
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        whole = Figure(figsize=(7, 0.6 + 2.2 * rows), layout="constrained")
        panels = whole.subplots(rows, 3, sharex=True, sharey=True, squeeze=False).ravel()
        for axes, (quantity, own) in zip(panels, quantities, strict=False):
            axes.plot([0, 100], [0, 100], color="#999999", lw=1)
            for index, (method, line) in enumerate(own.groupby("method", sort=False)):
                points = line.sort_values("level")[["level", "coverage", "standard_error"]]
                look = {"marker": "osD^v"[index % 5], "ms": 3, "lw": 1, "elinewidth": 0.5}
                axes.errorbar(*points.T.to_numpy(), color=COLOURS[index], label=method, **look)
            axes.set_title(quantity, fontsize="medium")
            axes.set(xlim=(0, 102), ylim=(0, 102))
        whole.supxlabel("Stated level (%)", fontsize="medium")
        whole.supylabel("Coverage (%)", fontsize="medium")
        whole.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return whole

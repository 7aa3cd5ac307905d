"""Several runs of one study side by side, and their differences replicate by replicate."""

import pandas as pd

from gadgetboot.runs import summary
from gadgetboot.runs.tables import Run
from gadgetboot.study.methods import Intervals

_COLUMNS = [
    "quantity",
    "year",
    "estimate",
    "lower",
    "upper",
    "method",
    "level",
    "replicates",
    "species",
]


def side_by_side(runs: dict[str, Run]) -> pd.DataFrame:
    """Each run's trajectories, with the limits of its first method."""
    parts = []
    for name, run in runs.items():
        rows = run["summary"].dropna(subset="year")
        parts.append(rows[rows["method"] == rows["method"].iloc[0]].assign(scale=name))
    return pd.concat(parts)[["scale", *_COLUMNS]]


def paired_differences(runs: dict[str, Run], options: Intervals) -> pd.DataFrame:
    """Each later run less the first, over the replicates that converged in both."""
    (reference, first), *others = (
        (name, summary.values_by_replicate(dict(run), [])) for name, run in runs.items()
    )
    percentile = options.model_copy(update={"methods": ["percentile"]})
    columns = ["scale", "reference", *_COLUMNS]
    parts = []
    for name, values in others:
        ours, theirs = values.align(first, join="inner")
        parts.append(
            summary.bootstrap_summary(ours - theirs, percentile).assign(
                scale=name, reference=reference
            )
        )
    return pd.concat(parts)[columns] if parts else pd.DataFrame(columns=columns)

"""What a reader of a VPA's results should know."""

from collections.abc import Iterator

import pandas as pd

from gadgetboot.core.errors import listed
from gadgetboot.models.vpa.description import NO_MEAN_F, NONE_ACCEPTED, NOT_SEPARABLE
from gadgetboot.runs.tables import Frames

REMEDIES = {  # by the message of a failed fit
    NONE_ACCEPTED: (
        "Loosen vpa.screening. With --set 'vpa.screening={}', `gadgetboot fit` writes each "
        "index's correlation and F to weights.csv."
    ),
    NOT_SEPARABLE: "Change vpa.separable, or give vpa.last_year.selectivity in its place.",
    NO_MEAN_F: "Take the mean over more years, or give vpa.last_year.estimate in its place.",
}


def warnings_about_vpa(frames: Frames) -> Iterator[str]:
    """Nothing for another model."""
    replicates = len(frames["replicates"]) - 1
    if "zero_catches" in frames:
        zeros = frames["zero_catches"]
        own, others = zeros[zeros["replicate"] == 0], zeros["replicate"][zeros["replicate"] > 0]
        where = [f"{len(own)} in the full data"] * bool(len(own))
        where += [f"{len(others):,} in {others.nunique():,} of {replicates:,} replicates"] * bool(
            len(others)
        )
        yield (
            f"Catches of zero were replaced by vpa.catch_floor: {' and '.join(where)}. The numbers "
            "of those cohorts rest on the floor; zero_catches.csv shows the cells."
        )
    weights = frames.get("weights")
    if weights is None or "single_f" not in weights:
        return
    if names := _counted(weights[weights["on_bound"]], replicates):
        yield (
            f"Fitted alone, these indices send the last year's F to a bound: {names}. They say "
            "little about it, as when an index ends early; their mean squares can still weight them."
        )
    if names := _counted(weights[weights["single_f"].notna() & ~weights["accepted"]], replicates):
        yield f"These indices failed the screening, and got no weight: {names}."


def _counted(rows: pd.DataFrame, replicates: int) -> str:
    """Each index, and if there are replicates, in which fits."""
    names = []
    for name, numbers in rows.groupby("component", sort=False)["replicate"]:
        others = int((numbers > 0).sum())
        where = ["the full data"] * (others < len(numbers))
        where += [f"{others:,} of {replicates:,} replicates"] * bool(others)
        names.append(f"{name} (in {' and '.join(where)})" if replicates else str(name))
    return listed(names)

"""What a reader of the results should know, in plain words."""

from collections.abc import Iterator

import pandas as pd

from gadgetboot.runs.cautions import cautions
from gadgetboot.runs.tables import Frames
from gadgetboot.runs.vpa_notes import warnings_about_vpa

_OFTEN_ABOVE_FLOOR = 0.2


def warnings_about(frames: Frames, kind: str) -> list[str]:
    replicates = frames["replicates"]
    return [
        *_of_convergence(replicates),
        *_of_index_stages(frames),
        *_of_shortfalls(frames["shortfalls"], len(replicates) - 1),
        *warnings_about_vpa(frames),
        *cautions(frames, kind),
    ]


def remarks_on_weights(frames: Frames) -> list[str]:
    """How often the floor bound, zeros were left out, and stages ended early."""
    if "weights" not in frames:
        return []
    weights, remarks = frames["weights"], []
    fits = weights["replicate"].nunique()
    if (floored := weights[weights["at_floor"]]).size:
        counts = floored["component"].value_counts(sort=False)
        listed = ", ".join(
            f"{name} ({count})" if fits > 1 else name for name, count in counts.items()
        )
        of_fits = f", in this many of {fits} fits" if fits > 1 else ""
        remarks.append(f"The floor on the CV set the weight of these indices{of_fits}: {listed}.")
    if zeros := int(weights["zeros_left_out"].sum()):
        remarks.append(f"{zeros} index values of zero were left out, over {fits} fits.")
    stages = weights[weights["stage_evaluations"] > 0].drop_duplicates(["replicate", "group"])
    if early := int(stages["stage_converged"].eq(False).sum()):
        remarks.append(
            f"{early} of {len(stages)} weighting stages used up their evaluations or stalled; "
            "weights.csv shows which."
        )
    return remarks


def _of_convergence(replicates: pd.DataFrame) -> Iterator[str]:
    full_data, others = replicates.iloc[0], replicates.iloc[1:]
    if full_data["status"] == "unconverged":
        yield f"The fit to the full data did not converge: it {full_data['message']}."
    if left_out := int((others["status"] != "converged").sum()):
        yield (
            f"{left_out} of {len(others)} replicates did not converge or failed, and the intervals "
            "leave them out; replicates.csv gives the reasons."
        )


def _of_index_stages(frames: Frames) -> Iterator[str]:
    """An index at its floor has the same weight at any minimum of its stage. Others do not."""
    if "weights" not in frames or "single_f" in frames["weights"]:  # a VPA has no such stages
        return
    weights = frames["weights"].query("replicate > 0 and stage_evaluations > 0")
    indices = weights[weights["component"].isin(frames["survey_fit"]["component"])]
    if (share := (~indices["at_floor"]).mean() if len(indices) else 0) > _OFTEN_ABOVE_FLOOR:
        yield (
            f"{share:.0%} of the indices' weights came from their stage, and not from the floor. Such "
            "stages have several minima, so the optimiser's start moves a replicate, on North Sea cod "
            'by a third of the bootstrap SD. Compare with fit.weighting = "joint", which has no stages.'
        )


def _of_shortfalls(shortfalls: pd.DataFrame, replicates: int) -> Iterator[str]:
    own = shortfalls[shortfalls["replicate"] == 0]
    if len(own):
        worst = own.loc[own["shortfall"].idxmax()]
        yield (
            f"The modelled stock is too small to supply the landings of {', '.join(map(str, own['year']))}. "
            f"It is furthest short in {worst['year']:.0f}, by {worst['shortfall']:,.4g} of "
            f"{worst['landings']:,.0f} t. Check the landings' units, the natural mortality, and the "
            "starting values and bounds of the numbers of fish."
        )
    if others := shortfalls["replicate"][shortfalls["replicate"] > 0].nunique():
        yield (
            f"In {others} of {replicates} replicates the stock could not supply all the landings; "
            "shortfalls.csv shows when."
        )

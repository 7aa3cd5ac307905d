"""The tables of a diagnosis, each check set against the full data, and what they warn of."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from gadgetboot.core.problem import Parameter
from gadgetboot.runs.checks import JITTER, LEAVE_OUT, PEEL, PROFILE, TABLES, Case
from gadgetboot.runs.tables import Frames

LARGE_RHO = 0.2
SAME_LIKELIHOOD = 0.05  # fits whose −log L differs by less are in one minimum
_SERIES = ["species", "quantity", "year"]
_COMPARED = [*_SERIES, "estimate", "full_data", "change"]


def tables(
    collected: Frames,
    cases: Sequence[Case],
    last_year: int,
    data_sets: Mapping[str, Sequence[str]],
    likelihood: float,
) -> Frames:
    """`last_year` is the last whole one, and `likelihood` the full data's −log L."""
    replicates = collected["replicates"].assign(
        check=[case.check for case in cases], case=list(map(str, cases))
    )
    fits = replicates[["replicate", "check"]].assign(
        case=[case.name for case in cases],
        converged=replicates["status"] == "converged",
        total_change=np.nan,
    )
    if "likelihood" in collected:
        fits["total_change"] = collected["likelihood"].set_index("replicate")["value"] - likelihood
    compared = fits.merge(_against_full_data(collected["trajectories"]))

    def rows(check: str, name: str, *more: str) -> pd.DataFrame:
        own = compared[compared["check"] == check].rename(columns={"case": name})
        return own[["replicate", name, "converged", *more, *_COMPARED]]

    peels, jitters = rows(PEEL, "peel"), rows(JITTER, "jitter", "total_change")
    peels = peels.astype({"peel": int})
    peels = peels[peels["year"] <= last_year - peels["peel"]]
    profiled = fits[fits["check"] == PROFILE].rename(columns={"case": "parameter"})
    profiled["value"] = [cases[number].values[0] for number in profiled["replicate"]]
    return {
        "replicates": replicates,
        **{name: collected[name] for name in TABLES},
        "peels": peels,
        "mohn_rho": mohn_rho(peels, last_year),
        "leave_out": rows(LEAVE_OUT, "data"),
        "jitters": jitters[jitters["year"] == last_year],
        "profiles": _profiles(profiled, collected["scores"], data_sets),
    }


def _against_full_data(trajectories: pd.DataFrame) -> pd.DataFrame:
    full_data = trajectories[trajectories["replicate"] == 0].drop(columns="replicate")
    both = trajectories.rename(columns={"value": "estimate"}).merge(
        full_data.rename(columns={"value": "full_data"}), on=_SERIES
    )
    return both.assign(change=both["estimate"] / both["full_data"].replace(0, np.nan) - 1)


def mohn_rho(peels: pd.DataFrame, last_year: int) -> pd.DataFrame:
    """The mean over converged peels of (peel − full data) / full data, in each peel's last year."""
    ends = peels[peels["year"] == last_year - peels["peel"]]
    changes = ends.assign(change=ends["change"].where(ends["converged"]))
    by_quantity = changes.groupby(["species", "quantity"], sort=False)["change"]
    return by_quantity.agg(rho="mean", peels="count").reset_index()


def _profiles(
    fits: pd.DataFrame, scores: pd.DataFrame, data_sets: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """The change in −log L is shared among the components as the change in the objective is."""
    scores = scores.assign(weighted=scores["score"] * scores["weight"])
    full_data = scores[scores["replicate"] == 0].set_index("component")["weighted"]
    rows = fits.merge(scores)
    rise = rows["weighted"] - full_data[rows["component"]].to_numpy()
    whole = rise.groupby(rows["replicate"]).transform("sum")
    owners = {part: name for name, parts in data_sets.items() for part in parts}
    rows["data"] = rows["component"].map(lambda name: owners.get(name, name))
    rows["change"] = rise * (rows["total_change"] / whole).where(
        whole.abs() > 1e-6 * rise.abs().max(), 0.5
    )
    kept = ["replicate", "parameter", "value", "converged", "total_change"]
    return rows[[*kept, "data", "component", "change"]]


def warnings(frames: Frames, estimated: Sequence[Parameter]) -> list[str]:
    return [
        *_of_convergence(frames["replicates"]),
        *_of_peels(frames["mohn_rho"]),
        *_of_lower_minima(frames, [parameter.name for parameter in estimated]),
    ]


def _of_convergence(replicates: pd.DataFrame) -> Iterator[str]:
    if (full_data := replicates.iloc[0])["status"] != "converged":
        yield f"The fit to the full data did not converge: it {full_data['message']}."
    for check, name, effect in (
        (PEEL, "peels", "Mohn's rho leaves them out"),
        (LEAVE_OUT, "fits without a data set", "the other data may not determine the model"),
        (PROFILE, "fits along the profiles", "the profiles may be too high there"),
    ):
        status = replicates["status"][replicates["check"] == check]
        if failed := int((status != "converged").sum()):
            yield (
                f"{failed} of {len(status)} {name} did not converge or failed, and {effect}; "
                "replicates.csv gives the reasons."
            )


def _of_peels(rho: pd.DataFrame) -> Iterator[str]:
    for species, biomass in rho[rho["quantity"].isin(["total_biomass", "ssb"])].groupby("species"):
        last = biomass.iloc[-1]
        if abs(last["rho"]) > LARGE_RHO:
            name = "spawning biomass" if last["quantity"] == "ssb" else "total biomass"
            yield (
                f"Mohn's rho for the {name} of {species} is {last['rho']:+.2f}: later data have "
                f"revised it {'downward' if last['rho'] > 0 else 'upward'}. Unreported catch, or a "
                "change in natural mortality or catchability, can do that, and no interval covers it."
            )


def _of_lower_minima(frames: Frames, estimated: Sequence[str]) -> Iterator[str]:
    profiles = frames["profiles"]
    fits = pd.concat([frames["jitters"], profiles[profiles["parameter"].isin(estimated)]])
    lowest = fits.sort_values("total_change").head(1)
    for number, change in zip(lowest["replicate"], lowest["total_change"], strict=True):
        if change < -SAME_LIKELIHOOD:
            yield (
                f"The fit to the full data is not the best one: replicate {number} has a −log L that "
                f"is lower by {-change:,.2f}. Its values in parameters.csv would be a better start."
            )

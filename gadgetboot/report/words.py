"""A run in a few lines, for the terminal and for the top of the report."""

import math
from types import ModuleType

import pandas as pd

from gadgetboot.report import advice, coverage, montecarlo
from gadgetboot.report.figures import TITLES
from gadgetboot.runs.tables import Run

# The kinds of run whose module has a `table` and an `account` of its own.
_OF_KINDS: dict[str, ModuleType] = {
    "coverage": coverage,
    "project": advice,
    "montecarlo": montecarlo,
}
KINDS = {
    "evaluate": "the model at its starting values",
    "bootstrap": "spatial bootstrap",
    "delta": "delta method",
    "mcmc": "MCMC",
    "montecarlo": "Monte Carlo",
    "scales": "aggregation scales",
    "diagnose": "diagnostics",
    "project": "advice",
}
_UNITS = {"recruitment": " (fish)", "harvest_rate": ""}
_UNITS |= dict.fromkeys(("ucurrent", "Depletion", "Bcurrent/BMSY"), "")


def rounded(value: float) -> str:
    """To three significant digits, written out."""
    if not math.isfinite(value):
        return ""
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def title(quantity: str, species: str, table: pd.DataFrame) -> str:
    return TITLES.get(quantity, quantity) + (
        f" of {species}" if table["species"].nunique() > 1 else ""
    )


def heading(run: Run) -> str:
    """The species, and the kind of run."""
    species = run.record.get("species")
    for name in ("scales", "summary"):
        if not species and name in run:
            species = ", ".join(run[name]["species"].dropna().unique())
    kind = KINDS.get(run.record["kind"], run.record["kind"])
    return f"{species}: {kind}" if species else kind


def latest(run: Run) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a table of the last year's estimates and the reference points."""
    if module := _OF_KINDS.get(run.record["kind"]):
        own_table: tuple[list[str], list[list[str]]] = module.table(run)
        return own_table
    table = run["scales" if "scales" in run else "summary"]
    last = (table["year"] == table["year"].max()).fillna(False)
    table = table[last | (table["year"].isna() & table["species"].notna())]
    has_limits = bool(table["lower"].notna().any())
    label = "scale" if "scales" in run else "method"
    labelled = has_limits and table[label].nunique() > 1
    header = [f"In {table['year'].iloc[0]}", *[label] * labelled, "estimate"]
    header += [f"{table['level'].iloc[0]:g}% interval"] * has_limits
    rows = []
    for (species, quantity), own in table.groupby(["species", "quantity"], sort=False):
        for row in own.to_dict("records"):
            name = title(quantity, species, table) + _UNITS.get(quantity, " (t)")
            limits = f"{rounded(row['lower'])} to {rounded(row['upper'])}"
            limits = limits if math.isfinite(row["lower"]) else "none"
            limits += "" if row.get("converged", True) else " (not converged)"
            rows.append(
                [name, *[row[label]] * labelled, rounded(row["estimate"]), *[limits] * has_limits]
            )
    return header, rows


def account(run: Run) -> list[str]:
    """How the results were made."""
    record, lines = run.record, []
    if module := _OF_KINDS.get(record["kind"]):
        lines += module.account(run)
    elif "replicates" in run:
        status = run["replicates"]["status"]
        if len(status) > 1:
            lines.append(
                f"{(status[1:] == 'converged').sum()} of {len(status) - 1} replicates converged."
            )
        else:
            first = run["replicates"].iloc[0]
            how = f"{first['status']} after {first['evaluations']} evaluations"
            how = "at the starting values" if first["status"] == "evaluated" else how
            lines.append(f"Objective {first['objective']:.10g}, {how}.")
    if "chains" in run:
        chains = run["chains"]
        lengths = ", ".join(f"{steps:,}" for steps in chains["steps"])
        passed = (chains["status"] == "converged").sum()
        lines.append(f"{passed} of {len(chains)} chains converged. Their steps: {lengths}.")
    for key, label in (("resampling", "Resampling"), ("weighting", "Weighting")):
        if record.get(key):
            lines.append(f"{label}: {record[key]}.")
    if record.get("held_fixed"):
        lines.append(f"Held fixed: {', '.join(record['held_fixed'])}.")
    if not module and "summary" in run and (errors := _relative_errors(run["summary"])).size:
        lines.append(
            f"The limits' Monte Carlo error is typically {errors.median():.0%} of an interval's "
            f"width; more {'draws' if 'chains' in run else 'replicates'} would lower it."
        )
    return lines + list(record.get("remarks", []))


def _relative_errors(summary: pd.DataFrame) -> pd.Series:
    error = (summary["lower_mc_error"] + summary["upper_mc_error"]) / 2
    return (error / (summary["upper"] - summary["lower"])).dropna()

"""A run in a few lines, for the terminal and for the top of the report."""

from types import ModuleType

import pandas as pd

from gadgetboot.report import advice, coverage, diagnostics, montecarlo
from gadgetboot.report.numbers import interval, rounded
from gadgetboot.report.quantities import headline, quantity_of
from gadgetboot.runs import samples
from gadgetboot.runs.cautions import cautions
from gadgetboot.runs.tables import Run

# The kinds of run whose module has a `table` and an `account` of its own.
_OF_KINDS: dict[str, ModuleType] = {
    "coverage": coverage,
    "diagnose": diagnostics,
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
_WITHOUT_RESAMPLING = {
    "fit": "this is one fit to the full data, with no intervals",
    "delta": "the intervals rest on the model's own errors, with its weights and landings held fixed",
}
_WITHOUT_RESAMPLING["mcmc"] = _WITHOUT_RESAMPLING["delta"]
_METHODS = {
    "percentile": "The central share of the replicates.",
    "widened": "The percentile limits, centred on the estimate, and moved apart where a few "
    "subdivisions carry it.",
    "bc": "The percentile limits, corrected for the replicates' bias.",
    "bca": "The percentile limits, corrected for the replicates' bias and skew.",
    "jackknife": "From the change in the estimate as each subdivision is left out.",
    "delta": "From the curvature of the likelihood at the one fit to the full data.",
    "mcmc": "The central share of the posterior distribution.",
}


def heading(run: Run) -> str:
    """The species, and the kind of run."""
    species = run.record.get("species")
    for name in ("scales", "summary"):
        if not species and name in run:
            species = ", ".join(run[name]["species"].dropna().unique())
    return f"{species}: {kind_of(run)}" if species else kind_of(run)


def kind_of(run: Run) -> str:
    kind: str = run.record["kind"]
    return KINDS.get(kind, kind)


def latest(run: Run, every_method: bool = True) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a table of the last year's estimates and the reference points, by
    every method or by the first alone."""
    if module := _OF_KINDS.get(run.record["kind"]):
        own_table: tuple[list[str], list[list[str]]] = module.table(run)
        return own_table
    table = run["scales" if "scales" in run else "summary"]
    table = samples.headline(table)
    table = table[~table["quantity"].str.endswith("_multiplier")]
    if table.empty:
        return [], []
    lead = ""
    if not every_method and "scales" not in run and table["method"].nunique() > 1:
        table, lead = samples.leading(table), f" ({table['method'].iloc[0]})"
    has_limits = bool(table["lower"].notna().any())
    label = "scale" if "scales" in run else "method"
    labelled = (has_limits or label == "scale") and table[label].nunique() > 1
    header = [f"In {table['year'].iloc[0]}", *[label] * labelled, "estimate"]
    header += [f"{table['level'].iloc[0]:g}% interval{lead}"] * has_limits
    rows, several = [], table["species"].nunique() > 1
    for (species, name), own in table.groupby(["species", "quantity"], sort=False):
        quantity = quantity_of(run, species, name, several)
        for row in own.to_dict("records"):
            limits = interval(row["lower"], row["upper"])
            limits += "" if row.get("converged", True) else " (not converged)"
            cells = [*[row[label]] * labelled, rounded(row["estimate"]), *[limits] * has_limits]
            rows.append([quantity.title_with_unit, *cells])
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
    if record["kind"] in _WITHOUT_RESAMPLING:
        lines.append(f"Nothing was resampled: {_WITHOUT_RESAMPLING[record['kind']]}.")
    if record.get("held_fixed"):
        lines.append(f"Held fixed: {', '.join(record['held_fixed'])}.")
    if not module and "summary" in run and (errors := _relative_errors(run["summary"])).size:
        lines.append(
            f"The limits' Monte Carlo error is typically {errors.median():.0%} of an interval's "
            f"width; more {'draws' if 'chains' in run else 'replicates'} would lower it."
        )
    return lines + list(record.get("remarks", []))


def glossary(run: Run) -> dict[str, str]:
    """What the quantities and the methods of the answer mean."""
    if "summary" not in run or run.record["kind"] == "project":
        return {}
    terms = {own.title: own.meaning for own in headline(run) if own.meaning}
    methods = run["summary"]["method"].dropna().unique()
    return terms | {f"Interval: {name}": _METHODS[name] for name in methods if name in _METHODS}


def warnings(run: Run) -> list[str]:
    """Those that the run gave; and for a run of an earlier release, those that it could not."""
    later = [] if "bounds" in run else cautions(run, run.record["kind"])
    return list(dict.fromkeys([*run.record.get("warnings", []), *later]))


def _relative_errors(summary: pd.DataFrame) -> pd.Series:
    error = (summary["lower_mc_error"] + summary["upper_mc_error"]) / 2
    return (error / (summary["upper"] - summary["lower"])).dropna()

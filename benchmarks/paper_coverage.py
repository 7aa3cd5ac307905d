"""Our coverage beside Table 3 of Magnusson, Punt and Hilborn (2013), with its sensitivity analyses.

    python benchmarks/paper_coverage.py OUT [--full] [--jobs J] [--only NAME ...]

It is the example `catch_at_age`, but for the first year's numbers, which come from the reference
data. The runs stay in OUT, and resume. `--full` gives every method the paper's size.
"""

import argparse
import os
from pathlib import Path

import pandas as pd

import gadgetboot

SHARED = Path(os.environ.get("GADGETBOOT_SHARED", Path(__file__).parents[2] / "shared"))
REFERENCE = SHARED / "reference" / "catch_at_age" / "simulated_cod"
DELTA = {"coverage.methods": "delta", "coverage.datasets": 1000}
TRUE_WEIGHTS = {"fit.weighting": "fixed"}
MULTINOMIAL = {"catch_at_age.age_likelihood": "multinomial"}
RUNS = {
    "delta": DELTA,
    "true_weights": DELTA | TRUE_WEIGHTS,
    "multinomial": DELTA | MULTINOMIAL,
    "both": DELTA | TRUE_WEIGHTS | MULTINOMIAL,
    "bootstrap": {"coverage.methods": ["percentile", "bc"], "coverage.replicates": 200},
    "mcmc": {"coverage.methods": "mcmc", "coverage.steps": 500_000, "coverage.max_steps": 10**6},
}
FULL = {"coverage.datasets": 1000, "coverage.replicates": 1000}
FULL |= {"coverage.steps": 10**6, "coverage.max_steps": 10**7}
PAPERS_NAMES = {
    "raw_bootstrap": "percentile",
    "corrected_bootstrap": "bc",
    "B_over_BMSY": "Bcurrent/BMSY",
}


def study_in(folder: Path) -> Path:
    study = gadgetboot.init(folder, example="catch_at_age")
    millions = pd.read_csv(REFERENCE / "initial_numbers_reconstructed.csv")
    rows = pd.wide_to_long(millions, "age", i="scenario", j="group")["age"] * 1000
    rows.rename("thousands").rename_axis(["scenario", "age"]).to_csv(folder / "initial.csv")
    return study


def shifted_coverage(intervals: pd.DataFrame) -> pd.Series:
    """With each centre moved to estimate / (1 + median bias), and the SE kept on its own scale."""
    rows = intervals[intervals["level"] == 90].dropna(subset="lower")
    bias = (rows["estimate"] / rows["truth"] - 1).groupby(rows["quantity"]).transform("median")
    logged = rows["quantity"].isin(["Bcurrent", "MSY"])
    move = rows["estimate"] / (1 + bias) - rows["estimate"]
    lower, upper = (
        (rows[end] / (1 + bias)).where(logged, rows[end] + move) for end in ("lower", "upper")
    )
    return 100 * rows["truth"].between(lower, upper).groupby(rows["quantity"], sort=False).mean()


def print_comparison(runs: dict) -> None:
    paper = pd.read_csv(REFERENCE / "expected_coverage_by_level.csv").replace(PAPERS_NAMES)
    paper = paper.rename(columns=PAPERS_NAMES).melt(["quantity", "level"], None, "method", "paper")
    main = [runs[name].coverage_overall for name in ("delta", "bootstrap", "mcmc") if name in runs]
    if main:
        table = pd.concat(main).merge(paper)
        print(table[table["level"] == 90].round(2).to_string(index=False))
        five = table[table["quantity"] != "Bcurrent/BMSY"]
        print("\nAverages without Bcurrent/BMSY")
        print(five.groupby(["method", "level"])[["coverage", "paper"]].mean().round(1))
    print("\nThe delta method at 90%")
    sensitivity = {}
    for name in (name for name in runs if "coverage.datasets" in RUNS[name]):
        overall = runs[name].coverage_overall
        sensitivity[name] = overall[overall["level"] == 90].set_index("quantity")["coverage"]
        sensitivity[f"{name}, shifted"] = shifted_coverage(runs[name].intervals)
    table = pd.DataFrame(sensitivity).T
    five = table.drop(columns="Bcurrent/BMSY", errors="ignore").mean(axis=1)
    print(table.assign(six=table.mean(axis=1), five=five).round(1).to_string())
    for name, run in runs.items():
        minutes = run.replicates["cpu_seconds"].sum() / 60
        print(f"\n{name}: {minutes:.1f} CPU minutes")
        print(
            run.datasets.drop(columns=["replicate", "scenario"]).agg(["median", "mean"]).to_string()
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", nargs="+", choices=RUNS, default=list(RUNS))
    options = parser.parse_args()
    study, common = study_in(options.out), {"catch_at_age.truth.initial_numbers": "initial.csv"}
    runs = {
        name: gadgetboot.coverage(
            study,
            jobs=options.jobs,
            out=options.out / "runs" / name,
            settings=common | RUNS[name] | (FULL if options.full else {}),
        )
        for name in options.only
    }
    print_comparison(runs)


if __name__ == "__main__":
    main()

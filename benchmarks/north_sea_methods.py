"""The weightings and intervals side by side on north_sea_cod, and each weighting at three scales.

python benchmarks/north_sea_methods.py [JOBS]
"""

import sys

import pandas as pd
from examples import example

import gadgetboot

METHODS = ["percentile", "widened", "bc", "bca"]
UNITS = {"ssb": 1e3, "recruitment": 1e6}


def main(jobs: int | None = None) -> None:
    with example("north_sea_cod") as study:
        for weighting in ("effective", "joint", "staged"):
            settings = {"fit.weighting": weighting, "intervals.methods": METHODS}
            options = {"settings": settings, "progress": False}
            run = gadgetboot.bootstrap(
                study, replicates=199, jobs=jobs, out=study.parent / weighting, **options
            )
            converged = (run.replicates["status"][1:] == "converged").sum()
            print(f"\n{weighting}: {converged} of 199 replicates converged")
            print(
                run.weights.query("replicate == 0")[["component", "df", "effective_df", "weight"]]
            )
            both = pd.concat(
                [
                    run.summary,
                    gadgetboot.delta(
                        study, out=study.parent / f"delta {weighting}", **options
                    ).summary,
                ]
            )
            for quantity, unit in UNITS.items():
                rows = both[(both["quantity"] == quantity) & (both["year"] == 2016)].set_index(
                    "method"
                )
                limits = (rows[["estimate", "lower", "upper"]] / unit).round()
                print(quantity, limits.join(rows["effective_subdivisions"].round(1)), sep="\n")
            for step in (1, 4):
                settings["scale.length_step"] = step
                fit = gadgetboot.fit(study, **options).summary.query("quantity == 'ssb'")
                print(f"ssb at {step} cm: {fit['estimate'].iloc[-1] / 1e3:.0f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

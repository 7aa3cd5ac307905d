"""Whether speed comes from stopping early: the default fits against cold, tight and patient ones.

    python benchmarks/agreement.py [EXAMPLE ...] [--replicates 20] [--jobs J]

Prints the root mean square difference in terminal total biomass, as a share of its bootstrap SD.
"""

import argparse

import numpy as np
from examples import example

import gadgetboot

THOROUGH = {
    "fit.warm_start": False,
    "fit.tolerance": 1e-10,
    "fit.max_evaluations": 20_000,
    "fit.stage_evaluations": 1000,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("examples", nargs="*", default=["shelf_cod", "north_sea_cod"])
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    for name in options.examples:
        with example(name) as study:
            for weighting in ("joint", "staged"):
                biomass, evaluations = [], []
                for label, settings in (("fast", {}), ("thorough", THOROUGH)):
                    run = gadgetboot.bootstrap(
                        study,
                        replicates=options.replicates,
                        jobs=options.jobs,
                        out=study.parent / f"{weighting}-{label}",
                        settings={"fit.weighting": weighting, **settings},
                        progress=False,
                    )
                    rows = run.trajectories.query("quantity == 'total_biomass' and replicate > 0")
                    biomass.append(rows[rows["year"] == rows["year"].max()]["value"].to_numpy())
                    evaluations.append(run.replicates["evaluations"][1:].median())
                fast, thorough = biomass
                sd = thorough.std(ddof=1)
                print(
                    f"{name}, {weighting}: RMS difference {np.sqrt(np.mean((fast - thorough) ** 2)) / sd:.1%}"
                    f" of the SD; SD ratio {fast.std(ddof=1) / sd:.3f};"
                    f" {evaluations[0]:,.0f} against {evaluations[1]:,.0f} evaluations",
                    flush=True,
                )


if __name__ == "__main__":
    main()

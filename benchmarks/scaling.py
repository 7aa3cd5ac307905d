"""How time and memory follow jobs, replicates, years and areas, on shelf_cod.

    python benchmarks/scaling.py

Run it on an idle machine with at least two cores.
"""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from examples import example
from usage import usage_of

import gadgetboot
from gadgetboot.study.load import load_study
from gadgetboot.workflows.opening import open_study

JOINT = ("--set", "fit.weighting=joint", "--set", "intervals.methods=percentile")


def jobs_and_replicates(study: Path) -> None:
    runs = {}
    for replicates, jobs in ((100, 1), (1000, 1), (1000, 2)):
        out = study.parent / f"run-{replicates}-{jobs}"
        used = usage_of(
            "bootstrap", study, *JOINT, "--replicates", replicates, "--jobs", jobs, "--out", out
        )
        cpu = pd.read_csv(out / "replicates.csv")["cpu_seconds"][1:].sum()
        runs[replicates, jobs] = used, cpu
        print(
            f"{replicates} replicates, {jobs} jobs: {used.seconds:.1f} s, at most {used.megabytes:.0f} MB"
        )
    print(
        f"Two jobs take {runs[1000, 2][0].seconds / runs[1000, 1][0].seconds:.2f} of the time of one."
    )
    print(
        f"Ten times the replicates take {runs[1000, 1][1] / runs[100, 1][1]:.1f} times the CPU time."
    )


def gradient_seconds(study: Path, name: str, settings: dict[str, Any]) -> float:
    """At the starting values, on sparse data simulated for that size of model."""
    folder = study.parent / name
    settings = settings | {
        "warehouse.path": f"{name}.duckdb",
        "simulation.subdivisions": 10,
        "simulation.sampling": [
            {"fleet": "march", "samples": 1, "mean_fish": 400, "staged": True},
            {"fleet": "october", "samples": 1, "mean_fish": 400},
            {"fleet": "commercial", "samples": 1, "mean_fish": 200, "per": "quarter"},
        ],
    }
    gadgetboot.simulate(study, out=folder, settings=settings)
    gadgetboot.ingest(study, data=folder, settings=settings)
    problem = open_study(load_study(study, folder, settings)).job().problem
    point = np.array([parameter.value for parameter in problem.parameters])
    weights = np.array([term.weight for term in problem.terms])
    times = []
    for _ in range(50):
        began = time.process_time()
        problem.objective(point, weights)
        times.append(time.process_time() - began)
    return float(np.median(times))


def years_and_areas(study: Path) -> None:
    usual = gradient_seconds(study, "usual", {})
    larger: dict[str, dict[str, Any]] = {
        "years": {"scale.years": [1984, 2183]},
        "areas": {"scale.areas": {f"a{n}": [f"S{n:02d}"] for n in range(1, 11)}},
    }
    for name, settings in larger.items():
        ratio = gradient_seconds(study, name, settings) / usual
        print(f"Ten times the {name} take {ratio:.1f} times as long for a gradient.")


if __name__ == "__main__":
    with example("shelf_cod") as shelf_cod:
        years_and_areas(shelf_cod)
        jobs_and_replicates(shelf_cod)

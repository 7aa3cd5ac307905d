"""The Monte Carlo of the example vpa against plain numpy and scipy, and the memory of 1,000 runs.

    python benchmarks/montecarlo.py [--repeats N]

Runs are timed as a user gets them: the whole function, with its run folder, tables and report. The
extra runs for the shares of the variance are off, as the plain version has none. That version stores
nothing, and is timed with each of its two ways to solve the catch equation.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import plain_vpa
from examples import spread
from usage import usage_of

import gadgetboot
from gadgetboot.runs.tables import Run
from gadgetboot.study.load import load_study
from gadgetboot.workflows.opening import open_study

RUNS, PLAIN_RUNS = 1000, 15
PLAIN = {"brentq": plain_vpa.by_brentq, "vectorised Newton": plain_vpa.by_newton}


def timed_run(study: Path, runs: int) -> tuple[float, Run]:
    """CPU seconds a run."""
    out, settings = tempfile.mkdtemp(dir=study.parent), {"montecarlo.variance_runs": 0}
    began = time.process_time()
    run = gadgetboot.montecarlo(
        study, replicates=runs, jobs=1, out=out, settings=settings, progress=False
    )
    return (time.process_time() - began) / runs, run


def timed_plain(study: Path, roots: Callable) -> float:
    opened = open_study(load_study(study))
    model, data = opened.description, opened.full_data.data
    covered = np.array([np.isin(model.ages, index.ages) for index in model.indices], float)
    inputs = data["catch"], data["indices"], covered, data["catch_weights"][-1]
    began = time.process_time()
    plain_vpa.monte_carlo(*inputs, PLAIN_RUNS, np.random.default_rng(1), roots)
    return (time.process_time() - began) / PLAIN_RUNS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    warnings.simplefilter("ignore", gadgetboot.GadgetbootWarning)
    with tempfile.TemporaryDirectory() as folder:
        study, times = gadgetboot.init(folder, example="vpa"), []
        timed_run(study, 2)  # loads the compiled kernels
        for _ in range(repeats):
            seconds, run = timed_run(study, RUNS)
            plain = [timed_plain(study, roots) for roots in PLAIN.values()]
            times.append((seconds, run.replicates["cpu_seconds"].mean(), *plain))
        converged = (run.replicates["status"][1:] == "converged").sum()
        usage = usage_of("montecarlo", study, "--replicates", RUNS, "--jobs", 1)
    whole, fitting, *plain = np.array(times).T * 1e3
    print(f"{converged:,} of {RUNS:,} runs converged. CPU ms a run, median (range):")
    print(f"  The whole function: {spread(list(whole), 1)}")
    print(f"  Its draw and assessment: {spread(list(fitting), 1)}")
    for name, own in zip(PLAIN, plain, strict=True):
        print(f"  Plain, with {name}: {spread(list(own))}")
        print(f"    times the whole function: {spread(list(own / whole), 1)}")
        print(f"    times the draw and assessment: {spread(list(own / fitting), 1)}")
    print(f"Peak memory of the command, with its extra runs: {usage.megabytes:,.0f} MB.")


if __name__ == "__main__":
    main()

"""How many times faster than one Gadget2 evaluation the objective and its gradient are.

    GADGET2=path/to/gadget python benchmarks/objective.py [FOLDER] [--params FILE]

The default folder is the Icelandic cod model in ../shared or GADGETBOOT_SHARED. Each repeat times
Gadget2 and then gadgetboot, in CPU time, so that a busy machine slows both.
"""

import argparse
import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import gadget2
import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.agelength.problem import AgeLengthProblem

SHARED = Path(os.environ.get("GADGETBOOT_SHARED", Path(__file__).parents[2] / "shared"))
COD = SHARED / "reference/gadget2/icelandic_cod/model"
CALLS = 300


def ratios(folder: Path, params: str = "params.in", repeats: int = 5) -> dict[str, list[float]]:
    """For each repeat, Gadget2's time over ours; and under "Gadget2", its own seconds."""
    problem = AgeLengthProblem(*read_folder(folder, params=params))
    start = np.array([parameter.value for parameter in problem.parameters])
    weights = np.array([term.weight for term in problem.terms])
    # Every parameter changes in every call, as in a gradient method.
    points = start * (1 + 1e-4 * np.random.default_rng(1).standard_normal((CALLS, len(start))))
    problem.objective(start, weights)  # compiles, or loads the cache

    def seconds(evaluate: Callable[[Floats], object]) -> float:
        began = time.process_time()
        for point in points:
            evaluate(point)
        return (time.process_time() - began) / CALLS

    found: dict[str, list[float]] = {"Gadget2": [], "objective": [], "objective and gradient": []}
    for _ in range(repeats):
        theirs = gadget2.evaluation_seconds(folder, params=params)
        found["Gadget2"].append(theirs)
        found["objective"].append(theirs / seconds(problem.scores))
        with_gradient = seconds(lambda point: problem.objective(point, weights))
        found["objective and gradient"].append(theirs / with_gradient)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=COD)
    parser.add_argument("--params", default="params.in")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    found = ratios(options.folder, options.params, options.repeats)
    theirs = statistics.median(found.pop("Gadget2"))
    print(f"One Gadget2 evaluation: {1000 * theirs:.2f} ms. Median (range) of {options.repeats}:")
    for name, values in found.items():
        median = statistics.median(values)
        spread = f"({min(values):.1f} to {max(values):.1f})"
        print(f"{name:24}{median:5.1f} times faster {spread}, {1000 * theirs / median:.2f} ms")


if __name__ == "__main__":
    main()

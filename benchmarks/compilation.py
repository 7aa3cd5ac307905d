"""How long the engine takes to compile, and whether cached code gives the same bits.

    python benchmarks/compilation.py

One process starts on an empty cache, and then another on the cache that it left.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.agelength.problem import AgeLengthProblem

MODELS = sorted((Path(__file__).parents[1] / "tests/data/gadget2").glob("*/model"))


def evaluate() -> None:
    """Print the CPU seconds of the first objective, and a digest of every model's results."""
    digest, seconds = hashlib.sha256(), []
    for folder in MODELS:
        problem = AgeLengthProblem(*read_folder(folder))
        point = np.array([parameter.value for parameter in problem.parameters])
        began = time.process_time()
        _, gradient = problem.objective(point, np.ones(len(problem.terms)))
        seconds.append(time.process_time() - began)
        digest.update(gradient.tobytes() + problem.scores(point).tobytes())
    print(seconds[0], digest.hexdigest())


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        command, environment = (
            [sys.executable, __file__, "once"],
            {**os.environ, "NUMBA_CACHE_DIR": cache},
        )
        fresh, cached = (
            subprocess.check_output(command, env=environment).split() for _ in range(2)
        )
    print(
        f"Compiling takes {float(fresh[0]):.1f} s of CPU, and loading the cache {float(cached[0]):.2f} s."
    )
    if fresh[1] != cached[1]:
        raise SystemExit("Fresh and cached code give different results.")
    print(f"Scores and gradients of {len(MODELS)} models are the same, bit for bit.")


if __name__ == "__main__":
    evaluate() if sys.argv[1:] else main()

"""Run the Gadget2 binary that the environment variable GADGET2 names."""

import os
import re
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path


def binary() -> str:
    path = shutil.which(os.environ.get("GADGET2", ""))
    if path is None:
        raise SystemExit("Set GADGET2 to the path of a Gadget2 binary.")
    return str(Path(path).resolve())


def scores(folder: Path, main: str = "main", params: str = "params.in") -> dict[str, float]:
    """Each component's unweighted score from one simulation."""
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "scores")
        options = ["-main", main, "-i", params, "-o", str(output), "-precision", "17"]
        _run(folder, "-s", *options, "-p", str(Path(scratch, "params.out")))
        text = output.read_text()
    listing = text.partition("; Component\tType\tWeight\n")[2].partition(";")[0]
    names = [line.split()[0] for line in listing.splitlines()]
    if not names:
        raise RuntimeError(f"Gadget2 wrote no scores for {folder}")
    values = text.splitlines()[-1].split()[-len(names) - 1 : -1]
    return dict(zip(names, map(float, values), strict=True))


def evaluation_seconds(
    folder: Path, main: str = "main", params: str = "params.in", evaluations: int = 100
) -> float:
    """The CPU time of one evaluation within an optimisation, without reading the files.

    It is the time of a Hooke and Jeeves run of at least this many evaluations, less that of a
    single simulation, over the difference in their evaluations.
    """
    with tempfile.TemporaryDirectory() as scratch:
        settings = Path(scratch, "optimiser")
        settings.write_text(f"[hooke]\nhookeiter {evaluations}\n")
        options = ["-main", main, "-i", params, "-p", str(Path(scratch, "params.out"))]
        single, _ = _run(folder, "-s", *options)
        many, report = _run(folder, "-l", *options, "-opt", str(settings))
    count = re.search(r"After a total of (\d+) function evaluations", report)
    if count is None:
        raise RuntimeError(f"Gadget2 did not count its evaluations:\n{report[-2000:]}")
    return (many - single) / (int(count[1]) - 1)


def _run(folder: Path, *options: str) -> tuple[float, str]:
    """The CPU seconds that it took, and what it printed."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = subprocess.run([binary(), *options], cwd=folder, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if result.returncode:
        raise RuntimeError(f"Gadget2 failed in {folder}:\n{result.stderr[-2000:]}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, result.stdout

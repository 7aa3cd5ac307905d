"""The wall time and peak memory of one command. Needs a Unix."""

import subprocess
import sys
import time
from typing import NamedTuple

# A process inherits the peak memory of its parent, so a small one must start the command.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process, be it the command or one of its workers


def usage_of(*arguments: object) -> Usage:
    began = time.perf_counter()
    command = [sys.executable, "-m", "gadgetboot", *map(str, arguments)]
    peak = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command])
    return Usage(
        time.perf_counter() - began, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
    )

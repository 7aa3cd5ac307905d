"""The wall time and peak memory of one command. Needs a Unix."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process, be it the command or one of its workers


def usage_of(*arguments: object) -> Usage:
    began = time.perf_counter()
    command = [sys.executable, "-m", "gadgetboot", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, resources = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return Usage(time.perf_counter() - began, resources.ru_maxrss / unit)

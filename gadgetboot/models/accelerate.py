"""The one entrance to numba: compiler options and the cache on disk."""

import functools
import hashlib
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from gadgetboot.core.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they go without reference counting (_nrt). There is no fastmath:
# the objective must notice values that are not finite, and sums must keep their order.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_ALIGNMENT = 64  # bytes: a cache line, and the widest vector


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder())
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found no folder that it may write to
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def is_cached() -> bool:
    """Whether an earlier run has left compiled kernels on disk."""
    return any(_cache_folder().rglob("*.nbc"))


@functools.cache
def _cache_folder() -> Path:
    """A folder named after all the kernels' source: numba itself misses edits to a callee."""
    models = Path(__file__).parent
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(models.rglob("*.py")):
        digest.update(path.read_bytes())
    beside_source = models / "__pycache__"
    own = beside_source if os.access(models, os.W_OK) else Path.home() / ".cache" / "gadgetboot"
    return Path(os.environ.get("NUMBA_CACHE_DIR") or own) / f"kernels-{digest.hexdigest()[:16]}"


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    size = math.prod(shape)
    memory = np.zeros(size + _ALIGNMENT // 8)
    start = -memory.ctypes.data % _ALIGNMENT // 8
    return memory[start : start + size].reshape(shape)

"""The one entrance to numba: compiler options and the cache on disk."""

import contextlib
import functools
import hashlib
import inspect
import math
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from gadgetboot.core.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they go without reference counting (_nrt). There is no fastmath:
# the objective must notice values that are not finite, and sums must keep their order.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_ALIGNMENT = 64  # bytes: a cache line, and the widest vector
_ENTRY_POINTS: dict[object, Path | None] = {}  # with the folder of each one's cache
_MODELS = Path(__file__).parent
_IMPORT = re.compile(r"^from gadgetboot\.models([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined_kernel(function: Function) -> Function:
    """A kernel so short, and called so often, that the call would cost more than its work."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is a place."""
    users_folder, folder = numba.config.CACHE_DIR, _cache_folder(Path(inspect.getfile(function)))
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
        _ENTRY_POINTS[compiled] = folder
        return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = users_folder


def specialised(function: Function, *examples: object) -> Function:
    """An entry point for arguments of exactly these types, which it no longer checks.

    Finding the types of the engine's hundred and more arrays takes numba about 20 µs a call.
    """
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, examples))))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once that compiling has begun. numba raises the event only when the cache has no code."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self.has_spoken and started.data["dispatcher"] in _ENTRY_POINTS:
            self.has_spoken = True
            often = (
                "This happens once"
                if _ENTRY_POINTS[started.data["dispatcher"]]
                else "No cache can be written, so every run does"
            )
            print(
                f"Compiling the model. {often}, and it takes about half a minute.", file=sys.stderr
            )

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@functools.cache
def _cache_folder(source: Path) -> Path | None:
    """The first that can be written to, since numba reads from no other.

    It is named after the source and the models' files that it imports, because numba itself misses
    edits to a callee.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(_with_imports(source, set())):
        digest.update(path.read_bytes())
    home = os.path.expanduser("~/.cache/gadgetboot")  # noqa: PTH111 (Path's raises if there is no home)
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), _MODELS / "__pycache__", home):
        if parent and not str(parent).startswith("~"):
            folder = Path(parent, f"kernels-{digest.hexdigest()[:16]}")
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _with_imports(source: Path, found: set[Path]) -> set[Path]:
    if source not in found and source.is_file():
        found.add(source)
        for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
            place = _MODELS.joinpath(*module.split("."))
            for imported in (place, *(place / name for name in re.findall(r"\w+", names))):
                _with_imports(Path(f"{imported}.py"), found)
    return found


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    size = math.prod(shape)
    memory = np.zeros(size + _ALIGNMENT // 8)
    start = -memory.ctypes.data % _ALIGNMENT // 8
    return memory[start : start + size].reshape(shape)

"""Workers that start together must all succeed, whatever the state of numba's cache.

They compile one small kernel through the engine's own entrance. `benchmarks/compilation.py` does the
same for the whole engine.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gadgetboot

WORKER = """
import numpy as np
from gadgetboot.models.accelerate import entry_point, specialised
from gadgetboot.models.lanes import load, multiply_add, sum_lanes

@entry_point
def squares(row):
    return sum_lanes(multiply_add(load(row, 0), load(row, 0), load(row, 0)))

row = np.arange(8) / 7
print(specialised(squares, row)(row).hex(), len(squares.stats.cache_hits))
"""


@pytest.fixture
def start(tmp_path):
    """Start workers together on a copy of the package, with a cache and a home of their own."""
    for part in ("core", "models"):
        source = Path(gadgetboot.__file__).parent / part
        shutil.copytree(
            source, tmp_path / "gadgetboot" / part, ignore=shutil.ignore_patterns("__pyc*")
        )
    (tmp_path / "gadgetboot/__init__.py").touch()
    (tmp_path / "worker.py").write_text(WORKER)
    places = {"NUMBA_CACHE_DIR": str(tmp_path / "cache/numba"), "HOME": str(tmp_path / "home")}

    def run(count):
        options = {
            "env": {**os.environ, **places},
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            "text": True,
        }
        command = [sys.executable, tmp_path / "worker.py"]
        workers = [subprocess.Popen(command, **options) for _ in range(count)]
        outputs = [worker.communicate(timeout=300) for worker in workers]
        assert [worker.returncode for worker in workers] == [0] * count
        results = [(*out.split(), said) for out, said in outputs]  # value, cache hits, message
        assert all(float.fromhex(value) == pytest.approx(140 / 49 + 4) for value, _, _ in results)
        return results

    return run


def test_an_empty_cache_is_filled_and_then_gives_the_same_bits(start):
    first = start(3)
    ((value, hits, said),) = start(1)
    assert {value for value, _, _ in first} == {value}
    assert any(said.startswith("Compiling the model. This happens once") for _, _, said in first)
    assert (hits, said) == ("1", "")


def test_a_cache_that_cannot_be_written_gives_way_to_the_next_place(start, tmp_path):
    """A file stands where the folder should be, because permissions do not stop root."""
    (tmp_path / "cache").touch()
    (tmp_path / "gadgetboot/models/__pycache__").touch()
    start(2)
    assert list((tmp_path / "home").rglob("*.nbc"))


def test_with_nowhere_to_write_each_worker_compiles(start, tmp_path):
    for place in ("cache", "home", "gadgetboot/models/__pycache__"):
        (tmp_path / place).touch()
    assert all(hits == "0" and "every run does" in said for _, hits, said in start(2))
    assert not list(tmp_path.rglob("*.nbc"))

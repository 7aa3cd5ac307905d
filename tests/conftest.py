import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

import gadgetboot
from gadgetboot.cli.main import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")
gc.set_threshold(100_000, 20, 20)  # compiled kernels leave a heap that is slow to search


@pytest.fixture(scope="session")
def shared():
    """Other people's data and reference results, which are read in place."""
    folder = Path(os.environ.get("GADGETBOOT_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "reference").is_dir():
        reason = "no reference data in ../shared or GADGETBOOT_SHARED"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture
def command(capsys):
    """Run a command line in this process; gives (exit status, stdout, stderr)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """A simulated study with its warehouse. Tests give their runs an `out` of their own."""
    from studies import make_small_study

    return make_small_study(tmp_path_factory.mktemp("small_study"))


@pytest.fixture(scope="session")
def north_sea_study(shared, tmp_path_factory):
    study = gadgetboot.init(tmp_path_factory.mktemp("north_sea"), example="north_sea_cod")
    gadgetboot.ingest(study, data=shared / "data" / "north_sea_cod")
    return study

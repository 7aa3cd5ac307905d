import gc
import os
from pathlib import Path

import pytest
import sharing
from hypothesis import settings

import gadgetboot
from gadgetboot.cli.main import main
from gadgetboot.report import contents, page

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")
gc.set_threshold(100_000, 20, 20)  # compiled kernels leave a heap that is slow to search
sharing.install()

# Two workers take whole files, in this order. The first file compiles the age-length engine, while
# the other worker runs files that need none. Then come the longest, so that the two end together.
ORDER = (
    "models/test_generated_models.py",
    *("models/test_vpa.py", "models/test_catch_at_age.py", "models/test_kernel_cache.py"),
    *("warehouse/test_datras.py", "warehouse/test_faults.py", "warehouse/test_mistakes.py"),
    *("warehouse/test_institute_formats.py", "warehouse/test_north_sea.py", "uncertainty/"),
    *("extraction/test_options.py", "extraction/test_pitfalls.py"),
    *("workflows/test_two_species.py", "report/", "test_manual.py", "workflows/"),
    *("warehouse/test_databases.py", "extraction/", "models/", "formats/"),
)


def pytest_collection_modifyitems(items):
    def turn(item):
        file = item.path.relative_to(Path(__file__).parent).as_posix()
        return next((i for i, start in enumerate(ORDER) if file.startswith(start)), len(ORDER))

    items.sort(key=turn)


@pytest.fixture(scope="module", autouse=True)
def few_figures(request):
    """Drawing takes longer than most runs, so the report that ends a run has no figures unless a
    test asks for `drawing`. The report's own tests, and `report` itself, always draw."""

    def sections(run, whole):
        return contents.sections(run, whole) if whole else []

    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name != "report":
            patch.setattr(page, "sections", sections)
        yield


@pytest.fixture
def drawing(monkeypatch):
    monkeypatch.setattr(page, "sections", contents.sections)


@pytest.fixture(scope="session")
def shared():
    """Other people's data and reference results, which are read in place."""
    folder = Path(os.environ.get("GADGETBOOT_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "reference").is_dir():
        reason = "no reference data in ../shared or GADGETBOOT_SHARED"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture
def command(capsys, drawing):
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

    return sharing.unchanging(make_small_study(tmp_path_factory.mktemp("small_study")))


@pytest.fixture(scope="session")
def north_sea_study(shared, tmp_path_factory):
    study = gadgetboot.init(tmp_path_factory.mktemp("north_sea"), example="north_sea_cod")
    gadgetboot.ingest(study, data=shared / "data" / "north_sea_cod")
    return sharing.unchanging(study)

"""Draw a run."""

from pathlib import Path

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.report.files import FORMATS
from gadgetboot.report.page import write_report
from gadgetboot.runs.tables import Run
from gadgetboot.study.load import PathLike


class Report(Run):
    """A run's tables, with its report's matplotlib `figures`, and their `figure_data`, by name."""

    def __init__(self, folder: Path, out: Path, format: str) -> None:
        super().__init__(folder)
        plates = write_report(self, out, whole=True, format=format)
        self.figures = {name: plate.figure for name, plate in plates.items()}
        self.figure_data = {name: plate.data for name, plate in plates.items()}


def report(run: PathLike | Run, *, out: PathLike | None = None, format: str = "svg") -> Report:
    """Write a run's whole report.html, to `out` or into the run folder.

    Each figure is also saved in figures/, as "svg" or "png", with its data as CSV. Returns the run,
    whose `figures` are the matplotlib figures and whose `figure_data` are their data, by name.
    """
    if format not in FORMATS:
        raise InputError("--format", f"there is no format '{format}'", suggest(format, FORMATS))
    folder = run.folder if isinstance(run, Run) else Path(run)
    return Report(folder, folder if out is None else Path(out), format)

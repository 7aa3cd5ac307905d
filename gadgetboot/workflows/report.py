"""Draw a run."""

from pathlib import Path

from gadgetboot.report.page import write_report
from gadgetboot.runs.tables import Run
from gadgetboot.study.load import PathLike


def report(run: PathLike | Run, *, out: PathLike | None = None) -> Run:
    """Write report.html from a run's tables, to `out` or into the run folder. Returns the run."""
    opened = Run(run.folder if isinstance(run, Run) else Path(run))
    write_report(opened, opened.folder if out is None else Path(out), whole=True)
    return opened

"""The last step of a run: its warnings, tables and report."""

from collections.abc import Sequence

from gadgetboot.core.errors import warn
from gadgetboot.report.page import write_report
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Job
from gadgetboot.runs.notes import remarks_on_weights, warnings_about
from gadgetboot.runs.tables import Frames, Run, publish
from gadgetboot.workflows.opening import Opened


def finish(
    opened: Opened,
    folder: RunFolder,
    frames: Frames,
    job: Job,
    files: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Run:
    """Warn of what a reader should know, and write the tables and the report."""
    warnings = [*warnings_about(frames, job.problem.parameters), *notes]
    for message in warnings:
        warn(message)
    folder.write_record(folder.record() | {"remarks": remarks_on_weights(frames)})
    run = publish(folder, frames, warnings, files)
    if job.scheme:
        write_report(run, folder.path)
    return run

"""The last step of a run: its warnings, tables and report."""

from collections.abc import Sequence

import pandas as pd

from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import warn
from gadgetboot.report.page import write_report
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Job
from gadgetboot.runs.notes import remarks_on_weights, warnings_about
from gadgetboot.runs.review import review_tables
from gadgetboot.runs.tables import Frames, Run, publish
from gadgetboot.workflows.opening import Opened


def finish(
    opened: Opened,
    folder: RunFolder,
    frames: Frames,
    job: Job,
    files: Sequence[str] = (),
    notes: Sequence[str] = (),
    covariance: Floats | None = None,
) -> Run:
    """Warn of what a reader should know, and write the tables and the short report.

    `covariance` is that of the parameters, where the delta method has found it.
    """
    record = folder.record()
    kind, level = record["kind"], opened.settings.intervals.level
    frames = frames | review_tables(frames, job, kind, level, covariance)
    maps = opened.study_model.extraction.maps if opened.study_model else {}
    frames |= {name: pd.DataFrame(rows) for name, rows in maps.items() if rows}
    warnings = [*warnings_about(frames, kind), *notes]
    for message in warnings:
        warn(message)
    folder.write_record(record | {"remarks": remarks_on_weights(frames)})
    run = publish(folder, frames, warnings, files)
    if job.scheme:
        write_report(run, folder.path)
    return run

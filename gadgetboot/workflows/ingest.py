"""Load a study's sources into its warehouse."""

from gadgetboot.core.errors import warn
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.warehouse.load_report import IngestReport
from gadgetboot.warehouse.loading import load


def ingest(
    study: PathLike,
    *,
    data: PathLike | None = None,
    settings: Settings | None = None,
    dry_run: bool = False,
    prune: bool = False,
) -> IngestReport:
    """Load every source, replacing what it loaded before, and account for every row.

    Either all sources are stored or none is. A `dry_run` reports the same and stores nothing.
    `prune` also removes stored sources that the study does not list. Each of the report's notes is
    given as a GadgetbootWarning.
    """
    report = load(load_study(study, data, settings), dry_run=dry_run, prune=prune)
    for source, message in report.notes.fillna("").itertuples(index=False):
        warn(f"{source}: {message}" if source else message)
    if left_out := int(report.rows["left_out"].sum()):
        warn(f"Rows left out: {left_out:,} of {report.rows['read'].sum():,}.")
    return report

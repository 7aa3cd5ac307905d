"""The main job, on the default example."""

from gadgetboot.runs.progress import tell
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.workflows.bootstrap import bootstrap
from gadgetboot.workflows.ingest import ingest
from gadgetboot.workflows.init import init
from gadgetboot.workflows.report import Report, report


def demo(
    folder: PathLike = "gadgetboot-demo",
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: PathLike | None = None,
    settings: Settings | None = None,
    progress: bool = True,
) -> Report:
    """Run init, ingest and bootstrap on the simulated stock `shelf_cod`, and write its report."""
    study = init(folder)
    tell(f"Wrote {study}, with the raw files of a simulated stock. Loading them.", progress)
    loaded = ingest(study, settings=settings).rows["loaded"].sum()
    tell(f"Loaded {loaded:,} rows into the warehouse.", progress)
    run = bootstrap(
        study,
        replicates=replicates,
        seed=seed,
        jobs=jobs,
        out=out,
        settings=settings,
        progress=progress,
    )
    tell("Drawing the report.", progress)
    return report(run)

"""Show what a study's warehouse holds, and whether its subdivisions are fit to resample."""

from dataclasses import dataclass

import pandas as pd

from gadgetboot.assembly.resampling_checks import ResamplingChecks, check_resampling
from gadgetboot.core.errors import InputError, holding_warnings, warn, writing
from gadgetboot.extraction.gather import gather
from gadgetboot.formats.output import write_csv
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.study.methods import Bootstrap
from gadgetboot.study.study import Study
from gadgetboot.warehouse import open_for_reading, require_scheme
from gadgetboot.warehouse.stored_sources import require_warehouse
from gadgetboot.warehouse.summary import Inspection, describe
from gadgetboot.workflows.places import output_folder


@dataclass(frozen=True)
class StudyInspection(ResamplingChecks, Inspection):
    """What the warehouse holds, and the checks on the study's data sets, if it has any."""


def inspect(
    study: PathLike,
    *,
    data: PathLike | None = None,
    settings: Settings | None = None,
    out: PathLike | None = None,
) -> StudyInspection:
    """Describe the warehouse, and write units.csv, outside.csv and rejected.csv.

    A study with data sets also gets support.csv, correlation.csv and variogram.csv. They go to
    `out`, or to runs/inspect beside the study.
    """
    loaded = load_study(study, data, settings)
    require_warehouse(loaded)
    folder = output_folder(out, loaded.path, "inspect")
    with holding_warnings() as held:
        with open_for_reading(loaded.warehouse_path) as connection:
            found = describe(connection, require_scheme(connection, loaded), folder)
        checks = _checks(loaded, found.subdivisions.set_index("subdivision"))
    for message in held:
        warn(message)
    for name in ("units", "outside", "rejected"):
        write_csv(getattr(found, name), folder / f"{name}.csv")
    for name, frame in vars(checks).items():
        if len(frame):
            write_csv(frame, folder / f"{name}.csv")
        else:
            with writing(folder):  # one from an earlier call would pass for this one's
                (folder / f"{name}.csv").unlink(missing_ok=True)
    return StudyInspection(**vars(found), **vars(checks))


def _checks(study: Study, centres: pd.DataFrame) -> ResamplingChecks:
    """A fault in a data set is only a warning here, since `inspect` is how one finds its cause."""
    if not (study.data and study.scale):
        return ResamplingChecks()
    try:
        extraction = gather(study.model_copy(update={"bootstrap": Bootstrap()}))
    except InputError as error:
        warn(f"The subdivisions were not checked. {error}")
        return ResamplingChecks()
    return check_resampling(extraction, study.scale.calendar, centres)

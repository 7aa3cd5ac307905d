"""Show what a study's warehouse holds."""

from pathlib import Path

from gadgetboot.formats.output import write_csv
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.warehouse import open_for_reading, require_scheme
from gadgetboot.warehouse.summary import Inspection, describe


def inspect(
    study: PathLike,
    *,
    data: PathLike | None = None,
    settings: Settings | None = None,
    out: PathLike | None = None,
) -> Inspection:
    """Describe the warehouse, and write units.csv, outside.csv and rejected.csv.

    They go to `out`, or to runs/inspect beside the study.
    """
    loaded = load_study(study, data, settings)
    folder = loaded.path.parent / "runs" / "inspect" if out is None else Path(out)
    with open_for_reading(loaded.warehouse_path) as connection:
        inspection = describe(connection, require_scheme(connection, loaded), folder)
    write_csv(inspection.units, folder / "units.csv")
    write_csv(inspection.outside, folder / "outside.csv")
    write_csv(inspection.rejected, folder / "rejected.csv")
    return inspection

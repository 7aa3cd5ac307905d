"""Simulated data as the raw files that an institute would hold."""

import json
from pathlib import Path

from gadgetboot.core.errors import InputError, writing
from gadgetboot.core.names import file_names
from gadgetboot.formats.output import write_csv
from gadgetboot.simulation import ring
from gadgetboot.simulation.tables import RawTables
from gadgetboot.simulation.truth import Truth
from gadgetboot.study.simulation import Simulation
from gadgetboot.study.sources import Source, Subdivisions
from gadgetboot.study.study import Study

_TRUTH, _POLYGONS = "truth.csv", "subdivisions.geojson"
_GZIP = {"method": "gzip", "mtime": 0}  # a seed always gives the same bytes


def write_files(folder: Path, simulation: Simulation, truth: Truth, tables: RawTables) -> None:
    """Real data are never overwritten: only the files of an earlier simulation are."""
    folders = file_names(tables)
    paths = {
        folder / folders[fleet] / f"{name}.csv.gz": frame
        for fleet, frames in tables.items()
        for name, frame in frames.items()
    }
    polygons = folder / _POLYGONS
    if not (folder / _TRUTH).exists() and any(path.exists() for path in (*paths, polygons)):
        raise InputError(
            folder, "it holds data that `simulate` did not write", "Give another --out."
        )
    write_csv(truth.trajectories, folder / _TRUTH)
    write_csv(truth.parameters, folder / "true_parameters.csv")
    with writing(folder):
        polygons.write_text(json.dumps(ring.geojson(simulation.subdivisions)), encoding="utf-8")
        for path, frame in paths.items():
            path.parent.mkdir(exist_ok=True)
            frame.to_csv(
                path,
                index=False,
                float_format="%.12g",
                lineterminator="\n",
                compression=_GZIP,
            )


def how_to_read(study: Study, tables: RawTables) -> tuple[list[Source], Subdivisions]:
    """The sources and subdivisions that those files are. A fleet that selects a source finds it."""
    named = {fleet.name: fleet.filters().get("source", [fleet.name])[0] for fleet in study.fleet}
    sources = [
        Source.model_validate({"name": named.get(name, name), "files": f"{folder}/*.csv.gz"})
        for name, folder in file_names(tables).items()
        if tables[name]
    ]
    return sources, Subdivisions.model_validate({"file": _POLYGONS})

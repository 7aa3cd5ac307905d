"""The scheme that a study's [subdivisions] defines, read from its file."""

import hashlib
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from gadgetboot.core.errors import InputError, suggest, warn
from gadgetboot.formats.batch import simplified
from gadgetboot.formats.spreadsheet import cell_text
from gadgetboot.formats.table_files import find_tables
from gadgetboot.study.sources import Subdivisions
from gadgetboot.study.study import Study
from gadgetboot.warehouse import polygons
from gadgetboot.warehouse.cells import IcesRectangles
from gadgetboot.warehouse.schemes import Scheme, Subdivision, scheme_from_cells

_CELL_COLUMNS = ("cell", "gridcell", "areacell", "statrec", "rect", "rectangle", "icesname")
_TABLE_SUFFIX = re.compile(r".*\.(csv|tsv|txt|dat|gz|bz2|xz|zst|xls[xmb]?|ods)", re.IGNORECASE)


def default_name(keys: Subdivisions) -> str:
    if keys.name:
        return keys.name
    if keys.file:
        return re.split(r"[/\\]", keys.file.rstrip("/\\"))[-1].partition(".")[0] or keys.file
    return keys.cells or f"grid {_grid_name(keys)}"


def settings_of(keys: Subdivisions) -> str:
    return keys.model_dump_json(exclude={"name"}, exclude_defaults=True)


def file_hash(study: Study) -> str | None:
    """Of the scheme's file, and of the parts of a shapefile. None if it is not there."""
    if not (study.subdivisions and study.subdivisions.file):
        return None
    path = _path(study, study.subdivisions.file)
    files = sorted(path.glob("*")) if path.is_dir() else [path]
    if path.suffix.lower() == ".shp":
        files += [path.with_suffix(".dbf"), path.with_suffix(".prj")]
    contents = [file.read_bytes() for file in files if file.is_file()]
    return hashlib.sha256(b"".join(contents)).hexdigest() if contents else None


def read_scheme(study: Study) -> Scheme | None:
    """The scheme that the study defines; None if it only names one, or has none."""
    keys = study.subdivisions
    if keys is None or not (keys.file or keys.cells or keys.grid):
        return None
    name, place = default_name(keys), study.place("subdivisions.file")
    if keys.file is None:
        scheme = Scheme(name, "cells", keys.cells or _grid_name(keys))
    elif not (path := _path(study, keys.file)).exists():
        remedy = "Correct the path, or name the folder where it starts with --data."
        raise InputError(place, f"there is no file {path}", remedy)
    elif _is_table(path):
        scheme = _read_cell_table(name, path, keys, place)
    else:
        shapes, crs = polygons.read_polygons(path, keys, place)
        scheme = Scheme(name, "polygons", keys.cells, crs)
        for label, shape in shapes.items():
            degrees = polygons.in_degrees(shape, crs) if crs else shape
            area = polygons.area_km2(degrees)
            scheme.subdivisions[label] = Subdivision(area, degrees, shape if crs else None)
    scheme.settings, scheme.file_hash = settings_of(keys), file_hash(study)
    return scheme


def _grid_name(keys: Subdivisions) -> str:
    return "x".join(f"{size:.15g}" for size in keys.grid or ())


def _path(study: Study, file: str) -> Path:
    return study.data_folder / Path(file.replace("\\", "/")).expanduser()


def _is_table(path: Path) -> bool:
    suffix = path.suffix.lower()
    try:
        if suffix == ".parquet":
            return b"geo" not in (pyarrow.parquet.read_schema(path).metadata or {})
        if suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                return all(map(_TABLE_SUFFIX.fullmatch, archive.namelist()))
    except (pa.ArrowException, OSError, zipfile.BadZipFile):
        return True  # the table reader says what is wrong with it
    return _TABLE_SUFFIX.fullmatch(path.name) is not None


def _read_cell_table(name: str, path: Path, keys: Subdivisions, place: str) -> Scheme:
    files = find_tables(path.parent, path.name, place)
    sheets = [file.names[0] for file in files]
    if len(files) != 1 and keys.layer not in sheets:
        remedy = f"Set subdivisions.layer. {suggest(keys.layer or '', sheets)}"
        raise InputError(path, f"it holds {len(files)} tables", remedy)
    file = files[sheets.index(keys.layer) if keys.layer in sheets else 0]
    choices = [keys.cell_column] if keys.cell_column else _CELL_COLUMNS
    cells, rows, places = keys.cells, [], []
    for batch in file.read({*map(simplified, [*choices, keys.column])}, warn, keys.encoding):
        cell = _column_index(batch.header, choices, "cell_column", path)
        subdivision = _column_index(batch.header, [keys.column], "column", path)
        if simplified(batch.header[cell]) == "gridcell":
            cells = cells or "icelandic"
        values = (map(cell_text, batch.columns[i].to_pylist()) for i in (cell, subdivision))
        for row, (code, label) in enumerate(zip(*values, strict=True)):
            where = f"{path}, line {batch.lines[row]}"
            if row in batch.faults or (label and not code):
                problem = batch.faults.get(row, "the row has no cell")
                raise InputError(where, problem, "Correct the row, or remove it.")
            if label not in ("", "NA"):  # such a cell lies outside all
                rows.append((code, label, None))
                places.append(where)
    if not rows:
        raise InputError(path, "the table of cells is empty", "Check the export that made it.")
    scheme = scheme_from_cells(name, rows, cells, places.__getitem__)
    rectangles = [IcesRectangles().bounds(code.upper()) is not None for code, *_ in rows]
    if scheme.cells in (None, "ices") and 0.5 < np.mean(rectangles) < 1:
        odd = rectangles.index(False)
        problem = f"'{rows[odd][0]}' is not an ICES rectangle, as the other cells are"
        raise InputError(places[odd], problem, "Correct the row, or remove it.")
    return scheme


def _column_index(header: list[str], choices: Sequence[str], key: str, path: Path) -> int:
    names = [simplified(name) for name in header]
    for choice in map(simplified, choices):
        if choice in names:
            return names.index(choice)
    remedy = f"Set subdivisions.{key}. {suggest(choices[0], filter(None, header))}"
    raise InputError(path, f"there is no column '{choices[0]}'", remedy)

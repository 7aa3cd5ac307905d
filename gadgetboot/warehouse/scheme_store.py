"""Schemes in the warehouse, and the subdivision of every position under each."""

import pyarrow as pa
import shapely

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.study.study import Study
from gadgetboot.warehouse import polygons, sql
from gadgetboot.warehouse.cells import cell_system
from gadgetboot.warehouse.scheme_files import default_name, file_hash, read_scheme, settings_of
from gadgetboot.warehouse.schemes import GIVEN, Scheme, Subdivision, of_cells
from gadgetboot.warehouse.sql import Connection
from gadgetboot.warehouse.standard import STANDARD
from gadgetboot.warehouse.stored_sources import check_sources

_TABLES = ("scheme", "subdivision", "scheme_cell", "placement")
_POSITIONS = " UNION ".join(
    f"SELECT DISTINCT latitude, longitude, cell, subdivision FROM {table.stored_as}"
    for table in STANDARD.values()
    if "latitude" in table.columns
)


def require_scheme(connection: Connection, study: Study) -> str:
    """The name under which this connection's tables have the study's scheme.

    A scheme that is new, or changed since `ingest`, is worked out here into temporary tables,
    which hide the stored ones. So new boundaries need no new ingest.
    """
    check_sources(connection, study)
    if not _is_current(connection, study) and (scheme := read_scheme(study)):
        for table in _TABLES:
            connection.execute(f"CREATE TEMP TABLE IF NOT EXISTS {table} AS FROM {table}")
        save_scheme(connection, scheme)
        _place(connection, scheme)
    return scheme_name(connection, study)


def scheme_name(connection: Connection, study: Study) -> str:
    """The study's scheme; failing that, the one that a source brought, or the names in the data."""
    if study.subdivisions is None:
        brought = sql.column(connection, "SELECT scheme FROM scheme WHERE source IS NOT NULL")
        if len(brought) > 1:
            remedy = f"Add [subdivisions] with a `name`. {suggest('', brought)}"
            raise InputError(study.path, "several sources bring their own subdivisions", remedy)
        return str(brought[0]) if brought else GIVEN
    name, stored = default_name(study.subdivisions), sql.column(connection, "FROM scheme")
    if name not in stored:
        remedy = f"Define it by `file`, `cells` or `grid`. {suggest(name, stored)}"
        problem = f"the warehouse has no scheme '{name}'"
        raise InputError(study.place("subdivisions.name"), problem, remedy)
    return name


def _is_current(connection: Connection, study: Study) -> bool:
    """Whether the stored scheme is the study's. Its file need not be at hand any longer."""
    if study.subdivisions is None:
        return True
    query = "SELECT settings, file_hash FROM scheme WHERE scheme = ?"
    stored = sql.first_row(connection, query, [default_name(study.subdivisions)])
    if stored is None or stored[0] != settings_of(study.subdivisions):
        return False
    return file_hash(study) in (None, stored[1])


def save_scheme(connection: Connection, scheme: Scheme) -> None:
    _remove(connection, scheme.name)
    connection.execute(
        "INSERT INTO scheme VALUES (?, ?, ?, ?, ?, ?, ?)",
        [
            *(scheme.name, scheme.kind, scheme.cells, scheme.crs),
            *(scheme.settings, scheme.file_hash, scheme.source),
        ],
    )
    _save_subdivisions(connection, scheme.name, scheme.subdivisions)
    _insert(connection, "scheme_cell", scheme.name, list(scheme.cell_table.items()))


def load_scheme(connection: Connection, name: str) -> Scheme | None:
    row = sql.first_row(connection, "FROM scheme WHERE scheme = ?", [name])
    if row is None:
        return None
    scheme = Scheme(*row)
    query = "SELECT name, area_km2, geometry, projected_geometry FROM subdivision WHERE scheme = ?"
    for label, area, *shapes in connection.execute(query, [name]).fetchall():
        scheme.subdivisions[label] = Subdivision(area, *map(shapely.from_wkb, shapes))
    query = "SELECT cell, subdivision FROM scheme_cell WHERE scheme = ?"
    scheme.cell_table = dict(connection.execute(query, [name]).fetchall())
    return scheme


def remove_schemes_of(connection: Connection, source: str) -> None:
    for name in sql.column(connection, "SELECT scheme FROM scheme WHERE source = ?", [source]):
        _remove(connection, name)


def place_everything(connection: Connection) -> None:
    """Place every position under every stored scheme."""
    for name in sql.column(connection, "SELECT scheme FROM scheme"):
        if scheme := load_scheme(connection, name):
            _place(connection, scheme)


def _place(connection: Connection, scheme: Scheme) -> None:
    known = "subdivision IS NOT NULL" if scheme.kind == GIVEN else "true"
    positions = connection.execute(f"FROM ({_POSITIONS}) WHERE {known} ORDER BY ALL").fetchall()
    names = scheme.place(positions)
    rows = [(*position, name) for position, name in zip(positions, names, strict=True) if name]
    connection.execute("DELETE FROM placement WHERE scheme = ?", [scheme.name])
    _insert(connection, "placement", scheme.name, rows)
    if scheme.kind in (GIVEN, "cells"):
        connection.execute("DELETE FROM subdivision WHERE scheme = ?", [scheme.name])
        system = cell_system(scheme.cells)
        found = {name: of_cells([name], system) for name in set(filter(None, names))}
        _save_subdivisions(connection, scheme.name, found)


def _save_subdivisions(connection: Connection, scheme: str, items: dict[str, Subdivision]) -> None:
    rows = [
        (
            name,
            item.area_km2,
            *((None, None) if item.shape is None else polygons.centre(item.shape)),
            shapely.to_wkb(item.shape),
            shapely.to_wkb(item.projected),
        )
        for name, item in sorted(items.items())
    ]
    _insert(connection, "subdivision", scheme, rows)


def _insert(
    connection: Connection, table: str, scheme: str, rows: list[tuple[object, ...]]
) -> None:
    if rows:
        columns = {str(index): values for index, values in enumerate(zip(*rows, strict=True))}
        connection.register("new_rows", pa.table(columns))
        connection.execute(f"INSERT INTO {table} SELECT ?, * FROM new_rows", [scheme])
        connection.unregister("new_rows")


def _remove(connection: Connection, name: str) -> None:
    for table in _TABLES:
        connection.execute(f"DELETE FROM {table} WHERE scheme = ?", [name])

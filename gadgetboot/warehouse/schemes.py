"""Subdivision schemes, and the placing of positions in them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from gadgetboot.core.errors import InputError
from gadgetboot.warehouse import polygons
from gadgetboot.warehouse.cells import CellSystem, IcesRectangles, cell_system
from gadgetboot.warehouse.polygons import Shape

GIVEN = "given"
Position = tuple[float | None, float | None, str | None, str | None]  # and cell, and subdivision

# What a spreadsheet makes of 44E8.
_MANGLED_RECTANGLE = re.compile(r"\d(?:[.,]\d+)?E\+\d+|\d\d0{6,9}", re.IGNORECASE)


@dataclass
class Subdivision:
    area_km2: float | None = None
    shape: Shape | None = None
    projected: Shape | None = None


@dataclass
class Scheme:
    """Under the kinds `cells` and `given`, the subdivisions are those that the data fall in."""

    name: str
    kind: str
    cells: str | None = None
    crs: str | None = None
    settings: str = ""
    file_hash: str | None = None
    source: str | None = None
    subdivisions: dict[str, Subdivision] = field(default_factory=dict)
    cell_table: dict[str, str] = field(default_factory=dict)

    def place(self, positions: Sequence[Position]) -> list[str | None]:
        """The subdivision of each position, or None outside all."""
        system = cell_system(self.cells)
        if self.kind == GIVEN:
            return [given for *_, given in positions]
        points = [_point(position, system) for position in positions]
        if self.kind == "polygons":
            found = self._in_polygons(points)
        else:
            pairs = zip(positions, points, strict=True)
            found = [self._by_cell(position[2], point, system) for position, point in pairs]
        # A subdivision that the source names counts only where nothing better is known.
        return [
            name or (given if point is None and self._has(given, system) else None)
            for name, point, (*_, given) in zip(found, points, positions, strict=True)
        ]

    def _has(self, name: str | None, system: CellSystem | None) -> bool:
        if self.kind == "cells" and system and name:
            return system.bounds(name) is not None
        return name in self.subdivisions

    def _in_polygons(self, points: list[tuple[float, float] | None]) -> list[str | None]:
        names = sorted(self.subdivisions)
        chosen = [self.subdivisions[name] for name in names]
        shapes = [item.projected if self.crs else item.shape for item in chosen]
        latitude, longitude = np.reshape([p or (np.nan, np.nan) for p in points], (-1, 2)).T
        indices = polygons.containing(shapes, self.crs, latitude, longitude)
        return [names[index] if index >= 0 else None for index in indices]

    def _by_cell(
        self, cell: str | None, point: tuple[float, float] | None, system: CellSystem | None
    ) -> str | None:
        if cell in self.cell_table or system is None:
            return self.cell_table.get(cell or "")
        cell = cell and cell.upper()
        if not (cell and system.bounds(cell)):
            cell = system.code(*point) if point else None
        if cell is None or self.kind == "cells":
            return cell
        whole_rectangle = f"{cell[:-1]}0" if self.cells == "icelandic" else cell
        return self.cell_table.get(cell) or self.cell_table.get(whole_rectangle)


def _point(position: Position, system: CellSystem | None) -> tuple[float, float] | None:
    """The coordinates, or else the centre of the cell."""
    latitude, longitude, cell, _ = position
    if latitude is not None and longitude is not None:
        return latitude, longitude
    code = (cell or "").upper()
    bounds = (system and system.bounds(code)) or IcesRectangles().bounds(code)
    return ((bounds[1] + bounds[3]) / 2, (bounds[0] + bounds[2]) / 2) if bounds else None


def given_scheme() -> Scheme:
    """The subdivisions that the sources name themselves."""
    return Scheme(GIVEN, GIVEN)


def scheme_from_cells(
    name: str,
    rows: Sequence[tuple[str, str, float | None]],
    cells: str | None,
    place: Callable[[int], str],
) -> Scheme:
    """From (cell, subdivision, area) rows. ICES rectangles are known by their look."""
    if cells is None and any(IcesRectangles().bounds(row[0].upper()) for row in rows):
        for index, (cell, *_) in enumerate(rows):
            if _MANGLED_RECTANGLE.fullmatch(cell):
                problem = f"'{cell}' looks like a rectangle that a spreadsheet took for a number"
                raise InputError(place(index), problem, "Import that column as text, and save.")
        if all(IcesRectangles().bounds(row[0].upper()) for row in rows):
            cells = "ices"
    scheme = Scheme(name, "cell table", cells)
    areas: dict[str, dict[str, float | None]] = {}
    for index, (given, subdivision, area) in enumerate(rows):
        cell = given.upper() if cells == "ices" else given
        if (other := scheme.cell_table.setdefault(cell, subdivision)) != subdivision:
            problem = f"the subdivisions '{other}' and '{subdivision}' overlap: both hold '{cell}'"
            remedy = "Give each cell one subdivision. In a source, `where` can leave some out."
            raise InputError(place(index), problem, remedy)
        areas.setdefault(subdivision, {})[cell] = area
    for subdivision, members in areas.items():
        scheme.subdivisions[subdivision] = item = of_cells(list(members), cell_system(cells))
        if None not in members.values():
            item.area_km2 = sum(filter(None, members.values()))
    return scheme


def of_cells(codes: list[str], system: CellSystem | None) -> Subdivision:
    """A subdivision with its outline and area, if those of all its cells are known."""
    bounds = [system.bounds(code) if system else None for code in codes]
    if None in bounds:
        return Subdivision()
    shape = shapely.union_all(shapely.box(*np.transpose(np.array(bounds, dtype=float))))
    return Subdivision(polygons.area_km2(shape), shape)

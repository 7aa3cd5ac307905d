"""Cells of latitude and longitude: ICES rectangles, Icelandic gridcells and regular grids."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

Bounds = tuple[float, float, float, float]  # west, south, east, north


class CellSystem(Protocol):
    def code(self, latitude: float, longitude: float) -> str | None:
        """The cell that holds a point, or None beyond the system's reach."""

    def bounds(self, code: str) -> Bounds | None:
        """A cell's edges, or None if there is no such cell."""


def _floor(value: float) -> int:
    """A point on a border stays on it, though 0.3 / 0.1 is 2.9999999999999996."""
    return math.floor(value + 1e-9)


class IcesRectangles:
    """Half a degree by one degree. A point on a border goes north and east."""

    _LETTERS = "ABCDEFGHJKLM"  # ten degrees each, but A has four, and there is no I

    def code(self, latitude: float, longitude: float) -> str | None:
        row, east = _floor(2 * (latitude - 36)) + 1, _floor(longitude)
        if not (1 <= row <= 99 and -44 <= east < 69):
            return None
        letter, digit = (0, east + 44) if east < -40 else divmod(east + 50, 10)
        return f"{row:02d}{self._LETTERS[letter]}{digit}"

    def bounds(self, code: str) -> Bounds | None:
        if not re.fullmatch("(?!00)[0-9]{2}(A[0-3]|[B-HJ-M][0-9])", code):
            return None
        letter = self._LETTERS.index(code[2])
        west = int(code[3]) + (10 * letter - 50 if letter else -44)
        south = 35.5 + int(code[:2]) / 2
        return west, south, west + 1, south + 0.5


class IcelandicGridcells:
    """Quarters of a rectangle; a last digit of 0 is the whole. A border goes north and west."""

    def code(self, latitude: float, longitude: float) -> str | None:
        north, west = _floor(4 * (latitude - 60)), _floor(-2 * longitude)
        if north < 0 or not 0 <= west < 100:
            return None
        rectangle = 50 * (north // 2) + west // 2
        quarter = (1 if north % 2 else 3) + (0 if west % 2 else 1)
        return str(10 * rectangle + quarter)

    def bounds(self, code: str) -> Bounds | None:
        if not re.fullmatch("[0-9]{0,4}[0-4]", code) or int(code) >= 30_000:
            return None
        rectangle, quarter = divmod(int(code), 10)
        south, west = 60 + rectangle // 50 / 2, -1.0 - rectangle % 50
        if quarter == 0:
            return west, south, west + 1, south + 0.5
        south += 0.25 if quarter <= 2 else 0
        west += 0 if quarter % 2 else 0.5
        return west, south, west + 0.5, south + 0.25


@dataclass(frozen=True)
class Grid:
    """Cells from 0 N 0 E, named by their south-west corner. A border goes north and east."""

    height: float
    width: float

    def code(self, latitude: float, longitude: float) -> str | None:
        south = _floor(min(latitude, 90 - 1e-6) / self.height) * self.height
        return _corner_name(south, _floor(longitude / self.width) * self.width)

    def bounds(self, code: str) -> Bounds | None:
        found = re.fullmatch(r"([NS])(\d+(?:\.\d+)?)([EW])(\d+(?:\.\d+)?)", code)
        if not found:
            return None
        south = float(found[2]) * (-1 if found[1] == "S" else 1)
        west = float(found[4]) * (-1 if found[3] == "W" else 1)
        if self.code(south + self.height / 2, west + self.width / 2) != code:
            return None
        east, north = west + self.width, south + self.height
        return max(west, -180), max(south, -90), min(east, 180), min(north, 90)


@lru_cache(maxsize=100_000)
def _corner_name(south: float, west: float) -> str:
    return f"{'NS'[south < 0]}{abs(south):.10g}{'EW'[west < 0]}{abs(west):.10g}"


def cell_system(name: str | None) -> CellSystem | None:
    """From `ices`, `icelandic`, or a grid's height and width, such as `1x2`."""
    if name is None:
        return None
    if name == "ices":
        return IcesRectangles()
    if name == "icelandic":
        return IcelandicGridcells()
    height, width = map(float, name.split("x"))
    return Grid(height, width)

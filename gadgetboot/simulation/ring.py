"""The invented sea: subdivisions in a ring around an island that does not exist."""

from typing import Any

import numpy as np

from gadgetboot.core.arrays import Floats, Integers

_CENTRE = (-30.0, 55.0)  # degrees east and north, in the open Atlantic
_DEGREES_PER_UNIT = (1.75, 1.0)  # which makes the ring look round at that latitude
_COAST, _SHELF_EDGE = 1.0, 2.5
_POINTS_ON_AN_ARC = 7


def names(count: int) -> list[str]:
    return [f"S{number:0{max(len(str(count)), 2)}d}" for number in range(1, count + 1)]


def _position(turns: Floats, radius: Floats | float) -> Floats:
    angle = 2 * np.pi * turns
    offsets = np.stack([radius * np.sin(angle), radius * np.cos(angle)], axis=-1)
    position: Floats = _CENTRE + offsets * _DEGREES_PER_UNIT
    return position


def positions(subdivisions: Integers, count: int, random: np.random.Generator) -> Floats:
    """A longitude and latitude well inside each of the given subdivisions."""
    around, outward = random.uniform(0.05, 0.95, (2, len(subdivisions)))
    radius = _COAST + (_SHELF_EDGE - _COAST) * (0.1 + 0.8 * outward)
    return _position((subdivisions + around) / count, radius).round(3)


def geojson(count: int) -> dict[str, Any]:
    features = []
    for index, name in enumerate(names(count)):
        turns = np.linspace(index, index + 1, max(_POINTS_ON_AN_ARC, 72 // count)) / count
        outline = np.concatenate([_position(turns, _COAST), _position(turns[::-1], _SHELF_EDGE)])
        outline = outline.round(5)
        geometry = {"type": "Polygon", "coordinates": [[*outline.tolist(), outline[0].tolist()]]}
        features.append(
            {"type": "Feature", "properties": {"subdivision": name}, "geometry": geometry}
        )
    return {"type": "FeatureCollection", "features": features}

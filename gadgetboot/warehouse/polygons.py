"""Subdivisions as polygons, in any projection and across the 180th meridian."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
import shapely.affinity
from numpy.typing import NDArray

from gadgetboot.core.errors import InputError, suggest, warn
from gadgetboot.formats.batch import simplified
from gadgetboot.formats.decoding import whole_text
from gadgetboot.formats.spreadsheet import cell_text
from gadgetboot.study.sources import Subdivisions

Shape = Any  # a shapely geometry

_DEGREES = "EPSG:4326"
_SLIVER = 1e-6  # of the smaller polygon: an overlap that rounding can cause


def read_polygons(
    path: Path, keys: Subdivisions, place: str
) -> tuple[dict[str, Shape], str | None]:
    """Shapes by name, with their projection if they have one. Parts of one name are joined."""
    frame = _read_frame(path, keys, place)
    columns = [name for name in frame.columns if name != frame.geometry.name]
    spellings = (keys.column, keys.column[:10])  # a shapefile cuts names to ten letters
    named = [name for s in spellings for name in columns if simplified(name) == simplified(s)]
    if not named:
        problem = f"the polygons have no property '{keys.column}'"
        remedy = f"Set subdivisions.column. {suggest(keys.column, columns)}"
        raise InputError(path, problem, remedy)
    crs = _crs(frame, keys, path)
    if not crs.is_projected and crs != _DEGREES:
        frame = frame.set_crs(crs, allow_override=True).to_crs(_DEGREES)
    parts: dict[str, list[Shape]] = {}
    labels = frame[named[0]].astype(object).where(frame[named[0]].notna(), None)
    for number, (label, shape) in enumerate(zip(labels, frame.geometry, strict=True), start=1):
        name, where = cell_text(label), f"{path}, feature {number}"
        if not name:
            raise InputError(where, f"it has no {keys.column}", "Name it, or remove it.")
        if shape is None or shape.is_empty or shapely.get_dimensions(shape) != 2:
            raise InputError(where, f"'{name}' is not a polygon", "Redraw it, or remove it.")
        shape = shapely.force_2d(shape)
        parts.setdefault(name, []).append(_mended(shape) if crs.is_projected else _wrapped(shape))
    shapes = {name: shapely.union_all(parts[name]) for name in sorted(parts)}
    _refuse_overlaps(shapes, path)
    return shapes, crs.to_wkt() if crs.is_projected else None


def containing(
    shapes: list[Shape], crs: str | None, latitude: NDArray[Any], longitude: NDArray[Any]
) -> NDArray[np.int64]:
    """For each point the first shape that holds it, borders included, or -1."""
    tries = [(longitude, latitude), (np.where(longitude == -180, 180, np.nan), latitude)]
    if crs:  # edges are straight in the projection, so the points go there
        tries = [pyproj.Transformer.from_crs(_DEGREES, crs, always_xy=True).transform(*tries[0])]
    first = np.full(len(latitude), len(shapes))
    for x, y in tries:
        usable = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        tree = shapely.STRtree(shapely.points(x[usable], y[usable]))
        shape, point = tree.query(shapes, predicate="intersects")
        np.minimum.at(first, usable[point], shape)
    return np.where(first == len(shapes), -1, first)


def in_degrees(shape: Shape, crs: str) -> Shape:
    transformer = pyproj.Transformer.from_crs(crs, _DEGREES, always_xy=True)
    dense = shapely.segmentize(shape, shape.length / 500)
    return _wrapped(shapely.transform(dense, transformer.transform, interleaved=False))


def area_km2(shape: Shape) -> float:
    """On the WGS 84 ellipsoid, with edges straight in degrees."""
    parts = shapely.get_parts(shapely.segmentize(shape, 0.05))
    ellipsoid = pyproj.Geod(ellps="WGS84")
    areas = (ellipsoid.geometry_area_perimeter(shapely.geometry.polygon.orient(p)) for p in parts)
    return sum(area for area, _ in areas) / 1e6


def centre(shape: Shape) -> tuple[float, float]:
    """Latitude and longitude, averaging the parts' longitudes as angles."""
    parts = shapely.get_parts(shape)
    weights, points = shapely.area(parts), shapely.get_coordinates(shapely.centroid(parts))
    direction = np.average(np.exp(1j * np.radians(points[:, 0])), weights=weights)
    return float(np.average(points[:, 1], weights=weights)), float(np.angle(direction, deg=True))


def _read_frame(path: Path, keys: Subdivisions, place: str) -> Any:
    import geopandas  # slow to import

    is_json = path.suffix.lower() in (".json", ".geojson")
    options = {"layer": keys.layer} | ({"encoding": keys.encoding} if keys.encoding else {})
    try:
        text, features = _read_json(path, keys) if is_json else ("", None)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if path.suffix.lower() in (".parquet", ".geoparquet"):
                frame = geopandas.read_parquet(path)
            elif text:
                frame = geopandas.read_file(text.encode())
            else:
                layers = list(geopandas.list_layers(path).dropna()["name"])
                if len(layers) > 1 and keys.layer not in layers:
                    remedy = f"Set subdivisions.layer. {suggest(keys.layer or '', layers)}"
                    raise InputError(path, f"it has {len(layers)} layers", remedy)
                frame = geopandas.read_file(path, **options)
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        cause = "it is in no known format" if "/vsimem/" in str(error) else error
        remedy = "Give GeoJSON, a shapefile, a GeoPackage, or a table of cells."
        raise InputError(place, f"{path} cannot be read as polygons: {cause}", remedy) from None
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.empty:
        raise InputError(path, "it holds no polygons", "Check the export that made it.")
    if features not in (None, len(frame)):  # the reader passes over the others in silence
        problem = f"only {len(frame)} of its {features} features can be read"
        raise InputError(path, problem, 'Check that each has "type": "Feature".')
    return frame


def _read_json(path: Path, keys: Subdivisions) -> tuple[str, int | None]:
    """The text, which an editor may have saved in any encoding, and the number of features."""
    text = whole_text(path.read_bytes(), str(path), keys.encoding, warn).strip()
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(path, f"is not valid JSON: {error}", "Correct it.") from None
    features = content.get("features") if isinstance(content, dict) else None
    return text, len(features) if isinstance(features, list) else None


def _crs(frame: Any, keys: Subdivisions, path: Path) -> pyproj.CRS:
    remedy = 'Set subdivisions.crs to their projection, such as crs = "EPSG:3035".'
    try:
        crs = pyproj.CRS(keys.crs or frame.crs or _DEGREES)
    except pyproj.exceptions.CRSError:
        raise InputError(path, f"'{keys.crs}' is not a known projection", remedy) from None
    west, south, east, north = frame.total_bounds
    if not crs.is_projected and (max(-west, east) > 360 or max(-south, north) > 90):
        raise InputError(path, "the coordinates are not degrees of longitude and latitude", remedy)
    return crs


def _mended(shape: Shape) -> Shape:
    """The valid polygons in a shape whose outline may touch or cross itself."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    return shapely.union_all(parts[shapely.get_dimensions(parts) == 2])


def _wrapped(shape: Shape) -> Shape:
    """The shape within ±180 degrees, cut where it crosses that meridian."""
    polygons = []
    for part in shapely.get_parts(shapely.get_parts(shape)):
        if shapely.get_dimensions(part) == 2:
            outline, *holes = map(_filled_ring, shapely.get_rings(part))
            polygons.append(outline.difference(shapely.union_all(holes)) if holes else outline)
    return shapely.union_all(polygons)


def _filled_ring(ring: Shape) -> Shape:
    points = shapely.get_coordinates(ring)
    steps = np.diff(points[:, 0])
    # An edge goes the short way round, unless it runs from -180 to 180 along a parallel.
    jumps = (abs(steps) > 180) & ((abs(steps) != 360) | (np.diff(points[:, 1]) != 0))
    if np.any(jumps) or not shapely.is_simple(ring):
        jumps = abs(steps) > 180
    points[1:, 0] -= 360 * np.cumsum(np.sign(steps) * jumps)
    if abs(points[-1, 0] - points[0, 0]) > 180:  # it goes round a pole
        pole = np.copysign(90, points[:, 1].mean())
        points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
    filled = _mended(shapely.Polygon(points))
    if np.all(abs(points[:, 0]) <= 180):
        return filled
    world = shapely.box(-180, -90, 180, 90)
    pieces = (shapely.affinity.translate(filled, turn) & world for turn in (-360, 0, 360))
    return shapely.union_all([_mended(piece) for piece in pieces])


def _refuse_overlaps(shapes: dict[str, Shape], path: Path) -> None:
    names, outlines = list(shapes), list(shapes.values())
    for name, shape in shapes.items():
        if shape.area == 0:
            raise InputError(path, f"'{name}' has no area", "Redraw it, or remove it.")
    for one, other in shapely.STRtree(outlines).query(outlines, predicate="intersects").T:
        if one < other:
            smaller = min(outlines[one].area, outlines[other].area)
            share = (outlines[one] & outlines[other]).area / smaller
            if share > _SLIVER:
                raise InputError(
                    path,
                    f"the subdivisions '{names[one]}' and '{names[other]}' overlap,"
                    f" by {100 * share:.2g}% of the smaller",
                    "Redraw them so that they only touch.",
                )

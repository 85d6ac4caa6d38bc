"""Polygons from GeoJSON or a shapefile, and which points of the globe they hold."""

import io
import json
import struct
import warnings
import zipfile
from dataclasses import dataclass
from functools import reduce
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyproj
import shapefile
import shapely

from .._core import limits
from .._core.errors import InputError, listing
from .._core.grid import wrap
from .._core.text import read_text
from .._core.types import Bools, Floats

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")  # of a shapefile
_ON_THE_EDGE = 3e-5  # degrees; single precision misses a round position by less
_ROUND_TRIP = 1e-3  # degrees; a point that comes back farther off is outside its projection
_DAMAGED = (
    shapefile.ShapefileException, shapely.errors.ShapelyError, struct.error, ArithmeticError,
    AttributeError, LookupError, RecursionError, TypeError, ValueError,
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Polygon:
    """One feature of a file. It may have several parts, and holes."""

    properties: dict[str, Any]
    shape: Any  #: shapely's, in degrees from -180 to 180 unless there is a projection
    projection: pyproj.Transformer | None  #: from longitude and latitude
    doubt: str  #: how an outline was read that can be read in two ways

    def holds(self, lon: Floats, lat: Floats) -> Bools:
        """Which points lie inside it or on its edge."""
        if self.projection is None:
            padded = self.shape.buffer(_ON_THE_EDGE, join_style="mitre")
            shapely.prepare(padded)
            lon = wrap(lon)
            turns = [shapely.intersects_xy(padded, lon + turn, lat) for turn in (-360, 0, 360)]
            return np.asarray(np.any(turns, axis=0))
        x, y = self.projection.transform(lon, lat)
        inside = shapely.intersects_xy(self.shape, x, y)
        back = self.projection.transform(x[inside], y[inside], direction="INVERSE")
        east = wrap(back[0] - lon[inside]) * np.cos(np.radians(lat[inside]))
        inside[inside] = np.hypot(east, back[1] - lat[inside]) < _ROUND_TRIP
        return np.asarray(inside)

    def inner_point(self) -> tuple[float, float] | None:
        """A longitude and a latitude in its largest part."""
        if self.shape.is_empty:
            return None
        point = max(shapely.get_parts(self.shape), key=shapely.area).representative_point()
        if self.projection is None:
            return point.x, point.y
        return self.projection.transform(point.x, point.y, direction="INVERSE")


@dataclass(frozen=True)
class _Feature:
    properties: dict[str, Any]
    #: Each part's rings, the outer one first. A ring inside another is a hole in it.
    parts: list[list[Floats]]


def read_polygons(path: Path) -> tuple[list[Polygon], list[Path]]:
    """The file's features, and all the files that they came from."""
    if not path.is_file():
        raise InputError(f"{path} is no file. Give a GeoJSON file, a .shp file, or a zip of one")
    paths = [path]
    try:
        if zipfile.is_zipfile(path):
            features, crs = _from_shapefile(_unzipped(path), path)
        elif path.suffix.lower() in _PARTS:
            paths = sorted(p for p in path.parent.iterdir() if _is_part(p.name, path.name))
            _check_size(sum(part.stat().st_size for part in paths), path)
            features, crs = _from_shapefile({p.suffix.lower(): p.read_bytes() for p in paths}, path)
        else:
            features, crs = _from_geojson(path)
        if not features:
            raise InputError(f"{path} holds no polygon")
        projection = _projection(crs, path)
        return [_polygon(feature, projection, path) for feature in features], paths
    except InputError:
        raise
    except (*_DAMAGED, zipfile.BadZipFile, OSError, RuntimeError) as error:
        raise InputError(
            f"{path} cannot be read as GeoJSON or as a shapefile ({type(error).__name__}: "
            f"{error!s:.100}). Is it whole?"
        ) from None


def _is_part(name: str, main: str) -> bool:
    own = PurePosixPath(name)
    return own.suffix.lower() in _PARTS and own.with_suffix("") == PurePosixPath(main).with_suffix(
        ""
    )


def _check_size(size: int, path: Path) -> None:
    if size > limits.MAX_POLYGON_BYTES:
        raise InputError(
            f"{path} is past the limit of {limits.MAX_POLYGON_BYTES:,} bytes. Simplify its outlines"
        )


def _unzipped(path: Path) -> dict[str, bytes]:
    """The parts of the archive's one shapefile, by suffix."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if PurePosixPath(name).name[:2] != "._"]
        found = [name for name in names if name.lower().endswith(".shp")]
        if len(found) != 1:
            raise InputError(
                f"{path} must hold one shapefile, but holds "
                f"{listing(found or names) or 'nothing'}. Unpack it, and give the one file"
            )
        parts = [name for name in names if _is_part(name, found[0])]
        _check_size(sum(archive.getinfo(name).file_size for name in parts), path)
        return {PurePosixPath(name).suffix.lower(): archive.read(name) for name in parts}


def _from_shapefile(parts: dict[str, bytes], path: Path) -> tuple[list[_Feature], str]:
    if ".shp" not in parts:
        raise InputError(f"{path} has no .shp file beside it")
    stated = parts.get(".cpg", b"").decode("ascii", "ignore").strip()
    stated = f"cp{stated}" if stated.isdigit() else stated
    try:
        features = _shapes(parts, stated or "utf-8", path)
    except (UnicodeDecodeError, LookupError, shapefile.ShapefileException):
        features = _shapes(parts, "latin-1", path)  # the format's own default
    return features, parts.get(".prj", b"").decode("utf-8-sig", "replace").strip()


def _shapes(parts: dict[str, bytes], encoding: str, path: Path) -> list[_Feature]:
    streams = {
        key: io.BytesIO(parts[f".{key}"]) for key in ("shp", "shx", "dbf") if f".{key}" in parts
    }
    features = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reader = shapefile.Reader(**streams, encoding=encoding)  # type: ignore[arg-type]
        for index, shape in enumerate(reader.iterShapes()):
            record = reader.record(index) if "dbf" in streams else False
            if shape is None or record is None:  # it was deleted
                continue
            kind = shape.shapeTypeName.rstrip("ZM")
            if kind not in ("POLYGON", "POINT", "NULL"):
                raise InputError(f"{path} holds shapes of the kind {kind}, and not polygons")
            points = np.array([point[:2] for point in shape.points], float).reshape(-1, 2)
            rings = np.split(points, list(shape.parts[1:])) if len(points) else []
            properties = {} if isinstance(record, bool) else record.as_dict()
            # Its outer rings run clockwise, and those of GeoJSON the other way.
            features.append(_Feature(properties, [[ring[::-1] for ring in rings]]))
    if "dbf" in streams and reader.numRecords > len(reader.shapes()):
        raise InputError(f"{path} has fewer shapes than records. Is it whole?")
    return features


def _from_geojson(path: Path) -> tuple[list[_Feature], str]:
    whole = json.loads(read_text(path, "the polygons", limits.MAX_POLYGON_BYTES))
    entries = whole["features"] if whole["type"] == "FeatureCollection" else [whole]
    features = [
        _Feature(
            {"id": entry.get("id")} | (entry.get("properties") or {}),
            _parts_of(entry["geometry"] if entry["type"] == "Feature" else entry, path),
        )
        for entry in entries
    ]
    crs = (whole.get("crs") or {}).get("properties", {}).get("name", "")  # before RFC 7946
    return features, crs


def _parts_of(geometry: Any, path: Path) -> list[list[Floats]]:
    if geometry is None:
        return []
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return [part for inner in geometry["geometries"] for part in _parts_of(inner, path)]
    given = geometry.get("coordinates")
    parts = {"Point": [[[given]]], "Polygon": [given], "MultiPolygon": given}.get(kind)
    if parts is None:
        raise InputError(f"{path} holds shapes of the kind {kind}, and not polygons")
    return [[np.array([at[:2] for at in ring], float) for ring in part if ring] for part in parts]


def _projection(stated: str, path: Path) -> pyproj.Transformer | None:
    """None where the positions are degrees from Greenwich. Datums differ by less than a cell."""
    if not stated:
        return None
    try:
        crs = pyproj.CRS.from_user_input(stated)
        in_degrees = crs.is_geographic and "degree" in crs.axis_info[0].unit_name.lower()
        if in_degrees and not crs.is_derived and not getattr(crs.prime_meridian, "longitude", 0):
            return None
        return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"the projection of {path} is not understood: {stated:.80}. Save it in longitude and "
            "latitude (EPSG:4326)"
        ) from None


def _polygon(feature: _Feature, projection: pyproj.Transformer | None, path: Path) -> Polygon:
    parts = []
    doubts = []
    for rings in filter(None, feature.parts):
        areas = []
        for index, ring in enumerate(rings):
            if not np.isfinite(ring).all():
                raise InputError(f"{path} has positions that are not numbers")
            if projection is not None:
                areas.append(_enclosed(ring))
                continue
            _check_degrees(ring, path)
            ring, doubt = _unbroken(ring, outer=index == 0)
            areas.append(_on_one_globe(_enclosed(ring)))
            doubts.append(doubt)
        parts.append(reduce(shapely.symmetric_difference, areas))
    shape = shapely.union_all(parts)
    shapely.prepare(shape)
    return Polygon(feature.properties, shape, projection, max(doubts, default=""))


def _check_degrees(ring: Floats, path: Path) -> None:
    beyond = (np.abs(ring) > np.array([720, 90]) + _ROUND_TRIP).any(axis=1)
    if beyond.any():
        x, y = ring[beyond][0]
        raise InputError(
            f"{path} has the position ({x:g}, {y:g}), which is no longitude and latitude, in that "
            "order. If it is projected, it needs its .prj file"
        )


def _enclosed(ring: Floats) -> Any:
    """The area inside a ring that may cross itself; a point where there is none."""
    if len(ring) >= 3:
        area = shapely.make_valid(shapely.Polygon(ring)).buffer(0)
        if not area.is_empty:
            return area
    return shapely.Point(ring.mean(axis=0))


def _unbroken(ring: Floats, outer: bool) -> tuple[Floats, str]:
    """A ring with no jump at the date line, and how an edge of over 180 degrees was read.

    The standards draw each edge straight on the map, but people also write 170 and then -170. The
    ring's sense tells which is meant: the inside of an outer ring lies to its left.
    """
    ring = np.vstack([ring, ring[:1]])
    steps = np.diff(ring[:, 0])
    at_pole = np.abs(ring[:, 1]) > 90 - _ROUND_TRIP
    jumps = (np.abs(steps) > 180 + _ROUND_TRIP) & ~(at_pole[:-1] & at_pole[1:])
    if len(ring) < 4 or not jumps.any():
        return ring, ""
    drawn = shapely.Polygon(ring)
    if drawn.is_valid and (np.abs(steps[jumps]) > 360 - _ROUND_TRIP).all():
        return ring, ""
    if drawn.is_valid and drawn.exterior.is_ccw == outer:
        return ring, "the long way round"
    turns = np.append(0, np.cumsum(-np.sign(steps) * jumps))
    ring = np.column_stack([ring[:, 0] + 360 * turns, ring[:, 1]])
    if turns[-1] == 0:
        return ring, "the short way round"
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([ring, [[ring[-1, 0], pole], [ring[0, 0], pole]]]), "as going round the pole"


def _on_one_globe(area: Any) -> Any:
    """Cut at the date line, with all pieces between -180 and 180."""
    west, _, east, _ = area.bounds
    if west >= -180 and east <= 180:
        return area
    pieces = []
    for turn in range(int((west + 180) // 360), int((east + 180) // 360) + 1):
        shift = np.array([360 * turn, 0])
        moved = shapely.transform(area, lambda points, shift=shift: points - shift)
        pieces.append(moved.intersection(shapely.box(-180, -91, 180, 91)))
    whole = shapely.union_all(pieces)
    return whole.buffer(0) if area.area else whole

"""The little that must be known of each source to choose a grid for all of them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..._core.grid import Axis, widest_gap
from ..._core.types import Range
from ..layout import sphere
from ..layout.horizontal import Horizontal
from ..layout.source import Source
from ..layout.vertical import Vertical

_SAMPLE = 5000  # cells that are enough to tell a grid's spacing
_FINEST = 1e-3  # degrees


@dataclass(frozen=True, eq=False)
class Outline:
    #: Its rectilinear axes. None stands for an axis that it has, but not as such.
    axes: dict[str, Axis | None]
    spacing: dict[str, float]  #: the typical width of its cells along each axis
    reach: dict[str, Range]  #: from where to where it has cells
    vertical: Vertical | None
    description: str

    @property
    def pressure(self) -> bool:
        return bool(self.vertical and self.vertical.pressure)

    def describe_axes(self) -> str:
        words = ", ".join(self.axes)
        return words.replace("depth", "pressure") if self.pressure else words


def outline_of(source: Source) -> Outline:
    horizontal = source.horizontal
    axes: dict[str, Axis | None] = {}
    steps: dict[str, float] = {}
    reach: dict[str, Range] = {}
    own = {"depth": source.vertical and source.vertical.axis}
    if lattice := horizontal.lattice:
        own = {"lon": lattice.lon, "lat": lattice.lat} | own
    else:
        axes = {"lon": None, "lat": None}
        steps = dict.fromkeys(axes, spacing(horizontal))
        reach = _reach(horizontal, steps["lon"])
    for name, axis in own.items():
        if axis:
            edges = cut(name, axis, None).edges
            axes[name] = axis
            steps[name] = float(np.median(axis.widths))
            reach[name] = float(edges.min()), float(edges.max())
    return Outline(axes, steps, reach, source.vertical, horizontal.describe())


def cut(name: str, axis: Axis, span: Range | None) -> Axis:
    """The cells whose centres lie in `span`. Longitudes start at its western edge."""
    slack = 1e-5 * (1 + np.abs(axis.centres).max() / 100)
    if name == "lon":
        if span is None or span[1] - span[0] == 360:
            start = -180 if axis.circles_globe() else widest_gap(axis.centres)[0]
            return axis.rotated(start - slack)[0]
        axis = axis.rotated(span[0] - slack)[0]
    low, high = span or (-np.inf, np.inf)
    return axis.take(np.flatnonzero((axis.centres >= low - slack) & (axis.centres <= high + slack)))


def spacing(horizontal: Horizontal) -> float:
    """The typical width of a cell that lies on no lattice, in degrees of arc."""
    if horizontal.corners is not None:
        some = horizontal.corners[horizontal.usable][:: len(horizontal.lon) // _SAMPLE + 1]
        areas = sphere.polygon_areas(some)
        if np.isfinite(areas).any():
            return max(_FINEST, float(np.degrees(np.sqrt(np.nanquantile(areas, 0.75)))))
    points = sphere.vectors(horizontal.lon, horizontal.lat)[horizontal.usable]
    some = points[:: len(points) // _SAMPLE + 1]
    to_third_neighbour = cKDTree(points).query(some, [min(4, len(points))])[0]
    return max(_FINEST, float(np.degrees(np.median(to_third_neighbour))))


def _reach(horizontal: Horizontal, margin: float) -> dict[str, Range]:
    west, gap = widest_gap(horizontal.lon[horizontal.usable])
    lat = horizontal.lat[horizontal.usable]
    rows = lat.min() - margin, lat.max() + margin
    if gap < max(10, 3 * margin):  # it circles the globe
        return {"lon": (-180, 180), "lat": (-90, 90) if np.ptp(lat) > 120 else rows}
    margin /= np.cos(np.radians(min(85, np.abs(lat).max())))
    return {"lon": (west - margin, west + 360 - gap + margin), "lat": rows}

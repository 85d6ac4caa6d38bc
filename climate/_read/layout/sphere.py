"""Geometry of cells on the unit sphere, with points as 3-D vectors."""

import numpy as np

from ..._core.grid import gaps_among
from ..._core.jit import compiled
from ..._core.types import Floats, Ints

_LINES = 30  # across a grid, that are enough to tell the distance between two of its rows


def vectors(lon: Floats, lat: Floats) -> Floats:
    lon, lat = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def corners_from_centres(centres: Floats) -> Floats:
    """The (rows, columns, 4, 3) corners of a curvilinear grid. None reaches over dropped rows."""
    for axis in (0, 1):
        lines = np.moveaxis(centres, axis, 0)
        some = lines[:, :: lines.shape[1] // _LINES + 1]
        distances = np.ma.masked_invalid(np.linalg.norm(np.diff(some, axis=0), axis=2))
        gaps = gaps_among(np.ma.median(distances, axis=1).filled(np.nan))
        if gaps.any():
            parts = np.split(centres, np.flatnonzero(gaps) + 1, axis)
            return np.concatenate([corners_from_centres(part) for part in parts], axis)
    return _between_centres(centres)


def _between_centres(centres: Floats) -> Floats:
    """Each corner is the mean of the four centres around it."""
    padded = np.pad(centres, ((1, 1), (1, 1), (0, 0)), constant_values=np.nan)
    for axis in (0, 1, 0):  # continue each line by one step, past the edge and into holes
        line = np.moveaxis(padded, axis, 0)
        onward = 2 * line[1:-1] - line[:-2]
        backward = 2 * line[1:-1] - line[2:]
        line[2:] = np.where(np.isnan(line[2:]), onward, line[2:])
        line[:-2] = np.where(np.isnan(line[:-2]), backward, line[:-2])
    nodes = padded[:-1, :-1] + padded[:-1, 1:] + padded[1:, :-1] + padded[1:, 1:]
    nodes /= np.maximum(np.linalg.norm(nodes, axis=-1, keepdims=True), 1e-12)
    return np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2)


def in_turn(centres: Floats, corners: Floats) -> Floats:
    """Each cell's corners in anticlockwise order. Missing ones repeat the first."""
    corners = np.where(np.isnan(corners), corners[:, :1], corners)
    middle = corners.mean(axis=1)
    first = corners[:, 0] - middle
    offsets = corners - middle[:, None]
    angles = np.arctan2(
        np.einsum("nvk,nk->nv", offsets, np.cross(centres, first)),
        np.einsum("nvk,nk->nv", offsets, first),
    )
    return np.take_along_axis(corners, np.argsort(angles, axis=1)[..., None], axis=1)


def tile(corners: Floats, radii: Floats) -> bool:
    """Whether the neighbours in (rows, columns, 4, 3) meet. In a thinned file they do not.

    Cells whose radius is NaN are not looked at.
    """
    radii = radii.reshape(corners.shape[:2])
    step = max(1, len(corners) // 100)
    for one, other in ((np.s_[:-1:step], np.s_[1::step]), (np.s_[::step, :-1], np.s_[::step, 1:])):
        offsets = corners[one][:, :, :, None] - corners[other][:, :, None]
        gaps = np.linalg.norm(offsets, axis=-1).min(axis=(2, 3)) / (radii[one] + radii[other])
        if (gaps > 0.005).sum() > 0.2 * np.isfinite(gaps).sum():
            return False
    return True


def polygon_areas(corners: Floats) -> Floats:
    """In steradians, from a fan of spherical triangles (Van Oosterom and Strackee 1983).

    A triangle's area E has tan(E / 2) = a · (b × c) / (1 + a · b + b · c + c · a).
    """
    a = corners[:, 0]
    total = np.zeros(len(corners))
    for k in range(1, corners.shape[1] - 1):
        b = corners[:, k]
        c = corners[:, k + 1]
        volume = (a * np.cross(b - a, c - a)).sum(axis=1)
        total += 2 * np.arctan2(volume, 1 + (a * b + b * c + c * a).sum(axis=1))
    return np.abs(total)


@compiled
def containing(points: Floats, candidates: Ints, corners: Floats) -> Ints:
    """For each point the first candidate cell whose polygon holds it, or -1."""
    found = np.full(len(points), -1)
    for p in range(len(points)):
        for cell in candidates[p]:
            if cell < len(corners) and _holds(corners[cell], points[p]):
                found[p] = cell
                break
    return found


@compiled
def _holds(polygon: Floats, p: Floats) -> bool:
    """The winding of the corners around `p`, seen from above it. NaN corners hold nothing."""
    winding = 0.0
    for k in range(len(polygon)):
        a = polygon[k - 1]
        b = polygon[k]
        ap = a[0] * p[0] + a[1] * p[1] + a[2] * p[2]
        bp = b[0] * p[0] + b[1] * p[1] + b[2] * p[2]
        sine = (
            p[0] * (a[1] * b[2] - a[2] * b[1])
            + p[1] * (a[2] * b[0] - a[0] * b[2])
            + p[2] * (a[0] * b[1] - a[1] * b[0])
        )
        winding += np.arctan2(sine, a[0] * b[0] + a[1] * b[1] + a[2] * b[2] - ap * bp)
    return winding > np.pi  # it is 2π inside, and 0 outside

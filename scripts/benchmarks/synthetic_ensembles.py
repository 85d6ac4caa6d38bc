"""Synthetic ensembles with a known truth: smooth noise, and patches that follow Y."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from climate._core.types import Floats

LON = np.arange(24) * 2.0 + 1
LAT = np.arange(16) * 2.0 + 1
PLACE = {"lat": LAT, "lon": LON}
_SMOOTHING = 2  # cells
_PATCH_RADIUS = 8.0  # degrees


def noise(rng: np.random.Generator, *shape: int) -> Floats:
    """(..., lat, lon) smooth fields with a standard deviation of 1."""
    white = rng.standard_normal((*shape, len(LAT), len(LON)))
    smooth = ndimage.gaussian_filter(white, _SMOOTHING, mode="wrap", axes=(-2, -1))
    return np.asarray(smooth / smooth.std())


def patch(lon: float = 16, lat: float = 14) -> Floats:
    """A (lat, lon) bell with a height of 1."""
    return np.exp(-((LON - lon) ** 2 + (LAT[:, None] - lat) ** 2) / _PATCH_RADIUS**2)


def linked(y: Floats, pattern: Floats) -> Floats:
    return np.multiply.outer(y, pattern)


def as_models(fields: Floats, y: Floats, **more_axes: Any) -> tuple[xr.DataArray, dict[str, float]]:
    """The predictor and the target, as `climate.search` takes them."""
    names = [f"m{number:02}" for number in range(len(y))]
    predictor = xr.DataArray(fields, {"model": names, **more_axes, **PLACE})
    return predictor, dict(zip(names, y.tolist(), strict=True))


def holds(interval: Any, truth: float) -> bool:
    low, high = interval
    return bool(low <= truth <= high)

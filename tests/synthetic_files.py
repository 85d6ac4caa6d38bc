"""Synthetic fields for the tests of reading, and ways to hand them over."""

import numpy as np
import pytest
import xarray as xr

import climate
from climate._config.parse import load_config
from climate._core.progress import SILENT
from climate._read import read_ensemble
from climate._read.table import read_table
from helpers import LAT, LON

LONS = np.arange(5.0, 60, 10)
LATS = np.arange(5.0, 40, 10)
#: Added to every step, so that no two cells are equal. Its plain mean is 0.
PATTERN = np.linspace(-0.1, 0.1, 24).reshape(4, 6)
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
CYCLE = np.array([3.0, 2, 4, 7, 11, 15, 18, 19, 16, 12, 8, 5])
Y = {"A": 1.0, "B": 2.5, "C": 3.0, "D": 4.5}
QUICK = {"budget": 300, "validation": False, "workers": 1}


def field(values=0.0, units="degC", attrs=None, **leading):
    """A Dataset whose `v` is `values` along the `leading` coordinates, plus PATTERN.

    A coordinate is its values, or a pair of those and its attributes, or None for a bare dimension.
    """
    coords = {"lat": ("lat", LATS, LAT), "lon": ("lon", LONS, LON)}
    for name, given in leading.items():
        if given is not None:
            coords[name] = (name, *given) if isinstance(given, tuple) else given
    data = np.asarray(values, float)[..., None, None] + PATTERN
    described = {"units": units, **(attrs or {})}
    return xr.Dataset({"v": ((*leading, "lat", "lon"), data, described)}, coords)


def months(first, count, calendar="standard"):
    """The 15th of each of `count` months from `first`."""
    starts = xr.date_range(first, periods=count, freq="MS", calendar=calendar)
    return starts.shift(14, "D")


def depths(*levels, **attrs):
    return np.array(levels, float), {"units": "m", "positive": "down", **attrs}


def cycle_mean(chosen=range(1, 13), days=DAYS):
    index = np.array(chosen) - 1
    return np.average(CYCLE[index], weights=days[index])


def areas():
    """Of the cells of `field`, in m²."""
    rows = np.diff(np.sin(np.radians(np.arange(0, 41, 10))))
    return 6_371_000.0**2 * np.radians(10) * rows[:, None] * np.ones(6)


def read(files, **keys):
    return climate.read_field(files, "v", **keys)


def level(found):
    """The one value that a field has beside PATTERN."""
    rest = found.values - PATTERN
    assert np.ptp(rest) < 1e-4 * max(1, abs(rest).max())
    return float(rest.mean())


def ensemble(make=lambda k: field(10 + k), **keys):
    """The configuration of four models in memory. `make` gives the k-th."""
    files = {name: make(k) for k, name in enumerate(Y)}
    return {"predictor": {"files": files, "variable": "v", **keys}, "target": {"values": Y}}


def column(found):
    return found.mean(["lat", "lon"]).values


def first_cell(field):
    return pytest.approx(field.values[0, 0])


def model_means(config, workers=None):
    return read_ensemble(load_config(config), SILENT, workers)[0].predictor.mean(axis=(1, 2, 3))


CLEAN = "model,y\nCESM1-BGC,0.59\nMétéo 2,1.25\nNO,-0.3\nMIROC5,12\n"


def table(tmp_path, text, column=None, encoding="utf-8"):
    (tmp_path / "y.csv").write_bytes(text.encode(encoding))
    return read_table(tmp_path / "y.csv", column).values

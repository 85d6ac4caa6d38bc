"""Small synthetic files and configurations for the tests."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

ROOT = Path(__file__).parents[1]
LON = {"units": "degrees_east"}
LAT = {"units": "degrees_north"}
NAMES = list("ABCDEF")
Y = dict(zip(NAMES, [0.3, 0.9, 0.5, 0.1, 0.8, 0.65], strict=True))
COMMAND = [sys.executable, "-c", "import sys; from climate._cli.main import main; sys.exit(main())"]


def sample_config(**changes):
    """The root configuration as a dict with absolute paths, and without an output."""
    config = yaml.safe_load((ROOT / "model_config.yaml").read_text())
    for section, key in (("predictor", "files"), ("target", "table"), ("observation", "files")):
        config[section][key] = str(ROOT / config[section][key])
    del config["output"]
    return config | changes


def write_yaml(path, config):
    path.write_text(yaml.safe_dump(config))
    return str(path)


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def smooth(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return 10 + 3 * np.cos(lat) * np.sin(lon + 0.4) + 2 * np.sin(lat)


def surface(lon=(5.0, 15, 25, 35), lat=(5.0, 15, 25), values=None, **attrs):
    lon, lat = np.asarray(lon, float), np.asarray(lat, float)
    values = smooth(lon, lat[:, None]) if values is None else values
    field = ("lat", "lon"), np.broadcast_to(values, (len(lat), len(lon))).copy(), attrs
    return xr.Dataset({"v": field}, {"lon": ("lon", lon, LON), "lat": ("lat", lat, LAT)})


def curvilinear(lon, lat, values=None):
    values = smooth(lon, lat) if values is None else values
    coords = {"nav_lon": (("j", "i"), lon, LON), "nav_lat": (("j", "i"), lat, LAT)}
    return xr.Dataset({"v": (("j", "i"), np.broadcast_to(values, lon.shape).copy())}, coords)


def tilted(step=3.0):
    """The positions of a global grid whose poles lie at 55 degrees."""
    a, b = np.radians(
        np.meshgrid(np.arange(step / 2, 360, step), np.arange(step / 2 - 90, 90, step))
    )
    x, y, z, t = np.cos(b) * np.cos(a), np.cos(b) * np.sin(a), np.sin(b), np.radians(35)
    x, z = x * np.cos(t) + z * np.sin(t), z * np.cos(t) - x * np.sin(t)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))


def monthly(first_year, values, calendar="360_day", at_end=False, first_month=0):
    """A series that is the same in every cell."""
    days = [30] * 12 if calendar == "360_day" else [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    edges = np.append(0.0, np.cumsum(np.resize(days, first_month + len(values))))[first_month:]
    bounds = np.column_stack([edges[:-1], edges[1:]])
    attrs = {"units": f"days since {first_year:04}-01-01", "calendar": calendar, "bounds": "tb"}
    data = surface(values=0.0) + xr.DataArray(np.asarray(values, float), dims="time")
    stamps = bounds[:, 1] if at_end else bounds.mean(axis=1)
    return data.assign(tb=(("time", "nb"), bounds)).assign_coords(time=("time", stamps, attrs))


def save(data, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    data.to_netcdf(path, **options)
    return path


def ensemble_files(folder, change=lambda name, data: data):
    """Six models on one small surface grid. `change` may alter each before it is saved."""
    for index, name in enumerate(NAMES):
        data = surface(units="degC")
        data["v"].values += 0.3 * np.random.default_rng(index).standard_normal((3, 4))
        save(change(name, data), folder / f"{name}.nc")
    return {
        "predictor": {"files": str(folder / "{model}.nc"), "variable": "v"},
        "target": {"values": dict(Y)},
    }


def random_field(models=6, seed=0, **coords):
    """A predictor in memory, and its target."""
    rng = np.random.default_rng(seed)
    coords = coords or {"lat": np.arange(5.0, 50, 5), "lon": np.arange(5.0, 60, 5)}
    names = [f"m{k:02}" for k in range(models)]
    values = rng.standard_normal((models, *map(len, coords.values())))
    field = xr.DataArray(values, {"model": names, **coords})
    return field, dict(zip(names, rng.random(models), strict=True))


def linked_to(field, cells):
    """A target that is the mean of `field` over the cells, plus a little noise."""
    x = field.weighted(cells * np.cos(np.radians(field.lat))).mean(cells.dims)
    noise = 0.1 * x.std().item() * np.random.default_rng(0).standard_normal(len(x))
    return dict(zip(field.model.values.tolist(), x.values + noise, strict=True))

"""A synthetic ensemble that looks like CMIP output, with regions planted in it.

The models come in families, whose members share part of their Y and part of their errors. Each
model's field is a common mean, plus its standardized Y times a pattern, plus its errors. The
pattern is positive in three planted regions, and 0 elsewhere. One of the errors is a bias of the
whole field, which hides the link in the mean of the domain. So only a search can find it.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.path import Path as Outline
from scipy import ndimage

from .._core import cf, coast
from .._core.errors import InputError, listing
from .._core.files import replacing
from .._core.grid import Axis, Grid
from .._core.types import Bools, Floats

#: The number of models in each family.
FAMILY_SIZES = (3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1)
MODELS = tuple(
    f"SYNTH-{letter}{number + 1}"
    for letter, size in zip("ABCDEFGHIJKL", FAMILY_SIZES, strict=True)
    for number in range(size)
)
#: Longitude, latitude and depth of each planted region's centre, and the radii that they share.
PLANTED = ((-60.0, 29.0, 900.0), (-26.0, 48.0, 1900.0), (-36.0, 13.0, 2900.0))
RADII = (12.0, 9.0, 850.0)
TRUE_Y = 0.85  # of the world that the synthetic observation comes from
GRID = Grid(
    Axis.from_edges(np.arange(-80.0, 1, 2)),
    Axis.from_edges(np.arange(0.0, 61, 2)),
    Axis.from_edges(
        np.array([0.0, 150, 350, 600, 900, 1250, 1600, 2000, 2400, 2800, 3200, 3600, 4000])
    ),
)
FOLDER = Path("data_samples", "synthetic_families")
_SEED = 3
_Y_MEAN = 0.6
_Y_SD = 0.2
_SHARED_Y = 0.6  # of a model's variance, that its family shares
_SHARED_ERROR = 0.7
_SIGNAL = 0.024  # mol m-3 in a planted region's middle, for each standard deviation of Y
_ERROR = 0.012  # mol m-3
_BIAS = 0.004  # mol m-3, the same in all cells
_ERROR_WIDTHS = (0.7, 1.2, 1.2)  # cells over which errors are smooth
_DEPTH, _LAT, _LON = np.meshgrid(*(GRID.axes[dim].centres for dim in GRID.dims), indexing="ij")


def write_sample(folder: Path) -> Path:
    """`model_config.yaml`, and the files that it reads in FOLDER. Returns the former."""
    data = folder / FOLDER
    fields = {
        name: data / f"dissic_Oyr_{name}_synthetic_r1i1p1f1_gr_2000-2001.nc" for name in MODELS
    }
    observed = data / "dissic_synthetic_observation.nc"
    table = data / "synthetic_uptake.csv"
    config = folder / "model_config.yaml"
    if present := [path for path in (config, table, observed, *fields.values()) if path.exists()]:
        raise InputError(
            f"{folder} already holds {listing((p.name for p in present), 2)}. Choose another folder"
        )
    data.mkdir(parents=True, exist_ok=True)
    y, values, world = _generate()
    for name, field in zip(MODELS, values, strict=True):
        _write(fields[name], field, {"source_id": name, "variant_label": "r1i1p1f1"})
    _write(observed, world, {"comment": f"The true Y of this synthetic world is {TRUE_Y}."})
    rows = "".join(f"{name},{value:.3f}\n" for name, value in zip(MODELS, y, strict=True))
    template = (files(__package__) / "sample.yaml").read_text(encoding="utf-8")
    for path, text in ((table, f"model,synthetic_uptake\n{rows}"), (config, template)):
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
    return config


def _generate() -> tuple[Floats, Floats, Floats]:
    """The models' Y and fields, and the field of the world, which is a family of its own."""
    rng = np.random.default_rng(_SEED)
    family = np.repeat(np.arange(len(FAMILY_SIZES) + 1), (*FAMILY_SIZES, 1))

    def related(shared: float, shape: tuple[int, ...]) -> Floats:
        of_family = rng.standard_normal((family.max() + 1, *shape))[family]
        own = rng.standard_normal((len(family), *shape))
        return np.asarray(np.sqrt(shared) * of_family + np.sqrt(1 - shared) * own)

    y = (_Y_MEAN + _Y_SD * related(_SHARED_Y, ())).round(3)
    y[-1] = TRUE_Y
    errors = related(_SHARED_ERROR, GRID.shape)
    errors = ndimage.gaussian_filter(errors, (0, *_ERROR_WIDTHS), mode="wrap")
    errors *= _ERROR / errors.std()
    errors += _BIAS * related(_SHARED_ERROR, (1, 1, 1))
    signal = _SIGNAL * np.multiply.outer((y - _Y_MEAN) / _Y_SD, _pattern())
    mean = 2.05 + 0.2 * (1 - np.exp(-_DEPTH / 900)) + 0.03 * np.sin(np.radians(_LAT))
    fields = np.where(_ocean(), mean + signal + errors, np.nan)
    return y[:-1], fields[:-1], fields[-1]


def _pattern() -> Floats:
    """exp(-d⁴) round each planted centre, with d in radii."""
    places = np.stack([_LON, _LAT, _DEPTH], axis=-1)
    pattern = np.zeros(GRID.shape)
    for centre in PLANTED:
        squared_distance = (((places - centre) / RADII) ** 2).sum(axis=-1)
        pattern += np.exp(-(squared_distance**2))
    return pattern


def _ocean() -> Bools:
    """The real coast, a floor that falls away from it, and a ridge down the middle."""
    lon = _LON[0]
    lat = _LAT[0]
    points = np.column_stack([lon.ravel(), lat.ravel()])
    shores = [Outline(outline) for outline in coast.land((-80, 0), (0, 60))]
    land = np.any([shore.contains_points(points) for shore in shores], axis=0)
    basins = ndimage.label(~land.reshape(lon.shape))[0]
    largest = np.bincount(basins.ravel())[1:].argmax() + 1
    cells_from_coast = ndimage.distance_transform_edt(basins == largest)
    ridge = 900 * np.exp(-(((lon + 48 - 0.08 * lat) / 4) ** 2))
    floor = (4400 - ridge) * np.tanh(cells_from_coast / 2.5)
    return np.asarray(floor > _DEPTH)


def _write(path: Path, field: Floats, attrs: dict[str, str]) -> None:
    time = {
        "standard_name": "time",
        "units": "days since 2000-01-01",
        "calendar": "noleap",
        "bounds": "time_bnds",
    }
    about = {
        "standard_name": "mole_concentration_of_dissolved_inorganic_carbon_in_sea_water",
        "units": "mol m-3",
    }
    years = np.array([field - 0.001, field + 0.001], np.float32)
    data = xr.Dataset(
        {
            "dissic": (("time", *GRID.dims), years, about),
            "time": ("time", [182.5, 547.5], time),
            "time_bnds": (("time", "bnds"), [[0.0, 365], [365, 730]]),
            **cf.coordinates(GRID, bounds=True),
        },
        attrs={
            "Conventions": "CF-1.8",
            "title": "Synthetic data: not from any climate model or measurement",
            **attrs,
        },
    )
    encoding: dict[object, dict[str, object]] = {
        name: {"_FillValue": None} for name in data.variables
    }
    encoding["dissic"] = {"_FillValue": 1e20, "zlib": True}
    with replacing(path) as draft:
        data.to_netcdf(draft, engine="netcdf4", encoding=encoding)

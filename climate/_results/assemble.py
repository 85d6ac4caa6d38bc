"""Put the stages' findings into a `Record`."""

import json
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from .._core import cf
from .._core.grid import EARTH_RADIUS
from .._regions.plain import correlation
from .._search import distances
from . import inferred, stored_models
from .findings import Findings
from .record import FORMAT_VERSION, ITERATION_COLUMNS, Record
from .summary import as_r, summarize
from .variables import Variables, on_grid, variable

SOURCE = "shga-climate"
_PACKAGES = (SOURCE, "numpy", "scipy", "numba", "cma", "xarray", "netCDF4")


def assemble(found: Findings, provenance: dict[str, Any], cut: float) -> Record:
    """`provenance` becomes attributes: text and numbers as they are, the rest as JSON."""
    space = found.space
    ensemble = found.ensemble
    variables = _solutions(found) | _outlines(found) | _fields(found) | _history(found)
    variables |= inferred.variables(found) | stored_models.variables(found)
    attrs = {
        "Conventions": "CF-1.8",
        "title": f"Regions where {ensemble.x_label.name} correlates with {ensemble.y_label.name}",
        "source": SOURCE,
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by {SOURCE}",
        "format_version": np.int32(FORMAT_VERSION),
        "shape": space.shape.name,
        "sign": space.sign,
        "periodic": np.int32(space.domain.periodic),
        "weight": ensemble.weight,
        "reduce": ensemble.reduce,
        "versions": json.dumps({name: version(name) for name in _PACKAGES}),
    }
    for name, value in provenance.items():
        attrs[name] = value if isinstance(value, str | int) else json.dumps(value)
    data = xr.Dataset(variables | cf.coordinates(space.domain.grid, bounds=True), attrs=attrs)
    return Record(data, found.solutions.packed, summarize(found)).with_cut(cut)


def version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


def _solutions(found: Findings) -> Variables:
    ensemble = found.ensemble
    solutions = found.solutions
    distance = distances.steinhaus(solutions.packed)
    circles = distances.circles(distance[: distances.CIRCLES, : distances.CIRCLES])
    x = ensemble.x_label
    y = ensemble.y_label
    return {
        "r": variable("solution", solutions.r, "Pearson correlation of x with y", units="1"),
        "genome": variable(("solution", "gene"), solutions.genomes, "genome", units="1"),
        # The user's units need not be ones that CF knows, so they are kept as plain text.
        "x": variable(("solution", "model"), solutions.x, x.name, stated_units=x.units),
        "y": variable("model", ensemble.target, y.name, stated_units=y.units),
        "model_name": variable("model", np.array(ensemble.models, object), "model"),
        "distance": variable(("solution", "other"), distance, "Steinhaus distance", units="1"),
        "cluster": variable("solution", np.zeros(len(distance), int), "cluster"),
        "circle": variable(
            ("best", "circle_part"), circles, "x, y and radius in the distance map", units="1"
        ),
    }


def _outlines(found: Findings) -> Variables:
    domain = found.space.domain
    shape = found.space.shape
    regions = found.solutions.regions
    turn = "; take the longitude difference in [-180, 180)" if domain.periodic else ""
    return {
        "axis_name": variable("axis", np.array(list(domain.grid.axes), object), "axis"),
        "center": variable(
            ("solution", "axis"), [region.center for region in regions], "centre of the region"
        ),
        shape.geometry_name: variable(
            ("solution", *shape.geometry_dims),
            [region.geometry for region in regions],
            shape.geometry_title,
            comment=shape.rule + turn,
        ),
    }


def _fields(found: Findings) -> Variables:
    domain = found.space.domain
    solutions = found.solutions
    dims = domain.grid.dims
    held = sum(solutions.mask(rank).astype(np.int32) for rank in range(len(solutions.r)))
    r = correlation(domain.values, found.ensemble.target)
    flat = [dim for dim in dims if dim != "depth"]
    areas = domain.areas.reshape([len(domain.grid.axes[dim]) for dim in flat])
    return {
        "domain": variable(
            dims, domain.kept.reshape(domain.grid.dims_shape), "1 where a cell may be in a region"
        ),
        "cell_area": variable(
            flat, areas, "area by which cells are weighted", units=_area_units(found)
        ),
        "cell_correlation": variable(
            dims, on_grid(domain, r, np.nan), "correlation of each cell with y", units="1"
        ),
        "consensus": variable(
            dims, on_grid(domain, held, 0), "number of solutions that hold the cell", units="1"
        ),
        "probability": variable(
            dims,
            on_grid(domain, found.probability, np.nan),
            "probability that the linked region holds the cell, given that there is one",
            units="1",
        ),
    }


def _area_units(found: Findings) -> str:
    """A grid file may give areas on the unit sphere, and they are kept as it gives them."""
    domain = found.space.domain
    has_cells = domain.kept.any(axis=0)
    per_square_metre = np.median(domain.areas[has_cells] / domain.grid.areas()[has_cells])
    return "sr" if per_square_metre < 1 / EARTH_RADIUS else "m2"


def _history(found: Findings) -> Variables:
    history = found.search.history
    columns = {name: [getattr(row, name) for row in history] for name in ITERATION_COLUMNS}
    columns["best_so_far"] = [
        as_r(found.space.sign, row.best) if row.best >= -1 else np.nan for row in history
    ]
    return {
        name: variable("iteration", values, name.replace("_", " "))
        for name, values in columns.items()
    }

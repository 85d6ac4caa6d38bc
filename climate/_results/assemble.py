"""Put a run's findings into a `Record`: the variables of result.nc, as CF-1.8 allows them."""

import json
from dataclasses import fields
from datetime import UTC, datetime
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

import shga

from .._core import cf
from .._core.grid import EARTH_RADIUS
from .._core.period import written
from .._inference.findings import Findings
from .._inference.observation.projection import ByRegion, unconstrained
from .._inference.prediction.lines import Distribution
from .._regions.domain import Domain
from .._regions.plain import correlation
from .._search import distances
from .record import FORMAT_VERSION, FRAME_ARRAYS, ITERATION_COLUMNS, SOURCE, Record
from .summary import as_r, summarize

_PACKAGES = (SOURCE, "numpy", "scipy", "numba", "cma", "xarray", "netCDF4")
_DENSITY_REACH = 0.995  # of each distribution, that the stored curves span
_DENSITY_POINTS = 120  # for each distribution

Variables: TypeAlias = dict[str, tuple[Any, ...]]


def assemble(
    found: Findings, search: shga.Result, provenance: dict[str, Any], cut: float
) -> Record:
    """`provenance` becomes attributes: text and numbers as they are, the rest as JSON."""
    space = found.space
    ensemble = found.ensemble
    variables = _solutions(found) | _outlines(found) | _fields(found) | _history(search, space.sign)
    variables |= _models(found) | _families(found) | _chance(found)
    variables |= _held_out(found) | _observed(found)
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
    return Record(data, found.solutions.packed, summarize(found, search.nfev)).with_cut(cut)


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


def _history(search: shga.Result, sign: str) -> Variables:
    history = search.history
    columns = {name: [getattr(row, name) for row in history] for name in ITERATION_COLUMNS}
    columns["best_so_far"] = [as_r(sign, row.best) if row.best >= -1 else np.nan for row in history]
    return {
        name: variable("iteration", values, name.replace("_", " "))
        for name, values in columns.items()
    }


def _models(found: Findings) -> Variables:
    domain = found.space.domain
    frame = found.ensemble.frame
    recipe = {
        field.name: getattr(frame, field.name)
        for field in fields(frame)
        if field.name not in ("grid", "areas", *FRAME_ARRAYS)
    }
    stored = {
        "model_field": variable(
            ("model", "cell"),
            domain.values,
            "the predictor in the cells of the domain, in the order in which they are stored",
            stated_units=found.ensemble.cell_units,
            recipe=json.dumps(recipe | {"period": written(frame.period)}),
        ),
        "bank": variable(
            ("bank_region", "gene"), found.forecaster.lens.bank, "genomes of the bank", units="1"
        ),
    }
    for attribute, (name, title) in FRAME_ARRAYS.items():
        if (extra := getattr(frame, attribute)) is not None:
            turned = extra[..., domain.turn].reshape(domain.grid.dims_shape)
            stored[name] = variable(domain.grid.dims, turned, title)
    if noise := found.variability:
        stored["members"] = variable("model", noise.counts.astype(int), "members", units="1")
        stored["member_noise"] = variable(
            ("noise_sample", "cell"), noise.samples, "samples of one member's internal variability"
        )
    return stored


def _families(found: Findings) -> Variables:
    families = found.families
    return {
        "family": variable("model", families.labels, "family of the model", rule=families.rule),
        "family_tree": variable(
            ("merge", "merge_part"),
            families.tree,
            "average-linkage tree of the models' fields, in SciPy's form",
            cut=families.threshold,
        ),
    }


def _chance(found: Findings) -> Variables:
    test = found.significance
    if test is None:
        return {}
    null_r = as_r(found.space.sign, test.null)
    return {
        "null_r": variable("shuffle", null_r, "best r in the bank for a shuffled y", units="1"),
        "null_evidence": variable(
            "shuffle",
            test.null_evidence,
            "natural logarithm of the evidence for a shuffled y",
            units="1",
            observed=test.evidence,
        ),
        "p_adjusted": variable(
            "solution", test.p_adjusted, "p, adjusted for the search", units="1"
        ),
    }


def _held_out(found: Findings) -> Variables:
    predictions = {"headline": found.forecaster.held_out, **found.baselines}
    if searched := found.searched_folds:
        predictions |= {"best": searched.best, "consensus": searched.consensus}
    titles = {"best": "best region", "headline": "headline predictor"}
    held_out = {
        f"held_out_{name}": variable(
            "model",
            values,
            f"y predicted by the {titles.get(name, name.replace('_', ' '))}, without the model",
        )
        for name, values in predictions.items()
    }
    folds = found.forecaster.folds.groups
    return held_out | {"fold": variable("model", folds, "fold in which the model is left out")}


def _observed(found: Findings) -> Variables:
    regions = found.by_region
    if found.projection is None or regions is None:
        return {}
    curves = {
        "unconstrained": unconstrained(found.ensemble.target),
        "textbook": regions.textbook,
        "headline": found.projection.combined.distribution,
    }
    if searched := found.searched_folds:
        folds = found.forecaster.folds
        curves["consensus"] = regions.consensus(folds.rmse(searched.consensus), folds.count)
    return by_solution(regions) | _densities(curves)


def by_solution(regions: ByRegion) -> Variables:
    return {
        "observed_x": variable("solution", regions.observed, "x of the observation"),
        "observed_x_sd": variable("solution", regions.uncertainty, "its standard deviation"),
        "projected_y": variable("solution", regions.projected, "y predicted from the observation"),
        "observable_r": variable(
            "solution", regions.observable_r, "r with the observation's errors in x", units="1"
        ),
    }


def _densities(curves: dict[str, Distribution]) -> Variables:
    ends = np.array([curve.interval(_DENSITY_REACH) for curve in curves.values()])
    at = np.unique(np.linspace(ends[:, 0], ends[:, 1], _DENSITY_POINTS))
    densities = {
        f"density_{name}": variable("point", curve.density(at), f"{name} density of y")
        for name, curve in curves.items()
    }
    return {"density_at": variable("point", at, "values of y")} | densities


def variable(dims: Any, values: Any, long_name: str, **attrs: Any) -> tuple[Any, ...]:
    values = np.asarray(values)
    if values.dtype.kind in "iu":  # CF-1.8 has no 64-bit integers
        fits = np.abs(values).max(initial=0) < 2**31
        values = values.astype(np.int32 if fits else float)
    if values.dtype == bool:
        values = values.astype(np.int8)
    return dims, values, {"long_name": long_name, **attrs}


def on_grid(domain: Domain, by_cell: Any, fill: Any) -> Any:
    """Values by cell as an array with the axes that the grid has."""
    field = np.full(domain.grid.shape, fill, by_cell.dtype)
    field[domain.kept] = by_cell
    return field.reshape(domain.grid.dims_shape)

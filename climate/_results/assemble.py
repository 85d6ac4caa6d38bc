"""Put a run's findings into a `Record`: the variables of result.nc, as CF-1.8 allows them."""

import json
from dataclasses import asdict, fields, replace
from datetime import UTC, datetime
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

import shga

from .._core import cf
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.grid import EARTH_RADIUS
from .._core.period import written
from .._core.types import Ints
from .._inference.findings import Findings
from .._inference.observation.projection import ByRegion, unconstrained
from .._inference.prediction.lines import Distribution
from .._inference.relatives.members import Distinct, numbered
from .._regions.domain import Domain
from .._regions.plain import correlation
from .._search import distances
from .record import FORMAT_VERSION, FRAME_ARRAYS, ITERATION_COLUMNS, SOURCE, Record
from .summary import as_r, summarize
from .verdict import on_where

_PACKAGES = (SOURCE, "numpy", "scipy", "numba", "cma", "xarray", "netCDF4")
_DENSITY_REACH = 0.995  # of each distribution, that the stored curves span
_DENSITY_POINTS = 120  # for each distribution

Variables: TypeAlias = dict[str, tuple[Any, ...]]


def assemble(
    found: Findings,
    given: Ensemble,
    distinct: Distinct,
    search: shga.Result,
    provenance: dict[str, Any],
    cut: float,
) -> Record:
    """Along `model` there is a row for each name that was `given`.

    `provenance` becomes attributes: text and numbers as they are, the rest as JSON.
    """
    space = found.space
    ensemble = found.ensemble
    family = numbered(found.families.labels[distinct.index].tolist())
    variables = _solutions(found, given) | _outlines(found) | _fields(found)
    variables |= _history(search, space.sign) | _models(found, given, distinct)
    variables |= _families(found, family) | _chance(found) | _held_out(found, distinct.index)
    variables |= _observed(found) | _where(found, given) | _hypotheses(found, given)
    attrs = {
        "Conventions": "CF-1.8",
        "title": f"Regions where {ensemble.x_label.name} correlates with {ensemble.y_label.name}",
        "source": SOURCE,
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by {SOURCE}",
        "format_version": np.int32(FORMAT_VERSION),
        "shape": space.shape.name,
        "compact": np.int32(found.solutions.compact),
        "sign": space.sign,
        "periodic": np.int32(space.domain.periodic),
        "weight": ensemble.weight,
        "reduce": ensemble.reduce,
        "versions": json.dumps({name: version(name) for name in _PACKAGES}),
    }
    for name, value in provenance.items():
        attrs[name] = value if isinstance(value, str | int) else json.dumps(value)
    data = xr.Dataset(variables | cf.coordinates(space.domain.grid, bounds=True), attrs=attrs)
    summary = summarize(found, given.models, family, search.nfev)
    return with_cut(Record(data, found.solutions.packed, summary), cut)


def with_cut(record: Record, cut: float) -> Record:
    """The same solutions in other clusters."""
    if not 0 <= cut <= 1:
        raise InputError(f"the cluster cut must lie from 0 to 1; got {cut}")
    data = record.data.copy()
    labels = distances.clusters(record["distance"], cut)
    data["cluster"] = data["cluster"].copy(data=labels.astype(np.int32))
    summary: dict[str, Any] = record.summary | {
        "clusters": int(labels.max()) + 1,
        "cluster_cut": cut,
    }
    record = replace(record, data=data, summary=summary)
    if "where" in summary:  # its sentence names clusters
        summary["where"] = summary["where"] | {"text": on_where(record)}
    return record


def version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


def _solutions(found: Findings, ensemble: Ensemble) -> Variables:
    domain = found.space.domain
    solutions = found.solutions
    distance = distances.steinhaus(solutions.packed)
    circles = distances.circles(distance[: distances.CIRCLES, : distances.CIRCLES])
    by_name = solutions.x_of(domain, domain.gather(ensemble.predictor))
    x = ensemble.x_label
    y = ensemble.y_label
    return {
        "r": variable("solution", solutions.r, "Pearson correlation of x with y", units="1"),
        "genome": variable(("solution", "gene"), solutions.genomes, "genome", units="1"),
        # The user's units need not be ones that CF knows, so they are kept as plain text.
        "x": variable(("solution", "model"), by_name, x.name, stated_units=x.units),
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
            on_grid(domain, found.where.probability, np.nan),
            "probability that the linked region holds the cell, given that there is one",
            units="1",
        ),
    }


def _where(found: Findings, given: Ensemble) -> Variables:
    domain = found.space.domain
    cells = found.where.cells
    x = domain.reduce(domain.gather(given.predictor), cells)
    stored = {
        "where": variable(
            domain.grid.dims,
            on_grid(domain, cells, False),
            "1 in the region that the evidence best supports",
        ),
        "where_x": variable("model", x, "x of that region"),
    }
    about = "share of the folds that find the same place again"
    stability = variable("solution", found.where.solution_stability, about, units="1")
    return stored | {"stability": stability}


def _hypotheses(found: Findings, given: Ensemble) -> Variables:
    tested = found.hypotheses
    if tested is None:
        return {}
    domain = found.space.domain
    folds = found.forecaster.folds
    masks = [on_grid(domain, tested.mask(index), False) for index in range(len(tested.r))]
    columns = {
        "name": np.array(tested.names, object),
        "r": tested.r,
        "p": tested.p,
        "p_adjusted": tested.p_adjusted,
        "skill": [folds.skill(own) for own in tested.held_out],
        "rmse": [folds.rmse(own) for own in tested.held_out],
    }
    if observed := found.by_hypothesis:
        columns |= {"observed_x": observed.observed, "observed_x_sd": observed.uncertainty}
    x = tested.x_of(domain, domain.gather(given.predictor))
    return {
        "hypothesis_mask": variable(
            ("hypothesis", *domain.grid.dims), masks, "1 in the hypothesis"
        ),
        "hypothesis_x": variable(("hypothesis", "model"), x, "x of the hypothesis"),
    } | {
        f"hypothesis_{name}": variable("hypothesis", values, f"{name} of the hypothesis")
        for name, values in columns.items()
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


def _models(found: Findings, given: Ensemble, distinct: Distinct) -> Variables:
    domain = found.space.domain
    frame = found.ensemble.frame
    recipe = {
        field.name: getattr(frame, field.name)
        for field in fields(frame)
        if field.name not in ("grid", "areas", *FRAME_ARRAYS)
    }
    stored = {
        "distinct_model": variable("model", distinct.index, "the model that the name is a run of"),
        "counted": variable("model", distinct.counts, "0 for an exact copy of another name"),
        "model_field": variable(
            ("model", "cell"),
            domain.gather(given.predictor),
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
        stored["members"] = variable(
            "model", noise.counts.astype(int)[distinct.index], "members", units="1"
        )
        stored["member_noise"] = variable(
            ("noise_sample", "cell"), noise.samples, "samples of one member's internal variability"
        )
    return stored


def _families(found: Findings, labels: Ints) -> Variables:
    families = found.families
    return {
        "family": variable(
            "model",
            labels,
            "family of the model",
            rule=families.rule,
            narrow=np.int32(families.is_narrow),
        ),
        "family_tree": variable(
            ("merge", "merge_part"),
            families.tree,
            "average-linkage tree of the distinct models' fields, in SciPy's form",
            cut=families.threshold,
        ),
    }


def _chance(found: Findings) -> Variables:
    test = found.significance
    if test is None:
        return {}
    evidence = test.evidence
    null_r = as_r(found.space.sign, found.space.merit(evidence.best_r[1:]))
    return {
        "null_r": variable(
            "shuffle", null_r, "best r in the bank for a y without a link", units="1"
        ),
        "null_evidence": variable(
            "shuffle",
            evidence.logs[1:],
            "natural logarithm of the evidence for a y without a link",
            units="1",
            observed=evidence.logs[0],
        ),
        "p_adjusted": variable(
            "solution", test.p_adjusted, "p, adjusted for the search", units="1"
        ),
    }


def _held_out(found: Findings, index: Ints) -> Variables:
    predictions = {"headline": found.forecaster.held_out, **found.baselines}
    predictions["where"] = found.where.held_out
    if searched := found.searched_folds:
        predictions |= {"best": searched.best, "consensus": searched.consensus}
    titles = {"best": "best region", "headline": "headline predictor", "where": "region `where`"}
    held_out = {
        f"held_out_{name}": variable(
            "model",
            values[index],
            f"y predicted by the {titles.get(name, name.replace('_', ' '))}, without the model",
        )
        for name, values in predictions.items()
    }
    held_out["held_out_headline"][2]["tuning"] = json.dumps(asdict(found.forecaster.tuning))
    folds = numbered(found.forecaster.folds.groups[index].tolist())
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

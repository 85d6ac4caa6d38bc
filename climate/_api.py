"""The public functions."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from ._config import parse, values
from ._config.parse import Parser, Source, load_config
from ._config.schema import Config
from ._core.ensemble import Ensemble, Label
from ._core.errors import InputError, raise_all, suggestion
from ._core.progress import SILENT, Progress
from ._job import run as job
from ._job.workers import default_workers
from ._read import memory
from ._read.ensemble import read_ensemble
from ._read.stack import Log
from ._results.public import Result
from ._results.store import read_record

PathLike = str | os.PathLike[str]
#: The keys that `search` also takes bare, and the section that each belongs to.
_BARE_KEYS = {
    **dict.fromkeys(parse.REGION, "region"),
    **dict.fromkeys(parse.SEARCH, "search"),
    **dict.fromkeys((*parse.EXTENT, "mask", "resolution", "min_variance"), "domain"),
    **dict.fromkeys(
        ("period", "months", "missing", "scale", "weight", "reduce", "share"), "predictor"
    ),
    **dict.fromkeys(("exclude", "families"), "models"),
    **dict.fromkeys(("name", "units"), "target"),
    "uncertainty": "observation",
    "cut": "clusters",
}
_SECTIONS = ("region", "search", "domain", "models", "clusters", "validation", "output")


def run(
    config: Source,
    *,
    output: PathLike | None = None,
    budget: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    quiet: bool = True,
) -> Result:
    """Read, search, validate and write, as `shga-climate run` does.

    `config` is a YAML file or a dict. A dict's paths are relative to the working directory, and
    without an `output` it writes nothing. The other arguments are the command's options.
    """
    checked = load_config(config, budget=budget, seed=seed)
    if output is not None:
        checked = replace(checked, output=Path(output).expanduser())
    options = _options(workers, scheduler, resume, overwrite, quiet)
    return Result(job.run(checked, lambda _: read_ensemble(checked, options.progress), options))


def search(
    predictor: xr.DataArray,
    target: Any,
    *,
    observation: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    quiet: bool = True,
    **options: Any,
) -> Result:
    """Search a field in memory.

    `predictor` has a dimension `model`, labelled with names. `target` gives Y by the same names,
    as a DataArray, a Series or a dict. `options` are keys of the configuration: bare, such as
    `budget=1e5, size=(0.1, 0.2), weight="area"`, or whole sections, such as `validation=False`.
    Nothing is written unless `output` is among them.
    """
    how = _options(workers, scheduler, resume, overwrite, quiet)
    given = _sections(options)
    given.setdefault("target", {})["values"] = memory.target_values(target)
    for key, attribute in (("name", "long_name"), ("units", "units")):
        given["target"].setdefault(key, getattr(target, "attrs", {}).get(attribute) or None)
    with tempfile.TemporaryDirectory() as scratch:
        stand_ins = dict(given)
        keys = memory.write_field(predictor, "predictor", Path(scratch, "predictor.nc"))
        stand_ins["predictor"] = given.get("predictor", {}) | keys
        if observation is not None or "observation" in given:
            own = given.get("observation", {})
            stand_ins["observation"] = []
            for k, (name, field) in enumerate(_products(observation)):
                path = Path(scratch, f"observation{k}.nc")
                keys = memory.write_field(field, "observation", path, own.get("uncertainty"))
                stand_ins["observation"].append(own | keys | {"name": name})
        config = load_config(stand_ins)
        ensemble = _named(read_ensemble(config, how.progress)[0], predictor)
    return Result(job.run(_without_files(config), lambda _: (ensemble, []), how))


def _products(observation: Any) -> list[tuple[str | None, Any]]:
    if isinstance(observation, Mapping):
        return list(observation.items())
    several = isinstance(observation, list | tuple)
    return [(None, field) for field in (observation if several else [observation])]


def _sections(options: dict[str, Any]) -> dict[str, Any]:
    given = {
        k: dict(v) if isinstance(v, Mapping) else v for k, v in options.items() if k in _SECTIONS
    }
    for key, value in options.items():
        if key in _BARE_KEYS:
            given.setdefault(_BARE_KEYS[key], {})[key] = value
        elif key not in _SECTIONS:
            raise InputError(
                f"unknown option '{key}'. {suggestion(key, [*_BARE_KEYS, *_SECTIONS])}"
            )
    return given


def _named(ensemble: Ensemble, predictor: xr.DataArray) -> Ensemble:
    name = str(predictor.attrs.get("long_name") or predictor.name or "X")
    return replace(
        ensemble,
        x_label=Label(ensemble.x_label.name.replace("field", name), ensemble.x_label.units),
    )


def _without_files(config: Config) -> Config:
    hidden = {"files": "(in memory)"}
    fields: dict[str, Any] = {"predictor": config.written["predictor"] | hidden}
    if "observation" in config.written:
        fields["observation"] = [product | hidden for product in config.written["observation"]]
    return replace(config, written=config.written | fields)


def _options(
    workers: Any, scheduler: str | None, resume: bool, overwrite: bool, quiet: bool
) -> job.Options:
    try:
        count = default_workers() if workers is None else values.whole(1, 1024)(workers)
    except values.Wrong as wrong:
        raise InputError(f"workers {wrong}") from None
    return job.Options(count, scheduler, resume, overwrite, Progress(quiet))


def load_result(folder: PathLike) -> Result:
    """The result that a run wrote."""
    return Result(read_record(Path(folder).expanduser()))


def load_ensemble(config: Source) -> xr.Dataset:
    """`predictor(model, depth, lat, lon)` and `target(model)`, as the search sees them.

    Cells outside the domain are NaN. Warnings are printed, and kept in the attribute `warnings`.
    """
    ensemble = read_ensemble(load_config(config), SILENT)[0]
    for warning in ensemble.warnings:
        SILENT.warn(warning)
    return memory.as_dataset(ensemble)


def read_field(files: Any, variable: str, *, resolution: Any = None, **keys: Any) -> xr.DataArray:
    """One model's time mean on a rectilinear grid, NaN where there is no data.

    `resolution` is in degrees, or a dict with `lon`, `lat` and `depth`. `keys` are those of
    `predictor`, and `lon`, `lat`, `depth` and `mask` of `domain`. Warnings are printed, and kept
    in the attribute `warnings`.
    """
    parser, log = Parser(Path.cwd(), None), Log(SILENT)
    place = {key: keys.pop(key) for key in (*parse.EXTENT, "mask") if key in keys}
    domain = parser.domain(place | {"resolution": resolution})
    spec = parser.predictor({"files": files, "variable": variable, **keys})
    raise_all(parser.problems)
    field = memory.one_field(spec, domain, log)
    for warning in log.warnings:
        SILENT.warn(warning)
    return field

"""The arguments of `climate.search`, as the configuration that they stand for."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from .._core import names
from .._core.cf import Recipe
from .._core.errors import InputError, suggestion
from .._core.period import written
from . import keys
from . import values as v

_WHOLE = [
    *(name for name in keys.SECTIONS if name not in ("predictor", "target", "observation")),
    "output",
]
_UNCERTAINTY = "its_uncertainty"  # the name under which it joins the observation


def configuration(
    predictor: Any, target: Any, observation: Any, options: dict[str, Any]
) -> dict[str, Any]:
    given = _sections(options)
    given["predictor"] = _field(predictor, "predictor", given.get("predictor", {}))
    if isinstance(predictor, xr.DataArray):
        _follow_recipe(predictor, given)
    label = getattr(target, "attrs", {})
    defaults = {"name": label.get("long_name") or None, "units": label.get("units") or None}
    given["target"] = defaults | given.get("target", {}) | {"values": _target_values(target)}
    if observation is not None or "observation" in given:
        uncertainty = given.get("observation", {}).get("uncertainty")
        given["observation"] = _observations(observation, uncertainty)
    return given


def _sections(options: dict[str, Any]) -> dict[str, Any]:
    bare = keys.bare()
    given = {k: dict(x) if v.is_mapping(x) else x for k, x in options.items() if k in _WHOLE}
    for key, value in options.items():
        if key in bare:
            given[bare[key]] = (given.get(bare[key]) or {}) | {key: value}
        elif key not in _WHOLE:
            raise InputError(f"unknown option '{key}'. {suggestion(key, [*bare, *_WHOLE])}")
    return given


def arrays_in(files: Any) -> list[Any]:
    """The xarray objects in a value of `files`."""
    if v.is_mapping(files) or isinstance(files, list | tuple):
        parts = files.values() if v.is_mapping(files) else files
        return [array for part in parts for array in arrays_in(part)]
    return [files] if v.is_array(files) else []


def _is_section(given: Any) -> bool:
    return v.is_mapping(given) and "files" in given


def _field(given: Any, what: str, own: dict[str, Any]) -> dict[str, Any]:
    """The section for arrays, or for a section that has them as its `files`."""
    section = own | (dict(given) if _is_section(given) else {"files": given})
    arrays = arrays_in(section["files"])
    if not arrays and not _is_section(given):
        several = ", or a dict of them by name" if what == "predictor" else ""
        raise InputError(f"{what} must be an xarray.DataArray{several}; got {type(given).__name__}")
    if arrays and section.get("variable") is None:
        datasets = [array for array in arrays if isinstance(array, xr.Dataset)]
        section["variable"] = v.variable_of((datasets or arrays)[0])
        if section["variable"] is None:
            raise InputError(
                f"{what} is a Dataset with several variables. Give one of them, or "
                "{'files': ..., 'variable': NAME}"
            )
    return section


def _follow_recipe(predictor: xr.DataArray, given: dict[str, Any]) -> None:
    """What `load_ensemble` returns brings the keys that it was made with. Options override them."""
    recipe = Recipe.of(predictor.attrs)
    if recipe is None:
        return
    own = given["predictor"]
    defaults = {key: getattr(recipe, key) for key in (*keys.TIME, "weight", "reduce")}
    defaults["period"] = written(recipe.period)
    defaults["share"] = recipe.share_total is not None and "weight" not in own
    if recipe.share_total is not None and not own.get("share", defaults["share"]):
        defaults |= {"weight": "none", "statistic": "mean"}  # a plain field, in per cent
    given["predictor"] = defaults | own | {"variable": recipe.variable}
    families = recipe.families
    if isinstance(families, dict) and "model" in predictor.coords:
        present = {names.key(names.label(name)) for name in predictor["model"].values.ravel()}
        groups = {f: [m for m in ms if names.key(m) in present] for f, ms in families.items()}
        families = {family: tuple(group) for family, group in groups.items() if group}
    given["models"] = {"families": families} | (given.get("models") or {})


def _observations(observation: Any, uncertainty: Any) -> list[dict[str, Any]]:
    """One product, a list of them, or a dict by name. `uncertainty` may have one for each."""
    if v.is_mapping(observation) and not _is_section(observation):
        products = dict(observation)
        labels = [{"name": name} for name in products]
    else:
        several = isinstance(observation, list | tuple)
        products = dict(enumerate(observation if several else [observation]))
        labels = [{} for _ in products]
    errors = dict.fromkeys(products, uncertainty)
    if v.is_mapping(uncertainty):
        errors = dict(uncertainty)
    elif isinstance(uncertainty, list | tuple):
        errors = dict(zip(products, uncertainty, strict=False))
    if errors.keys() != products.keys() or (
        v.is_list(uncertainty) and len(uncertainty) > len(errors)
    ):
        raise InputError("uncertainty must be one value, or have one for each observation")
    sections = [
        _field(products[key], "observation", label | {"uncertainty": errors[key]})
        for key, label in zip(products, labels, strict=True)
    ]
    return [_with_uncertainty(section) for section in sections]


def _with_uncertainty(section: dict[str, Any]) -> dict[str, Any]:
    """An uncertainty that is an array becomes a variable beside the observation."""
    errors = section["uncertainty"]
    field = section["files"]
    if not isinstance(errors, xr.DataArray):
        return section
    if not isinstance(field, xr.DataArray):
        raise InputError("uncertainty can be a DataArray only where the observation is one")
    if set(errors.dims) - set(field.dims):
        raise InputError(f"uncertainty has the axes {errors.dims}; observation, {field.dims}")
    dated = [
        dim
        for dim, index in field.indexes.items()
        if dim == "time" or isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex)
    ]
    one_time = field.isel({dim: 0 for dim in dated if dim not in errors.dims}, drop=True)
    aligned = errors.reset_coords(drop=True).reindex_like(field).broadcast_like(one_time)
    joined = field.assign_coords({_UNCERTAINTY: aligned.variable})
    return section | {"files": joined, "uncertainty": _UNCERTAINTY}


def _target_values(target: Any) -> dict[str, Any]:
    """Y by name, from a DataArray, a Series or a mapping. NaN means that a model has none."""
    if isinstance(target, xr.DataArray) and target.ndim == 1 and target.dims[0] in target.coords:
        target = target.to_series()
    if isinstance(target, pd.DataFrame) and target.shape[1] == 1:
        target = target.iloc[:, 0]
    if not isinstance(target, Mapping | pd.Series):
        raise InputError(
            "target must be labelled with the models' names: a DataArray, a Series or a dict"
        )
    names.by_key((names.label(name) for name, _ in target.items()), "target")
    found = {}
    for name, value in target.items():
        if getattr(value, "ndim", None) == 0 and hasattr(value, "values"):
            value = value.values.item()  # such as the mean of a model's DataArray
        if pd.isna(value) is not True:
            found[names.label(name)] = value
    return found

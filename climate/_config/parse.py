"""Check a configuration whole, and report all its problems at once."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core import limits
from .._core.ensemble import Frame
from .._core.errors import InputError, raise_all, suggestion
from . import schema
from . import values as v
from .yaml_text import load_yaml

Source = str | os.PathLike[str] | Mapping[str, Any]
Checks = dict[str, v.Check[Any]]
DEFAULT_CLUSTER_CUT = 0.8
SECTIONS = ("predictor", "target", "models", "domain", "region", "search", "observation")

EXTENT: Checks = {"lon": v.longitudes, "lat": v.rising(-90, 90), "depth": v.rising(-1e6, 1e6)}
REGION: Checks = {
    "shape": v.choice("ellipsoid", "box", ellipse="ellipsoid", rectangle="box"),
    "size": v.rising(0, 1),
}
SEARCH: Checks = {
    "method": v.choice("adaptive", "paper"),
    "budget": v.whole(1, limits.MAX_BUDGET),
    "seed": v.whole(0, 2**53 - 1),
    "sign": v.choice("positive", "negative", "either"),
}
VALIDATION: Checks = {
    "permutations": v.whole(0, limits.MAX_PERMUTATIONS),
    "leave_out": v.choice("model", "family"),
    "budget": v.whole(1, limits.MAX_BUDGET),
}
_REDUCTION: Checks = {
    "weight": v.choice("volume", "area", "none"),
    "reduce": v.choice("mean", "sum"),
    "share": v.boolean,
}


def load_config(source: Source, **search: Any) -> schema.Config:
    """The configuration in a file or a dict. `search` overrides keys of that section."""
    parser, written = _opened(source)
    config = parser.config(written, {k: x for k, x in search.items() if x is not None})
    raise_all(parser.problems)
    return config


def load_observation_config(source: Source, frame: Frame) -> schema.ObservationConfig | None:
    """Observations for a stored result, or None where the configuration has a `predictor`."""
    parser, written = _opened(source)
    if not isinstance(written, Mapping) or written.get("predictor") is not None:
        return None
    config = parser.observation_config(written, frame)
    raise_all(parser.problems)
    return config


def _opened(source: Source) -> tuple["Parser", Any]:
    if isinstance(source, Mapping):
        return Parser(Path.cwd(), None), source
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        return Parser(path.absolute().parent, path), load_yaml(path)
    raise InputError(f"the configuration must be a path or a dict; got {source!r:.80}")


def _as_given(value: Any) -> Any:
    return value


class Parser:
    """Collects problems instead of stopping. What it returns is sound only if there are none."""

    def __init__(self, folder: Path, file: Path | None) -> None:
        self._folder, self._file = folder, file
        self.problems: list[str] = []

    def _complain(self, message: str, near: Any = None) -> None:
        line = f", line {near.line}" if hasattr(near, "line") else ""
        self.problems.append(f"{self._file}{line}: {message}" if self._file else message)

    def section(
        self, name: str, given: Any, checks: Checks, required: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        """The checked values of the keys that are set."""
        given = {} if given is None else given
        if not isinstance(given, Mapping):
            what = f"a mapping with keys such as {next(iter(checks))}"
            self._complain(f"{name or 'the configuration'} {v.expected(what, given)}", given)
            return {}
        prefix, found = f"{name}." if name else "", {}
        for key, value in given.items():
            if key not in checks:
                self._complain(f"unknown key '{prefix}{key}'. {suggestion(str(key), checks)}", key)
            elif value is not None:
                try:
                    found[str(key)] = checks[key](value)
                except v.Wrong as wrong:
                    self._complain(f"{prefix}{key} {wrong}", key)
        for key in required:
            if given.get(key) is None:
                self._complain(f"{prefix}{key} is required")
        return found

    def config(self, written: Any, overrides: dict[str, Any]) -> schema.Config:
        checks: Checks = dict.fromkeys((*SECTIONS, "validation", "clusters"), _as_given)
        checks["output"] = v.path(self._folder)
        top = self.section("", written, checks, ("predictor", "target"))
        if "predictor" not in top or "target" not in top:
            raise_all(self.problems)
        predictor = self.predictor(top["predictor"])
        models = self._models(top.get("models"))
        search = self.section("search", top.get("search"), SEARCH)
        search |= self.section("search", overrides, SEARCH)
        domain = self.domain(top.get("domain"))
        clusters = self.section("clusters", top.get("clusters"), {"cut": v.between(0, 1)})
        families = models.get("families", "auto")
        return schema.Config(
            predictor=predictor,
            target=self._target(top["target"], domain.extent),
            exclude=models.get("exclude", ()),
            families=families if isinstance(families, dict) else {},
            family_rule="declared" if isinstance(families, dict) else families,
            domain=domain,
            region=schema.RegionSpec(**self.section("region", top.get("region"), REGION)),
            search=schema.SearchSpec(**search),
            observations=self._observations(top.get("observation"), predictor),
            validation=self._validation(top.get("validation")),
            cluster_cut=clusters.get("cut", DEFAULT_CLUSTER_CUT),
            output=top.get("output", self._folder / "results" if self._file else None),
            folder=self._folder,
            written=_plain(written),
        )

    def _reading(self, name: str) -> Checks:
        """The keys that say how a field is read."""
        return {
            "files": v.files(self._folder),
            "variable": v.text,
            "period": v.period,
            "months": v.several(v.whole(1, 12)),
            "grid": v.pattern(self._folder),
            "levels": lambda value: self._levels(f"{name}.levels", value),
            "missing": v.number,
            "scale": lambda value: (
                v.by_model(v.number)(value) if isinstance(value, Mapping) else {"": v.number(value)}
            ),
        }

    def _field_checks(self, name: str) -> Checks:
        return {**self._reading(name), "minus": _as_given, **_REDUCTION}

    def _field(self, name: str, found: dict[str, Any]) -> schema.FieldSpec:
        minus = found.pop("minus", None)
        spec = schema.FieldSpec(name, **{"files": (), "variable": "", **found})
        if minus is None:
            return spec
        name = f"{name}.minus"
        own = self.section(name, minus, self._reading(name))
        if not minus:
            self._complain(f"{name} needs its own files, period or variable")
        inherited = spec.time_inherited or not own.keys() & {"period", "months"}
        return replace(spec, minus=replace(spec, section=name, time_inherited=inherited, **own))

    def predictor(self, given: Any) -> schema.FieldSpec:
        checks = self._field_checks("predictor")
        return self._field(
            "predictor", self.section("predictor", given, checks, ("files", "variable"))
        )

    def _levels(self, name: str, given: Any) -> schema.Levels:
        checks: Checks = {"dim": v.text, "thickness": v.several(v.positive)}
        found = self.section(name, given, checks, tuple(checks))
        return schema.Levels(found.get("dim", ""), found.get("thickness", ()))

    def _models(self, given: Any) -> dict[str, Any]:
        checks: Checks = {
            "exclude": lambda value: () if value == [] else v.several(v.text)(value),
            "families": _families,
        }
        return self.section("models", given, checks)

    def domain(self, given: Any) -> schema.DomainSpec:
        checks: Checks = {
            **EXTENT,
            "mask": self._mask,
            "resolution": self._resolution,
            "min_variance": v.between(0),
        }
        found = self.section("domain", given, checks)
        extent = schema.Extent(**{name: found.pop(name, None) for name in EXTENT})
        return schema.DomainSpec(extent, **found)

    def _mask(self, given: Any) -> schema.MaskSpec:
        checks: Checks = {
            "file": v.path(self._folder),
            "variable": v.text,
            "values": v.several(v.number),
        }
        found = self.section("domain.mask", given, checks, ("file", "variable"))
        return schema.MaskSpec(**{"file": Path(), "variable": "", **found})

    def _resolution(self, given: Any) -> dict[str, float]:
        if not isinstance(given, Mapping):
            return dict.fromkeys(("lon", "lat"), v.positive(given))
        return self.section("domain.resolution", given, dict.fromkeys(EXTENT, v.positive))

    def _target(self, given: Any, domain: schema.Extent) -> schema.TargetSpec:
        gridded = self._field_checks("target") | EXTENT
        checks: Checks = {
            "values": v.by_model(v.number),
            "table": v.path(self._folder),
            **dict.fromkeys(("column", "name", "units"), v.text),
        }
        keys = (
            {k for k, x in given.items() if x is not None} if isinstance(given, Mapping) else set()
        )
        required = ("variable",) if "files" in keys else ()
        found = self.section("target", given, checks | gridded, required)
        if len(keys & {"values", "table", "files"}) != 1:
            self._complain("target needs exactly one of values, table and files")
        elif "files" not in keys and (stray := sorted(keys & gridded.keys())):
            self._complain(f"target.{stray[0]} has a meaning only with target.files")
        if "column" in keys and "table" not in keys:
            self._complain("target.column has a meaning only with target.table")
        if found.get("share"):
            self._complain("target.share would make Y the same for every model")
        extent = replace(domain, **{name: found.pop(name) for name in EXTENT if name in found})
        own = {name: found.pop(name) for name in gridded if name in found}
        field = self._field("target", own) if "files" in own else None
        return schema.TargetSpec(**found, field=field, extent=extent)

    def observation_config(self, written: Any, frame: Frame) -> schema.ObservationConfig:
        checks: Checks = {"observation": _as_given, "output": v.path(self._folder)}
        top = self.section("", written, checks, ("observation",))
        predictor = schema.FieldSpec("predictor", (), frame.variable, frame.period, frame.months)
        observations = self._observations(top.get("observation"), predictor)
        return schema.ObservationConfig(observations, top.get("output"))

    def _observations(
        self, given: Any, predictor: schema.FieldSpec
    ) -> tuple[schema.ObservationSpec, ...]:
        if given is None:
            return ()
        products = list(given) if v.is_list(given) else [given]
        if len(products) == 1:
            return (self._observation("observation", "observation", products[0], predictor),)
        specs = tuple(
            self._observation(f"observation[{k}]", f"product {k}", product, predictor)
            for k, product in enumerate(products, 1)
        )
        names = [spec.name for spec in specs]
        for name in {name for name in names if names.count(name) > 1}:
            self._complain(f"observation: two products have the name '{name}'")
        return specs

    def _observation(
        self, section: str, name: str, given: Any, predictor: schema.FieldSpec
    ) -> schema.ObservationSpec:
        checks = {**self._field_checks(section), "uncertainty": _uncertainty, "name": v.text}
        found = self.section(section, given, checks, ("files",))
        for key in _REDUCTION:
            if found.setdefault(key, getattr(predictor, key)) != getattr(predictor, key):
                self._complain(f"{section}.{key} must be that of the predictor; leave it out")
        uncertainty = found.pop("uncertainty", None)
        name = found.pop("name", name)
        inherited = {
            "variable": predictor.variable,
            "period": predictor.period,
            "months": predictor.months,
            "time_inherited": not found.keys() & {"period", "months"},
        }
        return schema.ObservationSpec(name, self._field(section, inherited | found), uncertainty)

    def _validation(self, given: Any) -> schema.ValidationSpec | None:
        if isinstance(given, bool | str):
            switch = self.section("", {"validation": given}, {"validation": v.boolean})
            return schema.ValidationSpec() if switch.get("validation") else None
        return schema.ValidationSpec(**self.section("validation", given, VALIDATION))


def _families(value: Any) -> dict[str, tuple[str, ...]] | str:
    if isinstance(value, Mapping):
        return v.by_model(v.several(v.text))(value)
    try:
        return v.choice("auto", "none")(value)
    except v.Wrong:
        raise v.expected("auto, none, or a mapping such as {GFDL: [CM3, ESM2M]}", value) from None


def _uncertainty(value: Any) -> float | str:
    named = isinstance(value, str) and value.strip()[:1].isalpha()
    return v.text(value) if named else v.between(0)(value)


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists, text and numbers alone."""
    if depth > limits.MAX_YAML_DEPTH:
        return "..."
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if v.is_list(value):
        return [_plain(item, depth + 1) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if value is None or isinstance(value, bool | int | float) else str(value)

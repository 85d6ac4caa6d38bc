"""What identifies the problem of a run, so that it is resumed only as the same problem."""

import hashlib
import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .._config.schema import Config, RegionSpec, SearchSpec, ValidationSpec
from .._core.ensemble import Ensemble
from .._core.errors import InputError

_FILES = "the input files"
_AS_READ = "the input as read (predictor, target, models, domain or observation)"
_SECTIONS = {"region": RegionSpec, "search": SearchSpec, "validation": ValidationSpec}
#: What a key means where a stored problem lacks it.
DEFAULTS = {"models.families": "auto"} | {
    f"{name}.{key}": json.loads(json.dumps(value))
    for name, section in _SECTIONS.items()
    for key, value in asdict(section()).items()
}


def identify(config: Config, ensemble: Ensemble, checksums: dict[str, str]) -> dict[str, Any]:
    """All that the result depends on, by the names that a user knows."""
    arrays = [ensemble.target, ensemble.areas, *ensemble.predictor]
    arrays += [axis.edges for axis in ensemble.grid.axes.values()]
    for observation in ensemble.observations:
        arrays += [observation.values, observation.uncertainty]
    digest = hashlib.sha256(
        json.dumps(
            [ensemble.models, ensemble.declared_families, ensemble.weight, ensemble.reduce]
        ).encode()
    )
    for array in arrays:  # rounded, as the last bits may differ from one processor to the next
        fractions, exponents = np.frexp(np.nan_to_num(array, nan=np.pi))
        digest.update(fractions.astype("<f4").tobytes() + exponents.astype("<i4").tobytes())
    problem: dict[str, Any] = {
        _FILES: hashlib.sha256("".join(checksums.values()).encode()).hexdigest(),
        _AS_READ: digest.hexdigest(),
        "models.families": config.family_rule,
        "validation": bool(config.validation),
    }
    for name in _SECTIONS:
        if section := getattr(config, name):
            problem |= {f"{name}.{key}": value for key, value in asdict(section).items()}
    return dict(json.loads(json.dumps(problem)))


def as_stored(config: Config, stored: dict[str, Any]) -> Config:
    """A run that began without compact regions goes on so, unless they are asked for."""
    if (config.written.get("region") or {}).get("compact") is not None:
        return config
    compact = stored.get("region.compact", DEFAULTS["region.compact"])
    return replace(config, region=replace(config.region, compact=compact))


def require_same(stored: dict[str, Any], problem: dict[str, Any], may_grow: bool = False) -> None:
    """Refuse to go on with another problem than the stored one. Its budget `may_grow`."""
    for key, value in problem.items():
        before = stored.get(key, DEFAULTS.get(key))
        if before != value and not (may_grow and key == "search.budget" and before < value):
            change = "" if key in (_FILES, _AS_READ) else f" from {before} to {value}"
            raise InputError(
                f"cannot resume: {key} changed{change}. Undo that, or start again with --overwrite"
            )

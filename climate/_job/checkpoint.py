"""The checkpoint of a run: `checkpoint/` in the output folder, removed when the run is complete.

`run.json` holds the format version, what identifies the problem, and the answers of the finished
folds, whose random streams follow from the seed and the task's name. `search.npz` is the
optimizer's own checkpoint. Of format 1 only the search is kept: its folds ignored families.
"""

import hashlib
import json
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._config.schema import Config, RegionSpec, SearchSpec, ValidationSpec
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.files import replacing

FORMAT_VERSION = 2
_FILES = "the input files"
_AS_READ = "the input as read (predictor, target, models, domain or observation)"
_SECTIONS = {"region": RegionSpec, "search": SearchSpec, "validation": ValidationSpec}
#: What a key means where a stored problem lacks it.
_DEFAULTS = {"models.families": "auto"} | {
    f"{name}.{key}": json.loads(json.dumps(value))
    for name, section in _SECTIONS.items()
    for key, value in asdict(section()).items()
}
#: Format 1 had other defaults for these, and its validation is done again.
_FREE_IN_FORMAT_1 = ("validation.permutations", "validation.leave_out", "validation.budget")
_SECONDS_BETWEEN_SAVES = 1.0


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


def require_same(stored: dict[str, Any], problem: dict[str, Any], version: int) -> None:
    """Refuse to go on with another problem than the stored one, whose format is `version`."""
    for key, value in problem.items():
        before = stored.get(key, _DEFAULTS.get(key))
        if before == value or (version == 1 and _is_free_in_format_1(key, value)):
            continue
        change = "" if key in (_FILES, _AS_READ) else f" from {before} to {value}"
        raise InputError(
            f"cannot resume: {key} changed{change}. Undo that, or start again with --overwrite"
        )


def _is_free_in_format_1(key: str, value: Any) -> bool:
    """Declared families are part of the input as read, so format 1 has checked them there."""
    if key == "models.families":
        return bool(value == "declared")
    return key in _FREE_IN_FORMAT_1 and value == _DEFAULTS[key]


class Checkpoint:
    """Without a folder, it keeps the answers in memory alone."""

    def __init__(self, output: Path | None) -> None:
        self._folder = output and output / "checkpoint"
        self.search = self._folder and self._folder / "search.npz"
        self.answers: dict[str, Any] = {}
        self._problem: dict[str, Any] = {}
        self._saved = 0.0

    def exists(self) -> bool:
        return self._folder is not None and (self._folder / "run.json").exists()

    def start(self, problem: dict[str, Any]) -> None:
        self.remove()
        self._problem = problem
        self.save()

    def resume(self, problem: dict[str, Any]) -> None:
        assert self._folder is not None
        path = self._folder / "run.json"
        try:
            stored = json.loads(path.read_text())
            version = int(stored["format_version"])
            newer = version > FORMAT_VERSION
            if not newer and stored["sha256"] != _digest(stored["problem"], stored["answers"]):
                raise ValueError("its checksum is wrong")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"the checkpoint {path} is damaged ({error}). Start again with --overwrite"
            ) from None
        if newer:
            raise InputError(f"the checkpoint {path} is from a later release. Upgrade shga-climate")
        require_same(stored["problem"], problem, version)
        self._problem = problem
        self.answers = stored["answers"] if version > 1 else {}

    def record(self, task: str, answer: Any) -> None:
        self.answers[task] = answer
        if time.monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        if self._folder is None:
            return
        content = {
            "format_version": FORMAT_VERSION,
            "problem": self._problem,
            "answers": self.answers,
        }
        self._folder.mkdir(exist_ok=True)
        with replacing(self._folder / "run.json") as draft:
            draft.write_text(json.dumps(content | {"sha256": _digest(self._problem, self.answers)}))
        self._saved = time.monotonic()

    def remove(self) -> None:
        if self._folder is None:
            return
        for pattern in ("run.json", "search.npz", "search.npz.part", ".run.json.*.part"):
            for path in self._folder.glob(pattern):
                path.unlink()
        with suppress(OSError):  # the user may keep files of their own in it
            self._folder.rmdir()


def _digest(*content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

"""The checkpoint of a run: `checkpoint/` in the output folder, removed when the run is complete.

`run.json` holds the format version, what identifies the problem, and the answers of the finished
repeated searches, whose random streams follow from the seed and the task's name. `search.npz` is
the optimizer's own checkpoint.
"""

import hashlib
import json
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._config.schema import Config
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.files import replacing

FORMAT_VERSION = 1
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
        "the input files": hashlib.sha256("".join(checksums.values()).encode()).hexdigest(),
        "the input as read (predictor, target, models, domain or observation)": digest.hexdigest(),
        "validation": bool(config.validation),
    }
    for name in ("region", "search", "validation"):
        if section := getattr(config, name):
            problem |= {f"{name}.{key}": value for key, value in asdict(section).items()}
    return dict(json.loads(json.dumps(problem)))


def require_same(stored: dict[str, Any], problem: dict[str, Any]) -> None:
    for key, value in problem.items():
        if stored.get(key) != value and key != "validation.leave_out":
            change = "" if key.startswith("the") else f" from {stored.get(key)} to {value}"
            raise InputError(
                f"cannot resume: {key} changed{change}. Undo that, or start again with --overwrite"
            )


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
            newer = int(stored["format_version"]) > FORMAT_VERSION
            if not newer and stored["sha256"] != _digest(stored["problem"], stored["answers"]):
                raise ValueError("its checksum is wrong")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"the checkpoint {path} is damaged ({error}). Start again with --overwrite"
            ) from None
        if newer:
            raise InputError(f"the checkpoint {path} is from a later release. Upgrade shga-climate")
        require_same(stored["problem"], problem)
        self._problem, self.answers = problem, stored["answers"]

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

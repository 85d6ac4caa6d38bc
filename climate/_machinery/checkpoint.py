"""The checkpoint of a run: `checkpoint/` in the output folder, removed when the run is complete.

`run.json` holds the format version, what identifies the problem, and the answers of the finished
tasks. `search.npz` is the optimizer's own checkpoint.
"""

import hashlib
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._core.errors import InputError
from .._core.files import replacing

_SECONDS_BETWEEN_SAVES = 1.0


class Checkpoint:
    """Without a folder, it keeps the answers in memory alone."""

    def __init__(self, output: Path | None, version: int) -> None:
        self._version = version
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

    def load(self) -> tuple[int, dict[str, Any], dict[str, Any]]:
        """The stored format version, problem and answers."""
        assert self._folder is not None
        path = self._folder / "run.json"
        try:
            stored = json.loads(path.read_text())
            version = int(stored["format_version"])
            newer = version > self._version
            if not newer and stored["sha256"] != _digest(stored["problem"], stored["answers"]):
                raise ValueError("its checksum is wrong")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"the checkpoint {path} is damaged ({error}). Start again with --overwrite"
            ) from None
        if newer:
            raise InputError(f"the checkpoint {path} is from a later release. Upgrade shga-climate")
        return version, stored["problem"], stored["answers"]

    def resume(self, problem: dict[str, Any], answers: dict[str, Any]) -> None:
        self._problem = problem
        self.answers = answers

    def record(self, task: str, answer: Any) -> None:
        self.answers[task] = answer
        if time.monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        if self._folder is None:
            return
        content = {
            "format_version": self._version,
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

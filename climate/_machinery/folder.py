"""The output folder: one run at a time, whole files, and only our own are ever replaced."""

import json
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .._core.errors import InputError, listing
from .._core.files import flush, replacing
from .lock import Lock, Taken

_STAGING = ".shga-climate-new"
_MANIFEST = ".shga-climate-files.json"
_LOCK = ".shga-climate-lock"


@contextmanager
def locked(path: Path, names: str, verify: Callable[[Path], object]) -> Iterator["Folder"]:
    """The folder, created, shown to be writable, and closed to other runs."""
    folder = Folder(path, Lock(path / _LOCK), names, verify)
    with ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(folder.lock.held())
            folder.note(folder.ours())
        except Taken as holder:
            raise InputError(
                f"another run is using {path}{holder}. Wait for it, or choose another --output"
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot write to the output folder {path}: {error.strerror}"
            ) from None
        yield folder


@dataclass(frozen=True)
class Folder:
    """An output folder that this run holds."""

    path: Path
    lock: Lock
    names: str  #: a pattern that the paths of a result's files match
    verify: Callable[[Path], object]  #: raises `InputError` unless the folder holds a result

    def _present(self) -> set[str]:
        """The files here that have the names of ours."""
        paths = (*self.path.glob("*"), *self.path.glob("figures/*"))
        found = (path.relative_to(self.path).as_posix() for path in paths)
        return {name for name in found if re.fullmatch(self.names, name)}

    def ours(self) -> set[str]:
        """The files that we wrote. A copied result may have lost the list; then names decide."""
        with suppress(OSError, ValueError, TypeError):
            return set(json.loads((self.path / _MANIFEST).read_text())) & self._present()
        with suppress(InputError):
            self.verify(self.path)
            return self._present()
        return set()

    def has_result(self) -> bool:
        """Whether a result is here. Someone else's files under our names are an error."""
        if foreign := self._present() - self.ours():
            raise InputError(
                f"{self.path} already holds {listing(sorted(foreign))}, which this program did not "
                "write and will not replace. Move them, or choose another --output"
            )
        if (figures := self.path / "figures").exists() and not figures.is_dir():
            raise InputError(f"{figures} is a file, where the figures' folder should go")
        return bool(self.ours())

    def require_free(self, overwrite: bool) -> None:
        if self.has_result() and not overwrite:
            raise InputError(
                f"{self.path} already holds a result. Use --overwrite to replace it, or choose "
                "another --output"
            )

    @contextmanager
    def replacing_all(self) -> Iterator[Path]:
        """A folder to write into. When that has succeeded, its files replace the old ones."""
        if self.lock.is_lost():
            raise InputError(
                f"another run took over {self.path} while this one was suspended. Wait for it"
            )
        staging = self.path / _STAGING
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
            new = {p.relative_to(staging).as_posix() for p in staging.rglob("*") if p.is_file()}
            for name in new:
                flush(staging / name)
            old = self.ours()
            self.note(old | new)
            for name in sorted(new, key=lambda name: name.startswith("result.")):
                (self.path / name).parent.mkdir(exist_ok=True)
                (staging / name).replace(self.path / name)
            for name in old - new:
                (self.path / name).unlink(missing_ok=True)
            self.note(new)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def note(self, names: set[str]) -> None:
        """Record which files are ours."""
        with replacing(self.path / _MANIFEST) as draft:
            draft.write_text(json.dumps(sorted(names)))

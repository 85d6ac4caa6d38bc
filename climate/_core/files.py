"""Writing files whole, and the user's cache folder."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to. It becomes `path` only when the block succeeds."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield draft
        flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Wait until the file is on the disk."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def stamp(path: Path) -> tuple[str, int, int, int]:
    """What changes whenever a file does, and is the same on every node that sees it."""
    status = path.stat()
    return str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def files_in(path: Path) -> list[Path]:
    """A file itself, or all files below a folder and the folders that it links to, in order."""
    if not path.is_dir():
        return [path]
    found = []
    seen = set()
    for folder, folders, names in os.walk(path, followlinks=True):
        folders.sort()
        real = os.path.realpath(folder)
        if real in seen:  # a link leads back
            folders.clear()
        else:
            seen.add(real)
            found += [Path(folder, name) for name in names]
    return sorted(filter(Path.is_file, found))


def cache_folder() -> Path:
    return Path(os.environ.get("SHGA_CLIMATE_CACHE") or platformdirs.user_cache_dir("shga-climate"))

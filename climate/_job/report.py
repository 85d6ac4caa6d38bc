"""`report`: make all files of a result again from its result.nc."""

from pathlib import Path

from .._core.progress import Progress
from .._machinery.workers import default_workers
from .._report.names import PAGE
from .._results.store import read_record
from .folder import locked
from .run import write


def report(result: Path, cut: float | None, progress: Progress) -> Path:
    """Return the path of the page. With a `cut`, the solutions are clustered again."""
    record = read_record(result)
    path = result if result.is_dir() else result.parent
    with locked(path) as folder:
        folder.has_result()  # refuses to replace files that are not ours
        clustered = record if cut is None else record.with_cut(cut)
        write(clustered, folder, default_workers(), progress)
    return path / PAGE

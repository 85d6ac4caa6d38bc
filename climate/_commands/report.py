"""`report`: write all files of a result, and make them again from its result.nc."""

import re
import time
from argparse import Namespace
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from .._core.progress import Progress
from .._machinery.folder import Folder, locked
from .._machinery.workers import Team, default_workers
from .._report import drawing
from .._results.assemble import with_cut
from .._results.record import Record
from .._results.store import DATA_FILES, read_record, write_data


def main(args: Namespace) -> None:
    progress = Progress(args.quiet)
    record = read_record(args.result_dir)
    path = args.result_dir if args.result_dir.is_dir() else args.result_dir.parent
    with result_folder(path) as folder, drawing.team_for(default_workers()) as helpers:
        folder.has_result()  # refuses to replace files that are not ours
        clustered = record if args.cut is None else with_cut(record, args.cut)
        write(clustered, folder, helpers, progress)
    progress.say(f"Wrote the figures and {path / drawing.PAGE}")


def result_folder(path: Path) -> AbstractContextManager[Folder]:
    """The folder of a result, closed to other runs."""
    names = "|".join([*map(re.escape, DATA_FILES), drawing.FILES])
    return locked(path, names, read_record)


def write(
    record: Record, folder: Folder, helpers: Team, progress: Progress, began: float | None = None
) -> Record:
    """All files of a result. A figure that fails is a warning; the numbers are stored anyway."""
    with folder.replacing_all() as staging:
        failures = drawing.draw(record, staging, helpers, progress)
        for failure in failures:
            progress.warn(failure)
        if began is not None:  # a new result, not one that is drawn again
            seconds = record.summary["seconds"] | {"total": time.perf_counter() - began}
            changes = {"warnings": record.summary["warnings"] + failures, "seconds": seconds}
            record = replace(record, summary=record.summary | changes)
        write_data(record, staging)
    return record

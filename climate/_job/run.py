"""A run from start to end, and writing its result."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from .._config.schema import Config
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.progress import Progress
from .._read.cache import checksums
from .._results.assemble import assemble
from .._results.record import Record
from .._results.store import read_record, write_data
from .analysis import Analysis
from .checkpoint import Checkpoint, identify, require_same
from .folder import Folder, locked
from .searching import space_of
from .workers import Workers, open_workers

Reader = Callable[[Workers], tuple[Ensemble, list[Path]]]


@dataclass(frozen=True)
class Options:
    """How a run is carried out. None of this changes its numbers."""

    workers: int
    scheduler: str | None
    resume: bool
    overwrite: bool
    progress: Progress


def run(config: Config, read: Reader, options: Options) -> Record:
    began, progress = time.perf_counter(), options.progress
    with ExitStack() as stack:
        # Threads in BLAS only compete with the workers, and may change the last bits.
        stack.enter_context(threadpool_limits(1))
        folder = stack.enter_context(locked(config.output)) if config.output else None
        checkpoint = Checkpoint(config.output)
        _check_start(folder, checkpoint, options)
        workers = stack.enter_context(open_workers(options.workers, options.scheduler, progress))
        ensemble, paths = read(workers)
        sums = checksums(paths, config.folder, progress)
        seconds = {"read": time.perf_counter() - began}
        space, problem = space_of(ensemble, config), identify(config, ensemble, sums)
        if options.resume and checkpoint.exists():
            checkpoint.resume(problem)
            progress.say("Resuming from the checkpoint")
        elif folder and options.resume and not options.overwrite and folder.has_result():
            record = read_record(folder.path)
            require_same(
                json.loads(record.data.attrs["problem"]), problem, record.summary["format_version"]
            )
            progress.say("This run is already complete")
            return record
        else:
            checkpoint.start(problem)
        progress.say(
            f"{len(ensemble.models)} models, {ensemble.kept.sum():,} cells "
            f"({ensemble.grid.describe()})"
        )
        for warning in ensemble.warnings:
            progress.warn(warning)
        findings = Analysis(config, ensemble, space, workers, checkpoint, progress).run(seconds)
        for warning in findings.warnings[len(ensemble.warnings) :]:
            progress.warn(warning)
        search = vars(config.search)
        provenance = {
            "configuration": config.written | {"search": search},
            "seed": config.search.seed if config.search.seed < 2**31 else str(config.search.seed),
            "input_checksums": sums,
            "problem": problem,
            "share": int(config.predictor.share),
        }
        record = assemble(findings, provenance, config.cluster_cut)
        record = replace(
            record,
            summary=record.summary | {"seconds": seconds | {"total": time.perf_counter() - began}},
        )
        if folder:
            record = write(record, folder, progress, began)
            checkpoint.remove()
        return record


def _check_start(folder: Folder | None, checkpoint: Checkpoint, options: Options) -> None:
    if folder is None:
        if options.resume:
            raise InputError("resuming needs the output folder of the broken run")
        return
    if checkpoint.exists() and not (options.resume or options.overwrite):
        raise InputError(
            f"{folder.path} holds an unfinished run. Continue it with --resume, or start again "
            "with --overwrite"
        )
    folder.require_free(options.overwrite or options.resume)


def write(record: Record, folder: Folder, progress: Progress, began: float | None = None) -> Record:
    """All files of a result. A figure that fails is a warning; the numbers are stored anyway."""
    from .._report.render import render  # Matplotlib is loaded only where something is drawn

    with folder.replacing_all() as staging:
        failures = render(record, staging, progress)
        for failure in failures:
            progress.warn(failure)
        if began is not None:  # a new result, not one that is drawn again
            seconds = record.summary["seconds"] | {"total": time.perf_counter() - began}
            changes = {"warnings": record.summary["warnings"] + failures, "seconds": seconds}
            record = replace(record, summary=record.summary | changes)
        write_data(record, staging)
    return record

"""A run from start to end, and writing its result."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from .._config.schema import Config
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.progress import Progress
from .._machinery.warm_up import warming_up
from .._machinery.workers import Workers, open_workers
from .._read import checksums
from .._results.assemble import assemble
from .._results.record import Record
from .._results.store import read_record, write_data
from . import drawing
from .analysis import Analysis
from .checkpoint import Checkpoint, identify, require_same
from .folder import Folder, locked
from .searching import compile_kernels, space_of

Reader = Callable[[Workers], tuple[Ensemble, list[Path]]]
_LARGEST_STORED_INTEGER = 2**31 - 1  # CF 1.8 has no integers of 64 bits


@dataclass(frozen=True)
class Options:
    """How a run is carried out. None of this changes its numbers."""

    workers: int
    scheduler: str | None
    resume: bool
    overwrite: bool
    progress: Progress


def run(config: Config, read: Reader, options: Options) -> Record:
    """Read, analyse and, if the configuration has an output, write."""
    began = time.perf_counter()
    progress = options.progress
    with ExitStack() as stack:
        # Threads in BLAS only compete with the workers, and may change the last bits.
        stack.enter_context(threadpool_limits(1))
        folder = stack.enter_context(locked(config.output)) if config.output else None
        checkpoint = Checkpoint(config.output)
        _check_start(folder, checkpoint, options)
        workers = stack.enter_context(open_workers(options.workers, options.scheduler, progress))
        # A run that writes a result takes so long that starting one more process does not show.
        can_share = folder is not None and workers.count > 1
        wait = stack.enter_context(warming_up(can_share and config.search.method == "adaptive"))

        ensemble, paths = read(workers)
        sums = checksums(paths, config.folder, progress, workers.count)
        seconds = {"read": time.perf_counter() - began}
        space = space_of(ensemble, config)
        problem = identify(config, ensemble, sums)
        if options.resume and checkpoint.exists():
            checkpoint.resume(problem)
            progress.say("Resuming from the checkpoint")
        elif folder and options.resume and not options.overwrite and folder.has_result():
            return _complete(folder, problem, progress)
        else:
            checkpoint.start(problem)

        _introduce(ensemble, progress)
        compile_kernels(space, ensemble.target)
        wait()
        findings = Analysis(config, ensemble, space, workers, checkpoint, progress).run(seconds)
        for warning in findings.warnings[len(ensemble.warnings) :]:
            progress.warn(warning)
        record = assemble(findings, _provenance(config, sums, problem), config.cluster_cut)
        seconds["total"] = time.perf_counter() - began
        record = replace(record, summary=record.summary | {"seconds": seconds})
        if folder:
            record = write(record, folder, workers.count, progress, began)
            checkpoint.remove()
        return record


def _complete(folder: Folder, problem: dict[str, Any], progress: Progress) -> Record:
    """The result of a run that is resumed after it has ended."""
    record = read_record(folder.path)
    stored = json.loads(record.data.attrs["problem"])
    require_same(stored, problem, record.summary["format_version"])
    progress.say("This run is already complete")
    return record


def _introduce(ensemble: Ensemble, progress: Progress) -> None:
    progress.say(
        f"{len(ensemble.models)} models, {ensemble.kept.sum():,} cells ({ensemble.grid.describe()})"
    )
    for warning in ensemble.warnings:
        progress.warn(warning)


def _provenance(config: Config, sums: dict[str, str], problem: dict[str, Any]) -> dict[str, Any]:
    seed = config.search.seed
    return {
        "configuration": config.written | {"search": vars(config.search)},
        "seed": seed if seed <= _LARGEST_STORED_INTEGER else str(seed),
        "input_checksums": sums,
        "problem": problem,
        "share": int(config.predictor.share),
    }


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


def write(
    record: Record, folder: Folder, cores: int, progress: Progress, began: float | None = None
) -> Record:
    """All files of a result. A figure that fails is a warning; the numbers are stored anyway."""
    with folder.replacing_all() as staging:
        failures = drawing.draw(record, staging, cores, progress)
        for failure in failures:
            progress.warn(failure)
        if began is not None:  # a new result, not one that is drawn again
            seconds = record.summary["seconds"] | {"total": time.perf_counter() - began}
            changes = {"warnings": record.summary["warnings"] + failures, "seconds": seconds}
            record = replace(record, summary=record.summary | changes)
        write_data(record, staging)
    return record

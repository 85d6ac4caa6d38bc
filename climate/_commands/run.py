"""`run`: the stages in order, with the output folder, the checkpoint and the workers."""

import json
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent import futures
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

import shga

from .._config import values
from .._config.parse import load_config
from .._config.schema import Config, SearchSpec
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.progress import Progress
from .._inference.findings import infer
from .._inference.prediction.fold_searches import FoldSearches
from .._inference.relatives.members import distinct_models
from .._machinery import warm_up
from .._machinery.checkpoint import Checkpoint
from .._machinery.folder import Folder
from .._machinery.workers import Workers, default_workers, open_workers
from .._read import checksums, read_ensemble
from .._regions.objective import Objective, Space
from .._report import drawing
from .._results import migrate
from .._results.assemble import assemble
from .._results.problem import as_stored, identify, require_same
from .._results.record import FORMAT_VERSION, Record
from .._results.store import read_record
from .._results.tables import best_clusters
from .._results.verdict import answer, details
from .._search import optimize
from .._search.solutions import Solutions, select
from .report import result_folder, write

Reader = Callable[[Workers], tuple[Ensemble, list[Path]]]
_LARGEST_STORED_INTEGER = 2**31 - 1  # CF 1.8 has no integers of 64 bits
_LONGEST_WAIT = 60  # seconds, for the helper's compiling; after that this process compiles too
_EVALUATIONS_FOR_PROCESSES = 500_000  # fewer do not repay starting them


@dataclass(frozen=True)
class Options:
    """How a run is carried out. None of this changes its numbers."""

    workers: int
    scheduler: str | None
    resume: bool
    overwrite: bool
    progress: Progress

    @classmethod
    def of(
        cls, workers: Any, scheduler: str | None, resume: bool, overwrite: bool, quiet: bool
    ) -> Self:
        """From the user's arguments."""
        try:
            count = default_workers() if workers is None else values.whole(1, 1024)(workers)
        except values.Wrong as wrong:
            raise InputError(f"workers {wrong}") from None
        return cls(count, scheduler, resume, overwrite, Progress(quiet))


def main(args: Namespace) -> None:
    config = load_config(args.config, budget=args.budget, seed=args.seed)
    config = replace(config, output=args.output or config.output)
    options = Options.of(args.workers, args.scheduler, args.resume, args.overwrite, args.quiet)
    run(config, options)
    options.progress.say(f"\nThe result is in {config.output}. Open {drawing.PAGE} there.")


def _announce(record: Record, progress: Progress) -> None:
    """Print the answer, the clusters, and what the answer rests on."""
    if not progress.quiet:
        progress.say_wrapped(answer(record))
        progress.say(f"\n{best_clusters(record)}")
        progress.say_wrapped(details(record))


def run(config: Config, options: Options, read: Reader | None = None) -> Record:
    """Read, analyse and, if the configuration has an output, write."""
    began = time.perf_counter()
    progress = options.progress
    with ExitStack() as stack:
        # Threads in BLAS only compete with the workers, and may change the last bits.
        stack.enter_context(threadpool_limits(1))
        folder = stack.enter_context(result_folder(config.output)) if config.output else None
        checkpoint = Checkpoint(config.output, FORMAT_VERSION)
        _check_start(folder, checkpoint, options)
        workers = stack.enter_context(open_workers(options.workers, options.scheduler, progress))
        # A run that writes a result takes so long that starting the helpers now does not show.
        helpers = stack.enter_context(drawing.team_for(workers.count if folder else 1))
        is_compiled = config.search.method == "adaptive"
        compiling = helpers.prepare(warm_up.compile_optimizer, int(is_compiled))
        helpers.prepare(drawing.load)

        given, paths = (
            read(workers) if read else read_ensemble(config, progress, workers, sketch=True)
        )
        sums = checksums(paths, config.folder, progress, workers.count)
        seconds = {"read": time.perf_counter() - began}
        distinct, about_members = distinct_models([given], config.family_rule)
        ensemble = distinct.merged(replace(given, warnings=(*given.warnings, *about_members)))
        stored = _stored_run(folder, checkpoint, options)
        if stored:
            config = as_stored(config, stored.problem)
        space = Space.of(ensemble, config.region, config.search.sign)
        problem = identify(config, given, sums)
        if stored is None:
            checkpoint.start(problem)
        elif stored.record:
            require_same(migrate.problem(stored.problem, stored.version, problem), problem)
            progress.say("This run is already complete")
            _announce(stored.record, progress)
            return stored.record
        else:
            before = migrate.problem(stored.problem, stored.version, problem)
            require_same(before, problem, may_grow=True)
            # By default the folds' searches get a share of the budget, so theirs grows too.
            is_same = before["search.budget"] == problem["search.budget"]
            checkpoint.resume(
                problem, migrate.answers(stored.answers, stored.version) if is_same else {}
            )
            progress.say("Resuming from the checkpoint")

        _introduce(ensemble, progress)
        objective = Objective(space, ensemble.target)
        objective(np.full((1, space.genes), 0.5))  # compiles the kernels, while the helper does
        futures.wait(compiling, _LONGEST_WAIT)
        searching = time.perf_counter()
        space, search, solutions = _search(objective, config.search, workers, checkpoint)
        validating = time.perf_counter()
        run_folds = partial(_run_folds, workers, checkpoint)
        findings = infer(ensemble, space, solutions, config, run_folds, workers.count)
        seconds["search"] = validating - searching
        seconds["validation"] = time.perf_counter() - validating
        for warning in findings.warnings:
            progress.warn(warning)
        record = assemble(
            findings,
            given,
            distinct,
            search,
            _provenance(config, sums, problem),
            config.cluster_cut,
        )
        seconds["total"] = time.perf_counter() - began
        record = replace(record, summary=record.summary | {"seconds": seconds})
        _announce(record, progress)
        del given, ensemble, space, objective, search, solutions, findings  # drawing needs the room
        if folder:
            record = write(record, folder, helpers, progress, began)
            checkpoint.remove()
        return record


def _search(
    objective: Objective, spec: SearchSpec, workers: Workers, checkpoint: Checkpoint
) -> tuple[Space, shga.Result, Solutions]:
    """If the search finds nothing, a second one starts from the best cell, among all regions.

    The space says which regions were searched.
    """
    progress = workers.progress
    for is_second in (False, True):
        space = replace(objective.space, compact=False) if is_second else objective.space
        own = Objective(space, objective.y)
        path = None if is_second else checkpoint.search
        guess = optimize.best_cell(own) if is_second else None
        search = optimize.search(own, spec, workers.count, path, progress, guess)
        seed = optimize.stream(spec.seed, optimize.Stream.SADDLES)
        solutions = select(own, search.xl, search.funl, seed, workers.count, progress)
        if len(solutions.r):
            return space, search, solutions
    checkpoint.remove()
    raise InputError(optimize.why_nothing(objective.space, search.fun))


def _run_folds(workers: Workers, checkpoint: Checkpoint, searches: FoldSearches) -> dict[str, Any]:
    """Run the searches whose answers the checkpoint lacks."""
    tasks = searches.tasks()
    left = [task for task in tasks if task not in checkpoint.answers]
    if not left:
        return checkpoint.answers
    progress = workers.progress
    progress.say(f"Validating with {len(left)} more searches of {searches.budget:,} evaluations")
    bar = progress.bar("Validation", len(tasks), "search", len(tasks) - len(left))
    is_long = len(left) * searches.budget > _EVALUATIONS_FOR_PROCESSES
    try:
        with bar, closing(workers.each(searches, left, processes=is_long)) as arriving:
            for task, found in arriving:
                checkpoint.record(task, found)
                bar.update(1)
    finally:
        checkpoint.save()
    return checkpoint.answers


@dataclass(frozen=True)
class _StoredRun:
    """What the output folder holds of the run that is resumed."""

    version: int
    problem: dict[str, Any]
    answers: dict[str, Any]
    record: Record | None = None  #: where it has ended


def _stored_run(
    folder: Folder | None, checkpoint: Checkpoint, options: Options
) -> _StoredRun | None:
    if options.resume and checkpoint.exists():
        return _StoredRun(*checkpoint.load())
    if folder and options.resume and not options.overwrite and folder.has_result():
        record = read_record(folder.path)
        problem = json.loads(record.data.attrs["problem"])
        return _StoredRun(record.summary["format_version"], problem, {}, record)
    return None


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

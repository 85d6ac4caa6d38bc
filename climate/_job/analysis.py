"""From an ensemble to a record: search, validate, project."""

import time
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

import shga

from .._config.schema import Config
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.progress import Progress
from .._core.types import Floats
from .._inference import validation
from .._inference.projection import Projection, project
from .._inference.repeats import Repeats
from .._regions.domain import Domain
from .._regions.objective import Objective, Space
from .._results.assemble import Findings
from .._search.optimize import Stream, maximize, stream
from .._search.solutions import Solutions, select
from .checkpoint import Checkpoint
from .workers import Workers

_ROWS_FOR_THREADS = 1500  # with fewer, handing a batch over takes longer than scoring it


def space_of(ensemble: Ensemble, config: Config) -> Space:
    domain = Domain.of(ensemble)
    domain.check(config.region.size)
    return Space(domain, config.region.shape, config.region.size, config.search.sign)


@dataclass
class Analysis:
    config: Config
    ensemble: Ensemble
    space: Space
    workers: Workers
    checkpoint: Checkpoint
    progress: Progress

    def run(self, seconds: dict[str, float]) -> Findings:
        """The time of each stage is added to `seconds`."""
        ensemble, domain = self.ensemble, self.space.domain
        warnings, began = list(ensemble.warnings), time.perf_counter()
        search, solutions = self._search(warnings)
        seconds["search"] = time.perf_counter() - began
        test, held = self._validate(warnings)
        seconds["validation"] = time.perf_counter() - began - seconds["search"]
        projection = None
        if domain.observation:
            projection = project(domain, domain.observation, solutions, ensemble.target, held)
            warnings += _projection_warnings(projection)
        return Findings(ensemble, self.space, search, solutions, test, held, projection, warnings)

    def _search(self, warnings: list[str]) -> tuple[shga.Result, Solutions]:
        spec, objective = self.config.search, Objective(self.space, self.ensemble.target)
        batches = (
            spec.method == "adaptive"
            and len(self.space.rows.y) * len(self.space.rows.prefix) >= _ROWS_FOR_THREADS
        )
        self.progress.say("iteration  population  solutions  evaluations  efficiency")
        printed = 0
        with self.progress.bar("Search", spec.budget, "eval") as bar:

            def counted(genomes: Floats) -> Floats:
                bar.update(len(genomes))
                return objective(genomes)

            def report(so_far: shga.Result) -> None:
                nonlocal printed
                for row in so_far.history[printed:]:
                    self.progress.say(
                        f"{row.iteration:9}  {row.population:10,}  {row.solutions:9,}  "
                        f"{row.evaluations:11,}  {row.efficiency_percent:9.1f}%"
                    )
                printed, bar.n = len(so_far.history), so_far.nfev

            try:
                search = maximize(
                    counted, self.space.genes, spec.method, spec.budget, spec.seed, callback=report,
                    workers=self.workers.count if batches else 1, checkpoint=self.checkpoint.search,
                )  # fmt: skip
            except shga.CheckpointError as error:
                raise InputError(f"{error}, or use --overwrite") from None
        seed = stream(spec.seed, Stream.SADDLES)
        solutions = select(
            objective, search.xl, search.funl, seed, self.workers.count, self.progress
        )
        if not len(solutions.r):
            self.checkpoint.remove()
            raise InputError(self._why_nothing(search.fun))
        if not solutions.passed:
            warnings.append(
                "no maximum passed the saddle filter, so the best point found is shown. Raise "
                "search.budget"
            )
        return search, solutions

    def _why_nothing(self, best: float) -> str:
        if -1 <= best <= 0:
            return f"no region has a {self.space.sign} correlation with Y. Set search.sign: either"
        return (
            f"the search found no region with a spread between models that meets region.size "
            f"{list(self.space.size)}. Widen region.size, or raise search.budget"
        )

    def _validate(self, warnings: list[str]) -> tuple[Any, Any]:
        if (spec := self.config.validation) is None:
            return None, None
        ensemble, search, answers = self.ensemble, self.config.search, self.checkpoint.answers
        groups = np.arange(len(ensemble.models))
        if spec.leave_out == "family":
            groups = np.unique(ensemble.declared_families, return_inverse=True)[1]
        repeats = Repeats(
            self.space,
            ensemble.target,
            groups,
            spec.permutations,
            search.method,
            spec.budget or 30_000,
            search.seed,
        )
        tasks = repeats.fold_tasks() + repeats.shuffle_tasks()
        if left := [task for task in tasks if task not in answers]:
            self.progress.say(
                f"Validating with {len(left)} more searches of {repeats.budget:,} evaluations"
            )
            bar = self.progress.bar("Validation", len(tasks), "search", len(tasks) - len(left))
            try:
                with (
                    bar,
                    closing(
                        self.workers.each(
                            repeats, left, processes=len(left) * repeats.budget > 500_000
                        )
                    ) as arriving,
                ):
                    for task, answer in arriving:
                        self.checkpoint.record(task, answer)
                        bar.update(1)
            finally:
                self.checkpoint.save()
        test = validation.significance(repeats, answers)
        warnings += filter(None, (repeats.why_no_shuffles(), repeats.why_no_folds()))
        if test is None and repeats.shuffle_tasks():
            warnings.append(
                "no significance test: some repeated searches found no allowed region. Raise "
                "validation.budget"
            )
        return test, validation.cross_validation(repeats, answers)


def _projection_warnings(projection: Projection) -> list[str]:
    warnings = []
    if count := int(projection.outside.sum()):
        best = ", the best among them" if projection.outside[0] else ""
        warnings.append(
            f"the observation lies outside the models' range in {count} of "
            f"{len(projection.outside)} "
            f"regions{best}. There the projection extrapolates, and its interval does not "
            "allow for that"
        )
    if projection.consensus is None:
        warnings.append(
            "without cross-validation the projection is the best region's textbook one, which "
            "is optimistic"
        )
    return warnings

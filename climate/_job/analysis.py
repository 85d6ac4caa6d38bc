"""From an ensemble to findings: search, validate, project."""

import time
from contextlib import closing
from dataclasses import dataclass, field

import shga

from .._config.schema import Config, ValidationSpec
from .._core import limits
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.progress import Progress
from .._inference import bank
from .._inference.by_region import ByRegion, by_region
from .._inference.evidence import Evidence, Orders, Significance, significance
from .._inference.families import find_families
from .._inference.features import Lens
from .._inference.fold_searches import FoldSearches, SearchedFolds, default_budget
from .._inference.forecast import Forecaster
from .._inference.predictors import BASELINES
from .._inference.projection import Projection, project
from .._inference.skill import Folds, choose_folds
from .._inference.variability import Variability, noise_share, noise_warnings, unmeasured_noise
from .._machinery.workers import Workers
from .._regions.objective import Objective, Space
from .._results.findings import Findings
from .._search.optimize import Stream, stream
from .._search.solutions import Solutions, select
from . import searching
from .checkpoint import Checkpoint

_EVALUATIONS_FOR_PROCESSES = 500_000  # fewer do not repay starting them


@dataclass
class Analysis:
    """One run. Each step adds what the user should know to `warnings`."""

    config: Config
    ensemble: Ensemble
    space: Space
    workers: Workers
    checkpoint: Checkpoint
    progress: Progress
    warnings: list[str] = field(default_factory=list)

    def run(self, seconds: dict[str, float]) -> Findings:
        """The time of each stage is added to `seconds`."""
        began = time.perf_counter()
        search, solutions = self._search()
        searched = time.perf_counter()
        findings = self._infer(search, solutions)
        seconds["search"] = searched - began
        seconds["validation"] = time.perf_counter() - searched
        return findings

    def _search(self) -> tuple[shga.Result, Solutions]:
        spec = self.config.search
        cores = self.workers.count
        objective = Objective(self.space, self.ensemble.target)
        search = searching.search(objective, spec, cores, self.checkpoint.search, self.progress)
        seed = stream(spec.seed, Stream.SADDLES)
        solutions = select(objective, search.xl, search.funl, seed, cores, self.progress)
        if not len(solutions.r):
            self.checkpoint.remove()
            raise InputError(searching.why_nothing(self.space, search.fun))
        if not solutions.passed:
            self.warnings.append(
                "no maximum passed the saddle filter, so the best point found is shown. Raise "
                "search.budget"
            )
        return search, solutions

    def _infer(self, search: shga.Result, solutions: Solutions) -> Findings:
        config = self.config
        ensemble = self.ensemble
        domain = self.space.domain
        families = find_families(ensemble, [domain], config.family_rule)
        leave_out = (config.validation or ValidationSpec()).leave_out
        folds, about_folds = choose_folds(ensemble.target, families.labels, leave_out)
        if config.validation or ensemble.observations:
            self.warnings += [*families.warnings, *about_folds]

        lens = Lens(self.space, bank.draw(self.space, config.search.seed))
        evidence = Evidence(lens.models.regions, ensemble.target, families, self.space.sign)
        test = self._test(evidence, families.count, solutions)
        searched_folds = self._search_folds(folds)
        forecaster = Forecaster.validated(lens, folds, config.predictor.share)

        variability = Variability.of(ensemble.members, domain)
        share = None if variability is None else noise_share(forecaster, variability)
        self.warnings += noise_warnings(share or 0.0)
        projection, regions = self._project(forecaster, variability, solutions)
        return Findings(
            ensemble=ensemble,
            space=self.space,
            search=search,
            solutions=solutions,
            families=families,
            forecaster=forecaster,
            baselines={name: folds.held_out(fit, lens.models) for name, fit in BASELINES.items()},
            probability=evidence.probability(self.space, lens.bank),
            significance=test,
            searched_folds=searched_folds,
            variability=variability,
            noise_share=share,
            projection=projection,
            by_region=regions,
            warnings=[*ensemble.warnings, *self.warnings],
        )

    def _test(self, evidence: Evidence, families: int, solutions: Solutions) -> Significance | None:
        spec = self.config.validation
        if spec is None:
            return None
        if not spec.permutations:
            self.warnings.append("no significance test: validation.permutations is 0")
            return None
        orders = Orders.of(families, spec.permutations, self.config.search.seed)
        return significance(evidence, orders, solutions.x.T)

    def _search_folds(self, folds: Folds) -> SearchedFolds | None:
        spec = self.config.validation
        if spec is None:
            return None
        if not folds.are_enough:
            self.warnings.append(
                f"too few models for cross-validation: a fold would keep {folds.fewest_left}, and "
                f"its search needs {limits.MIN_MODELS}"
            )
            return None
        search = self.config.search
        budget = spec.budget or default_budget(search.budget, folds.count)
        searches = FoldSearches(self.space, folds, search.method, budget, search.seed)
        self._complete(searches)
        found = searches.gather(self.checkpoint.answers)
        if found.without_region:
            self.warnings.append(
                f"in {found.without_region} of {folds.count} folds the search found no region. "
                "There `skill` and `consensus_skill` count the other models' mean as the "
                "prediction. Check search.sign and region.size, or raise validation.budget"
            )
        return found

    def _complete(self, searches: FoldSearches) -> None:
        """Run the searches whose answers the checkpoint lacks."""
        tasks = searches.tasks()
        left = [task for task in tasks if task not in self.checkpoint.answers]
        if not left:
            return
        self.progress.say(
            f"Validating with {len(left)} more searches of {searches.budget:,} evaluations"
        )
        bar = self.progress.bar("Validation", len(tasks), "search", len(tasks) - len(left))
        is_long = len(left) * searches.budget > _EVALUATIONS_FOR_PROCESSES
        try:
            with bar, closing(self.workers.each(searches, left, processes=is_long)) as arriving:
                for task, answer in arriving:
                    self.checkpoint.record(task, answer)
                    bar.update(1)
        finally:
            self.checkpoint.save()

    def _project(
        self, forecaster: Forecaster, variability: Variability | None, solutions: Solutions
    ) -> tuple[Projection | None, ByRegion | None]:
        ensemble = self.ensemble
        if not ensemble.observations:
            return None, None
        projection = project(forecaster, ensemble.observations, variability)
        regions = by_region(self.space.domain, solutions, ensemble.target, projection, variability)
        self.warnings += projection.warnings + regions.warnings
        self.warnings += unmeasured_noise(ensemble.frame.statistic, variability)
        return projection, regions

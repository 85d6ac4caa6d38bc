"""The questions of inference, asked in order of one run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from .._config.schema import Config, ValidationSpec
from .._core import limits
from .._core.ensemble import Ensemble
from .._core.types import Floats
from .._regions.objective import Space
from .._search.solutions import Solutions
from .chance import Draws, Significance, significance
from .features import Lens, draw_bank
from .hypotheses import Hypotheses
from .observation.projection import ByRegion, Projection, by_region, project
from .observation.variability import Variability, noise_share, noise_warnings, unmeasured_noise
from .prediction.baselines import BASELINES
from .prediction.fold_searches import FoldSearches, SearchedFolds, default_budget
from .prediction.forecast import Forecaster
from .prediction.skill import Folds, choose_folds
from .relatives.families import Families, find_families
from .relatives.likeness import Kinship
from .where import Where, find_where

#: Carries out the folds' searches, wherever it likes, and gives their answers by task.
FoldRunner: TypeAlias = Callable[[FoldSearches], dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Findings:
    """What a run did not ask for, or lacked the input for, is None."""

    ensemble: Ensemble  #: of the distinct models
    space: Space
    solutions: Solutions
    families: Families
    forecaster: Forecaster
    baselines: dict[str, Floats]  #: each one's predictions for the models that were left out
    where: Where
    hypotheses: Hypotheses | None
    significance: Significance | None
    searched_folds: SearchedFolds | None
    variability: Variability | None
    noise_share: float | None
    projection: Projection | None
    by_region: ByRegion | None
    by_hypothesis: ByRegion | None
    warnings: list[str]


def infer(
    ensemble: Ensemble,
    space: Space,
    solutions: Solutions,
    config: Config,
    run_folds: FoldRunner,
    threads: int,
) -> Findings:
    """All that is concluded from an ensemble, and from the solutions of its search."""
    y = ensemble.target
    seed = config.search.seed
    validation = config.validation
    warnings = []
    if config.region.compact and not solutions.compact:
        warnings.append(
            "no compact region fits this grid, region.size and search.sign, so the regions may be "
            "slivers. Widen region.size, or set a finer domain.resolution"
        )
    if not solutions.passed:
        warnings.append(
            "no maximum passed the saddle filter, so the best point found is shown. Raise "
            "search.budget"
        )

    families = find_families([ensemble], config.family_rule)
    kinship = Kinship.of(families, ensemble)
    folds, about_folds = choose_folds(
        y, families.labels, (validation or ValidationSpec()).leave_out
    )
    if validation or ensemble.observations:
        warnings += about_folds

    lens = Lens(space, draw_bank(space, seed))
    draws = None
    test = None
    if validation and validation.permutations:
        draws = Draws(y, kinship, validation.permutations, seed)
        test = significance(draws, kinship, lens.models.regions, solutions.x.T, space.sign, threads)
    elif validation:
        warnings.append("no significance test: validation.permutations is 0")

    hypotheses = None
    if ensemble.hypotheses:
        if draws is None:
            draws = Draws(y, kinship, ValidationSpec().permutations, seed)
        hypotheses = Hypotheses.tested(ensemble, space.domain, folds, draws)

    searched_folds = _search_folds(space, folds, config, run_folds, warnings)
    forecaster = Forecaster.validated(lens, folds, config.predictor.share)

    variability = Variability.of(ensemble.members, space.domain)
    share = None if variability is None else noise_share(forecaster, variability)
    warnings += noise_warnings(share or 0.0)
    projection = None
    regions = None
    by_hypothesis = None
    if ensemble.observations:
        projection = project(forecaster, ensemble.observations, variability)
        regions = by_region(space.domain, solutions, y, projection, variability)
        if hypotheses:
            by_hypothesis = by_region(space.domain, hypotheses, y, projection, variability)
        warnings += projection.warnings + regions.warnings
        warnings += unmeasured_noise(ensemble.frame.statistic, variability)
    return Findings(
        ensemble=ensemble,
        space=space,
        solutions=solutions,
        families=families,
        forecaster=forecaster,
        baselines={name: folds.held_out(fit, lens.models) for name, fit in BASELINES.items()},
        where=find_where(lens, folds, families.labels, solutions, seed, threads),
        hypotheses=hypotheses,
        significance=test,
        searched_folds=searched_folds,
        variability=variability,
        noise_share=share,
        projection=projection,
        by_region=regions,
        by_hypothesis=by_hypothesis,
        warnings=warnings,
    )


def _search_folds(
    space: Space,
    folds: Folds,
    config: Config,
    run_folds: FoldRunner,
    warnings: list[str],
) -> SearchedFolds | None:
    if config.validation is None:
        return None
    if not folds.are_enough:
        warnings.append(
            f"too few models for cross-validation: a fold would keep {folds.fewest_left}, and "
            f"its search needs {limits.MIN_MODELS}"
        )
        return None
    search = config.search
    budget = config.validation.budget or default_budget(search.budget, folds.count)
    searches = FoldSearches(space, folds, search.method, budget, search.seed)
    found = searches.gather(run_folds(searches))
    if found.without_region:
        warnings.append(
            f"in {found.without_region} of {folds.count} folds the search found no region. "
            "There `skill` and `consensus_skill` count the other models' mean as the "
            "prediction. Check search.sign and region.size, or raise validation.budget"
        )
    return found

"""A map's cross-validation, its test, and its projection."""

from dataclasses import dataclass, replace

import numpy as np

from ..._config.schema import Config
from ..._core.ensemble import TargetField
from ..._core.errors import InputError
from ..._core.progress import Progress
from ..._core.types import Bools, Floats
from ..chance import ALPHA
from ..features import JointLens
from ..observation.errors import Measured, disagreement
from ..prediction.baselines import ModelWeighting
from ..prediction.skill import Folds, half_width, skill_of
from ..relatives.likeness import Kinship
from ..screening import Candidates, Gain
from .chance import p_adjusted
from .estimator import MapEstimator, MapLens, Sight, own_regression

REGIONS = 300  # of each bank; more do not raise a map's skill
_ERROR_SAMPLES = 16  # of each kind, that are tried


@dataclass(frozen=True, eq=False)
class MapFindings:
    """Arrays are over the target's cells."""

    held_out: Floats  #: (model, cell)
    unconstrained: Floats
    skill: Floats
    p_adjusted: Floats
    skilful: Bools
    projection: Floats | None  #: the projected Y, and the two ends of its interval, as rows
    pooled: dict[str, float]  #: over cells and models, weighted by area
    gain: Gain | None  #: where there are several candidates
    warnings: list[str]


def infer_map(
    candidates: Candidates, target: TargetField, config: Config, progress: Progress
) -> MapFindings:
    """The same inference as for one Y, with the same families and folds."""
    y = candidates.distinct.mean(target.values[:, target.kept])
    if not np.ptp(y, axis=0).any():
        raise InputError(
            "the target is the same map in every model, so there is nothing to constrain"
        )
    folds = replace(candidates.folds, y=y)
    weights = target.grid.measure("volume", target.areas)[target.kept]
    weights = weights / weights.sum()
    names = candidates.different()
    lens = MapLens(JointLens([candidates.lenses[name] for name in names]), target)

    singles = names if len(names) > 1 else []
    with progress.bar("Cross-validation", folds.count * (1 + len(singles)), "fold") as bar:

        def validated(own: MapLens) -> Floats:
            predicted = np.empty(y.shape)
            for out in folds:
                (predicted[out],) = MapEstimator(own, own.models[~out], y[~out])([own.models[out]])
                bar.update(1)
            return predicted

        held_out = validated(lens)
        alone = {
            name: (validated(MapLens(JointLens([candidates.lenses[name]]), target)) - y) ** 2
            @ weights
            for name in singles
        }
    squared_errors = (held_out - y) ** 2
    of_guess = (folds.others_mean - y) ** 2
    skill = skill_of(squared_errors.sum(axis=0), of_guess.sum(axis=0))

    kinships = [Kinship.of(candidates.families, candidates.ensembles[name]) for name in names]
    kinship = Kinship(*np.mean([(own.likely, own.cautious) for own in kinships], axis=0))
    with progress.bar("Testing the cells", y.shape[1], "cell") as bar:
        p = p_adjusted(lens.models, y, kinship, config.search.seed, bar.update)

    def pooled_skill(predicted: Floats) -> float:
        return float(skill_of(((predicted - y) ** 2 @ weights).sum(), (of_guess @ weights).sum()))

    skilful = (p <= ALPHA) & (skill > 0)
    varies = np.ptp(y, axis=0) > 0
    pooled = {
        "skill": pooled_skill(held_out),
        "coverage": float(
            np.average(folds.covered(held_out).mean(axis=0), weights=weights * varies)
        ),
        **{
            f"{name}_skill": pooled_skill(own)
            for name, own in _baselines(lens.models, folds).items()
        },
        "skilful_share": float(weights @ skilful),
    }
    measured, warnings = candidates.measured(config)
    return MapFindings(
        held_out=held_out,
        unconstrained=y.mean(axis=0),
        skill=skill,
        p_adjusted=p,
        skilful=skilful,
        projection=_project(lens, folds, squared_errors.mean(axis=0), measured)
        if measured
        else None,
        pooled=pooled,
        gain=Gain.of(folds, squared_errors @ weights, alone, of_guess @ weights) if alone else None,
        warnings=candidates.warnings + warnings,
    )


def _baselines(models: Sight, folds: Folds) -> dict[str, Floats]:
    regression = np.empty(folds.y.shape)
    for out in folds:
        regression[out] = own_regression(models[~out], folds.y[~out], models[out])
    return {"weighting": folds.held_out(ModelWeighting, models.features), "regression": regression}


def _project(lens: MapLens, folds: Folds, variance: Floats, products: list[Measured]) -> Floats:
    """As for one Y: the products' mean, and Student's t on the folds' errors and their own."""
    means, added = np.array([_propagate(lens, folds.y, own) for own in products]).swapaxes(0, 1)
    between = (disagreement(means) ** 2).sum(axis=0) / len(means)
    reach = half_width(folds.count) * np.sqrt(variance + added.mean(axis=0) + between)
    return np.asarray(means.mean(axis=0) + np.outer([0, -1, 1], reach))


def _propagate(lens: MapLens, y: Floats, measured: Measured) -> tuple[Floats, Floats]:
    """The map for one product, and the variance that its errors add.

    That is the scatter which they cause, and what is lost by trusting the field less.
    """
    errors = [*measured.rivals, measured.internal]
    *rivals, internal = (np.mean(lens.local(own) ** 2, axis=0) for own in errors)
    noise = measured.seen_through(lens.lens)[2]
    wary = MapEstimator(lens, lens.models, y, noise, np.max(rivals, axis=0) + internal)
    tried = [lens.fields(measured.field + own[:: 1 + len(own) // _ERROR_SAMPLES]) for own in errors]
    (mean,), models, *changed = wary([lens.fields(measured.field[None]), lens.models, *tried])
    *rivals, internal = (np.mean((own - mean) ** 2, axis=0) for own in changed)
    (exact,) = MapEstimator(lens, lens.models, y)([lens.models])
    return mean, np.max(rivals, axis=0) + internal + np.mean((models - exact) ** 2, axis=0)

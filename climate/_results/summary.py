"""What summary.json holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.types import Floats, Ints
from .._inference.chance import Significance
from .._inference.findings import Findings
from .._inference.observation.projection import ByRegion, Estimate, Projection, unconstrained
from .._inference.prediction.fold_searches import SearchedFolds
from .._inference.prediction.lines import Distribution
from .._inference.prediction.skill import LEVEL
from .._inference.relatives.families import listed
from .._regions.objective import merit
from .._regions.plain import correlation
from .record import FORMAT_VERSION


def as_r(sign: str, merit: Any) -> Any:
    """With either sign allowed, this is |r|."""
    return -merit if sign == "negative" else merit


def summarize(
    found: Findings, models: Sequence[str], family: Ints, evaluations: int
) -> dict[str, Any]:
    domain = found.space.domain
    y = found.ensemble.target
    whole = domain.reduce(domain.values, np.ones(len(domain.shares), bool))
    summary = {
        "format_version": FORMAT_VERSION,
        "models": len(models),
        "distinct_models": len(y),
        "model_names": list(models),
        "families": listed(models, family),
        "cells": len(domain.shares),
        "evaluations": evaluations,
        "maxima_found": found.solutions.found,
        "maxima_kept": len(found.solutions.r),
        "best_r": float(found.solutions.r[0]),
        "domain_r": _finite(correlation(whole, y)),
        "where": {
            "r": _finite(found.where.r),
            "stability": found.where.stability,
            "skill": found.forecaster.folds.skill(found.where.held_out),
            "cells": int(found.where.cells.sum()),
            "size": float(domain.shares[found.where.cells].sum()),
        },
        "warnings": [*found.ensemble.warnings, *found.warnings],
    }
    if found.noise_share is not None:
        summary["internal_share"] = found.noise_share
    if found.significance:
        summary["significance"] = _significance(found.significance, found.space.sign)
    if found.searched_folds:
        summary["cross_validation"] = _cross_validation(found, found.searched_folds)
    if found.projection and found.by_region:
        summary["projection"] = projected(found.projection, found.by_region, y)
    return summary


def _significance(test: Significance, sign: str) -> dict[str, Any]:
    best_r = test.evidence.best_r
    return {
        "p": test.p,
        "smallest_p": 1 / len(best_r),
        "permutations": len(best_r) - 1,
        "exact": False,
        "observed_r": float(best_r[0]),
        "null_median": as_r(sign, float(np.median(merit(best_r[1:], sign)))),
        "opposite_sign_is_stronger": test.opposite_is_stronger,
    }


def _cross_validation(found: Findings, searched: SearchedFolds) -> dict[str, Any]:
    folds = found.forecaster.folds
    headline = found.forecaster.held_out
    return {
        "folds": folds.count,
        "headline_skill": folds.skill(headline),
        "headline_rmse": folds.rmse(headline),
        "headline_coverage": folds.coverage(headline),
        "baselines": {name: folds.skill(values) for name, values in found.baselines.items()},
        "rmse": folds.rmse(searched.best),
        "consensus_rmse": folds.rmse(searched.consensus),
        "rmse_of_mean": folds.rmse(folds.others_mean),
        "skill": folds.skill(searched.best),
        "consensus_skill": folds.skill(searched.consensus),
        "coverage": float(np.mean(np.abs(searched.best - folds.y) <= searched.half_width)),
        "consensus_coverage": folds.coverage(searched.consensus),
        "folds_without_region": searched.without_region,
    }


def projected(projection: Projection, regions: ByRegion, y: Floats) -> dict[str, Any]:
    """The section `projection`."""
    section = estimated(projection.combined) | {
        "level": LEVEL,
        "basis": "cross-validated",
        "textbook": described(regions.textbook),
        "unconstrained": described(unconstrained(y)),
    }
    if projection.products:
        section["products"] = {name: estimated(own) for name, own in projection.products.items()}
    return section


def estimated(estimate: Estimate) -> dict[str, Any]:
    return described(estimate.distribution) | {"errors": estimate.errors}


def described(prediction: Distribution) -> dict[str, Any]:
    return {
        "mean": prediction.mean,
        "sd": _finite(prediction.sd),
        "interval": list(prediction.interval(LEVEL)),
    }


def _finite(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None

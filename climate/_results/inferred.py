"""The variables of result.nc that hold the families, the tests and the projection."""

import numpy as np

from .._inference.by_region import ByRegion
from .._inference.projection import unconstrained
from .._inference.regression import Prediction
from .findings import Findings
from .summary import as_r
from .variables import Variables, variable

_DENSITY_REACH = 0.995  # of each distribution, that the stored curves span
_DENSITY_POINTS = 120  # for each distribution


def variables(found: Findings) -> Variables:
    return _families(found) | _chance(found) | _held_out(found) | _observed(found)


def _families(found: Findings) -> Variables:
    families = found.families
    return {
        "family": variable("model", families.labels, "family of the model", rule=families.rule),
        "family_tree": variable(
            ("merge", "merge_part"),
            families.tree,
            "average-linkage tree of the models' fields, in SciPy's form",
            cut=families.cut,
        ),
    }


def _chance(found: Findings) -> Variables:
    test = found.significance
    if test is None:
        return {}
    null_r = as_r(found.space.sign, test.null)
    return {
        "null_r": variable("shuffle", null_r, "best r in the bank for a shuffled y", units="1"),
        "null_evidence": variable(
            "shuffle",
            test.null_evidence,
            "natural logarithm of the evidence for a shuffled y",
            units="1",
            observed=test.evidence,
        ),
        "p_adjusted": variable(
            "solution", test.p_adjusted, "p, adjusted for the search", units="1"
        ),
    }


def _held_out(found: Findings) -> Variables:
    predictions = {"headline": found.forecaster.held_out, **found.baselines}
    if searched := found.searched_folds:
        predictions |= {"best": searched.best, "consensus": searched.consensus}
    titles = {"best": "best region", "headline": "headline predictor"}
    held_out = {
        f"held_out_{name}": variable(
            "model",
            values,
            f"y predicted by the {titles.get(name, name.replace('_', ' '))}, without the model",
        )
        for name, values in predictions.items()
    }
    folds = found.forecaster.folds.groups
    return held_out | {"fold": variable("model", folds, "fold in which the model is left out")}


def _observed(found: Findings) -> Variables:
    regions = found.by_region
    if found.projection is None or regions is None:
        return {}
    curves = {
        "unconstrained": unconstrained(found.ensemble.target),
        "textbook": regions.textbook,
        "headline": found.projection.combined.distribution,
    }
    if searched := found.searched_folds:
        folds = found.forecaster.folds
        curves["consensus"] = regions.consensus(folds.rmse(searched.consensus), folds.count)
    return by_solution(regions) | _densities(curves)


def by_solution(regions: ByRegion) -> Variables:
    return {
        "observed_x": variable("solution", regions.observed, "x of the observation"),
        "observed_x_sd": variable("solution", regions.uncertainty, "its standard deviation"),
        "projected_y": variable("solution", regions.projected, "y predicted from the observation"),
        "observable_r": variable(
            "solution", regions.observable_r, "r with the observation's errors in x", units="1"
        ),
    }


def _densities(curves: dict[str, Prediction]) -> Variables:
    ends = np.array([curve.interval(_DENSITY_REACH) for curve in curves.values()])
    at = np.unique(np.linspace(ends[:, 0], ends[:, 1], _DENSITY_POINTS))
    densities = {
        f"density_{name}": variable("point", curve.density(at), f"{name} density of y")
        for name, curve in curves.items()
    }
    return {"density_at": variable("point", at, "values of y")} | densities

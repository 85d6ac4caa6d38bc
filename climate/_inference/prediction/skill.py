"""Skill: how well an estimator does on models that it has not seen."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from ..._core import limits
from ..._core.types import Bools, Floats, Ints
from ..features import Features
from .lines import Line

LEVEL = 0.9  # of every interval that a run reports
_FEWEST_FOLDS = 3

#: Gives one Y for each field.
Estimator: TypeAlias = Callable[[Features], Floats]
#: Makes an estimator from some models and their Y. It sees nothing of any other model.
Fit: TypeAlias = Callable[[Features, Floats], Estimator]


def skill(predicted: Floats, true: Floats, guess: Floats | float) -> float:
    """1 - MSE / MSE of `guess`, the mean Y that the estimator saw."""
    return float(skill_of(np.mean((predicted - true) ** 2), np.mean((guess - true) ** 2)))


def skill_of(squared_error: Any, of_guess: Any) -> Any:
    """Every skill comes from here. Where the guess is exact, there is none to have: 0."""
    return 1 - np.divide(
        squared_error, of_guess, out=np.ones(np.shape(of_guess)), where=of_guess > 0
    )


def half_width(freedom: float) -> float:
    """Of the interval at LEVEL, for Student's t with a scale of 1."""
    return float(special.stdtrit(freedom, (1 + LEVEL) / 2))


@dataclass(frozen=True, eq=False)
class Folds:
    """The models' Y, and the groups in which they are left out."""

    y: Floats  #: (model,), or (model, cell) for a map
    groups: Ints  #: each model's fold, from 0

    @property
    def count(self) -> int:
        return int(self.groups.max()) + 1

    @property
    def fewest_left(self) -> int:
        """The models that remain when the largest group is left out."""
        return len(self.y) - int(np.bincount(self.groups).max())

    @property
    def are_enough(self) -> bool:
        return self.count >= _FEWEST_FOLDS and self.fewest_left >= limits.MIN_MODELS

    def __iter__(self) -> Iterator[Bools]:
        """For each fold, the models that it leaves out."""
        return (self.groups == fold for fold in range(self.count))

    def held_out(self, fit: Fit, models: Features) -> Floats:
        """Each model's Y, as predicted from the other folds alone."""
        predicted = np.empty(self.y.shape)
        for out in self:
            predicted[out] = fit(models[~out], self.y[~out])(models[out])
        return predicted

    def held_out_line(self, x: Floats) -> Floats:
        """The same for a least-squares line on one X, which is (model,) or (fold, model)."""
        predicted = np.empty(len(self.y))
        for own, out in zip(np.broadcast_to(x, (self.count, len(self.y))), self, strict=True):
            can_fit = np.ptp(own[~out]) > 0 and (~out).sum() > 2
            predicted[out] = (
                Line.fit(own[~out], self.y[~out])(own[out]) if can_fit else self.y[~out].mean()
            )
        return predicted

    @property
    def others_mean(self) -> Floats:
        """For each model, the mean Y of the other folds."""
        return np.array([self.y[~out].mean(axis=0) for out in self])[self.groups]

    def rmse(self, predicted: Floats) -> float:
        return float(np.sqrt(np.mean((predicted - self.y) ** 2)))

    def skill(self, predicted: Floats) -> float:
        return skill(predicted, self.y, self.others_mean)

    def covered(self, predicted: Floats) -> Bools:
        """Where an interval that is made from the other folds' errors holds the true Y."""
        errors = np.abs(predicted - self.y)
        scales = np.sqrt([np.mean(errors[~out] ** 2, axis=0) for out in self])[self.groups]
        return np.asarray(errors <= half_width(self.count - 1) * scales)

    def coverage(self, predicted: Floats) -> float:
        return float(np.mean(self.covered(predicted)))

    def of_chosen(self, squared_errors: Floats) -> Floats:
        """From (candidate, model) errors, each model's under the one that its fold would choose.

        A fold chooses the candidate that did best in the other folds.
        """
        chosen = np.array([squared_errors[:, ~out].sum(axis=1).argmin() for out in self])
        return np.asarray(squared_errors[chosen[self.groups], np.arange(len(self.groups))])


def choose_folds(y: Floats, families: Ints, leave_out: str) -> tuple[Folds, list[str]]:
    """Whole families where that is asked for and possible, and otherwise single models."""
    by_family = Folds(y, families)
    by_model = Folds(y, np.arange(len(y)))
    if by_family.count == len(y):
        return by_model, []
    flatters = "Their relatives stay in, so the skill is too high and the interval too narrow"
    if leave_out == "model":
        return by_model, [
            f"validation.leave_out is model, so single models are left out. {flatters}. "
            "Set validation.leave_out: family"
        ]
    if by_family.are_enough:
        return by_family, []
    return by_model, [
        f"too few families to leave them out whole: there are {by_family.count}, and a fold would "
        f"keep {by_family.fewest_left} model(s). That needs {_FEWEST_FOLDS} families, and "
        f"{limits.MIN_MODELS} models in each fold. Single models are left out instead. {flatters}"
    ]

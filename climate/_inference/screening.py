"""Several candidates for X: rank them by their evidence, and predict from all of them together."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._config.schema import Config, ValidationSpec
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.types import Floats
from .._regions.objective import Space
from .chance import Draws, opposite_is_stronger, several, weigh
from .features import JointLens, Lens, draw_bank
from .observation import errors
from .observation.projection import Estimate, estimates
from .prediction.baselines import BASELINES
from .prediction.forecast import Validated, validate
from .prediction.skill import Folds, choose_folds, skill_of
from .relatives.families import Families, find_families
from .relatives.likeness import Kinship
from .relatives.members import Distinct, distinct_models


@dataclass(frozen=True, eq=False)
class Candidates:
    """Fields of X from the same distinct models. They share the families and the folds."""

    distinct: Distinct
    ensembles: dict[str, Ensemble]
    lenses: dict[str, Lens]
    families: Families
    folds: Folds
    warnings: list[str]

    @classmethod
    def of(cls, given: Mapping[str, Ensemble], config: Config, regions: int | None = None) -> Self:
        """Each bank has so many `regions` at most."""
        distinct, about_members = distinct_models(list(given.values()), config.family_rule)
        ensembles = {name: distinct.merged(own) for name, own in given.items()}
        lenses = {}
        for name, ensemble in ensembles.items():
            try:
                space = Space.of(ensemble, config.region, config.search.sign)
            except InputError as error:
                raise InputError(
                    f"in the candidate {name}, " * (len(given) > 1) + str(error)
                ) from None
            lenses[name] = Lens(space, draw_bank(space, config.search.seed)[:regions])
        families = find_families(list(ensembles.values()), config.family_rule)
        y = next(iter(ensembles.values())).target
        leave_out = (config.validation or ValidationSpec()).leave_out
        folds, about_folds = choose_folds(y, families.labels, leave_out)
        return cls(distinct, ensembles, lenses, families, folds, about_members + about_folds)

    def different(self) -> list[str]:
        """The names of the candidates, less those that repeat an earlier one."""
        fields = {name: lens.space.domain.values for name, lens in self.lenses.items()}
        names = list(fields)
        return [
            name
            for index, name in enumerate(names)
            if not any(np.array_equal(fields[name], fields[other]) for other in names[:index])
        ]

    def measured(self, config: Config) -> tuple[list[errors.Measured], list[str]]:
        """The observations for a `JointLens` of the different candidates, and warnings."""
        by_field = {}
        for name in self.different():
            spec = config.candidates[name].predictor if config.candidates else config.predictor
            label = f" of {name}" * (len(self.lenses) > 1)
            domain = self.lenses[name].space.domain
            by_field[name] = errors.measure(self.ensembles[name], domain, spec.share, label)
        measured = errors.paired(list(by_field.values()))
        warnings = list(dict.fromkeys(warning for own in measured for warning in own.warnings))
        if not measured and any(by_field.values()):
            lacking = ", ".join(name for name, own in by_field.items() if not own)
            warnings.append(f"there is no projection: {lacking} has no `observation` of its own")
        return measured, warnings


@dataclass(frozen=True, eq=False)
class Gain:
    """What using all candidates together gains over the best one alone."""

    singles: dict[str, float]  #: each one's skill
    chosen: float  #: the skill of choosing one of them, where each fold chooses without itself
    gain: float  #: the skill of all together, less that
    gain_sd: float  #: its standard error over the folds

    @classmethod
    def of(cls, folds: Folds, together: Floats, alone: dict[str, Floats], guess: Floats) -> Self:
        """From each model's squared errors, the last being those of guessing the mean."""
        of_chosen = folds.of_chosen(np.array(list(alone.values())))
        gains = np.bincount(folds.groups, of_chosen - together) / guess.sum()
        return cls(
            singles={name: float(skill_of(own.sum(), guess.sum())) for name, own in alone.items()},
            chosen=float(skill_of(of_chosen.sum(), guess.sum())),
            gain=float(gains.sum()),
            gain_sd=float(gains.std(ddof=1) * np.sqrt(len(gains))),
        )


@dataclass(frozen=True, eq=False)
class Screening:
    """One value for each candidate, the strongest evidence first, and all of them together."""

    names: list[str]
    p: Floats
    p_adjusted: Floats
    opposite_is_stronger: list[str]  #: the candidates for which the other sign has more evidence
    together: Validated
    baselines: dict[str, float]
    gain: Gain
    projection: Estimate | None
    warnings: list[str]


def screen(
    candidates: Candidates, config: Config, threads: int, advance: Callable[[int], object]
) -> Screening:
    """The candidates' tests share the random numbers of their draws."""
    folds = candidates.folds
    names = list(candidates.lenses)
    count = (config.validation or ValidationSpec()).permutations
    sign = config.search.sign

    def judge(name: str) -> tuple[Floats, Floats, bool]:
        lens = candidates.lenses[name]
        regions = lens.models.regions
        kinship = Kinship.of(candidates.families, candidates.ensembles[name])
        logs = weigh(Draws(folds.y, kinship, count, config.search.seed), regions, sign).logs
        squared_errors = (validate(lens, folds)[1] - folds.y) ** 2
        advance(1)
        return logs, squared_errors, opposite_is_stronger(folds.y, kinship, regions, sign)

    with ThreadPoolExecutor(threads) as pool:
        logs, alone, opposite = zip(*pool.map(judge, names), strict=True)
    p, adjusted, ranking = several(logs)

    joint = JointLens([candidates.lenses[name] for name in candidates.different()])
    together = Validated(joint, folds, *validate(joint, folds))
    squared_errors, of_guess = (np.array([together.held_out, folds.others_mean]) - folds.y) ** 2
    measured, warnings = candidates.measured(config)
    return Screening(
        names=[names[index] for index in ranking],
        p=p[ranking],
        p_adjusted=adjusted[ranking],
        opposite_is_stronger=[name for name, own in zip(names, opposite, strict=True) if own],
        together=together,
        baselines={
            name: folds.skill(folds.held_out(fit, joint.models)) for name, fit in BASELINES.items()
        },
        gain=Gain.of(folds, squared_errors, dict(zip(names, alone, strict=True)), of_guess),
        projection=estimates(together, measured)[0] if measured else None,
        warnings=candidates.warnings + warnings,
    )

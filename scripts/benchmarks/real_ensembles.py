"""The real problems on which the statistics are judged, and the families to hold out.

The families are model-labelled, by modelling centre and shared code. They serve only to test
with: the product is never told them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from climate._config.parse import load_config
from climate._core.ensemble import Ensemble
from climate._core.progress import SILENT
from climate._core.types import Bools, Ints
from climate._data import cmip_patterns, north_atlantic
from climate._data.cmip_patterns import Problem
from climate._read import read_ensemble

#: How the names of each family's models begin.
FAMILIES = (
    ("ACCESS", "HadGEM", "KACE", "UKESM"),
    ("BCC",),
    ("BNU", "CCSM", "CESM", "FIO", "NorESM"),
    ("CanESM",),
    ("CAMS", "CMCC", "MPI", "NESM"),
    ("CNRM",),
    ("CSIRO",),
    ("EC-Earth",),
    ("FGOALS",),
    ("GFDL",),
    ("GISS",),
    ("INM",),
    ("IPSL",),
    ("MIROC",),
    ("MRI",),
)
#: The boxes of `fetch cmip-patterns`. The headline's constants were chosen on these.
TUNED_ON = cmip_patterns.PROBLEMS
#: Boxes that played no part in that choice: west, east, south and north.
_KEPT_ASIDE = {
    "tas": {
        "Antarctica": (-180, 180, -90, -70),
        "Siberia": (60, 140, 52, 70),
        "Tibet": (78, 102, 28, 38),
        "Sahara": (-10, 32, 18, 30),
        "Amazon": (-72, -48, -14, 2),
        "Australia": (116, 150, -34, -16),
        "central North America": (-106, -86, 32, 50),
        "North Pacific": (-180, -136, 30, 52),
        "Indian Ocean": (52, 96, -18, 6),
        "Barents Sea": (16, 60, 68, 82),
    },
    "pr": {
        "Arctic": (-180, 180, 66, 90),
        "Mediterranean": (-8, 38, 30, 44),
        "East Africa": (32, 50, -8, 12),
        "southern Africa": (14, 36, -32, -14),
        "Maritime Continent": (96, 146, -10, 8),
        "East Asia": (104, 132, 22, 42),
        "California": (-128, -114, 30, 44),
        "Central America": (-104, -78, 8, 22),
        "La Plata": (-66, -48, -38, -22),
        "Southern Ocean": (-180, 180, -66, -46),
    },
}
KEPT_ASIDE = {
    f"{variable}, {name}": Problem(name, variable, box[:2], box[2:])
    for variable, boxes in _KEPT_ASIDE.items()
    for name, box in boxes.items()
}


def families_of(ensemble: Ensemble) -> Ints:
    """Each model's family, numbered from 0."""
    starts = [tuple(start.lower() for start in family) for family in FAMILIES]
    found = [
        next(number for number, own in enumerate(starts) if name.lower().startswith(own))
        for name in ensemble.models
    ]
    return np.unique(found, return_inverse=True)[1]


@cache
def field(generation: str, variable: str, name: str) -> Ensemble:
    folder = cmip_patterns.data_set().located(SILENT)
    return cmip_patterns.read(folder, generation, variable, name)


def of_box(problem: Problem, generation: str) -> Ensemble:
    y = cmip_patterns.target(field(generation, problem.variable, "pattern"), problem)
    return replace(field(generation, problem.variable, "climatology"), target=y)


def some(ensemble: Ensemble, chosen: Bools) -> Ensemble:
    """Part of the models."""
    models = tuple(name for name, keep in zip(ensemble.models, chosen, strict=True) if keep)
    return replace(
        ensemble,
        models=models,
        declared_families=models,
        predictor=ensemble.predictor[chosen],
        target=ensemble.target[chosen],
    )


@dataclass(frozen=True)
class Test:
    """A problem whose models are split into those to learn from and those to predict."""

    name: str
    problem: Problem | str  #: a box, or "3d" or "2d" of the paper
    generations: tuple[str, str] | None = None  #: from one to the other; else family by family

    def splits(self) -> Iterator[tuple[Ensemble, Ensemble]]:
        if isinstance(self.problem, str):
            config = load_config(north_atlantic.problem(self.problem, SILENT))
            ensemble = read_ensemble(config, SILENT)[0]
        elif self.generations:
            seen, unseen = self.generations
            yield of_box(self.problem, seen), of_box(self.problem, unseen)
            return
        else:
            ensemble = of_box(self.problem, "cmip5")
        families = families_of(ensemble)
        for family in np.unique(families):
            yield some(ensemble, families != family), some(ensemble, families == family)


def tests(kept_aside: bool) -> list[Test]:
    """The 22 tests, or the 40 on boxes that were kept aside."""
    boxes = KEPT_ASIDE if kept_aside else TUNED_ON
    found = [Test(name, problem) for name, problem in boxes.items()]
    if not kept_aside:
        found += [Test(f"north_atlantic_{part}", part) for part in ("3d", "2d")]
    for generations in (("cmip5", "cmip6"), ("cmip6", "cmip5")):
        found += [
            Test(f"{name}, {' to '.join(generations)}", problem, generations)
            for name, problem in boxes.items()
            if problem.variable == "tas"
        ]
    return found

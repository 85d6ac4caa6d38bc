"""Rank several candidates for X by their evidence, allowing for having tried them all."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from .._core.types import Floats
from .._regions.objective import Space
from .chance import Evidence, Orders, several
from .families import Families
from .features import Lens, draw_bank
from .prediction.headline import Headline
from .prediction.skill import Folds


@dataclass(frozen=True, eq=False)
class Screening:
    """One value for each candidate, the strongest evidence first."""

    names: list[str]
    p: Floats
    p_adjusted: Floats
    headline_skill: Floats
    smallest_p: float
    opposite_is_stronger: list[str]  #: the candidates for which the other sign has more evidence


def screen(
    spaces: Mapping[str, Space],
    families: Families,
    folds: Folds,
    orders: Orders,
    seed: int,
    threads: int,
    advance: Callable[[int], object],
) -> Screening:
    """All candidates share the families, the folds and the orders of Y."""

    def judge(space: Space) -> tuple[Evidence, Floats, float]:
        models = Lens(space, draw_bank(space, seed)).models
        evidence = Evidence(models.regions, folds.y, families, space.sign)
        in_each_order = evidence.in_each(orders)[0]
        skill = folds.skill(folds.held_out(Headline, models))
        advance(1)
        return evidence, in_each_order, skill

    with ThreadPoolExecutor(threads) as pool:
        evidences, logs, skills = zip(*pool.map(judge, spaces.values()), strict=True)

    p, adjusted, ranking = several(logs)
    names = list(spaces)
    pairs = zip(names, evidences, strict=True)
    return Screening(
        names=[names[index] for index in ranking],
        p=p[ranking],
        p_adjusted=adjusted[ranking],
        headline_skill=np.array(skills)[ranking],
        smallest_p=evidences[0].smallest_p(orders),
        opposite_is_stronger=[name for name, own in pairs if own.opposite_is_stronger()],
    )

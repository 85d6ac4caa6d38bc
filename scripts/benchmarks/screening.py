"""`screen` on eight real candidates: its false alarms, its power, and its time.

The candidates are the climatology and the pattern of CMIP5's temperature and rain, each in the
northern and in the southern hemisphere. Y means nothing, and is shared within the known families.
"""

import argparse
import itertools
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from climate._config.schema import SearchSpec, ValidationSpec
from climate._core.ensemble import Ensemble
from climate._core.progress import SILENT
from climate._data import cmip_patterns
from climate._inference import screening
from climate._inference.chance import ALPHA, Evidence, Orders, several
from climate._inference.families import Families, find_families
from climate._inference.prediction.skill import choose_folds
from climate._machinery.workers import default_workers
from climate._regions.domain import Domain
from climate._regions.objective import Objective, Space
from climate._regions.shapes import shape_named
from climate._search import optimize
from false_alarms import BATCH, PERMUTATIONS, bank_x, meaningless_y
from kept_runs import kept, rate
from real_ensembles import families_of, field, some

_DEFAULT_SIZE = (0.01, 1.0)
_PATCH_RADIUS = 25.0  # degrees
_SIGNAL = 3.0  # in the patch's middle, in standard deviations between the models
_PLANTED_RUNS = 40


def candidates() -> dict[str, Ensemble]:
    """On the models that have both variables."""
    tas, pr = (field("cmip5", variable, "climatology") for variable in ("tas", "pr"))
    common = sorted(set(tas.models) & set(pr.models))
    found = {}
    for variable, name in itertools.product(("tas", "pr"), ("climatology", "pattern")):
        whole = field("cmip5", variable, name)
        whole = some(whole, np.isin(whole.models, common))
        is_north = whole.grid.axes["lat"].centres[:, None] > 0
        for half, inside in {"north": is_north, "south": ~is_north}.items():
            found[f"{variable} {name} {half}"] = replace(whole, kept=whole.kept & inside)
    return found


def _families(ensembles: list[Ensemble]) -> Families:
    return find_families(ensembles[0], [Domain.of(own) for own in ensembles], "auto")


def false_alarms(ensembles: list[Ensemble], seed: int) -> list[tuple[float, float]]:
    """For each of BATCH runs: the smallest p, and the smallest adjusted p."""
    rng = np.random.default_rng(seed)
    families = _families(ensembles)
    banks = [bank_x(ensemble, seed) for ensemble in ensembles]
    found = []
    for _ in range(BATCH):
        y = meaningless_y(families_of(ensembles[0]), rng)
        orders = Orders.of(families.count, PERMUTATIONS, int(rng.integers(2**31)))
        logs = [Evidence(x, y, families, "either").in_each(orders)[0] for x in banks]
        p, adjusted, _ = several(logs)
        found.append((float(p.min()), float(adjusted.min())))
    return found


def planted_ranks_first(ensembles: list[Ensemble], seed: int) -> bool:
    """Y is added to a patch of one candidate, chosen in turn."""
    rng = np.random.default_rng(seed)
    chosen = seed % len(ensembles)
    own = ensembles[chosen]
    y = meaningless_y(families_of(own), rng)
    lon = own.grid.axes["lon"].centres
    lat = own.grid.axes["lat"].centres[:, None]
    squared_distance = (lon - rng.uniform(-140, 140)) ** 2 + (np.abs(lat) - 30) ** 2
    patch = _SIGNAL * own.predictor.std(axis=0) * np.exp(-squared_distance / _PATCH_RADIUS**2)
    linked = own.predictor + np.multiply.outer((y - y.mean()) / y.std(), patch)
    ensembles = [replace(own, predictor=linked) if e is own else e for e in ensembles]

    families = _families(ensembles)
    orders = Orders.of(families.count, PERMUTATIONS, seed)
    evidence = [Evidence(bank_x(e, seed), y, families, "either") for e in ensembles]
    ranking = several([one.in_each(orders)[0] for one in evidence])[2]
    return bool(ranking[0] == chosen)


def times(cores: int) -> tuple[float, float]:
    """Seconds to screen eight global fields with the defaults, and to search one of them."""
    ensembles = [field("cmip5", "tas", name) for name in ("climatology", "pattern")] * 4
    y = cmip_patterns.target(ensembles[1], cmip_patterns.PROBLEMS["arctic_warming"])

    def space(ensemble: Ensemble) -> Space:
        return Space(Domain.of(ensemble), shape_named("ellipsoid"), _DEFAULT_SIZE, "either")

    began = time.perf_counter()
    spaces = {str(number): space(ensemble) for number, ensemble in enumerate(ensembles)}
    families = _families(ensembles)
    orders = Orders.of(families.count, ValidationSpec().permutations, 1)
    folds = choose_folds(y, families.labels, "family")[0]
    screening.screen(spaces, families, folds, orders, 1, cores, lambda _: None)
    screened = time.perf_counter()
    optimize.search(Objective(space(ensembles[0]), y), SearchSpec(seed=1), cores, None, SILENT)
    return screened - began, time.perf_counter() - screened


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--folder", type=Path, default=Path("benchmark_runs/screening"))
    args = parser.parse_args()
    ensembles = list(candidates().values())
    print(f"{len(ensembles[0].models)} models in {_families(ensembles).count} families")
    with threadpool_limits(1):
        runs = [
            run
            for seed in range(max(1, args.runs // BATCH))
            for run in kept(args.folder, f"null {seed}", partial(false_alarms, ensembles, seed))
        ]
        print(f"some p is significant in {rate([p <= ALPHA for p, _ in runs])}")
        print(f"some p_adjusted is significant in {rate([p <= ALPHA for _, p in runs])}")
        first = [
            kept(args.folder, f"planted {seed}", partial(planted_ranks_first, ensembles, seed))
            for seed in range(_PLANTED_RUNS)
        ]
        print(f"a planted link ranks first in {rate(first)}")
        screen, search = times(default_workers())
    print(f"screening {screen:.1f} s, a search {search:.1f} s, {screen / search:.2f}")


if __name__ == "__main__":
    main()

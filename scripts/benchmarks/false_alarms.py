"""How often real fields are called significant for a Y that means nothing.

Y is one normal draw for each known family, plus one for each model. The product is not told
those families. Beside it stands the same test with every model taken as independent.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from climate._core.ensemble import Ensemble
from climate._core.types import Floats, Ints
from climate._inference.chance import ALPHA, Evidence, Orders, shares_as_high
from climate._inference.families import find_families
from climate._inference.features import draw_bank
from climate._regions.domain import Domain
from climate._regions.objective import Space
from climate._regions.shapes import shape_named
from kept_runs import kept, rate
from real_ensembles import families_of, field

BATCH = 50  # runs that share a bank
PERMUTATIONS = 199  # p is valid with any number; few keep the benchmark short
_DEFAULT_SIZE = (0.01, 1.0)


def meaningless_y(families: Ints, rng: np.random.Generator) -> Floats:
    shared = rng.standard_normal(families.max() + 1)
    return np.asarray(shared[families] + rng.standard_normal(len(families)))


def bank_x(ensemble: Ensemble, seed: int) -> Floats:
    """The (model, region) X of a default bank."""
    domain = Domain.of(ensemble)
    space = Space(domain, shape_named("ellipsoid"), _DEFAULT_SIZE, "either")
    return space.totals(draw_bank(space, seed), domain.anomalies(domain.values))


def batch(ensemble: Ensemble, rule: str, seed: int) -> list[float]:
    """The p of BATCH runs."""
    rng = np.random.default_rng(seed)
    families = find_families(ensemble, [Domain.of(ensemble)], rule)
    x = bank_x(ensemble, seed)
    found = []
    for _ in range(BATCH):
        evidence = Evidence(x, meaningless_y(families_of(ensemble), rng), families, "either")
        orders = Orders.of(families.count, PERMUTATIONS, int(rng.integers(2**31)))
        logs = evidence.in_each(orders)[0]
        found.append(float(shares_as_high(logs, logs[0])))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--folder", type=Path, default=Path("benchmark_runs/false_alarms"))
    args = parser.parse_args()
    for generation, variable in (("cmip5", "tas"), ("cmip5", "pr"), ("cmip6", "tas")):
        ensemble = field(generation, variable, "climatology")
        for rule in ("auto", "none"):
            name = f"{generation} {variable}, families: {rule}"
            with threadpool_limits(1):
                batches = [
                    kept(args.folder, f"{name} {seed}", partial(batch, ensemble, rule, seed))
                    for seed in range(max(1, args.runs // BATCH))
                ]
            count = find_families(ensemble, [Domain.of(ensemble)], rule).count
            alarms = [p <= ALPHA for own in batches for p in own]
            print(f"{name} ({count}): significant in {rate(alarms)}", flush=True)


if __name__ == "__main__":
    main()

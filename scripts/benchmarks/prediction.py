"""Skill and coverage of every predictor on real models that it has not seen.

Each test leaves out one known family at a time, or predicts one generation of models from the
other. The product finds its own families among the models that it is given.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from climate._core.ensemble import Ensemble
from climate._core.types import Floats
from climate._inference.features import Lens, draw_bank
from climate._inference.prediction.baselines import BASELINES
from climate._inference.prediction.forecast import Forecaster
from climate._inference.prediction.lines import Consensus
from climate._inference.prediction.skill import LEVEL, choose_folds, skill
from climate._inference.relatives.families import find_families
from climate._regions.objective import Objective, Space
from climate._search.optimize import maximize
from climate._search.solutions import select
from kept_runs import kept, rate
from real_ensembles import SETS, Test, default_space

_LOWEST_COUNTED = -1.0  # one wild test must not decide the mean


def searched(space: Space, y: Floats, fields: Floats, budget: int, seed: int) -> dict[str, Floats]:
    """The predictions of a search's best region, and of its consensus."""
    objective = Objective(space, y)
    found = maximize(objective, space.genes, "adaptive", budget, seed)
    solutions = select(objective, found.xl, found.funl, np.random.SeedSequence(seed))
    x = [space.domain.reduce(fields, solutions.mask(k)) for k in range(len(solutions.r))]
    new = np.transpose(x)
    consensus = Consensus(solutions.x.T, y)
    return {"best region": consensus.each(new)[:, 0], "consensus": consensus(new)}


def predictions(seen: Ensemble, unseen: Ensemble, budget: int, seed: int) -> pd.DataFrame:
    """One row for each unseen model."""
    space = default_space(seen)
    domain = space.domain
    lens = Lens(space, draw_bank(space, seed))
    families = find_families([seen], "auto")
    folds = choose_folds(seen.target, families.labels, "family")[0]
    forecaster = Forecaster.validated(lens, folds, share=False)

    fields = domain.gather(unseen.predictor)
    headline = forecaster.predict(fields, unseen.models)[0]
    columns: dict[str, Any] = {"headline": headline}
    for name, fit in BASELINES.items():
        columns[name] = fit(lens.models, seen.target)(lens.fields(fields))
    if budget:
        columns |= searched(space, seen.target, fields, budget, seed)
    reach = forecaster.distribution(0.0).interval(LEVEL)[1]
    covered = np.abs(headline - unseen.target) <= reach
    return pd.DataFrame(columns).assign(y=unseen.target, guess=seen.target.mean(), covered=covered)


def run(test: Test, budget: int, seed: int) -> dict[str, Any]:
    table = pd.concat(predictions(seen, unseen, budget, seed) for seen, unseen in test.splits())
    skills = {
        name: skill(table[name].to_numpy(), table["y"].to_numpy(), table["guess"].to_numpy())
        for name in table.columns.drop(["y", "guess", "covered"])
    }
    return {"skills": skills, "covered": table["covered"].tolist()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=f"of {', '.join(SETS)}")
    parser.add_argument("--budget", type=int, default=0, help="of a search in each split")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--folder", type=Path, default=Path("benchmark_runs/prediction"))
    args = parser.parse_args()
    for name in args.sets:
        with threadpool_limits(1):
            answers = {
                test.name: kept(
                    args.folder,
                    f"{test.name} {args.budget} {args.seed}",
                    partial(run, test, args.budget, args.seed),
                )
                for test in SETS[name]()
            }
        table = pd.DataFrame({test: answer["skills"] for test, answer in answers.items()}).T
        totals = pd.DataFrame({"mean": table.clip(_LOWEST_COUNTED).mean(), "worst": table.min()}).T
        print(pd.concat([table, totals]).round(3).to_string())
        covered = [inside for answer in answers.values() for inside in answer["covered"]]
        print(f"{name}: the headline's {LEVEL:.0%} interval held {rate(covered)}\n", flush=True)


if __name__ == "__main__":
    main()

"""Run the CEC2013 niching benchmark. Finished runs are kept, so it can be stopped and resumed.

python scripts/benchmarks/cec2013.py paper adaptive
python scripts/benchmarks/cec2013.py adaptive --defaults
python scripts/benchmarks/optimizer_report.py
"""

import argparse
from itertools import product
from typing import Any
from unittest import mock

import numpy as np

import shga
from cec2013_compiled import COMPOSITION_OF, twin
from cec2013_suite import ACCURACIES, PROBLEMS, Floats, count_optima, load, log_contraction
from optimizer_runs import Run, add_run_arguments, run_missing
from optimizer_variants import OURS, maximize
from shga._paper import method as paper

GENERATIONS = 20  # over which the paper measures the contraction


def within_for(variant: str) -> float:
    """One value for all problems. "paper" only filters its result by it, so it gets the loosest."""
    return max(ACCURACIES) if variant == "paper" else min(ACCURACIES)


def run_once(
    variant: str,
    number: int,
    seed: int,
    compiled: bool,
    defaults: bool = False,
    stop_early: bool = False,
) -> Run:
    """One run. With `defaults` it is not told `within`."""
    problem = PROBLEMS[number]
    official, bounds, optima = load(number)
    f = twin(number) if compiled and number in COMPOSITION_OF else official
    complete: list[int] = []
    logs: list[Floats] = []
    generation = paper.generation

    def watched(x: Floats, *rest: Any) -> tuple[Floats, Floats]:
        after = generation(x, *rest)
        scaled = (bounds[:, 0] + unit * np.ptp(bounds, axis=1) for unit in (x, after[0]))
        logs.append(log_contraction(optima, *scaled))
        return after

    def all_found(result: shga.Result) -> bool:
        if not complete and min(count_optima(problem, result.xl, result.funl)) == problem.optima:
            complete.append(result.nfev)
        # "paper" never loses a maximum, so its peak ratio is final here, as in its Table 3.
        return bool(complete) and (stop_early or variant == "paper")

    within = None if defaults else within_for(variant)
    with mock.patch.object(paper, "generation", watched):
        result = maximize(
            variant, f, bounds, problem.budget, 1000 * seed + number, within, all_found
        )
    return {
        "problem": number,
        "seed": seed,
        "compiled": f is not official,
        "found": count_optima(problem, result.xl, official(result.xl)),
        "returned": len(result.funl),
        "best": int((result.funl >= result.fun - min(ACCURACIES)).sum()),
        "evaluations": complete[0] if complete else result.nfev,
        "contraction": float(np.exp(GENERATIONS * np.concatenate(logs).mean())) if logs else None,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="+", choices=OURS)
    parser.add_argument("--problems", type=int, nargs="+", default=list(PROBLEMS))
    parser.add_argument("--defaults", action="store_true", help="do not pass `within`")
    parser.add_argument(
        "--compiled",
        action="store_true",
        help="search problems 11 to 20 on a faster twin; ioh still scores the returned points",
    )
    parser.add_argument(
        "--stop-early", action="store_true", help="end a run once it has all global maxima"
    )
    add_run_arguments(parser, runs=50)
    args = parser.parse_args()
    folder = args.folder / ("cec2013-defaults" if args.defaults else "cec2013")
    seeds = range(args.first_seed, args.first_seed + args.runs)
    tasks = {}
    for seed, variant, number in product(seeds, args.variants, args.problems):
        path = folder / variant / f"{number:02}_{seed:04}.json"
        tasks[path] = (variant, number, seed, args.compiled, args.defaults, args.stop_early)
    run_missing(run_once, tasks, args.workers)


if __name__ == "__main__":
    main()

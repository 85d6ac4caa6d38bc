"""Check precision on the single-peak BBOB functions of ioh, in their own box and a far wider one.

python scripts/benchmarks/bbob.py adaptive paper pycma shgo differential_evolution
python scripts/benchmarks/optimizer_report.py
"""

import argparse
from itertools import product
from typing import Any

import ioh
import numpy as np

from optimizer_runs import Run, add_run_arguments, run_missing
from optimizer_variants import OURS, maxima
from peers import PEERS, Floats

#: The linear slope, number 5, is left out: its optimum is a corner of BBOB's own box.
FUNCTIONS = {
    1: "sphere", 2: "ellipsoid", 6: "attractive sector", 7: "step ellipsoid", 8: "Rosenbrock",
    9: "rotated Rosenbrock", 10: "rotated ellipsoid", 11: "discus", 12: "bent cigar",
    13: "sharp ridge", 14: "different powers",
}  # fmt: skip
DIMENSIONS = (2, 5, 10)
HALF_SIDES = (5, 5000)
EVALUATIONS_PER_DIMENSION = 5000
TARGET = 1e-8  # BBOB's final target


def run_once(variant: str, number: int, d: int, half_side: int, seed: int) -> Run:
    """One run, on the instance of the function that has the seed's number."""
    problem: Any = ioh.get_problem(number, seed, d, ioh.ProblemClass.BBOB)

    def f(points: Floats) -> Floats:
        return -np.array(problem(points.tolist()))

    bounds = np.tile([-float(half_side), half_side], (d, 1))
    points = maxima(variant, f, bounds, EVALUATIONS_PER_DIMENSION * d, seed)
    error = -f(points).max() - problem.optimum.y
    return {"function": number, "d": d, "half_side": half_side, "seed": seed, "error": error}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="+", choices=[*OURS, *PEERS])
    add_run_arguments(parser, runs=1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.runs)
    tasks = {}
    for seed, variant, *problem in product(seeds, args.variants, FUNCTIONS, DIMENSIONS, HALF_SIDES):
        name = "_".join(map(str, [*problem, seed]))
        tasks[args.folder / "bbob" / variant / f"{name}.json"] = (variant, *problem, seed)
    run_missing(run_once, tasks, args.workers)


if __name__ == "__main__":
    main()

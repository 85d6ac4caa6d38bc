"""Run the generated landscapes. Finished runs are kept, so it can be stopped and resumed.

python scripts/benchmarks/landscapes.py adaptive paper pycma shgo differential_evolution
python scripts/benchmarks/optimizer_report.py
"""

import argparse
from itertools import product

from landscapes_suite import DIMENSIONS, FAMILIES, HALVES, generate
from optimizer_runs import Run, add_run_arguments, run_missing
from optimizer_variants import OURS, maxima
from peers import PEERS


def run_once(variant: str, half: str, family: str, d: int, seed: int) -> Run:
    """One run of a peer or of one of our methods, with its defaults."""
    landscape = generate(half, family, d)
    points = maxima(variant, landscape, landscape.bounds, landscape.budget, seed)
    return {"family": family, "d": d, "seed": seed, "found": landscape.share_found(points)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="+", choices=[*OURS, *PEERS])
    parser.add_argument("--half", choices=HALVES, default="tuning")
    add_run_arguments(parser, runs=5)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.runs)
    tasks = {}
    for seed, variant, family, d in product(seeds, args.variants, FAMILIES, DIMENSIONS):
        path = args.folder / args.half / variant / f"{family}_{d:02}_{seed:04}.json"
        tasks[path] = (variant, args.half, family, d, seed)
    run_missing(run_once, tasks, args.workers)


if __name__ == "__main__":
    main()

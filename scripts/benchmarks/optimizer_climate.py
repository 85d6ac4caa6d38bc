"""The climate search on the 12 problems whose best regions the paper's authors stored.

python scripts/benchmarks/optimizer_climate.py adaptive
python scripts/benchmarks/optimizer_report.py

SHGA_CLIMATE_DATA must hold published_regions/INDEX.csv beside the paper's data.
"""

import argparse
import csv
import os
import time
from itertools import product
from pathlib import Path

import climate
from climate._core.progress import SILENT
from climate._data.north_atlantic import problem
from optimizer_runs import Run, add_run_arguments, run_missing

_WARM_UP = 5000  # evaluations, so that compiling and loading are not timed


def run_once(published: dict[str, str], seed: int) -> Run:
    """One search on one core, with the default budget and the saddle filter."""
    config = problem(published["data"][-2:], SILENT) | {"validation": False}
    config["region"] = {
        "shape": published["shape"].replace("cuboid", "box"),
        "size": [published["size_min"], published["size_max"]],
    }
    climate.run(config | {"search": {"budget": _WARM_UP}}, workers=1)
    began = time.process_time()
    result = climate.run(config | {"search": {"seed": seed}}, workers=1)
    return {
        "region": published["file"].removesuffix(".csv.gz"),
        "seed": seed,
        "seconds": time.process_time() - began,
        "solutions": len(result.solutions["r"]),
        "lead": result.summary["best_r"] - float(published["best_r_of_1000_runs"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "variant",
        choices=["adaptive", "release"],
        help="the name of the runs; for 'release', put an earlier shga first on PYTHONPATH",
    )
    add_run_arguments(parser, runs=1)
    args = parser.parse_args()
    index = Path(os.environ.get("SHGA_CLIMATE_DATA", ""), "published_regions", "INDEX.csv")
    if not index.is_file():
        parser.error(f"{index} does not exist. Set SHGA_CLIMATE_DATA")
    seeds = range(args.first_seed, args.first_seed + args.runs)
    tasks = {}
    for seed, row in product(seeds, csv.DictReader(index.read_text().splitlines())):
        path = args.folder / "climate" / args.variant / f"{row['file']}_{seed:04}.json"
        tasks[path] = (row, seed)
    run_missing(run_once, tasks, args.workers)


if __name__ == "__main__":
    main()

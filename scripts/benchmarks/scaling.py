"""Time and peak memory as the paper's problem grows tenfold in cells, models and budget.

Each case runs in a process of its own. reading.py does the same for the time steps.
"""

import argparse
import multiprocessing
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import climate
from climate._core.progress import SILENT
from climate._data.north_atlantic import problem


def _measured(work: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    figure = work(*arguments)
    status = Path("/proc/self/status").read_text()
    return figure, int(status.partition("VmHWM:")[2].split()[0]) / 1024


def apart(work: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    """What `work` returns, and its peak memory in MB (Linux only)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, work, *arguments).result()


def write_more_models(config: dict[str, Any], path: Path) -> dict[str, float]:
    """110 synthetic models: random blends of the paper's 11."""
    data = climate.load_ensemble(config)
    blends = np.random.default_rng(0).dirichlet(np.ones(11), 110)
    names = [f"synthetic{k}" for k in range(110)]
    more = data.predictor.isel(model=np.zeros(110, int)).assign_coords(model=names)
    more.copy(data=np.tensordot(blends, data.predictor.values, 1)).astype("f4").to_netcdf(path)
    return dict(zip(names, blends @ data.target.values, strict=True))


def run_seconds(config: dict[str, Any]) -> float:
    return float(climate.run(config, overwrite=True).summary["seconds"]["total"])


def search(scratch: Path, budget: float) -> None:
    base = problem("3d", SILENT)
    base.update(search={"budget": budget}, output=scratch / "result")
    finer = base["domain"] | {"resolution": {"lon": 0.5, "lat": 0.5, "depth": 40}}
    values = write_more_models(base, scratch / "more.nc")
    field = {
        "files": scratch / "more.nc",
        "variable": "predictor",
        "weight": "area",
        "reduce": "sum",
    }
    cases = {
        "the paper's size": base,
        "ten times the cells": base | {"domain": finer},
        "ten times the models": base
        | {"predictor": field, "target": {"values": values}, "domain": {}},
        "ten times the budget": base | {"search": {"budget": 10 * budget}},
    }
    for name, config in cases.items():
        took, peak = apart(run_seconds, config)
        print(f"{name}: {took:.0f} s, peak {peak:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["search"])
    parser.add_argument("--budget", type=float, default=1e6, help="of the smallest search")
    args = parser.parse_args()
    grid = Path(problem("3d", SILENT)["predictor"]["grid"])
    os.environ["SHGA_CLIMATE_DATA"] = str(grid.parents[1])
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SHGA_CLIMATE_CACHE"] = scratch
        search(Path(scratch), args.budget)


if __name__ == "__main__":
    main()

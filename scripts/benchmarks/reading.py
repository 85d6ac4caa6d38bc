"""Time and peak memory of reading synthetic series. Each case runs in a process of its own.

`steps` grows the time steps tenfold, for each kind of source and each statistic. `against` reads
the same files with this checkout and with another, in turns. `cores` reads 16 compressed models on
one core and on two. Linux only.
"""

import argparse
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

HERE = Path(__file__).resolve().parents[2]
SHAPE = (10, 180, 360)
KINDS = ("compressed", "uncompressed", "zarr", "lazy", "dask", "trend", "sd", "amplitude")
MODELS = 16


def write_series(
    path: Path, steps: int, compressed: bool = False, first: int = 0, curvilinear: bool = False
) -> Path:
    """Monthly steps of noise from the month `first` on."""
    rng = np.random.default_rng(0)
    days = {"units": "days since 2000-01-01", "calendar": "360_day"}
    axes = {
        "time": ((first + np.arange(steps)) * 30 + 15, days),
        "depth": (np.arange(10) * 100 + 50, {"units": "m"}),
        "lat": (np.arange(-89.5, 90), {"units": "degrees_north"}),
        "lon": (np.arange(0.5, 360), {"units": "degrees_east"}),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, attrs) in axes.items():
            file.createDimension(name, None if name == "time" else len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].setncatts(attrs)
        if curvilinear:
            lon, lat = np.meshgrid(axes["lon"][0], axes["lat"][0])
            for name, values in (("lon", lon + 0.13 * lat), ("lat", lat)):
                file.createVariable(f"nav_{name}", "f8", ("lat", "lon"))[:] = values
                file[f"nav_{name}"].setncatts(axes[name][1])
        field = file.createVariable(
            "v", "f4", tuple(axes), zlib=compressed, complevel=1, fill_value=1e20
        )
        for step in range(steps):
            field[step] = rng.random(SHAPE, np.float32).round(2)
    return path


def write_models(folder: Path, steps: int, curvilinear: bool = False) -> Path:
    folder.mkdir()
    write_series(folder / "model0.nc", steps, compressed=True, curvilinear=curvilinear)
    for k in range(1, MODELS):
        shutil.copy(folder / "model0.nc", folder / f"model{k}.nc")
    return folder


def _measured(work: Callable[[], float], checkout: Path, cores: int) -> tuple[float, float]:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    sys.path.insert(0, str(checkout))
    with tempfile.TemporaryDirectory() as cache:
        os.environ["SHGA_CLIMATE_CACHE"] = cache
        seconds = work()
    status = Path("/proc/self/status").read_text()
    return seconds, int(status.partition("VmHWM:")[2].split()[0]) / 1024


def apart(work: Callable[[], float], checkout: Path = HERE, cores: int = 1) -> tuple[float, float]:
    """The seconds that `work` gives with an empty cache, and its peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, work, checkout, cores).result()


def read_series(path: Path, warm_up: Path, kind: str = "") -> float:
    """The CPU seconds of `read_field`."""
    import climate  # only now is the checkout settled

    climate.read_field(warm_up, "v")  # loads the compiled code
    source: Any = path.with_suffix(".zarr") if kind == "zarr" else path
    if kind in ("lazy", "dask"):
        source = xr.open_dataset(path, chunks={"time": 6} if kind == "dask" else None).v
    keys = {"statistic": kind} if kind in ("trend", "sd", "amplitude") else {}
    began = time.process_time()
    climate.read_field(source, "v", **keys)
    return time.process_time() - began


def read_models(folder: Path, warm_up: Path, clock: Callable[[], float]) -> float:
    """The seconds of `load_ensemble`, the start of its other processes included."""
    import climate

    climate.read_field(warm_up, "v")
    config = {
        "predictor": {"files": str(folder / "model{model}.nc"), "variable": "v"},
        "target": {"values": {str(k): k for k in range(MODELS)}},
    }
    began = clock()
    climate.load_ensemble(config)
    return clock() - began


def steps(scratch: Path, warm_up: Path, repeats: int) -> None:
    for count in (36, 360):
        plain = write_series(scratch / f"plain{count}.nc", count)
        compressed = write_series(scratch / f"compressed{count}.nc", count, compressed=True)
        with xr.open_dataset(plain, chunks={"time": 6}) as data:
            data.drop_encoding().to_zarr(plain.with_suffix(".zarr"), consolidated=False)
        for kind in KINDS:
            path = compressed if kind == "compressed" else plain
            runs = [apart(partial(read_series, path, warm_up, kind)) for _ in range(repeats)]
            seconds, peak = np.median(runs, axis=0)
            print(f"{count} steps, {kind}: {seconds:.2f} s, peak {peak:.0f} MB", flush=True)


def against(scratch: Path, warm_up: Path, repeats: int, other: Path) -> None:
    for year in range(30):
        write_series(scratch / f"year{year}.nc", 12, first=12 * year, curvilinear=True)
    series = {
        "360 steps, compressed": write_series(scratch / "compressed.nc", 360, compressed=True),
        "360 steps, uncompressed": write_series(scratch / "plain.nc", 360),
        "360 steps in 30 files, curvilinear": scratch / "year*.nc",
    }
    cases = {name: partial(read_series, path, warm_up) for name, path in series.items()}
    for name in ("regular", "curvilinear"):
        folder = write_models(scratch / name, 12, curvilinear=name == "curvilinear")
        work = partial(read_models, folder, warm_up, time.process_time)
        cases[f"{MODELS} models of 12 steps, {name}"] = work
    for name, work in cases.items():
        pairs = [(apart(work), apart(work, other)) for _ in range(repeats)]
        seconds, peak = (median(own[k] / theirs[k] for own, theirs in pairs) for k in (0, 1))
        print(f"{name}: {seconds:.2f} times the time, {peak:.2f} times the memory", flush=True)


def cores(scratch: Path, warm_up: Path, repeats: int, length: int) -> None:
    work = partial(read_models, write_models(scratch / "in", length), warm_up, time.perf_counter)
    for _ in range(repeats):
        one, two = (apart(work, cores=count)[0] for count in (1, 2))
        print(f"one core {one:.1f} s, two cores {two:.1f} s: {one / two:.2f} times", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["steps", "against", "cores"])
    parser.add_argument("checkout", nargs="?", type=Path, help="the other one, for `against`")
    parser.add_argument("--steps", type=int, default=120, help="of each model, for `cores`")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    if args.part == "against" and not (args.checkout and (args.checkout / "climate").is_dir()):
        parser.error("`against` needs the folder of another checkout")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        warm_up = write_series(scratch / "warm_up.nc", 1, curvilinear=args.part == "against")
        if args.part == "steps":
            steps(scratch, warm_up, args.repeats)
        elif args.part == "against":
            against(scratch, warm_up, args.repeats, args.checkout.resolve())
        else:
            cores(scratch, warm_up, args.repeats, args.steps)


if __name__ == "__main__":
    main()

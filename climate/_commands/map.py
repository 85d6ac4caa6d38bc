"""`map`: project the target's whole field, cell by cell."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import xarray as xr
from threadpoolctl import threadpool_limits

from .._config.parse import load_config
from .._config.schema import Config
from .._core.errors import InputError
from .._core.files import replacing
from .._core.progress import Progress
from .._inference.maps.findings import REGIONS, infer_map
from .._inference.screening import Candidates
from .._machinery.workers import Workers, default_workers
from .._read import read_map
from .._results import maps
from .screen import about_input

DATA = "map.nc"
PAGE = "map.html"


def main(args: Namespace) -> None:
    config = load_config(args.config)
    project_map(
        replace(config, output=args.output or config.output), args.overwrite, Progress(args.quiet)
    )


def project_map(config: Config, overwrite: bool, progress: Progress) -> xr.Dataset:
    """What `climate.project_map` returns. Files are written if the configuration has an output."""
    if config.output:
        _prepare(config.output, overwrite)
    given, target = read_map(config, progress, Workers(default_workers(), None, progress))
    names = next(iter(given.values())).models
    with threadpool_limits(1):
        candidates = Candidates.of(given, config, REGIONS)
        found = infer_map(candidates, target, config, progress)
    warnings = about_input(given) + found.warnings
    data = maps.dataset(found, candidates, target, names, config, warnings)
    for warning in warnings:
        progress.warn(warning)
    progress.say_wrapped(data.attrs["verdict"].splitlines())
    if config.output:
        from .._report.map_page import draw_map  # it loads Matplotlib

        with replacing(config.output / DATA) as draft:
            maps.write_map(data, draft)
        for failure in draw_map(data, config.output / PAGE):
            progress.warn(failure)
        progress.say(f"\nWrote {DATA} and its figures to {config.output}. Open {PAGE} there.")
    return data


def _prepare(folder: Path, overwrite: bool) -> None:
    """Fail before the work, if the folder cannot take the map."""
    if not overwrite and ((folder / DATA).exists() or (folder / PAGE).exists()):
        raise InputError(
            f"{folder} already holds a map. Use --overwrite to replace it, or choose another "
            "--output"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to the output folder {folder}: {error.strerror}") from None

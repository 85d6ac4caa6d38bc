"""`check`: read all input, and show what was understood."""

from pathlib import Path

import numpy as np

from .._config.schema import Config
from .._core import names
from .._core.errors import listing, raise_all
from .._core.files import replacing
from .._core.progress import Progress
from .._read.ensemble import Reading, read_all
from .check_search import show_search

_MOST_MAPS = 120


def check(config: Config, folder: Path, progress: Progress) -> None:
    """Print what was read, draw it into `folder`, and raise an error with all problems."""
    reading = read_all(config, progress)
    log = reading.log
    if stack := reading.stack:
        progress.say("\n".join(_model_lines(reading)))
        progress.say(f"\nCommon grid: {stack.grid.describe()}; {reading.mask_note or 'no mask'}.")
        _draw_models(reading, folder / "check_maps.png", progress)
    if reading.ensemble:
        with log.attempt():
            show_search(reading.ensemble, config, folder, progress)
    for warning in dict.fromkeys(log.warnings):
        progress.warn(warning)
    raise_all(log.problems)


def _model_lines(reading: Reading) -> list[str]:
    stack, lines = reading.stack, []
    assert stack is not None
    volumes = stack.grid.measure("volume", stack.areas)
    for name, values in stack.values.items():
        found, valid = stack.surveys[name], np.isfinite(values)
        plan, source, y = found.plan, found.source, reading.y.get(names.key(name))
        levels = "none"
        if vertical := source.vertical:
            centres = vertical.axis.centres
            unit = "hPa" if vertical.pressure else "m"
            levels = f"{len(centres)}, {centres[0]:g} to {centres[-1]:g} {unit}"
        mean = np.average(values[valid], weights=volumes[valid]) if valid.any() else np.nan
        lines += [
            name,
            f"  files: {len(plan.pieces)} ({listing([p.path.name for p in plan.pieces], 1)})",
            f"  members: {', '.join(plan.members) or 'one'}; years: {plan.years or 'no dates'}",
            f"  grid: {source.horizontal.describe()}; levels: {levels}; units: "
            f"{source.units or 'none stated'}",
            f"  valid cells: {valid.sum():,}; domain mean: {mean:.6g} {stack.units}".rstrip()
            + f"; Y: {'none' if y is None else f'{y:.6g}'}",
        ]
    return lines


def _draw_models(reading: Reading, path: Path, progress: Progress) -> None:
    from .._report import check_maps, render  # they load Matplotlib

    assert reading.stack is not None
    fields = dict(list(reading.stack.values.items())[:_MOST_MAPS])
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with render.journal_style(), replacing(path) as draft:
            check_maps.model_maps(reading.stack.grid, fields, reading.stack.units).savefig(
                draft, format="png", dpi=110
            )
    except (OSError, ValueError, TypeError) as error:
        progress.warn(f"the maps could not be drawn: {error}")
    else:
        progress.say(f"Maps of {len(fields)} models: {path}")

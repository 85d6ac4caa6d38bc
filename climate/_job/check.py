"""`check`: read all input, and show what was understood, so that a misread is plain to see."""

from pathlib import Path

import numpy as np

from .._config.schema import Config
from .._core import names
from .._core.errors import listing, raise_all
from .._core.files import replacing
from .._core.progress import Progress
from .._machinery.workers import Workers, default_workers
from .._read import Account, Reading, read_all
from .check_search import show_search

_MOST_MAPS = 120


def check(config: Config, folder: Path, progress: Progress, workers: Workers | None = None) -> None:
    """Print what was read, draw it into `folder`, and raise an error with all problems."""
    reading = read_all(config, progress, workers or Workers(default_workers(), None, progress))
    log = reading.log
    titles = _titles(config, reading)
    for account, title in titles.items():
        progress.say("\n".join([title, *_lines(account, config, reading)]))
    if stack := reading.stack:
        progress.say(f"\nCommon grid: {stack.grid.describe()}; {reading.mask_note or 'no mask'}.")
        _draw(config, reading, titles, folder / "check_maps.png", progress)
    if reading.ensemble:
        with log.attempt():
            show_search(reading.ensemble, config, folder, progress)
    for warning in dict.fromkeys(log.warnings):
        progress.warn(warning)
    raise_all(log.problems)


def _titles(config: Config, reading: Reading) -> dict[Account, str]:
    products = {spec.field.section: spec.name for spec in config.observations}
    titles = {}
    for account in reading.log.accounts:
        name = account.model or products.get(account.section, account.section)
        plain = account.section in (name, config.predictor.section)
        titles[account] = name if plain else f"{name} ({account.section})"
    return titles


def _lines(account: Account, config: Config, reading: Reading) -> list[str]:
    months = "all" if len(account.months) == 12 else listing(account.months, 12)
    when = "years" if account.model else "observed"
    valid = np.isfinite(account.values)
    values = account.values[valid]
    mean = np.average(values, weights=account.grid.measure("volume", account.grid.areas())[valid])
    lines = [
        f"files: {len(account.files)} ({listing(account.files, 1)})",
        f"members: {listing(account.members, 10) or 'one'}; {when}: {account.years or 'no dates'}",
        f"steps: {account.steps:,}; months: {months or 'unknown'}; statistic: {account.statistic}",
        f"grid: {account.layout}; levels: {account.levels}",
        f"units: {account.units}; conversion: {account.conversion}",
        f"range of single steps, in the files: {account.extremes[0]:.6g} to "
        f"{account.extremes[1]:.6g}",
        f"range on the common grid: {values.min():.6g} to {values.max():.6g} {account.value_units}",
        f"valid cells: {valid.sum():,}; domain mean: {mean:.6g} {account.value_units}".rstrip(),
    ]
    if account.section == config.predictor.section:
        y = reading.y.get(names.key(account.model))
        lines[-1] += f"; Y: {'none' if y is None else f'{y:.6g}'}"
    if (far := reading.far_cells.get((account.section, account.model))) is not None:
        lines.append(f"cells far from all other models: {far}")
    return [f"  {line}".rstrip() for line in lines]


def _draw(
    config: Config, reading: Reading, titles: dict[Account, str], path: Path, progress: Progress
) -> None:
    from .._report import check_maps, render  # they load Matplotlib

    stack = reading.stack
    assert stack is not None
    models = dict(list(stack.values.items())[:_MOST_MAPS])
    plain = {spec.field.section for spec in config.observations if spec.field.minus is None}
    observed = {title: one.values for one, title in titles.items() if one.section in plain}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with render.journal_style(), replacing(path) as draft:
            figure = check_maps.model_maps(stack.grid, models | observed, stack.scale.result_units)
            figure.savefig(draft, format="png", dpi=110)
    except (OSError, ValueError, TypeError) as error:
        progress.warn(f"the maps could not be drawn: {error}")
    else:
        progress.say(
            f"Maps of {len(models)} models{' and what is observed' * bool(observed)}: {path}"
        )

"""`screen`: rank the candidates, and say how to search the best."""

import math
import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from .._config.parse import load_config
from .._config.schema import Config, ValidationSpec
from .._core.ensemble import Ensemble
from .._core.errors import InputError, listing
from .._core.files import replacing
from .._core.progress import Progress
from .._inference import screening
from .._inference.chance import ALPHA, Orders
from .._inference.families import find_families
from .._inference.prediction.skill import choose_folds
from .._machinery.workers import Workers, default_workers
from .._read import read_candidates
from .._regions.objective import Space
from .._report.drawing import draw_alone
from .._results.store import write_csv
from .._results.verdict import on_families

TABLE = "screen.csv"
LINES = "screen_best.yaml"
FIGURE = "screen.png"
_ABOUT_LINES = (
    "# The predictor of the candidate with the strongest evidence. To search it, put these lines\n"
    "# in place of `predictor`. An `observation` must be of the same quantity.\n"
)


def main(args: Namespace) -> None:
    config = load_config(args.config)
    screen(
        replace(config, output=args.output or config.output), args.overwrite, Progress(args.quiet)
    )


def screen(config: Config, overwrite: bool, progress: Progress) -> pd.DataFrame:
    """What `climate.screen` returns. The files are written if the configuration has an output."""
    spec = config.validation or ValidationSpec()
    if not spec.permutations:
        raise InputError("screening needs shuffles. Remove validation.permutations: 0")
    workers = Workers(default_workers(), None, progress)
    ensembles = read_candidates(config, progress, workers)
    with threadpool_limits(1):
        table = rank(ensembles, config, workers.count, progress)

    for warning in table.attrs["warnings"].splitlines():
        progress.warn(warning)
    progress.say(table.to_string(index=False, float_format="{:.3g}".format))
    progress.say(f"\n{table.attrs['verdict']}\n\n{table.attrs['configuration']}")
    if config.output:
        _write(table, config.output, overwrite, progress)
    return table


def rank(
    ensembles: dict[str, Ensemble], config: Config, cores: int, progress: Progress
) -> pd.DataFrame:
    """The table of candidates that have been read."""
    spec = config.validation or ValidationSpec()
    seed = config.search.seed
    spaces = {name: _space(name, ensemble, config) for name, ensemble in ensembles.items()}
    first = next(iter(ensembles.values()))
    domains = [space.domain for space in spaces.values()]
    families = find_families(first, domains, config.family_rule)
    folds, about_folds = choose_folds(first.target, families.labels, spec.leave_out)
    orders = Orders.of(families.count, spec.permutations, seed)
    with progress.bar("Screening", len(spaces), "candidate") as bar:
        found = screening.screen(spaces, families, folds, orders, seed, cores, bar.update)

    warnings = [*_about_input(ensembles), *families.warnings, *about_folds]
    if found.opposite_is_stronger:
        warnings.append(
            f"for {listing(found.opposite_is_stronger)}, the sign that was not asked for has the "
            f"stronger evidence. search.sign is {config.search.sign}; `either` tests both"
        )
    table = pd.DataFrame(
        {
            "name": found.names,
            "p": found.p,
            "p_adjusted": found.p_adjusted,
            "headline_skill": found.headline_skill,
        }
    )
    table.attrs = {
        "verdict": f"{_conclusion(found)}\n{on_families(families, first.models)}",
        "configuration": _lines(config, found.names[0]),
        "warnings": "\n".join(warnings),
    }
    return table


def _space(name: str, ensemble: Ensemble, config: Config) -> Space:
    try:
        return Space.of(ensemble, config.region, config.search.sign)
    except InputError as error:
        raise InputError(f"in the candidate {name}, {error}") from None


def _about_input(ensembles: dict[str, Ensemble]) -> list[str]:
    """Each warning once. It names its candidates, unless it holds for all."""
    concerned: dict[str, list[str]] = {}
    for name, ensemble in ensembles.items():
        for warning in dict.fromkeys(ensemble.warnings):
            concerned.setdefault(warning, []).append(name)
    return [
        warning if len(names) == len(ensembles) else f"in {listing(names)}: {warning}"
        for warning, names in concerned.items()
    ]


def _conclusion(found: screening.Screening) -> str:
    best = (
        f"Of {len(found.names)} candidate(s), {found.names[0]} has the strongest evidence "
        f"(p_adjusted = {found.p_adjusted[0]:.2g})."
    )
    if found.p_adjusted[0] <= ALPHA:
        meaning = "That is stronger than chance, even after trying them all."
    elif found.smallest_p > ALPHA:
        meaning = (
            "There are too few families or shuffles to tell any link from chance: the smallest "
            f"possible p is {found.smallest_p:.2g}."
        )
    else:
        meaning = "Chance could explain that, after trying them all."
    advice = "Report p_adjusted: the p of a later search does not know of the other candidates."
    return f"{best} {meaning} {advice}"


def _lines(config: Config, name: str) -> str:
    section = {"predictor": config.candidates[name].written}
    return _ABOUT_LINES + yaml.safe_dump(
        section, sort_keys=False, default_flow_style=False, allow_unicode=True, width=math.inf
    )


def _write(table: pd.DataFrame, folder: Path, overwrite: bool, progress: Progress) -> None:
    if not (overwrite or _loses_nothing(table, folder)):
        raise InputError(
            f"{folder} already holds another {TABLE} or {LINES}. Use --overwrite to replace them, "
            "or choose another --output"
        )
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / TABLE) as table_draft, replacing(folder / LINES) as lines_draft:
        _write_text(table, table_draft, lines_draft)
    draw_alone(folder / FIGURE, "candidates", (table,), progress)
    progress.say(f"Wrote {TABLE}, {FIGURE} and {LINES} to {folder}")


def _write_text(table: pd.DataFrame, table_path: Path, lines_path: Path) -> None:
    write_csv(table_path, table)
    lines_path.write_text(table.attrs["configuration"], encoding="utf-8")


def _loses_nothing(table: pd.DataFrame, folder: Path) -> bool:
    """Whether the files are absent, or would be written just as they are."""
    with tempfile.TemporaryDirectory() as name:
        new = Path(name)
        _write_text(table, new / TABLE, new / LINES)
        present = [file for file in (TABLE, LINES) if (folder / file).exists()]
        return all((folder / file).read_bytes() == (new / file).read_bytes() for file in present)

"""`screen`: rank the candidates, and say how to search the best."""

import math
import tempfile
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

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
from .._inference.chance import ALPHA
from .._inference.observation.projection import unconstrained
from .._inference.prediction.skill import LEVEL
from .._inference.screening import Candidates
from .._machinery.workers import Workers, default_workers
from .._read import read_candidates
from .._report.drawing import draw_alone
from .._results.store import write_csv, write_json
from .._results.summary import described, estimated
from .._results.verdict import on_families, on_gain, spelled

TABLE = "screen.csv"
LINES = "screen_best.yaml"
FIGURE = "screen.png"
COMBINED = "combined.json"
_TEXTS = (TABLE, LINES, COMBINED)
FORMAT_VERSION = 1  # of combined.json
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
        raise InputError("screening needs draws of Y. Remove validation.permutations: 0")
    workers = Workers(default_workers(), None, progress)
    given = read_candidates(config, progress, workers)
    with threadpool_limits(1):
        candidates = Candidates.of(given, config)
        with progress.bar("Screening", len(given), "candidate") as bar:
            found = screening.screen(candidates, config, workers.count, bar.update)
    table = _table(found, candidates, config)

    for warning in table.attrs["warnings"].splitlines():
        progress.warn(warning)
    progress.say(table.to_string(index=False, float_format="{:.3g}".format))
    progress.say(f"\n{table.attrs['verdict']}\n\n{table.attrs['configuration']}")
    if config.output:
        _write(table, config.output, overwrite, progress)
    return table


def _table(found: screening.Screening, candidates: Candidates, config: Config) -> pd.DataFrame:
    warnings = about_input(candidates.ensembles) + found.warnings
    if found.opposite_is_stronger:
        warnings.append(
            f"for {listing(found.opposite_is_stronger)}, the sign that was not asked for has the "
            f"stronger evidence. search.sign is {config.search.sign}; `either` tests both"
        )
    skills = [found.gain.singles[name] for name in found.names]
    table = pd.DataFrame(
        {
            "name": found.names,
            "p": found.p,
            "p_adjusted": found.p_adjusted,
            "headline_skill": skills,
        }
    )
    combined = _combined(found)
    lines = [_conclusion(found, (config.validation or ValidationSpec()).permutations)]
    if len(found.names) > 1:
        lines.append(on_gain(found.gain))
    if projection := combined["projection"]:
        lines.append(
            f"Projection from all candidates, with {LEVEL:.0%} intervals: {spelled(projection)} "
            f"constrained, against {spelled(projection['unconstrained'])} unconstrained."
        )
    lines.append(on_families(candidates.families, len(candidates.distinct.index)))
    table.attrs = {
        "verdict": "\n".join(lines),
        "configuration": _lines(config, found.names[0]),
        "warnings": "\n".join(warnings),
        "combined": combined,
    }
    return table


def _combined(found: screening.Screening) -> dict[str, Any]:
    """What combined.json holds."""
    folds = found.together.folds
    projection = None
    if found.projection:
        before = described(unconstrained(folds.y))
        projection = estimated(found.projection) | {"level": LEVEL, "unconstrained": before}
    return {
        "format_version": FORMAT_VERSION,
        "skill": folds.skill(found.together.held_out),
        "coverage": folds.coverage(found.together.held_out),
        "baselines": found.baselines,
        "single_skills": found.gain.singles,
        "chosen_single_skill": found.gain.chosen,
        "gain": found.gain.gain,
        "gain_sd": found.gain.gain_sd,
        "projection": projection,
    }


def about_input(ensembles: dict[str, Ensemble]) -> list[str]:
    """Each warning once. It names its candidates, unless it holds for all."""
    concerned: dict[str, list[str]] = {}
    for name, ensemble in ensembles.items():
        for warning in dict.fromkeys(ensemble.warnings):
            concerned.setdefault(warning, []).append(name)
    return [
        warning if len(names) == len(ensembles) else f"in {listing(names)}: {warning}"
        for warning, names in concerned.items()
    ]


def _conclusion(found: screening.Screening, draws: int) -> str:
    best = (
        f"Of {len(found.names)} candidate(s), {found.names[0]} has the strongest evidence "
        f"(p_adjusted = {found.p_adjusted[0]:.2g})."
    )
    if found.p_adjusted[0] <= ALPHA:
        meaning = "That is stronger than chance, even after trying them all."
    elif 1 / (draws + 1) > ALPHA:
        meaning = (
            "There are too few draws to tell any link from chance: the smallest "
            f"possible p is {1 / (draws + 1):.2g}."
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
            f"{folder} already holds another {TABLE}, {COMBINED} or {LINES}. Use --overwrite to "
            "replace them, or choose another --output"
        )
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        _write_text(table, *(stack.enter_context(replacing(folder / name)) for name in _TEXTS))
    draw_alone(folder / FIGURE, "candidates", (table,), progress)
    progress.say(f"Wrote {TABLE}, {COMBINED}, {FIGURE} and {LINES} to {folder}")


def _write_text(table: pd.DataFrame, table_path: Path, lines_path: Path, combined: Path) -> None:
    write_json(combined, table.attrs["combined"])
    write_csv(table_path, table)
    lines_path.write_text(table.attrs["configuration"], encoding="utf-8")


def _loses_nothing(table: pd.DataFrame, folder: Path) -> bool:
    """Whether the files are absent, or would be written just as they are."""
    with tempfile.TemporaryDirectory() as name:
        new = Path(name)
        _write_text(table, *(new / file for file in _TEXTS))
        present = [file for file in _TEXTS if (folder / file).exists()]
        return all((folder / file).read_bytes() == (new / file).read_bytes() for file in present)

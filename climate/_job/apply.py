"""`apply`: use a stored result on another ensemble, or on a new observation."""

from pathlib import Path
from typing import Any

import pandas as pd

from .._config.parse import load_config, load_observation_config
from .._core.errors import InputError
from .._core.files import replacing
from .._core.progress import Progress
from .._read import read_ensemble, read_observations
from .._results import store, verdict, verdict_format_1
from .._results.record import Record
from . import predict
from .transfer import transfer

FORMAT_VERSION = 1
TABLE = "applied.csv"
SUMMARY = "applied.json"
_ROWS_SHOWN = 10
_UNUSED_OBSERVATION = (
    "the observation is not used in a test on other models. For a projection, apply a "
    "configuration that has only an `observation`"
)
_SKILLS = {
    "headline_skill": "the headline predictor",
    "skill": "the best region",
    "consensus_skill": "the consensus",
}


def apply(
    result: Path, config_path: Path, output: Path | None, overwrite: bool, progress: Progress
) -> None:
    """Write applied.csv and applied.json, and say what they hold."""
    record = store.read_record(result)
    frame = predict.frame_of(record)
    observed = load_observation_config(config_path, frame)
    if observed is None:
        config = load_config(config_path)
        folder = _free(output or config.output, overwrite)
        table, summary = transfer(record, read_ensemble(config, progress)[0], config)
        lines = _on_transfer(summary, len(table))
        if config.observations:
            summary["warnings"].insert(0, _UNUSED_OBSERVATION)
    else:
        folder = _free(output or observed.output, overwrite)
        observations, on_reading = read_observations(observed.observations, frame, progress)
        table, projection, warnings = predict.observe(record, observations)
        summary = {"projection": projection, "warnings": on_reading + warnings}
        lines = _on_projection(record, projection)

    if _holds_another_result(folder, result):
        summary["warnings"].insert(0, f"{folder} holds another result, which {TABLE} is not about")
    _write(folder, table, {"format_version": FORMAT_VERSION} | summary)
    for warning in summary["warnings"]:
        progress.warn(warning)
    progress.say(table.head(_ROWS_SHOWN).to_string(index=False, float_format="{:.4g}".format))
    progress.say("\n".join(["", *lines, f"Wrote {folder / TABLE} and {SUMMARY}"]))


def _free(folder: Path | None, overwrite: bool) -> Path:
    folder = folder or Path("results")
    if not overwrite and ((folder / TABLE).exists() or (folder / SUMMARY).exists()):
        raise InputError(
            f"{folder} already holds {TABLE}. Use --overwrite, or choose another --output"
        )
    return folder


def _holds_another_result(folder: Path, result: Path) -> bool:
    applied = result / "result.nc" if result.is_dir() else result
    there = folder / "result.nc"
    return there.exists() and not there.samefile(applied)


def _write(folder: Path, table: pd.DataFrame, summary: dict[str, Any]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / TABLE) as table_draft, replacing(folder / SUMMARY) as summary_draft:
        store.write_csv(table_draft, table)
        store.write_json(summary_draft, summary)


def _on_transfer(summary: dict[str, Any], regions: int) -> list[str]:
    lines = [
        f"On {summary['models']} models, the median r of the {regions} regions is "
        f"{summary['median_r']:.3f}."
    ]
    for key, who in _SKILLS.items():
        if key in summary:
            lines.append(f"Without being fitted again, {who} has a skill of {summary[key]:.2f}.")
    return lines


def _on_projection(record: Record, projection: dict[str, Any]) -> list[str]:
    units = record.label("y").units
    if not record.holds_models:
        return [verdict_format_1.on_projection(projection, units)]
    lines = verdict.on_projection(projection, units, "members" in record.data)
    return [f"The stored verdict: {verdict.verdict(record)[0]}", *lines]

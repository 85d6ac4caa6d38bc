"""`apply`: use a stored result on another ensemble, or on a new observation."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._config.parse import Source, load_config, load_observation_config
from .._config.schema import Config
from .._core import names
from .._core.ensemble import Ensemble
from .._core.errors import InputError, listing
from .._core.files import replacing
from .._core.progress import Progress
from .._core.types import Floats
from .._inference.prediction import transfer
from .._inference.prediction.lines import Consensus, p_value
from .._inference.prediction.skill import skill
from .._inference.relatives.members import distinct_models
from .._read import labelled_predictor, read_ensemble, read_observations, unit_conversion
from .._regions.domain import Domain
from .._regions.plain import correlation
from .._results import store, verdict
from .._results.predict import observe, predict
from .._results.record import Record

FORMAT_VERSION = 1
TABLE = "applied.csv"
SUMMARY = "applied.json"
_FOLDER = Path("results")
_ROWS_SHOWN = 10
_ALL_MONTHS = range(1, 13)
_UNUSED_OBSERVATION = (
    "the observation is not used in a test on other models. For a projection, apply a "
    "configuration that has only an `observation`"
)
_SKILLS = {
    "headline_skill": "the headline predictor",
    "skill": "the best region",
    "consensus_skill": "the consensus",
}


def main(args: Namespace) -> None:
    record = store.read_record(args.result_dir)
    apply(record, args.config, args.output, args.overwrite, Progress(args.quiet), must_write=True)


def apply(
    record: Record,
    source: Source,
    output: Path | None,
    overwrite: bool,
    progress: Progress,
    must_write: bool = False,
) -> dict[str, Any]:
    """What applied.json holds. Unless it `must_write`, files go only to a folder that is named."""
    observed = load_observation_config(source, record.frame)
    if observed is None:
        config = load_config(source)
        is_named = config.written.get("output") is not None
        folder = _free(output or (config.output if must_write or is_named else None), overwrite)
        table, summary = _on_other_models(record, read_ensemble(config, progress)[0], config)
        lines = _on_transfer(summary, len(table))
    else:
        folder = _free(output or observed.output or (_FOLDER if must_write else None), overwrite)
        observations, on_reading = read_observations(observed.observations, record.frame, progress)
        table, summary, warnings = observe(record, observations)
        summary["warnings"] = on_reading + warnings
        lines = [f"The stored verdict: {verdict.verdict(record)[0]}"]
        lines += verdict.on_projection(summary["projection"], record)

    summary = {"format_version": FORMAT_VERSION} | summary
    if folder:
        if _holds_another_result(folder, record):
            other = f"{folder} holds another result, which {TABLE} is not about"
            summary["warnings"].insert(0, other)
        _write(folder, table, summary)
        lines.append(f"Wrote {folder / TABLE} and {SUMMARY}")
    for warning in summary["warnings"]:
        progress.warn(warning)
    progress.say(table.head(_ROWS_SHOWN).to_string(index=False, float_format="{:.4g}".format))
    progress.say("\n".join(["", *lines]))
    return summary


def _free(folder: Path | None, overwrite: bool) -> Path | None:
    if folder and not overwrite and ((folder / TABLE).exists() or (folder / SUMMARY).exists()):
        raise InputError(
            f"{folder} already holds {TABLE}. Use --overwrite, or choose another --output"
        )
    return folder


def _holds_another_result(folder: Path, record: Record) -> bool:
    try:
        return store.read_record(folder).summary != record.summary
    except InputError:
        return (folder / "result.nc").exists()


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


def _on_other_models(
    record: Record, given: Ensemble, config: Config
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Each region's r in the new ensemble, and how well the stored predictors predict its Y."""
    _check_comparable(record, given, config)
    distinct, about_members = distinct_models([given], config.family_rule)
    ensemble = distinct.merged(given)
    regions = [record.region(rank) for rank in range(len(record))]
    x, cells = transfer.in_stored_regions(record.domain, regions, Domain.of(ensemble))
    r = correlation(x.T, ensemble.target)
    if np.isnan(r).all():
        raise InputError(
            "no stored region holds a cell of the new ensemble. Set a finer domain.resolution"
        )
    table = pd.DataFrame(
        {
            "rank": range(len(record)),
            "stored_r": record["r"],
            "r": r,
            "p": p_value(r, len(ensemble.models)),
            "stored_cells": record.solutions["cells"],
            "cells": cells,
            "cluster": record["cluster"],
        }
    )

    warnings = [_UNUSED_OBSERVATION] * bool(config.observations) + [*given.warnings, *about_members]
    if lost := int(np.isnan(r).sum()):
        warnings.append(f"{lost} region(s) hold no cell, or no spread, in the new ensemble")
    months = record.frame.months
    if set(months or _ALL_MONTHS) != set(ensemble.frame.months or _ALL_MONTHS):
        warnings.append(
            f"the regions were found with predictor.months: {list(months or _ALL_MONTHS)}. This X "
            "has other months, so the skills mean little"
        )
    skills = _skills(record, ensemble, config, x, warnings)
    stored = set(map(names.key, record.models))
    if shared := [name for name in given.models if names.key(name) in stored]:
        warnings.append(
            f"{listing(shared)}: also in the stored ensemble, so this test is not independent "
            "of the search"
        )
    summary = {
        "models": len(given.models),
        "model_names": list(given.models),
        "best_r": None if np.isnan(r[0]) else float(r[0]),
        "median_r": float(np.nanmedian(r)),
        "warnings": warnings,
    }
    return table, summary | skills


def _check_comparable(record: Record, ensemble: Ensemble, config: Config) -> None:
    old = record.grid
    new = ensemble.grid
    if (old.dims, old.pressure) != (new.dims, new.pressure):
        raise InputError(
            f"the stored regions lie in ({old.describe()}), and the new ensemble has other axes "
            f"({new.describe()})"
        )
    attrs = record.data.attrs
    settings = {
        "share": (bool(attrs["share"]), config.predictor.share),
        "weight": (attrs["weight"], ensemble.weight),
        "reduce": (attrs["reduce"], ensemble.reduce),
        "statistic": (record.frame.statistic, ensemble.frame.statistic),
    }
    for key, (stored, now) in settings.items():
        if stored != now:
            raise InputError(
                f"the regions were found with predictor.{key}: {stored}. Set the same here"
            )


def _skills(
    record: Record, ensemble: Ensemble, config: Config, x: Floats, warnings: list[str]
) -> dict[str, float]:
    """Against the stored models' mean, for estimators that are not fitted again."""
    x_change, y_change = (
        unit_conversion(new.units or old.units, old.units or new.units)
        for old, new in (
            (record.label("x"), ensemble.x_label),
            (record.label("y"), ensemble.y_label),
        )
    )
    by_cell = transfer.x_depends_on_grid(record.domain, config.predictor.share, ensemble.grid)
    if x_change is None or y_change is None or by_cell:
        warnings.append(
            "X or Y is not on the stored scale (other units, or other cells), so the stored lines "
            "are not tested"
        )
        return {}
    x = transfer.on_stored_scale("X", x, record.by_model("x"), x_change, warnings)
    y = transfer.on_stored_scale("Y", ensemble.target, record.folds.y, y_change, warnings)
    consensus = Consensus(record.by_model("x").T, record.folds.y)
    predictions = {"skill": consensus.each(x.T)[:, 0], "consensus_skill": consensus(x.T)}
    if record.method.estimator == "headline":
        frame = replace(ensemble.frame, months=record.frame.months)  # not to be chosen twice
        try:
            answer = predict(record, labelled_predictor(replace(ensemble, frame=frame), config))
        except InputError as error:
            warnings.append(f"the headline predictor is not tested: {error}")
        else:
            predictions["headline_skill"] = answer["y"].sel(model=list(ensemble.models)).values
            warnings += answer.attrs["warnings"].splitlines()
    return {
        name: skill(predicted, y, record.folds.y.mean())
        for name, predicted in predictions.items()
        if np.isfinite(predicted).all()
    }

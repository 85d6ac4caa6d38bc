"""Read everything that a configuration names, and put it together."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .._config.schema import Config
from .._core import limits, names
from .._core.ensemble import Ensemble, Frame, Label, Observation
from .._core.errors import InputError, listing, raise_all, suggestion
from .._core.progress import Progress
from .._core.types import Bools, Floats
from . import cache, patterns
from .domain_mask import read_mask
from .observation import in_shares, read_observation, share_factor
from .outliers import far_from_others
from .patterns import ModelFiles
from .stack import Log, Stack, check_scale, read_stack
from .target import Target, reduced_units


@dataclass
class Reading:
    """What was understood, also where there were problems."""

    log: Log
    stack: Stack | None = None
    y: dict[str, float] = field(default_factory=dict)  #: by key
    mask_note: str = ""
    ensemble: Ensemble | None = None


def read_ensemble(config: Config, progress: Progress) -> tuple[Ensemble, list[Path]]:
    """The ensemble and the files that it came from, or an error with all problems."""
    reading = read_all(config, progress)
    raise_all(reading.log.problems)
    assert reading.ensemble is not None
    return reading.ensemble, reading.log.paths


def read_all(config: Config, progress: Progress) -> Reading:
    reading = Reading(log := Log(progress))
    target = Target(config.target)
    with log.attempt():
        target.find(log)
    models: list[ModelFiles] = []
    families: dict[str, str] = {}
    with log.attempt():
        found = patterns.find_models(config.predictor, target.spellings.values())
        check_scale(config.predictor, [model.name for model in found.values()], log)
        models = _matched(found, target, config, log)
        families = _families(config, {**target.spellings, **{k: m.name for k, m in found.items()}})
    place = config.domain.extent, config.domain.resolution
    stack = reading.stack = read_stack(config.predictor, models, place, log)
    with log.attempt():
        keys = [names.key(model.name) for model in models]
        target.reduce([key for key in keys if key in target.files], config.domain, log)
    reading.y = target.values
    if stack:
        with log.attempt():
            reading.ensemble = _assemble(config, stack, target, families, reading)
    cache.prune()
    return reading


def _matched(
    found: dict[str, ModelFiles], target: Target, config: Config, log: Log
) -> list[ModelFiles]:
    """The models with both X and Y, in the order of their names."""
    everyone = {**target.spellings, **{key: model.name for key, model in found.items()}}
    for name in config.exclude:
        if names.key(name) not in everyone:
            log.warnings.append(
                f"models.exclude names no model: '{name}'. {suggestion(name, everyone.values())}"
            )
    keys = sorted(everyone.keys() - set(map(names.key, config.exclude)))
    if log.problems and not target.spellings:  # Y cannot be read; X is looked at all the same
        return [found[key] for key in keys]
    left_out = [
        f"{listing(lacking, 100)}: left out, with {what}"
        for having, what in ((target.spellings, "X but no Y"), (found, "Y but no X"))
        if (lacking := [everyone[key] for key in keys if key not in having])
    ]
    log.warnings += left_out
    models = [found[key] for key in keys if key in found and key in target.spellings]
    if len(models) < limits.MIN_MODELS:
        problem = (
            f"only {len(models)} model(s) have both X and Y, and a correlation needs at least "
            f"{limits.MIN_MODELS} models"
        )
        log.problems.append("; ".join([problem, *left_out]))
    return models


def _families(config: Config, known: dict[str, str]) -> dict[str, str]:
    members = [name for group in config.families.values() for name in group]
    for key, name in names.by_key(members, "models.families").items():
        if key not in known and key not in map(names.key, config.exclude):
            raise InputError(
                f"models.families names no model: '{name}'. {suggestion(name, known.values())}"
            )
    return {names.key(name): family for family, group in config.families.items() for name in group}


def _assemble(
    config: Config, stack: Stack, target: Target, families: dict[str, str], reading: Reading
) -> Ensemble | None:
    log, spec, models = reading.log, config.predictor, list(stack.values)
    x = np.array(list(stack.values.values()))
    kept = _common_mask(config, stack, x, reading)
    log.warnings += far_from_others(models, x[:, kept], "predictor")
    frame = Frame(stack.grid, stack.areas, spec.variable, stack.units, spec.period, spec.months)
    read = [read_observation(product, frame, log) for product in config.observations]
    observations = tuple(filter(None, read))
    if log.problems:
        return None
    for observation in observations:
        kept = _observed(kept, observation, x, log)
    y = np.array([target.values[names.key(name)] for name in models])
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        raise InputError(
            f"Y is constant: {y[0]:g} in every model, so there is nothing to constrain"
        )
    if not config.target.field:
        log.warnings += far_from_others(models, y[:, None], "target.values")
    label = Label(spec.variable, reduced_units(stack.units, spec.weight, spec.reduce, stack.grid))
    share_weights = None
    if spec.share:
        share_weights = np.where(kept, stack.grid.measure(spec.weight, stack.areas), np.nan)
        x = np.array(
            [v * share_factor(v, share_weights, n) for v, n in zip(x, models, strict=True)]
        )
        observations = tuple(in_shares(observation, share_weights) for observation in observations)
        label = Label(f"share of {spec.variable}", "%")
    if (least := config.domain.min_variance) is not None:
        variance = x[:, kept].var(axis=0, ddof=1)
        if not (variance > least).any():
            raise InputError(
                f"no cells are left: domain.min_variance is {least:g}, and the largest variance is "
                f"{variance.max():g}"
            )
        kept[kept] = variance > least
    x[:, ~kept] = np.nan
    return Ensemble(
        models=tuple(models),
        frame=replace(frame, share_weights=share_weights),
        predictor=x,
        target=y,
        kept=kept,
        weight="none" if spec.share else spec.weight,  # a share holds its cell's weight already
        reduce=spec.reduce,
        cell_units="%" if spec.share else stack.units,
        x_label=label,
        y_label=Label(config.target.name, config.target.units or target.units),
        declared_families=tuple(families.get(names.key(name), name) for name in models),
        observations=observations,
        warnings=tuple(dict.fromkeys(log.warnings)),
    )


def _common_mask(config: Config, stack: Stack, x: Floats, reading: Reading) -> Bools:
    valid = np.isfinite(x)
    if config.domain.mask:
        valid &= read_mask(config.domain.mask, stack.grid)
        reading.log.paths.append(config.domain.mask.file)
    count = valid.sum(axis=0)
    kept, some = count == len(x), count > 0
    lacking = {
        name: int((some & ~own).sum()) for name, own in zip(stack.values, valid, strict=True)
    }
    most = [
        f"{name} lacks {lacking[name]:,}"
        for name in sorted(lacking, key=lambda n: -lacking[n])
        if lacking[name]
    ]
    lost = int((some & ~kept).sum())
    reading.mask_note = f"the common mask keeps {kept.sum():,} cells"
    if lost:
        reading.mask_note += f", and loses {lost:,} that some model has: {listing(most)}"
        reading.log.warnings.append(reading.mask_note)
    if not kept.any():
        raise InputError(
            f"no cells are left: {reading.mask_note}. Check domain, or use models.exclude"
        )
    return kept


def _observed(kept: Bools, observation: Observation, x: Floats, log: Log) -> Bools:
    seen = kept & np.isfinite(observation.values + observation.uncertainty)
    if not seen.any():
        raise InputError("no cells are left: the observation has no data in the domain")
    if gaps := int((kept & ~seen).sum()):
        log.warnings.append(
            f"the observation has gaps: {gaps:,} of {kept.sum():,} cells are left out of the domain"
        )
    rows = np.vstack([x[:, seen], observation.values[seen]])
    labels = [""] * len(x) + ["the observation"]
    log.warnings += [w for w in far_from_others(labels, rows, "observation") if w.startswith("the")]
    return seen

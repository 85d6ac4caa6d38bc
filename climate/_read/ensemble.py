"""Read everything that a configuration names, and put it together."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._config.schema import Config, FieldSpec
from .._core import limits, names
from .._core.ensemble import Ensemble, Label
from .._core.errors import InputError, listing, raise_all, suggestion
from .._core.progress import Progress
from .._core.types import Bools, Floats
from .._machinery.workers import Workers
from . import cache, outliers, patterns
from .domain_mask import read_mask
from .log import Log, reading_log
from .observation import Product, read_product
from .patterns import ModelFiles
from .predictor import Predictor, is_in_shares, make_predictor
from .stack import Stack, check_scale, read_stack
from .target import Target


@dataclass
class Reading:
    """What was understood, also where there were problems."""

    log: Log
    stack: Stack | None = None
    y: dict[str, float] = field(default_factory=dict)  #: by key
    mask_note: str = ""
    #: In words, by the section and the model of an `Account`, for those that were compared.
    far_cells: dict[tuple[str, str], str] = field(default_factory=dict)
    ensemble: Ensemble | None = None


@dataclass(frozen=True)
class Roster:
    """The models that are read, with their Y and their declared families."""

    keys: list[str]
    target: Target
    families: dict[str, str]  #: by key


def read_ensemble(
    config: Config, progress: Progress, workers: Workers | None = None
) -> tuple[Ensemble, list[Path]]:
    """The ensemble and the files that it came from, or an error with all problems."""
    reading = read_all(config, progress, workers)
    raise_all(reading.log.problems)
    assert reading.ensemble is not None
    return reading.ensemble, reading.log.paths


def read_all(config: Config, progress: Progress, workers: Workers | None = None) -> Reading:
    with reading_log(progress, workers) as log:
        log.warnings += config.warnings
        (files,), roster = find_roster(config, [config.predictor], log)
        reading = read_predictor(config, files, roster, log)
        read_target(config, roster, log)
        finish(config, roster, reading)
    if log.paths:
        cache.prune()
    return reading


def find_roster(
    config: Config, specs: list[FieldSpec], log: Log
) -> tuple[list[dict[str, ModelFiles]], Roster]:
    """Each predictor's files, and the models that have all the predictors and a Y."""
    target = Target(config.target)
    with log.attempt():
        target.find(log)
    each: list[dict[str, ModelFiles]] = [{} for _ in specs]
    keys: list[str] = []
    families: dict[str, str] = {}
    with log.attempt():
        each = [patterns.find_models(spec, target.spellings.values()) for spec in specs]
        with_x = {key: model.name for files in each[::-1] for key, model in files.items()}
        for spec in specs:
            check_scale(spec, list(with_x.values()), log)
        keys = _matched(
            config, dict(zip((s.section for s in specs), each, strict=True)), target, log
        )
        families = _families(config, target.spellings | with_x)
    return each, Roster(keys, target, families)


def _matched(
    config: Config, sections: dict[str, dict[str, ModelFiles]], target: Target, log: Log
) -> list[str]:
    """The keys of the models with both X and Y, in order."""
    with_x = {key: model.name for files in sections.values() for key, model in files.items()}
    everyone = target.spellings | with_x
    for name in config.exclude:
        if names.key(name) not in everyone:
            log.warnings.append(
                f"models.exclude names no model: '{name}'. {suggestion(name, everyone.values())}"
            )
    keys = sorted(everyone.keys() - set(map(names.key, config.exclude)))
    complete = [key for key in keys if all(key in files for files in sections.values())]
    if log.problems and not target.spellings:  # Y cannot be read; X is looked at all the same
        return complete
    reasons = {
        "with X but no Y": [key for key in keys if key not in target.spellings],
        "with Y but no X": [key for key in keys if key not in with_x],
    }
    for section, files in sections.items():
        lacking = [key for key in keys if key in with_x and key not in files]
        reasons[f"of all candidates, with no file for {section}"] = lacking
    left_out = [
        f"{listing((everyone[key] for key in lacking), 100)}: left out, {why}"
        for why, lacking in reasons.items()
        if lacking
    ]
    log.warnings += left_out
    matched = [key for key in complete if key in target.spellings]
    if len(matched) < limits.MIN_MODELS:
        problem = (
            f"only {len(matched)} model(s) have both X and Y, and a correlation needs at least "
            f"{limits.MIN_MODELS} models"
        )
        log.problems.append("; ".join([problem, *left_out]))
    return matched


def _families(config: Config, known: dict[str, str]) -> dict[str, str]:
    members = [name for group in config.families.values() for name in group]
    for key, name in names.by_key(members, "models.families").items():
        if key not in known and key not in map(names.key, config.exclude):
            raise InputError(
                f"models.families names no model: '{name}'. {suggestion(name, known.values())}"
            )
    return {names.key(name): family for family, group in config.families.items() for name in group}


def read_predictor(
    config: Config, files: dict[str, ModelFiles], roster: Roster, log: Log
) -> Reading:
    models = [files[key] for key in roster.keys]
    place = config.domain.extent, config.domain.resolution
    return Reading(log, read_stack(config.predictor, models, place, log, keep_members=True))


def read_target(config: Config, roster: Roster, log: Log) -> None:
    with log.attempt():
        roster.target.reduce(roster.keys, config.domain, log)


def finish(config: Config, roster: Roster, reading: Reading) -> None:
    """Set the reading's ensemble, unless there are problems."""
    reading.y = roster.target.values
    if reading.stack:
        with reading.log.attempt():
            reading.ensemble = _assemble(config, reading.stack, roster, reading)


def _assemble(config: Config, stack: Stack, roster: Roster, reading: Reading) -> Ensemble | None:
    log = reading.log
    spec = config.predictor
    models = list(stack.models)
    predictor = make_predictor(spec, stack, log)
    fields = list(stack.values.values())
    kept = _common_mask(config, stack, reading)
    warnings, far = outliers.warnings_about(
        models, _rows(fields, kept), stack.grid, kept, spec.section
    )
    log.warnings += warnings
    reading.far_cells = {(spec.section, name): words for name, words in far.items()}
    products = []
    for product_spec in config.observations:
        with log.attempt():
            if product := read_product(product_spec, predictor.frame, log):
                kept = _observed(kept, product, predictor, reading)
                products.append(product)
    if log.problems:
        return None
    y = _target_values(config, models, roster, log)
    predictor = predictor.over(kept)
    x = np.empty((len(models), *kept.shape))
    for row, name in enumerate(models):
        x[row] = predictor.x(name, fields[row])
    if config.domain.min_variance is not None:
        kept = _varying(kept, x, config.domain.min_variance)
    x[:, ~kept] = np.nan
    return Ensemble(
        models=tuple(models),
        frame=predictor.frame,
        predictor=x,
        target=y,
        kept=kept,
        weight="none" if spec.share else predictor.weight,  # a share holds its weight already
        reduce=spec.reduce,
        cell_units=predictor.cell_units,
        x_label=predictor.label,
        y_label=Label(config.target.name, config.target.units or roster.target.units),
        declared_families=tuple(roster.families.get(names.key(name), name) for name in models),
        observations=tuple(product.in_frame(predictor.frame) for product in products),
        members=predictor.members(kept),
        warnings=tuple(dict.fromkeys(log.warnings)),
    )


def _rows(fields: list[Floats], kept: Bools) -> Floats:
    """(field, kept cell), made with no other copy: the ensemble may be most of the memory."""
    rows = np.empty((len(fields), kept.sum()))
    for row, values in enumerate(fields):
        rows[row] = values[kept]
    return rows


def _target_values(config: Config, models: list[str], roster: Roster, log: Log) -> Floats:
    y = np.array([roster.target.values[names.key(name)] for name in models])
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        raise InputError(
            f"Y is constant: {y[0]:g} in every model, so there is nothing to constrain"
        )
    if not config.target.field:
        log.warnings += outliers.far_numbers(models, y)
    return y


def _varying(kept: Bools, x: Floats, least: float) -> Bools:
    variance = x[:, kept].var(axis=0, ddof=1)
    if not (variance > least).any():
        raise InputError(
            f"no cells are left: domain.min_variance is {least:g}, and the largest variance is "
            f"{variance.max():g}"
        )
    varying = kept.copy()
    varying[kept] = variance > least
    return varying


def _common_mask(config: Config, stack: Stack, reading: Reading) -> Bools:
    valid = np.array([np.isfinite(values) for values in stack.values.values()])
    if config.domain.mask:
        valid &= read_mask(config.domain.mask, stack.grid, reading.log)
    kept = valid.all(axis=0)
    some = valid.any(axis=0)
    reading.mask_note = f"the common mask keeps {kept.sum():,} cells"
    if lost := int((some & ~kept).sum()):
        lacking = dict(zip(stack.models, (some & ~valid).sum(axis=(1, 2, 3)), strict=True))
        worst_first = sorted(filter(lacking.get, lacking), key=lambda name: -lacking[name])
        who = listing(f"{name} lacks {lacking[name]:,}" for name in worst_first)
        reading.mask_note += f", and loses {lost:,} that some model has: {who}"
        reading.log.warnings.append(reading.mask_note)
    if not kept.any():
        raise InputError(
            f"no cells are left: {reading.mask_note}. Check domain, or use models.exclude"
        )
    return np.asarray(kept)


def _observed(kept: Bools, product: Product, predictor: Predictor, reading: Reading) -> Bools:
    """The kept cells that the product has. It is compared with the models there."""
    log = reading.log
    section = product.spec.field.section
    label = (
        "the observation"
        if section == product.spec.name
        else f"the observation {product.spec.name}"
    )
    seen = kept & np.isfinite(product.seen)
    if not seen.any():
        raise InputError(f"no cells are left: {label} has no data in the domain")
    if gaps := int((kept & ~seen).sum()):
        log.warnings.append(
            f"{label} has gaps: {gaps:,} of {kept.sum():,} cells are left out of the domain"
        )
    values = product.model.values
    if all(model.survey.recipe for model in predictor.stack.models.values()):
        values = product.in_frame(predictor.frame).values
    elif is_in_shares(product.model):
        return seen  # it cannot be compared before the models' shares are taken
    grid = predictor.frame.grid
    rows = _rows([*predictor.stack.values.values(), values], seen)
    labels = [*predictor.stack.models, label]
    warnings, far = outliers.warnings_about(labels, rows, grid, seen, section, first=len(rows) - 1)
    log.warnings += warnings
    reading.far_cells[section, ""] = far[label]
    return seen

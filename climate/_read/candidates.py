"""The ensembles of all `candidates`, with the same models and the same Y."""

from dataclasses import replace

from .._config.schema import Config
from .._core.ensemble import Ensemble
from .._core.errors import InputError, raise_all
from .._core.progress import Progress
from .._machinery.workers import Workers
from . import cache
from .ensemble import find_roster, finish, read_predictor, read_target
from .log import Log, reading_log


def read_candidates(
    config: Config, progress: Progress, workers: Workers | None = None
) -> dict[str, Ensemble]:
    """By name, in the configuration's order. Observations are not read.

    A model that one candidate has no file for is left out of all. Each ensemble has the warnings
    about the models and the target, and then its own.
    """
    if not config.candidates:
        raise InputError(
            "the configuration has no candidates. Add such as "
            "`candidates: {winter: {months: [12, 1, 2]}, summer: {months: [6, 7, 8]}}`"
        )
    specs = {name: candidate.predictor for name, candidate in config.candidates.items()}
    ensembles = {}
    with reading_log(progress, workers) as shared:
        shared.warnings += config.warnings
        each, roster = find_roster(config, list(specs.values()), shared)
        read_target(config, roster, shared)
        raise_all(shared.problems)
        for (name, spec), files in zip(specs.items(), each, strict=True):
            own = replace(config, predictor=spec, observations=())
            log = Log(progress, shared.runner, warnings=list(shared.warnings))
            reading = read_predictor(own, files, roster, log)
            finish(own, roster, reading)
            shared.problems += [f"in the candidate {name}, {problem}" for problem in log.problems]
            if reading.ensemble:
                ensembles[name] = reading.ensemble
    cache.prune()
    raise_all(shared.problems)
    # Two sets of files may spell a model differently.
    first = next(iter(ensembles.values()))
    return {
        name: replace(one, models=first.models, declared_families=first.declared_families)
        for name, one in ensembles.items()
    }

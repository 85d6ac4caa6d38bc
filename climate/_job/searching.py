"""The main search of a run, with its table of iterations and its checkpoint."""

from pathlib import Path

import numpy as np

import shga

from .._config.schema import Config, SearchSpec
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.progress import Progress
from .._core.types import Floats
from .._regions.domain import Domain
from .._regions.objective import Objective, Space
from .._regions.shapes import SHAPES
from .._search.optimize import maximize

_ROWS_FOR_THREADS = 1500  # with fewer, handing a batch over takes longer than scoring it


def space_of(ensemble: Ensemble, config: Config) -> Space:
    """The regions that the configuration allows. A domain that has none is an error."""
    domain = Domain.of(ensemble)
    domain.check(config.region.size)
    return Space(domain, SHAPES[config.region.shape], config.region.size, config.search.sign)


def compile_kernels(space: Space, y: Floats) -> None:
    """Score one region, so that the search's kernels are compiled or loaded."""
    Objective(space, y)(np.full((1, space.genes), 0.5))


def search(
    objective: Objective, spec: SearchSpec, cores: int, checkpoint: Path | None, progress: Progress
) -> shga.Result:
    """Maximize, and print a row of the paper's Table 5 after each iteration."""
    space = objective.space
    row_count = len(space.layout.rows.y) * len(space.model_prefix)
    threads = cores if spec.method == "adaptive" and row_count >= _ROWS_FOR_THREADS else 1
    progress.say("iteration  population  solutions  evaluations  efficiency")
    printed = 0
    with progress.bar("Search", spec.budget, "eval") as bar:

        def counted(genomes: Floats) -> Floats:
            bar.update(len(genomes))
            return objective(genomes)

        def report(so_far: shga.Result) -> None:
            nonlocal printed
            for row in so_far.history[printed:]:
                progress.say(
                    f"{row.iteration:9}  {row.population:10,}  {row.solutions:9,}  "
                    f"{row.evaluations:11,}  {row.efficiency_percent:9.1f}%"
                )
            printed = len(so_far.history)
            bar.n = so_far.nfev

        try:
            return maximize(
                counted,
                space.genes,
                spec.method,
                spec.budget,
                spec.seed,
                callback=report,
                workers=threads,
                checkpoint=checkpoint,
            )
        except shga.CheckpointError as error:
            raise InputError(f"{error}, or use --overwrite") from None


def why_nothing(space: Space, best: float) -> str:
    """Why a search whose best score was `best` has no solution."""
    if -1 <= best <= 0:
        return (
            f"no region has a {space.sign} correlation with Y, of those that were tried. "
            "Set search.sign: either, or raise search.budget"
        )
    return (
        f"the search found no region with a spread between models that meets region.size "
        f"{list(space.size)}. Widen region.size, or raise search.budget"
    )

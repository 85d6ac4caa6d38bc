"""The last part of `check`: what the search would make of the ensemble."""

from pathlib import Path

from .._config.schema import Config
from .._core.ensemble import Ensemble
from .._core.progress import Progress
from .analysis import space_of


def show_search(ensemble: Ensemble, config: Config, folder: Path, progress: Progress) -> None:
    """Print the size of the problem, or raise the error that a run would."""
    space_of(ensemble, config)
    progress.say(
        f"The search would use {ensemble.kept.sum():,} cells of {len(ensemble.models)} models."
    )

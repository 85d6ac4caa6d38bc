"""The last part of `check`: what the search would make of the ensemble."""

from pathlib import Path

from .._config.schema import Config
from .._core.ensemble import Ensemble
from .._core.files import replacing
from .._core.progress import Progress
from .._inference.evidence import ALPHA, smallest_p
from .._inference.families import Families, find_families, listed
from .._results.verdict import on_families
from .searching import space_of


def show_search(ensemble: Ensemble, config: Config, folder: Path, progress: Progress) -> None:
    """Print the size of the problem and the families, or raise the error that a run would."""
    space = space_of(ensemble, config)
    progress.say(
        f"The search would use {ensemble.kept.sum():,} cells of {len(ensemble.models)} models."
    )
    families = find_families(ensemble, [space.domain], config.family_rule)
    groups = listed(ensemble.models, families.labels)
    progress.say(f"\n{on_families(families, ensemble.models)}")
    for number, names in enumerate(groups):
        progress.say(f"  family {number}: {', '.join(names)}")
    if (least := smallest_p(families.count)) > ALPHA:
        progress.say(f"With so few families the smallest possible p is {least:.2g}, above 5%.")
    for warning in families.warnings:
        progress.warn(warning)
    _draw(families, ensemble.models, folder / "check_families.png", progress)


def _draw(families: Families, models: tuple[str, ...], path: Path, progress: Progress) -> None:
    from .._report import family_tree, render  # they load Matplotlib

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with render.journal_style(), replacing(path) as draft:
            family_tree.figure(families, models).savefig(draft, format="png")
    except (OSError, ValueError) as error:
        progress.warn(f"the dendrogram could not be drawn: {error}")
    else:
        progress.say(f"Dendrogram of the families: {path}")

"""Draw the figures and the page of a result, on several cores where there are some."""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from .._core.errors import WorkersLost
from .._core.progress import Progress
from .._machinery.tasks import Advance, Task, unwatched
from .._machinery.workers import Team
from .._report.names import FIGURES
from .._results.record import Record

_MOST_PROCESSES = 4  # each takes as long to start as two figures take to draw


def draw(record: Record, folder: Path, cores: int, progress: Progress) -> list[str]:
    """Write them into `folder`, and return a warning for each that failed."""
    from .._report import render  # Matplotlib is loaded only where something is drawn

    drawing = render.Drawing(record, folder / FIGURES)
    drawing.folder.mkdir()
    names = list(render.figures(record))
    failures: dict[str, list[str]] = {}
    with progress.bar("Figures", len(names), "figure") as bar:
        # If a helper is killed, the second round draws what is left.
        for helpers in (min(cores, _MOST_PROCESSES) - 1, 0):
            left = [name for name in names if name not in failures]
            tasks = [Task(partial(_draw_one, drawing, name)) for name in left]
            with closing(Team(helpers, patience=0)) as team, suppress(WorkersLost):
                for index, own in team(tasks, unwatched):
                    failures[left[index]] = own
                    bar.update(1)
    in_order = [failure for name in names for failure in failures.get(name, [])]
    return in_order + render.write_page(record, folder)


def _draw_one(drawing: Callable[[str], list[str]], name: str, _: Advance) -> list[str]:
    return drawing(name)

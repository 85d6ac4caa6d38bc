"""How a stage tells the user what it is doing."""

import sys
import textwrap
from typing import Any

from tqdm import tqdm

_LINE_LENGTH = 100


class Progress:
    """Lines on standard output, and bars on standard error where that is a terminal."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet

    def say(self, line: str) -> None:
        if not self.quiet:
            tqdm.write(line, file=sys.stdout)
            sys.stdout.flush()

    def say_wrapped(self, paragraphs: list[str]) -> None:
        """Each paragraph on lines of its own, after an empty one."""
        layout = textwrap.TextWrapper(_LINE_LENGTH, subsequent_indent="  ", break_on_hyphens=False)
        self.say("\n" + "\n".join(map(layout.fill, paragraphs)))

    def warn(self, message: str) -> None:
        """Also when quiet: a warning may mean that a number is wrong."""
        tqdm.write(f"Warning: {message}", file=sys.stderr)

    def bar(self, label: str, total: float, unit: str, done: float = 0) -> Any:
        hidden = self.quiet or not sys.stderr.isatty()
        return tqdm(
            desc=label, total=total, initial=done, unit=unit, unit_scale=total > 9999,
            leave=False, disable=hidden,
        )  # fmt: skip


SILENT = Progress(quiet=True)

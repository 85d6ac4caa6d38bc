"""Finished cases of a benchmark are kept as files, so that a broken run can go on."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scipy import stats


def kept(folder: Path, name: str, work: Callable[[], Any]) -> Any:
    """What `work` returns, from the folder if it is there."""
    path = folder / (re.sub(r"\W+", "_", name) + ".json")
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(work()))
        draft.replace(path)
    return json.loads(path.read_text())


def rate(outcomes: list[bool]) -> str:
    """A share, with its 95% binomial interval."""
    hits = sum(outcomes)
    low, high = stats.binomtest(hits, len(outcomes)).proportion_ci()
    return f"{hits} of {len(outcomes)}, {hits / len(outcomes):.1%} ({low:.1%} to {high:.1%})"

"""Write an interrupted search of each method, in the format of the `shga` that is on the path."""

from contextlib import suppress
from pathlib import Path

import numpy as np

import shga
from shga import _checkpoint

BOX = [(-1.8, 1.8)] * 2
BUDGET = 12_000
OPTIONS = {"seed": 5, "vectorized": True}


def ripples(points):
    """Nine maxima, near the points whose coordinates are -1.25, 0 and 1.25."""
    return (np.cos(5 * points) - 0.1 * points**2).sum(axis=1)


def interrupt(method, name, after, snapshots):
    made = 0

    def fragile(points):
        nonlocal made
        made += len(points)
        if made > after:
            raise KeyboardInterrupt
        return ripples(points)

    # Without snapshots, all evaluations are in the journal.
    _checkpoint.Checkpoint.wants_snapshot = lambda self: snapshots or not made
    path = Path(__file__).with_name(f"format_{_checkpoint.FORMAT_VERSION}_{name}.npz")
    path.unlink(missing_ok=True)
    with suppress(KeyboardInterrupt):
        shga.maximize(fragile, BOX, BUDGET, method=method, checkpoint=path, **OPTIONS)


if __name__ == "__main__":
    interrupt("paper", "paper", 3000, snapshots=True)
    interrupt("adaptive", "adaptive_early", 1500, snapshots=True)
    interrupt("adaptive", "adaptive_late", 11_990, snapshots=True)
    interrupt("adaptive", "adaptive_journal", 1000, snapshots=False)

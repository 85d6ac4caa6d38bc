import runpy
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import shga
from shga import _checkpoint

STORED = Path(__file__).parent / "checkpoints"
BOX = [(-3, 3)] * 2


def ripples(p):
    return (np.cos(5 * p) - 0.1 * p**2).sum(axis=1)


@pytest.mark.parametrize("method", ["paper", "adaptive"])
@pytest.mark.parametrize("seconds", [0, 1000])
def test_broken_runs_end_as_an_unbroken_one(tmp_path, monkeypatch, method, seconds):
    monkeypatch.setattr(_checkpoint, "_SECONDS_BETWEEN_SAVES", seconds)
    monkeypatch.setattr(_checkpoint, "_MOST_TIME_SAVING", 0.5)
    options = {"method": method, "seed": 5, "vectorized": True}
    whole = shga.maximize(ripples, BOX, 6000, **options)
    made, breaks = 0, [150, 900, 2500, 5900]

    def fragile(p):
        nonlocal made
        if breaks and made > breaks[0]:
            breaks.pop(0)
            raise KeyboardInterrupt
        made += len(p)
        return ripples(p)

    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            shga.maximize(fragile, BOX, 6000, checkpoint=tmp_path / "c", **options)
    breaks.clear()
    for _ in range(2):  # the second time, the search is already complete
        resumed = shga.maximize(fragile, BOX, 6000, checkpoint=tmp_path / "c", **options)
        assert (resumed.xl == whole.xl).all() and resumed.history == whole.history
    assert made == 6000


def test_other_problems_and_damage_are_refused(tmp_path):
    path = tmp_path / "c"
    shga.maximize(ripples, BOX, 500, seed=1, vectorized=True, checkpoint=path)
    with pytest.raises(shga.CheckpointError, match="its seed is 1, not 2"):
        shga.maximize(ripples, BOX, 500, seed=2, vectorized=True, checkpoint=path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(shga.CheckpointError, match="damaged"):
        shga.maximize(ripples, BOX, 500, seed=1, vectorized=True, checkpoint=path)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", ["paper", "adaptive_early", "adaptive_late", "adaptive_journal"])
def test_stored_checkpoints_resume_to_the_right_result(tmp_path, version, name):
    """Those of format 1 were written by release 1.0.0, with checkpoints/make.py."""
    made = runpy.run_path(str(STORED / "make.py"))
    path = shutil.copy(STORED / f"format_{version}_{name}.npz", tmp_path)
    with np.load(path) as stored:
        done = stored["state.count"]
    counts = []

    def counted(points):
        counts.append(len(points))
        return made["ripples"](points)

    options = {"method": name.split("_")[0], "checkpoint": path, **made["OPTIONS"]}
    crest = brentq(lambda x: 5 * np.sin(5 * x) + 0.2 * x, 1, 1.4)
    expected = np.array(list(product([-crest, 0, crest], repeat=2)))
    # The budget of "paper" ends before it has solved for the last maximum.
    tolerance = 1e-2 if name == "paper" else 1e-5
    for _ in range(2):  # the second time from the file that the first has written
        result = shga.maximize(counted, made["BOX"], made["BUDGET"], **options)
        assert result.xl.shape == expected.shape
        assert np.linalg.norm(result.xl[:, None] - expected, axis=2).min(axis=0).max() < tolerance
        assert result.nfev == made["BUDGET"] >= done + sum(counts)

import numpy as np
import pytest

import shga
from shga import _checkpoint
from test_shga.problems import METHODS, Recorded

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
    with pytest.raises(shga.CheckpointError, match="its budget is 500, not 499"):
        shga.maximize(ripples, BOX, 499, seed=1, vectorized=True, checkpoint=path)
    for other in ({"x0": [0, 0]}, {"integrality": True}):
        with pytest.raises(shga.CheckpointError, match=f"its {next(iter(other))} is None"):
            shga.maximize(ripples, BOX, 500, seed=1, vectorized=True, checkpoint=path, **other)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(shga.CheckpointError, match="damaged"):
        shga.maximize(ripples, BOX, 500, seed=1, vectorized=True, checkpoint=path)


@METHODS
@pytest.mark.parametrize("seconds", [0, 1000])
def test_a_raised_budget_evaluates_nothing_twice(tmp_path, monkeypatch, method, seconds):
    monkeypatch.setattr(_checkpoint, "_SECONDS_BETWEEN_SAVES", seconds)
    monkeypatch.setattr(_checkpoint, "_MOST_TIME_SAVING", 0.5)
    options = {"method": method, "seed": 5, "vectorized": True, "x0": [1, 1]}
    f = Recorded(ripples)

    def search(budget, broken_at=np.inf):
        def fragile(p):
            if len(f.points) >= broken_at:
                raise KeyboardInterrupt
            return f(p)

        return shga.maximize(fragile, BOX, budget, checkpoint=tmp_path / "c", **options)

    first = search(777)
    for budget, broken_at in [(900, 777), (2000, 1500), (3000, 1501)]:
        with pytest.raises(KeyboardInterrupt):
            search(budget, broken_at)
    last = search(4000)
    assert len(f.points) == last.nfev == 4000
    assert last.history[: len(first.history) - 1] == first.history[:-1]
    assert len(last.xl) > len(first.xl) and last.fun == pytest.approx(2)
    assert search(4000).xl.tolist() == last.xl.tolist() and len(f.points) == 4000
    if method == "paper":  # it makes no plans, so it cannot tell that its budget was raised
        assert last.history == shga.maximize(ripples, BOX, 4000, **options).history

"""Objectives and bounds as they come in practice."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import shga

METHODS = pytest.mark.parametrize("method", ["paper", "adaptive"])
HIMMELBLAU = np.array(
    [[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]]
)


def himmelblau(points):
    x, y = points.T
    return (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2


def farthest(found, expected):
    """How far the worst-matched of the expected points is from all that were found."""
    return np.linalg.norm(found[:, None] - expected, axis=2).min(axis=0).max()


@pytest.mark.parametrize("seed", range(30))
def test_a_bowl_is_solved_to_full_precision_however_it_is_posed(seed):
    rng = np.random.default_rng(seed)
    d = int(rng.integers(1, 6))
    centre = rng.uniform(-4, 4, d)
    axes = np.linalg.qr(rng.standard_normal((d, d)))[0] * rng.uniform(0.5, 2, d)
    widening = [np.full(d, 1e6), np.r_[1e6, np.ones(d - 1)], 10 ** rng.uniform(0, 6, d)][seed % 3]
    bounds = np.column_stack([-5 * widening, 5 * widening * rng.uniform(1, 2, d)])
    factor = 10 ** rng.uniform(-12, 12)
    shift = rng.choice([0, -1, 1]) * 10 ** rng.uniform(-3, 6)

    def bowl(points):
        return (((points - centre) @ axes) ** 2).sum(axis=1)

    result = shga.minimize(
        lambda p: factor * (bowl(p) + shift), bounds, 4000 * d, seed=seed, vectorized=True
    )
    # What doubles allow: the rounding of f, and that of x in so wide a box.
    eps = np.finfo(float).eps
    limit = 20 * eps * abs(shift) + 20 * ((eps * np.ptp(bounds, axis=1)) ** 2).sum()
    assert bowl(result.xl).tolist() == pytest.approx([0], abs=limit)


@pytest.mark.parametrize("sides", [(1e6, 1e6), (1e6, 5)])
def test_the_paper_method_reaches_pycmas_precision_in_a_wide_box(sides):
    bounds = [(-side, side) for side in sides]
    result = shga.minimize(
        lambda p: ((p - [3, 2]) ** 2).sum(axis=1), bounds, 5000, method="paper", seed=1,
        vectorized=True,
    )  # fmt: skip
    assert result.fun < 1e-9


def test_minima_stay_apart_in_a_wide_box():
    result = shga.minimize(himmelblau, [(-1e6, 1e6)] * 2, 40_000, seed=1, vectorized=True)
    assert len(result.xl) == 4
    assert farthest(result.xl, HIMMELBLAU) < 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_rounding_inside_f_makes_no_false_minima(seed):
    def griewank(p):
        return 1 + (p**2).sum(axis=1) / 4000 - np.cos(p / np.sqrt([1, 2, 3])).prod(axis=1)

    def single_precision(p):
        return 1 + ((p.astype(np.float32) - 0.5) ** 2).sum(axis=1)

    for f in (griewank, single_precision):
        result = shga.minimize(f, [(-1, 1.3)] * 3, 15_000, seed=seed, vectorized=True)
        assert len(result.xl) == 1


@METHODS
def test_equal_bounds_hold_a_variable_fixed(method, tmp_path):
    seen = []

    def f(p):
        seen.append(p[1])
        return ((p - [3, 2, -1]) ** 2).sum()

    options = {"method": method, "seed": 1, "checkpoint": tmp_path / "c"}
    for _ in range(2):  # the second search comes from the checkpoint
        result = shga.minimize(f, [(-5, 5), (0.1, 0.1), (-5, 5)], 2000, **options)
        assert result.x == pytest.approx([3, 0.1, -1], abs=1e-5)
    assert seen == [0.1] * 2000


@METHODS
def test_a_box_of_one_point_is_evaluated_once(method, tmp_path):
    for _ in range(2):
        result = shga.maximize(sum, [(1, 1), (2, 2)], 50, method=method, checkpoint=tmp_path / "c")
        assert (result.xl.tolist(), result.fun, result.nfev) == ([[1, 2]], 3, 1)


@METHODS
@pytest.mark.parametrize("form", ["scalar", "array", "list"])
def test_masked_values_rank_worst(method, form):
    def scalar(p):
        return np.ma.array(np.full(3, 1 + (p[0] - 1) ** 2), mask=p[0] > 4).mean()

    forms = {
        "scalar": scalar,
        "array": lambda p: np.ma.masked_equal(np.where(p > 4, -9, 1 + (p - 1) ** 2)[:, 0], -9),
        "list": lambda points: [scalar(p) for p in points],
    }
    result = shga.minimize(
        forms[form], [(-5, 5)], 1000, method=method, seed=1, vectorized=form != "scalar"
    )
    assert result.funl == pytest.approx([1])


@METHODS
@pytest.mark.parametrize("seed", range(2))
def test_noise_leaves_one_minimum_in_each_basin(method, seed):
    rng = np.random.default_rng(seed)

    def noisy(points):
        return himmelblau(points) + 0.02 * rng.standard_normal(len(points))

    result = shga.minimize(noisy, [(-6, 6)] * 2, 15_000, method=method, seed=seed, vectorized=True)
    distances = np.linalg.norm(result.xl[:, None] - HIMMELBLAU, axis=2)
    assert len(set(distances.argmin(axis=1))) == len(result.xl) >= (4 if method != "paper" else 2)
    assert himmelblau(result.xl).max() < 20 * 0.02


def test_noise_that_is_a_function_of_x_is_noise_too():
    def rough(points):
        hashed = np.sin(points @ [1e15, 3e14])
        return ((points - [1, 2]) ** 2).sum(axis=1) + 1e-3 * hashed

    result = shga.minimize(rough, [(-5, 5)] * 2, 10_000, seed=1, vectorized=True)
    assert result.xl == pytest.approx(np.array([[1, 2]]), abs=0.05)


@METHODS
@pytest.mark.parametrize("budget", [40, 700, 2500, 5000])
def test_the_best_point_seen_is_returned(method, budget):
    seen = {}

    def ripples(points):
        values = (10 + points**2 - 10 * np.cos(2 * np.pi * points)).sum(axis=1)
        seen.update(zip(map(tuple, points), values, strict=True))
        return values

    result = shga.minimize(ripples, [(-5, 5)] * 4, budget, method=method, seed=6, vectorized=True)
    assert result.fun == min(seen.values()) == seen[tuple(result.x)] == result.history[-1].best
    assert len(result.xl) == result.history[-1].solutions


def test_an_infinite_value_is_a_maximum():
    result = shga.maximize(lambda p: np.inf if p[0] > 0.5 else p[0], [(0, 1)] * 2, 3000, seed=1)
    assert result.funl.tolist() == [np.inf]


SCRIPT = """
import pathlib, signal, time, shga
signal.signal(signal.SIGINT, signal.default_int_handler)
def f(p):
    pathlib.Path("started").touch()
    time.sleep(0.05)
    {body}
try:
    shga.minimize(f, [(-1, 1)] * 2, 20_000, method="paper", workers=2)
except (KeyError, KeyboardInterrupt) as error:
    print(type(error).__name__)
"""


def start(folder, body):
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT.format(body=body)], cwd=folder, text=True,
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True,
        env=os.environ | {"PYTHONPATH": os.path.dirname(shga.__path__[0])},
    )  # fmt: skip


def test_an_error_on_a_worker_reaches_the_caller_quietly(tmp_path):
    assert start(tmp_path, "raise KeyError").communicate(timeout=120) == ("KeyError\n", "")


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_ctrl_c_in_a_terminal_reaches_the_caller_quietly(tmp_path):
    process = start(tmp_path, "return 0.0")
    while not (tmp_path / "started").exists() and process.poll() is None:
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=120) == ("KeyboardInterrupt\n", "")


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_numba_cache_is_written_anew(tmp_path, monkeypatch, pattern):
    from shga._jit import compiled

    def double(x):
        return 2 * x

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert compiled(double)(2) == 4
    (damaged,) = tmp_path.rglob(pattern)
    damaged.write_bytes(b"")
    assert compiled(double)(3) == 6
    again = compiled(double)
    assert (again(4), sum(again.stats.cache_hits.values())) == (8, 1)

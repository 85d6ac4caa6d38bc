import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import shga
from test_shga.problems import (
    BOX,
    METHODS,
    himmelblau,
)


@METHODS
def test_one_seed_gives_one_result_with_any_workers(method):
    def run(**options):
        return shga.maximize(lambda x: himmelblau(x), BOX, 1500, method=method, seed=0, **options)

    state, first = np.random.get_state()[1].copy(), run()  # noqa: NPY002
    with ThreadPoolExecutor(3) as pool:
        others = run(workers=2), run(workers=pool), run(workers=3, vectorized=True)
    for other in others:
        assert (other.xl == first.xl).all() and other.history == first.history
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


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

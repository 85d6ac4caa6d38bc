"""Reading the models in several processes. All input is synthetic."""

import os
import time
from functools import partial

import numpy as np

from climate._core.progress import SILENT
from climate._machinery.tasks import Task
from climate._machinery.workers import Workers
from climate._read.fields import stack
from synthetic_files import CYCLE, model_means


def test_other_processes_share_the_reading(four_models, tmp_path, monkeypatch, read_here):
    (tmp_path / "met").mkdir()
    (tmp_path / "cache").mkdir()

    def meet(folder, work, advance):
        """Do the work once two processes have each begun a task. Being local, it is sent whole."""
        (folder / str(os.getpid())).touch()
        deadline = time.monotonic() + 60
        while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        return work(advance)

    def task(work, stores):
        reads = work.func is stack.read_field
        return Task(partial(meet, tmp_path / "met", work) if reads else work, stores)

    monkeypatch.setattr(stack, "Task", task)
    monkeypatch.setattr("climate._machinery.workers._PATIENCE", 0)
    np.testing.assert_allclose(
        model_means(four_models, Workers(2, None, SILENT)), CYCLE[0] + np.arange(4)
    )
    assert 0 < len(read_here) < 4

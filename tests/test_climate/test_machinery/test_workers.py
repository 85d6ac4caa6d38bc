"""Work in local threads and processes."""

import multiprocessing
import os
import time
from contextlib import closing
from functools import partial
from types import SimpleNamespace

from climate._core.errors import InputError
from climate._core.progress import SILENT
from climate._machinery.tasks import Task, unwatched
from climate._machinery.workers import Team, Workers


def test_a_daemon_does_the_work_itself(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    answers = Workers(2, None, SILENT).each(lambda task: os.getpid(), ["a", "b"], processes=True)
    assert dict(answers) == {"a": os.getpid(), "b": os.getpid()}
    with closing(Team(1, patience=0)) as team:
        answers = dict(team([Task(lambda advance: os.getpid())] * 3, unwatched))
    assert set(answers.values()) == {os.getpid()}


def test_an_address_that_a_helper_cannot_open_is_opened_here(tmp_path):
    def opened(home, tried, advance):
        if os.getpid() != home:
            tried.touch()
            raise InputError("no such bucket")
        while not tried.exists():
            time.sleep(0.01)
        return "read"

    address = SimpleNamespace(path=None, portable=True)
    task = Task(partial(opened, os.getpid(), tmp_path / "tried"), [address])
    with closing(Team(1, patience=0)) as team:
        assert dict(team([task, task], unwatched)) == {0: "read", 1: "read"}


def test_a_helper_that_grows_keeps_the_work_that_it_was_sent():
    held = []

    def grow(task):
        held.append(b"x" * 400_000_000 * (task == "large"))
        time.sleep(1.2 * (task == "large"))  # loky looks at the memory once a second
        return len(held)

    with closing(Team(1, patience=0)) as team:
        shared = team.share(grow)
        answers = [team.prepare(partial(shared, task))[0].result() for task in ("large", "small")]
    assert answers == [1, 2] and not held

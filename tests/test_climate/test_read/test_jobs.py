"""Reading as a job: the cache, several processes, clusters, locks and `check`. All is synthetic."""

import errno
import fcntl
import json
import os
import signal
import subprocess
import sys
import time
from functools import partial

import distributed
import numpy as np
import pytest

import climate
from climate._cli.main import main
from climate._config.parse import load_config
from climate._core.progress import SILENT
from climate._job.folder import locked
from climate._machinery import cluster, lock
from climate._machinery.tasks import Task, unwatched
from climate._machinery.workers import Workers, open_workers
from climate._read import cache, read_ensemble, stack
from helpers import write_yaml
from synthetic_files import CYCLE, Y, field, level, months, read


@pytest.fixture
def config(saved, tmp_path, monkeypatch):
    """Four models in files, and an empty cache."""
    monkeypatch.setenv("SHGA_CLIMATE_CACHE", str(tmp_path / "cache"))
    for k, name in enumerate(Y):
        saved(field(np.tile(CYCLE, 2) + k, time=months("2001", 24)), f"{name}.nc")
    predictor = {"files": f"{tmp_path}/{{model}}.nc", "variable": "v", "months": [1]}
    return {"predictor": predictor, "target": {"values": Y}}


def means(config, workers=None):
    return read_ensemble(load_config(config), SILENT, workers)[0].predictor.mean(axis=(1, 2, 3))


@pytest.fixture
def read_here(monkeypatch):
    """The models whose values this process reads."""
    models = []
    opened = stack.read_field.__globals__["_Reader"]

    def watched(request):
        models.append(request.survey.model)
        return opened(request)

    monkeypatch.setattr("climate._read.field._Reader", watched)
    return models


def test_what_other_code_has_cached_is_never_used(config, tmp_path, monkeypatch):
    def misread_by(code):
        with monkeypatch.context() as patch:
            patch.setattr(cache, "_code", code)
            read(tmp_path / "A.nc", months=[1])
        for path in (tmp_path / "cache/fields").iterdir():
            arrays, facts = cache.load(path.stem)
            cache.store(path.stem, {"values": arrays["values"] - 327}, facts)
        return level(read(tmp_path / "A.nc", months=[1]))

    assert misread_by(lambda: "another release") == pytest.approx(CYCLE[0])
    assert misread_by(cache._code) == pytest.approx(CYCLE[0] - 327)  # so the cache was in use


def test_a_killed_run_keeps_the_models_that_it_has_read(config, read_here):
    code = """
import json, os, signal, sys
import climate
from climate._read import field

reader = field._Reader
field._Reader = lambda request: (
    os.kill(os.getpid(), signal.SIGKILL) if request.survey.model == "C" else reader(request)
)
climate.run(json.loads(sys.argv[1]), workers=1)
"""
    done = subprocess.run([sys.executable, "-c", code, json.dumps(config)])
    assert done.returncode == -signal.SIGKILL
    np.testing.assert_allclose(means(config), CYCLE[0] + np.arange(4))
    assert read_here == ["C", "D"]


def meet(folder, work, advance):
    """Do the work once two processes have each begun a task."""
    (folder / str(os.getpid())).touch()
    while len(list(folder.iterdir())) < 2:
        time.sleep(0.05)
    return work(advance)


def test_other_processes_share_the_reading(config, tmp_path, monkeypatch, read_here):
    (tmp_path / "met").mkdir()
    (tmp_path / "cache").mkdir()

    def task(work, stores):
        reads = work.func is stack.read_field
        return Task(partial(meet, tmp_path / "met", work) if reads else work, stores)

    monkeypatch.setattr(stack, "Task", task)
    monkeypatch.setattr("climate._machinery.workers._PATIENCE", 0)
    np.testing.assert_allclose(means(config, Workers(2, None, SILENT)), CYCLE[0] + np.arange(4))
    assert 0 < len(read_here) < 4


@pytest.fixture(scope="module")
def scheduler():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield local.scheduler_address


def test_a_cluster_reads_the_files_that_it_sees(config, scheduler, read_here, monkeypatch):
    looks = cluster._looks
    # To the worker, C's file then looks like another one of the same name.
    monkeypatch.setattr(
        cluster, "_looks", lambda paths: [] if paths[0].stem == "C" else looks(paths)
    )
    with open_workers(1, scheduler, SILENT) as workers:
        np.testing.assert_allclose(means(config, workers), CYCLE[0] + np.arange(4))
    assert read_here == ["C"]


def test_a_worker_of_another_release_is_refused_by_name(config, scheduler):
    def install(version):
        import importlib.metadata

        own = vars(importlib.metadata).setdefault("own_version", importlib.metadata.version)
        importlib.metadata.version = own if version is None else lambda name: version
        vars(distributed.get_worker()).pop("shga_climate", None)

    with distributed.Client(scheduler, set_as_default=False) as client:
        (address,) = client.nthreads()
        client.submit(install, "0.0.1", pure=False).result()
        try:
            with pytest.raises(climate.InputError, match=f"{address} has shga-climate 0.0.1"):
                climate.run(config, scheduler=scheduler)
            # One that joins later is met at its first task.
            with pytest.raises(climate.InputError, match="worker 0 has shga-climate 0.0.1"):
                list(cluster.each(client, SILENT, unwatched, [1]))
        finally:
            client.submit(install, None, pure=False).result()


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, "no locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(lock, "BEAT", 0.05)


def test_without_flock_a_folder_still_takes_one_run_at_a_time(tmp_path, no_flock, monkeypatch):
    monkeypatch.setattr(lock, "_MISSED_BEATS", 1000)  # however slow the machine is
    refused = pytest.raises(climate.InputError, match=f"another run .*process {os.getpid()}")
    with locked(tmp_path), refused, locked(tmp_path):
        pass
    with locked(tmp_path) as folder:
        assert not folder.lock.is_lost()


@pytest.mark.parametrize("left", [b'{"host": "another-node", "pid": 7, "token": "x"}', b"", b"{"])
def test_the_lock_of_a_killed_job_is_taken_over(tmp_path, no_flock, left):
    path = tmp_path / ".shga-climate-lock"
    path.write_bytes(left)
    with locked(tmp_path):
        assert json.loads(path.read_bytes())["pid"] == os.getpid()
    assert not path.exists()


def test_a_file_that_is_being_written_is_not_called_damaged(saved):
    path = saved(field(4))
    with open(path, "rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(climate.InputError, match="holds its lock. Close it there first"):
            read(path)
    assert level(read(path)) == pytest.approx(4)


def test_a_damaged_cache_of_compiled_code_is_passed_over(tmp_path, monkeypatch):
    from numba.core import config

    from climate._core.jit import compiled

    def double(x):
        return 2 * x

    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    compiled(double)(1)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert compiled(double)(4) == 8 and index.stat().st_size


def test_check_shows_a_misread(config, saved, tmp_path, capsys):
    odd = field(np.tile(CYCLE, 2) + 275.15, "K", time=months("2001", 24))
    odd.v[0, 1, 2] = -726.85
    saved(odd, "C.nc")
    config["observation"] = {"files": saved(field(CYCLE, month=np.arange(1, 13)), "obs/o.nc")}
    assert main(["check", write_yaml(tmp_path / "c.yaml", config)]) == 0
    text = capsys.readouterr().out
    model = text.partition("\nC\n")[2].partition("\nD\n")[0]
    assert "steps: 2; months: 1; statistic: mean" in model
    assert "conversion: converted from 'K' to 'degC'" in model
    assert "range of single steps, in the files: -726.85 to 278.25" in model
    assert "far from all other models: 1; the farthest has -497.5 at lon 25, lat 15" in model
    observed = text.partition("\nobservation\n")[2]
    assert "a climatology of unstated years" in observed and "steps: 1; months: 1" in observed
    assert "range on the common grid: 2.9 to 3.1 degC" in observed
    assert "cells far from all other models: none" in observed
    assert (tmp_path / "results/check_maps.png").stat().st_size

"""Where independent tasks run: in threads, in local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import loky

from .._core.errors import InputError, WorkersLost
from .._core.progress import Progress

#: A function of a task's name. It may be sent to another process, once for all its tasks.
Work: TypeAlias = Callable[[str], Any]
Answers: TypeAlias = Generator[tuple[str, Any], None, None]
_MOST_DEFAULT_WORKERS = 8
_CONNECT_SECONDS = 5
_in_worker: list[Work] = []


def default_workers() -> int:
    """The cores that this job may use, which in a batch queue are fewer than the node's."""
    return min(int(loky.cpu_count()), _MOST_DEFAULT_WORKERS)


@dataclass(frozen=True)
class Workers:
    """The local cores, and the cluster if there is one."""

    count: int
    client: Any
    progress: Progress

    def each(self, work: Work, tasks: list[str], *, processes: bool) -> Answers:
        """Yield each task with its answer, as they finish.

        Without a cluster, `processes` says whether the work is long enough to repay starting
        processes. Otherwise it runs in threads, which compiled kernels can share.
        """
        if self.client is not None:
            return _on_cluster(self.client, self.progress, work, tasks)
        if self.count == 1:
            return ((task, work(task)) for task in tasks)
        return (_in_processes if processes else _in_threads)(self.count, work, tasks)


@contextmanager
def open_workers(count: int, scheduler: str | None, progress: Progress) -> Iterator[Workers]:
    """A scheduler is contacted at once, so that a wrong address costs no search."""
    if scheduler is None:
        yield Workers(count, None, progress)
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In the project's folder, run: pip install '.[cluster]'"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    try:
        yield Workers(count, client, progress)
    finally:
        client.close()


def _in_threads(count: int, work: Work, tasks: list[str]) -> Answers:
    pool = ThreadPoolExecutor(count)
    try:
        futures = {pool.submit(work, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _in_processes(count: int, work: Work, tasks: list[str]) -> Answers:
    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(
        count, initializer=_adopt, initargs=(work, os.getpid()), env=one_thread
    )
    try:
        futures = {pool.submit(_answer, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()
        pool.shutdown()
    except BrokenExecutor:
        raise WorkersLost(
            "a worker process was killed, perhaps for lack of memory; try fewer --workers"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _adopt(work: Work, parent: int) -> None:
    """Set up a worker. It leaves Ctrl-C to its parent, and ends when the parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    _in_worker.append(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _answer(task: str) -> Any:
    return _in_worker[0](task)


def _held(work: Work) -> Work:
    return work


def _do(work: Work, task: str) -> Any:
    return work(task)


def _on_cluster(client: Any, progress: Progress, work: Work, tasks: list[str]) -> Answers:
    import distributed

    try:
        if not client.nthreads():
            progress.say("Waiting for workers to join the scheduler")
        # As a task and not scattered, the work is sent once yet outlives any worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_held, work, pure=False)
        futures = {client.submit(_do, shared, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
    except (CancelledError, OSError, distributed.KilledWorker, ImportError) as error:
        raise WorkersLost(
            f"the cluster failed: {error}. Its workers need this release of shga-climate"
        ) from None

"""Call the user's function on a batch of points, here or on workers."""

import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

import numpy as np

from ._types import Floats

_TASK_SECONDS = 0.5  # a slow function reports back about this often, so little is ever lost
_UNKNOWN_WIDTH = 16  # tasks a batch, for an executor that does not tell its size


def call(f: Callable[..., Any], vectorized: bool, points: Floats) -> Floats:
    """The values of `f` at `points`, with the shape checked."""
    if vectorized:
        values = _numbers(f(points))
        if values.shape != (len(points),):
            raise ValueError(
                f"with vectorized=True, f must map an array of shape {points.shape} to shape "
                f"({len(points)},); it returned shape {values.shape}"
            )
        return values
    return np.array([_one_number(f(point)) for point in points])


def _one_number(returned: Any) -> float:
    if isinstance(returned, float):
        return returned
    value = _numbers(returned)
    if value.size != 1:
        raise ValueError(
            f"f must return one number for one point; it returned shape {value.shape}. "
            "If f takes an (n, d) array, pass vectorized=True"
        )
    return float(value.item())


def _numbers(returned: Any) -> Floats:
    """What f returned as floats, with NaN for masked values."""
    if isinstance(returned, list | tuple):
        returned = [np.nan if np.ma.is_masked(value) else value for value in returned]
    values = np.asarray(returned)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"f must return real numbers; it returned {returned!r:.80}")
    if np.ma.is_masked(returned):
        return np.where(np.ma.getmaskarray(returned), np.nan, values.astype(float))
    return values.astype(float)


class Pool(NamedTuple):
    """An executor, and how its tasks are abandoned after an error."""

    executor: Executor
    #: Our own processes are killed instead. loky prints a traceback if it then finds a task
    #: cancelled.
    cancel_tasks: bool = True


class Caller:
    """Splits batches into tasks. How they are split has no effect on the search."""

    def __init__(self, f: Callable[..., Any], vectorized: bool, pool: Pool | None) -> None:
        self._f = f
        self._vectorized = vectorized
        self._pool = pool
        self._width = getattr(pool.executor, "_max_workers", _UNKNOWN_WIDTH) if pool else 1
        self._seconds_each = _TASK_SECONDS

    def __call__(self, points: Floats) -> Iterator[Floats]:
        """Yield the values in order, piece by piece as they become known."""
        size = -(-len(points) // self._width)
        if not self._vectorized:
            size = max(1, min(size, int(_TASK_SECONDS / self._seconds_each)))
        pieces = [points[start : start + size] for start in range(0, len(points), size)]
        began = time.perf_counter()
        if self._pool is None:
            for piece in pieces:
                yield call(self._f, self._vectorized, piece)
        else:
            tasks = []
            try:
                for piece in pieces:
                    tasks.append(self._pool.executor.submit(call, self._f, self._vectorized, piece))
                for task in tasks:
                    yield task.result()
            except BaseException:
                if self._pool.cancel_tasks:
                    for task in tasks:
                        task.cancel()
                raise
        self._seconds_each = max(1e-9, (time.perf_counter() - began) * self._width / len(points))


@contextmanager
def open_pool(
    workers: int | Executor, f: Callable[..., Any], vectorized: bool
) -> Iterator[Pool | None]:
    """The executor for `workers`. Only one that is made here is shut down afterwards."""
    if not isinstance(workers, int):
        yield Pool(workers)
    elif workers == 1:
        yield None
    elif vectorized or not _can_be_sent(f):
        with ThreadPoolExecutor(workers) as threads:
            yield Pool(threads)
    else:
        import loky

        processes = loky.ProcessPoolExecutor(workers, initializer=_leave_ctrl_c_to_the_caller)
        try:
            with _ctrl_c_held_back():
                processes.submit(int)  # the first task starts the processes
            yield Pool(processes, cancel_tasks=False)
            processes.shutdown()
        finally:
            processes.shutdown(kill_workers=True)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes that start meanwhile inherit the block, so Ctrl-C cannot break their imports."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _leave_ctrl_c_to_the_caller() -> None:
    """A terminal sends Ctrl-C to the workers too, and each would print a traceback."""
    signal.signal(signal.SIGINT, lambda *_: None)  # unlike SIG_IGN, programs that f starts lose it
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


def _can_be_sent(f: Callable[..., Any]) -> bool:
    import cloudpickle

    try:
        cloudpickle.dumps(f)
    except Exception:  # an object may raise anything to say that it cannot be copied
        return False
    return True

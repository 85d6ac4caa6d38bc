"""Tasks on a Dask cluster, whose workers must run this very release."""

import uuid
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from .._core.errors import InputError, WorkersLost, listing
from .._core.progress import Progress
from .tasks import Task

_CONNECT_SECONDS = 5


def _on_worker() -> tuple[Callable[[], str], Callable[..., Any]]:
    """Two functions for the workers.

    They are nested so that they are sent whole, and work where this package is another or absent.
    """

    def release() -> str:
        """The version, and a checksum of the code, since two checkouts may share a version."""
        import hashlib
        import importlib.metadata
        import importlib.util
        import pathlib

        digest = hashlib.sha256()
        for package in ("climate", "shga"):
            found = importlib.util.find_spec(package)
            if found is None or found.origin is None:
                return "no shga-climate"
            folder = pathlib.Path(found.origin).parent
            for path in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
        try:
            version = importlib.metadata.version("shga-climate")
        except importlib.metadata.PackageNotFoundError:
            version = "(not installed)"
        return f"shga-climate {version} with code {digest.hexdigest()[:8]}"

    def call(wanted: str, token: str, work: bytes, *arguments: Any) -> tuple[str, Any]:
        """The answer, or else the name and the release of a worker that must not give one."""
        import pickle

        import distributed

        worker = distributed.get_worker()
        state = vars(worker).setdefault("shga_climate", {})
        if "release" not in state:
            state["release"] = release()
        if state["release"] != wanted:
            return f"{worker.name} has {state['release']}", None
        held = state.get("work")
        if held is None or held[0] != token:
            held = state["work"] = token, pickle.loads(work)  # sent by this run's own client
        return "", held[1](*arguments)

    return release, call


def _refuse(workers: list[str], own: str) -> InputError:
    return InputError(
        f"the Dask worker {listing(workers)}, but this run has {own}. Install the same release "
        "on every worker, and start them again"
    )


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """A client. The workers that are there are checked now, and others at their first task."""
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
        release = _on_worker()[0]
        own = release()
        found = client.run(lambda dask_worker: (dask_worker.name, release()), on_error="ignore")
        others = [
            f"{address if name == address else f'{name} at {address}'} has {theirs}"
            for address, (name, theirs) in found.items()
            if theirs != own
        ]
        if others:
            raise _refuse(others, own)
        yield client
    finally:
        client.close()


def each(
    client: Any, progress: Progress, work: Callable[[Any], Any], tasks: list[Any]
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each task with `work`'s answer to it, as they finish."""
    import distributed

    release, call = _on_worker()
    own = release()
    token = uuid.uuid4().hex
    try:
        if not client.nthreads():
            progress.say("Waiting for workers to join the scheduler")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task and not scattered, the work is sent once yet outlives any worker.
            shared = client.submit(bytes, cloudpickle.dumps(work), pure=False)
            futures = {
                client.submit(call, own, token, shared, task, pure=False): task for task in tasks
            }
        for future in distributed.as_completed(futures, loop=client.loop):
            stranger, answer = future.result()
            if stranger:
                raise _refuse([stranger], own)
            yield futures[future], answer
    except (CancelledError, OSError, distributed.KilledWorker, ImportError) as error:
        raise WorkersLost(f"the cluster failed: {error}") from None


def read(client: Any, progress: Progress, tasks: list[Task]) -> Iterator[tuple[int, Any]]:
    """The index and the answer of each task whose files and addresses its worker could see."""
    sent = {index: (task, _looks(task.paths)) for index, task in enumerate(tasks) if task.portable}
    if sent:
        for index, answers in each(client, progress, partial(_if_seen, sent), list(sent)):
            yield from ((index, answer) for answer in answers)


def _if_seen(sent: dict[int, tuple[Task, Any]], index: int) -> list[Any]:
    task, looks = sent[index]
    if looks is None or _looks(task.paths) != looks:
        return []
    answer = task()
    return [answer] if task.is_settled_by(answer) else []


def _looks(paths: list[Path]) -> list[tuple[int, int]] | None:
    """Sizes and times, to tell these files from others that a node has under the same names."""
    try:
        return [(status.st_size, int(status.st_mtime)) for status in map(Path.stat, paths)]
    except OSError:
        return None

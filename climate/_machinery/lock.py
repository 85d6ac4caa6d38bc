"""A lock that needs no `flock`, and that a killed job does not keep.

Cluster file systems may lack `flock`, or have one that holds on a single node. So the holder also
writes its name in the file, and counts up in it. A count that stands still is a dead holder's.
"""

import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

BEAT = 1.0  # seconds between counts
_MISSED_BEATS = 10  # in a row, before the holder counts as dead
_LONG_DEAD = 3600  # seconds; more than the clocks of two nodes differ by
_SETTLE = 0.2  # seconds in which a run that started at the same moment would write its name
_RECORD_BYTES = 512  # every record is this long, so that one can overwrite another in place


class Taken(Exception):
    """A living run has the lock. The message names it, where that is known."""


class Lock:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._token = uuid.uuid4().hex

    @contextmanager
    def held(self) -> Iterator[None]:
        with os.fdopen(os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", 0) as file:
            exclusive = self._flock(file)
            holder = self._holder()
            if holder and self._is_alive(holder, exclusive):
                raise _taken(holder)
            self._write(file, 0)
            if not exclusive:
                time.sleep(_SETTLE)
                if self.is_lost():
                    raise _taken(self._holder())
            stop = threading.Event()
            heart = threading.Thread(target=self._beat, args=(file, stop), daemon=True)
            heart.start()
            try:
                yield
            finally:
                stop.set()
                heart.join()
                if not self.is_lost():
                    with suppress(OSError):
                        file.truncate(0)  # in case it cannot be removed, as on Windows
                        self._path.unlink()

    def is_lost(self) -> bool:
        """Whether another run has taken this one for dead."""
        return self._holder().get("token", self._token) != self._token

    def _flock(self, file: IO[bytes]) -> bool:
        """Whether the system now keeps other runs on this node out."""
        if sys.platform == "win32":
            return False
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _taken(self._holder()) from None
        except OSError:
            return False
        if not os.fstat(file.fileno()).st_nlink:  # a run that was just ending has removed it
            raise Taken("")
        return True

    def _holder(self) -> dict[str, Any]:
        """The file is opened anew each time, which makes NFS fetch it."""
        try:
            return dict(json.loads(self._path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def _is_alive(self, holder: dict[str, Any], exclusive: bool) -> bool:
        if holder.get("host") == socket.gethostname() and (exclusive or _has_ended(holder)):
            return False
        if time.time() - self._path.stat().st_mtime > _LONG_DEAD:
            return False
        for _ in range(2 * _MISSED_BEATS):
            time.sleep(BEAT / 2)
            if self._holder() != holder:
                return True
        return False

    def _write(self, file: IO[bytes], beat: int) -> None:
        record = {"host": socket.gethostname(), "pid": os.getpid(), "token": self._token}
        file.seek(0)
        file.write(json.dumps(record | {"beat": beat}).encode().ljust(_RECORD_BYTES))
        os.fsync(file.fileno())

    def _beat(self, file: IO[bytes], stop: threading.Event) -> None:
        beat = 0
        while not stop.wait(BEAT) and not self.is_lost():
            beat += 1
            with suppress(OSError):
                self._write(file, beat)


def _has_ended(holder: dict[str, Any]) -> bool:
    """Whether its process, on this node, is known to be gone."""
    if sys.platform == "win32":
        return False
    try:
        os.kill(int(holder["pid"]), 0)  # signal 0 only asks
    except ProcessLookupError:
        return True
    except (OSError, KeyError, ValueError, TypeError):
        pass
    return False


def _taken(holder: dict[str, Any]) -> Taken:
    return Taken(f" (process {holder.get('pid')} on {holder.get('host')})" if holder else "")

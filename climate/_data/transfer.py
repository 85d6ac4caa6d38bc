"""One file over HTTP, tried again where the server is busy or the connection is cut."""

import email.utils
import hashlib
import itertools
import time
from pathlib import Path

import requests
from urllib3.exceptions import MaxRetryError

from .._core.files import replacing
from .._core.progress import Progress

_TIMEOUT = 30  # seconds
_PAUSES = (1, 2, 4, 8)  # seconds before each further try, unless the server asks for more
_LONGEST_PAUSE = 300  # seconds; a server that asks for more is not waited for
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_BLOCK = 2**16  # bytes


class Failed(Exception):
    """Why a file did not arrive. `pause` is the least wait in seconds, or None if none helps."""

    def __init__(self, reason: str, pause: float | None = None) -> None:
        super().__init__(reason)
        self.pause = pause


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def download(url: str, digest: str, path: Path, progress: Progress) -> None:
    """`path` appears only when it is whole, and has the SHA-256 sum `digest`."""
    for tried in itertools.count(1):
        try:
            return _try_once(url, digest, path)
        except Failed as failure:
            if failure.pause is None:
                raise
            if failure.pause > _LONGEST_PAUSE:
                raise Failed(f"{failure}; try again in {failure.pause / 60:.0f} minutes") from None
            if tried > len(_PAUSES):
                raise Failed(f"{failure}, after {tried} tries") from None
            pause = max(failure.pause, _PAUSES[tried - 1])
            progress.say(f"{path.name}: {failure}. Trying again in {pause:.0f} s.")
            time.sleep(pause)


def _try_once(url: str, digest: str, path: Path) -> None:
    try:
        with requests.get(url, stream=True, timeout=_TIMEOUT) as response:
            _save(response, digest, path)
    except requests.RequestException as error:
        if error.args and isinstance(error.args[0], MaxRetryError):
            raise Failed(f"the server cannot be reached: {type(error).__name__}") from None
        raise Failed("the connection was cut", pause=0) from None


def _save(response: requests.Response, digest: str, path: Path) -> None:
    if not response.ok:
        passing = response.status_code in _PASSING_STATUSES
        pause = _seconds(response.headers.get("Retry-After", "")) if passing else None
        raise Failed(f"HTTP {response.status_code} {response.reason}".strip(), pause)
    with replacing(path) as draft:
        with draft.open("wb") as file:
            file.writelines(response.iter_content(_BLOCK))
        if sha256(draft) != digest:
            # Where the server does not say how much it sends, this is all that a cut shows.
            is_whole = any(
                key in response.headers for key in ("Content-Length", "Transfer-Encoding")
            )
            raise Failed("wrong checksum", None if is_whole else 0)


def _seconds(retry_after: str) -> float:
    """The header gives seconds or a date (RFC 9110, section 10.2.3)."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    return email.utils.mktime_tz(date) - time.time() if date else 0

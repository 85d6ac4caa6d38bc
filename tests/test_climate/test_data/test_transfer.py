"""Downloads from a server on 127.0.0.1 that is busy, or cuts the connection."""

import email.utils
import hashlib
import http.server
import os
import threading
import time
from types import SimpleNamespace

import pytest

from climate import InputError
from climate._core.progress import SILENT
from climate._data import transfer
from climate._data.download import DataSet

CONTENT = b"synthetic" * 1000
WHOLE = 200, {"Content-Length": len(CONTENT)}, CONTENT


class Scripted(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        if answer := self.server.answers.pop(0):
            status, headers, body = answer
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=taken.append, time=time.time))
    return taken


@pytest.fixture
def fetch(tmp_path, monkeypatch, pauses):
    """Gets one file from a server that gives these answers in turn. None hangs up."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def get(*answers):
        with http.server.HTTPServer(("127.0.0.1", 0), Scripted) as server:
            server.answers = list(answers)
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            sums = {"part/a.nc": hashlib.sha256(CONTENT).hexdigest()}
            data = DataSet("x", sums, lambda name: f"http://127.0.0.1:{server.server_port}/{name}")
            try:
                data.complete(tmp_path, None, SILENT)
            finally:
                server.shutdown()
        return tmp_path / "part/a.nc"

    return get


@pytest.mark.parametrize(
    "fault",
    [
        (429, {}, b""),
        (503, {"Retry-After": "soon"}, b"busy"),
        None,
        (200, WHOLE[1], CONTENT[:100]),
        (200, {}, CONTENT[:100]),
    ],
)
def test_a_passing_fault_is_waited_out(fetch, pauses, fault):
    assert fetch(fault, fault, WHOLE).read_bytes() == CONTENT
    assert pauses == [1, 2]


def test_the_server_says_how_long_to_wait(fetch, pauses):
    date = email.utils.formatdate(time.time() + 200, usegmt=True)
    fetch((429, {"Retry-After": 7}, b""), (503, {"Retry-After": date}, b""), WHOLE)
    assert pauses[0] == 7 and 100 < pauses[1] <= 200


@pytest.mark.parametrize(
    ("answers", "reason"),
    [
        ([(404, {}, b"")], "HTTP 404 Not Found"),
        ([(503, {}, b"")] * 5, "HTTP 503 Service Unavailable, after 5 tries"),
        ([(429, {"Retry-After": 3600}, b"")], "HTTP 429 .*try again in 60 minutes"),
        ([(200, {"Content-Length": 5}, b"other")], "wrong checksum"),
    ],
)
def test_giving_up_names_the_cause_and_leaves_no_file(fetch, pauses, tmp_path, answers, reason):
    with pytest.raises(InputError, match=reason):
        fetch(*answers)
    assert len(pauses) == len(answers) - 1 and not list((tmp_path / "part").iterdir())
    assert fetch(WHOLE).read_bytes() == CONTENT


@pytest.mark.skipif(os.name != "posix", reason="there is no umask")
def test_files_and_folders_follow_the_umask(fetch):
    before = os.umask(0o007)
    try:
        path = fetch(WHOLE)
    finally:
        os.umask(before)
    assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o660, 0o770)

"""Downloads, against a server on loopback that has the published bytes."""

import email.utils
import hashlib
import http.server
import logging
import os
import threading
import time
import types

import pytest

from rowa_strategy.bundles import DataError, load_prices
from rowa_strategy.bundles._markets import _fetch
from rowa_strategy.bundles._markets._panels import MARKETS

ADDRESS = "/cran/FRAPO/18c558e711876c68b94fa0046b468e10d8892b22/data/MIBTEL.rda"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        content, fault = self.server.content, self.server.fault
        if fault == "404" or self.path != ADDRESS:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(
            {"cut": content[:999], "wrong": content[::-1]}.get(fault, content)
        )

    def log_message(self, *_):
        pass


@pytest.fixture
def pauses(monkeypatch):
    """List the pauses between tries, which are not made."""
    clock = types.SimpleNamespace(time=time.time, sleep=(made := []).append)
    monkeypatch.setattr(_fetch, "time", clock)
    return made


@pytest.fixture
def folder(tmp_path, monkeypatch, pauses):
    monkeypatch.setenv("ROWA_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path


@pytest.fixture
def server(shared, folder, monkeypatch):
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content = (shared / "data" / "frapo" / "MIBTEL.rda").read_bytes()
        server.requests, server.fault = [], None
        monkeypatch.setenv("ROWA_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.quick
@pytest.mark.parametrize("umask", [0o022, 0o007])
def test_a_download_gets_the_permissions_of_any_new_file(server, folder, umask):
    before = os.umask(umask)
    try:
        MARKETS["mibtel"].fetch()
    finally:
        os.umask(before)
    assert (folder / "frapo" / "MIBTEL.rda").stat().st_mode & 0o777 == 0o666 & ~umask


@pytest.mark.quick
def test_a_market_is_fetched_once_on_first_use(server, folder, caplog, capfd):
    with caplog.at_level(logging.INFO, "rowa_strategy"):
        assert load_prices("mibtel").equals(load_prices("mibtel"))
    assert server.requests == [ADDRESS]
    assert (folder / "frapo" / "MIBTEL.rda").read_bytes() == server.content
    assert "B. Pfaff" in caplog.messages[0]
    assert "GPL >= 3" in caplog.messages[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("cut", "cut off"), ("wrong", "wrong SHA-256"), ("404", "answered 404")],
)
def test_a_bad_download_leaves_nothing_behind(server, folder, fault, cause):
    server.fault = fault
    with pytest.raises(DataError, match=cause):
        load_prices("mibtel")
    assert not list(folder.glob("frapo/*"))
    server.fault = None
    MARKETS["mibtel"].fetch()
    assert MARKETS["mibtel"].is_fetched


def test_with_no_network_the_error_says_what_to_put_where(folder, pauses):
    with pytest.raises(DataError, match="cannot be reached") as error:
        load_prices("mibtel")
    assert f"{ADDRESS} and save it as {folder}/frapo/MIBTEL.rda" in str(error.value)
    assert not pauses


def test_a_changed_file_is_neither_used_nor_overwritten(server, folder):
    (folder / "frapo").mkdir()
    (path := folder / "frapo" / "MIBTEL.rda").write_bytes(b"my own work")
    with pytest.raises(DataError, match="not the published file"):
        load_prices("mibtel")
    assert path.read_bytes() == b"my own work"
    assert not server.requests


class Moody(Handler):
    """Gives the server's `answers` in turn, and then the file."""

    def do_GET(self):
        answer, retry_after = next(self.server.answers, (200, None))
        if answer == "silence":
            self.server.done.wait()
        if answer in ("silence", "hang-up"):
            return
        self.send_response(answer if isinstance(answer, int) else 200)
        if retry_after:
            self.send_header("Retry-After", retry_after)
        self.send_header("Content-Length", "6")
        self.end_headers()
        self.wfile.write(b"pri" if answer in ("stall", "cut") else b"prices")
        if answer == "stall":
            self.server.done.wait()


@pytest.fixture
def download(folder, monkeypatch):
    monkeypatch.setattr(_fetch, "_TIMEOUT", (3, 0.5))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Moody) as server:
        server.done = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()

        def download(*answers):
            server.answers = iter(answers)
            url, path = f"http://127.0.0.1:{server.server_port}/file", folder / "file"
            _fetch._download(url, path, hashlib.sha256(b"prices").hexdigest())
            return path.read_bytes()

        yield download
        server.done.set()
        server.shutdown()


@pytest.mark.parametrize("fault", [429, 500, 503, "silence", "stall", "cut", "hang-up"])
def test_a_passing_fault_is_tried_again(download, pauses, fault):
    assert download((fault, None), (502, None)) == b"prices"
    assert pauses == [1, 2]


def test_retry_after_is_honoured_in_seconds_and_as_a_date(download, pauses):
    date = email.utils.formatdate(time.time() + 100, usegmt=True)
    assert download((429, "17"), (503, date), (503, "soon")) == b"prices"
    assert pauses == [17, pytest.approx(95, abs=5), 4]


@pytest.mark.parametrize(
    ("answers", "cause", "expected"),
    [
        ([(503, None)] * 4, "answered 503 on the last of 4 tries", [1, 2, 4]),
        ([(429, "3600")], "asks to wait 3,600 seconds", []),
        ([(403, None)], "answered 403", []),
    ],
)
def test_a_lasting_fault_is_given_up(
    download, folder, pauses, answers, cause, expected
):
    with pytest.raises(DataError, match=cause):
        download(*answers)
    assert pauses == expected
    assert not list(folder.iterdir())

"""Files are written whole or not at all, and a set of them as one."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

import rowa_strategy as rs
from rowa_strategy._files import write_together, write_whole


@contextmanager
def disk_full_after(n_bytes):
    """Let the system itself refuse to make any file longer."""
    resource = pytest.importorskip("resource")
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def two_runs():
    prices = rs.load_prices("sample").iloc[-400:, :3]
    return [
        {name: rs.backtest(rs.EqualWeightPortfolio(), part, engine="vectorized")}
        for name, part in [("old", prices.head(130)), ("new", prices)]
    ]


@pytest.mark.quick
def test_a_set_replaces_the_old_one_and_leaves_nothing_else(tmp_path):
    folder = tmp_path / "new" / "folder"
    write_together({folder / "a": b"1", folder / "b": b"2", folder / "c": b"3"})
    every = [folder / name for name in "abcd"]
    write_together({folder / "a": b"4", folder / "b": b"5"}, obsolete=every)
    assert contents(folder) == {"a": b"4", "b": b"5"}


def test_a_full_disk_leaves_the_last_report(tmp_path, two_runs):
    path = tmp_path / "report.html"
    path.write_text("last month's")
    with pytest.raises(OSError, match=r"report\.html"), disk_full_after(4096):
        rs.write_report(two_runs[0], path)
    assert contents(tmp_path) == {"report.html": b"last month's"}


def test_a_full_disk_does_not_mix_two_exports(tmp_path, two_runs):
    rs.export_results(two_runs[0], tmp_path)
    before = contents(tmp_path)
    with pytest.raises(OSError, match=r"returns\.csv"), disk_full_after(4096):
        rs.export_results(two_runs[1], tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("n_bytes", [1000, 30_000], ids=["prices", "database"])
def test_a_full_disk_names_the_bundle_and_stores_none(tmp_path, monkeypatch, n_bytes):
    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path))
    prices = rs.load_prices("sample").iloc[-600:, :2]
    rs.ingest_prices(prices, "earlier")
    with pytest.raises(OSError, match="too-large"), disk_full_after(n_bytes):
        rs.ingest_prices(prices, "too-large")
    assert not list(tmp_path.glob("data/too-large/*"))


@pytest.mark.parametrize("locked", ["b", "c", "d"])
def test_a_file_that_cannot_be_replaced_undoes_the_set(tmp_path, monkeypatch, locked):
    """Windows refuses to move a file that a spreadsheet has open."""
    write_together({tmp_path / name: b"old" for name in "bcde"})
    before = contents(tmp_path)

    def refusing(move):
        def guarded(source, target):
            if locked in (source.name, target.name):
                raise PermissionError(13, "In use")
            return move(source, target)

        return guarded

    monkeypatch.setattr(Path, "rename", refusing(Path.rename))
    monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    with pytest.raises(PermissionError) as caught:
        write_together({tmp_path / name: b"new" for name in "abcd"}, [tmp_path / "e"])
    assert caught.value.filename == str(tmp_path / locked)
    assert contents(tmp_path) == before


def test_a_folder_in_a_files_place_stops_the_set(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(OSError, match="b'"):
        write_together({tmp_path / "a": b"1", tmp_path / "b": b"2"})
    assert contents(tmp_path) == {}


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_is_followed_and_a_private_file_stays_private(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_whole(link, b"new")
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"new", 0o600)

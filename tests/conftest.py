"""For every test: private folders, the sample, the market files and --quick."""

import os
import shutil
import socket
import sqlite3
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="run one case of each test marked quick"
    )


def pytest_collection_modifyitems(config, items):
    """For --quick, keep the first case of each test that is marked quick."""
    if not config.getoption("quick"):
        return
    taken, kept, dropped = set(), [], []
    for item in items:
        test = item.path, item.originalname
        if item.get_closest_marker("quick") and test not in taken:
            taken.add(test)
            kept.append(item)
        else:
            dropped.append(item)
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept


def pytest_configure(config):
    """Keep the tests, and the processes they start, out of the user's folders."""
    home = Path(tempfile.mkdtemp(prefix="rowa-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    # A missing market is asked of this port, which is ours and refuses to connect.
    closed = socket.socket()
    closed.bind(("127.0.0.1", 0))
    config.add_cleanup(closed.close)
    os.environ.update(
        ROWA_DATA_URL=f"http://127.0.0.1:{closed.getsockname()[1]}",
        ZIPLINE_ROOT=str(home / "zipline"),
        XDG_CACHE_HOME=str(home / "cache"),
        ROWA_DATA_DIR=str(home / "data"),
        MPLBACKEND="Agg",
    )


class SelfClosing(sqlite3.Connection):
    def __del__(self):
        with suppress(sqlite3.ProgrammingError):  # It belongs to another thread.
            self.close()


@pytest.fixture(scope="session", autouse=True)
def databases_close_themselves():
    """Close what zipline's run_algorithm leaves open.

    From Python 3.13 on it would warn when collected, in whichever test is then counting
    warnings. test_connections.py checks that we close our own.
    """
    connect = partial(sqlite3.connect, factory=SelfClosing)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sqlite3, "connect", connect)
        patch.setattr(sqlite3.dbapi2, "connect", connect)  # SQLAlchemy's way in
        yield


@pytest.fixture(scope="session")
def missing():
    """Skip a test whose outside need is not met; in CI, fail it."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def shared(missing):
    """Find the folder with data/ and reference/, beside the project."""
    if not SHARED.is_dir():
        pytest.skip("needs the folder ../shared, which a clone does not bring")
    if not (SHARED / "data").is_dir():
        missing("needs the market files in ../shared/data")
    return SHARED


@pytest.fixture
def market_data(shared, monkeypatch):
    """Make the six markets load from the files beside the project."""
    monkeypatch.setenv("ROWA_DATA_DIR", str(shared / "data"))
    return shared / "data"


@pytest.fixture(scope="session")
def sample_returns():
    """Daily returns of 20 US stocks, 1990 to 2022. Do not alter."""
    from skfolio.datasets import load_sp500_dataset

    return load_sp500_dataset().pct_change().iloc[1:]

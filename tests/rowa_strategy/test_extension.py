"""zipline's own command line, in processes that know only the extension."""

import subprocess
import sys

import pandas as pd
import pytest

from rowa_strategy.bundles import ingest_prices
from rowa_strategy.bundles._markets._panels import MARKETS
from tests.bundles.helpers import random_prices

ALGORITHM = """
from rowa_strategy import RebalanceStrategy, ROWAPortfolio

strategy = RebalanceStrategy(ROWAPortfolio(), window=120, rebalance_every=4)
initialize, handle_data = strategy.initialize, strategy.handle_data
"""


@pytest.fixture
def python(tmp_path, monkeypatch):
    """Run Python in an empty folder with an empty ZIPLINE_ROOT; return its output."""
    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path / "zipline"))

    def run(*arguments):
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr
        return done.stdout

    return run


def zipline(command):
    return f"-m zipline -e rowa_strategy.extension {command}".split()


def test_a_weekly_market_ingests_and_runs(market_data, python, tmp_path):
    (tmp_path / "algorithm.py").write_text(ALGORITHM)
    python(*zipline("ingest -b rowa-mibtel"))
    python(
        *zipline(
            "run -f algorithm.py -b rowa-mibtel --trading-calendar rowa-mibtel "
            "-s 2005-06-20 -e 2005-07-25 --no-benchmark -o out.pickle"
        )
    )
    performance = pd.read_pickle(tmp_path / "out.pickle")
    assert list(performance.index.day) == [20, 27, 4, 11, 18, 25]
    assert performance["gross_leverage"].iloc[-1] == pytest.approx(1, abs=0.03)


def test_a_later_process_finds_the_users_bundle_and_fetches_nothing(python):
    ingest_prices(random_prices(), "my-prices")
    listed = dict(
        line.split(" ", 1) for line in python(*zipline("bundles")).splitlines()
    )
    assert pd.Timestamp(listed["my-prices"]) <= pd.Timestamp.now("UTC").tz_localize(
        None
    )
    for name in ("sample", *MARKETS):
        assert listed[f"rowa-{name}"] == "<no ingestions>"


def test_reading_prices_imports_neither_zipline_nor_skfolio(python):
    script = (
        "import sys, rowa_strategy as r; r.load_prices('sample'); print(*sys.modules)"
    )
    assert not {"zipline", "skfolio"} & set(python("-c", script).split())

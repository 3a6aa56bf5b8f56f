import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from rowa_strategy._cli import main


@pytest.fixture
def rowa(tmp_path, monkeypatch):
    """Run a command line in an empty folder, at 80 columns. A crash fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(line, *, fails=False):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert (result.exit_code != 0) == fails, result.output
        if fails:
            assert result.stdout == ""
            assert result.stderr.count("Error: ") == 1
        return result

    return run


@pytest.fixture
def prices(tmp_path, sample_returns):
    """Two hundred days of five stocks, also saved as prices.csv."""
    returns = sample_returns[["AAPL", "JNJ", "KO", "PG", "XOM"]].tail(200)
    table = ((1 + returns).cumprod() * [150, 170, 60, 140, 80]).round(2)
    table.to_csv(tmp_path / "prices.csv")
    return table


@pytest.fixture
def fit(rowa, prices):
    """Save the prices as they are now, and any holdings, and give the JSON."""

    def fit(flags="", held=None, *, fails=False):
        prices.to_csv("prices.csv")
        if held:
            Path("held.csv").write_text(held)
            flags += " --holdings held.csv"
        run = rowa(f"fit prices.csv --json {flags}", fails=fails)
        return run.stderr if fails else json.loads(run.stdout)

    return fit

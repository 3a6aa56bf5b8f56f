import shlex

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

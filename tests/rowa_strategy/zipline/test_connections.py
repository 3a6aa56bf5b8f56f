"""An ingest and a backtest close every database that they open."""

import sqlite3

import pytest

from rowa_strategy import EqualWeightPortfolio, backtest, ingest_prices, load_prices
from tests.bundles.helpers import random_prices


def is_open(connection):
    try:
        connection.cursor()
    except sqlite3.ProgrammingError:
        return False
    return True


@pytest.mark.parametrize(
    "work",
    [
        lambda prices: load_prices(ingest_prices(prices, "closed").name),
        lambda prices: backtest(EqualWeightPortfolio(), prices, window=5),
    ],
    ids=["ingest and read", "backtest"],
)
def test_no_database_stays_open(work, monkeypatch, tmp_path):
    opened, connect = [], sqlite3.connect

    def recorded(*args, **kwargs):
        opened.append(connect(*args, **kwargs))
        return opened[-1]

    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path))
    monkeypatch.setattr(sqlite3, "connect", recorded)
    monkeypatch.setattr(sqlite3.dbapi2, "connect", recorded)  # SQLAlchemy's way in
    work(random_prices(30))
    assert opened
    assert not any(map(is_open, opened))

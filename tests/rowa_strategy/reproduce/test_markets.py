"""The real markets against the paper's Table 1 and an independent implementation."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import reproduce
from rowa_strategy.bundles import MARKETS


@cache
def minimum_risk(market, engine="vectorized"):
    tables = reproduce(market, families="min-risk", engine=engine).tables
    return tables[1].join(tables[2]).loc[market]


def reference(shared, name, market):
    table = pd.read_csv(shared / "reference" / name, index_col=["market", "model"])
    return table.sort_index().loc[market]


@pytest.mark.usefixtures("market_data")
def test_the_dow_jones_gives_the_papers_table_1(shared):
    ours = minimum_risk("dowjones")
    printed = reference(shared, "paper-table1.csv", "dowjones").loc[ours.index]
    miss = (ours[printed.columns] - printed).abs()
    assert len(miss) == 10
    assert (miss["sd"] <= 0.005).all()
    assert (miss[["min", "max"]] <= 0.1).all(axis=None)
    exact = miss.loc[["1/N", "CVaR", "ROWA(0.9)"], ["min", "max"]]
    assert (exact <= 0.001).all(axis=None)
    np.testing.assert_array_equal(ours.filter(like="paper_"), printed)


@pytest.mark.usefixtures("market_data")
@pytest.mark.parametrize("market", MARKETS)
def test_each_market_agrees_with_the_reference(shared, market):
    columns = ["sd", "herfindahl", "max_weight", "turnover"]
    ours = minimum_risk(market)
    expected = reference(shared, "public-data-results.csv", market).loc[ours.index]
    np.testing.assert_allclose(ours[columns], expected[columns], atol=0.005, rtol=0)


@pytest.mark.usefixtures("market_data")
def test_zipline_gives_the_same_tables():
    pd.testing.assert_frame_equal(
        minimum_risk("mibtel", "zipline"), minimum_risk("mibtel"), atol=5e-4, rtol=0
    )

"""The real markets against the paper's Table 1 and an independent implementation."""

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import reproduce


@pytest.fixture
def minimum_risk(market_data, tmp_path_factory):
    """Give a market's Tables 1 and 2. The tests share their fits through a folder."""
    folder = tmp_path_factory.getbasetemp() / "reproduction"

    def run(market, **options):
        study = reproduce(market, families="min-risk", work_dir=folder, **options)
        return study.tables[1].join(study.tables[2]).loc[market]

    return run


def reference(shared, name, market):
    table = pd.read_csv(shared / "reference" / name, index_col=["market", "model"])
    return table.sort_index().loc[market]


@pytest.mark.quick
def test_the_dow_jones_gives_the_papers_table_1(shared, minimum_risk):
    ours = minimum_risk("dowjones")
    printed = reference(shared, "paper-table1.csv", "dowjones").loc[ours.index]
    miss = (ours[printed.columns] - printed).abs()
    assert len(miss) == 10
    assert (miss["sd"] <= 0.005).all()
    assert (miss[["min", "max"]] <= 0.1).all(axis=None)
    exact = miss.loc[["1/N", "CVaR", "ROWA(0.9)"], ["min", "max"]]
    assert (exact <= 0.001).all(axis=None)
    np.testing.assert_array_equal(ours.filter(like="paper_"), printed)


@pytest.mark.quick
@pytest.mark.parametrize("market", ["dowjones", "mibtel"])
def test_a_market_agrees_with_the_reference(shared, minimum_risk, market):
    """The other four take too long here; benchmarks/reproduction.py checks all six."""
    ours = minimum_risk(market)
    expected = reference(shared, "public-data-results.csv", market).loc[ours.index]
    np.testing.assert_allclose(ours[expected.columns], expected, atol=0.001, rtol=0)


def test_zipline_gives_the_same_tables(minimum_risk):
    pd.testing.assert_frame_equal(
        minimum_risk("mibtel", engine="zipline"),
        minimum_risk("mibtel"),
        atol=5e-4,
        rtol=0,
    )

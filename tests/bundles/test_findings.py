import numpy as np
import pandas as pd
import pytest

from rowa_strategy.bundles import check_prices, load_prices
from rowa_strategy.bundles._findings import describe_findings
from tests.bundles.helpers import random_prices


@pytest.mark.quick
def test_random_walks_that_list_late_or_end_early_have_no_findings():
    prices = random_prices(2000)
    prices.iloc[:50, 0] = prices.iloc[-50:, 1] = prices["CCC"] = np.nan
    findings = check_prices(prices)
    assert list(findings) == ["asset", "date", "kind", "detail"]
    assert findings.empty
    assert describe_findings(findings) == ""


@pytest.mark.quick
def test_each_fault_is_found_once_by_asset_and_date():
    prices = random_prices(100, "ABCD")
    prices.iloc[10:13, 0] = np.nan
    prices.iloc[20:26, 1] = prices.iloc[20, 1]
    prices.iloc[40:45, 1] = prices.iloc[40, 1]  # as long as some holidays
    prices.iloc[30, 2] *= 1.4
    prices.iloc[50:53, 2] /= 100
    prices.iloc[60:, 3] *= prices.iloc[59, 3] / prices.iloc[60, 3] * 1.01 / 2
    prices.iloc[80:, 3] *= prices.iloc[79, 3] / prices.iloc[80, 3] * 0.6  # a crash
    before = prices.copy()

    findings = check_prices(prices)
    rows = prices.index.get_indexer(findings["date"])
    assert list(zip(findings["asset"], rows, findings["kind"], strict=True)) == [
        ("A", 10, "gap"),
        ("B", 21, "stale"),
        ("C", 30, "spike"),
        ("C", 50, "spike"),
        ("D", 60, "split"),
    ]
    assert findings["detail"][0] == "no price for 3 rows"
    assert findings["detail"][3].endswith("undone after 3 rows")
    assert describe_findings(findings) == (
        "1 gap, 1 stale run, 2 spikes and 1 possible split in 4 assets"
    )
    pd.testing.assert_frame_equal(prices, before)


@pytest.mark.parametrize(
    "finding",
    [
        ("EI.PA", "2000-05-01", "spike"),
        ("ISP.MI", "2003-04-22", "split"),
        ("SAF.PA", "2004-12-22", "split"),
    ],
)
def test_the_faults_of_the_raw_eurostoxx_file_are_found(shared, finding):
    findings = check_prices(shared / "data" / "qrmdata" / "EURSTX_const.rda")
    assert finding in findings.astype(str).set_index(["asset", "date", "kind"]).index


def test_apples_fall_of_52_percent_is_not_taken_for_a_split():
    apple = load_prices("sample").loc["2000", ["AAPL"]]
    assert apple.pct_change().loc["2000-09-29", "AAPL"] < -0.5
    assert check_prices(apple).empty

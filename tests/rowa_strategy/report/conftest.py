import pytest

from rowa_strategy import EqualWeightPortfolio, ROWAPortfolio, backtest_all

AWKWARD = ["<b>x", "=1+1", r"$\bad{$", "_low", "日本"]


@pytest.fixture(scope="session")
def prices(sample_returns):
    """Five stocks, with names that HTML, spreadsheets or TeX would act on."""
    returns = sample_returns[["JNJ", "KO", "PG", "WMT", "XOM"]].tail(160)
    return (100 * (1 + returns).cumprod()).set_axis(AWKWARD, axis=1)


@pytest.fixture(scope="session")
def strategies():
    return {"<i>ROWA": ROWAPortfolio(min_weights=0.05), "@1/N": EqualWeightPortfolio()}


@pytest.fixture(scope="session")
def results(strategies, prices):
    return backtest_all(strategies, prices, window=40, engine="vectorized")

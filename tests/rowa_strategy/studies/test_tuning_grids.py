"""A search over any parameter of the estimator or of trading."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from skfolio.pre_selection import SelectKExtremes
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from rowa_strategy import (
    CVaRPortfolio,
    InputError,
    ROWAPortfolio,
    TurnoverLimit,
    VolatilityFilter,
    backtest,
    load_prices,
    tune,
)

FIGURES = ["cvar", "sharpe", "annual_return", "annual_turnover"]


@pytest.fixture(scope="module")
def prices():
    """With the longest window, 40: six refits for the search, and two from row 160."""
    return load_prices("sample").iloc[-201:, :6]


@pytest.mark.quick
@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (CVaRPortfolio(), {"window": [20, 40], "beta": [0.5, 0.9]}),
        (ROWAPortfolio(), {"constraints": [[], [TurnoverLimit(0.05)]]}),
        (ROWAPortfolio(scenarios=VolatilityFilter()), {"scenarios__decay": [0.8]}),
        (ROWAPortfolio(), [{"rebalance_every": [7]}, {"hold": ["weights"]}]),
        (
            make_pipeline(SelectKExtremes(k=5), CVaRPortfolio()),
            {"selectkextremes__k": np.array([2, 3])},
        ),
    ],
    ids=["window", "turnover", "decay", "trading", "pipeline"],
)
def test_every_row_is_a_plain_backtest_on_the_same_dates(prices, model, grid):
    rules = {"window": 40, "cost_bps": 20}
    result = tune(model, prices, param_grid=grid, beta=0.8, **rules)
    dates = prices.index
    for table, span in [
        (result.ranking, {"start": dates[41], "end": dates[160]}),
        (result.holdout, {"start": dates[161]}),
    ]:
        for row in table.to_dict("records"):
            varied = {name: row[name] for name in result.best_params}
            own = {k: varied.pop(k) for k in varied.keys() & model.get_params().keys()}
            candidate = clone(model).set_params(**own)
            options = rules | varied | span
            alone = backtest(candidate, prices, engine="vectorized", **options)
            expected = alone.summary(beta=0.8)[FIGURES].tolist()
            assert [row[it] for it in FIGURES] == pytest.approx(expected, abs=1e-7)
    assert result.ranking["cvar"].is_unique
    winner = result.ranking.iloc[0]
    assert result.best_params == {name: winner[name] for name in result.best_params}


def test_longer_windows_and_calendars_start_with_the_rest(prices):
    grid = {"window": [60], "rebalance_every": ["month_end"]}
    result = tune(CVaRPortfolio(), prices, param_grid=grid, window=20)
    assert result.settings["search"][0] == f"{prices.index[61]:%Y-%m-%d}"
    assert result.default_params == {"window": 20, "rebalance_every": 20}
    assert result.best_range is None
    assert result.ranking[FIGURES].notna().all(axis=None)


def test_ranges_combine_with_a_grid_and_no_later_price_is_seen(prices):
    search = {"ranges": [(0.8, 1)], "param_grid": {"max_weights": [0.3, 1]}}
    result = tune(ROWAPortfolio(), prices, window=40, **search)
    tried = result.ranking[["beta_low", "beta_high", "max_weights"]]
    assert sorted(map(tuple, tried.to_numpy())) == [
        (0.5, 0.9, 1),
        (0.8, 1, 0.3),
        (0.8, 1, 1),
    ]
    assert "Of 3 candidates" in result._repr_html_()
    ax = result.plot(ax=Figure().add_subplot())
    assert list(ax.lines[0].get_xdata()) == result.ranking["cvar"].tolist()
    altered = prices.copy()
    altered.iloc[161:] *= np.random.default_rng(0).uniform(0.97, 1.03, (40, 6))
    other = tune(ROWAPortfolio(), altered, window=40, **search)
    pd.testing.assert_frame_equal(other.ranking, result.ranking, check_exact=True)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"windw": [20]}, "Did you mean 'window'"),
        ({"window": 20}, "must be a list of the values to try"),
        ({"hold": "weights"}, "must be a list of the values to try"),
        ({}, "param_grid takes lists of values by name"),
        ({"start": ["2022-06-01"]}, "start cannot be varied"),
        ({"scenarios__decay": [0.9]}, "Its scenarios is None"),
        ({"max_turnover": [0.1]}, "Vary a limit as"),
        ({"window": [500]}, "Shorten the window"),
        ({"max_weights": [0.01]}, "max_weights=0.01"),
    ],
)
def test_mistakes(prices, grid, message):
    with pytest.raises(ValueError, match=message):
        tune(ROWAPortfolio(), prices, param_grid=grid, window=40)


def test_ranges_are_given_once(prices):
    with pytest.raises(InputError, match="given twice"):
        tune(ROWAPortfolio(), prices, param_grid={"beta_range": [(0, 1)]}, ranges=[])

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from rowa_strategy import (
    CentDian,
    CVaRPortfolio,
    InfeasibleError,
    InputError,
    ROWAPortfolio,
    TurnoverLimit,
    backtest,
    load_prices,
    regret_scorer,
    tune,
)
from rowa_strategy._studies._tuning._tuning_result import conclusion, intervals

RANGES = [(0.0, 0.2), (0.7, 0.95), (1.0, 1.0)]
RULES = {"window": 40, "rebalance_every": 20}
FIGURES = ["cvar", "annual_volatility", "sharpe", "annual_return", "annual_turnover"]


@pytest.fixture(scope="module")
def prices():
    """Eight refits: six for the search, and two from row 160 on."""
    return load_prices("sample").iloc[-201:, :8]


@pytest.fixture(scope="module")
def result(prices):
    return tune(ROWAPortfolio(), prices, ranges=RANGES, **RULES)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("limits", "options"),
    [
        ({"max_weights": {"AMD": 0.05, "CVX": 0.2}}, {"cost_bps": 10}),
        ({"constraints": [TurnoverLimit(0.1)]}, {"hold": "weights"}),
        pytest.param(
            {"min_return": 0.003},
            {"on_infeasible": "hold"},
            marks=pytest.mark.filterwarnings("ignore:The winner.* at 4 of its"),
        ),
    ],
    ids=["fitted together", "tied to holdings", "sometimes infeasible"],
)
def test_every_row_is_a_plain_backtest(prices, limits, options):
    prices = prices.assign(CVX=prices["CVX"][30:], BAC=prices["BAC"][:130])
    model, rules = ROWAPortfolio(**limits), RULES | options
    result = tune(model, prices, ranges=RANGES[1:], **rules)
    for table, span in [
        (result.ranking, {"end": prices.index[160]}),
        (result.holdout, {"start": prices.index[161]}),
    ]:
        for _, row in table.iterrows():
            model.set_params(beta_range=(row["beta_low"], row["beta_high"]))
            alone = backtest(model, prices, engine="vectorized", **rules, **span)
            np.testing.assert_allclose(
                row[FIGURES], alone.summary()[FIGURES], atol=1e-7
            )
    assert len(result.ranking) == 3


@pytest.mark.quick
def test_regret_is_the_scorers_on_blocks_of_one_window(prices):
    paper = {"rebalance_every": 40, "fill": "same_close", "hold": "weights"}
    result = tune(ROWAPortfolio(), prices, ranges=RANGES[:1], window=40, **paper)
    returns = prices.pct_change()[1:]
    for _, row in result.ranking.iterrows():
        model = ROWAPortfolio((row["beta_low"], row["beta_high"]))
        scores = [
            regret_scorer(model.fit(returns[t - 40 : t]), returns[t : t + 40])
            for t in (40, 80, 120)
        ]
        assert row["regret"] == pytest.approx(-np.mean(scores))


@pytest.mark.parametrize(
    ("scoring", "column", "best"),
    [
        ("cvar", "cvar", min),
        ("volatility", "annual_volatility", min),
        ("sharpe", "sharpe", max),
        ("regret", "regret", min),
    ],
)
def test_the_best_ranks_first(prices, scoring, column, best):
    result = tune(ROWAPortfolio(), prices, ranges=RANGES, scoring=scoring, **RULES)
    winner = result.ranking.loc[1]
    assert winner[column] == best(result.ranking[column])
    assert result.best_range == (winner["beta_low"], winner["beta_high"])
    ends = result.holdout[["beta_low", "beta_high"]]
    assert ends.to_numpy().tolist() == [list(result.best_range), [0.5, 0.9]]


def test_the_search_never_sees_the_final_stretch(prices, result):
    altered = prices.copy()
    altered.iloc[161:] *= np.random.default_rng(0).uniform(0.9, 1.1, (40, 8))
    other = tune(ROWAPortfolio(), altered, ranges=RANGES, **RULES)
    pd.testing.assert_frame_equal(other.ranking, result.ranking, check_exact=True)
    assert (other.holdout["cvar"] != result.holdout["cvar"]).all()
    days = prices.index[[41, 160, 161, 200]].strftime("%Y-%m-%d")
    assert result.settings["search"] + result.settings["holdout"] == list(days)


def test_two_processes_give_the_same_bits(prices, result):
    other = tune(ROWAPortfolio(), prices, ranges=RANGES, n_jobs=2, **RULES)
    for name in ("ranking", "holdout", "differences"):
        assert getattr(other, name).equals(getattr(result, name))


def test_the_heat_map_puts_each_score_in_its_cell(result):
    ax = result.plot(ax=Figure().add_subplot())
    highs = [float(label.get_text()) for label in ax.get_xticklabels()]
    lows = [float(label.get_text()) for label in ax.get_yticklabels()]
    cells = {
        (lows[text.get_position()[1]], highs[text.get_position()[0]]): text.get_text()
        for text in ax.texts
    }
    assert cells == {
        (row.beta_low, row.beta_high): f"{row.cvar:.3%}"
        for row in result.ranking.itertuples()
    }
    x, y = map(round, ax.patches[0].get_center())
    assert (lows[y], highs[x]) == result.best_range


@pytest.mark.parametrize(
    ("scoring", "gap", "n_returns", "outcome"),
    [
        ("cvar", -0.01, 60, "did better by more"),
        ("cvar", 0.01, 60, "did worse by more"),
        ("cvar", -0.001, 60, "could be chance"),
        ("cvar", -0.01, 59, "could be chance"),
        ("sharpe", -0.01, 60, "did worse by more"),
        ("sharpe", 0.01, 60, "did better by more"),
        ("regret", -0.01, 60, "no test of"),
    ],
)
def test_the_conclusion_claims_what_the_interval_shows(
    result, scoring, gap, n_returns, outcome
):
    interval = {"difference": gap, "low": gap - 0.005, "high": gap + 0.005}
    told = replace(
        result,
        holdout=pd.DataFrame({"window": [60, 120], scoring: [0.02 + gap, 0.02]}),
        differences=pd.DataFrame(interval, ["cvar", "sharpe"]),
        backtests={"default": SimpleNamespace(returns=range(n_returns))},
        settings={"scoring": scoring},
    )
    assert conclusion(told).startswith("Of 4 candidates, the search chose window 60.")
    assert outcome in conclusion(told)


def test_a_notebook_shows_the_conclusion_and_both_tables(result):
    html = result._repr_html_()
    assert conclusion(result) in html
    assert html.count("<table") == 2
    assert f"<td>{result.holdout.loc['default', 'cvar']:.3%}</td>" in html


def test_the_default_wins_a_tie(prices):
    result = tune(ROWAPortfolio(), prices[["AAPL"]], ranges=RANGES, **RULES)
    assert conclusion(result).startswith("Keep the default (range 0.5 to 0.9). Of 4")
    assert intervals(result) == []


def test_suspect_prices_in_the_search_are_mentioned(prices, caplog):
    spiked = prices.copy()
    spiked.iloc[50, 0] *= 10
    tune(ROWAPortfolio(), spiked, ranges=[], **RULES)
    assert "The data check found" in caplog.text


def test_limits_out_of_reach_name_the_date(prices):
    with pytest.raises(InfeasibleError, match=f"{prices.index[40]:%Y-%m-%d}"):
        tune(ROWAPortfolio(max_weights=0.1), prices, **RULES)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (CVaRPortfolio(), {}, "needs a ROWAPortfolio"),
        (ROWAPortfolio(risk_set=CentDian()), {}, "no risk_set"),
        (ROWAPortfolio(), {"scoring": "sharp"}, "Did you mean 'sharpe'"),
        (ROWAPortfolio(), {"ranges": [(0.9, 0.5)]}, r"pair \(low, high\)"),
        (ROWAPortfolio(), {"ranges": (0.5, 0.9)}, r"pair \(low, high\)"),
        (ROWAPortfolio(), {"holdout": 25}, "between 0 and 1"),
        (ROWAPortfolio(), {"holdout": 0.99}, "search would have 0 returns"),
        (ROWAPortfolio(), {"fill": "open"}, "fill must be"),
    ],
)
def test_mistakes(prices, model, options, message):
    with pytest.raises(InputError, match=message):
        tune(model, prices, **RULES, **options)

"""What happens to an asset that cannot be fitted or traded."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skfolio.optimization import InverseVolatility
from skfolio.pre_selection import SelectKExtremes
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from rowa_strategy import (
    EqualWeightPortfolio,
    GroupLimit,
    InputError,
    ROWAPortfolio,
    TurnoverLimit,
    backtest,
    load_prices,
)
from rowa_strategy._trading import Decider, Window
from tests.rowa_strategy.backtest.helpers import (
    Fixed,
    Momentum,
    both_engines,
    random_prices,
    table,
)
from tests.rowa_strategy.backtest.test_engines import assert_engines_agree

GAP = np.nan
HELD = np.array([0.4, 0.6, 0, 0])


def decide(prices, holdings=None, estimator=None, masks=None, **names):
    decider = Decider(estimator or EqualWeightPortfolio(), None, **names)
    window = Window.latest(prices, 60, **(masks or {}))
    return decider.decide(window, holdings, with_model=True)


def spoilt(rows, how="gap", freq="B"):
    """Return prices whose first asset has none, or an old one, on these rows."""
    prices = random_prices(100, freq=freq)
    prices.iloc[rows, 0] = GAP
    return prices.ffill() if how == "carried" else prices


@pytest.mark.quick
@pytest.mark.parametrize(
    "prices",
    [
        spoilt(slice(-8, None)),
        spoilt(slice(-12, None), "carried"),
        spoilt(slice(-80, None), "carried"),
        spoilt(slice(-50, -25)),
        spoilt(slice(-50, -25), "carried"),
        spoilt(slice(45)),
        spoilt(slice(-6, None), "carried", "W"),
        spoilt(slice(-3, None), "carried", "W"),
        spoilt(slice(-3, None), "carried", "ME"),
        spoilt(slice(-1, None), freq="ME"),
    ],
)
def test_without_enough_real_prices_an_asset_is_neither_bought_nor_sold(prices):
    new, held = decide(prices), decide(prices, HELD)
    assert list(new.statuses) == ["out", *["candidate"] * 3]
    assert_allclose(new.weights, [0, 1 / 3, 1 / 3, 1 / 3])
    assert [(it.asset, it.kind) for it in new.events] == [("A", "left out")]
    assert held.statuses[0] == "frozen"
    assert_allclose(held.weights, [0.4, 0.2, 0.2, 0.2])
    assert [(it.asset, it.kind) for it in held.events] == [("A", "frozen")]


@pytest.mark.quick
@pytest.mark.parametrize(
    "prices",
    [
        spoilt(slice(-3, None)),
        spoilt(slice(-6, None), "carried"),
        spoilt(slice(-50, -45)),
        spoilt(slice(-2, None), "carried", "W"),
        random_prices(100, freq="W").assign(A=10 + np.arange(100) // 4 % 2),
        random_prices(100).iloc[[*range(85), *[84] * 15]].set_axis(spoilt([]).index),
    ],
    ids=["short gap", "quiet days", "old gap", "quiet weeks", "thin", "closed market"],
)
def test_lesser_faults_change_nothing(prices):
    decision = decide(prices, HELD)
    assert set(decision.statuses) == {"candidate"}
    assert not decision.events


def test_the_recent_sample_raises_nothing():
    prices = load_prices("sample").loc["2003":]
    result = backtest(EqualWeightPortfolio(), prices, engine="vectorized")
    assert result.events.empty


def test_a_column_that_never_moves_is_cash_and_is_named_once():
    prices = random_prices().assign(D=1.0)
    result = backtest(
        ROWAPortfolio(), prices, window=20, rebalance_every=5, engine="vectorized"
    )
    assert result.events[["asset", "kind"]].to_numpy().tolist() == [["D", "cash"]]
    assert result.weights["D"].min() > 0


def test_the_papers_protocol_takes_carried_prices_for_real():
    prices = spoilt(slice(-30, None), "carried")
    assert decide(prices, trust_prices=True).statuses[0] == "candidate"


def test_keep_exclude_restricted_and_outside():
    prices, first = spoilt([]), np.arange(4) == 0
    for kept in (
        decide(prices, HELD, keep=["A", "C"]),
        decide(prices, HELD, exclude=["C"], masks={"restricted": first}),
    ):
        assert list(kept.statuses) == ["frozen", "candidate", "out", "candidate"]
        assert_allclose(kept.weights, [0.4, 0.3, 0, 0.3])
    for sold in (
        decide(prices, HELD, exclude=["A"]),
        decide(prices, HELD, masks={"outside": first}),
        decide(spoilt(slice(-50, -25)), HELD, exclude=["A"]),
    ):
        assert (sold.statuses[0], sold.weights[0], sold.events) == ("out", 0, ())
    suspended = decide(spoilt(slice(-8, None)), HELD, exclude=["A"])
    assert suspended.statuses[0] == "frozen"


def test_wrong_names_are_refused():
    with pytest.raises(InputError, match=r"exclude names 'a'.*Did you mean 'A'"):
        backtest(EqualWeightPortfolio(), spoilt([]), window=10, exclude="a")
    with pytest.raises(InputError, match="'B' is in both keep and exclude"):
        decide(spoilt([]), keep=["B"], exclude=["B"])


@pytest.mark.parametrize(
    "estimator",
    [
        ROWAPortfolio(),
        make_pipeline(SelectKExtremes(k=2), ROWAPortfolio()),
        make_pipeline(SelectKExtremes(k=2), EqualWeightPortfolio()),
        GridSearchCV(
            make_pipeline(SelectKExtremes(), ROWAPortfolio()),
            {"selectkextremes__k": [1, 2]},
            cv=2,
        ),
        InverseVolatility(),
        Momentum(),
    ],
)
@pytest.mark.parametrize("rows", [slice(0), slice(-20, None)], ids=["kept", "halted"])
def test_every_kind_of_estimator_is_fitted_around_a_frozen_asset(estimator, rows):
    weights = decide(spoilt(rows), HELD, estimator, keep=["A"]).weights
    assert weights[0] == 0.4
    assert weights[1:].sum() == pytest.approx(0.6)


def test_a_frozen_asset_counts_in_its_group_and_its_broken_bound_is_an_event():
    model = ROWAPortfolio(
        max_weights={"A": 0.3}, constraints=[GroupLimit(["A", "B"], max_weight=0.4)]
    )
    decision = decide(spoilt(slice(-20, None)), HELD, model)
    assert decision.weights[:2] == pytest.approx([0.4, 0])
    assert [it.kind for it in decision.events] == ["frozen", "broken limit"]
    assert {it.date for it in decision.events} == {decision.date}


@pytest.mark.parametrize("how", ["gap", "carried"])
@pytest.mark.parametrize("hold", ["shares", "weights"])
@pytest.mark.parametrize("fill", ["same_close", "next_close"])
def test_neither_engine_trades_a_frozen_asset(how, hold, fill):
    prices = spoilt(slice(32, 70), how)

    def run(engine):
        rules = {"hold": hold, "fill": fill, "cost_bps": 20, "rebalance_every": 15}
        result = backtest(Momentum(), prices, window=30, engine=engine, **rules)
        frozen = result.events.query("kind == 'frozen'")["date"]
        assert list(frozen) == list(prices.index[[45, 60, 75]])
        trades = result.to_pyfolio()[2].tz_localize(None).query("symbol == 'A'")
        assert trades.loc[prices.index[46] : prices.index[90]].empty
        assert fill == "next_close" or result.leverage.max() < 1 + 1e-6
        return result

    assert_engines_agree(run)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_decisions_fitted_ahead_are_those_fitted_in_turn(n_jobs):
    """The floor can be met during the halt only by what is held."""
    prices = spoilt(slice(32, 70))
    prices.iloc[74:, 3] = GAP
    floor = [GroupLimit(["A"], min_weight=0.2)]
    rules = {"window": 30, "rebalance_every": 15, "engine": "vectorized"}
    model = ROWAPortfolio(constraints=floor, min_weights=0.05)
    ahead = backtest(model, prices, n_jobs=n_jobs, **rules)
    model.set_params(constraints=[*floor, TurnoverLimit(1.0)])
    assert_allclose(ahead.weights, backtest(model, prices, **rules).weights, atol=1e-7)
    assert ahead.weights["A"].min() > 0.1


def test_the_targets_do_not_foresee_whether_a_gap_will_end():
    halted, ended = spoilt(slice(59, 63)), spoilt(slice(59, None))
    rules = {"window": 30, "start": halted.index[61], "engine": "vectorized"}
    one, other = (backtest(Momentum(), it, **rules) for it in (halted, ended))
    pd.testing.assert_series_equal(one.weights.iloc[0], other.weights.iloc[0])
    assert one.holdings["A"].iloc[5] > 0 == other.holdings["A"].max()


def test_a_long_halt_uses_none_of_the_turnover_limit():
    model = ROWAPortfolio(min_weights=0.1, constraints=[TurnoverLimit(0.02)])
    rules = {"window": 30, "rebalance_every": 5, "fill": "same_close"}
    result = backtest(model, spoilt(slice(35, 80)), engine="vectorized", **rules)
    assert result.turnover.iloc[1:].max() == pytest.approx(0.02)


@both_engines
@pytest.mark.parametrize(
    ("weights", "during"),
    [([0.25, 0.25], [0.4, 0.1]), ([0.25, 0.5, -0.75], [0.4, 0.35, -0.75])],
    ids=["half in cash", "neutral"],
)
def test_a_halt_leaves_the_total_weight_as_planned(engine, weights, during):
    others = {name: [10] * 23 for name in "BC"[: len(weights) - 1]}
    prices = table(A=[10] * 13 + [20] * 5 + [GAP] * 3 + [20] * 2, **others)
    rules = {"window": 12, "rebalance_every": 6, "fill": "same_close"}
    result = backtest(Fixed(weights), prices, engine=engine, **rules)
    assert_allclose(result.holdings.loc[prices.index[19]], during, atol=1e-6)
    assert_allclose(result.holdings.iloc[-1], weights, atol=1e-6)


@both_engines
@pytest.mark.parametrize("how", ["empty", "resumes after the end", "carried"])
def test_only_an_asset_with_no_later_price_is_paid_out(engine, how):
    prices = random_prices(70, "AB")
    prices.iloc[30 : 69 if how.startswith("resumes") else None, 0] = GAP
    prices = prices.ffill() if how == "carried" else prices
    rules = {"window": 20, "fill": "same_close", "end": prices.index[65]}
    result = backtest(
        EqualWeightPortfolio(), prices, rebalance_every=25, engine=engine, **rules
    )
    a, b = (0.5 * prices.ffill() / prices.iloc[20]).to_numpy().T
    if how == "empty":
        expected, kind = (a[29] + b[45]) * b[65] / b[45], "delisted"
    else:
        expected, kind = a[29] + b[65], "frozen"
    assert result.wealth.iloc[-1] == pytest.approx(expected, abs=1e-6)
    assert {"delisted", "frozen"} & set(result.events["kind"]) == {kind}


@both_engines
def test_a_backtest_goes_on_while_all_its_wealth_is_frozen(engine):
    prices = random_prices(70, "AB")
    prices.iloc[21:, 0] *= 1.2  # The purchase costs more than the cash.
    prices.iloc[25:45, 0] = GAP
    model = ROWAPortfolio(max_weights={"B": 0})
    result = backtest(model, prices, window=20, end=prices.index[50], engine=engine)
    kept = result.events.query("kind == 'infeasible'")["detail"].item()
    assert "Every holding is frozen (A)" in kept
    assert result.turnover.iloc[1:].sum() == 0


def test_an_excluded_holding_stays_in_the_benchmark():
    prices, model = random_prices(100), ROWAPortfolio(benchmark={"A": 0.5, "B": 0.5})
    decision = decide(prices, HELD, model, exclude=["A"])
    model.set_params(max_weights={"A": 0}).fit(prices.pct_change()[-60:])
    assert_allclose(decision.weights, model.weights_, atol=1e-7)

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import ROWAPortfolio, TurnoverLimit


def fitted(rowa, flags=""):
    return json.loads(rowa(f"fit prices.csv --json {flags}").stdout)


@pytest.mark.quick
def test_json_has_the_estimators_fit_of_the_last_window(rowa, prices):
    printed = fitted(rowa, "--window 60 --end 2022-11-30 --beta-range 0.6 0.8")
    returns = prices.loc[:"2022-11-30"].pct_change().tail(60)
    model = ROWAPortfolio(beta_range=(0.6, 0.8)).fit(returns)
    assert printed["date"] == "2022-11-30"
    assert printed["weights"] == pytest.approx(model.allocation_.to_dict(), abs=1e-9)
    assert printed["regret"] == pytest.approx(model.regret_, abs=1e-12)
    assert 0 <= printed["gap"] <= 1e-8


@pytest.mark.quick
def test_the_tables_explain_the_fit(rowa, prices):
    result = rowa("fit prices.csv --max-weight 25%")
    for part in ("25.00%", "Share of risk", "max_weights[JNJ]", "Certificate"):
        assert part in result.stdout
    assert "Read prices.csv" in result.stderr
    assert max(map(len, result.stdout.splitlines())) <= 80


@pytest.mark.parametrize(
    "flags",
    [
        "--betas 0.5,0.95 --regimes 2",
        "--cent-dian --min-return equal_weight",
        "--orness 0.1 0.2",
        "--owa gini --owa power:3",
        "--ranking 0.9,0.5 --min-weight -0.2 --max-leverage 1.2",
    ],
)
def test_every_risk_set_prints(rowa, prices, flags):
    assert "Certificate" in rowa(f"fit prices.csv --window 30 {flags}").stdout
    assert sum(
        fitted(rowa, f"--window 30 {flags}")["weights"].values()
    ) == pytest.approx(1)


def test_limits_come_from_the_file(rowa, prices):
    Path("rowa.toml").write_text(
        "rebalance_every = 5\n[[group]]\nassets = ['AAPL', 'XOM']\n"
        "min_weight = 0.6\nname = 'cyclical'"
    )
    printed = fitted(rowa, "--settings rowa.toml")
    assert printed["weights"]["AAPL"] + printed["weights"]["XOM"] == pytest.approx(0.6)
    assert any("cyclical" in label for label in printed["binding_limits"])


@pytest.mark.parametrize("money", ["--capital", "--cash"])
def test_orders_reach_the_weights_within_the_cash(rowa, prices, money):
    Path("held.csv").write_text("asset,shares\nAAPL,300\nKO,100\n")
    last, held = prices.iloc[-1], pd.Series({"AAPL": 300, "KO": 100})
    worth = (held * last).sum()
    given = 20_000 + (worth if money == "--capital" else 0)
    flags = f"--holdings held.csv {money} {given} --cost-bps 10 --orders out/orders.csv"
    printed = fitted(rowa, flags)

    orders = pd.Series(printed["orders"])
    amounts = (orders * last).dropna()
    left = 20_000 - amounts.sum() - 0.001 * amounts.abs().sum()
    assert orders.dtype == np.int64
    assert 0 <= left < last.sum()
    assert printed["cash_left"] == pytest.approx(left)
    reached = orders.add(held, fill_value=0) * last / (worth + 20_000)
    assert reached.fillna(0).to_dict() == pytest.approx(printed["weights"], abs=0.004)
    written = pd.read_csv("out/orders.csv", index_col="asset")
    assert written["order"].to_dict() == orders.to_dict()
    assert f"{left:,.2f} of cash" in " ".join(
        rowa(f"fit prices.csv {flags}").stdout.split()
    )


def test_a_capital_below_the_holdings_is_a_withdrawal_and_says_so(rowa, prices):
    Path("held.csv").write_text("KO,1000")
    result = rowa("fit prices.csv --json --holdings held.csv --capital 20000")
    orders = pd.Series(json.loads(result.stdout)["orders"])
    assert (
        19_500
        < (orders.add(pd.Series({"KO": 1000}), fill_value=0) * prices.iloc[-1]).sum()
        <= 20_000
    )
    assert "to take out" in result.stderr


def test_a_turnover_limit_starts_from_the_holdings(rowa, prices):
    Path("held.csv").write_text("AAPL,1000")
    printed = fitted(rowa, "--holdings held.csv --max-turnover 10%")
    model = ROWAPortfolio(
        constraints=[TurnoverLimit(0.1)], previous_weights={"AAPL": 1}
    )
    model.fit(prices.pct_change().tail(120))
    assert printed["weights"] == pytest.approx(model.allocation_.to_dict(), abs=1e-9)
    assert printed["orders"]["AAPL"] == -100
    assert "first purchase" in rowa("fit prices.csv --max-turnover 10%").stderr


def test_a_held_asset_needs_some_price(rowa, prices):
    prices.assign(KO=prices["KO"].tail(5)).to_csv("prices.csv")
    Path("held.csv").write_text("KO,1000")
    run = rowa("fit prices.csv --holdings held.csv --end 2022-12-01", fails=True)
    assert "'KO' has no current price" in run.stderr


def test_returns_give_weights_but_no_orders(rowa, prices):
    expected = fitted(rowa)["weights"]
    prices.pct_change().dropna().to_csv("prices.csv")
    assert fitted(rowa)["weights"] == pytest.approx(expected, abs=1e-7)
    assert "real price" in rowa("fit prices.csv --capital 1e5", fails=True).stderr


def test_orders_on_rebased_prices_carry_a_warning(rowa, prices):
    assert "rescaled" not in rowa("fit prices.csv --capital 1e5").stderr
    (prices / prices.iloc[0] * 100).to_csv("prices.csv")
    assert "look rescaled" in rowa("fit prices.csv --capital 1e5").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("price.csv", "Did you mean 'prices.csv'"),
        ("prices.csv --window 200", "needs 201 prices, but there are 200"),
        ("prices.csv --end 1999-01-01", "there are 0"),
        ("prices.csv --beta-range 50 90", "(0.5, 0.9)"),
        ("prices.csv --max-weight APPL=0.1", "Did you mean 'AAPL'"),
        ("prices.csv --max-weight 10%", "max_weights"),
        ("prices.csv --capital 0", "nothing to invest"),
        ("prices.csv --capital nan", "--capital: expected a number"),
        ("prices.csv --capital 1 --cash 1", "not both"),
        ("prices.csv --orders o.csv", "--orders needs"),
        ("prices.csv --capital 1e5 --orders prices.csv", "is an input"),
        ("prices.csv --holdings prices.csv", "headings asset and shares"),
        ("prices.csv --settings prices.csv", "not valid TOML"),
    ],
)
def test_a_mistake_gets_one_message(rowa, prices, line, message):
    assert message in rowa(f"fit {line}", fails=True).stderr

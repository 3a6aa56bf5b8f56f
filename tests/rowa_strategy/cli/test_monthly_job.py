"""`rowa fit` as a job that runs every month, with nobody watching."""

import datetime
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rowa_strategy._trading import _latest
from tests.rowa_strategy.cli.helpers import told

SETTINGS = """
currency = "EUR"
fx = "rates.csv"
currencies = { AAPL = "USD", XOM = "USD" }
cash = "statement"
cost_bps = 10
strict = true
max_weight = "40%"
max_weights = { MONEY = "15%" }

[[group]]
name = "US shares"
assets = ["AAPL", "XOM"]
min_weight = "30%"
"""


@pytest.fixture
def prices(prices):
    """Prices that end today, with a money-market fund that earns 3% a year."""
    dates = pd.bdate_range(end=datetime.date.today(), periods=len(prices), name="Date")
    money = (100 * 1.03 ** (np.arange(len(prices)) / 252)).round(2)
    return prices.set_axis(dates).assign(MONEY=money)


@pytest.fixture
def dollars(prices, tmp_path):
    """Make the price of a euro in dollars, and save it as rates.csv."""
    moves = np.random.default_rng(0).normal(0, 0.004, len(prices))
    rates = pd.Series(1.25 * np.exp(moves.cumsum()), prices.index).round(4)
    rates.rename("EURUSD=X").to_csv(tmp_path / "rates.csv")
    return rates


def currency_of(asset):
    return "USD" if asset in ("AAPL", "XOM") else "EUR"


@pytest.mark.quick
def test_three_months_of_two_currencies_from_one_settings_file(
    rowa, prices, dollars, monkeypatch
):
    """The test keeps the broker's books itself, in shares, euros and dollars."""
    monkeypatch.setattr(_latest, "_OLD_DAYS", 100)  # as if each were run on its day
    Path("rowa.toml").write_text(SETTINGS)
    shares = pd.Series({"AAPL": 300, "KO": 900, "MONEY": 200}).reindex(prices.columns)
    shares, cash = shares.fillna(0), {"EUR": 1500.25, "USD": 800.0}
    for row, deposit, withdrawal in (-43, 0, 0), (-22, 10_000, 0), (-1, 0, 25_000):
        date, last, rate = prices.index[row], prices.iloc[row], dollars.iloc[row]
        cash["EUR"] += deposit
        prices.loc[:date].to_csv("prices.csv")
        lines = [
            f"Positions as of {date:%Y-%m-%d}",
            "",
            "Symbol,Shares,Price,Value,Currency",
        ]
        for asset, n in shares[shares != 0].items():
            price = last[asset]
            lines.append(f"{asset},{n:g},{price},{n * price:.2f},{currency_of(asset)}")
        lines += [f"Cash,,,{amount:.2f},{code}" for code, amount in cash.items()]
        Path("held.csv").write_text("\n".join(lines))

        line = "fit prices.csv --settings rowa.toml --holdings held.csv --orders o.csv"
        answer = json.loads(rowa(f"{line} --withdraw {withdrawal} --json").stdout)
        assert answer["warnings"] == []
        assert answer["statement_date"] == f"{date:%Y-%m-%d}"
        stated = cash["EUR"] + cash["USD"] / rate
        assert answer["statement_cash"] == pytest.approx(stated, abs=0.01)

        orders, needs = pd.read_csv("o.csv", index_col="asset"), dict.fromkeys(cash, 0)
        for asset, order in orders["order"].items():
            amount = order * last[asset]
            assert orders["local_price"][asset] == last[asset]
            assert orders["local_amount"][asset] == pytest.approx(amount)
            needs[currency_of(asset)] += amount + 0.001 * abs(amount)
            shares[asset] += order
        for code, need in needs.items():
            assert answer["currency_needs"][code]["needed"] == pytest.approx(need)
        euros = cash["EUR"] - needs["EUR"] - withdrawal
        left = euros + (cash["USD"] - needs["USD"]) / rate
        assert answer["cash_left"] == pytest.approx(left, abs=0.01)
        assert 0 <= left < last.sum()
        cash = {
            "EUR": round(left - 20 / rate, 2),
            "USD": 20.0,
        }  # The rest is exchanged.

        values = (
            shares * last / [rate if currency_of(a) == "USD" else 1 for a in prices]
        )
        weights = values / (values.sum() + left)
        assert 0.14 < weights["MONEY"] <= 0.15 + 1e-7
        assert weights[["AAPL", "XOM"]].sum() >= 0.3 - 1e-7


def test_pence_are_ordered_in_pence_and_needed_in_pounds(fit, prices):
    prices["KO"] = (100 * prices["KO"]).round()
    prices["GBPEUR"] = 1.2
    flags = "--currency EUR --currencies KO=GBp --min-weight KO=30% --exclude MONEY"
    answer = fit(f"{flags} --cash 1e5 --strict")
    ko, pence = answer["positions"]["KO"], prices["KO"].iloc[-1]
    assert (ko["currency"], ko["local_price"]) == ("GBp", pence)
    assert ko["price"] == pytest.approx(pence * 0.012)
    needed = answer["currency_needs"]["GBP"]["needed"]
    assert needed == pytest.approx(ko["order"] * pence / 100)


def test_a_statement_may_price_a_foreign_holding_in_either_currency(
    fit, prices, dollars
):
    flags = "--currency EUR --fx rates.csv --currencies AAPL=USD --exclude MONEY"
    price = prices["AAPL"].iloc[-1]
    for stated, code, expected in [
        (price, "USD", []),
        (price / dollars.iloc[-1], "EUR", []),
        (price, "", []),
        (price / dollars.iloc[-1], "", []),
        (price, "EUR", [("price mismatch", "AAPL")]),
        (price, "CAD", [("currency", "AAPL")]),
    ]:
        held = f"Symbol,Shares,Price,Currency\nAAPL,1000,{stated:.2f},{code}"
        assert told(fit(flags, held)) == expected


def test_a_holding_whose_currency_was_forgotten_is_named(fit, dollars):
    held = "Symbol,Shares,Currency\nAAPL,500,USD\nXOM,500,USD"
    flags = "--currency EUR --fx rates.csv --exclude MONEY"
    answer = fit(f"{flags} --currencies AAPL=USD", held)
    assert told(answer) == [("currency", "XOM")]
    advice = re.search(r"--currencies \w+=\w+", answer["warnings"][0]["message"])[0]
    assert told(fit(f"{flags} --currencies AAPL=USD {advice}", held)) == []


@pytest.mark.parametrize("account", ["", "--cash 1e5"])
def test_a_pair_that_is_about_to_be_bought(fit, prices, dollars, account):
    prices["EURUSD=X"] = dollars
    assert told(fit(f"--exclude MONEY {account}")) == [("currency pair", "EURUSD=X")]
    assert told(fit(f"--exclude MONEY,EURUSD=X {account}")) == []


@pytest.mark.parametrize(
    ("days", "is_old"), [(0, False), (4, False), (5, True), (30, True)]
)
def test_a_statement_that_is_older_than_the_prices(fit, prices, days, is_old):
    date = prices.index[-1].date() - datetime.timedelta(days)
    held = f"Positions as of {date}\n\nSymbol,Shares\nKO,1000"
    assert told(fit("--exclude MONEY", held)) == [("old statement", None)] * is_old
    if is_old:
        assert str(date) in fit("--exclude MONEY --strict", held, fails=True)


def test_an_empty_statement_stops_strict(fit):
    error = fit("--exclude MONEY --cash 1e5 --strict", "Symbol,Shares\n", fails=True)
    assert "empty statement" in error


@pytest.mark.parametrize(
    "price",
    [
        np.ones(200),
        (100 * 1.03 ** (np.arange(200) / 252)).round(2),
        (10 * 1.04 ** (np.arange(200) / 252)).round(2),
        (50 + 0.008 * (np.arange(200) % 21)).round(2),
    ],
    ids=["constant", "accruing", "in rare steps", "paying out"],
)
def test_a_fund_like_cash_draws_no_warning_once_it_is_limited(fit, prices, price):
    prices["MONEY"] = price
    held = "asset,shares\nKO,5000\nMONEY,100"
    for limit in "--max-weight MONEY=10%", "--group-max MONEY,PG 0.2", "--keep MONEY":
        assert told(fit(f"--strict {limit}", held)) == []


def test_a_cap_from_a_file_counts_as_one_too(fit):
    Path("caps.csv").write_text("asset,cap\nMONEY,0.1\nKO,0.5")
    Path("dated.csv").write_text("date,MONEY,KO\n2000-01-03,0.1,0.5")
    Path("group.csv").write_text("date,asset\n2000-01-03,MONEY\n2000-01-03,KO")
    for limit in "caps.csv", "dated.csv":
        assert told(fit(f"--max-weight {limit}")) == []
    assert told(fit("--group-max group.csv 0.3")) == []


def test_the_advice_about_a_fund_like_cash_works(fit):
    (warning,) = fit("--cash 1e5")["warnings"]
    cap = re.search(r"--max-weight \S+%", warning["message"])[0]
    assert fit(f"--cash 1e5 --strict {cap}")["weights"]["MONEY"] == pytest.approx(0.1)


def test_a_capped_share_that_stands_still_is_still_named(fit, prices):
    prices.iloc[-40:-30, 2] = prices.iloc[-41, 2]
    assert ("stale", "KO") in told(fit("--max-weight KO=20% --exclude MONEY"))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--cash 20000 --max-weight VMFXX=20%", True),
        ("--cash 20500 --max-weight VMFXX=20%", True),
        ("--cash 26000 --accept cash", True),
        ("--cash 26000 --max-weight VMFXX=20%", False),
        ("--cash statement --max-weight VMFXX=20%", False),
        ("--cash 20000 --skip VMFXX --exclude VMFXX", False),
    ],
)
def test_a_settlement_fund_that_may_count_twice(fit, prices, flags, expected):
    prices["VMFXX"] = 1.0
    held = "Symbol,Shares,Price,Value\nKO,1000,,\nVMFXX,20000,1.00,20000\nCash,,,500"
    answer = fit(f"--exclude MONEY {flags}", held)
    assert (("counted twice", "VMFXX") in told(answer)) == expected


def test_strict_gives_words_that_let_it_pass(rowa, fit, prices):
    prices.iloc[-50:, 1] /= 2
    prices.columns = [name.replace("JNJ", 'J&J, "Inc": A') for name in prices]
    prices.index -= datetime.timedelta(weeks=3)
    run = "--cash 1e5 --exclude MONEY --strict"
    *_, flags, key = fit(run, fails=True).splitlines()
    flags, key = flags.partition(": ")[2], key.partition(": ")[2]
    assert flags.endswith("--accept old-prices")
    expected = [("split", 'J&J, "Inc": A'), ("old prices", None)]
    assert told(fit(f"{run} {flags}")) == expected
    Path("rowa.toml").write_text(key)
    stderr = rowa(f"fit prices.csv {run} --settings rowa.toml").stderr
    assert (stderr.count("Accepted: "), stderr.count("Warning: ")) == (2, 0)


def test_accepting_one_asset_accepts_no_other(fit, prices):
    prices.iloc[-50:, 1:3] /= 2
    Path("rowa.toml").write_text(
        'accept = "split:JNJ"\nstrict = true\nexclude = "MONEY"'
    )
    error = fit("--settings rowa.toml", fails=True)
    assert "data: split (KO)." in error
    assert 'accept = ["split:JNJ", "split:KO"]' in error
    assert fit("--settings rowa.toml --accept split:KO")
    assert ("unused", None) in told(
        fit("--settings rowa.toml --accept split --accept gap:K0")
    )


def test_many_like_warnings_take_one_line(rowa, fit, prices):
    prices.iloc[:150, :3] = np.nan
    assert len(fit("--exclude MONEY")["warnings"]) == 3
    lines = rowa("fit prices.csv --exclude MONEY").stderr.splitlines()
    (line,) = [line for line in lines if line.startswith("Warning")]
    assert "3 warnings of the kind 'left out', about AAPL, JNJ and KO" in line


def test_a_statement_without_cash_has_none_to_spend(fit):
    answer = fit("--exclude MONEY --cash statement --strict", "KO,1000")
    assert (answer["cash"], told(answer)) == (0, [("unused", None)])


def test_an_account_that_stays_in_cash_needs_no_currency(fit, dollars):
    flags = "--currency EUR --currencies AAPL=USD --fx rates.csv --exclude MONEY"
    answer = fit(f"{flags} --cash 1e5 --budget 0,1 --orders o.csv --report r.html")
    assert (answer["orders"], answer["cash_left"]) == ({}, 1e5)
    assert answer["currency_needs"] == {"EUR": {"needed": 0, "statement_cash": 0}}


def test_three_ways_to_take_out_nearly_all_give_the_same_orders(fit, prices):
    worth = 1000 * prices["KO"].iloc[-1]
    ways = f"--withdraw {worth - 1000}", "--capital 1000", f"--cash {1000 - worth}"
    first, second, third = (fit(f"--exclude MONEY {way}", "KO,1000") for way in ways)
    assert first["orders"] == second["orders"] == third["orders"]
    assert second["risk"]["now"] == pytest.approx(first["risk"]["now"])


def test_a_withdrawal_takes_the_cash_first(fit, prices):
    held, flags = "asset,shares\nKO,1000\nCASH,5000", "--exclude MONEY --fractional"
    answer = fit(f"{flags} --cash statement --withdraw 8000 --strict", held)
    assert (answer["statement_cash"], answer["cash"]) == (5000, -3000)
    sold = -(pd.Series(answer["orders"]) * prices.iloc[-1]).sum()
    assert sold == pytest.approx(3000, abs=0.01)
    worth = 1000 * prices["KO"].iloc[-1]
    assert answer["risk"]["now"]["invested"] == pytest.approx(worth / (worth + 5000))


@pytest.mark.parametrize(
    ("row", "flags", "worth"),
    [
        ("PENSION,100,150,15000,EUR", "", 15_000),
        ("PENSION,100,150,,EUR", "", 15_000),
        ("PENSION,20000,97.5,19500,EUR", "", 19_500),
        ("PENSION,100,150,15000,USD", "--currency EUR --currencies EUR", 12_000),
    ],
)
def test_a_kept_holding_without_prices(fit, prices, row, flags, worth):
    if flags:
        prices["EURUSD"] = 1.25
    held = f"Symbol,Shares,Price,Value,Currency\nKO,1000,,,EUR\n{row}"
    answer = fit(f"--keep PENSION --exclude MONEY --strict {flags}", held)
    assert told(answer) == [("unmeasured", "PENSION")]
    assert answer["unmeasured"] == ["PENSION"]
    assert "PENSION" not in answer["orders"]
    total = worth + 1000 * prices["KO"].iloc[-1]
    assert answer["weights"]["PENSION"] == pytest.approx(worth / total)


TWO_CASHES = "Symbol,Shares,Value,Currency\nKO,10,,USD\nCash,,50,EUR"


@pytest.mark.parametrize(
    ("flags", "held", "message"),
    [
        ("--cash statement", None, "needs the statement"),
        ("--cash statment", "KO,10", "or statement"),
        ("--cash statement", TWO_CASHES, "cash in EUR, and holdings in USD"),
        ("--cash statement", f"{TWO_CASHES}\nCash,,50,USD", "--currency"),
        ("--withdraw 5", None, "needs the account"),
        ("--withdraw -5", "KO,10", "such as 5"),
        ("--withdraw 1e6", "KO,10", "after the withdrawal"),
        ("--accept old-price", None, "Did you mean 'old-prices'"),
        ("--accept gap,split", None, "one KIND"),
        ("--keep FUND", "KO,10\nFUND,10", "neither the prices nor the statement"),
        ("--report r.html", None, "--report needs"),
        ("--report held.csv", "KO,10", "is an input"),
        ("--report o --orders o", "KO,10", "one file"),
    ],
)
def test_a_mistake_gets_one_message(fit, flags, held, message):
    assert message in fit(flags, held, fails=True)

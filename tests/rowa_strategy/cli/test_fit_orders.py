"""`rowa fit` on prices and statements as they really come."""

import datetime
import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import ROWAPortfolio, cvar, load_benchmark, load_prices
from tests.rowa_strategy.cli.helpers import told


@pytest.fixture
def prices(prices):
    """Move the prices so that they end today."""
    dates = pd.bdate_range(end=datetime.date.today(), periods=len(prices), name="Date")
    return prices.set_axis(dates)


@pytest.mark.quick
def test_clean_prices_and_a_clean_statement_pass_strict(fit):
    held = "Symbol,Quantity\nKO,100\nAAPL,50\nTotal,150"
    answer = fit("--strict --cash 5e4 --max-weight 30% --orders o.csv", held)
    assert answer["warnings"] == []
    assert Path("o.csv").exists()


@pytest.mark.quick
@pytest.mark.parametrize(
    "end", ["2010-06-30", "2015-08-31", "2020-03-31", "2022-12-28"]
)
def test_the_samples_clean_windows_warn_of_nothing(rowa, end):
    load_prices("sample").loc[:end].tail(200).to_csv("sample.csv")
    assert json.loads(rowa("fit sample.csv --json --strict").stdout)["warnings"] == []


FAULTS = {
    "carried on": lambda ko: ko.where(ko.index < ko.index[-15]).ffill(),
    "ended": lambda ko: ko.head(-10),
    "a long gap": lambda ko: ko.drop(ko.index[-90:-30]),
    "listed late": lambda ko: ko.tail(30),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_prices_cause_neither_a_sale_nor_a_purchase(fit, prices, fault):
    prices["KO"] = FAULTS[fault](prices["KO"])
    answer = fit("--capital 1e5")
    assert "KO" not in answer["orders"]
    assert told(answer) == [("left out", "KO")]

    answer = fit("--capital 1e5", "KO,300\nAAPL,100")
    assert "KO" not in answer["orders"]
    assert told(answer) == [("frozen", "KO")]
    assert answer["statuses"]["KO"] == "frozen"
    worth = 300 * prices["KO"].dropna().iloc[-1]
    assert answer["weights"]["KO"] == pytest.approx(worth / 1e5)
    assert sum(answer["weights"].values()) == pytest.approx(1)


def test_an_asset_is_named_even_if_its_absence_fails_the_fit(fit, prices):
    prices["KO"] = prices["KO"].tail(30)
    assert "KO, " in fit("--max-weight 21%", fails=True)


def test_a_trade_waits_for_a_missing_price_and_its_money_stays(fit, prices):
    prices.iloc[-2:, 1] = np.nan
    answer = fit("--capital 1e5")
    assert answer["weights"]["JNJ"] > 0.3
    assert "JNJ" not in answer["orders"]
    assert answer["cash_left"] == pytest.approx(answer["weights"]["JNJ"] * 1e5, abs=300)
    assert told(answer) == [("no price", "JNJ")]


def test_keep_and_exclude(fit):
    answer = fit("--keep AAPL --exclude JNJ --strict", "AAPL,100\nJNJ,100")
    assert "AAPL" not in answer["orders"]
    assert answer["orders"]["JNJ"] == -100
    assert "Did you mean 'AAPL'" in fit("--keep APPL", fails=True)


@pytest.mark.parametrize("rows", [1, 2])
def test_unfinished_rows_are_set_aside(fit, prices, rows):
    expected = fit(f"--end {prices.index[-1 - rows]:%Y-%m-%d}")
    prices.iloc[-rows:, :3] = np.nan
    answer = fit()
    assert (answer["date"], answer["weights"]) == (
        expected["date"],
        expected["weights"],
    )
    assert told(answer) == [("unfinished row", None)] * rows


@pytest.mark.parametrize(
    ("kind", "rows", "factor"),
    [
        ("split", slice(-50), 2),
        ("split", slice(-1), 0.1),
        ("spike", slice(-20, -19), 100),
        ("gap", slice(-20, -18), np.nan),
        ("gap", slice(-125, -118), np.nan),
    ],
)
def test_findings_stand_beside_the_weights_and_stop_strict(
    rowa, fit, prices, kind, rows, factor
):
    prices.iloc[rows, 1] *= factor
    assert told(fit()) == [(kind, "JNJ")]
    lines = rowa("fit prices.csv --min-weight 1%").stdout.splitlines()
    assert any(line.startswith("JNJ") and kind in line for line in lines)
    assert f"{kind} (JNJ)" in fit("--strict --cash 1e5 --orders o.csv", fails=True)
    assert not Path("o.csv").exists()
    assert fit("--strict --exclude JNJ")["warnings"] == []


def test_a_fault_before_the_window_is_not_told(fit, prices):
    prices.iloc[:40, 1] *= 2
    assert fit("--strict")["warnings"] == []
    assert told(fit("--expanding")) == [("split", "JNJ")]


def test_old_prices_matter_only_to_orders(fit, prices):
    prices.index -= timedelta(weeks=3)
    assert told(fit()) == []
    assert told(fit("--cash 1e5")) == [("old prices", None)]
    assert "old prices" in fit("--cash 1e5 --strict", fails=True)


def test_orders_and_holdings_are_valued_at_the_unadjusted_close(rowa, prices):
    Path("folder").mkdir()
    for asset, adjusted in prices.items():
        bars = pd.DataFrame({"Close": adjusted * 2, "Adj Close": adjusted})
        bars.to_csv(f"folder/{asset}.csv")
    Path("held.csv").write_text("KO,100")
    answer = json.loads(
        rowa("fit folder --json --holdings held.csv --capital 1e5").stdout
    )
    last = 2 * prices.iloc[-1]
    assert answer["cash"] == pytest.approx(1e5 - 100 * last["KO"])
    assert 0 <= answer["cash"] - (pd.Series(answer["orders"]) * last).sum() < last.sum()


@pytest.mark.parametrize(
    ("rows", "factor", "expected"),
    [
        (slice(-1, None), 0.01, [("price mismatch", "KO")]),
        (slice(-3, None), 100, [("price mismatch", "KO")]),
        (slice(-1, None), np.nan, [("no price", "KO")]),
        (slice(-3), 4, []),  # a real split
    ],
)
def test_the_unadjusted_close_is_checked_too(rowa, prices, rows, factor, expected):
    quoted = prices.copy()
    quoted.loc[prices.index[rows], "KO"] *= factor
    table = pd.DataFrame({"Close": quoted.stack(), "Adj Close": prices.stack()})
    table.rename_axis(["Date", "Ticker"]).to_csv("long.csv")
    Path("held.csv").write_text("KO,100")
    answer = json.loads(
        rowa("fit long.csv --json --holdings held.csv --cash 1e7").stdout
    )
    assert told(answer) == expected
    for warning in answer["warnings"]:
        if warning["kind"] == "no price":
            assert f"last is of {prices.index[-2]:%Y-%m-%d}" in warning["message"]


@pytest.mark.parametrize(("rows", "expected"), [(1, [("split", "KO")]), (30, [])])
def test_the_last_prices_of_an_excluded_holding_are_checked(
    fit, prices, rows, expected
):
    prices.loc[prices.index[-rows:], "KO"] *= 100
    assert told(fit("--exclude KO", "KO,300\nAAPL,100")) == expected


def test_the_rules_of_an_account_from_flags_and_settings(fit, prices):
    flags = "--cash 1e6 --max-weight 30% --lot 100 --lot KO=7 --cash-buffer 2%"
    answer = fit(flags)
    orders = pd.Series(answer["orders"])
    assert orders["KO"] % 7 == 0
    assert not (orders.drop("KO") % 100).any()
    assert answer["cash_left"] >= 2e4
    Path("rowa.toml").write_text(
        "max_weight = 0.3\nlot = 100\ncash_buffer = '2%'\nlots = {KO = 7}"
    )
    assert fit("--cash 1e6 --settings rowa.toml")["orders"] == answer["orders"]
    assert fit("--cash 100 --fractional")["cash_left"] < 0.001
    orders = pd.Series(fit("--cash 1e4 --min-weight 0 --min-trade 2000")["orders"])
    assert (orders * prices.iloc[-1]).min() >= 2000


def test_a_withdrawal_of_nearly_everything(fit, prices):
    answer = fit("--capital 2000", "AAPL,1000")
    assert 0 <= answer["cash_left"] < prices.iloc[-1].max()
    assert answer["orders"]["AAPL"] < -980


def test_a_column_of_cash_is_named_once(fit, prices):
    prices["SWEEP"] = 1.0
    assert told(fit("--max-weight 50%")) == [("cash", "SWEEP")]


def test_leverage_shows_as_a_loan(rowa, fit):
    assert fit("--cash 1e5 --budget 1.5")["cash_left"] == pytest.approx(-5e4, abs=500)
    assert "borrowed" in rowa("fit prices.csv --cash 1e5 --budget 1.5").stdout


@pytest.mark.parametrize(
    ("factor", "cause"), [(100, "pence"), (0.01, "pence"), (2, "ticker")]
)
def test_a_statements_price_is_compared_with_the_table(fit, prices, factor, cause):
    ko, pg = prices[["KO", "PG"]].iloc[-1]
    held = f"Symbol,Quantity,Price\nKO,100,{ko * factor:.4f}\nPG,10,{pg * 1.03:.2f}"
    answer = fit("", held)
    assert told(answer) == [("price mismatch", "KO")]
    assert cause in answer["warnings"][0]["message"]


def test_several_currencies_are_named_unless_the_prices_were_converted(fit, prices):
    held = "Symbol,Quantity,Currency\nKO,100,USD\nPG,100,USD\nXOM,100,CAD"
    assert told(fit("", held)) == [("currency", "XOM")]
    ko = prices["KO"].iloc[-1]
    header = "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
    for rate, expected in (1, [("currency", "KO")]), (1.25, []):
        row = f"COCA-COLA,US1912161007,1000,{ko * rate:.2f},USD,{1e3 * ko * rate:.2f},"
        held = f"{header}{row}{1e3 * ko * rate / 1.25:.2f}"
        assert told(fit("--rename US1912161007=KO", held)) == expected


def test_a_statements_cash_is_named_and_only_spent_if_given(fit):
    held = "asset,shares\nKO,1000\nCASH,5000"
    answer = fit("", held)
    assert answer["cash"] == 0
    assert "5,000.00" in answer["warnings"][0]["message"]
    assert "statement cash" in fit("--strict", held, fails=True)
    assert fit("--strict --cash 5000", held)["cash"] == 5000


@pytest.mark.parametrize("flags", ["", "--exclude AAPL"])
def test_the_risk_now_and_after_the_orders(fit, prices, flags):
    answer = fit(f"--cash 1000 --cost-bps 10 {flags}", "AAPL,300\nKO,100")
    returns, last = prices.pct_change().tail(120), prices.iloc[-1]
    now = pd.Series({"AAPL": 300, "KO": 100}).reindex(last.index, fill_value=0) * last
    traded = pd.Series(answer["orders"]).reindex(last.index, fill_value=0) * last
    wealth, cost = now.sum() + 1000, traded.abs().sum() / 1000
    candidates = returns.drop(columns=flags.split()[1:])
    best = ROWAPortfolio().fit(candidates).regret_profile()["best_risk"]
    for when, weights in (
        ("now", now / wealth),
        ("after", (now + traded) / (wealth - cost)),
    ):
        earned, risk = returns @ weights, answer["risk"][when]
        assert risk["cvar"] == pytest.approx(cvar(earned, 0.9))
        regrets = [cvar(earned, beta) - least for beta, least in best.items()]
        assert risk["regret"] == pytest.approx(max(regrets))
    assert answer["cost"] == pytest.approx(cost)
    assert answer["turnover"] == pytest.approx(-traded.clip(upper=0).sum() / wealth)


@pytest.mark.parametrize(
    "flags",
    [
        "--filtered --window 150",
        "--scenarios time-decay:40",
        "--benchmark XOM",
        "--transaction-costs 0.0002 --keep KO",
        "--orness 0.1 0.2 --regimes 2 --window 40",
        "--max-assets 2",
        "--budget 0 --min-weight -0.5 --min-weight PG=0.2",
    ],
)
def test_exact_orders_have_the_fits_own_regret(fit, flags):
    answer = fit(f"--fractional --cash 1e4 {flags}", "AAPL,300\nKO,100\nXOM,20")
    assert answer["risk"]["after"]["regret"] == pytest.approx(
        answer["regret"], abs=1e-8
    )


def test_a_markets_index_as_the_benchmark(rowa):
    prices = load_prices("sample").iloc[-600:, :6]
    prices.to_csv("six.csv")
    run = rowa("fit six.csv --benchmark sample --filtered --cash 1e5 --json")
    prices.assign(SPX=load_benchmark("sample")).to_csv("seven.csv")
    expected = json.loads(
        rowa("fit seven.csv --benchmark SPX --filtered --json").stdout
    )
    answer = json.loads(run.stdout)
    assert answer["window"] == 500
    assert answer["regret"] == pytest.approx(expected["regret"])
    assert "sample" not in answer["orders"]


def test_the_order_file(fit, prices):
    fit("--cash 1000.1 --cost-bps 7 --keep KO --orders o.csv", "AAPL,100\nKO,10")
    table = pd.read_csv("o.csv", dtype=str, index_col="asset")
    assert list(table) == [
        *(
            "price",
            "held",
            "order",
            "amount",
            "cost",
            "weight",
            "target",
            "date",
            "side",
        )
    ]
    assert set(table["date"]) == {f"{prices.index[-1]:%Y-%m-%d}"}
    assert table["side"][["AAPL", "KO", "JNJ"]].tolist() == ["sell", "hold", "buy"]
    assert table[["amount", "cost"]].stack().str.fullmatch(r"-?\d+\.\d\d?").all()


def test_a_write_that_fails_leaves_the_old_file_and_no_part(fit, monkeypatch):
    def half(path, content, write=Path.write_bytes):
        write(path, content[:20])
        raise OSError(28, "No space left on device")

    Path("out").mkdir()
    Path("out/o.csv").write_text("yesterday's")
    monkeypatch.setattr(Path, "write_bytes", half)
    assert "o.csv" in fit("--cash 1e5 --orders out/o.csv", fails=True)
    assert [path.read_text() for path in Path("out").iterdir()] == ["yesterday's"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--lot 0", "lot must be"),
        ("--lot APPL=10", "Did you mean 'AAPL'"),
        ("--cash-buffer 2", "0.02 for 2%"),
        ("--min-trade 1%", "no percent sign"),
        ("--capital 100,000", "a number such as 25000"),
        ("--keep KO --exclude KO", "both keep and exclude"),
        ("--rename X=APPL", "Did you mean 'AAPL'"),
    ],
)
def test_a_mistake_gets_one_message_and_no_file(fit, flags, message):
    assert message in fit(f"--orders o.csv {flags}", "KO,100", fails=True)
    assert not Path("o.csv").exists()


def test_an_excluded_holding_is_sold_whatever_the_floor_of_the_others(fit):
    answer = fit("--exclude KO --min-weight 5%", "asset,shares\nKO,5000\nPG,100")
    assert answer["orders"]["KO"] == -5000
    assert answer["warnings"] == []


def test_nearly_all_of_an_account_can_be_taken_out(fit, prices):
    held = "asset,shares\nKO,5000\nPG,1000"
    answer = fit("--capital 2000 --transaction-costs 0.00001 --fractional", held)
    left = {k: it["held"] + it["order"] for k, it in answer["positions"].items()}
    assert (pd.Series(left) * prices.iloc[-1]).sum() == pytest.approx(2000, abs=0.01)
    for limit in ("--max-turnover 10%", "--keep KO"):
        error = fit(f"--capital 2000 {limit}", held, fails=True)
        assert "take out less" in error
        assert "previous_weights" not in error


def test_a_sale_that_waits_forces_no_other_and_its_cap_is_named(fit, prices):
    prices.iloc[-2:, 2] = np.nan
    shares = [50_000, 20_000, 30_000] / prices.ffill().iloc[-1][["KO", "PG", "XOM"]]
    answer = fit("--max-weight 20% --fractional", shares.to_csv(header=["shares"]))
    weights = {k: it["weight"] for k, it in answer["positions"].items()}
    expected = {"KO": 0.5, "PG": 0.2, "XOM": 0.2, "AAPL": 0.05, "JNJ": 0.05}
    assert weights == pytest.approx(expected, abs=1e-6)
    assert told(answer) == [("no price", "KO"), ("missed limit", "KO")]


@pytest.mark.parametrize(
    "layout",
    [
        "Code,Units held,Price (pence),Value (£)\nKO,1000,{pence},{value}",
        "Symbol,Quantity,Price,Currency\nKO,1000,{pence},GBX",
    ],
)
def test_a_statement_in_pence_agrees_with_prices_in_pounds_alone(fit, prices, layout):
    last = prices["KO"].iloc[-1]
    in_pounds = layout.format(pence=f"{100 * last:.2f}", value=f"{1000 * last:.2f}")
    assert told(fit(held=in_pounds)) == []
    answer = fit(held=layout.format(pence=last, value=f"{10 * last:.2f}"))
    assert told(answer) == [("price mismatch", "KO")]
    assert "pence" in answer["warnings"][0]["message"]


def test_fractions_of_a_huge_order_have_six_decimals(fit):
    orders = fit("--capital 1e12 --max-weight 23% --fractional")["orders"]
    assert all(len(repr(it).partition(".")[2]) <= 6 for it in orders.values())


def test_the_help_shows_no_empty_default(rowa):
    assert "[default: ]" not in " ".join(rowa("fit --help").stdout.split())


def test_a_purchase_that_waits_swells_no_other_in_a_book_with_shorts(fit, prices):
    prices.iloc[-2:, 1] = np.nan
    answer = fit("--capital 1e6 --min-weight -20%")
    plan = pd.DataFrame(answer["positions"]).T.drop("JNJ")
    assert answer["weights"]["JNJ"] > -plan["target"].clip(upper=0).sum() > 0
    longs_alone = plan["target"].clip(lower=0).to_numpy()
    assert plan["weight"].to_numpy() == pytest.approx(longs_alone, abs=1e-3)
    assert told(answer) == [("no price", "JNJ")]


def test_a_large_account_is_not_called_small_when_a_limit_holds_it_back(fit):
    answer = fit("--cash-buffer 20% --max-asset-turnover 10%", "asset,shares\nAAPL,1e6")
    assert told(answer) == [("missed limit", "AAPL"), ("rounding", None)]
    assert "The limits leave" in answer["warnings"][1]["message"]


def test_strict_accepts_calendars_that_differ(rowa, prices):
    daily = prices.set_axis(pd.date_range(end=datetime.date.today(), periods=200))
    daily.loc[daily.index.dayofweek > 4, ["AAPL", "JNJ", "KO"]] = np.nan
    daily.to_csv("prices.csv", index_label="Date")
    answer = json.loads(rowa("fit prices.csv --strict --json").stdout)
    assert [kind for kind, _ in told(answer)] == ["calendar"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--exclude JNJ,PG,XOM", "Every holding is frozen (AAPL, KO)"),
        ("--budget 0.8", "Every holding is frozen (AAPL, KO)"),
        ("--capital 5000", "Every holding is frozen (AAPL, KO)"),
        ("--exclude JNJ,PG,XOM --cash 5000", "No asset is left to fit"),
    ],
)
def test_keeping_everything_says_what_to_change(fit, flags, message):
    error = fit(f"--keep AAPL,KO {flags}", "KO,300\nAAPL,100", fails=True)
    assert message in error
    assert "leave it out of --keep" in error


@pytest.mark.parametrize(("budget", "raised"), [(1.5, None), (1.1, "10,000.00")])
def test_a_loan_within_the_budget_is_no_withdrawal(fit, prices, budget, raised):
    held = f"KO,{120_000 / prices['KO'].iloc[-1]}"
    answer = fit(f"--capital 1e5 --fractional --budget {budget}", held)
    assert [raised in it["message"] for it in answer["warnings"]] == [True] * bool(
        raised
    )


def test_expected_returns_without_a_floor_are_called_unused(fit, prices):
    flags = "--expected-returns " + ",".join(f"{name}=0.001" for name in prices)
    assert told(fit(flags)) == [("unused", None)]
    assert told(fit(f"{flags} --min-return 0")) == []


def test_a_holding_that_waits_below_min_position_is_named(fit, prices):
    prices.loc[prices.index[-1], "KO"] = np.nan
    answer = fit("--capital 1e6 --min-position 10%", "KO,5")
    assert ("missed limit", "KO") in told(answer)


def test_a_window_of_one_return_buys_its_best_asset(fit, prices):
    best = prices.pct_change().iloc[-1].idxmax()
    assert fit("--window 1")["weights"][best] == pytest.approx(1)


@pytest.mark.parametrize(("buffer", "is_told"), [("3%", True), ("0", False)])
def test_a_regret_below_the_least_is_explained(rowa, prices, buffer, is_told):
    prices.to_csv("prices.csv")
    Path("held.csv").write_text("KO,1000")
    run = rowa(
        f"fit prices.csv --holdings held.csv --fractional --cash-buffer {buffer}"
    )
    assert ("below the fit's" in run.stdout) == is_told

"""Options of ``rowa fit`` that must work together."""

from pathlib import Path

import pytest

from tests.rowa_strategy.cli.helpers import told

HELD = "asset,shares\nAAPL,600\nKO,100\n"


def by_date(prices, name, header, early, late):
    """Write a file whose second row holds on the last date of the prices."""
    first, last = prices.index[0], prices.index[-5]
    rows = [f"date,{header}", f"{first:%F},{early}", f"{last:%F},{late}"]
    Path(name).write_text("\n".join(rows))


def test_a_budget_by_date_sizes_the_orders(fit, prices):
    by_date(prices, "budget.csv", "budget", 1, 0.9)
    answer = fit("--budget budget.csv --capital 10000 --fractional")
    assert answer["cash_left"] == pytest.approx(1000, abs=0.5)


@pytest.mark.parametrize(
    ("header", "early", "late", "rates"),
    [
        ("AAPL,KO", "1,1", "20,50", {"AAPL": 0.002, "KO": 0.005}),
        ("AAPL", "1", "20", {"AAPL": 0.002}),
    ],
)
def test_costs_by_date_and_asset(fit, prices, header, early, late, rates):
    by_date(prices, "costs.csv", header, early, late)
    for asset, row in fit("--cost-bps costs.csv", HELD)["positions"].items():
        assert row["cost"] == pytest.approx(abs(row["amount"]) * rates.get(asset, 0))


def test_an_approach_does_not_borrow_a_withdrawal(fit):
    flags = "--max-weight 40% --max-turnover 5% --on-infeasible approach --withdraw"
    assert "take out less" in fit(f"{flags} 20000", HELD, fails=True)
    assert fit(f"{flags} 1000", HELD)["cash_left"] >= 0


def test_a_holding_without_prices_can_be_kept_as_the_refusal_says(fit):
    held = "Symbol,Shares,Value\nKO,100,6000\nPRIVATE,10,5000\n"
    assert "--keep" in fit("", held, fails=True)
    assert fit("--keep PRIVATE", held)["positions"]["PRIVATE"]["price"] == 500


def test_an_unknown_reference_is_not_called_a_benchmark_alone(fit):
    assert "reference to dominate names 'ZZZ'" in fit("--dominate ZZZ", fails=True)


@pytest.fixture
def in_euros(prices):
    """Return the flags of a euro account. A euro costs $1.25, or 0.80 pounds."""
    rates = prices[[]].assign(EURUSD=1.25, EURGBP=0.8)
    rates.to_csv(Path("rates.csv"))
    return "--currency EUR --fx rates.csv"


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Price,Currency,Value", "50,USD,500"),
        ("Price,Currency,Value", "50,USD,400"),
        ("Price,Currency,Value in EUR", "45,CHF,400"),
    ],
)
def test_a_kept_holding_is_converted_once(fit, in_euros, headings, cells):
    held = f"Symbol,Shares,{headings}\nPRIVATE,10,{cells}\n"
    answer = fit(f"{in_euros} --currencies USD --keep PRIVATE --cash 9000", held)
    assert answer["positions"]["PRIVATE"]["price"] == pytest.approx(40)
    assert "400.00 EUR" in str(answer["warnings"])


def test_pounds_that_may_be_pence_are_doubted(fit, prices, in_euros):
    doubt = ("assumed currency", "KO")
    assert doubt in told(fit(in_euros, "Symbol,Shares,Currency\nKO,100,GBP"))
    assert doubt not in told(fit(in_euros, "Symbol,Shares,Currency\nKO,100,USD"))
    priced = f"Symbol,Shares,Currency,Price\nKO,100,GBP,{prices['KO'].iloc[-1]}"
    assert doubt not in told(fit(in_euros, priced))


def test_cash_of_no_currency_beside_foreign_holdings_is_doubted(fit, in_euros):
    flags = f"{in_euros} --currencies USD --cash statement"
    held = "Symbol,Shares,Value,Currency\nKO,100,,\nCash,,1000,"
    assert ("assumed currency", None) in told(fit(flags, held))
    answer = fit(flags, f"{held}USD")
    assert ("assumed currency", None) not in told(answer)
    assert answer["cash"] == pytest.approx(800)


def test_a_cap_that_is_only_approached_is_not_said_to_hold(fit):
    answer = fit("--max-cvar 2% --max-turnover 5% --on-infeasible approach", HELD)
    kinds = {kind for kind, _ in told(answer)}
    assert "approach" in kinds
    assert "forecast above cap" not in kinds

"""The sentences and tables that the terminal and the page share, in plain words."""

import numpy as np
import pandas as pd

from rowa_strategy._cli._fit._answer import Answer
from rowa_strategy._cli._fit._trade import Trade
from rowa_strategy._report import format_value, in_words
from rowa_strategy._trading import Worth

# Accounts whose invested shares differ by more are not to be compared by risk alone.
_LIKE_INVESTMENT = 0.05
# Two forecasts from the same returns that are nearer than this share say little.
_LIKE_RISK = 0.05

BEFORE_TAX = (
    "All figures are before tax. A sale may realise a taxable gain, and the orders do "
    "not weigh that."
)
NOW_AND_AFTER = ["Now", "After the orders"]


def money(amount: float, trade: Trade, *, rough: bool = False) -> str:
    """Write a sum of money. A ``rough`` one of 100 or more has no cents."""
    spec = ",.0f" if rough and abs(amount) >= 100 else ",.2f"
    return f"{format_value(float(amount), spec)} {trade.currency or ''}".strip()


def level(beta: float) -> str:
    """Write a level as it follows "CVaR"."""
    return f"{100 * beta:g}%"


def forecast_sentences(answer: Answer, *, in_sample: bool = True) -> list[str]:
    """Say what the next period may lose, and then why the fit's own figure is lower."""
    risk, beta, period = answer.risk, answer.forecast.beta, answer.period
    if risk is None:
        return [f"There is no forecast. {answer.forecast.obstacle}"]
    tail = f"the worst {100 * (1 - beta):.4g}% of {period}s"
    subject, pronoun = "the account", "it"
    if answer.trade is None:
        subject, pronoun = "these weights", "them"
    sentences = [
        f"In {tail}, expect {subject} to {_outcome(risk['cvar'], answer)} on average "
        f"(CVaR {level(beta)}).",
        f"On the mildest of those {period}s, expect {pronoun} to "
        f"{_outcome(risk['var'], answer)} (VaR {level(beta)}). A crash can cost far "
        "more than either figure.",
    ]
    if in_sample:
        sentences.append(
            "In sample, on the returns that the weights were chosen for, the CVaR is "
            f"{format_value(risk['in_sample_cvar'], '.2%')}. That flatters them, so "
            "the forecast tests each fit on returns that it did not see."
        )
    return sentences


def _outcome(loss: float, answer: Answer) -> str:
    """Return words such as "lose 1.20% or 2,400 EUR"."""
    size = f"{abs(loss):.2%}"
    if answer.trade is not None:
        amount = abs(loss) * answer.trade.wealth_after
        size += f" or {money(amount, answer.trade, rough=True)}"
    if answer.model.benchmark is not None:
        return f"{'trail' if loss >= 0 else 'beat'} the benchmark by {size}"
    return f"{'lose' if loss >= 0 else 'gain'} {size}"


def cash_sentence(trade: Trade) -> str:
    """Follow the cash from before the orders to after them."""
    balances, left = trade.balances, trade.cash_left
    text = (
        f"Holdings {money(balances.values.sum(), trade)} and cash "
        f"{money(balances.cash + balances.withdrawal, trade)}. After the orders"
    )
    if balances.withdrawal:
        text += f", a withdrawal of {money(balances.withdrawal, trade)}"
    end = "of cash is left" if left >= 0 else "is borrowed"
    return (
        f"{text} and {money(trade.cost, trade)} of costs, {money(abs(left), trade)} "
        f"{end}."
    )


def price_format(prices: "pd.Series[float]") -> str:
    """Return a format that shows cents, or more digits if a share costs less than 1."""
    return ",.2f" if (prices >= 1).all() else ",.6g"


def needs_table(trade: Trade) -> pd.DataFrame | None:
    """Return what the orders need of each currency, unless there is only one."""
    needs = trade.needs
    if needs is None or needs.index.tolist() == [trade.currency]:
        return None
    table = pd.DataFrame({"Orders need": needs["needed"]}).rename_axis("Currency")
    if trade.balances.withdrawal:
        table["Withdrawal"] = trade.balances.withdrawal * (
            table.index == trade.currency
        )
    if needs["statement_cash"].any():
        lacking = table.sum(axis=1) - needs["statement_cash"]
        table["Statement has"] = needs["statement_cash"]
        table["Lacking"] = lacking.clip(lower=0)
    return table


NEEDS_NOTE = (
    "Each sum is in its own currency, with costs. Below 0, the sales raise more than "
    "the purchases need. The orders assume that money is exchanged at the last rate, "
    "for free."
)


def worth_table(
    answer: Answer, trade: Trade, worth: Worth
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the forecast now and after the orders, and the columns' formats."""
    table = pd.DataFrame(index=worth.risks.index)
    if worth.forecasts is not None:
        relative = "" if answer.model.benchmark is None else " relative"
        cvar = worth.forecasts["cvar"]
        table[f"Forecast{relative} CVaR {level(answer.forecast.beta)}"] = cvar
        table["In money"] = cvar * [trade.wealth_now, trade.wealth_after]
    table["Invested"] = worth.risks["invested"]
    formats = dict.fromkeys(table.columns, ".2%") | {"In money": ",.2f"}
    return table.set_axis(NOW_AND_AFTER).rename_axis("Account"), formats


def worth_sentences(trade: Trade, worth: Worth) -> list[str]:
    """Say what the orders do to the forecast, at what cost, and what is not counted."""
    if not trade.plan["order"].any():
        sentences = ["There are no orders, so the risk stays as it is."]
    else:
        sentences = [
            f"The orders sell {worth.turnover:.2%} of the account (the turnover), and "
            f"cost {money(trade.cost, trade)}."
        ]
        if worth.forecasts is not None and trade.balances.shares.any():
            sentences.insert(0, _verdict(*worth.forecasts["cvar"]))
            sentences.append(
                "If today's holdings were themselves fitted on much of this window, "
                "their forecast is somewhat too low."
            )
    if np.ptp(worth.risks["invested"]) > _LIKE_INVESTMENT:
        sentences.append("Cash has no risk here, so mind how much is invested in each.")
    if worth.unmeasured:
        sentences.append(
            "For lack of prices, these figures leave out the risk of "
            f"{in_words(worth.unmeasured)}."
        )
    return [*sentences, BEFORE_TAX]


def _verdict(now: float, after: float) -> str:
    if abs(after - now) <= _LIKE_RISK * abs(now):
        return f"The forecast stays about the same: {now:.2%} now, {after:.2%} after."
    verb = "lower" if after < now else "raise"
    return f"The orders {verb} the forecast from {now:.2%} to {after:.2%}."

"""The answer of ``rowa fit`` as text: forecast, weights, reasons and orders."""

import re
from collections.abc import Collection
from typing import Any

import pandas as pd

from rowa_strategy._cli._fit import _wording as wording
from rowa_strategy._cli._fit._answer import Answer
from rowa_strategy._cli._fit._trade import Trade
from rowa_strategy._cli._output import print_table, print_text
from rowa_strategy._report import format_value
from rowa_strategy._trading import Worth
from rowa_strategy.estimators import (
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    ROWAPortfolio,
)
from rowa_strategy.notices import KINDS, Trait, kinds_with

_MOST_MEASURES = 8
_SUBJECTS_OF_LIMITS = {
    "min_weights": "one asset's weight",
    "max_weights": "one asset's weight",
    "min_position": "the size of a holding",
    "min_return": "the expected return",
    "budget": "the total weight",
    "GroupLimit": "a group's weight",
    "LinearLimit": "a weighted sum",
    "TurnoverLimit": "the share traded",
    "LeverageLimit": "longs plus shorts",
    "HoldingsLimit": "the number of assets",
    "CVaRLimit": "the loss in bad periods",
    "DrawdownLimit": "the fall from a peak",
    "DominanceLimit": "the loss in bad periods",
}
_PERCENTAGE_POINT = 0.01
_NOT_IN_PERCENT = ("LinearLimit", "HoldingsLimit", "min_return")
_NOTED_BESIDE_WEIGHTS = KINDS.keys() - kinds_with(Trait.ABOUT_ORDERS)
_NOTED_BESIDE_ORDERS = ("no price", "price mismatch", "currency")
# A regret after the orders that is below the fit's by this share, and by more than the
# solver's noise, would look like a fault of the fit.
_CLEARLY_BELOW, _NOISE = 0.9, 1e-6


def print_answer(answer: Answer) -> None:
    """Print the forecast, the weights, why they were chosen, and any orders."""
    print_text(f"Forecast for the next {answer.period}", bold=True)
    for sentence in wording.forecast_sentences(answer):
        print_text(sentence, bullet="- ")
    print_text()
    _print_weights(answer)
    _print_reasons(answer)
    if answer.trade is not None and answer.worth is not None:
        print_text()
        _print_orders(answer, answer.trade)
        _print_worth(answer, answer.trade, answer.worth)


def _noted(table: pd.DataFrame, answer: Answer, kinds: Collection[str]) -> pd.DataFrame:
    """Add a column with these kinds of warning about each asset, if there are any."""
    told: dict[Any, dict[str, None]] = {asset: {} for asset in table.index}
    for asset in table.index.intersection(answer.assets[answer.decision.frozen]):
        told[asset]["frozen"] = None
    for notice in answer.notices:
        if notice.kind in kinds and notice.asset in told:
            told[notice.asset][notice.kind] = None
    notes = [", ".join(each) for each in told.values()]
    if any(notes):
        table = table.assign(Note=notes)
    return table.rename_axis("Asset")


def _print_weights(answer: Answer) -> None:
    weights, returns = answer.weights, answer.returns
    held = weights[weights != 0].sort_values(ascending=False)
    shares = answer.explanation.contributions["share"].reindex(returns.columns)
    table = held.to_frame("Weight").assign(**{"Share of risk": shares})
    print_table(
        _noted(table, answer, _NOTED_BESIDE_WEIGHTS),
        title=f"Weights on {answer.decision.date:%Y-%m-%d}: {len(held)} of "
        f"{len(weights)} assets, from {len(returns)} returns",
        formats={"Weight": ".2%", "Share of risk": ".2%"},
    )


def _print_reasons(answer: Answer) -> None:
    model, explanation = answer.model, answer.explanation
    if isinstance(model, ROWAPortfolio):
        _print_measures(explanation.measures)
    if len(explanation.limits):
        _print_limits(explanation.limits, answer)
    for sentence in (*_objective_sentences(answer), *explanation.notes):
        print_text(sentence, bullet="- ")


def _objective_sentences(answer: Answer) -> list[str]:
    """Say what the fit has reached, and how near that is proven to be to the best."""
    model, period = answer.model, answer.period
    expected = (
        f"Expected return: {format_value(model.expected_return_, '.4%')} a {period}, "
        "in sample."
    )
    proof = (
        f"Certificate: it is proven, to within {model.gap_:.1g}, that no portfolio "
        "inside the limits"
    )
    regret = format_value(model.regret_, ".4%")
    if isinstance(model, MaxReturnPortfolio):
        if model.regret_ > _NOISE:
            expected += f" The limits on risk and on holdings give up {regret} more."
        return [expected, f"{proof} is expected to earn more."]
    if isinstance(model, MaxRatioPortfolio):
        expected += (
            f" That is {model.ratio_:.4g} for each unit of CVaR "
            f"{wording.level(model.beta)}, both counted from cash."
        )
        return [expected, f"{proof} has a better ratio."]
    sentences = [
        f"Regret: {regret}, in sample. Under any of the measures, the risk of these "
        "weights is at most that far above the least possible.",
        f"{proof} has a lower regret.",
    ]
    if model.risk_aversion is not None:
        sentences.insert(0, expected)
    return sentences


def _print_measures(measures: pd.DataFrame) -> None:
    title = "Where these weights are furthest from the least risk, in sample"
    if len(measures) > _MOST_MEASURES:
        title += f": {_MOST_MEASURES} of {len(measures)}"
    table = measures.head(_MOST_MEASURES).rename_axis(index=_heading)
    print_table(table.rename(columns=_heading), title=title, formats=".4%")


def _print_limits(limits: pd.DataFrame, answer: Answer) -> None:
    """Print the limits that hold with equality, and what loosening each would gain."""
    kinds = [re.split(r"[(\[]", label)[0] for label in limits.index]
    bounds = [
        format_value(bound, ".6g" if kind in _NOT_IN_PERCENT else ".2%")
        for kind, bound in zip(kinds, limits["bound"], strict=True)
    ]
    subjects = [_SUBJECTS_OF_LIMITS.get(kind, "") for kind in kinds]
    table = pd.DataFrame({"Is on": subjects, "Stands at": bounds}, limits.index)
    title = "Limits that the weights have reached"
    gain = (
        "Return gained"
        if isinstance(answer.model, MaxReturnPortfolio)
        else "Regret saved"
    )
    if limits["price"].notna().any():
        table[gain] = limits["price"] * _PERCENTAGE_POINT
        title += ", and the gain for each percentage point that they are eased"
    print_table(table.rename_axis("Limit"), title=title, formats={gain: ".4%"})


def _heading(name: str) -> str:
    plainer = {"beta": "Level", "best_risk": "Least possible"}
    return plainer.get(name, name.replace("_", " ").capitalize())


def _print_orders(answer: Answer, trade: Trade) -> None:
    plan = trade.plan.copy()
    for column in "order", "amount":  # An asset without an order gets a dash.
        plan[column] = plan[column].where(plan[column] != 0)
    shown = ["price", "held", "order", "amount", "weight", "target"]
    title = "Orders, at the closes of that day"
    if trade.currency:
        title += f", in {trade.currency}"
    print_table(
        _noted(
            plan[shown].rename(columns=str.capitalize), answer, _NOTED_BESIDE_ORDERS
        ),
        title=title,
        formats={
            "Price": wording.price_format(plan["price"]),
            "Held": ",.12g",
            "Order": "+,.15g",
            "Amount": "+,.2f",
            "Weight": ".2%",
            "Target": ".2%",
        },
    )
    needs = wording.needs_table(trade)
    if needs is not None:
        _print_foreign_orders(trade)
        print_table(needs, title="What each currency needs", formats=",.2f")
        print_text(wording.NEEDS_NOTE)
    print_text(wording.cash_sentence(trade))
    print_text()


def _print_foreign_orders(trade: Trade) -> None:
    plan = trade.plan
    foreign = plan[(plan["currency"] != trade.currency) & (plan["order"] != 0)]
    if foreign.empty:
        return
    table = foreign[["currency", "local_price", "order", "local_amount"]]
    print_table(
        table.set_axis(["Currency", "Price", "Order", "Amount"], axis=1).rename_axis(
            "Asset"
        ),
        title="The same orders, where an asset has another currency",
        formats={
            "Price": wording.price_format(foreign["local_price"]),
            "Order": "+,.15g",
            "Amount": "+,.2f",
        },
    )


def _print_worth(answer: Answer, trade: Trade, worth: Worth) -> None:
    table, formats = wording.worth_table(answer, trade, worth)
    sentences = wording.worth_sentences(trade, worth)
    in_sample = {f"In-sample CVaR {wording.level(worth.beta)}": worth.risks["cvar"]}
    if isinstance(answer.model, ROWAPortfolio):
        regrets = in_sample["In-sample regret"] = worth.risks["regret"]
        if regrets["after"] < _CLEARLY_BELOW * answer.decision.regret - _NOISE:
            sentences.append(
                "The regret after the orders is below the fit's only because the "
                "account departs from the limits, as by keeping riskless cash."
            )
    for heading, figures in in_sample.items():
        table[heading], formats[heading] = figures.to_numpy(), ".2%"
    title = f"Is the trade worth it? Losses in a bad {answer.period}"
    print_table(table, title=title, formats=formats)
    for sentence in sentences:
        print_text(sentence, bullet="- ")

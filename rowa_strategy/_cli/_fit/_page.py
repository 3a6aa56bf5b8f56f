"""The page of ``rowa fit --report``, for an account's owner who is no analyst."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rowa_strategy._cli._fit import _wording as wording
from rowa_strategy._cli._fit._answer import Answer
from rowa_strategy._cli._fit._named_limits import Group, groups_of
from rowa_strategy._cli._fit._trade import Trade
from rowa_strategy._cli._fit._warnings import is_accepted
from rowa_strategy._cli._settings import Settings
from rowa_strategy._report import (
    Page,
    colour,
    in_words,
    legend,
    percent_axes,
    prepared,
    printable,
    versions,
)
from rowa_strategy._trading import Worth

_MOST_BARS = 15
_LONGEST_LABEL = 18  # letters: a longer name would squeeze the bars off a phone
_INCHES_FOR_AXES, _INCHES_FOR_BAR = 1.3, 0.32
_N_WORST = 5  # of the account now, and as many of the account after the orders
_HOLDINGS_FORMATS = {"Now": ",.0f", "After": ",.0f", "% now": ".1%", "% after": ".1%"}


def owners_page(answer: Answer, settings: Settings, command: str) -> Page:
    """Lay out the trade. ``command`` is the line that repeats the run."""
    trade, worth = answer.trade, answer.worth
    assert trade is not None, "a page needs an account"
    assert worth is not None, "a trade has its worth"
    page = Page(
        "Your account, before and after the orders",
        f"At the closing prices of {answer.decision.date:%Y-%m-%d}. Nothing has been "
        "traded yet.",
    )
    _add_finding(page, answer, trade, worth)
    _add_holdings(page, trade, groups_of(settings, answer.decision.date))
    _add_orders(page, trade)
    _add_risk(page, answer, trade, worth)
    _add_worst_periods(page, answer, trade, worth)
    _add_warnings(page, answer, settings)
    page.heading("How to repeat this")
    page.rerun(settings.to_toml(), command)
    used = versions()
    page.paragraph(f"Made with rowa-strategy {used['rowa-strategy']}.")
    return page


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _add_finding(page: Page, answer: Answer, trade: Trade, worth: Worth) -> None:
    amounts = trade.plan["amount"]
    deeds = [
        f"{verb} {_count(len(part), 'asset')} for "
        f"{wording.money(abs(part.sum()), trade, rough=True)}"
        for verb, part in [
            ("sell", amounts[amounts < 0]),
            ("buy", amounts[amounts > 0]),
        ]
        if len(part)
    ]
    headline = (
        f"The orders {in_words(deeds)}." if deeds else "There is nothing to trade."
    )
    points = [wording.cash_sentence(trade), wording.forecast_sentences(answer)[0]]
    if worth.unmeasured:
        points.append(f"That leaves out the risk of {in_words(worth.unmeasured)}.")
    if answer.notices:
        some = "warning" if len(answer.notices) == 1 else "warnings"
        points.append(f"Please read the {some} below.")
    page.finding(headline, [*points, wording.BEFORE_TAX])


# Holdings


def _values(trade: Trade) -> pd.DataFrame:
    """Return the money in each asset now and after the orders, the largest first."""
    now = trade.plan["held"] * trade.plan["price"]
    values = pd.DataFrame({"Now": now, "After": now + trade.plan["amount"]})
    return values[values.any(axis=1)].sort_values(["After", "Now"], ascending=False)


def _with_shares(values: pd.DataFrame, trade: Trade, heading: str) -> pd.DataFrame:
    """Add each row's share of the account."""
    table = values.assign(
        **{
            "% now": values["Now"] / trade.wealth_now,
            "% after": values["After"] / trade.wealth_after,
        }
    )
    return table.rename_axis(heading)


def _add_holdings(page: Page, trade: Trade, groups: list[Group]) -> None:
    page.heading("What you hold")
    values, balances = _values(trade), trade.balances
    cash = [balances.cash + balances.withdrawal, trade.cash_left]
    rest = pd.DataFrame([cash, values.sum() + cash], ["Cash", "Total"], values.columns)
    table = _with_shares(pd.concat([values, rest]), trade, "Asset")
    bars = table.iloc[: min(len(values), _MOST_BARS)]
    if len(values) > _MOST_BARS:
        sizes = table.iloc[: len(values)][["% now", "% after"]].abs().max(axis=1)
        bars = table.iloc[np.sort(np.argsort(-sizes.to_numpy())[:_MOST_BARS])]
    which = "each holding" if len(bars) == len(values) else f"the {len(bars)} largest"
    if len(bars):
        page.plot(
            partial(_plot_shares, bars),
            f"The share of the account in {which}, now and after the orders.",
            height=_INCHES_FOR_AXES + _INCHES_FOR_BAR * len(bars),
        )
    unit = f" in {trade.currency}" if trade.currency else ""
    caption = f"Values{unit} and shares of the account, now and after the orders."
    page.table(table, caption=caption, formats=_HOLDINGS_FORMATS)
    if groups:
        page.table(
            _with_shares(_by_group(values, groups), trade, "Group"),
            caption="The same by your groups. An asset may be in several, or in none.",
            formats=_HOLDINGS_FORMATS,
        )


def _by_group(values: pd.DataFrame, groups: list[Group]) -> pd.DataFrame:
    spelt = values.index.astype(str)
    sums = [values[spelt.isin(group.members)].sum() for group in groups]
    return pd.DataFrame(sums, [group.name for group in groups])


def _plot_shares(table: pd.DataFrame, ax: Axes) -> None:
    prepared(ax, "", "")
    places, thickness = np.arange(len(table)), 0.38
    now = ax.barh(places - thickness / 2, table["% now"], thickness, color="#B4BCC6")
    after = ax.barh(
        places + thickness / 2, table["% after"], thickness, color=colour(0)
    )
    labels = [_shortened(printable(name)) for name in table.index]
    ax.set_yticks(places, labels, parse_math=False)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.grid(visible=False, axis="y")
    percent_axes(ax, "x")
    legend(ax, [now[0], after[0]], wording.NOW_AND_AFTER)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"


# Orders


def _add_orders(page: Page, trade: Trade) -> None:
    page.heading("The orders")
    orders = trade.plan[trade.plan["order"] != 0]
    if orders.empty:
        page.paragraph("There are none.")
        return
    needs = wording.needs_table(trade)
    table = pd.DataFrame(
        {
            "Order": np.where(orders["order"] > 0, "Buy", "Sell"),
            "Shares": orders["order"].abs(),
            "Price": orders["price" if needs is None else "local_price"],
            "Amount": orders["amount" if needs is None else "local_amount"].abs(),
        }
    )
    formats = {"Shares": ",.15g", "Price": wording.price_format(table["Price"])}
    if needs is not None:
        table.insert(2, "Currency", orders["currency"])
        table[f"In {trade.currency}"] = orders["amount"].abs()
    page.table(
        table.rename_axis("Asset"),
        caption="Sales come first, as they pay for the purchases. The prices that you "
        "get will differ from these closing prices.",
        formats=dict.fromkeys(table.columns, ",.2f") | formats,
    )
    if needs is not None:
        page.table(needs, caption=wording.NEEDS_NOTE, formats=",.2f")


# Risk


def _add_risk(page: Page, answer: Answer, trade: Trade, worth: Worth) -> None:
    page.heading(f"What a bad {answer.period} may cost")
    page.paragraph(" ".join(wording.forecast_sentences(answer, in_sample=False)))
    table, formats = wording.worth_table(answer, trade, worth)
    tail = f"{100 * (1 - answer.forecast.beta):.4g}%"
    caption = f"CVaR is the average loss in the worst {tail} of {answer.period}s."
    page.table(table, formats=formats, caption=caption if table.shape[1] > 1 else "")
    page.paragraph(" ".join(wording.worth_sentences(trade, worth)))


def _add_worst_periods(page: Page, answer: Answer, trade: Trade, worth: Worth) -> None:
    earned, period = worth.earned, answer.period
    is_among_worst = (earned.rank(method="first") <= _N_WORST) & (earned < 0)
    shown = earned[is_among_worst.any(axis=1)]
    if shown.empty:
        return
    page.heading(f"The worst recent {period}s")
    page.paragraph(
        f"This is what today's holdings, and those after the orders, would have made "
        f"or lost on their worst {period}s from {earned.index[0]:%Y-%m-%d} to "
        f"{earned.index[-1]:%Y-%m-%d}. The orders were chosen knowing these {period}s, "
        "so they look better here than they will in future."
    )
    shown = shown.loc[shown.min(axis=1).sort_values().index]
    table = pd.DataFrame(
        {
            "Now": shown["now"] * trade.wealth_now,
            "After": shown["after"] * trade.wealth_after,
            "% now": shown["now"],
            "% after": shown["after"],
        }
    )
    page.table(
        table.rename_axis("Date"),
        caption="In money and as a share of the account. Below 0 is a loss.",
        formats={"Now": "+,.0f", "After": "+,.0f", "% now": "+.2%", "% after": "+.2%"},
    )


def _add_warnings(page: Page, answer: Answer, settings: Settings) -> None:
    page.heading("Warnings")
    if not answer.notices:
        page.paragraph("There are none.")
    for notice in answer.notices:
        seen = " (Seen and accepted.)" if is_accepted(notice, settings) else ""
        page.paragraph(f"{notice}{seen}")

"""``rowa fit``: read the prices and the account, decide, size the orders, answer.

The decision is made by the same `Decider` as in a backtest, on the latest window.
Files are written last, and only if nothing has stopped the run.
"""

import os
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import click
import pandas as pd

from rowa_strategy._cli import _flags as flags, _values as values
from rowa_strategy._cli._fit import _warnings as warnings
from rowa_strategy._cli._fit._answer import Answer
from rowa_strategy._cli._fit._balances import AccountFlags, read_balances
from rowa_strategy._cli._fit._deciding import decide
from rowa_strategy._cli._fit._forecast import (
    forecast_targets,
    level_to_explain,
    reported_level,
)
from rowa_strategy._cli._fit._terminal import print_answer
from rowa_strategy._cli._fit._trade import plan_trade
from rowa_strategy._cli._keys import CURRENCIES, MODEL, ORDERS, TRADING
from rowa_strategy._cli._output import print_json, print_status
from rowa_strategy._cli._settings import Settings
from rowa_strategy._cli._source import source_prices, with_indexes
from rowa_strategy._files import write_together
from rowa_strategy._report import csv_bytes
from rowa_strategy._trading import (
    Rates,
    TradingOptions,
    Window,
    members_by_date,
    window_findings,
    without_unfinished_rows,
    worth_of,
)
from rowa_strategy.bundles import Prices, warn_of_pairs
from rowa_strategy.estimators import (
    InputError,
)
from rowa_strategy.notices import Notice, tell, tell_all

# Those that shape one decision. The rest are about a backtest's dates and fills.
_TRADING_KEYS = (
    *("window", "expanding", "end", "members", "exclude", "on_infeasible", "cost_bps"),
    *("cash_rate", "loan_rate", "fee_rate", "short_rate", "periods_per_year"),
)
_OPTIONS = ORDERS | MODEL | {key: TRADING[key] for key in _TRADING_KEYS} | CURRENCIES
_OPTIONS["on_infeasible"] = replace(
    TRADING["on_infeasible"],
    help="If the limits cannot be met: approach comes as near as a turnover limit "
    "allows. raise and hold end the run with no orders.",
)
_OPTIONS["beta"] = replace(
    TRADING["beta"], default_in_words="the top of --beta-range, or else 0.95"
)


@click.command(cls=flags.Command, options=_OPTIONS)
@click.argument("source")
@click.option(
    "--holdings",
    type=flags.EXISTING_FILE,
    help="What you hold now: a broker's statement, or a table with the columns asset "
    "and shares. Alone, it rebalances them with no cash.",
)
@click.option(
    "--capital",
    metavar="SUM",
    callback=flags.parsed(values.amount),
    help="The whole account: holdings plus cash. If the holdings are worth more, "
    "the orders raise the difference.",
)
@click.option(
    "--withdraw",
    metavar="SUM",
    callback=flags.parsed(values.amount),
    help="Money to take out. The orders raise what the cash does not cover.",
)
@flags.destination("--orders", "Write the orders to this CSV file too.")
@flags.destination("--report", "Write an HTML page for the account's owner.")
@flags.json_option
def fit(
    source: str,
    settings: Settings,
    reader: dict[str, Any],
    orders: Path | None,
    report: Path | None,
    as_json: bool,
    **account_flags: Any,
) -> None:
    """Find the weights for the last date of SOURCE, and the orders that reach them.

    SOURCE is a file, a folder of files, a market's name, or "sample". For orders,
    give --holdings, --capital or both. All figures are before tax.
    """
    account = AccountFlags(**account_flags)
    _check_destinations(
        {"--orders": orders, "--report": report}, source, settings, account
    )
    notices: list[Notice] = click.get_current_context().meta["notices"]
    with warnings.told_at_the_end(notices, settings):
        prices = _read_prices(source, settings, reader, account.holdings)
        try:
            answer = _answer(prices, source, settings, account, notices)
        finally:
            if len(prices.dates):  # An early --end may have left none.
                warnings.drop_answered(notices, prices, settings)
        warnings.tell_of_unknown_accepted(notices, answer.assets, settings)
    if settings["strict"]:
        is_cash_given = account.capital is not None or settings["cash"] is not None
        warnings.refuse_doubts(notices, settings, is_cash_given)

    files = {}
    if orders and answer.trade:
        files[orders] = csv_bytes(answer.trade.order_file(answer.decision.date))
    if report:
        from rowa_strategy._cli._fit._page import owners_page  # loads matplotlib

        command = _command_line(source, account, reader, answer.decision.date)
        files[report] = owners_page(answer, settings, command).render()
    content = answer.as_json()  # first, so that no file is left by a run that fails
    write_together(files)
    if as_json:
        print_json(content | {"report": report and os.fspath(report)})
    else:
        print_answer(answer)
    for what, path in ("Orders", orders), ("Report", report):
        if path:
            print_status(f"{what} written to {path}")


def _check_destinations(
    paths: dict[str, Path | None],
    source: str,
    settings: Settings,
    account: AccountFlags,
) -> None:
    """Refuse files that have nothing to hold, or that would overwrite another."""
    given = {flag: path for flag, path in paths.items() if path}
    for flag, path in given.items():
        if (account.holdings, account.capital, settings["cash"]) == (None, None, None):
            raise InputError(f"{flag} needs --holdings, --capital or both.")
        flags.keep_inputs(path, source, account.holdings, settings["fx"])
    if len({path.resolve() for path in given.values()}) < len(given):
        raise InputError(f"{' and '.join(given)} name one file. Give each its own.")


def _command_line(
    source: str, account: AccountFlags, reader: dict[str, Any], last: pd.Timestamp
) -> str:
    """Spell the run so that it gives the same orders when the prices have grown."""
    typed = {name: it for name, it in account._asdict().items() if it is not None}
    return flags.command_line("fit", source, typed | {"end": last.date()} | reader)


def _read_prices(
    source: str, settings: Settings, reader: dict[str, Any], holdings: Path | None
) -> Prices:
    prices = source_prices(source, settings, reader, holdings)
    prices = without_unfinished_rows(_prices_until(prices, settings["end"]))
    return with_indexes(prices, settings)


def _prices_until(prices: Prices, end: date | None) -> Prices:
    if end is None:
        return prices
    last = prices.dates[-1].date()
    if end != last:
        tell("end", f"The end is set to {end}, and the prices run to {last}.", date=end)
    return prices.until(end)


def _trading_options(source: str, settings: Settings) -> tuple[TradingOptions, int]:
    """Return the options, and apart from them the window: a fit may have one return."""
    own = Settings({key: settings[key] for key in _OPTIONS if key in settings.given})
    trading = own.trading(source)
    n_returns = trading.pop("window")
    return TradingOptions.among(trading), n_returns


def _latest_window(prices: Prices, options: TradingOptions, n_returns: int) -> Window:
    """Return the window, with the members and rates that a backtest gives it."""
    window = Window.latest(prices.closes, n_returns, options.expanding)
    today, assets = prices.dates[-1:], prices.closes.columns
    if options.assets is not None:
        (is_member,) = members_by_date(options.assets, today, assets)
        window = window._replace(outside=~is_member)
    in_a_year = options.periods_per_year or prices.periods_per_year
    rates = Rates.of(options, today, assets, 0, in_a_year)
    return window._replace(financing=rates.for_fit(0))


def _answer(
    prices: Prices,
    source: str,
    settings: Settings,
    account: AccountFlags,
    notices: list[Notice],
) -> Answer:
    """Decide on the latest window, forecast, and plan the trade of any account."""
    options, n_returns = _trading_options(source, settings)
    window = _latest_window(prices, options, n_returns)
    balances = read_balances(prices, settings, account)
    if balances and len(balances.prices) > prices.closes.shape[1]:
        # A kept holding without prices joins as an empty column, and so is frozen.
        every_asset = balances.prices.index
        prices = prices.map(lambda table: table.reindex(columns=every_asset))
        window = _latest_window(prices, options, n_returns)
    decision = decide(window, settings, balances)
    model, returns, judged = decision.model, decision.returns, decision.judged
    assert returns is not None, "the model was asked for"
    assert judged is not None, "a model decided"
    tell_all(window_findings(prices, window, returns.columns))
    beta = reported_level(model, options.beta)
    explanation = model.explain(beta=level_to_explain(model, options.beta))
    forecast = forecast_targets(model, returns, beta, decision.misses or ())
    if balances is None:
        warn_of_pairs(prices.closes.columns[decision.weights != 0])
        return Answer(decision, prices, explanation, forecast, None, None, notices)

    trade = plan_trade(decision, prices, settings, balances, options.cost_bps)
    seen = prices.closes.columns.isin([*returns.columns, *balances.shares.index])
    with_holdings = window.returns(seen & judged.measurable, judged.gapped)
    worth = worth_of(
        model,
        trade.plan,
        with_holdings,
        beta,
        cash=balances.cash,
        withdrawal=balances.withdrawal,
    )
    if forecast.figures is not None:
        # Holdings that are nearly all owed are too levered to be forecast.
        with suppress(InputError):
            worth = worth.with_forecasts(model, forecast.figures, forecast.beta)
    return Answer(decision, prices, explanation, forecast, trade, worth, notices)

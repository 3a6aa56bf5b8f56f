"""``rowa fit``: read the prices and the account, decide, size the orders, answer.

The decision is made by the same `Decider` as in a backtest, on the latest window.
"""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

import click
import pandas as pd

from rowa_strategy._cli import _flags as flags, _values as values
from rowa_strategy._cli._fit._answer import Answer, Trade
from rowa_strategy._cli._fit._statement import Statement, order_rules, read_statement
from rowa_strategy._cli._keys import MODEL, ORDERS, TRADING, build_model
from rowa_strategy._cli._output import print_json, print_status
from rowa_strategy._cli._settings import Settings
from rowa_strategy._cli._source import source_prices, with_benchmark
from rowa_strategy._files import write_whole
from rowa_strategy._report import csv_bytes, in_words
from rowa_strategy._trading import (
    Decider,
    Decision,
    TradingOptions,
    Window,
    no_price,
    plan_orders,
    price_findings,
    tell_if_old,
    window_findings,
    without_unfinished_rows,
    worth_of,
)
from rowa_strategy.bundles import Prices
from rowa_strategy.estimators import (
    InfeasibleError,
    InputError,
    TimeLimitError,
    depends_on_holdings,
)
from rowa_strategy.notices import Notice, Trait, kinds_with, tell, tell_all

_TRADING_KEYS = ("window", "expanding", "end", "exclude", "cost_bps")
_OPTIONS = ORDERS | MODEL | {key: TRADING[key] for key in _TRADING_KEYS}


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
    "--cash",
    metavar="SUM",
    callback=flags.parsed(values.amount),
    help="In place of --capital: the cash beside the holdings.  [default: 0]",
)
@flags.destination("--orders", "Write the orders to this CSV file too.")
@flags.json_option
def fit(
    source: str,
    settings: Settings,
    reader: dict[str, Any],
    holdings: Path | None,
    capital: float | None,
    cash: float | None,
    orders: Path | None,
    as_json: bool,
) -> None:
    """Find the weights for the last date of SOURCE, and the orders that reach them.

    SOURCE is a file, a folder of files, a market's name, or "sample". For orders,
    give --holdings, --capital or both.
    """
    context = click.get_current_context()
    notices: list[Notice] = context.meta["notices"]
    flags.keep_inputs(orders, source, holdings)
    trading = settings.trading(source)
    n_returns = trading.pop("window")  # A backtest needs two, but a fit only one.
    options = TradingOptions.among(trading)
    prices = _prices_until(source_prices(source, settings, reader), settings["end"])
    prices = with_benchmark(without_unfinished_rows(prices), settings["benchmark"])
    window = Window.latest(prices.closes, n_returns, options.expanding)
    statement = read_statement(prices, settings, holdings, capital, cash)
    if orders and not statement:
        raise InputError("--orders needs --holdings, --capital or both.")
    decision = _decide(window, settings, options, statement)
    assert decision.returns is not None, "the model was asked for"
    tell_all(window_findings(prices, window, decision.returns.columns))
    trade = _trade(decision, window, prices, settings, statement) if statement else None
    if settings["strict"]:
        settled = {"statement cash"} if (capital, cash) != (None, None) else set()
        _refuse_warnings(notices, settled, options.exclude)

    answer = Answer(decision, decision.returns, window.closes.columns, trade, notices)
    if orders:
        write_whole(orders, csv_bytes(answer.order_file()))
    if as_json:
        print_json(answer.as_json())
    else:
        answer.print()
    if orders:
        print_status(f"Orders written to {orders}")


def _prices_until(prices: Prices, end: date | None) -> Prices:
    if end is None:
        return prices
    last = prices.dates[-1].date()
    if end != last:
        tell("end", f"The end is set to {end}, and the prices run to {last}.", date=end)
    return prices.until(end)


def _decide(
    window: Window,
    settings: Settings,
    options: TradingOptions,
    statement: Statement | None,
) -> Decision:
    model = build_model(settings.given, window.closes.columns)
    held = statement.weights if statement and statement.shares.any() else None
    if held is None and depends_on_holdings(model):
        tell(
            "first purchase",
            "With no --holdings this is a first purchase: no turnover limit applies.",
        )
    decider = Decider(model, None, settings["keep"] or (), options.exclude or ())
    # First, as they may be why the limits cannot be met.
    judged = decider.judge(window, held, name_all=True)
    tell_all(judged.notices)
    try:
        decision = decider.decide(window, held, with_model=True)
    except TimeLimitError as error:
        if error.weights is not None:
            best = pd.Series(error.weights)
            shown = [f"{name} {weight:.2%}" for name, weight in best.items() if weight]
            print_status(f"The best portfolio found, uncertified: {', '.join(shown)}.")
        raise
    except InfeasibleError as error:
        if decider.keep and held is not None and not held[~judged.frozen].any():
            error.args = (f"{error} To trade a holding, leave it out of --keep.",)
        elif statement and statement.shortfall:
            short = statement.shortfall
            total = statement.values.sum() + statement.cash
            error.args = (
                f"{error} Or take out less: limits are shares of the {total:,.2f} that "
                f"stays, and the sales that raise {short:,.2f} are "
                f"{short / total:.1%} of that.",
            )
        raise
    tell_all(decision.events)
    return decision


def _trade(
    decision: Decision,
    window: Window,
    prices: Prices,
    settings: Settings,
    statement: Statement,
) -> Trade:
    assets, judged = window.closes.columns, decision.judged
    assert judged is not None, "a model decided"
    assert decision.returns is not None, "the model was asked for"
    plan = plan_orders(
        decision.model,
        statement.prices,
        holdings=statement.shares,
        cash=statement.cash,
        frozen=statement.unpriced,
        **order_rules(settings, assets),
    )
    waiting = statement.unpriced.intersection(plan.index).difference(
        assets[judged.frozen]
    )
    tell_all(no_price(asset, prices, decision.date) for asset in waiting)
    tell_all(price_findings(prices, plan.index, decision.returns.columns))
    tell_if_old(decision.date)
    seen = assets.isin([*decision.returns.columns, *statement.shares.index])
    returns = window.returns(seen & judged.measurable, judged.gapped)
    return Trade(
        statement, plan, worth_of(decision.model, plan, statement.cash, returns)
    )


def _refuse_warnings(
    notices: list[Notice], settled: set[str], excluded: Iterable[Any] | None
) -> None:
    """Raise if any notice is about the data, but for that of an excluded column."""
    faults = [
        notice
        for notice in notices
        if notice.kind not in {*kinds_with(Trait.ADVICE), *settled}
        and not (notice.kind in ("cash", "rate") and notice.asset in (excluded or ()))
    ]
    if faults:
        named = (f"{it.kind} ({it.asset})" if it.asset else it.kind for it in faults)
        raise InputError(
            "--strict stops at the warnings about the data: "
            f"{in_words(list(dict.fromkeys(named)))}. No orders were written."
        )

"""``rowa fit``."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

import click
import pandas as pd

from rowa_strategy._cli import _flags as flags, _values as values
from rowa_strategy._cli._account import ACCOUNT, Account, open_account, order_rules
from rowa_strategy._cli._benchmark import with_benchmark
from rowa_strategy._cli._fit_output import Answer, Trade
from rowa_strategy._cli._model import MODEL, build_model
from rowa_strategy._cli._output import print_json, print_status
from rowa_strategy._cli._settings import TRADING, Settings
from rowa_strategy._report import in_words, write_csv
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
from rowa_strategy.bundles import Prices, read_prices
from rowa_strategy.estimators import (
    InfeasibleError,
    InputError,
    TimeLimitError,
    depends_on_holdings,
)
from rowa_strategy.notices import Notice, tell, tell_all

_TRADING_KEYS = ("window", "expanding", "end", "exclude", "cost_bps")
_OPTIONS = ACCOUNT | MODEL | {key: TRADING[key] for key in _TRADING_KEYS}
# --strict fails on every other kind, so a new check of the data is covered unasked.
_NOT_ABOUT_DATA = {
    *("large share", "large costs", "unused", "end", "first purchase", "withdrawal"),
    *("broken limit", "holds nothing", "turnover", "missed limit"),
    *("rounding", "remainder", "holidays", "calendar"),
}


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
    help="In place of --capital: the cash beside the holdings.",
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
    prices = _prices_until(read_prices(source, **reader), settings["end"])
    prices = with_benchmark(without_unfinished_rows(prices), settings["benchmark"])
    window = Window.latest(prices.closes, n_returns, options.expanding)
    account = open_account(prices, settings, holdings, capital, cash)
    if orders and not account:
        raise InputError("--orders needs --holdings, --capital or both.")
    decision = _decide(window, settings, options, account)
    assert decision.returns is not None, "the model was asked for"
    tell_all(window_findings(prices, window, decision.returns.columns))
    trade = _trade(decision, window, prices, settings, account) if account else None
    if settings["strict"]:
        settled = {"statement cash"} if (capital, cash) != (None, None) else set()
        _refuse_warnings(notices, settled, options.exclude)

    answer = Answer(decision, decision.returns, window.closes.columns, trade, notices)
    if orders:
        write_csv(answer.order_file(), orders)
    if as_json:
        print_json(answer.as_json())
    else:
        answer.print()
    if orders:
        print_status(f"Orders written to {orders}")


def _prices_until(prices: Prices, end: date | None) -> Prices:
    if end is None:
        return prices
    if end != (last := prices.dates[-1].date()):
        tell("end", f"The end is set to {end}, and the prices run to {last}.", date=end)
    return prices.until(end)


def _decide(
    window: Window, settings: Settings, options: TradingOptions, account: Account | None
) -> Decision:
    model = build_model(settings.given, window.closes.columns)
    held = account.weights if account and account.shares.any() else None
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
        if (best := error.weights) is not None:
            shown = [f"{name} {w:.2%}" for name, w in pd.Series(best).items() if w]
            print_status(f"The best portfolio found, uncertified: {', '.join(shown)}.")
        raise
    except InfeasibleError as error:
        if decider.keep and held is not None and not held[~judged.frozen].any():
            error.args = (f"{error} To trade a holding, leave it out of --keep.",)
        elif account and (short := account.shortfall):
            total = account.values.sum() + account.cash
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
    account: Account,
) -> Trade:
    assets, judged = window.closes.columns, decision.judged
    assert judged is not None, "a model decided"
    assert decision.returns is not None, "the model was asked for"
    plan = plan_orders(
        decision.model,
        account.prices,
        holdings=account.shares,
        cash=account.cash,
        frozen=account.unpriced,
        **order_rules(settings, assets),
    )
    waiting = account.unpriced.intersection(plan.index).difference(
        assets[judged.frozen]
    )
    tell_all(no_price(asset, prices, decision.date) for asset in waiting)
    tell_all(price_findings(prices, plan.index, decision.returns.columns))
    tell_if_old(decision.date)
    seen = assets.isin([*decision.returns.columns, *account.shares.index])
    returns = window.returns(seen & judged.measurable, judged.gapped)
    return Trade(account, plan, worth_of(decision.model, plan, account.cash, returns))


def _refuse_warnings(
    notices: list[Notice], settled: set[str], excluded: Iterable[Any] | None
) -> None:
    """Raise if any notice is about the data, but for that of an excluded column."""
    faults = [
        notice
        for notice in notices
        if notice.kind not in _NOT_ABOUT_DATA | settled
        and not (notice.kind in ("cash", "rate") and notice.asset in (excluded or ()))
    ]
    if faults:
        named = (f"{it.kind} ({it.asset})" if it.asset else it.kind for it in faults)
        raise InputError(
            "--strict stops at the warnings about the data: "
            f"{in_words(list(dict.fromkeys(named)))}. No orders were written."
        )

"""The shares and cash that ``rowa fit`` starts from.

The shares come from the statement, and are valued at the table's last closes. Only a
kept holding that has no prices is valued as the statement says. The cash is what the
user gives: a sum, the statement's own, or what the holdings leave of a capital.
"""

import datetime
import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rowa_strategy._cli._fit._named_limits import limited_on_purpose
from rowa_strategy._cli._keys import read_tables
from rowa_strategy._cli._settings import Settings
from rowa_strategy._trading import compare_statement, prices_of, quoted_closes
from rowa_strategy.bundles import (
    Conversion,
    DataError,
    Prices,
    Statement,
    read_holdings,
)
from rowa_strategy.estimators import Floats, InputError, value_on
from rowa_strategy.notices import tell

# A statement may be of the Friday before a long weekend, and the prices of the Tuesday.
_OLD_STATEMENT_DAYS = 4
# Two sums within this share of each other are taken for the same money.
_SAME_SUM = 0.01
# A broker's exchange rate may be some days older than ours.
_SAME_RATE = 0.03


class AccountFlags(NamedTuple):
    """The flags that describe one run's account, and so are no keys of the settings."""

    holdings: Path | None
    capital: float | None
    withdraw: float | None


@dataclass(frozen=True)
class Balances:
    """What the user holds, and what each asset last cost in the account's currency."""

    shares: "pd.Series[float]"
    cash: float
    """What the orders may spend. Below 0, they must raise it."""
    prices: "pd.Series[float]"
    unpriced: pd.Index
    """The assets whose last price is not of the last day."""
    shortfall: float
    """What sales must raise: the debt beyond any loan that the budget allows."""
    withdrawal: float
    """What leaves the account. It is already taken from ``cash``."""
    statement: Statement | None
    statement_cash: float | None
    """All the cash in the statement, if it can be had as one number."""

    @property
    def values(self) -> "pd.Series[float]":
        """What is held of each asset, in money."""
        return (self.shares * self.prices).reindex(self.prices.index).fillna(0.0)

    @property
    def wealth(self) -> float:
        """The holdings and the cash."""
        return float(self.values.sum() + self.cash)

    @property
    def weights(self) -> Floats:
        """The share of the whole account in each asset."""
        return np.asarray(self.values, np.float64) / self.wealth


def read_balances(
    prices: Prices, settings: Settings, flags: AccountFlags
) -> Balances | None:
    """Return the account that the flags and settings describe, if they describe one."""
    _check_flags(flags, settings["cash"])
    if flags.holdings is None and flags.capital is None and settings["cash"] is None:
        return None
    closes, today = quoted_closes(prices), prices.dates[-1].date()
    last = closes.ffill().iloc[-1]
    shares, statement, statement_cash = pd.Series(dtype=float), None, None
    if flags.holdings:
        statement = _read_statement(flags.holdings, last.index, settings, today)
        positions = statement.positions[statement.positions["shares"] != 0]
        shares = positions["shares"]
        compare_statement(positions, last, prices.conversion, today)
        for asset in shares.index.intersection(settings["keep"] or []):
            if math.isnan(last.get(asset, math.nan)):
                last[asset] = _stated_price(asset, positions, prices.conversion, today)
        statement_cash = _statement_cash(statement, prices, settings)
    worth = float((shares * prices_of(shares.index, last)).sum())

    if settings["cash"] == "statement":
        assert statement_cash is not None, "or it was refused"
        cash = statement_cash
    elif flags.capital is not None:
        cash = flags.capital - worth
    else:
        cash = settings["cash"] or 0.0
    if flags.holdings and statement:
        _tell_of_unspent_cash(flags.holdings, statement, statement_cash, cash)
        if settings["cash"] != "statement":
            values = shares * last
            _tell_if_counted_twice(
                statement, values, statement_cash, settings, prices.dates[-1]
            )
        elif not statement.cash:
            tell(
                "unused",
                f"{flags.holdings} lists no cash, so --cash statement is 0. If it has "
                "some under another name, give the sum as --cash.",
            )
        elif prices.conversion is not None:
            _tell_if_cash_may_be_foreign(statement, prices.conversion)
    withdrawal = flags.withdraw or 0.0
    cash -= withdrawal
    shortfall = _shortfall(worth, cash, _most_invested(settings, prices), flags)
    if flags.capital is not None:
        withdrawal = max(withdrawal, shortfall)
    unpriced = last.index[closes.iloc[-1].reindex(last.index).isna()]
    return Balances(
        shares, cash, last, unpriced, shortfall, withdrawal, statement, statement_cash
    )


def _check_flags(flags: AccountFlags, cash: float | str | None) -> None:
    if flags.capital is not None and cash is not None:
        raise InputError(
            "Give --capital (holdings plus cash) or --cash, not both. That holds for "
            "cash in the settings file too. To take money out, use --withdraw."
        )
    if cash == "statement" and not flags.holdings:
        raise InputError("--cash statement needs the statement, as --holdings FILE.")
    if flags.withdraw is not None and not flags.holdings:
        raise InputError("--withdraw needs the account to take from, as --holdings.")
    if flags.withdraw is not None and flags.withdraw < 0:
        raise InputError(
            f"--withdraw takes the sum to take out, such as {-flags.withdraw:.15g}. To "
            "pay money in, give it as --cash."
        )


def _read_statement(
    path: Path, assets: pd.Index, settings: Settings, today: datetime.date
) -> Statement:
    """Read the statement, and warn if it is older than the prices."""
    known = list(dict.fromkeys([*assets, *(settings["keep"] or ())]))
    statement = read_holdings(
        path, known, rename=settings["rename"], skip=settings["skip"] or (), near=today
    )
    age = (today - statement.date).days if statement.date else 0
    if age > _OLD_STATEMENT_DAYS:
        tell(
            "old statement",
            f"{path} is of {statement.date}, {age:,} days before the last prices. The "
            "orders are wrong if shares or cash have changed since. Get a new one.",
            date=statement.date,
        )
    return statement


def _stated_price(
    asset: str,
    positions: pd.DataFrame,
    conversion: Conversion | None,
    today: datetime.date,
) -> float:
    """Return what the statement says a share is worth, in the account's currency."""
    row = positions.loc[asset].to_dict()
    # The value comes first, as a bond's price is in percent of its face value.
    price = abs(row["value"] / row["shares"])
    if math.isnan(price):
        price = row["price"]
    currency = conversion.currency if conversion else ""
    if row["converted"] > 0 and currency in ("", row["base"]):
        price = row["converted"]
    elif conversion is not None:
        rate = conversion.rate(row["currency"] or currency, today)
        if not _is_converted(price, row["price"], rate):
            price *= rate
    if not price > 0:
        raise InputError(
            f"{asset!r} is kept, but neither the prices nor the statement say what it "
            "is worth. Give the statement a column Value or Price, or leave the "
            "holding out of the account with --skip."
        )
    value = f"{price * row['shares']:,.2f} {currency}".strip()
    tell(
        "unmeasured",
        f"{asset} has no prices. It counts at the statement's value, "
        f"{value}, and is left out of the risk.",
        asset,
    )
    return float(price)


def _is_converted(value_of_one: float, price: float, rate: float) -> bool:
    """Tell whether a row gives its price in its own money, and its value in ours."""
    implied_rate = value_of_one / (price or math.nan)
    miss = abs(implied_rate / rate - 1)
    return miss < _SAME_RATE and miss < abs(implied_rate - 1)


def _statement_cash(
    statement: Statement, prices: Prices, settings: Settings
) -> float | None:
    """Return the statement's cash. It may be unknown only if it is not to be spent."""
    try:
        cash = statement.cash_in(prices.conversion, prices.dates[-1].date())
        if prices.conversion is None:
            _check_currency_of_cash(statement)
    except DataError:
        if settings["cash"] == "statement":
            raise
        return None
    return cash


def _check_currency_of_cash(statement: Statement) -> None:
    """Refuse cash in a currency that is neither the account's nor any holding's."""
    known = {*statement.positions["currency"], *statement.positions["base"]} - {""}
    for row in statement.cash:
        if known and row.currency and row.currency not in known:
            raise DataError(
                f"The statement has cash in {row.currency}, and holdings in "
                f"{', '.join(sorted(known))}. Give the account's --currency and --fx, "
                "or the sum as --cash."
            )


def _tell_if_cash_may_be_foreign(statement: Statement, conversion: Conversion) -> None:
    """Doubt cash of no stated currency if all holdings are foreign."""
    positions = statement.positions
    is_abroad = (
        len(positions) > 0
        and positions.index.isin(list(conversion.foreign)).all()
        and conversion.currency not in {*positions["currency"], *positions["base"]}
    )
    if is_abroad and not all(row.currency for row in statement.cash):
        tell(
            "assumed currency",
            f"The statement gives no currency for its cash, so that is taken to be in "
            f"{conversion.currency}, though no holding is. If it is not, give the "
            f"statement a column Currency, or the sum in {conversion.currency} as "
            "--cash.",
        )


def _tell_of_unspent_cash(
    path: Path, statement: Statement, stated: float | None, given: float
) -> None:
    is_what_was_given = stated is not None and round(stated - given, 2) == 0
    if not statement.cash or is_what_was_given:
        return
    listed = "; ".join(
        f"{row.name}, {row.amount:,.2f} {row.currency}".strip()
        for row in statement.cash
    )
    tell(
        "statement cash",
        f"{path} has cash ({listed}). The orders count only what --cash or --capital "
        "gives. To spend the statement's own, use --cash statement.",
    )


def _tell_if_counted_twice(
    statement: Statement,
    values: "pd.Series[float]",
    other_cash: float | None,
    settings: Settings,
    date: pd.Timestamp,
) -> None:
    """Warn if the cash that was typed may include a fund that is a holding too."""
    typed, other_cash = settings["cash"] or 0.0, other_cash or 0.0
    funds = statement.positions.index[statement.positions["like_cash"].astype(bool)]
    for fund, value in values.reindex(funds).dropna().items():
        excesses = [typed / value - 1, (typed - other_cash) / value - 1]
        is_its_value = min(map(abs, excesses)) < _SAME_SUM
        # Whoever caps or keeps the fund knows that it is a holding.
        is_known = fund in limited_on_purpose(settings, date)
        may_include_it = excesses[1] > 0 and not is_known
        if value > 0 and (is_its_value or may_include_it):
            tell(
                "counted twice",
                f"{fund} has prices, so its {value:,.2f} count as a holding. If the "
                f"--cash of {typed:,.2f} includes them, they count twice. Lower it, "
                f"or leave the fund out with --skip {fund}.",
                fund,
            )


def _most_invested(settings: Settings, prices: Prices) -> float:
    """Return the top of the budget on the last date, as a file may give it by date."""
    budget = value_on("budget", read_tables(settings["budget"]), prices.dates[-1])
    return float(np.max(budget))


def _shortfall(
    worth: float, cash: float, most_invested: float, flags: AccountFlags
) -> float:
    """Return what sales must raise, and tell if a capital asks for that unawares."""
    total = worth + cash
    if total <= 0:
        after = " after the withdrawal" if flags.withdraw else ""
        raise InputError(
            "There is nothing to invest: holdings and cash come to "
            f"{total:,.2f}{after}."
        )
    loan = max(most_invested - 1, 0) * total
    shortfall = float(max(round(-cash - loan, 2), 0))
    if shortfall and flags.capital is not None:
        tell(
            "withdrawal",
            f"The holdings are worth {worth:,.2f}, more than the capital of "
            f"{total:,.2f}{' and its loan' if loan else ''}, so the orders raise "
            f"{shortfall:,.2f} to take out. To add money to the holdings, use --cash.",
        )
    return shortfall

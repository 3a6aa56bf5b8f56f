"""Every kind of notice, with its meaning and with how the package treats it.

A kind is a plain string, which users' programs and settings test for, so a released
one is never renamed. To give a new kind of notice, add it here first: ``tell``
refuses one that is not listed.
"""

from enum import Flag, auto
from typing import NamedTuple


class Trait(Flag):
    """A way in which a kind is treated. A kind with none is a doubt about the data."""

    NONE = 0
    ADVICE = auto()
    """It casts no doubt on the data, so ``--strict`` lets it pass."""
    ABOUT_ORDERS = auto()
    """It is about an asset's order, so it is not noted beside the asset's target."""
    EVENT = auto()
    """When a fit gives it, it becomes a dated event of that decision."""
    JUDGED = auto()
    """The statuses deal with its cause, so a decision drops it from its fit."""
    REPEATED = auto()
    """It is about a parameter, so a backtest tells it once and not at every refit."""


ADVICE, ABOUT_ORDERS, EVENT, JUDGED, REPEATED = Trait


class Kind(NamedTuple):
    """What a kind of notice means to a user, and how it is treated."""

    meaning: str
    traits: Trait = Trait.NONE


_READING = {
    "guess": Kind("A file can be read in two ways. The message says which was taken"),
    "left out": Kind("A column or an asset is passed over, for lack of real prices"),
    "made-up dates": Kind("The source has no dates, so its rows were given some"),
    "unadjusted": Kind("A column of dividends or splits is not applied to the prices"),
    "not a price": Kind("A column looks like something other than an asset's prices"),
    "rate": Kind("An asset gets a new price less often than the table has rows"),
    "cash": Kind("An asset's price hardly moves, so it counts as riskless"),
    "calendar": Kind("The assets, or a run and its bundle, differ in days", ADVICE),
    "shadowed": Kind("A bundle of yours has the name of one of the built-in sources"),
}
_CURRENCIES = {
    "old rate": Kind(
        "The last prices are converted at a rate of over five days before"
    ),
    "exchange rate": Kind("Earlier rates are missing, old, or jump like a faulty one"),
    "assumed currency": Kind("Nothing gives the currency of assets that are not held"),
    "currency pair": Kind("A column named like an exchange rate is bought", REPEATED),
}
_FINDINGS = {
    "gap": Kind("Prices are missing between two others, and not for a holiday"),
    "stale": Kind("A price is repeated on five or more further rows"),
    "spike": Kind("A large move is soon undone"),
    "split": Kind("A large move lasts, and has the size of a split"),
    "hole": Kind("No asset has a price, though the market should have been open"),
    "spacing": Kind("The rows change their spacing, as from monthly to daily"),
    "holidays": Kind("Some assets have holidays on which others trade", ADVICE),
}
_BUNDLES = {
    "holiday": Kind("Rows are left out, as the chosen exchange was closed then"),
    "scaled": Kind("An asset is stored at a multiple of its price"),
    "precision": Kind("zipline's 32 bits cannot hold an asset's prices closely"),
    "volume": Kind("Volumes are made up, or too large for zipline to store"),
    "damaged bundle": Kind("A stored bundle is damaged"),
    "unreadable bundle": Kind("A bundle in a listing cannot be opened"),
}
_FITS = {
    "looks like prices": Kind("What was given as returns looks like prices"),
    "zeros": Kind("A long run of zero returns makes an asset look safe", JUDGED),
    "missing returns": Kind("A score counts an asset's missing returns as cash"),
    "y is ignored": Kind("A fit was given a second argument, which it does not use"),
    "benchmark": Kind("An absent member's weight in a benchmark goes to others", EVENT),
    "mix": Kind("An absent member's share of a fixed mix stays in cash", EVENT),
    "large benchmark": Kind("A benchmark's returns look like percentages"),
    "large costs": Kind("Costs dwarf a usual mean return", ADVICE | REPEATED),
    "large expected returns": Kind("Expected returns look like yearly ones", REPEATED),
    "large cap": Kind("A cap on risk looks like a percentage, or yearly", REPEATED),
    "holds nothing": Kind("The best portfolio is all cash", ADVICE | REPEATED),
    "broken limit": Kind("A frozen holding breaks a limit on it alone", ADVICE | EVENT),
    "turnover": Kind(
        "Purchases exceed a turnover limit for each asset, to invest cash",
        ADVICE | EVENT,
    ),
    "forecast": Kind(
        "A forecast may be too low, as a fold was infeasible", ADVICE | EVENT
    ),
    "unused": Kind("A setting changes nothing", ADVICE | REPEATED),
    "old value": Kind("A value by date is used long after its date", REPEATED),
    "no value": Kind("A table by date has no value yet for an asset", REPEATED),
}
_TRADING = {
    "listed": Kind("An asset's prices begin late"),
    "halted": Kind("An asset's prices pause, and its trades wait"),
    "delisted": Kind("An asset's prices end early, and it is sold at the last one"),
    "frozen": Kind("A holding stays as it is, as it cannot be fitted or traded"),
    "stand-in": Kind("A fit used stand-ins for some of an asset's returns"),
    "infeasible": Kind("No portfolio meets the limits, and the holdings were kept"),
    "approach": Kind("A limit is still missed after all the turnover allowed", ADVICE),
    "empty universe": Kind("No asset is a member, so all is sold"),
}
_ZIPLINE = {
    "late": Kind("A strategy was not called on the date of a decision"),
    "no decision": Kind("A strategy held cash throughout the run"),
    "reduced": Kind("Targets were scaled down by money that other strategies hold"),
    "hedge": Kind("A strategy trades a short position that your own orders left"),
    "unfilled": Kind("An order was still open at the next decision"),
    "uninvested": Kind("An algorithm invested next to none of its capital"),
}
_STATEMENTS = {
    "empty statement": Kind("The statement has a header, but no rows"),
    "skipped row": Kind("A row of the statement is not taken for a holding of shares"),
    "cash or shares": Kind("A row is named like cash, but is read as an asset"),
    "statement cash": Kind("The statement has cash that the orders do not count"),
    "old statement": Kind("The statement is over four days older than the prices"),
    "counted twice": Kind("The cash that was given may include a fund that is held"),
    "lots": Kind("Several rows of one asset were added up"),
    "accounts": Kind("Several accounts were taken as one"),
    "currency": Kind("An asset is in another currency than the account"),
    "price mismatch": Kind("Two prices of one share are far apart"),
}
_ORDERS = {
    "unfinished row": Kind("Most assets lack the last date, so the fit ends before it"),
    "no price": Kind("An asset has no price today, so it gets no order"),
    "old prices": Kind("Orders are sized at prices that are over ten days old"),
    "rescaled": Kind("All prices start at one value, so they may not be real"),
    "first purchase": Kind("With no holdings, no turnover limit applies", ADVICE),
    "withdrawal": Kind("The orders raise money to take out", ADVICE),
    "unmeasured": Kind("A kept holding has no prices, so its risk is left out", ADVICE),
    "forecast above cap": Kind("The forecast is well above a cap on CVaR", ADVICE),
    "rounding": Kind("Whole shares miss the targets by much", ADVICE),
    "remainder": Kind(
        "Part of a holding whose target is 0 cannot be sold", ADVICE | ABOUT_ORDERS
    ),
    "missed limit": Kind(
        "A limit does not hold after the orders", ADVICE | ABOUT_ORDERS
    ),
}
_COMMANDS = {
    "large share": Kind("A share was perhaps meant in percent", ADVICE),
    "end": Kind("The end that was set lies before the last price", ADVICE),
    "idle cores": Kind("A cluster's workers have more threads than they can use"),
    "other": Kind("A warning of another library"),
}

#: The kinds under the headings by which the manual lists them.
TOPICS: dict[str, dict[str, Kind]] = {
    "Reading prices": _READING,
    "Currencies": _CURRENCIES,
    "Findings in prices": _FINDINGS,
    "Bundles": _BUNDLES,
    "Fits": _FITS,
    "Decisions and trading": _TRADING,
    "zipline runs": _ZIPLINE,
    "Statements": _STATEMENTS,
    "Orders": _ORDERS,
    "Commands": _COMMANDS,
}
KINDS = {name: kind for topic in TOPICS.values() for name, kind in topic.items()}


def kinds_with(traits: Trait) -> tuple[str, ...]:
    """Return the kinds that have any of these traits."""
    return tuple(name for name, kind in KINDS.items() if kind.traits & traits)


def check_kind(name: str) -> None:
    """Refuse a kind that is not in the table. That is a fault of the package's."""
    if name not in KINDS:
        raise LookupError(f"The kind of notice {name!r} is not listed in {__name__}.")

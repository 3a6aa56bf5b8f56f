"""Real exchanges: their sessions, their countries and their pipeline domains."""

from typing import Any

import exchange_calendars
import pandas as pd
import pytz
from zipline.pipeline.domain import BUILT_IN_DOMAINS, EquityCalendarDomain
from zipline.utils.calendar_utils import get_calendar

from rowa_strategy.notices import suggestion, tell

from .._errors import DataError
from .._prices import Prices

# ISO 3166's code for no country. Under "US", a pipeline on US_EQUITIES would run on
# New York's sessions and return the prices of the wrong days; now it finds no assets.
NO_COUNTRY = "ZZ"
_MOST_ABSENT = 0.05  # of the sessions; with more, the rows are not that exchange's


def exchange_named(name: object) -> str:
    """Return the name of an exchange's calendar: XNYS for "NYSE" or "nasdaq"."""
    known = {it.upper(): it for it in exchange_calendars.get_calendar_names()}
    known = {key: it for key, it in known.items() if _is_exchange(it)}
    if str(name).upper() not in known:
        raise DataError(
            f"There is no exchange {name!r}. Give its code, such as 'XNYS' or 'XLON', "
            f"or none to keep the table's dates.{suggestion(name, known.values())}"
        )
    return str(exchange_calendars.resolve_alias(known[str(name).upper()]))


def _is_exchange(name: str) -> bool:
    # On 24/7 and 24/5, zipline reads daily bars a day late.
    return not exchange_calendars.resolve_alias(name).startswith(("rowa-", "24/"))


def country_of(exchange: str | None) -> str:
    """Return zipline's code for the country of an exchange."""
    if exchange is None:
        return NO_COUNTRY
    for domain in BUILT_IN_DOMAINS:
        if domain.calendar_name == exchange:
            return str(domain.country_code)
    zone = str(get_calendar(exchange).tz)
    countries = (
        code for code, zones in pytz.country_timezones.items() if zone in zones
    )
    return next(countries, NO_COUNTRY)


def domain_of(country: str, calendar_name: str) -> Any:
    """Return a pipeline domain: zipline's own if it has one, as columns may name it."""
    for domain in BUILT_IN_DOMAINS:
        if (domain.country_code, domain.calendar_name) == (country, calendar_name):
            return domain
    return EquityCalendarDomain(country, calendar_name)


def covers(exchange: str, first: str, last: str) -> bool:
    """Tell whether zipline's calendar reaches these dates. Most span 20 years."""
    sessions = get_calendar(exchange).sessions
    return bool(
        sessions[0] <= pd.Timestamp(first) and pd.Timestamp(last) <= sessions[-1]
    )


def on_sessions(prices: Prices, exchange: str) -> Prices:
    """Give prices a row for each session of an exchange, and lose none of them."""
    dates = prices.dates
    sessions = _sessions(exchange, dates[0], dates[-1])
    closed, absent = dates.difference(sessions), sessions.difference(dates)
    remedy = "Name the exchange that the prices are from, or none to keep their dates."
    carried = prices.closes.ffill()
    moved = (carried.ne(carried.shift()) & carried.notna()).any(axis=1)
    if len(closed) and closed[0] == dates[0] and len(dates) > 1:
        # A first row on a holiday has no earlier one to repeat.
        moved.iloc[0] = False
    if len(traded := closed[moved[closed].to_numpy()]):
        raise DataError(
            f"{exchange} was closed on {_some(traded)}, but {prices.name} has new "
            f"prices then. {remedy}"
        )
    if len(absent) > max(_MOST_ABSENT * len(sessions), 1):
        raise DataError(
            f"{exchange} was open on {_some(absent)}, but {prices.name} has no rows "
            f"then. {remedy}"
        )
    if len(closed):
        message = f"{exchange} was closed on {_some(closed)}: those rows are left out."
        tell("holiday", message, date=closed[0])
    if len(absent):
        message = f"{exchange} was open on {_some(absent)}: no asset has a price then."
        tell("hole", message, date=absent[0])
    return prices.map(lambda table: table.reindex(sessions))


def _sessions(
    exchange: str, first: pd.Timestamp, last: pd.Timestamp
) -> pd.DatetimeIndex:
    calendar = get_calendar(exchange)
    if not covers(exchange, str(first), str(last)):
        try:
            # Made apart from the registry, where it would displace zipline's own.
            calendar = type(calendar)(start=first, end=last)
        except (ValueError, exchange_calendars.errors.CalendarError) as error:
            raise DataError(f"{error} Shorten the table or name no exchange.") from None
    return pd.DatetimeIndex(calendar.sessions.to_series()[first:last].to_numpy())


def _some(dates: pd.Index) -> str:
    more = len(dates) - 1
    return f"{dates[0]:%Y-%m-%d}" + (f" and {more:,} more of the days" if more else "")

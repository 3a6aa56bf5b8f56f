"""Put assets on the days that they share.

To an optimiser, a day without a price change is a day without risk. So rows on which
only some assets can trade are dropped, and rows that date one week or month a few days
apart are joined. No move is lost: it counts on the next row that is kept.
Nor does an empty row or today's quote make a week or a month of its own.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ._errors import listing
from ._holidays import LONGEST_HOLIDAY
from ._prices import Prices
from ._spacing import frequency_of

Marks = NDArray[np.bool_]

_WEEKDAYS = ("Mon", "Tues", "Wednes", "Thurs", "Fri", "Satur", "Sun")
# The calendar's periods by spacing. A week may begin on a Monday or on a Sunday.
_PERIODS = {
    "weekly": ("week", ["W-SUN", "W-SAT"]),
    "monthly": ("month", ["M"]),
    "quarterly": ("quarter", ["Q"]),
}
_LONGER = ("weekly", "monthly")

_FEWEST_PERIODS = 8  # rows that show a weekly or monthly spacing
_FEWEST_PRICED = 3  # rows that show whether a table is daily
_LONGEST_LAG = 4  # days between two dates of one period: a long weekend

# A market is closed on a day of the week if, of at least so many such rows, at most
# one in so many has a price. Or a new price, where the last one is carried on.
_ROWS_UNQUOTED, _ROWS_PER_QUOTE = 2, 10
_ROWS_UNMOVED, _ROWS_PER_MOVE = 4, 20
_DAYS_OF_A_DAILY_ASSET = 4  # in a week

# A slow asset has a new price on less than this share of the rows. Either it has no
# price between them, on most of at least three steps, ...
_SLOW_SHARE, _SHARE_OF_SKIPS, _FEWEST_SKIPS = 0.75, 0.6, 3
# ... or it repeats its price: on at least four steps of three rows or more, of which
# most are within a fifth of the usual one.
_FEWEST_REPEATS, _SHORTEST_REPEAT, _SHARE_OF_REGULAR = 4, 3, 0.7


def on_shared_days(prices: Prices, frequency: str | None) -> Prices:
    """Join the rows of one week or month, or drop the days that some never trade on."""
    prices = _without_empty_extras(prices)
    joined = _on_shared_periods(prices) or _with_last_period_joined(prices)
    return joined or _on_shared_weekdays(prices, frequency)


def _priced_rows(prices: Prices) -> Marks:
    return np.asarray(prices.closes.notna().any(axis=1))


def _without_empty_extras(prices: Prices) -> Prices:
    """Drop the empty rows between weeks or months, such as the days of dividends.

    Those that stand for missing periods stay, as gaps. So do a daily table's.
    """
    kept = _priced_rows(prices)
    rows, dates = np.flatnonzero(kept), prices.dates[kept]
    if kept.all() or len(rows) < _FEWEST_PRICED:
        return prices
    per_year = frequency_of(dates).per_year
    if per_year >= 252:
        return prices
    periods = np.round((dates[1:] - dates[:-1]).days.to_numpy() * per_year / 365)
    for step in np.flatnonzero(periods == np.diff(rows)):
        kept[rows[step] : rows[step + 1]] = True
    return prices.keeping(kept)


def _with_last_period_joined(prices: Prices) -> Prices | None:
    """Join today's quote to its week or month, which the row above it dates too."""
    dates = prices.dates
    spacing = frequency_of(dates).name
    if spacing not in _PERIODS or len(dates) <= _FEWEST_PRICED:
        return None
    if len(np.unique(np.diff(dates))) == 1:  # every four weeks, two can share a month
        return None
    noun, calendars = _PERIODS[spacing]
    for calendar in calendars:
        periods = dates.to_period(calendar)
        kept = ~periods.duplicated(keep="last")
        if not kept.all() and (periods[~kept] == periods[-1]).all():
            tell(
                "calendar",
                f"The last row of {prices.name}, {dates[-1]:%Y-%m-%d}, is in the same "
                f"{noun} as that of {dates[~kept][0]:%Y-%m-%d}. They are joined, with "
                "the later prices.",
                date=dates[-1],
            )
            return _joined_rows(prices, kept)
    return None


def _on_shared_periods(prices: Prices) -> Prices | None:
    """Join rows that date one week or month a few days apart, as 30 and 31 March."""
    dates = prices.dates
    if len(dates) < _FEWEST_PERIODS or frequency_of(dates).per_year == 365:
        return None
    priced = ~np.isnan(prices.closes.to_numpy())
    weeks = (dates[-1] - dates[0]).days / 7
    if priced.all(axis=0).any() or priced.sum(axis=0).max() > weeks + 2:
        return None
    for period, noun, per_year in (("M", "month", 12), ("W", "week", 52)):
        again = dates.to_period(period).duplicated()
        if not again.any() or frequency_of(dates[~again]).per_year != per_year:
            continue
        starts = np.flatnonzero(~again)
        counts = np.add.reduceat(priced, starts, dtype=np.int16)
        lags = dates - dates[starts[np.cumsum(~again) - 1]]
        if (
            counts.max() == 1
            and counts.sum(axis=1).min()
            and lags.max().days <= _LONGEST_LAG
        ):
            tell(
                "calendar",
                f"The assets of {prices.name} date the same {noun} on different days. "
                f"Each {noun}'s rows are joined on its last date.",
            )
            return _joined_rows(prices, np.append(~again[1:], True))
    return None


def _joined_rows(prices: Prices, kept: Marks) -> Prices:
    """Keep the marked rows, and fill their blanks from the rows dropped before."""
    return _filled(prices, np.cumsum(kept) - kept).keeping(kept)


def _filled(
    prices: Prices, groups: NDArray[np.intp], rows: int | None = None
) -> Prices:
    """Carry each close on within its group of rows, for at most so many."""
    filled = prices.map(lambda table: table.groupby(groups).ffill(limit=rows))
    return replace(filled, bars=prices.bars)


def _on_shared_weekdays(prices: Prices, frequency: str | None) -> Prices:
    """Drop the weekdays on which some assets never trade, and their holidays."""
    weekdays = prices.dates.dayofweek.to_numpy()
    if weekdays.max() < 5 or frequency_of(prices.dates).per_year < 252:
        return prices
    values = prices.closes.to_numpy()
    priced, new = ~np.isnan(values), _new_prices(values)
    if new.all():
        return prices
    closed, is_open, is_daily = _trading_week(priced, new, weekdays)
    dropped = np.asarray(closed.any(axis=1))
    kept = ~dropped[weekdays]
    if kept.all() or (priced[~kept][:, ~is_daily].any() and frequency in _LONGER):
        return prices  # a month's price that is dated on a Sunday stays in its month
    if not is_open[dropped].any():
        is_carried = priced[~kept][:, is_daily].any()
        return prices if is_carried else _joined_rows(prices, kept)
    for week in np.unique(closed[:, closed.any(axis=0)], axis=1).T:
        alike = (closed == week[:, None]).all(axis=0)
        kept[kept] = ~_short_runs(~priced[kept][:, alike].any(axis=1))
    others = prices.closes.columns[np.flatnonzero(is_open[dropped].any(axis=0))]
    days = " or ".join(f"{_WEEKDAYS[day]}days" for day in np.flatnonzero(dropped))
    tell(
        "calendar",
        f"Of {prices.name}, only {listing(others, 4)} can be traded on {days}. The "
        f"{np.count_nonzero(~kept):,} rows that the calendars do not share are left "
        "out; their moves count on the next shared day.",
        others[0] if len(others) == 1 else None,
    )
    is_lost = priced[~kept][:, ~is_daily].any()  # a weekly price, dated on Sundays
    return _joined_rows(prices, kept) if is_lost else prices.keeping(kept)


def _trading_week(
    priced: Marks, new: Marks, weekdays: NDArray[np.int32]
) -> tuple[Marks, Marks, Marks]:
    """Mark by weekday and asset when it is closed and when open, and the daily assets.

    An asset that is not daily counts as neither closed nor open.
    """
    rows, quotes, moves = (
        np.array([marks[weekdays == day].sum(axis=0) for day in range(7)])
        for marks in (_lives(priced), priced, new)
    )
    is_open = moves > rows / 2
    is_unquoted = (rows >= _ROWS_UNQUOTED) & (quotes <= rows / _ROWS_PER_QUOTE)
    is_unmoved = (rows >= _ROWS_UNMOVED) & (moves <= rows / _ROWS_PER_MOVE)
    is_daily = is_open.sum(axis=0) >= _DAYS_OF_A_DAILY_ASSET
    return (is_unquoted | is_unmoved) & is_daily, is_open & is_daily, is_daily


def last_in_periods(prices: Prices, period: str) -> Prices:
    """Keep each period's last row that has a price.

    An asset that has none on that row, as on its holiday, gets its last of the period.
    """
    priced = _priced_rows(prices)
    periods = prices.dates.to_period(period)
    is_candidate = priced | ~periods.isin(periods[priced])  # an empty period is a gap
    kept = is_candidate.copy()
    kept[is_candidate] = ~periods[is_candidate].duplicated(keep="last")
    if slow_assets(prices):
        return _joined_rows(prices, kept)
    # Orders are sized at the last row, so it gets no price of an earlier day.
    last_period = np.asarray(periods == periods[-1])
    groups = np.where(last_period, np.arange(len(kept)), periods.searchsorted(periods))
    return _filled(prices, groups, LONGEST_HOLIDAY).keeping(kept)


def _new_prices(values: NDArray[np.float64]) -> Marks:
    """Mark the prices that differ from the row before."""
    new = ~np.isnan(values)
    new[1:] &= values[1:] != values[:-1]
    return new


def _lives(priced: Marks) -> Marks:
    """Mark the rows from each asset's first price to its last."""
    rows = np.arange(len(priced))[:, None]
    first, end = priced.argmax(axis=0), len(priced) - priced[::-1].argmax(axis=0)
    return np.asarray((rows >= first) & (rows < end) & priced.any(axis=0))


def _short_runs(marks: Marks) -> Marks:
    """Keep the runs of marks that are no longer than a holiday."""
    runs = np.cumsum(~marks)
    return np.asarray(marks & (np.bincount(runs, marks)[runs] <= LONGEST_HOLIDAY))


def slow_assets(prices: Prices) -> dict[str, float]:
    """Return the assets that skip rows as a rule, with their days between prices."""
    values, slow = prices.local_closes.to_numpy(), {}
    new = _new_prices(values)
    has_news = new.any(axis=1)
    turns = np.cumsum(has_news)  # rows on which nothing moves are nobody's fault
    for column in np.flatnonzero(new.sum(axis=0) < _SLOW_SHARE * has_news.sum()):
        rows = np.flatnonzero(~np.isnan(values[:, column]))
        steps = np.diff(turns[rows])
        if len(steps) < _FEWEST_SKIPS or np.mean(steps > 1) < _SHARE_OF_SKIPS:
            rows = np.flatnonzero(new[:, column])[1:]
            if not _are_regular(np.diff(turns[rows])):
                continue
        days = np.diff(prices.dates[rows].to_numpy()) / np.timedelta64(1, "D")
        slow[prices.closes.columns[int(column)]] = float(np.median(days))
    return slow


def _are_regular(steps: NDArray[np.intp]) -> bool:
    """Tell a monthly price from an illiquid one, which rests for no regular time."""
    if len(steps) < _FEWEST_REPEATS:
        return False
    usual = np.median(steps)
    share = np.mean(np.abs(steps - usual) <= usual / 5)
    needed = min(1, _SHARE_OF_REGULAR + 2 / len(steps))  # more, of a few steps
    return bool(usual >= _SHORTEST_REPEAT and share >= needed)

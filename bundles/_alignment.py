"""Put assets on the days that they share, and name columns that are unlike the rest."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ._errors import listing, option, quoted
from ._holidays import LONGEST_HOLIDAY
from ._prices import Prices
from ._spacing import frequency_of

Marks = NDArray[np.bool_]

_WEEKDAYS = ("Mon", "Tues", "Wednes", "Thurs", "Fri", "Satur", "Sun")
_LONGER = ("weekly", "monthly")
_SAMPLE = 250  # moves that tell whether a column is worth a closer look
_MOST_NAMED = 10  # assets with a notice each


def on_shared_days(prices: Prices, frequency: str | None) -> Prices:
    """Join the rows of one week or month, or drop the days that some never trade on."""
    return _on_shared_periods(prices) or _on_shared_weekdays(prices, frequency)


def _on_shared_periods(prices: Prices) -> Prices | None:
    """Join rows that date one week or month a few days apart, as 30 and 31 March."""
    dates = prices.dates
    if len(dates) < 8 or frequency_of(dates).per_year == 365:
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
        if counts.max() == 1 and counts.sum(axis=1).min() and lags.max().days <= 4:
            tell(
                "calendar",
                f"The assets of {prices.name} date the same {noun} on different days. "
                f"Each {noun}'s rows are joined on its last date.",
            )
            return _joined_rows(prices, np.append(~again[1:], True))
    return None


def _joined_rows(prices: Prices, kept: Marks) -> Prices:
    """Keep the marked rows, and fill their blanks from the rows dropped before."""
    groups: NDArray[np.intp] = np.cumsum(kept) - kept
    filled = prices.map(lambda table: table.groupby(groups).ffill())
    return replace(filled, bars=prices.bars).keeping(kept)


def _on_shared_weekdays(prices: Prices, frequency: str | None) -> Prices:
    weekdays = prices.dates.dayofweek.to_numpy()
    if weekdays.max() < 5 or frequency_of(prices.dates).per_year < 252:
        return prices
    values = prices.closes.to_numpy()
    priced, new = ~np.isnan(values), _new_prices(values)
    if new.all():
        return prices
    alive = _lives(priced)
    rows, quotes, moves = (
        np.array([marks[weekdays == day].sum(axis=0) for day in range(7)])
        for marks in (alive, priced, new)
    )
    is_open = moves > rows / 2
    # On such a day an asset has no price, or the day before's is carried on.
    closed = ((rows >= 2) & (quotes <= rows / 10)) | (
        (rows >= 4) & (moves <= rows / 20)
    )
    is_daily = is_open.sum(axis=0) >= 4
    closed, is_open = closed & is_daily, is_open & is_daily
    dropped = closed.any(axis=1)
    kept = ~dropped[weekdays]
    if kept.all() or (priced[~kept][:, ~is_daily].any() and frequency in _LONGER):
        return prices  # a month's price that is dated on a Sunday stays in its month
    if not is_open[dropped].any():
        is_carried = priced[~kept][:, is_daily].any()
        return prices if is_carried else _joined_rows(prices, kept)
    for week in np.unique(closed[:, closed.any(axis=0)], axis=1).T:
        alike = (closed == week[:, None]).all(axis=0)
        kept[kept] = ~_short_runs(~priced[kept][:, alike].any(axis=1))
    others = prices.closes.columns[is_open[dropped].any(axis=0)]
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


def last_in_periods(prices: Prices, period: str) -> Prices:
    """Keep each period's last row or, if rates differ, each asset's last price."""
    kept = ~prices.dates.to_period(period).duplicated(keep="last")
    return _joined_rows(prices, kept) if _slow_assets(prices) else prices.keeping(kept)


def name_odd_columns(prices: Prices) -> None:
    """Tell of columns whose risk is not what it seems beside the others."""
    if prices.closes.shape[1] < 2 or len(prices.dates) < 10:
        return
    slow = _slow_assets(prices)
    many = f" {len(slow):,} assets are like this." if len(slow) > _MOST_NAMED else ""
    for asset, days in list(slow.items())[:_MOST_NAMED]:
        rate = option("frequency", "weekly" if days <= 10 else "monthly")
        tell(
            "rate",
            f"{quoted(asset)} has a new price only about every {days:.0f} days, less "
            f"often than {prices.name} has rows, so its risk is misjudged. Exclude it"
            f"{f', or pass {rate}' if days <= 45 else ''}.{many}",
            asset,
        )
    values, names = prices.closes.to_numpy(), prices.closes.columns.to_numpy()
    rows = np.unique(np.linspace(1, len(values) - 1, _SAMPLE).astype(int))
    sizes = _root_mean_square(np.log(values[rows] / values[rows - 1]))
    year = np.sqrt(prices.periods_per_year)
    for column in np.flatnonzero(sizes * year < 0.08):
        if names[column] not in slow and _is_cash(values[:, column], sizes.max(), year):
            tell(
                "cash",
                f"{quoted(names[column])} hardly moves, like cash or a risk-free rate, "
                "so the least risk is to hold nothing else. If it is not meant as an "
                f"asset, pass {option('exclude', names[column])}.",
                names[column],
            )
    dates = prices.dates
    counters = (dates.year, dates.month, dates.day, dates.dayofweek + 1)
    odd = {
        column: "counts the rows or repeats a part of the date"
        for counter in np.array([*counters, np.arange(len(dates)) + 1])
        for column in np.flatnonzero(values[0] == counter[0])
        if np.ptp(counter) and (values[:, column] == counter).all()
    }
    for column in np.flatnonzero(sizes > max(0.15, 5 * sizes.min()))[:_MOST_NAMED]:
        if _is_volume(values[:, column]):
            odd[column] = "jumps about a level, like a volume"
    for column, what in odd.items():
        tell(
            "not a price",
            f"{quoted(names[column])} {what}. If it is no asset, pass "
            f"{option('exclude', names[column])}.",
            names[column],
        )


def _root_mean_square(moves: NDArray[np.float64]) -> NDArray[np.float64]:
    counts = np.maximum((~np.isnan(moves)).sum(axis=0), 1)
    return np.asarray(np.sqrt(np.nansum(moves**2, axis=0) / counts))


def _is_cash(path: NDArray[np.float64], largest: float, year: float) -> bool:
    """Tell whether a path moves, but next to nothing beside the largest moves."""
    moves = np.diff(np.log(path[~np.isnan(path)]))
    if len(moves) < 9 or not moves.any() or moves.std() > largest / 6:
        return False
    if len(moves) < 60 and np.mean(moves > 0) < 0.8:  # it may be a short halt
        return False
    rarely_falls = np.mean(moves < 0) < 0.05 and np.mean(moves > 0) > 0.2
    return bool(moves.std() * year < (0.035 if rarely_falls else 0.007))


def _is_volume(path: NDArray[np.float64]) -> bool:
    logs = np.log(path[~np.isnan(path)])
    if len(logs) < 30 or np.median(logs) < np.log(1000):
        return False
    step, far = (np.median(np.abs(logs[lag:] - logs[:-lag])) for lag in (1, 16))
    return bool(step > 0.1 and far < 1.8 * step)


def _new_prices(values: NDArray[np.float64]) -> Marks:
    new = ~np.isnan(values)
    new[1:] &= values[1:] != values[:-1]
    return new


def _lives(priced: Marks) -> Marks:
    """Mark the rows from each asset's first price to its last."""
    rows = np.arange(len(priced))[:, None]
    first, end = priced.argmax(axis=0), len(priced) - priced[::-1].argmax(axis=0)
    return np.asarray((rows >= first) & (rows < end) & priced.any(axis=0))


def _short_runs(marks: Marks) -> Marks:
    runs = np.cumsum(~marks)
    return np.asarray(marks & (np.bincount(runs, marks)[runs] <= LONGEST_HOLIDAY))


def _slow_assets(prices: Prices) -> dict[str, float]:
    """Return the assets that skip rows as a rule, with their days between prices."""
    values, slow = prices.closes.to_numpy(), {}
    new = _new_prices(values)
    has_news = new.any(axis=1)
    turns = np.cumsum(has_news)  # rows on which nothing moves are nobody's fault
    for column in np.flatnonzero(new.sum(axis=0) < 0.75 * has_news.sum()):
        rows = np.flatnonzero(~np.isnan(values[:, column]))
        steps = np.diff(turns[rows])
        if not (len(steps) >= 3 and np.mean(steps > 1) >= 0.6):
            rows = np.flatnonzero(new[:, column])[1:]
            steps = np.diff(turns[rows])
            if len(steps) < 4 or (usual := np.median(steps)) < 3:
                continue
            # An illiquid asset stands still too, but for no regular time.
            regular = np.mean(np.abs(steps - usual) <= usual / 5)
            if regular < min(1, 0.7 + 2 / len(steps)):
                continue
        days = np.diff(prices.dates[rows].to_numpy()) / np.timedelta64(1, "D")
        slow[prices.closes.columns[int(column)]] = float(np.median(days))
    return slow

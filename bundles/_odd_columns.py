"""Name the columns whose risk is not what it seems beside the others.

They are assets that are priced less often than the table has rows, assets that hardly
move, and columns that are no prices at all. Each gets a warning, and nothing changes.
"""

import numpy as np
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ._alignment import slow_assets
from ._errors import option, quoted
from ._prices import Prices

_FEWEST_ROWS = 10
_MOST_NAMED = 10  # assets with a notice each
_LONGEST_WEEK, _LONGEST_MONTH = 10, 45  # days between prices

# A sample of moves tells whether a column is worth a closer look: as cash below this
# yearly volatility, or as a volume above this move and this multiple of the calmest.
_SAMPLE, _CALM, _WILD, _WILD_MULTIPLE = 250, 0.08, 0.15, 5

# Cash moves this many times less than the liveliest asset.
_CALMER_THAN_ASSETS = 6
# Its yearly volatility is under the first, or under the second if it rises on some
# rows and hardly ever falls, as a rate does.
_CASH_VOLATILITY, _RATE_VOLATILITY = 0.007, 0.035
_SHARE_OF_RISES, _SHARE_OF_FALLS = 0.2, 0.05
# On few rows it must rise nearly always, or it may be an asset in a halt.
_FEW_MOVES, _SHARE_OF_RISES_IF_FEW = 60, 0.8

# A volume is large and jumps, but gets hardly further in 16 rows than in one.
_FEWEST_VOLUMES, _LEAST_VOLUME, _LEAST_JUMP = 30, 1000, 0.1
_VOLUME_LAG, _VOLUME_DRIFT = 16, 1.8


def name_odd_columns(prices: Prices) -> None:
    """Warn of slow assets, of cash, and of columns that are no prices."""
    if prices.closes.shape[1] < 2 or len(prices.dates) < _FEWEST_ROWS:
        return
    slow = slow_assets(prices)
    _name_slow(slow, prices.name)
    values = prices.closes.to_numpy()
    rows = np.unique(np.linspace(1, len(values) - 1, _SAMPLE).astype(int))
    sizes = _root_mean_square(np.log(values[rows] / values[rows - 1]))
    _name_cash(prices, sizes, slow)
    _name_other_numbers(prices, sizes)


def _name_slow(slow: dict[str, float], source: str) -> None:
    many = f" {len(slow):,} assets are like this." if len(slow) > _MOST_NAMED else ""
    for asset, days in list(slow.items())[:_MOST_NAMED]:
        remedy = "Exclude it"
        if days <= _LONGEST_MONTH:
            frequency = "weekly" if days <= _LONGEST_WEEK else "monthly"
            remedy += f", or pass {option('frequency', frequency)}"
        tell(
            "rate",
            f"{quoted(asset)} has a new price only about every {days:.0f} days, less "
            f"often than {source} has rows, so its risk is misjudged. {remedy}.{many}",
            asset,
        )


def _name_cash(
    prices: Prices, sizes: NDArray[np.float64], slow: dict[str, float]
) -> None:
    values, names = prices.closes.to_numpy(), prices.closes.columns.to_numpy()
    year = np.sqrt(prices.periods_per_year)
    for column in np.flatnonzero(sizes * year < _CALM):
        if names[column] not in slow and _is_cash(values[:, column], sizes.max(), year):
            tell(
                "cash",
                f"{quoted(names[column])} hardly moves, like cash or a risk-free rate, "
                "so the least risk is to hold nothing else. If it is not meant as an "
                f"asset, pass {option('exclude', names[column])}.",
                names[column],
            )


def _name_other_numbers(prices: Prices, sizes: NDArray[np.float64]) -> None:
    values, names = prices.closes.to_numpy(), prices.closes.columns.to_numpy()
    dates = prices.dates
    counters = (dates.year, dates.month, dates.day, dates.dayofweek + 1)
    odd = {
        column: "counts the rows or repeats a part of the date"
        for counter in np.array([*counters, np.arange(len(dates)) + 1])
        for column in np.flatnonzero(values[0] == counter[0])
        if np.ptp(counter) and (values[:, column] == counter).all()
    }
    is_wild = sizes > max(_WILD, _WILD_MULTIPLE * sizes.min())
    for column in np.flatnonzero(is_wild)[:_MOST_NAMED]:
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
    prices = path[~np.isnan(path)]
    moves = np.diff(np.log(prices))
    if len(prices) < _FEWEST_ROWS or not moves.any():
        return False
    if moves.std() > largest / _CALMER_THAN_ASSETS:
        return False
    rises, falls = np.mean(moves > 0), np.mean(moves < 0)
    if len(moves) < _FEW_MOVES and rises < _SHARE_OF_RISES_IF_FEW:
        return False
    is_rate = falls < _SHARE_OF_FALLS and rises > _SHARE_OF_RISES
    most = _RATE_VOLATILITY if is_rate else _CASH_VOLATILITY
    return bool(moves.std() * year < most)


def _is_volume(path: NDArray[np.float64]) -> bool:
    logs = np.log(path[~np.isnan(path)])
    if len(logs) < _FEWEST_VOLUMES or np.median(logs) < np.log(_LEAST_VOLUME):
        return False
    step = np.median(np.abs(np.diff(logs)))
    far = np.median(np.abs(logs[_VOLUME_LAG:] - logs[:-_VOLUME_LAG]))
    return bool(step > _LEAST_JUMP and far < _VOLUME_DRIFT * step)

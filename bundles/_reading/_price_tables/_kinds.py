"""Tell prices from returns, and turn either into valid, dated prices.

Small values of both signs are returns, and anything else is a price. Values between
the two, such as returns in percent or 1 + returns, get an error or a warning that asks
for `kind`. Returns are compounded from 100, on a date before the first.
"""

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ..._errors import DataError, option
from ..._spacing import frequency_of
from .._reader_options import ReaderOptions
from .._vocabulary import RETURN_WORDS, SIGNED_PRICE_WORDS, plain
from ._panel import Panel

_BASE = 100.0  # the price before an asset's first return
_LEFT_OF_TOTAL_LOSS = 1e-4  # a price must stay positive
# How research files write a missing value. The second are CRSP's, which could be true
# in percent, and the first divided by 100.
_MISSING_CODES = tuple(
    -float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 9) for part in range(5)
)
_MISSING_RETURNS = (-44, -55, -66, -77, -88, -0.9999, -9.99)
_STEPS = {"daily": "B", "weekly": "7D", "monthly": "ME"}
_KIND_NAMES = {
    "prices": "prices",
    "returns": "returns",
    "percent": "returns in percent",
    "log": "log returns",
    "gross": "1 + returns",
}

_SAMPLED_COLUMNS = 20
# Typical daily returns stay far below this size, and typical percentages above it.
_LARGEST_DAILY_RETURN = 0.1
_LARGEST_PERCENTAGE = 30
# The share of losses that shows returns. Percentages need more, as they could be
# prices with a few faulty cells.
_LOSSES_OF_RETURNS, _LOSSES_OF_PERCENTAGES = 0.1, 0.2
# From row to row, a return changes by about its own size, and a price by less than
# these shares of it.
_ERRATIC_CHANGE, _SMOOTH_CHANGE = 0.25, 0.2

# The changes of independent returns have twice their variance, and those of a level
# far less. A bill's return drifts too, but adds up to less than this in a year.
_VARIANCE_OF_DRIFT, _ROWS_OF_DRIFT, _LARGEST_RATE = 0.4, 20, 0.3

# For 1 + returns. Sizes are yearly, and shrink with the root of the rows in a year.
_NEAR_ONE, _LEAST_NEAR_ONE = 0.4, 0.02
_PEGGED_MOVE, _LIVELY_MOVE = 0.02, 0.05
# In nine rows a price moves three times as far as in one, and 1 + returns no further.
_LAG, _GROWTH_OVER_LAG, _ROWS_FOR_LAG = 9, 1.4, 30
_FEWEST_TURNS, _REVERSALS_BY_CHANCE = 3, 1.2  # the second in roots of their number
_LARGEST_GROWTH = 4  # in a quarter or a year


def prices_of(
    panel: Panel, options: ReaderOptions, name: str
) -> tuple[pd.DataFrame, str]:
    """Return the prices, and what the values were. `name` is for warnings."""
    if (infinite := np.isinf(panel.values)).any():
        raise DataError(f"{panel.describe(infinite)[0]} is infinite. Correct the cell.")
    if panel.days is not None and options.first_date:
        raise DataError("first_date is for a table without dates, and this has some.")

    if _has_signed_prices(panel, options):
        panel.values = np.where(panel.values == 0, np.nan, np.abs(panel.values))
    _blank_codes(panel, _MISSING_CODES)
    kind = options.kind or _guess_kind(panel, options, name)
    if kind != "prices" and (kind != "percent" or panel.spelling.has_percent_signs):
        _blank_codes(panel, _MISSING_RETURNS)
    if kind != "prices" and not options.kind:
        _warn_of_levels(panel, options, name)
    if kind == "prices" and panel.spelling.letter_error:
        raise panel.spelling.letter_error
    panel.notes += ["letters as missing"] if panel.spelling.letter_error else []
    values = _checked_prices(panel) if kind == "prices" else _compounded(panel, kind)
    if panel.days is None:
        dates = _made_up_dates(len(values), options, name)
    else:
        dates = _checked_dates(panel.days)
        if len(values) > len(dates):
            dates = dates.insert(
                0, _date_before(dates[0], _rows_a_year(panel, options))
            )
    prices = pd.DataFrame(values, dates.rename("date"), panel.assets)
    if kind != "prices":
        prices.attrs["from_returns"] = True
    return prices, _KIND_NAMES[kind]


def _has_signed_prices(panel: Panel, options: ReaderOptions) -> bool:
    """Tell CRSP's prices by their column's name or, in a wide table, by the PERMNOs."""
    if panel.field or not all(len(it) == 5 and it.isdigit() for it in panel.assets):
        return plain(panel.field or "") in SIGNED_PRICE_WORDS
    if options.kind not in (None, "prices") or not (panel.values < 0).any():
        return False
    _blank_codes(panel, _MISSING_CODES)
    sizes = np.abs(panel.values)
    is_smooth = 0 < _typical_change(sizes) < _SMOOTH_CHANGE * np.nanmedian(sizes)
    if is_smooth:
        panel.notes.append("negative prices as CRSP's midpoints")
    return bool(is_smooth)


def _blank_codes(panel: Panel, codes: tuple[float, ...]) -> None:
    """Turn the codes for a missing value into NaN, in place."""
    low = panel.values < -0.999  # every code is, and few other values
    values = panel.values[low]
    is_code = np.isin(values.round(6), codes)
    if is_code.any():
        panel.values[low] = np.where(is_code, np.nan, values)
        panel.notes += [f"{code:g} as missing" for code in np.unique(values[is_code])]
    if np.isnan(panel.values).all():
        raise DataError("there are no prices: every value is missing.")


def _some_columns(panel: Panel) -> NDArray[np.float64]:
    """Return a sample of the columns, evenly spread."""
    return panel.values[:, :: max(1, panel.values.shape[1] // _SAMPLED_COLUMNS)]


def _guess_kind(panel: Panel, options: ReaderOptions, name: str) -> str:
    """Return "prices" or "returns", by the typical size and the share of losses."""
    if panel.spelling.has_percent_signs:
        return "returns"
    sample = _some_columns(panel)
    moves = sample[np.abs(sample) > 0]
    if not len(moves):
        sample = panel.values
        moves = sample[np.abs(sample) > 0]
    size = np.median(np.abs(moves)) if len(moves) else np.inf
    losses = np.count_nonzero(moves < 0)

    # A cube root, as percentages of a calm asset must stay above it in any period.
    largest = _LARGEST_DAILY_RETURN * (252 / _rows_a_year(panel, options)) ** (1 / 3)
    named = plain(panel.field or "") in RETURN_WORDS
    if size < largest and (named or losses > _LOSSES_OF_RETURNS * len(moves)):
        if size > largest / 2:
            tell(
                "guess",
                f"{name}: the typical return is read as {size:.1%}. If that is a "
                f"hundred times too large, pass {option('kind', 'percent')}.",
            )
        return "returns"
    often_falls = losses > max(1, _LOSSES_OF_PERCENTAGES * len(moves))
    if named or (size < _LARGEST_PERCENTAGE and often_falls):
        raise DataError(
            f"the values look like returns in percent: their typical size is "
            f"{size:.2g}. Pass {option('kind', 'percent')}, or "
            f"{option('kind', 'returns')} if 0.01 does mean 1%."
        )
    if size < largest and _typical_change(sample) > _ERRATIC_CHANGE * size:
        raise DataError(
            "the values are small and erratic like returns, but few are negative. "
            f"Pass {option('kind', 'returns')} or {option('kind', 'prices')}."
        )
    if _hover_around_one(sample, size, _rows_a_year(panel, options)):
        tell(
            "guess",
            f"{name}: the values hover around 1 like 1 + returns, but are read as "
            f"prices. Pass {option('kind', 'gross')} if they are not.",
        )
    return "prices"


def _warn_of_levels(panel: Panel, options: ReaderOptions, name: str) -> None:
    """Warn of returns that stay near the one before, and are too large for a bill's."""
    sample = pd.DataFrame(_some_columns(panel))
    is_large = sample.abs().median() * _rows_a_year(panel, options) > _LARGEST_RATE
    drifts = sample.diff().var() < _VARIANCE_OF_DRIFT * sample.var()
    drifts &= sample.count() >= _ROWS_OF_DRIFT
    if (is_large & drifts).mean() >= 0.5:
        tell(
            "guess",
            f"{name}: the values are read as each period's return, but drift like "
            "cumulative returns or yields. Add 1 to cumulative returns, which makes "
            f"them prices, or else pass {option('kind', 'returns')}.",
        )


def _rows_a_year(panel: Panel, options: ReaderOptions) -> int:
    if panel.days is None:
        return frequency_of(_spaced_dates(9, options)).per_year
    has_values = np.flatnonzero(~np.isnan(panel.values).all(axis=1))
    return frequency_of(_checked_dates(panel.days)[has_values]).per_year


def _typical_change(values: NDArray[np.float64], rows: int = 1) -> float:
    changes = np.abs(values[rows:] - values[:-rows])
    changes = changes[~np.isnan(changes)]
    return float(np.median(changes)) if len(changes) else 0.0


def _hover_around_one(values: NDArray[np.float64], size: float, per_year: int) -> bool:
    """Tell 1 + returns from prices near 1, which remember where they were."""
    root, change = np.sqrt(per_year), _typical_change(values)
    if abs(size - 1) > max(_LEAST_NEAR_ONE, _NEAR_ONE / root):
        return False
    if change < _PEGGED_MOVE / root:
        return False
    if len(values) >= _ROWS_FOR_LAG:
        return _typical_change(values, _LAG) < _GROWTH_OVER_LAG * change
    # On few rows, see whether each move tends to undo the one before.
    moves = np.diff(values, axis=0)
    turns = moves[1:] * moves[:-1]
    turns = turns[np.abs(turns) > 0]
    is_rebased = (values[0] == 1).all()
    if len(turns) < _FEWEST_TURNS or change <= _LIVELY_MOVE / root or is_rebased:
        return False
    if per_year <= 4:  # prices that stay near 1 for years are rarer than such returns
        return bool(np.nanmax(values) < _LARGEST_GROWTH)
    excess_reversals = np.sum(turns < 0) - len(turns) / 2
    return bool(excess_reversals > _REVERSALS_BY_CHANCE * np.sqrt(len(turns)))


def _checked_prices(panel: Panel) -> NDArray[np.float64]:
    if (invalid := panel.values <= 0).any():
        place, value = panel.describe(invalid)
        raise DataError(
            f"{place} has the price {value:g}, and prices must be positive. Correct or "
            f"empty the cell, or pass {option('kind', 'returns')} if these are returns."
        )
    return panel.values


def _compounded(panel: Panel, kind: str) -> NDArray[np.float64]:
    """Compound returns. The result has a row more, unless the first is empty."""
    values = panel.values
    with np.errstate(over="ignore"):
        if kind == "percent" and not panel.spelling.has_percent_signs:
            values = values / 100
        growth = {"gross": values, "log": np.exp(values)}.get(kind, 1 + values)
        if "delisting" in panel.companions:
            growth = _with_delistings(growth, panel, kind)
        if (ruined := growth <= 0).any():
            place, value = panel.describe(ruined)
            raise DataError(
                f"{place} has the return {value:g}, a loss of everything or more. "
                f"Correct the cell, or pass {option('kind', 'percent')} if these are "
                "returns in percent."
            )
        prices = _BASE * np.nancumprod(growth, axis=0)
    prices[np.isnan(growth)] = np.nan
    if (absurd := (prices > 1e100) | (prices < 1e-100)).any():
        raise DataError(
            f"{panel.describe(absurd)[0]}: as {_KIND_NAMES[kind]}, the values compound "
            f"beyond any price. Pass another {option('kind', ...)}."
        )
    prices = np.vstack([np.full(prices.shape[1], np.nan), prices])
    listed = np.flatnonzero(~np.isnan(prices).all(axis=0))
    prices[np.isnan(prices).argmin(axis=0)[listed] - 1, listed] = _BASE
    return prices[1:] if np.isnan(prices[0]).all() else prices


def _with_delistings(
    growth: NDArray[np.float64], panel: Panel, kind: str
) -> NDArray[np.float64]:
    """Compound CRSP's DLRET with its row's return. Lower values are codes."""
    is_percent = kind == "percent" and not panel.spelling.has_percent_signs
    last = 1 + panel.companions.pop("delisting") / (100 if is_percent else 1)
    panel.notes.append(f"delisting returns: {np.count_nonzero(last >= 0)}")
    last = np.where(last >= 0, np.maximum(last, _LEFT_OF_TOTAL_LOSS), np.nan)
    return np.where(np.isnan(last), growth, np.nan_to_num(growth, nan=1) * last)


def _checked_dates(days: NDArray[np.datetime64]) -> pd.DatetimeIndex:
    if days[0] < np.datetime64("1680-01-01") or days[-1] > np.datetime64("2261-12-31"):
        raise DataError(
            f"the dates {days[0]} to {days[-1]} are not within 1680 to 2261."
        )
    return pd.DatetimeIndex(days.astype("datetime64[ns]"))


def _date_before(first: pd.Timestamp, per_year: int) -> pd.Timestamp:
    """Date the prices from which the first return starts."""
    if per_year == 252:
        return first - pd.offsets.BDay()
    if per_year > 12:
        return first - datetime.timedelta(days=round(365 / per_year))
    if first.is_month_end:
        return first - pd.offsets.MonthEnd(12 // per_year)
    return first - pd.DateOffset(months=12 // per_year)


def _spaced_dates(count: int, options: ReaderOptions) -> pd.DatetimeIndex:
    first = options.first_date or options.default_first_date
    start = pd.Timestamp(str(first)).tz_localize(None).normalize()
    step = _STEPS[options.frequency or "daily"]
    try:
        return pd.DatetimeIndex(pd.date_range(start, periods=count, freq=step).values)
    except (OverflowError, ValueError) as error:
        raise DataError(
            f"{count:,} made-up dates from {start.date()} run past the year 2261. Pass "
            f"an earlier {option('first_date', ...)}."
        ) from error


def _made_up_dates(count: int, options: ReaderOptions, name: str) -> pd.DatetimeIndex:
    dates = _spaced_dates(count, options)
    unset = [it for it in ("first_date", "frequency") if not getattr(options, it)]
    advice = " and ".join(option(keyword, ...) for keyword in unset)
    tell(
        "made-up dates",
        f"{name} has no dates, so its dates are made up: "
        f"{options.frequency or 'daily'} from {dates[0].date()}, with the oldest row "
        f"taken to be the first.{f' Set them with {advice}.' if unset else ''} If a "
        f"column has the dates, name it with {option('date_column', ...)} instead.",
    )
    return dates

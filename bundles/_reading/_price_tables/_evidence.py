"""What the names and the numbers of some columns say about them.

`Evidence` parses a sample of the rows once, and answers three questions: which role
each name suggests, whether some columns are one asset's bars, and whether all the
others belong to one price. `_one_asset` draws the conclusion.
"""

import itertools
import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._cells import Table
from .._numbers import parse_leniently
from .._reader_options import ReaderOptions
from .._vocabulary import (
    OTHER_FIELD_WORDS,
    PRICE_WORDS,
    WEAK_PRICE_WORDS,
    is_field_word,
    plain,
    role_of,
)
from . import _bars, _moves
from ._bars import Bars, Sign
from ._moves import ADJUSTED_MOVES, Logs

CLOSES = ("close", "last", "price")  # roles, the better first
TICKER = r"[A-Z0-9.^=_ -]+|.|asset_\d+"
MOST_BESIDE_A_PRICE = 8  # columns in a file of one asset that has no bars

_NO_NAME = r"[VX]?\d?|Unnamed: \d+|column_\d+"  # what R, pandas and polars make up
_INITIALS = {"o": "open", "h": "high", "l": "low", "c": "close"}

_MOST_FIELDS = 64  # the numbers of a wider table are not searched for bars
_MOST_ENCLOSURES = 12  # many assets give many, of which none is a bar
_SAMPLE = 150  # rows from each end
_POSITIVE_PER_NEGATIVE = 9  # a column of prices may have codes such as -99 in it
_FEWEST_ROWS_IN_ORDER = 5  # for the order of the columns to count as a sign

# A close jumps about within its range, but few rows cannot show it and need only not
# deny it. For at least so many rows, the least mean change of its place.
_CLOSE_STEPS = ((15, 0.15), (5, 0.05), (0, -1))
_FEWEST_NAMED_ROWS, _FEWEST_NAMELESS_ROWS = 15, 2  # of a high, a low and a close

# A column of changes has the sign of the price's move on nearly all rows.
_FEWEST_CHANGES, _SHARE_OF_CHANGES = 10, 0.95
_UNITS_ROUNDING = 0.01  # of a market value against the price times the units
_NEAR_THE_CLOSE = 0.03  # the typical ratio of an open, a high or a low to it


class Evidence:
    """The names of some columns, and their numbers on a sample of `rows`.

    `rows` are those of one asset, oldest first.

    Attributes
    ----------
    is_named : bool
        Whether the header evidently names the fields of one asset.
    numbers : dict
        By column, for those that have numbers.
    logs : dict
        Their logarithms, for those that could be prices or volumes.
    """

    def __init__(
        self,
        table: Table,
        columns: list[int],
        rows: NDArray[np.intp],
        options: ReaderOptions,
        source: str,
    ) -> None:
        self.table, self.columns = table, columns
        self.options, self.source = options, source
        self.is_named = _are_named_as_fields(table, columns)
        self.numbers = self._sampled_numbers(rows)
        self.logs: dict[int, Logs] = {
            column: np.log(np.where(values > 0, values, np.nan))
            for column, values in self.numbers.items()
            if (values > 0).sum() > _POSITIVE_PER_NEGATIVE * (values < 0).sum()
        }

    def _sampled_numbers(
        self, rows: NDArray[np.intp]
    ) -> dict[int, NDArray[np.float64]]:
        table, columns = self.table, self.columns
        if self.is_named and len(columns) > _MOST_FIELDS:
            columns = [it for it in columns if is_field_word(table.name(it))]
        if not 1 < len(columns) <= _MOST_FIELDS:
            return {}
        ends = np.concatenate([rows[:_SAMPLE], rows[_SAMPLE:][-_SAMPLE:]])
        marks = {"decimal": self.options.decimal, "delimiter": table.delimiter}
        numbers = {}
        for column in columns:
            values = parse_leniently(table.columns[column].take(ends), **marks)
            if np.isfinite(values).any():
                numbers[column] = np.where(np.isinf(values), np.nan, values)
        return numbers

    @cached_property
    def roles(self) -> dict[int, str]:
        """What each column's name suggests, as `role_of` spells it."""
        names = {column: self.table.name(column) for column in self.columns}
        # Each of these letters is a ticker too, but all four in one range are not.
        is_terse = set(map(str.lower, names.values())) >= _INITIALS.keys()
        initials = _INITIALS if is_terse and self.enclosures else {}
        return {it: initials.get(names[it].lower(), role_of(names[it])) for it in names}

    def named(self, *roles: str, among: list[int] | None = None) -> int | None:
        """Return the first column with the first of these roles that any has."""
        pairs = itertools.product(roles, among or self.columns)
        return next((it for role, it in pairs if self.roles[it] == role), None)

    def label(self, column: int) -> str:
        """Return a column's name or number, as the option `field` takes it."""
        return self.table.name(column) or str(column + 1)

    @cached_property
    def enclosures(self) -> list[Bars]:
        """The sets of columns that could be bars, the likeliest first."""
        return _first_enclosures(self.logs)

    @cached_property
    def bars(self) -> Bars | None:
        """The first enclosure that evidently is one asset's bars."""
        return next(filter(self._are_bars, self.enclosures), None)

    def _are_bars(self, bars: Bars) -> bool:
        """Tell by the names of high and low, or else by the signs.

        The more assets a table has, the likelier some show a sign by chance. So there
        must be more signs than other assets, unless those are bars as well.
        """
        if (self.roles[bars.high], self.roles[bars.low]) == ("high", "low"):
            return True
        signs = _bars.signs_within(bars, self.logs)
        if self._has_a_volume(bars):
            signs.add(Sign.VOLUME)
        if not signs and self._are_in_usual_order(bars):  # too weak to add to others
            signs.add(Sign.USUAL_ORDER)
        if not signs:
            return False
        if len(signs) > len(self._other_assets(bars)):
            return True
        return self.bars_beside(bars) is not None

    def _has_a_volume(self, bars: Bars) -> bool:
        """Tell whether a volume stands beside four prices, or three tight ones."""
        if len(bars.inner) < 2 and not _bars.is_tight(bars, self.logs):
            return False
        price = self.logs[bars.inner[0]]
        return any(
            _moves.is_volume(logs, price) or _moves.is_larger_and_wilder(logs, price)
            for column, logs in self.logs.items()
            if column not in bars.columns
        )

    def _are_in_usual_order(self, bars: Bars) -> bool:
        """Files put the low right after the high, and most the open before both."""
        if len(bars.inner) < 2 or bars.low != bars.high + 1:
            return False
        if len(self.logs[bars.high]) < _FEWEST_ROWS_IN_ORDER:
            return False
        is_open_high_low_close = bars.inner == [bars.high - 1, bars.low + 1]
        return self.may_be_bars(bars) and (
            is_open_high_low_close or _bars.are_brief_bars(bars, self.logs)
        )

    def may_be_bars(self, bars: Bars) -> bool:
        """Tell whether columns fit bars, and no ticker names them as assets."""
        if not _bars.is_tight(bars, self.logs):
            return False
        name = self.table.name(bars.high)
        is_nameless = bool(re.fullmatch(_NO_NAME, name))
        if re.fullmatch(TICKER, name) and not is_nameless:
            return False
        if len(bars.inner) > 1:
            return (
                is_nameless
                or _bars.are_brief_bars(bars, self.logs)
                or _bars.are_made_up(bars, self.logs)
            )
        if self._other_assets(bars):
            return False
        high, low, close = (self.logs[column] for column in bars.columns)
        step = next(step for rows, step in _CLOSE_STEPS if len(close) >= rows)
        rows = _FEWEST_NAMELESS_ROWS if is_nameless else _FEWEST_NAMED_ROWS
        return _bars.jumps_within(close, high, low, rows=rows, step=step)

    def _other_assets(self, bars: Bars) -> list[int]:
        """Return the columns beside the bars that move like other assets."""
        return [
            column
            for column, logs in self.logs.items()
            if column not in bars.columns
            and all(_moves.is_another_asset(logs, self.logs[it]) for it in bars.columns)
        ]

    def bars_beside(self, bars: Bars) -> Bars | None:
        """Return a second asset's bars, if some show two signs."""
        logs = {column: self.logs[column] for column in self._other_assets(bars)}
        for other in _first_enclosures(logs):
            if len(_bars.signs_within(other, logs)) > 1:
                return other
        return None

    @cached_property
    def sole_price(self) -> int | None:
        """The column of which every other is evidently a field, if there is one."""
        if not 1 < len(self.numbers) <= MOST_BESIDE_A_PRICE:
            return None
        closes_first = sorted(self.logs, key=lambda it: self.roles[it] not in CLOSES)
        for price in closes_first:
            if all(self.is_field_of(price, it) for it in self.numbers if it != price):
                return price
        return None

    def is_field_of(self, price: int, column: int) -> bool:
        """Tell whether a column is a price's change, volume, market value or bar."""
        price_logs = self.logs[price]
        if column not in self.logs:
            return _is_change_of(self.numbers[column], price_logs)
        logs, role = self.logs[column], self.roles[column]
        if (
            _moves.is_volume(logs, price_logs)
            or _moves.is_market_value(logs, price_logs)
            or self._goes_with_a_market_value(logs, price_logs)
        ):
            return True
        if self.roles[price] not in CLOSES:
            return False
        if role == "adjusted":
            return _moves.tracks(logs, price_logs, ADJUSTED_MOVES)
        is_near = _moves.typical(logs - price_logs) < _NEAR_THE_CLOSE
        return role in ("open", "high", "low") and is_near

    def _goes_with_a_market_value(self, column: Logs, price: Logs) -> bool:
        """Tell the number of units or the money traded, as coin sites give them."""
        for value in self.logs.values():
            if _moves.is_market_value(value, price):
                is_units = _moves.typical(value - price - column) < _UNITS_ROUNDING
                if is_units or _moves.is_larger_and_wilder(column, price):
                    return True
        return False


def _first_enclosures(logs: dict[int, Logs]) -> list[Bars]:
    if len(logs) < 3:
        return []
    return list(itertools.islice(_bars.enclosures(logs), _MOST_ENCLOSURES))


def _is_change_of(cells: NDArray[np.float64], price: Logs) -> bool:
    """Tell whether cells give the change since the row before, as money or a share."""
    moves, changes = np.diff(price), cells[1:]
    known = np.abs(moves * changes) > 0
    agrees = np.sign(moves[known]) == np.sign(changes[known])
    return len(agrees) >= _FEWEST_CHANGES and bool(agrees.mean() > _SHARE_OF_CHANGES)


def _are_named_as_fields(table: Table, columns: list[int]) -> bool:
    """Tell whether one name is a price's, and most or three others are fields'."""
    names = [plain(table.name(column)) for column in columns]
    prices = [name for name in names if name in PRICE_WORDS]
    others = [name for name in names if name in OTHER_FIELD_WORDS]
    # LOW, OPEN and NAV are tickers too, Value and Vol are factors, and Low, Mid and
    # High are sorted portfolios.
    weak = WEAK_PRICE_WORDS if "bid" in names else (*WEAK_PRICE_WORDS, "mid")
    is_evident = len(names) == 1 or any(name not in weak for name in prices)
    is_most = len(prices) + len(others) > len(names) / 2
    return bool(prices) and is_evident and (is_most or len(others) > 2)

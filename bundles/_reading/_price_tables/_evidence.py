"""Tell whether some columns are the fields of one asset, or several assets."""

import itertools
import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rowa_strategy.notices import tell

from ..._errors import DataError, listing, option
from .._cells import Table
from .._numbers import parse_leniently
from .._reader_options import ReaderOptions
from .._vocabulary import (
    OTHER_FIELD_WORDS,
    PRICE_WORDS,
    WEAK_PRICE_WORDS,
    is_field_word,
    is_fund_word,
    is_quote_word,
    plain,
    role_of,
)
from . import _bars, _namesakes
from ._bars import Bars, Logs

CLOSES = ("close", "last", "price")  # roles, the better first

_MOST_FIELDS = 64  # the numbers of a wider table are not searched for bars
_TICKER = r"[A-Z0-9.^=_ -]+|.|asset_\d+"
_NO_NAME = r"[VX]?\d?|Unnamed: \d+|column_\d+"  # what R, pandas and polars make up
_INITIALS = {"o": "open", "h": "high", "l": "low", "c": "close"}
ADJUSTED_MOVES = 0.6  # dividends move the factor by less than this share of the price
_SAMPLE = 150  # rows from each end


def _are_named_as_fields(table: Table, columns: list[int]) -> bool:
    names = [plain(table.name(column)) for column in columns]
    prices = [name for name in names if name in PRICE_WORDS]
    others = sum(name in OTHER_FIELD_WORDS for name in names)
    # LOW, OPEN and NAV are tickers too, Value and Vol are factors, and Low, Mid and
    # High are sorted portfolios.
    weak = WEAK_PRICE_WORDS if "bid" in names else (*WEAK_PRICE_WORDS, "mid")
    is_evident = len(names) == 1 or any(name not in weak for name in prices)
    is_most = len(prices) + others > len(names) / 2
    return bool(prices) and is_evident and (is_most or others > 2)


class Evidence:
    """What the names and the numbers of some columns say about them.

    `rows` are those of one asset, oldest first.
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
        ends = np.concatenate([rows[:_SAMPLE], rows[_SAMPLE:][-_SAMPLE:]])
        self.numbers: dict[int, NDArray[np.float64]] = {}
        self.is_named = _are_named_as_fields(table, columns)
        if self.is_named and len(columns) > _MOST_FIELDS:
            columns = [it for it in columns if is_field_word(table.name(it))]
        if 1 < len(columns) <= _MOST_FIELDS:
            marks = {"decimal": options.decimal, "delimiter": table.delimiter}
            for column in columns:
                values = parse_leniently(table.columns[column].take(ends), **marks)
                if np.isfinite(values).any():
                    self.numbers[column] = np.where(np.isinf(values), np.nan, values)
        self.logs: dict[int, Logs] = {
            column: np.log(np.where(values > 0, values, np.nan))
            for column, values in self.numbers.items()
            if (values > 0).sum() > 9 * (values < 0).sum()
        }

    @cached_property
    def roles(self) -> dict[int, str]:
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
        return self.table.name(column) or str(column + 1)

    @cached_property
    def enclosures(self) -> list[Bars]:
        # Many assets give many enclosures, of which none is a bar.
        found = _bars.enclosures(self.logs) if len(self.logs) > 2 else ()
        return list(itertools.islice(found, 12))

    @cached_property
    def bars(self) -> Bars | None:
        return next(filter(self._are_bars, self.enclosures), None)

    def _are_bars(self, bars: Bars) -> bool:
        roles = [self.roles[column] for column in (bars.high, bars.low)]
        if roles == ["high", "low"]:
            return True
        signs = _bars.count_signs_of_bars(bars, self.logs)
        price = self.logs[bars.inner[0]]
        others = [it for it in self.logs if it not in (*bars[:2], *bars.inner)]
        tests = itertools.product((_bars.is_volume, _bars.dwarfs), others)
        if len(bars.inner) > 1 or _bars.is_tight(bars, self.logs):
            signs += any(test(self.logs[column], price) for test, column in tests)
        is_in_order = bars.inner[1:] and bars.low == bars.high + 1
        if not signs and is_in_order and self._may_be_bars(bars):
            # Files put the low right after the high, and most the open before both.
            is_usual = bars.inner == [bars.high - 1, bars.low + 1]
            is_brief = _bars.are_brief_bars(bars, self.logs)
            signs = (is_usual or is_brief) and len(price) >= 5
        if not signs:
            return False
        return signs > len(self._strangers(bars)) or self._other_bars(bars) is not None

    def _may_be_bars(self, bars: Bars) -> bool:
        """Tell whether columns fit bars, and no ticker names them as assets."""
        name = self.table.name(bars.high)
        if not _bars.is_tight(bars, self.logs):
            return False
        is_nameless = bool(re.fullmatch(_NO_NAME, name))
        if re.fullmatch(_TICKER, name) and not is_nameless:
            return False
        if len(bars.inner) > 1:
            tests = (_bars.are_brief_bars, _bars.are_made_up)
            return is_nameless or any(test(bars, self.logs) for test in tests)
        close, high, low = (self.logs[it] for it in (*bars.inner, *bars[:2]))
        if self._strangers(bars):
            return False
        # A few rows cannot show that the close roams, so they need only not deny it.
        step = 0.15 if len(close) >= 15 else 0.05 if len(close) >= 5 else -1
        return _bars.roams(close, high, low, 2 if is_nameless else 15, step)

    def _strangers(self, bars: Bars) -> list[int]:
        """Return the columns beside the bars that move like other assets."""
        own = [*bars[:2], *bars.inner]
        return [
            column
            for column, logs in self.logs.items()
            if column not in own
            and all(_bars.is_another_asset(logs, self.logs[it]) for it in own)
        ]

    def _other_bars(self, bars: Bars) -> Bars | None:
        logs = {column: self.logs[column] for column in self._strangers(bars)}
        for other in itertools.islice(_bars.enclosures(logs) if logs else (), 12):
            if _bars.count_signs_of_bars(other, logs) > 1:
                return other
        return None

    @cached_property
    def sole_price(self) -> int | None:
        """The column of which every other is evidently a field, if there is one."""
        if len(self.numbers) > 8:
            return None
        for column in sorted(self.logs, key=lambda it: self.roles[it] not in CLOSES):
            if all(
                self._is_field_of(column, it) for it in self.numbers if it != column
            ):
                return column if len(self.numbers) > 1 else None
        return None

    def _is_field_of(self, price: int, column: int) -> bool:
        role, logs = self.roles[column], self.logs[price]
        if (other := self.logs.get(column)) is None:
            # A change since the row before, as money or as a share.
            moves, cells = np.diff(logs), self.numbers[column][1:]
            known = np.abs(moves * cells) > 0
            agreement = np.sign(moves[known]) == np.sign(cells[known])
            return len(agreement) >= 10 and bool(agreement.mean() > 0.95)
        if _bars.is_volume(other, logs) or _bars.is_market_value(other, logs):
            return True
        if any(  # beside a market value: the number of units, or the money traded
            _bars.is_market_value(it, logs)
            and (_bars.typical(it - logs - other) < 0.01 or _bars.dwarfs(other, logs))
            for it in self.logs.values()
        ):
            return True
        if self.roles[price] not in CLOSES:
            return False
        if role == "adjusted":
            return _bars.tracks(other, logs, ADJUSTED_MOVES)
        return role in ("open", "high", "low") and _bars.typical(other - logs) < 0.03

    def shows_one_asset(self) -> bool:
        """Tell whether these are one asset's fields, and warn if they only may be."""
        if self.is_named or (self.bars and self.roles[self.bars.high] == "high"):
            odd, are_assets = self._misnamed()
            if odd and not are_assets:
                tell(
                    "guess",
                    f"{self.source} is read as one asset, as its header says, but the "
                    f"numbers of {listing(map(self.label, odd))} do not fit their "
                    f"names. Pass {option('layout', 'wide')} if each column is an "
                    f"asset, or else {option('layout', 'single')}.",
                )
            if self.is_named or are_assets:
                return not are_assets
        if self.bars and (other := self._other_bars(self.bars)):
            raise DataError(
                f"the columns {listing(map(self.label, (self.bars.high, other.high)))} "
                "are the highs of two assets' bars. Give each asset a file, name the "
                f"columns like KO.Close, or pass {option('layout', 'wide')}."
            )
        if self.bars or self.sole_price is not None or self._are_quotes():
            return True
        if bars := next(filter(self._may_be_bars, self.enclosures), None):
            columns = sorted((*bars[:2], *bars.inner))
            what = f"the {'open, ' if bars.inner[1:] else ''}high, low and close"
        elif self._may_be_fields():
            columns, what = list(self.numbers), "fields"
        else:
            return False
        tell(
            "guess",
            f"{self.source}: the columns {listing(map(self.label, columns))} are read "
            f"as assets, but could be {what} of one. Name the close with "
            f"{option('field', ...)}, or pass {option('layout', 'wide')}.",
        )
        return False

    def _misnamed(self) -> tuple[list[int], bool]:
        """Return the columns that belie their names, and whether all are assets."""
        bars, logs, name = self.bars, self.logs, self.table.name
        if bars and _bars.count_signs_of_bars(bars, logs):
            return [], False
        if returns := _namesakes.holding_returns(name, self.numbers):
            # Beside a close, they may be the changes of one asset's bars.
            return returns, self.named("close") is None
        if bars and _namesakes.are_sorted_portfolios(bars, self.roles, logs):
            return bars.inner, False
        moving = [it for it in logs if _bars.typical_move(logs[it]) > 0]
        names = {it: name(it) for it in moving if is_field_word(name(it))}
        far = _namesakes.far_from_the_price(names, logs)
        odd = far | _namesakes.out_of_order(names, logs)
        are_many = len(odd if all(map(str.isupper, names.values())) else far) > 1
        pairs = itertools.permutations(logs.values(), 2)
        has_fields = self._has_range() or any(_bars.dwarfs(*it) for it in pairs)
        return sorted(odd), are_many and not has_fields

    def _has_range(self) -> bool:
        """Tell whether the columns named high and low keep close, in either order."""
        high, low = self.named("high"), self.named("low")
        if high not in self.logs or low not in self.logs:
            return False
        return _namesakes.are_edges(self.logs[high], self.logs[low])

    def _may_be_fields(self) -> bool:
        """Tell whether a few columns hang together too closely for several assets."""
        logs, roles = self.logs, self.roles
        if not 1 < len(self.numbers) <= 8 or len(logs) < 2:
            return False
        if sorted(roles.values()) == ["high", "low"]:
            return self._has_range()
        prices = [it for it in logs if not _bars.is_volume(logs[it], logs[min(logs)])]
        if len(prices) == 2 and not re.fullmatch(_TICKER, self.table.name(prices[0])):
            one, other = (logs[it] for it in prices)
            move = _bars.typical_move(one)
            if _bars.continues(one, other, move) or _bars.continues(other, one, move):
                return True
        names = {it: self.table.name(it) for it in logs}
        funds = [it for it in logs if is_fund_word(names[it])]
        closes = funds or [it for it in logs if roles[it] in CLOSES]
        return len(closes) == 1 and all(
            self._is_field_of(closes[0], it)
            or _namesakes.may_belong_to(logs[it], logs[closes[0]])
            for it in logs
            if it != closes[0]
        )

    def _are_quotes(self) -> bool:
        """Tell whether all columns are named as sides of a quote, and move as one."""
        if not all(is_quote_word(self.table.name(it)) for it in self.columns):
            return False
        pairs = list(itertools.pairwise(self.logs.values()))
        return bool(pairs) and all(_bars.tracks(*pair, 0.5) for pair in pairs)

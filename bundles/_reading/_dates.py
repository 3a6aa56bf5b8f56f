"""Dates as people and spreadsheets write them.

A column is read as a whole. Its dates that are numbers, *codes*, are told by their
typical size. The order of day and month is the one that fits every cell, and if both
do, that is an error.
"""

# ruff: noqa: RUF001  (full-width brackets)
import calendar
import contextlib
import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from statistics import median

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from .._errors import DataError, option, quoted
from ._numbers import is_missing
from ._reader_options import ReaderOptions
from ._times import clock_of, local_days, warn_of_shifted_weeks

Day = datetime.date | None

_NOT_THE_DAY = re.compile(
    r"^'|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+|(?<=\d)(st|nd|rd|th)\b"
    r"|(?<=\d)[T\s,]+\d{1,2}:\d\d.*|(?<=\d)(Z|[-+]\d\d:\d\d)$"
    r"|(?<=[\d日일])\s*[(（]\D{1,4}[)）]$"
    r"|(?<=\d),[一二三四五六日]$|(?<=^\d{8})[T ]\d{4,6}$",
    re.IGNORECASE,
)
_SEPARATOR = r"[-/.,\s年月년월]"
_THREE_PARTS = re.compile(
    rf"(\d{{1,4}}){_SEPARATOR}+(\d\d?){_SEPARATOR}+(\d{{1,4}})[.日일]?", re.ASCII
)
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/Mm年](\d\d?)月?|(\d\d?)[-/](\d{4})", re.ASCII)
_CODE = re.compile(r"(\d{4,19})([.,]\d*(e0)?)?", re.ASCII)
_DAY_AND_TIME = re.compile(
    r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d){1,2}", re.ASCII
)
_TYPED_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
_DATE_IN_TEXT = re.compile(
    r"""(?<!\d)(?:
        \d{4} [-/.年년] \ ? \d\d? [-/.月월] \ ? \d\d?   # 2016-04-11
        | \d\d? [-/.] \d\d? [-/.] \d{4}                # 11.04.2016
        | \d\d? [/.] \d\d? [/.] \d\d                   # 4/11/16
        | \d\d? - [^\W\d_]{3,} - \d\d                  # 11-Apr-16
        | (?:19|20) \d{6}                              # 20160411
        | \d\d? [a-z]{0,2} [-.\ ]+ (?:de\ )? [^\W\d_]{3,} [-.,\ ]+ (?:de\ )? \d{4}
        | [^\W\d_]{3,} [-.\ ]+ \d\d? [a-z]{0,2} [-,\ ]+ \d{4}
    )(?!\d)""",
    re.VERBOSE,
)
# pandas holds these years whole.
_FIRST_YEAR, _LAST_YEAR = 1678, 2261
# Codes by their typical size. Larger ones are Unix times.
_SERIALS_BELOW = 10**5  # days since some origin
_MONTHS_BELOW = 3 * 10**5  # 201604
_MATLAB_BELOW = 10**6
_DAYS_BELOW = 10**8  # 20160411
# The serial number of 1970-01-01 in each program.
_R_ORIGIN, _SAS_ORIGIN, _EXCEL_ORIGIN, _MATLAB_ORIGIN = 0, 3653, 25_569, 719_529
_SURELY_EXCEL = 25_000  # in R and SAS, that day lies in the future
# Weekends and holidays move a step between dates by up to so many days, on most rows.
_STEP_TOLERANCE, _SHARE_OF_EVEN_STEPS = 4, 0.9
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
# German, French, Spanish, Italian, Portuguese, Dutch and Polish, in full and for short.
_LOCAL_MONTHS = (
    "januar jän janvier janv enero ene gennaio gen janeiro januari sty",
    "februar février févr fév febrero febbraio fevereiro fev februari lut",
    "märz mär mrz mars marzo março maart mrt",
    "avril avr abril abr aprile kwi",
    "mai mayo maggio mag maio mei maj",
    "juni juin junio giugno giu junho cze",
    "juli juillet juil julio luglio lug julho lip",
    "août agosto ago augustus sie",
    "septembre septiembre settembre set setembro wrz",
    "oktober okt octobre octubre ottobre ott outubro out paź",
    "novembre noviembre novembro lis",
    "dezember dez décembre déc diciembre dic dicembre dezembro gru",
)
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS, 1)
    for spelling in (name, name[:3], name[:4], *_LOCAL_MONTHS[number - 1].split())
}


def is_date(cell: str) -> bool:
    """Tell whether a trimmed cell looks like a date and not like a number."""
    if cell.replace(".", "", 1).isdigit():
        return False
    text = _NOT_THE_DAY.sub("", cell)
    if parts := _THREE_PARTS.fullmatch(text):
        # 1 234.50 and 1.25,5 have three parts too.
        marks = set(re.sub(r"[\d\s年月日년월일]", "", text))
        return len(marks) <= 1 and "," not in marks and len(parts[3]) != 3
    return _spelt_out(text) is not None


def dates_in(text: str) -> list[list[datetime.date]]:
    """Return the dates within a text, each as the one or two days that it may be."""
    found = []
    for spelt in _DATE_IN_TEXT.findall(text):
        parts = _THREE_PARTS.fullmatch(spelt)
        if spelt.isdigit():
            readings = [_day(spelt[:4], spelt[4:6], spelt[6:])]
        elif not parts:
            readings = [_spelt_out(_NOT_THE_DAY.sub("", spelt))]
        elif len(parts[1]) == 4:
            readings = [_day(*parts.groups())]
        else:
            first, second, year = parts.groups()
            readings = [_day(year, second, first)]
            if "." not in spelt:  # with points, the day always comes first
                readings.append(_day(year, first, second))
        found.append([day for day in readings if day])
    return [days for days in found if days]


def are_months(names: list[str]) -> bool:
    """Tell whether most months of the year are among these names."""
    months = {_MONTH_NUMBERS.get(name.lower().rstrip(".")) for name in names}
    return len(months - {None}) >= 9


def parse_dates(
    column: pa.ChunkedArray,
    locate: Callable[[int], str],
    options: ReaderOptions,
    source: str,
) -> tuple[NDArray[np.datetime64], list[str]]:
    """Return each cell's day (NaT if it is empty), and notes on what was inferred."""
    if pa.types.is_timestamp(column.type):
        if not options.timezone:
            return np.asarray(column).astype("datetime64[D]"), []
        column = column.cast(pa.date32()).cast(pa.string()).fill_null("")
        options = replace(options, date_format=None)
    is_plain = not (options.date_format or options.timezone)
    if is_plain and len(column[0].as_py()) == len("2016-04-11"):
        with contextlib.suppress(pa.ArrowInvalid):  # quick, if all are like 2016-04-11
            return np.asarray(column.cast(pa.date32()), "datetime64[D]"), []
    codes, distinct = pd.factorize(column.to_pandas(types_mapper=pd.ArrowDtype))
    cells: list[str] = distinct.tolist()

    def describe(position: int) -> str:
        return f"{locate(int(np.argmax(codes == position)))}: {quoted(cells[position])}"

    order, form = None, options.date_format
    days = [_formatted(cell, form) for cell in cells] if form else []
    # Typed times arrive as text in our own spelling, which the format is not about.
    if not form or (not any(days) and any(map(_TYPED_TIME.match, cells))):
        days, order = _inferred(cells, options.dayfirst, describe)
    for position, (cell, day) in enumerate(zip(cells, days, strict=True)):
        if day is None and not is_missing(cell):
            raise DataError(
                f"{describe(position)} is not a{f' {order}' if order else ''} date. "
                f"Correct or delete the row, or pass {option('date_format', ...)}, "
                "such as '%d.%m.%Y'."
            )
    written = np.array(days, dtype="datetime64[D]")
    local = local_days(written, _clocks(cells, days), options.timezone, source)
    notes = [f"{order} dates"] if order else []
    notes += (
        ["local days"] if (local > written).any() or (local < written).any() else []
    )
    if not options.timezone and re.search(r":|^(\d{5}|\d{9,})$", cells[0]):
        warn_of_shifted_weeks(local, source)
    return local[codes], notes


def _clocks(cells: list[str], days: list[Day]) -> list[tuple[float, float]]:
    """Return each cell's time of day and its offset. Unix times are in UTC."""
    clocks = list(map(clock_of, cells))
    for position, (cell, day) in enumerate(zip(cells, days, strict=True)):
        if len(cell) > 8 and (code := _CODE.fullmatch(cell)):
            seconds = _seconds(int(code[1]), int(code[1]))
            if _days_after_1970(seconds // 86_400) == day:
                clocks[position] = seconds % 86_400 / 3600, 0
    return clocks


def _seconds(time: int, typical: float) -> int:
    """Read a Unix time in seconds, or their thousandths, millionths or billionths."""
    per_second = 1
    while per_second < 10**9 and typical >= per_second * 10**10:  # the year 2286
        per_second *= 1000
    return time // per_second


def are_date_codes(cells: list[str]) -> bool:
    """Tell whether whole numbers run in one direction as evenly as dates do."""
    cells = [_NOT_THE_DAY.sub("", cell) for cell in cells]
    if len(cells) < 2 or not all(re.fullmatch("[0-9]{4,19}", cell) for cell in cells):
        return False
    days = list(map(_code_reader(cells), cells))
    if None in days:
        return False
    steps = np.diff(np.array(days, dtype="datetime64[D]")).astype(int)
    steps = steps * np.sign(steps.sum())
    typical = np.median(steps)
    is_even = (
        np.mean(np.abs(steps - typical) <= _STEP_TOLERANCE) >= _SHARE_OF_EVEN_STEPS
    )
    return bool((steps >= 0).all() and steps.any() and typical <= 366 and is_even)


def _inferred(
    cells: list[str], dayfirst: bool | None, describe: Callable[[int], str]
) -> tuple[list[Day], str | None]:
    texts = [_NOT_THE_DAY.sub("", cell) for cell in cells]
    read_code = _code_reader(texts)
    days: list[Day] = [None] * len(cells)
    open_order: dict[int, tuple[str, ...]] = {}
    for position, text in enumerate(texts):
        if not (parts := _THREE_PARTS.fullmatch(text)):
            days[position] = read_code(text) or _spelt_out(text)
        elif len(parts[1]) == 4:
            days[position] = _day(*parts.groups())
        elif len(parts[1]) == 3:  # Taiwan counts its years from 1912
            days[position] = _day(1911 + int(parts[1]), parts[2], parts[3])
        else:
            open_order[position] = parts.groups()
    if not open_order:
        return days, None

    is_mixed = any(days)
    first = next(iter(open_order))
    order, readings = _read_in_order(
        list(open_order.values()), dayfirst, describe(first)
    )
    for position, day in zip(open_order, readings, strict=True):
        days[position] = day
    known = [day for day in days if day]
    if is_mixed and known not in (sorted(known), sorted(known, reverse=True)):
        raise DataError(
            f"{describe(first)} is spelt unlike other dates, and the dates are out of "
            "order: a spreadsheet may have swapped days and months in some. Export "
            "all of them in one spelling."
        )
    return days, order


def _read_in_order(
    parts: list[tuple[str, ...]], dayfirst: bool | None, example: str
) -> tuple[str, list[Day]]:
    """Read dates such as 01/02/2016 in the one order that fits them."""
    readings = {
        "day-first": [_day(year, month, day) for day, month, year in parts],
        "month-first": [_day(year, month, day) for month, day, year in parts],
    }
    if dayfirst is not None:
        order = "day-first" if dayfirst else "month-first"
        return order, readings[order]
    order, other = sorted(readings, key=lambda name: readings[name].count(None))
    days = readings[order]
    if None not in readings[other] and readings[other] != days:
        raise DataError(
            f"{example} may be day-first or month-first, and no other date settles "
            f"which. Pass {option('dayfirst', True)} or {option('dayfirst', False)}."
        )
    year_first = [_day(*each) for each in parts]
    if None not in year_first and (None in days or _span(year_first) < _span(days)):
        raise DataError(
            f"{example} may begin with the year. Pass {option('date_format', ...)}, "
            f"such as '%y/%m/%d', or else {option('dayfirst', order == 'day-first')}."
        )
    return order, days


def _span(days: Iterable[Day]) -> datetime.timedelta:
    known = [day for day in days if day]
    return max(known) - min(known)


def _day(year: str | int, month: str | int, day: str | int | None = None) -> Day:
    """Make a date that pandas can hold; without a day, the month's last."""
    number = int(year)
    if isinstance(year, str) and len(year) == 2:  # prices lie in the past
        number += 2000 if 2000 + number <= datetime.date.today().year + 1 else 1900
    number -= 543 if 2500 <= number < 2600 else 0  # Thailand's Buddhist era
    if not (_FIRST_YEAR <= number <= _LAST_YEAR and 1 <= int(month) <= 12):
        return None
    last = calendar.monthrange(number, int(month))[1]
    day = last if day is None else int(day)
    return datetime.date(number, int(month), day) if 1 <= day <= last else None


def _spelt_out(text: str) -> Day:
    """Read a date with a month's name, or a period such as 2016-04 or 2016Q2."""
    if parts := _YEAR_AND_MONTH.fullmatch(text):
        return _day(parts[1] or parts[4], parts[2] or parts[3])
    if parts := re.fullmatch("([0-9]{4})[- ]?[Qq]([1-4])", text):
        return _day(parts[1], 3 * int(parts[2]))
    if len(text) > 40:
        return None
    words = [it for it in re.findall(r"[^\W\d_]+", text.lower()) if it != "de"]
    if len(words) != 1 or not (month := _MONTH_NUMBERS.get(words[0])):
        return None
    match re.findall("[0-9]+", text):
        case [year] if len(year) == 4:
            return _day(year, month)
        case [year, day] if len(year) == 4:
            return _day(year, month, day)
        case [day, year]:
            return _day(year, month, day)
    return None


def _formatted(cell: str, date_format: str) -> Day:
    for text in (cell, _NOT_THE_DAY.sub("", cell)):
        try:
            day = datetime.datetime.strptime(text, date_format)
        except (ValueError, re.error):
            continue
        return _day(day.year, day.month, day.day)
    return None


def _code_reader(cells: list[str]) -> Callable[[str], Day]:
    """Return what reads a column's dates that are numbers, told by their size."""
    codes = [int(code[1]) for cell in cells if (code := _CODE.fullmatch(cell))]
    if all(_DAY_AND_TIME.fullmatch(str(code)) for code in codes):
        codes = [int(str(code)[:8]) for code in codes]
    typical = median(codes) if codes else 0
    origin = _origin(codes) if typical < _SURELY_EXCEL else _EXCEL_ORIGIN

    def read(cell: str) -> Day:
        if not (code := _CODE.fullmatch(cell)):
            return None
        number = int(code[1])
        if typical <= _LAST_YEAR:
            return _day(number, 12)
        if typical < _SERIALS_BELOW:
            return _days_after_1970(number - origin)
        if typical < _MONTHS_BELOW:
            return _day(number // 100, number % 100)
        if typical < _MATLAB_BELOW:
            return _days_after_1970(number - _MATLAB_ORIGIN)
        if typical < _DAYS_BELOW:
            number = int(code[1][:8]) if _DAY_AND_TIME.fullmatch(cell) else number
            return _day(number // 10_000, number // 100 % 100, number % 100)
        return _days_after_1970(_seconds(number, typical) // 86_400)

    return read


def _origin(serials: list[int]) -> int:
    """Return the origin that makes serial numbers Monday to Friday, or else Excel's.

    Excel counts days from 1900, R from 1970, and SAS and Stata from 1960.
    """
    weekdays = {serial % 7 for serial in serials}
    monday_to_friday = range(-3, 2)  # 1970 began on a Thursday
    for origin in (_R_ORIGIN, _SAS_ORIGIN):
        if weekdays == {(origin + day) % 7 for day in monday_to_friday}:
            return origin
    return _EXCEL_ORIGIN


def _days_after_1970(days: int) -> Day:
    if abs(days) > 100_000:
        return None
    return datetime.date(1970, 1, 1) + datetime.timedelta(days)

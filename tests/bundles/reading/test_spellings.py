"""However a text file spells a table, the prices are the same."""

import codecs
import datetime
import random

import numpy as np
import pandas as pd
import pytest

from rowa_strategy.bundles import DataError, load_prices
from rowa_strategy.bundles._reading._cells import read_rows
from rowa_strategy.bundles._reading._numbers import parse_numbers
from rowa_strategy.bundles._reading._reader import decode
from tests.bundles.helpers import CLEAN, PRICES, assert_same, write

GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)


def with_dates(spell):
    return HEADER + "".join(
        f'"{spell(day)}"{row[10:]}' for day, row in zip(PRICES.index, ROWS, strict=True)
    )


def excel_serial(day):
    return (day - pd.Timestamp("1899-12-30")).days


SPELLINGS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252 in the title": ("Cours de clôture en €\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "decimal commas": GERMAN,
    "excel's sep line": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace(";12", ";1.2"),
    "thousands spaces": GERMAN.replace(";12", ";1\u202f2"),
    "thousands apostrophes": CLEAN.replace(",12", ",1'2"),
    "thousands commas": CLEAN.replace(",", "\t").replace("\t12", "\t1,2"),
    "dollars": CLEAN.replace(",12", ",$12").replace(",20.", ",US$ 20."),
    "euros": GERMAN.replace("5;", "5 €;").replace("5\n", "5 EUR\n"),
    "exponents": CLEAN.replace("1234.5", "1.2345E+03"),
    "capitals": CLEAN.replace("Date", "DATE"),
    "another word for date": CLEAN.replace("Date", "Stichtag"),
    "no word for date": CLEAN.replace("Date", ""),
    "R's header": CLEAN.replace("Date,", ""),
    "title": "Closing prices, 2016\n\n" + CLEAN,
    "metadata": "Exported,2016-05-01\nRows,4\nVersion,1.5\n" + CLEAN,
    "comments": "# made by a script\n"
    + CLEAN.replace("\n2016-04-13", "\n#\n2016-04-13"),
    "numpy's header": "# " + CLEAN,
    "units": HEADER + ",USD,EUR\n" + BODY,
    "company names": HEADER + ",Alpha Inc,Beta plc\n" + BODY,
    "footnote": CLEAN + "\nSource: our broker\n",
    "footnote as wide as the table": CLEAN + "Source: our broker,,\n",
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join(f",{row.replace(',', ',,')}" for row in (HEADER, *ROWS)),
    "pandas' row numbers": "," + HEADER + "".join(map("{},{}".format, range(4), ROWS)),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "serial dates": with_dates(excel_serial),
    "serial dates with a time": with_dates(lambda day: excel_serial(day) + 0.75),
    "unnamed serial dates": with_dates(excel_serial).replace("Date", ""),
    "unix seconds": with_dates(lambda day: day.value // 10**9),
    "unix milliseconds": with_dates(lambda day: day.value // 10**6),
    "matlab's datenum": with_dates(lambda day: day.toordinal() + 366),
    **{
        f"missing as {word}": CLEAN.replace(",\n", f",{word}\n")
        for word in ["#N/A", "null", "-", "NaN", "n/a", "#DIV/0!", ".", "NA"]
    },
    **{
        pattern: with_dates(lambda day, pattern=pattern: day.strftime(pattern))
        for pattern in [
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d"),
            *("%Y%m%d", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%d%b%Y"),
            *("%Y-%m-%d 16:00:00", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 4:00 PM"),
            *("%Y-%m-%d 00:00:00+09:00", "%Y-%m-%dT23:30:00-05:00", "%Y年%m月%d日"),
        ]
    },
}


@pytest.mark.quick
@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_clean_prices(tmp_path, content):
    assert_same(load_prices(write(tmp_path, content)))


@pytest.mark.quick
@pytest.mark.parametrize("names", [["NA", "0700"], ["BRK.B", "null"], ["<b>", "=1+1"]])
@pytest.mark.parametrize("corner", ["Date", "", "Stichtag"])
def test_tickers_stay_text(tmp_path, names, corner):
    path = write(tmp_path, ",".join([corner, *names]) + "\n" + BODY)
    assert_same(load_prices(path), PRICES.set_axis(names, axis=1))


@pytest.mark.parametrize("names", [["0700", "0005"], ["7203", "6758"]])
@pytest.mark.parametrize("corner", ["Date", "", "Stichtag"])
def test_a_header_of_numbers_is_a_header(tmp_path, names, corner):
    path = write(tmp_path, ",".join([corner, *names]) + "\n" + BODY)
    assert_same(load_prices(path), PRICES.set_axis(names, axis=1))


@pytest.mark.parametrize("names", [["LOW", "OPEN"], ["NAV", "LOW"], ["DAY", "SID"]])
def test_tickers_that_are_also_headings_are_assets(tmp_path, names):
    path = write(tmp_path, ",".join(["Date", *names]) + "\n" + BODY)
    assert_same(load_prices(path), PRICES.set_axis(names, axis=1))


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1252", "Société Générale"), ("cp1251", "Газпром нефть")]
)
def test_a_code_page_is_guessed_aloud_or_given(tmp_path, encoding, name):
    path = write(tmp_path, CLEAN.replace("AAA", name).encode(encoding))
    expected = PRICES.rename(columns={"AAA": name})
    with pytest.warns(UserWarning, match=f"Read as {encoding}.*--encoding"):
        assert_same(load_prices(path), expected)
    assert_same(load_prices(path, encoding=encoding), expected)


def test_one_bad_byte_does_not_make_utf8_a_code_page(tmp_path):
    content = CLEAN.replace("AAA", "Société Générale").encode() + b"Source: \xe9\n"
    with pytest.raises(DataError, match="line 6 is not valid UTF-8"):
        load_prices(write(tmp_path, content))


def test_day_and_month_are_never_guessed(tmp_path):
    path = write(tmp_path, "Date,A\n01/02/2016,10\n01/03/2016,11\n")
    with pytest.raises(DataError, match=r"line 2: '01/02/2016'.*--dayfirst.*--no-day"):
        load_prices(path)
    for dayfirst, second in [(True, "2016-03-01"), (False, "2016-01-03")]:
        assert load_prices(path, dayfirst=dayfirst).index[1] == pd.Timestamp(second)


def test_a_short_year_in_front_is_not_taken_for_the_day(tmp_path):
    path = write(tmp_path, with_dates(lambda day: day.strftime("%y/%m/%d")))
    with pytest.raises(DataError, match=r"may begin with the year.*--date-format"):
        load_prices(path)
    assert_same(load_prices(path, date_format="%y/%m/%d"))


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    content = "Date,A\n2016-11-04,10\n2016-12-04,11\n13/04/2016,12\n"
    with pytest.raises(DataError, match="swapped days and months"):
        load_prices(write(tmp_path, content))


@pytest.mark.parametrize("pattern", ["%Y-%m", "%Y%m", "%b %Y", "%m/%Y"])
def test_a_month_is_dated_at_its_end(tmp_path, pattern):
    ends = pd.date_range("2016-01-31", periods=3, freq="ME")
    content = "Date,A\n" + "".join(f"{day:{pattern}},10\n" for day in ends)
    assert load_prices(write(tmp_path, content)).index.tolist() == ends.tolist()


@pytest.mark.parametrize(
    ("content", "with_point", "with_comma"),
    [
        ('Date,A\n2016-04-11,"1,234"\n2016-04-12,987\n', 1234, 1.234),
        ("Date;A\n2016-04-11;1.234\n2016-04-12;987\n", 1.234, 1234),
        ("Date;A\n2016-04-11;1,234\n2016-04-12;987\n", 1234, 1.234),
    ],
)
def test_an_unclear_decimal_mark_is_asked_for(
    tmp_path, content, with_point, with_comma
):
    path = write(tmp_path, content)
    with pytest.raises(DataError, match=r"line 2, 'A'.*--decimal"):
        load_prices(path)
    assert load_prices(path, decimal=".").iloc[0, 0] == with_point
    assert load_prices(path, decimal=",").iloc[0, 0] == with_comma


def test_signs_and_percentages():
    cells = ["-1.5%", "(2.5%)", "−3 %", "4-", "-$1,000.5", "$-2", "+.5", "1,23,456.5"]
    numbers = parse_numbers(cells, str)
    expected = [-0.015, -0.025, -0.03, -4, -1000.5, -2, 0.5, 123456.5]
    assert numbers.values.tolist() == pytest.approx(expected)
    assert numbers.percent.tolist() == [True] * 3 + [False] * 5


@pytest.mark.parametrize("cell", ["1.5M", "1 2", "1.2.3", "--1", "(1", "1,23.4", "1e"])
def test_what_is_nearly_a_number_is_refused(cell):
    with pytest.raises(DataError, match=r"cell 1: .* is not a number"):
        parse_numbers(["1.5", cell], "cell {}".format)


def test_a_small_table_is_read_as_rows(tmp_path):
    path = write(tmp_path, "Titel;Stück\n\n A ;1,5\n".encode("utf-16"))
    assert read_rows(path) == ([(1, ["Titel", "Stück"]), (3, ["A", "1,5"])], ";")
    assert decode("Stück".encode("cp1252")) == "Stück"


def random_file(rng):
    """Return a table, and one of the many ways to write it."""
    names = rng.sample(["AAPL", "NA", "0700", "BRK.B", "a b", "Nestlé", "7203"], 3)
    step = rng.choice([1, 7, 31])
    first = datetime.date(1975, 1, 13) + datetime.timedelta(365 * rng.randrange(40))
    days = [
        first + datetime.timedelta(step * row) for row in range(rng.randint(35, 60))
    ]
    walks = np.random.default_rng(rng.randrange(10**6)).normal(0, 0.02, (len(days), 3))
    scales = [10 ** rng.uniform(0, 6) for _ in names]
    values = (scales * np.exp(walks.cumsum(axis=0))).round(2)
    for _ in range(3):
        values[rng.randrange(len(days)), rng.randrange(3)] = np.nan
    prices = pd.DataFrame(values, pd.DatetimeIndex(days, name="date"), names)

    delimiter, decimal = rng.choice(",;\t|"), rng.choice(".,")
    group = rng.choice(["", " ", "'", ",."[decimal == ","]])
    money = rng.choice(["{}", "{}", "${}", "{} €", "CHF {}"])
    missing = rng.choice(["", "#N/A", "null", "-", "NaN"])
    pattern = rng.choice(
        [
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%Y%m%d",
            "%d %b %Y",
            "%Y-%m-%dT17:30+02:00",
        ]
    )

    def number(value):
        marks = str.maketrans({",": group, ".": decimal})
        text = money.format(f"{value:,.2f}".translate(marks))
        return missing if np.isnan(value) else text

    if rng.random() < 0.5:
        header = ["date", *names]
        rows = [
            [f"{day:{pattern}}", *map(number, row)] for day, row in prices.iterrows()
        ]
    else:
        order = rng.sample(range(3), 3)
        header = [["DATE", "Symbol", "adj_close"][it] for it in order]
        cells = prices.stack(future_stack=True).items()
        rows = [[f"{day:{pattern}}", name, number(it)] for (day, name), it in cells]
        rows = [[row[it] for it in order] for row in rows]
    rng.choice([list.reverse, rng.shuffle, len])(rows)
    if rng.random() < 0.3:
        rows.insert(rng.randrange(len(rows)), [""] * rng.randint(1, 3))
    quote_all = rng.random() < 0.3
    lines = [
        delimiter.join(f'"{it}"' if quote_all or delimiter in it else it for it in row)
        for row in [*rng.choice([[], [["Prices"], [""]]]), header, *rows]
    ]
    text = rng.choice(["\n", "\r\n"]).join([*lines, *rng.choice([[], [""]])])
    return prices, text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def test_random_tables_in_random_spellings_read_back(tmp_path):
    for seed in range(300):
        prices, content = random_file(random.Random(seed))
        found = load_prices(write(tmp_path, content, f"{seed}.csv"))
        assert sorted(found.columns) == sorted(prices.columns), seed
        assert_same(found[prices.columns], prices)


def test_points_that_may_part_thousands_are_not_taken_for_decimals(tmp_path):
    path = write(tmp_path, "Date,A\n2016-04-11,985\n2016-04-12,1.005\n2016-04-13,990")
    with pytest.raises(DataError, match=r"line 3, 'A': '1.005' has either"):
        load_prices(path)
    assert load_prices(path, decimal=",")["A"].tolist() == [985, 1005, 990]
    path = write(tmp_path, "Datum;DAX\n13.04.2016;10.026\n14.04.2016;10.093")
    with pytest.warns(UserWarning, match="three digits.*--decimal"):
        load_prices(path)
    assert load_prices(path, decimal=",")["DAX"].tolist() == [10_026, 10_093]


@pytest.mark.parametrize("code", ["ND", "..", ":", "k.A.", "#N/D"])
def test_the_missing_values_of_statistical_offices(tmp_path, code):
    assert_same(load_prices(write(tmp_path, PRICES.to_csv(na_rep=code))))


def test_years_of_the_buddhist_era(tmp_path):
    path = write(tmp_path, PRICES.to_csv(date_format="%d/%m/2559"))
    assert_same(load_prices(path))

"""A faulty table gets a DataError that names the place, and nothing else."""

import os
import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from rowa_strategy.bundles import DataError, load_prices
from tests.bundles.helpers import CLEAN, PRICES, write
from tests.bundles.reading.test_exports import (
    ADJUSTED,
    EXPORTS,
    WITHOUT_BARS,
    crsp,
    french,
)
from tests.bundles.reading.test_shapes import FRAMES, LONG, RETURNS
from tests.bundles.reading.test_spellings import SPELLINGS

LONG_TEXT = LONG.to_csv(index=False)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("04-13", "04-11", "line 4 repeats the date 2016-04-11 of line 2"),
        ("04-13", "04-12 16:00", "line 4 repeats the date 2016-04-12 of line 3"),
        ("20.5", "0", "line 4 (2016-04-13), 'BBB' has the price 0"),
        ("20.5", "-20.5", "line 4 (2016-04-13), 'BBB' has the price -20.5"),
        ("20.5", "inf", "line 4 (2016-04-13), 'BBB' is infinite"),
        ("20.5", "2O.5", "line 4, 'BBB': '2O.5' is not a number"),
        ("20.5", '"20,5"', "line 4, 'BBB': '20,5' is not a number with a decimal"),
        ("20.5", "20.5%", "line 4, 'BBB': some values have a percent sign"),
        (",20.5", "", "line 4 ('2016-04-13') has 2 cells where the table has 3: it ends before 'BBB'"),  # noqa: E501
        ("20.5", "20,5", "line 4 ('2016-04-13') has 4 cells"),
        ("1229", '"1229', "line 4 is broken: a quotation mark is not closed"),
        ("4,1231.25,20.75\n", "", "line 5 ('2016-04-1') has 1 cells"),
        ("04-13", "04-31", "line 4: '2016-04-31' is not a date"),
        ("04-11", "14-11", "line 2: '2016-14-11' is not a date"),
        ("2016-04-11", "oops", "line 2: 'oops' is not a date"),
        ("2016-04-14", "Total", "line 5: 'Total' is not a date"),
        ("2016-04-13", "", "line 4 has values but no date"),
        ("BBB", "AAA", "two columns are named 'AAA'"),
        ("AAA", "", "column 2 has values but no name"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("blank_lines", [0, 2])
def test_a_fault_is_located(tmp_path, old, new, message, blank_lines):
    path = write(tmp_path, "\n" * blank_lines + CLEAN.replace(old, new))
    message = re.sub(r"(?<=line )\d", lambda it: str(int(it[0]) + blank_lines), message)
    with pytest.raises(DataError, match=re.escape(f"{path}: {message}")):
        load_prices(path)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG_TEXT + "2016-04-13,BBB,1\n", "line 9 repeats .*13 for 'BBB' of line 6"),
        (LONG_TEXT.replace("20.5", "-1"), r"line 6 \(2016-04-13\), 'BBB' has the"),
        (LONG_TEXT.replace("20.5", "x"), "line 6, 'BBB': 'x' is not a number"),
        (LONG_TEXT.replace("BBB,20.5", ",20.5"), "line 6 has no ticker"),
        (CLEAN.replace("Date", "X").replace("04-11", "4-111"), "line 2: .* not a date"),
        (CLEAN.replace("Date", "").replace("5,20.25", "5x"), "line 2 .* has 2 cells"),
        (CLEAN.replace("BBB", "SID").replace("04-13", "04-11"), "line 4 repeats"),
        ("Date,A\n13/04/2016,1\n14/04/2016,1\n04/15/2016,1\n", "4: .* a day-first"),
        (RETURNS.assign(CCC=-1).to_csv(), r"'CCC' has the return -1"),
        (PRICES.T.to_csv(), "the dates run along the header. Transpose"),
        ("", "the file is empty"),
        ("Date,A\n", "no rows of numbers"),
        ("Date,A\n2016-04-11,\n", "every value is missing"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a format that can be read"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
    ],
    ids=lambda value: str(value)[-20:],
)  # fmt: skip
def test_other_faults_are_named(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        load_prices(write(tmp_path, content))


def test_a_fault_far_down_has_the_right_line(tmp_path):
    days = pd.date_range("1900-01-01", periods=70_000).strftime("%Y-%m-%d")
    rows = [f'{day},1.5,"2.5"\n' for day in days]
    rows[-2] = rows[-2].replace("2.5", "0")
    with pytest.raises(DataError, match=r"line 70001 .*'B' has the price 0"):
        load_prices(write(tmp_path, "Date,A,B\n\n" + "".join(rows)))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (PRICES.replace(20.5, 0), {}, r"DataFrame: row 3 \(2016-04-13\), 'BBB'"),
        (PRICES.iloc[[0, 1, 1]], {}, "row 3 repeats the date 2016-04-12 of row 2"),
        (PRICES.iloc[:0], {}, "no rows"),
        (PRICES.iloc[:, :0], {}, "dates but no prices"),
        (PRICES.to_numpy(), {}, "a name, a path or a DataFrame, not ndarray"),
        ("dowjnes", {}, "Did you mean 'dowjones'"),
        ("x" * 5000, {}, "There is no file"),
        ("sample", {"decimal": ","}, "decimal is an option for files"),
        (PRICES, {"day_first": True}, "Unknown option 'day_first'.*dayfirst"),
        (PRICES, {"kind": "return"}, "kind must be one of"),
        (PRICES, {"encoding": "base64"}, "encoding must be the name of"),
        (PRICES, {"first_date": "1/2/2016"}, "first_date must be a date such as"),
        (PRICES, {"first_date": "2016-02-01"}, "for a table without dates"),
        (PRICES, {"field": "Close"}, "names no column: .*'AAA', 'BBB'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_wrong_call_is_explained(source, options, message):
    with pytest.raises(DataError, match=message):
        load_prices(source, **options)


def test_a_misspelt_file_gets_a_suggestion(tmp_path):
    write(tmp_path, CLEAN)
    with pytest.raises(DataError, match=r"Did you mean '.*prices\.csv'"):
        load_prices(tmp_path / "price.csv")


PIECES = [
    *'\n\r\t ,;|"#%-+()./:e09\0é€²٣',
    *[
        "Date",
        "Ticker",
        "Close",
        "NA",
        "1e999",
        "9" * 25,
        "0000-00-00",
        "\n\n",
        "\ufeff",
    ],
    *["9999-12-31", "01/02/03", "Feb", "1,234", "20160411", "-1"],
]
OPTIONS = [
    *[{}] * 12,
    *[{"kind": "returns"}, {"kind": "log"}, {"layout": "long"}, {"layout": "single"}],
    *[{"header_line": 0}, {"header_line": 2}, {"date_column": "2"}, {"decimal": ","}],
    *[
        {"date_column": "none"},
        {"asset_column": "1"},
        {"field": "1"},
        {"dayfirst": True},
    ],
    *[{"delimiter": "space"}, {"date_format": "%Y-%m-%d"}, {"frequency": "monthly"}],
    *[{"encoding": "utf-16"}, {"first_date": "2262-04-01"}, {"table": "2"}],
]


def mutated(rng, data):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 12, 1000])
        copied = data[rng.randrange(len(data) + 1) :][:25]
        piece = rng.choice([b"", rng.randbytes(1), copied, *[None] * 4])
        piece = rng.choice(PIECES).encode() if piece is None else piece
        data = data[:start] + piece + data[end:]
    return data


def test_a_mangled_file_gives_valid_prices_or_a_data_error(tmp_path):
    """Set ROWA_FUZZ_CASES for a longer run."""
    texts = [*SPELLINGS.values(), RETURNS[:5].to_csv(index=False, header=False)]
    texts += [frame.to_csv() for frame in (*FRAMES.values(), RETURNS[:5])] * 3
    exports = (*EXPORTS.values(), *ADJUSTED.values(), *WITHOUT_BARS.values())
    texts += ["\n".join(it.split("\n")[:16]) for it in exports if isinstance(it, str)]
    texts += [french(), crsp("PRC", "RET")] * 3
    files = [text if isinstance(text, bytes) else text.encode() for text in texts]
    cases, read = int(os.environ.get("ROWA_FUZZ_CASES", 2000)), 0
    for seed in range(cases):
        rng = random.Random(seed)
        data, options = mutated(rng, rng.choice(files)), rng.choice(OPTIONS)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                prices = load_prices(write(tmp_path, data), **options)
        except DataError:
            continue
        except Exception as error:
            error.add_note(f"seed {seed}: {data!r} with {options}")
            raise
        read += 1
        values = prices.to_numpy()
        assert (np.isnan(values) | ((values > 0) & (values < np.inf))).all(), seed
        assert (np.diff(prices.index.to_numpy()) > np.timedelta64(0, "D")).all(), seed
        assert prices.columns.is_unique, seed
    assert cases / 20 < read < cases / 2

"""Flags and keys for mandates and scenarios."""

import pandas as pd
import pytest

from rowa_strategy import HoldingsLimit, InputError
from rowa_strategy._cli._keys import build_model
from rowa_strategy._cli._settings import read_settings
from tests.rowa_strategy.cli.test_settings import ASSETS, from_flags


def model(flags):
    return build_model(from_flags(flags).given, ASSETS)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("flags", "name", "value"),
    [
        ("--budget 95%", "budget", 0.95),
        ("--budget -0.1,0.1", "budget", (-0.1, 0.1)),
        ("--benchmark EUR=X", "benchmark", "EUR=X"),
        ("--benchmark A=60%,EUR=X=0.4", "benchmark", {"A": 0.6, "EUR=X": 0.4}),
        ("--min-return 0 --expected-returns A=1%", "expected_returns", {"A": 0.01}),
        ("--holding-period 20", "holding_period", 20),
        ("--solver HiGHS", "solver", "highs"),
        (
            "--max-assets 10 --min-position 3%",
            "constraints",
            (HoldingsLimit(10, min_position=0.03),),
        ),
    ],
)
def test_a_flag_and_its_key_set_the_parameter(tmp_path, flags, name, value):
    (path := tmp_path / "rowa.toml").write_text(from_flags(flags).to_toml())
    assert getattr(model(flags), name) == value
    assert getattr(build_model(read_settings(path).given, ASSETS), name) == value


@pytest.mark.quick
@pytest.mark.parametrize(
    ("flags", "generator", "window"),
    [
        ("--scenarios time-decay:60", "TimeDecay(half_life=60.0)", 120),
        ("--scenarios filtered", "VolatilityFilter()", 120),
        ("--filtered", "VolatilityFilter()", 500),
        (
            "--filtered --scenarios filtered:0.9 --window 250",
            "VolatilityFilter(decay=0.9)",
            250,
        ),
    ],
)
def test_scenarios_and_their_window(flags, generator, window):
    assert repr(model(flags).scenarios) == generator
    assert from_flags(flags).trading("sample")["window"] == window


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--scenarios filter", "Did you mean 'filtered'"),
        ("--scenarios time-decay", "as in time-decay:60"),
        ("--filtered --scenarios time-decay:9", "not both"),
        ("--benchmark A=0.5,B=half", "B: expected a number"),
        ("--expected-returns nowhere.csv", "There is no file nowhere.csv"),
    ],
)
def test_bad_values_show_the_right_form(flags, message):
    with pytest.raises(InputError, match=message):
        model(flags)


@pytest.fixture
def read(tmp_path):
    def expected_returns(text, encoding="utf-8"):
        (path := tmp_path / "views.csv").write_bytes(text.encode(encoding))
        flags = ["--min-return", "0", "--expected-returns", str(path)]
        return model(flags).expected_returns

    return expected_returns


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "asset,return\nNA,0.001\n0700,-0.002\n",
        "NA,1e-3\r\n0700,-0.2%\r\n\r\n",
        "sep=;\nViews;;;\nasset;;return;\nNA;;0,001;\n0700;;-0,002;",
        ",0\nNA,0.001\n0700,-0.002",
        "Titel;Rendite\nNA;0,001\n0700;-0,2 %\n;\n",
        '"NA"\t0.001\r"0700"\t−0.002\r',
    ],
)
def test_a_file_with_a_row_for_each_asset(read, text, encoding):
    assert read(text, encoding) == {"NA": 0.001, "0700": -0.002}


def test_a_file_with_a_row_for_each_date(read):
    table = read("date,A,B\n2020-01-31,0.001,\n2020-02-28,0.2%,0\n")
    dates = pd.to_datetime(["2020-01-31", "2020-02-28"])
    expected = pd.DataFrame({"A": [0.001, 0.002], "B": [None, 0]}, dates, dtype=float)
    pd.testing.assert_frame_equal(table, expected, check_index_type=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table of values"),
        ("asset,return\nA,0,001\n", "decimals with a point"),
        ("asset,return\nA,1%\nA,2%\n", "'A' is given twice"),
        ("asset,return\nA,high\n", "A: expected a number"),
        ("date,A,B\n31/01/2020,0,0\n", "no dates like 2020-01-31"),
        ("date,A\n2020-01-31,high\n", "A on 2020-01-31: expected a number"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(read, text, message):
    with pytest.raises(InputError, match=f"views.csv: .*{message}"):
        read(text)

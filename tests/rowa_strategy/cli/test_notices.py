import json
import warnings

import numpy as np
import pytest

from rowa_strategy._cli._fit import _deciding

BACKTEST = "backtest prices.csv --engine vectorized --strategies equal,buy-and-hold"


@pytest.mark.quick
@pytest.mark.parametrize(
    "line",
    [
        "fit prices.csv",
        BACKTEST,
        "tune prices.csv --window 40 --levels 0.6,0.95 --jobs 1",
        "data check prices.csv",
        "data list",
    ],
)
def test_clean_data_has_an_empty_list_of_warnings(rowa, prices, line):
    run = rowa(f"{line} --json")
    assert json.loads(run.stdout)["warnings"] == []
    assert "Warning" not in run.stderr


@pytest.mark.quick
def test_json_has_what_standard_error_has(rowa, prices, monkeypatch):
    def noisy(*args, build=_deciding.build_model):
        warnings.warn("From another library.", stacklevel=1)
        return build(*args)

    monkeypatch.setattr(_deciding, "build_model", noisy)
    prices.iloc[:150, 2] = np.nan
    prices.to_csv("prices.csv")
    run = rowa("fit prices.csv --max-weight 20 --end 2022-12-01 --json")
    told = json.loads(run.stdout)["warnings"]
    assert [(one["kind"], one["asset"], one["date"]) for one in told] == [
        ("large share", None, None),
        ("end", None, "2022-12-01"),
        ("other", None, None),
        ("left out", "KO", "2022-12-01"),
    ]
    shown = [line for line in run.stderr.splitlines() if line.startswith("Warning")]
    assert all(one["message"] in line for one, line in zip(told, shown, strict=True))


def test_a_backtests_findings_are_in_the_json_but_not_printed_one_by_one(rowa, prices):
    prices.iloc[160:, 2] /= 2
    prices.to_csv("prices.csv")
    run = rowa(f"{BACKTEST} --json")
    (split,) = [one for one in json.loads(run.stdout)["warnings"] if one["asset"]]
    assert (split["asset"], split["date"]) == ("KO", f"{prices.index[160]:%Y-%m-%d}")
    assert split["message"] not in run.stderr

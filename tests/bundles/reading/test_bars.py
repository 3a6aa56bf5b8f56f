"""Bars are told by their numbers alone, and real assets are never taken for them."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

from rowa_strategy.bundles import DataError, load_prices, read_prices
from tests.bundles.helpers import assert_same, random_bars, random_prices

FOUR = ["open", "high", "low", "close"]


def nameless(bars):
    return bars.set_axis([f"x{it}" for it in range(bars.shape[1])], axis=1)


@pytest.mark.parametrize("order", list(itertools.permutations(FOUR)), ids="-".join)
def test_the_order_of_the_days_tells_open_from_close(order):
    bars = random_bars(40, seed=len(order[0]) + len(order[2]))
    prices = read_prices(nameless(bars[list(order)])[::-1])
    assert prices.closes.squeeze().tolist() == bars["close"].tolist()
    assert prices.bars["open"].squeeze().tolist() == bars["open"].tolist()


@pytest.mark.parametrize("rows", [3, 6, 12, 25, 2000])
@pytest.mark.filterwarnings("ignore:.*taken for the close")
def test_short_and_long_files_of_bars(rows):
    bars = random_bars(rows)
    assert load_prices(nameless(bars)).squeeze().tolist() == bars["close"].tolist()


def test_a_few_faulty_rows_and_a_flat_early_history_do_not_hide_bars():
    bars = random_bars(600)[FOUR]
    bars.iloc[:200] = bars.iloc[:200, [3] * 4]
    bars.iloc[[500, 550], 1] *= 0.9
    assert load_prices(nameless(bars)).squeeze().tolist() == bars["close"].tolist()


def test_a_close_that_nothing_tells_from_the_open_is_asked_for():
    bars = random_bars()
    swapped = np.random.default_rng(0).random(len(bars)) < 0.5
    bars.loc[swapped, ["open", "close"]] = bars.loc[swapped, ["close", "open"]].values
    with pytest.warns(UserWarning, match="'x3' is taken for the close.*--field"):
        load_prices(nameless(bars))
    odd = nameless(bars[["high", "close", "open", "low"]])
    with pytest.raises(DataError, match=r"field='x1' \(--field x1\) or field='x2'"):
        load_prices(odd)
    assert load_prices(odd, field="x1").squeeze().tolist() == bars["close"].tolist()
    assert load_prices(odd, layout="wide").shape[1] == 4


def test_the_nameless_bars_of_two_assets_are_refused():
    both = pd.concat([random_bars(), random_bars(seed=1, level=9)], axis=1)
    with pytest.raises(DataError, match="two assets' bars"):
        load_prices(nameless(both))


def test_a_volume_among_assets_is_named():
    table = random_prices(80).assign(X=random_bars()["volume"].to_numpy())
    with pytest.warns(UserWarning, match="'X' jumps about a level, like a volume"):
        load_prices(table)


def test_thinning_merges_the_bars():
    bars = random_bars(20)
    prices = read_prices(bars, frequency="weekly")
    how = {"open": "first", "high": "max", "low": "min", "volume": "sum"}
    for name, expected in bars.resample("W-FRI").agg(how).items():
        assert prices.bars[name].squeeze().to_dict() == expected.to_dict()


def test_bars_at_another_scale_than_the_closes_are_dropped():
    bars = random_bars().rename(columns={"close": "Adj Close"})
    bars["Adj Close"] /= 2
    assert list(read_prices(bars).bars) == ["volume"]


def test_sets_of_real_assets_are_read_as_they_are():
    sample, rng = load_prices("sample"), np.random.default_rng(0)
    for trial in range(120):
        rows = rng.choice([8, 15, 30, 60, 250, 2000])
        start = rng.integers(len(sample) - rows)
        table = sample[start : start + rows].sample(
            4 + trial % 2, axis=1, random_state=rng
        )
        table = nameless(100 * table / table.iloc[0] if trial % 3 else table)
        assert_same(load_prices(table), table)


def test_funds_that_track_one_index_are_not_bars():
    index, rng = random_prices(250)["AAA"], np.random.default_rng(0)
    funds = {
        name: index * level * rng.normal(1, 2e-4, len(index))
        for name, level in {"A": 1.01, "B": 1, "C": 1, "D": 0.99}.items()
    }
    assert load_prices(pd.DataFrame(funds)).shape[1] == 4


@pytest.mark.parametrize(
    "names",
    [
        ["OPEN", "HIGH", "LOW", "NAV", "VOL"],
        ["OPEN", "MAX", "LOW", "CLS"],
        ["Close Brothers", "Open Text", "Volvo"],
    ],
)
def test_tickers_that_sound_like_fields_are_assets(names):
    table = random_prices(60, names)
    with warnings.catch_warnings(action="error"):
        assert_same(load_prices(table), table)


@pytest.mark.parametrize("name", ["Price", "Schluss"])
def test_a_settlement_price_out_of_range_is_still_the_close(name):
    bars = random_bars().rename(columns={"close": name})
    bars.loc[::9, name] *= 1.03
    assert load_prices(bars).squeeze().tolist() == bars[name].tolist()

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


@pytest.mark.quick
@pytest.mark.parametrize("order", list(itertools.permutations(FOUR)), ids="-".join)
def test_the_order_of_the_days_tells_open_from_close(order):
    bars = random_bars(40, seed=len(order[0]) + len(order[2]))
    prices = read_prices(nameless(bars[list(order)])[::-1])
    assert prices.closes.squeeze().tolist() == bars["close"].tolist()
    assert prices.bars["open"].squeeze().tolist() == bars["open"].tolist()


@pytest.mark.quick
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


def read_and_told(table):
    with warnings.catch_warnings(record=True, action="always") as told:
        return load_prices(table), " ".join(str(it.message) for it in told)


@pytest.mark.parametrize("rows", [8, 12, 20, 29])
def test_a_few_nameless_bars_in_the_usual_order_give_their_close(rows):
    for seed in range(10):
        bars = random_bars(rows, seed)[FOUR]
        prices, _ = read_and_told(bars.set_axis(range(4), axis=1))
        assert prices.squeeze().tolist() == bars["close"].tolist()


@pytest.mark.parametrize("rows", [2, 4, 8, 12, 20, 29])
def test_a_few_shuffled_bars_are_doubted_and_as_many_rows_of_assets_are_not(rows):
    sample = load_prices("sample")["2005":]
    for seed in range(10):
        bars = random_bars(rows, seed)[["low", "open", "close", "high"]]
        bars = bars.set_axis(range(4), axis=1)
        try:
            prices, told = read_and_told(bars)
        except DataError as error:
            prices, told = bars, str(error)
        if prices.shape[1] == 4:
            assert "could be the open, high" in told or "or field='2'" in told
            prices = load_prices(bars, field="2")
        assert prices.squeeze().tolist() == bars[2].tolist()

        assets = sample.iloc[400 * seed :, seed : seed + 4].head(rows)
        prices, told = read_and_told(assets.set_axis(range(4), axis=1))
        assert np.array_equal(prices, assets)
        assert not told


@pytest.mark.parametrize("names", [range(4), ["Avaus", "Ylin", "Alin", "Päätös"]])
@pytest.mark.parametrize(
    ("factors", "offsets"), [([1.001, 1.01, 0.99, 1], 0), (1, [0.1, 0.5, -0.5, 0])]
)
def test_bars_that_are_made_from_the_close(names, factors, offsets):
    close = random_bars()["close"]
    table = (close.to_frame().iloc[:, [0] * 4] * factors + offsets).round(3)
    prices, told = read_and_told(table.set_axis(names, axis=1))
    assert prices.squeeze().tolist() == close.tolist()
    assert "taken for the close" in told
    prices, told = read_and_told(table.iloc[:, [1, 0, 3, 2]].set_axis(names, axis=1))
    assert prices.shape[1] == 4
    assert "could be the open, high, low and close" in told


@pytest.mark.parametrize("rows", [10, 40, 250, 1500])
@pytest.mark.parametrize("names", [["VFIAX", "SPY", "VOO", "IVV"], list("OHLX")])
@pytest.mark.parametrize(
    ("market", "levels", "noise", "drift"),
    [
        (1, [1, 1.03, 0.97, 1], 3e-3, 0),  # one share on four exchanges
        (1, [1, 1.02, 0.985, 1.003], 3e-4, 0),  # index funds
        (1, [1, 1.01, 0.98, 0.995], 0, [0, -1e-5, -3e-5, -2e-5]),  # share classes
        (0, [1, 1.001, 0.999, 1], 2e-4, 0),  # pegged coins
    ],
)
def test_near_identical_assets_raise_no_alarm(
    rows, names, market, levels, noise, drift
):
    for seed in range(3):
        index = random_prices(rows, names, seed).iloc[:, [0] * 4] ** market
        own = np.random.default_rng(seed + 9).normal(0, noise, index.shape)
        own += np.arange(rows)[:, None] * np.array(drift)
        table = (index * levels * np.exp(own)).set_axis(names, axis=1).round(4)
        prices, told = read_and_told(table)
        assert_same(prices, table)
        assert not told


@pytest.mark.parametrize(
    ("columns", "names", "rows"),
    [
        ("high low close", ["Høj", "Lav", "Luk"], 120),
        ("high low close volume", range(4), 12),
        ("close low high open", list("CLHO"), 5),
        ("low high close", ["Bid", "Ask", "Mid"], 5),
    ],
)
def test_fewer_fields_and_terser_names(columns, names, rows):
    bars = random_bars(rows, 3)
    prices = load_prices(bars[columns.split()].set_axis(names, axis=1))
    assert prices.squeeze().tolist() == bars["close"].tolist()


def test_a_few_rows_of_a_coin_under_unknown_words():
    close, volume = random_bars(5, 3)[["close", "volume"]].T.to_numpy()
    table = {"hinta": close, "arvo": close * 1.9e7, "vaihto": volume * 50}
    prices = load_prices(pd.DataFrame(table, random_bars(5).index))
    assert prices.squeeze().tolist() == close.tolist()


@pytest.mark.parametrize(
    ("names", "rows"),
    [*((range(3), it) for it in (2, 3, 5, 8, 15, 29)), (["Høj", "Lav", "Luk"], 20)],
)
def test_a_few_highs_lows_and_closes_are_never_three_assets_in_silence(names, rows):
    for seed, order in enumerate(2 * list(itertools.permutations(FOUR[1:]))):
        bars = random_bars(rows, seed)[list(order)]
        prices, told = read_and_told(bars.set_axis(names, axis=1))
        is_right = np.array_equal(prices.squeeze(), bars["close"])
        assert is_right or "could be the high, low and close" in told


def test_three_real_assets_are_not_warned_of():
    sample, rng = load_prices("sample")["2005":], np.random.default_rng(0)
    for trial in range(150):
        start, rows = rng.integers(len(sample) - 30), rng.choice([5, 10, 20, 29])
        table = sample[start : start + rows].sample(3, axis=1, random_state=rng)
        table = 100 * table / table.iloc[0] if trial % 2 else table
        prices, told = read_and_told(table.set_axis(range(3), axis=1))
        assert prices.shape[1] == 3
        assert "could be" not in told


@pytest.mark.parametrize("part", ["month", "day", "count"])
def test_a_count_or_a_part_of_the_date_among_assets_is_named(part):
    table = random_prices(80)
    table["X"] = getattr(table.index, part, range(1, 81))
    with pytest.warns(UserWarning, match="'X' counts the rows or repeats a part"):
        load_prices(table)


@pytest.mark.parametrize(
    "names",
    [("Bid", "Ask"), ("Rücknahmepreis", "Ausgabepreis"), ("Compra", "Venta")],
    ids="-".join,
)
def test_the_two_sides_of_a_quote_are_not_two_assets(names):
    bid = random_bars(60)["close"]
    quotes = pd.DataFrame(dict(zip(names, [bid, (1.02 * bid).round(2)], strict=True)))
    with pytest.raises(DataError, match=f"field.*{names[0]}"):
        load_prices(quotes)
    assert load_prices(quotes, field=names[0]).squeeze().tolist() == bid.tolist()


def test_tickers_that_spell_sides_of_a_quote_stay_assets():
    closes = {"BID": random_bars(60)["close"], "NAV": random_bars(60, seed=5)["close"]}
    assert list(load_prices(pd.DataFrame(closes))) == ["BID", "NAV"]


@pytest.mark.parametrize("rows", [3, 12, 200])
@pytest.mark.parametrize("case", [str.upper, str.lower, str.title])
@pytest.mark.parametrize("names", ["CLOSE HIGH LOW OPEN VOL X", "NAV LAST BID ASK LOW"])
def test_real_assets_whose_tickers_all_spell_fields_stay_assets(names, case, rows):
    tickers = case(names).split()
    prices = (
        load_prices("sample").iloc[-rows:, : len(tickers)].set_axis(tickers, axis=1)
    )
    for table in (prices, 100 * prices / prices.iloc[0]):
        assert_same(load_prices(table), table)


@pytest.mark.parametrize(
    "names", ["Low Mid High", "LOW OPEN LAST", "BID ASK PRICE", "Price Value Vol"]
)
def test_returns_under_the_names_of_fields_are_assets(names):
    prices = load_prices("sample").iloc[-60:, :3].set_axis(names.split(), axis=1)
    assert_same(
        load_prices(prices.pct_change().iloc[1:]), 100 * prices / prices.iloc[0]
    )


def test_the_changes_of_bars_are_one_asset_with_a_warning():
    read, told = read_and_told(random_bars()[FOUR].pct_change().iloc[1:])
    assert read.shape[1] == 1
    assert "do not fit their names" in told


def test_sorted_portfolios_are_never_one_asset_in_silence():
    returns = load_prices("sample").pct_change()
    for end in range(4000, 8000, 200):
        groups = returns.iloc[end - 60 : end].T.groupby(np.arange(20) % 3).mean().T
        wealth = 100 * (1 + groups.set_axis(["Low", "Mid", "High"], axis=1)).cumprod()
        read, told = read_and_told(wealth * [0.93, 1, 1.07])
        assert read.shape[1] == 3 or "layout='wide'" in told


def test_a_few_such_tickers_do_not_swallow_a_large_table():
    names = ["LOW", "OPEN", "BID", "MID", *(f"X{it}" for it in range(90))]
    table = random_prices(60, names) * np.linspace(1, 30, len(names))
    assert_same(load_prices(table), table)


@pytest.mark.parametrize("case", [str.upper, str.title])
@pytest.mark.parametrize("columns", ["open low high close", "close high low other"])
def test_numbers_that_half_belie_their_names_get_a_warning(columns, case):
    bars = random_bars(4).assign(other=[20.5, 20.9, 20.1, 20.3])[columns.split()]
    bars = bars.set_axis([*map(case, FOUR)], axis=1)
    with pytest.warns(UserWarning, match="do not fit their names.*--layout wide"):
        assert load_prices(bars).shape[1] == 1
    assert load_prices(bars, layout="single").shape[1] == 1
    assert_same(load_prices(bars, layout="wide"), bars)


@pytest.mark.parametrize(
    "columns",
    [
        {"Päätös": "close", "Avaus": "open"},
        {"High": "high", "Low": "low"},
        {"Schluss": "close", "SMA20": "average"},
        {"NAV per Share": "close", "Shares Outstanding": "shares"},
        {"基準価額(円)": "close", "純資産総額": "fund"},
    ],
    ids="-".join,
)
def test_two_columns_that_may_be_fields_of_one_asset_get_a_warning(columns):
    bars = random_bars(150)
    bars["average"] = bars["close"].rolling(20, 1).mean()
    bars["shares"], bars["fund"] = 6.1e8, bars["close"] * np.linspace(9, 10, 150)
    table = bars[list(columns.values())].set_axis(list(columns), axis=1)
    with pytest.warns(UserWarning, match="could be fields of one.*--field"):
        load_prices(table)
    price = load_prices(table, field=table.columns[0])
    assert price.squeeze().tolist() == table.iloc[:, 0].tolist()


def test_melted_bars_are_not_a_long_table_of_assets():
    melted = random_bars()[FOUR].reset_index().melt("date")
    with pytest.raises(DataError, match=r"fields of one asset.*--layout long"):
        load_prices(melted)
    assert list(load_prices(melted, layout="long")) == FOUR

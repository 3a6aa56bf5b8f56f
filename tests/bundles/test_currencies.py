"""Prices are converted once, as by hand, and no rate is ever guessed."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import rowa_strategy as rs
from rowa_strategy import DataError, check_prices, load_prices
from rowa_strategy.bundles import read_prices
from tests.bundles.helpers import assert_same, random_bars, random_prices, write

DATES = pd.bdate_range("2024-01-08", periods=3, name="date")
LOCAL = pd.DataFrame(
    {"SPY": [440.0, 500, 480], "SAP": [120.0, 125, 130], "VOD.L": [80.0, 81, 72]}, DATES
)
RATES = pd.DataFrame(
    {"EURUSD": [1.1, 1.25, 1.2], "GBPUSD": [1.375, 1.25 / 0.9, 1.5]}, DATES
)
IN_EUROS = LOCAL.assign(**{"SPY": [400.0, 400, 400], "VOD.L": [1.0, 0.9, 0.9]})
QUOTED = {"SPY": "USD", "VOD.L": "GBp"}


def in_euros(source=LOCAL, **options):
    return load_prices(source, **{"currency": "EUR", "currencies": QUOTED} | options)


@pytest.fixture
def walks():
    """Two years of three assets, and of the dollars that a euro costs."""
    rates = random_prices(500, ["EURUSD"], seed=1) ** 0.25 / 3
    return random_prices(500), rates


@pytest.mark.quick
def test_inverse_and_cross_rates_and_pence_equal_a_hand_conversion():
    assert_same(in_euros(fx=RATES), IN_EUROS)


@pytest.mark.quick
def test_rates_among_the_prices_are_no_assets(tmp_path):
    table = LOCAL.join(RATES.add_suffix("=X"))
    table.loc[pd.Timestamp("2024-01-11"), "EURUSD=X"] = 1.3  # the exchanges are closed
    assert_same(in_euros(write(tmp_path, table.to_csv())), IN_EUROS)


@pytest.mark.parametrize(
    "names", [("EUR/USD", "gbp_usd"), ("EURUSD Curncy", "GBP-USD"), ("EUR=X", "GBP=X")]
)
def test_the_spellings_of_a_pair(names):
    rates = 1 / RATES if names[0] == "EUR=X" else RATES
    assert_same(in_euros(fx=rates.set_axis(names, axis=1)), IN_EUROS)


def test_a_central_banks_columns_of_single_codes(tmp_path):
    path = write(
        tmp_path,
        "Date,USD,CYP,GBP,\n2024-01-10,1.2,N/A,0.8,\n2024-01-09,1.25,N/A,0.9,\n"
        "2024-01-08,1.1,N/A,0.8,\n",
    )
    with pytest.raises(DataError, match=r"fx_base='EUR' \(--fx-base EUR\)"):
        in_euros(fx=path)
    assert_same(in_euros(fx=path, fx_base="EUR"), IN_EUROS)
    in_dollars = in_euros(fx=path, fx_base="eur", currency="usd", currencies="EUR")
    assert in_dollars["SAP"].tolist() == pytest.approx([132, 156.25, 156])


def test_rates_in_a_folder_and_in_a_long_table(tmp_path):
    for pair, rates in RATES.items():
        rates.rename("Close").to_csv(tmp_path / f"{pair}=X.csv")
    assert_same(in_euros(fx=tmp_path), IN_EUROS)
    long = RATES.reset_index().melt("date", var_name="pair", value_name="rate")
    assert_same(in_euros(fx=long), IN_EUROS)


def test_the_advice_of_an_error_in_the_rates_works(tmp_path):
    path = write(tmp_path, RATES.to_csv(date_format="%d/%m/%Y"))
    with pytest.raises(DataError, match=r"exchange rates.*dayfirst=True"):
        in_euros(fx=path)
    assert_same(in_euros(fx=path, dayfirst=True), IN_EUROS)


@pytest.mark.parametrize(
    "currencies",
    [
        {"*": "USD", "SAP": "EUR", "*.L": "GBX"},
        pd.Series({"VOD.L": "gbx", "SPY": "usd"}),
    ],
)
def test_currencies_by_pattern_or_as_a_series(currencies):
    assert_same(in_euros(fx=RATES, currencies=currencies), IN_EUROS)


def test_pence_in_an_account_of_pounds_need_no_rate():
    prices = load_prices(LOCAL[["VOD.L"]], currency="GBP", currencies="GBp")
    assert prices["VOD.L"].tolist() == pytest.approx([0.8, 0.81, 0.72])


def test_a_price_takes_the_latest_rate_and_never_a_later_one():
    prices = in_euros(fx=RATES.drop(DATES[1]))
    assert prices["SPY"].tolist() == pytest.approx([400, 500 / 1.1, 400])


def test_a_metal_or_a_coin_stays_an_asset():
    table = LOCAL.join(RATES).assign(XAUUSD=2000.0, **{"BTC-USD": 4e4})
    assert list(in_euros(table)) == [*LOCAL, "XAUUSD", "BTC-USD"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fx": RATES[["EURUSD"]]}, "no rate between GBP and EUR, for 'VOD.L'"),
        ({}, "no rate between USD and EUR, for 'SPY'"),
        ({"fx": RATES, "currencies": None}, "nothing says which assets"),
        ({"fx": RATES, "currency": None}, "needs the account's currency"),
        ({"fx": RATES, "currencies": {"SPYY": "USD"}}, "Did you mean 'SPY'"),
        ({"fx": RATES, "currencies": ["USD"]}, "one code for all assets"),
        ({"fx": RATES, "currency": "euro"}, "three letters"),
        ({"fx": RATES, "currency": "GBp"}, "whole currency: 'GBP'"),
        ({"fx": RATES, "fx_base": "EUR"}, "name both currencies"),
        ({"fx": RATES.assign(**{"EUR/USD": 1.0})}, "both the rate EURUSD"),
        (
            {"fx": RATES.set_axis(DATES + timedelta(days=9))},
            "begin after the last price",
        ),
        ({"fx": RATES.reset_index(drop=True)}, "there are no dates"),
        ({"fx": 1.1}, "exchange rates cannot be read"),
    ],
)
def test_what_is_missing_or_unclear_is_refused(options, message):
    with pytest.raises(DataError, match=message):
        in_euros(**options)


@pytest.mark.parametrize(
    ("kept", "kind", "message"),
    [
        (np.r_[:490], "old rate", "of 2017-11-17, but is used on 2017-12-01, 14 days"),
        (np.r_[:100, 120:500], "exchange rate", "17 dates from 2016-05-26"),
        (np.r_[50:500], "exchange rate", "before 2016-03-14.*'AAA' are left out"),
    ],
)
def test_old_and_missing_rates_are_named(walks, kept, kind, message):
    prices, rates = walks
    with pytest.warns(rs.Notice, match=message) as told:
        read = in_euros(prices, currencies={"AAA": "USD"}, fx=rates.iloc[kept])
    assert [it.message.kind for it in told] == [kind]
    assert read["AAA"].count() == 500 - kept[0]
    assert_same(read[["BBB"]], prices[["BBB"]])


def test_a_rate_that_is_upside_down_for_a_day_is_named(walks):
    prices, rates = walks
    rates = 1.2 * rates
    rates.iloc[200] = 1 / rates.iloc[200]
    with pytest.warns(rs.Notice, match="On 2016-10-10, the price of USD in EUR moves"):
        in_euros(prices, currencies="USD", fx=rates)


def test_the_moves_of_a_rate_do_not_hide_a_stale_price(walks):
    prices, rates = walks
    prices.iloc[100:110, 0] = prices.iloc[100, 0]
    found = check_prices(prices, currency="EUR", currencies="USD", fx=rates)
    assert found[["asset", "kind"]].to_numpy().tolist() == [["AAA", "stale"]]


def test_bars_are_converted_and_volumes_stay_in_shares():
    bars = random_bars(20)
    rates = pd.Series(np.linspace(1, 1.2, 20), bars.index, name="EURUSD")
    prices = read_prices(bars, currency="EUR", currencies="USD", fx=rates)
    assert np.allclose(prices.bars["high"].squeeze(), bars["high"] / rates)
    assert prices.bars["volume"].squeeze().tolist() == bars["volume"].tolist()
    assert prices.local_closes.squeeze().tolist() == bars["close"].tolist()


def test_the_sample_and_its_index_know_their_currency():
    dollars, index = load_prices("sample"), rs.load_benchmark("sample")
    rates = pd.Series(np.linspace(1, 1.5, len(index)), index.index, name="EURUSD")
    options = {"currency": "EUR", "fx": rates}
    assert_same(load_prices("sample", **options), dollars.div(rates, axis=0))
    assert np.allclose(rs.load_benchmark("sample", **options), index / rates)


def test_a_table_is_converted_once():
    with pytest.raises(DataError, match="were converted to EUR"):
        in_euros(in_euros(fx=RATES), fx=RATES)
    assert_same(in_euros(in_euros(fx=RATES), fx=RATES, currencies=None), IN_EUROS)


def test_a_rate_that_was_carried_on_is_old_and_a_peg_is_not(walks):
    prices, rates = walks
    carried = rates[:480].reindex(rates.index).ffill()
    with pytest.warns(rs.Notice, match="rate for USD is of 2017-11-03"):
        in_euros(prices, currencies="USD", fx=carried)
    assert_same(in_euros(prices, currencies="USD", fx=0 * rates + 2), prices / 2)


def test_a_bundle_is_converted_once(zipline_root, tmp_path):
    options = {"currency": "EUR", "fx": write(tmp_path, RATES.to_csv(), "fx.csv")}
    rs.ingest_prices(
        write(tmp_path, LOCAL.to_csv()), "mine", currencies=QUOTED, **options
    )
    assert_same(load_prices("mine", **options), IN_EUROS)
    with pytest.raises(DataError, match="were converted to EUR"):
        in_euros("mine", **options)
    in_dollars = load_prices("mine", currency="USD", fx=RATES)
    assert in_dollars["SPY"].tolist() == pytest.approx(LOCAL["SPY"].tolist())


def test_a_backtest_of_five_indexes_in_dollars_equals_one_converted_by_hand(shared):
    def read(name):
        return load_prices(shared / "data" / "qrmdata" / f"{name}.rda").iloc[:, 0]

    codes = {"SP500": "USD", "DAX": "EUR", "NIKKEI": "JPY", "SMI": "CHF", "FTSE": "GBP"}
    local = pd.DataFrame({name: read(name) for name in codes})["2011":].dropna()
    rates = {code: read(f"{code}_USD") for code in list(codes.values())[1:]}
    by_hand = local.copy()
    for name, code in list(codes.items())[1:]:
        by_hand[name] *= rates[code][local.index]
    fx = pd.concat(rates.values(), axis=1)
    converted = load_prices(local, currency="USD", currencies=codes, fx=fx)
    ours, theirs, unconverted = (
        rs.backtest(rs.ROWAPortfolio(), it, engine="vectorized", rebalance_every=60)
        for it in (converted, by_hand, local)
    )
    assert np.allclose(ours.returns, theirs.returns, rtol=0, atol=1e-12)
    assert (ours.returns - unconverted.returns).abs().max() > 0.01

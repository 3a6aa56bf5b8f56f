"""A made-up file in the layout of each source of prices that people use."""

# ruff: noqa: E501
import io
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from rowa_strategy.bundles import DataError, load_prices, read_prices
from tests.bundles.helpers import PRICES, assert_same, random_bars, random_prices, write

BARS = random_bars()
FACTOR = np.where(np.arange(len(BARS)) < 30, 0.97, 1)  # a dividend


def local(number):
    return f"{number:.2f}".replace(".", ",")


def export(header, line, bars=BARS, newest_first=False):
    """Fill a line's pattern: d for the date, o h l c v, and O H L C with commas."""
    lines = []
    for row, (d, (o, h, low, c, v)) in enumerate(bars.iterrows()):
        p = bars["close"].iloc[max(row - 1, 0)]
        cells = {"d": d, "o": o, "h": h, "l": low, "c": c, "v": int(v), "p": p}
        cells |= {key.upper(): local(cells[key]) for key in "ohlc"}
        cells |= {"M": f"{v / 1e6:.2f}", "V": local(v / 1e6), "x": 100 * (c / p - 1)}
        cells |= {"X": local(cells["x"]), "a": c * FACTOR[row], "money": v * c}
        cells |= {"mid": (o + h + low + c) / 4, "cap": c * 4.3e9, "t": d.timestamp()}
        cells |= {"mois": ["janv.", "févr.", "mars", "avr."][d.month - 1]}
        lines.append(line.format(**cells))
    return "\n".join([*filter(None, [header]), *lines[:: -1 if newest_first else 1]])


EXPORTS = {
    "Stooq": export("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen", "{d:%F},{o},{h},{l},{c},{v}"),
    "Stooq's archive": export("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>", "KO,D,{d:%Y%m%d},000000,{o},{h},{l},{c},{v},0"),
    "Investing.com": export('"Date","Price","Open","High","Low","Vol.","Change %"', '"{d:%m/%d/%Y}","{c}","{o}","{h}","{l}","{M}M","{x:.2f}%"', newest_first=True),
    "Investing.com, German": export('"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"', '"{d:%d.%m.%Y}","{C}","{O}","{H}","{L}","{V}M","{X}%"', newest_first=True),
    "Investing.com, French": export("Date;Dernier;Ouv.;Plus Haut;Plus Bas;Vol.;Variation %", "{d.day} {mois} {d.year};{C};{O};{H};{L};{V} M;{X}%", newest_first=True),
    "Investing.com, Korean": export("날짜,종가,시가,고가,저가,거래량,변동 %", "{d.year}년 {d:%m}월 {d:%d}일,{c},{o},{h},{l},{M}M,{x:.2f}%", newest_first=True),
    "Investing.com, Greek": export("Ημερομηνία;Τελευτ.;Άνοιγμα;Υψηλό;Χαμηλό;Όγκος;Μεταβολή %", "{d:%d.%m.%Y};{C};{O};{H};{L};{V}M;{X}%", newest_first=True),
    "Yahoo Japan, unadjusted": export("日付,始値,高値,安値,終値,出来高", '{d.year}年{d.month}月{d.day}日,{o},{h},{l},{c},"{v:,}"', newest_first=True).encode("cp932"),
    "Eastmoney": export("日期,股票代码,开盘,收盘,最高,最低,成交量,成交额,涨跌幅", "{d:%F},KO,{o},{c},{h},{l},{v},{money},{x:.2f}"),
    "NetEase": export("日期,名称,收盘价,最高价,最低价,开盘价,前收盘,涨跌幅,成交量,总市值", "{d:%F},可口可乐,{c},{h},{l},{o},{p},{x:.4f},{v},{cap}", newest_first=True).encode("gbk"),
    "Tongdaxin": (export("600519 贵州茅台 日线\n日期\t开盘\t最高\t最低\t收盘\t成交量\t成交额", "{d:%Y/%m/%d}\t{o}\t{h}\t{l}\t{c}\t{v}\t{money:.2f}") + "\n数据来源:通达信\n").encode("gbk"),
    "NSE": export("Date ,series ,OPEN ,HIGH ,LOW ,PREV. CLOSE ,ltp ,close ,vwap ,52W H ,52W L ,VOLUME ,VALUE ", '{d:%d-%b-%Y},EQ,{o},{h},{l},{p},{mid:.1f},{c},{mid},99,31,"{v:,}","{money:,.2f}"', newest_first=True),
    "BSE": export("Date,Open Price,High Price,Low Price,Close Price,WAP,No.of Shares,Total Turnover (Rs.)", "{d:%d-%B-%Y},{o},{h},{l},{c},{mid},{v},{money}"),
    "Nasdaq": export("Date,Close/Last,Volume,Open,High,Low", "{d:%m/%d/%Y},${c},{v},${o},${h},${l}", newest_first=True),
    "Frankfurt": export("Datum;Erster;Hoch;Tief;Schlusskurs;Stuecke;Volumen", "{d:%F};{O};{H};{L};{C};{v};{money:.0f}"),
    "Oslo": export("Dato;Åpningskurs;Høyeste kurs;Laveste kurs;Sluttkurs;Antall", "{d:%d.%m.%Y};{O};{H};{L};{C};{v}", newest_first=True),
    "quantmod": export('"Index","KO.Open","KO.High","KO.Low","KO.Close","KO.Volume"', "{d:%F},{o},{h},{l},{c},{v}"),
    "MetaTrader 4": export("", "{d:%Y.%m.%d},00:00,{o},{h},{l},{c},{v}"),
    "Tonghuashun": export("时间,开盘,最高,最低,收盘,总手", '"{d:%F},一",{o},{h},{l},{c},"{v:,}"'),
    "HistData": export("", "{d:%Y%m%d} 000000;{o};{h};{l};{c};{v}"),
    "MetaStock": export("", "KO,{d:%Y%m%d},{o},{h},{l},{c},{v}", newest_first=True),
    "Bloomberg's builder": export(",KO,,,,\n,Last Price,Open,High,Low,Volume\nDates,PX_LAST,PX_OPEN,PX_HIGH,PX_LOW,PX_VOLUME", "{d:%F},{c},{o},{h},{l},{v}"),
    "MetaTrader 5": export("<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>", "{d:%Y.%m.%d}\t{o}\t{h}\t{l}\t{c}\t{v}\t0\t2").encode("utf-16"),
    "Alpha Vantage": export("date,1. open,2. high,3. low,4. close,5. volume", "{d:%F},{o},{h},{l},{c},{v}", newest_first=True),
    "Bloomberg": export("Security,KO US Equity\nStart Date,1/4/2021\nPeriod,D\n\nDate,PX_LAST,PX_OPEN,PX_HIGH,PX_LOW,PX_VOLUME", "{d:%m/%d/%Y},{c},{o},{h},{l},{v}", newest_first=True),
    "Binance": export("", "{t:.0f}000,{o},{h},{l},{c},{v},{t:.0f}999,{money},0"),
    "CoinMarketCap": export("timeOpen;timeClose;name;open;high;low;close;volume;marketCap", '"{d:%F}T00:00:00.000Z";"{d:%F}T23:59:59.999Z";"2781";{o};{h};{l};{c};{v};{cap}', newest_first=True),
}  # fmt: skip
ADJUSTED = {
    "Yahoo Japan": export("日付,始値,高値,安値,終値,出来高,調整後終値*", "{d:%Y/%m/%d},{o},{h},{l},{c},{v},{a}", newest_first=True),
    "Yahoo, Spanish": export("Fecha,Abrir,Máx.,Mín.,Cierre*,Cierre ajus.**,Volumen", "{d:%F},{o},{h},{l},{c},{a},{v}"),
    "Yahoo, no header": export("", "{d:%F},{o},{h},{l},{c},{a},{v}"),
    "quantmod": export('"Index" "KO.Open" "KO.High" "KO.Low" "KO.Close" "KO.Volume" "KO.Adjusted"', "{d:%F} {o} {h} {l} {c} {v} {a}"),
    "Alpha Vantage": export("date,1. open,2. high,3. low,4. close,5. adjusted close,6. volume,8. split coefficient", "{d:%F},{o},{h},{l},{c},{a},{v},1.0"),
}  # fmt: skip
WITHOUT_BARS = {
    "CoinGecko": export("snapped_at,price,market_cap,total_volume", "{d:%F} 00:00:00 UTC,{c},{cap},{money}"),
    "a coin in other words": export("Päivä,Markkina-arvo,Vaihto,Hinta", "{d:%F},{cap},{money},{c}"),
    "a coin with its supply": export("time,PriceUSD,CapMrktCurUSD,SplyCur", "{d:%F},{c},{cap},4300000000"),
    "a coin with no header": export("", "{t:.0f},{c},{cap},{money}"),
    "a close and a change": export("Tarih;Fiyat;Fark %", "{d:%d.%m.%Y};{C};{X}%"),
    "no high or low": export("Datum;Eröffnung;Schluss", "{d:%d.%m.%Y};{O};{C}"),
    "no open": export("Datum;Hoch;Tief;Schluss", "{d:%d.%m.%Y};{H};{L};{C}"),
    "a volume in words": export("Date,Close,Volume", "{d:%F},{c},about {v}"),
}  # fmt: skip


def read(tmp_path, content, **options):
    return read_prices(write(tmp_path, content, "KO.csv"), **options)


def assert_column(found, expected):
    assert_same(found, expected.astype(float).to_frame("KO"), rtol=1e-9)


@pytest.mark.quick
@pytest.mark.parametrize("content", EXPORTS.values(), ids=EXPORTS)
def test_an_export_gives_one_asset_with_its_bars(tmp_path, content):
    prices = read(tmp_path, content)
    assert_column(prices.closes, BARS["close"])
    for name in ("open", "high", "low", "volume"):
        assert_column(prices.bars[name], BARS[name])
    assert prices.unadjusted is None


@pytest.mark.quick
@pytest.mark.parametrize("content", ADJUSTED.values(), ids=ADJUSTED)
def test_adjusted_closes_are_preferred_and_the_bars_follow_them(tmp_path, content):
    prices = read(tmp_path, content)
    assert_column(prices.closes, BARS["close"] * FACTOR)
    assert_column(prices.unadjusted, BARS["close"])
    assert_column(prices.bars["low"], BARS["low"] * FACTOR)
    assert_column(prices.bars["volume"], BARS["volume"] / FACTOR)


@pytest.mark.parametrize("content", WITHOUT_BARS.values(), ids=WITHOUT_BARS)
def test_what_stands_beside_a_price_is_no_asset(tmp_path, content):
    assert_column(read(tmp_path, content).closes, BARS["close"])


def test_a_folder_of_unlike_exports(tmp_path):
    write(tmp_path, EXPORTS["Stooq"], "ko.csv")
    write(tmp_path, EXPORTS["MetaTrader 4"], "PG.CSV")
    write(tmp_path, WITHOUT_BARS["no open"], "Xom.txt")
    prices = read_prices(tmp_path)
    assert list(prices.closes) == ["PG", "Xom", "ko"]
    assert prices.closes.eq(BARS["close"], axis=0).all(axis=None)
    assert prices.bars["open"].count().tolist() == [80, 0, 80]
    write(tmp_path, EXPORTS["Stooq"], "pg.txt")
    with pytest.warns(UserWarning, match="'PG' and 'pg' are read as two assets"):
        read_prices(tmp_path)


TWO = {"KO": BARS, "PG": random_bars(seed=1, level=140)}
LEVELS = pd.concat(TWO, axis=1)
LONG = pd.concat(TWO, names=["code"]).reset_index()
SEVERAL = {
    "quantmod's merge": LEVELS.set_axis(LEVELS.columns.map(".".join), axis=1),
    "flattened yfinance": LEVELS.set_axis([f"{b}_{a}" for a, b in LEVELS], axis=1),
    "yfinance": LEVELS.swaplevel(axis=1),
    "three levels": pd.concat({"NYSE": LEVELS}, axis=1),
    "long, in unknown words": LONG.set_axis([*"abcdefg"], axis=1),
    "polars": pl.from_pandas(LONG).with_columns(pl.col("date").cast(pl.Date)),
    "lazy polars": pl.from_pandas(LONG).lazy(),
    "pyarrow": pa.Table.from_pandas(LONG),
}


@pytest.mark.parametrize("table", SEVERAL.values(), ids=SEVERAL)
def test_several_assets_keep_their_names_dates_and_bars(table):
    prices = read_prices(table)
    assert_same(prices.closes, LEVELS.xs("close", axis=1, level=1))
    assert_same(prices.bars["open"], LEVELS.xs("open", axis=1, level=1))


@pytest.mark.parametrize(
    "table",
    [
        pl.from_pandas(PRICES.reset_index()[["AAA", "BBB", "date"]]),
        pl.from_pandas(PRICES.tz_localize("Asia/Tokyo").reset_index()),
        pa.Table.from_pandas(PRICES),
        PRICES.set_axis([["Tech", "Oil"], list(PRICES)], axis=1),
        pd.concat({"Kurs": PRICES}, axis=1).reset_index(),
    ],
)
def test_wide_tables_in_memory(table):
    assert_same(load_prices(table))


def test_tickers_that_are_numbers_become_their_text():
    long = LONG.replace({"code": {"KO": "600519", "PG": "600036"}})
    long = long.astype({"code": int}).set_axis([*"abcdefg"], axis=1)
    assert list(load_prices(long)) == ["600519", "600036"]
    assert list(load_prices(PRICES.set_axis([7203, 6758], axis=1))) == ["7203", "6758"]


@pytest.mark.parametrize("name", ["date", "yyyymmdd", "when"])
def test_a_second_column_of_dates_is_no_asset(name):
    table = PRICES.assign(**{name: PRICES.index.strftime("%Y%m%d").astype(int)})
    with pytest.warns(UserWarning, match=f"left out '{name}', with more dates"):
        assert_same(load_prices(table.rename_axis(None)))


def test_bloombergs_blocks_each_have_their_own_dates(tmp_path):
    lines = ["AAA,,,BBB,", "Date,PX_LAST,,Date,PX_LAST"]
    blocks = [
        [f"{d:%m/%d/%Y},{it}" for d, it in PRICES[a].dropna().items()] for a in PRICES
    ]
    lines += map(",,".join, zip(blocks[0], [*blocks[1], ","], strict=True))
    assert_same(load_prices(write(tmp_path, "\n".join(lines))))


def test_a_workbook_whose_zip_headers_disagree_about_times(tmp_path):
    buffer = io.BytesIO()
    PRICES.to_excel(buffer)
    data = bytearray(buffer.getvalue())
    for member in zipfile.ZipFile(buffer).infolist():
        data[member.header_offset + 10 : member.header_offset + 14] = bytes(4)
    assert_same(load_prices(write(tmp_path, bytes(data), "p.xlsx")))


MONTHS = pd.date_range("1926-07-31", periods=60, freq="ME")
PERCENT = (250 * random_prices(61).pct_change()[1:]).round(2).set_axis(MONTHS)


def french(sep=","):
    def table(title, values, pattern):
        lines = [sep.join(["", *values])]
        for day, row in values.fillna(-99.99).iterrows():
            lines.append(sep.join([f"{day:{pattern}}", *map("{:8.2f}".format, row)]))
        return "\r\n".join([*title, *lines, "", ""])

    return (
        "This file was made from a database of 202312.\r\nIt has returns, in percent."
        "\r\n\r\nMissing data are indicated by -99.99 or -999.\r\n\r\n\r\n"
        + table(
            [], PERCENT.mask(PERCENT.rank() < 0).assign(CCC=PERCENT["CCC"][12:]), "%Y%m"
        )
        + table(["  Average Equal Weighted Returns -- Monthly"], PERCENT + 1, "%Y%m")
        + table([" Annual Factors: January-December "], PERCENT[5::12], "  %Y")
        + "Copyright 2023 A Library\r\n"
    )


@pytest.mark.parametrize("sep", [",", " "])
def test_kenneth_frenchs_tables(tmp_path, sep):
    path = write(tmp_path, french(sep))

    def percent(table):
        return 100 * load_prices(path, kind="percent", table=table).pct_change()[1:]

    with pytest.raises(
        DataError, match=r"3 tables: 1 .'Monthly'., 2 .'Average.*--table"
    ):
        load_prices(path)
    np.testing.assert_allclose(
        percent("1"), PERCENT.assign(CCC=PERCENT["CCC"][12:]), atol=1e-9
    )
    np.testing.assert_allclose(percent("equal weighted"), PERCENT + 1, atol=1e-9)
    assert list(percent("Annual").index.year) == list(range(1926, 1931))
    with pytest.raises(DataError, match="does not single out a table"):
        percent("Daily")


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (-999, "percent"),
        (-99.99, "percent"),
        (-99.999, "percent"),
        (-9999.99, "percent"),
        (-0.9999, None),
        (-66, None),
        ("B", None),
        (".C", None),
    ],
)
def test_codes_for_a_missing_return(tmp_path, code, kind):
    returns = (PERCENT / (1 if kind else 100)).round(4)
    coded, empty = returns.astype(object), returns.copy()
    coded.iloc[:9, 0] = coded.iloc[20, 1] = code
    empty.iloc[:9, 0] = empty.iloc[20, 1] = np.nan
    found = load_prices(write(tmp_path, coded.to_csv()), kind=kind)
    assert_same(found, load_prices(empty, kind=kind))


@pytest.mark.parametrize("names", [["A", "B", "C"], ["1", "2", "3"]])
@pytest.mark.parametrize("first", ["", "192606,C,C,C\n"])
def test_the_header_above_months_that_are_numbers(tmp_path, names, first):
    rows = PERCENT.to_csv(header=False, date_format="%Y%m")
    path = write(tmp_path, ",".join(["", *names]) + "\n" + first + rows)
    found = load_prices(path, kind="percent")
    assert list(found) == names
    np.testing.assert_allclose(100 * found.pct_change()[1:], PERCENT, atol=1e-9)


def test_a_letter_among_prices_is_still_a_fault():
    with pytest.raises(DataError, match="'BBB': 'C' is not a number"):
        load_prices(PRICES.assign(BBB=[20.25, None, "C", 20.75]))


def crsp(*columns):
    table = LONG.assign(
        PERMNO=LONG["code"].map({"KO": 11308, "PG": 18163}),
        TICKER=LONG["code"].mask(LONG.index < 9, "OLD"),
        PRC=LONG["close"] * np.where(LONG.index % 7, 1, -1),
        RET=LONG.groupby("code")["close"]
        .pct_change()
        .astype(object)
        .where(lambda it: it.notna(), "C"),
        VOL=LONG["volume"],
        SHROUT=4_300_000,
        CFACPR=np.where(LONG.index < 9, 2, 1),
    )
    return table[["PERMNO", "date", *columns]].to_csv(index=False, date_format="%Y%m%d")


def test_crsp(tmp_path):
    closes = LEVELS.xs("close", axis=1, level=1).set_axis(["11308", "18163"], axis=1)
    assert_same(read(tmp_path, crsp("PRC", "VOL", "SHROUT")).closes, closes)
    prices = read(tmp_path, crsp("TICKER", "PRC", "VOL", "RET", "CFACPR"))
    assert_same(prices.closes, 100 * closes / closes.iloc[0])
    assert_same(prices.unadjusted, closes)
    wide = closes * np.where(np.arange(80) % 7, 1, -1)[:, None]
    assert_same(load_prices(wide), closes)
    floats = crsp("PRC").replace("11308", "11308.0")  # as pandas may write them
    assert_same(read(tmp_path, floats).closes, closes)
    alone = "".join(crsp("RET").splitlines(keepends=True)[:81])
    assert_same(read(tmp_path, alone).closes, prices.closes[["11308"]])
    with pytest.warns(UserWarning, match="'CFACPR' is not applied"):
        read(tmp_path, crsp("PRC", "CFACPR"))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("        Mkt-RF     SMB     HML      RF", "Mkt-RF,SMB,HML,RF"),
        ("          <= 0   Lo 30  Med 40   Qnt 2", "<= 0,Lo 30,Med 40,Qnt 2"),
        ("           Low       2       3    High", "Low,2,3,High"),
        (
            "              Small            Big\n          Low    High     Low    High",
            "Small Low,Small High,Big Low,Big High",
        ),
    ],
)
def test_kenneth_frenchs_text_files(tmp_path, header, names):
    values = PERCENT.assign(DDD=PERCENT["AAA"][5:] + 1)

    def table(title, rows, pattern):
        lines = (
            f"{day:{pattern}}" + "".join(map("{:8.2f}".format, row))
            for day, row in rows.fillna(-99.99).iterrows()
        )
        return "\n".join([title, header, *lines, "", ""])

    text = "Made from 202312 data, with breaks at 30, 70, and the median.\n\n"
    text += table("  Value Weighted Returns -- Monthly", values, "%Y%m")
    both = text + table("  Value Weighted Returns -- Annual", values[5::12], "  %Y")
    for content, wanted, expected in (
        (text, None, values),
        (both, "monthly", values),
        (both, "annual", values[5::12]),
    ):
        path = write(tmp_path, content, "portfolios.txt")
        found = load_prices(path, kind="percent", table=wanted)
        assert list(found) == names.split(",")
        returns = 100 * found.pct_change(fill_method=None)[1:]
        np.testing.assert_allclose(returns, expected, atol=1e-9)
        assert found.index[1:].equals(expected.index)


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ("0.05,-0.3", 99 * 1.05 * 0.7),
        (",-0.3", 99 * 0.7),
        ("-66,-0.3", 99 * 0.7),
        ("0.05,S", 99 * 1.05),
        ("0.05,-55", 99 * 1.05),
        (",-1", 99e-4),
    ],
)
def test_crsps_delisting_return_is_compounded(tmp_path, last, expected):
    text = (
        "PERMNO,date,PRC,RET,DLRET\n10001,20200131,11,0.1,\n10001,20200228,9.9,-0.1,\n"
        f"10001,20200331,,{last}\n10002,20200228,5,0.02,\n10002,20200331,5,-0.01,\n"
    )
    path = write(tmp_path, text)
    for prices in (load_prices(path), read_prices(path).closes):
        np.testing.assert_allclose(prices.iloc[-1], [expected, 102 * 0.99])


def test_a_delisting_return_beside_prices_is_named(tmp_path):
    text = "PERMNO,date,PRC,DLRET\n10001,20200131,11,\n10001,20200228,9.9,-0.3\n"
    with pytest.warns(UserWarning, match="'DLRET' is not applied"):
        assert read(tmp_path, text).closes["10001"].tolist() == [11, 9.9]


def test_crsps_return_without_dividends_is_better_than_its_price(tmp_path):
    text = "PERMNO,date,PRC,RETX\n10001,20200131,22,0.01\n10001,20200228,9.9,-0.1\n"
    np.testing.assert_allclose(read(tmp_path, text).closes["10001"], [100, 101, 90.9])


DAYS, QUARTERS = BARS.index, pd.date_range("2001-03-31", periods=30, freq="QE")


@pytest.mark.parametrize(
    ("dates", "columns"),
    [
        (DAYS, {"y": DAYS.year, "m": DAYS.month, "d": DAYS.day}),
        (MONTHS, {"Jahr": MONTHS.year, "Monat": MONTHS.month}),
        (MONTHS, {"t": [f"{it.year}m{it.month}" for it in MONTHS]}),
        (MONTHS, {"t": [f"{it.year}年{it.month}月" for it in MONTHS]}),
        (QUARTERS, {"t": QUARTERS.to_period("Q")}),
        *(
            (DAYS, {"date": (DAYS - pd.Timestamp(origin)).days})
            for origin in ("1899-12-30", "1960-01-01", "1970-01-01")
        ),
    ],
)
def test_dates_as_statistical_packages_write_them(tmp_path, dates, columns):
    prices = random_prices(dates)
    text = pd.DataFrame(columns, dates).join(prices).to_csv(index=False)
    assert_same(load_prices(write(tmp_path, text)), prices)


def test_quarters_in_a_column_of_their_own_are_not_months():
    table = pd.DataFrame({"Year": QUARTERS.year, "Q": QUARTERS.quarter, "A": 9.5})
    with pytest.warns(UserWarning, match="dates are made up|'Year' has") as told:
        load_prices(table)
    assert "dates are made up" in str(told[0].message)


def test_datastreams_row_of_currencies(tmp_path):
    text = "Name,A INC,B INC\nCode,AAA,BBB\nCURRENCY,U$,U$\n"
    assert_same(load_prices(write(tmp_path, text + PRICES.to_csv(header=False))))


def test_dates_as_numbers_along_the_header_are_refused():
    with pytest.raises(DataError, match="Transpose"):
        load_prices(PRICES.set_axis(PRICES.index.strftime("%Y%m%d")).T)

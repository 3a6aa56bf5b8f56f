"""Every format gives the same prices, and none can exhaust the machine."""

import bz2
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import scipy.io
import xlwt

from rowa_strategy.bundles import DataError, load_prices
from rowa_strategy.bundles._reading._cells import _unpacking as _limits
from tests.bundles.helpers import CLEAN, PRICES, assert_same, workbook, write


def to_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Prices")
    sheet.write(0, 0, "Date")
    for row, day in enumerate(PRICES.index, 1):
        sheet.write(row, 0, day, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    for column, (name, prices) in enumerate(PRICES.items(), 1):
        for row, cell in enumerate(
            [name, *prices.astype(object).where(prices > 0, "")]
        ):
            sheet.write(row, column, cell)
    book.save(path)


def to_matlab(path):
    datenums = [day.toordinal() + 366.0 for day in PRICES.index]
    names = np.array(list(PRICES), object)
    scipy.io.savemat(path, {"P": PRICES.to_numpy(), "dates": datenums, "names": names})


def for_r():
    return PRICES.set_axis(PRICES.index.strftime("%Y-%m-%d")).rename_axis(None)


WRITERS = {
    "p.csv.gz": PRICES.to_csv,
    "p.csv.bz2": PRICES.to_csv,
    "p.csv.xz": PRICES.to_csv,
    "p.csv.zip": PRICES.to_csv,
    "p.xlsx": PRICES.to_excel,
    "offset.xlsx": lambda path: PRICES.to_excel(path, startrow=3, startcol=2),
    "yfinance.xlsx": pd.concat({"Close": PRICES, "Low": PRICES - 1}, axis=1).to_excel,
    "p.xls": to_xls,
    "text.xls": lambda path: PRICES.to_csv(path, sep="\t"),
    "p.parquet": PRICES.to_parquet,
    "long.parquet": PRICES.stack().rename("price").reset_index().to_parquet,
    "p.mat": to_matlab,
    "p.rda": lambda path: rdata.write_rda(path, {"prices": for_r(), "n": 4}),
    "p.rds": lambda path: rdata.write_rds(path, for_r()),
}


@pytest.mark.quick
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_prices(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_same(load_prices(tmp_path / name))


@pytest.mark.quick
@pytest.mark.parametrize("name", sorted(WRITERS.keys() - {"text.xls"}))
def test_half_a_file_is_refused(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(DataError, match=f"{name}: this .* may be damaged"):
        load_prices(path)


@pytest.mark.parametrize("level", range(1, 10))
def test_bzip2_is_read_at_every_level(tmp_path, level):
    assert_same(load_prices(write(tmp_path, bz2.compress(CLEAN.encode(), level))))


@pytest.mark.parametrize("code", [0, 0xFF])
def test_a_matlab_file_with_a_corrupted_type_is_refused(tmp_path, code):
    to_matlab(path := tmp_path / "p.mat")
    data = bytearray(path.read_bytes())
    data[data.index(np.float64(1234.5).tobytes()) - 8] = code
    with pytest.raises(DataError, match="MATLAB file cannot be read"):
        load_prices(write(tmp_path, bytes(data), "p.mat"))


def test_a_sheet_may_mix_numbers_with_text(tmp_path):
    rows = [["Date", 700], ["11.04.2016", 1.234], ["13.04.2016", "1,25"]]
    rows += [["14.04.2016", "#N/A"]]
    found = load_prices(workbook(tmp_path / "p.xlsx", notes=[["Read me"]], data=rows))
    np.testing.assert_array_equal(found["700"], [1.234, 1.25, np.nan])


def test_one_of_several_sheets_is_asked_for(tmp_path):
    rows = [line.split(",") for line in CLEAN.splitlines()]
    path = workbook(tmp_path / "p.xlsx", old=rows[:3], new=rows)
    with pytest.raises(DataError, match=r"sheets 'old', 'new' all hold.*--table"):
        load_prices(path)
    with pytest.raises(DataError, match=r"no sheet 'newer'.*'old', 'new'"):
        load_prices(path, table="newer")
    assert_same(load_prices(path, table="new"))


@pytest.mark.parametrize(
    ("name", "shape"),
    [("DowJones", (1363, 28)), ("FTSE100", (717, 83)), ("NASDAQ100", (596, 82))],
)
def test_the_published_matlab_and_excel_files_agree(shared, name, shape):
    stem = shared / "data" / "bruni2016" / name
    with pytest.warns(UserWarning, match="dates are made up: weekly"):
        matlab, excel = (
            load_prices(stem.with_suffix(suffix), frequency="weekly")
            for suffix in (".mat", ".xlsx")
        )
    assert_same(excel, matlab)
    returns = scipy.io.loadmat(stem.with_suffix(".mat"))["Assets_Returns"]
    assert returns.shape == shape
    np.testing.assert_allclose(matlab.pct_change()[1:], returns, atol=1e-14)


def test_an_xts_object_keeps_its_dates_and_tickers(shared):
    prices = load_prices(shared / "data" / "qrmdata" / "HSI_const.rda")
    assert prices.loc["2015-12-31", "0001.HK"] == 104.6


def test_the_limits_leave_room_for_5000_assets_over_30_years():
    prices = 5000 * 30 * 261
    assert 2 * 3 * prices < _limits.MAX_CELLS  # twice as much, as a long table
    assert 2 * len("2016-04-11,BRK.B,1234.5678901234567\n") * prices < _limits.MAX_BYTES


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(_limits.MAX_BYTES + 1)  # takes no room on the disk
    with pytest.raises(DataError, match="the file is over the limit of 4 GB"):
        load_prices(path)


def test_a_huge_content_is_refused_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "p.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", " " * 10_001)
    write(tmp_path, gzip.compress(b" " * 10_001), "p.gz")
    for name in ("p.xlsx", "p.gz"):
        with pytest.raises(DataError, match="unpacked content is over the limit"):
            load_prices(tmp_path / name)


@pytest.mark.parametrize("name", WRITERS)
def test_too_many_cells_are_refused(tmp_path, monkeypatch, name):
    WRITERS[name](tmp_path / name)
    monkeypatch.setattr(_limits, "MAX_CELLS", 7)
    with pytest.raises(DataError, match="cells, and the limit is 7"):
        load_prices(tmp_path / name)


def test_few_cells_that_span_a_vast_table_are_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "p.xlsx")
    with pytest.raises(DataError, match="16,384,000,000 cells"):
        load_prices(tmp_path / "p.xlsx")
    dates = pd.date_range("1970-01-01", periods=20_000)
    long = pd.DataFrame({"date": dates, "ticker": dates.strftime("T%y%j"), "price": 9})
    with pytest.raises(DataError, match="400,000,000 cells"):
        load_prices(long)

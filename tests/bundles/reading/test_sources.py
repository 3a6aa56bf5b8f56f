"""Titled tables in sheets, rare dates, and names that several sources have."""

import pytest

from rowa_strategy.bundles import DataError, ingest_prices, load_prices
from rowa_strategy.bundles._reading._cells import read_rows
from tests.bundles.helpers import (
    CLEAN,
    PRICES,
    assert_same,
    random_prices,
    workbook,
    write,
)


def titled(title, table):
    return [[title], ["Date", *table], *table.fillna("").itertuples(name=None), []]


@pytest.mark.quick
@pytest.mark.parametrize("sheet", [None, "Both"])
def test_titled_tables_in_one_sheet(tmp_path, sheet):
    rows = titled("In euros", PRICES) + titled("In dollars", 2 * PRICES)
    path = workbook(tmp_path / "p.xlsx", Both=rows)
    with pytest.raises(DataError, match=r"2 tables: 1 \('In euros'\), 2 .*--table"):
        load_prices(path, table=sheet)
    assert_same(load_prices(path, table="dollars"), 2 * PRICES)
    assert_same(load_prices(path, table=1))
    with pytest.raises(DataError, match=r"'yen' does not single out.*In euros"):
        load_prices(path, table="yen")


@pytest.mark.quick
def test_the_rows_of_a_workbook_are_those_of_all_its_sheets(tmp_path):
    sheets = {"Shares": [[" KO ", 1.5], [], ["PG", 2]], "Cash": [["USD", 30]]}
    rows, _ = read_rows(workbook(tmp_path / "p.xlsx", **sheets))
    assert rows == [(1, ["KO", "1.5e0"]), (3, ["PG", "2"]), (1, ["USD", "30"])]


@pytest.mark.parametrize("zeros", [0, 3, 6, 9])
def test_unix_times_in_every_unit(tmp_path, zeros):
    times = PRICES.index.as_unit("s").astype("int64") * 10**zeros
    assert_same(
        load_prices(write(tmp_path, PRICES.set_axis(times.rename("t")).to_csv()))
    )


def test_taiwans_years(tmp_path):
    assert_same(load_prices(write(tmp_path, CLEAN.replace("2016-04-", "105/04/"))))


@pytest.mark.usefixtures("zipline_root")
def test_a_bundle_can_be_asked_for_where_a_file_has_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = random_prices().round(2)
    ingest_prices(stored, "mine")
    write(tmp_path, CLEAN, "mine")
    assert_same(load_prices("mine"))
    assert_same(load_prices("bundle:mine"), stored, rtol=1e-6)
    with pytest.raises(DataError, match=r"no bundle 'mien'.*'mine'"):
        load_prices("bundle:mien")


def test_a_bundle_behind_a_built_in_name_is_named(monkeypatch):
    monkeypatch.setattr("rowa_strategy.bundles._store.bundle_names", lambda: ["sample"])
    with pytest.warns(UserWarning, match="Write 'bundle:sample' for the bundle"):
        assert load_prices("sample").shape == (8313, 20)

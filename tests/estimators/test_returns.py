"""Tables of other libraries, and columns that cannot be returns."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from rowa_strategy import InputError, Notice, ROWAPortfolio, efficient_frontier

TABLES = {
    "polars": lambda it: pl.from_pandas(it.reset_index()),
    "lazy": lambda it: pl.from_pandas(it.reset_index()).lazy(),
    "dates as text": lambda it: pl.read_csv(it.to_csv().encode()),
    "days": lambda it: pl.read_csv(it.to_csv().encode(), try_parse_dates=True),
    "no dates": pl.from_pandas,
    "pyarrow": pa.Table.from_pandas,
    "arrow column": lambda it: pa.Table.from_pandas(it.reset_index()),
    "field first": lambda it: pd.concat({"Close": it}, axis=1),
    "field last": lambda it: pd.concat({"Close": it}, axis=1).swaplevel(axis=1),
}


@pytest.mark.quick
@pytest.mark.parametrize("convert", TABLES.values(), ids=TABLES)
def test_other_tables_keep_their_names(returns, convert):
    model = ROWAPortfolio(max_weights={"JNJ": 0.05})
    expected, earned = model.fit(returns).allocation_, model.predict(returns)
    model.fit(convert(returns))
    assert model.allocation_.to_dict() == pytest.approx(expected.to_dict())
    assert model.predict(convert(returns.iloc[:, ::-1])) == pytest.approx(earned)
    frontier = efficient_frontier(model, convert(returns), n_points=2)
    assert list(frontier["weights"]) == list(returns)


@pytest.mark.quick
def test_several_fields_for_each_asset_are_refused(returns):
    with pytest.raises(InputError, match="Pick one field"):
        ROWAPortfolio().fit(pd.concat({"Close": returns, "Open": returns}, axis=1))


@pytest.mark.parametrize("factor", [1, 100])
@pytest.mark.parametrize(
    "column",
    [
        lambda dates: dates.strftime("%Y%m%d").astype(int),
        lambda dates: dates.astype("int64") / 1e9,
        lambda dates: np.arange(len(dates)),
        lambda dates: np.full(len(dates), 2022),
        lambda dates: dates.dayofweek,
        lambda dates: np.random.default_rng(0).integers(1e5, 1e7, len(dates)),
        lambda dates: dates.to_julian_date(),
        lambda dates: (dates.year + dates.dayofyear / 366)[::-1],
    ],
    ids=[
        "yyyymmdd",
        "seconds",
        "row",
        "year",
        "weekday",
        "volume",
        "julian",
        "decimal",
    ],
)
def test_dates_and_counts_are_never_bought(returns, column, factor):
    table = (returns * factor).assign(extra=column(returns.index))
    for given in table, pl.from_pandas(table):
        with pytest.raises(InputError, match=r"'extra' .* dates or counts"):
            ROWAPortfolio().fit(given)


@pytest.mark.parametrize("start", [1, 80])
def test_one_column_of_prices_is_named(returns, start):
    with pytest.warns(Notice, match="'KO' .* look like prices"):
        ROWAPortfolio().fit(returns.assign(KO=start * (1 + returns["KO"]).cumprod()))


@pytest.mark.parametrize("rows", [slice(90), slice(100, None), slice(30, 60)])
def test_a_long_run_of_zeros_is_named(returns, rows):
    table = returns.copy()
    table.iloc[rows, 3] = 0
    with pytest.warns(Notice, match="safer than it is") as caught:
        ROWAPortfolio().fit(table)
    (notice,) = (each.message for each in caught)
    assert (notice.asset, notice.date) == (table.columns[3], table.index[rows][0])


def test_cash_holidays_and_a_safe_rate_draw_no_warning(returns):
    table = returns.assign(cash=0.0, bills=1e-4)
    table.iloc[40:60, :-1] = table.iloc[::4, 2] = 0
    assert ROWAPortfolio().fit(table).gap_ <= 1e-8

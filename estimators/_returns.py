"""Tables of returns as users bring them, read into finite floats."""

from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from sklearn.utils import check_array

from rowa_strategy.notices import tell

from ._arrays import Floats
from ._errors import InputError

MAX_RETURNS = 50_000_000
_NO_TABLES = np.ndarray, list, tuple, dict, pd.Series, pd.Index
# Returns that differ by less than this share of their mean, or than the error of a
# quotient of two prices, are a constant. A ratio to their deviation would be noise.
_CONSTANT_WITHIN = 1e-6
_ROUNDING_OF_A_RETURN = 1e-15


def as_frame(X: Any) -> Any:
    """Return any library's table in pandas, by date and asset. Others pass as is."""
    if isinstance(X, pd.DataFrame):
        return _by_asset(X) if X.columns.nlevels > 1 else X
    if isinstance(X, _NO_TABLES):  # Asking narwhals would show in a small fit.
        return X
    table = nw.from_native(X, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame):
        return X
    # These libraries have no index, so the dates are a column.
    frame = table.to_pandas()
    for name, dtype in table.schema.items():
        if name in frame and dtype in (nw.Date, nw.Datetime, nw.String):
            dates = pd.to_datetime(frame[name], format="ISO8601", errors="coerce")
            if dates.notna().all():
                return frame.drop(columns=name).set_index(pd.DatetimeIndex(dates))
    return frame


def as_series(values: Any) -> Any:
    """Return a table of dates and one column as a Series. Others pass as is."""
    frame = as_frame(values)
    if isinstance(frame, pd.DataFrame) and frame.shape[1] == 2:
        dated = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
        frame = frame.set_index(dated[0]) if len(dated) == 1 else frame
    is_one = isinstance(frame, pd.DataFrame) and frame.shape[1] == 1
    return frame.iloc[:, 0] if is_one else frame


def _by_asset(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep the level of the column names that tells the assets apart."""
    levels = [frame.columns.get_level_values(at) for at in range(frame.columns.nlevels)]
    telling = [level for level in levels if level.is_unique]
    if not telling:
        raise InputError(
            f"The columns have {len(levels)} levels of names, as in "
            f"{frame.columns[0]!r}, and none names each asset once. Pick one field, "
            'as in table["Close"], or give each column one name.'
        )
    named = [level for level in telling if str(level.name).lower() == "ticker"]
    return frame.set_axis((named or telling)[-1], axis=1)


def read_returns(X: Any) -> Floats:
    """Return ``X`` as finite floats, periods by assets. It may be no copy."""
    X = as_frame(X)
    shape: tuple[int, ...] = getattr(X, "shape", ())
    if len(shape) == 2 and shape[0] * shape[1] > MAX_RETURNS:
        raise InputError(
            f"The returns have {shape[0]:,} rows and {shape[1]:,} assets; the limit is "
            f"{MAX_RETURNS:,} values. Use a shorter window or fewer assets."
        )
    values: Floats
    if isinstance(X, pd.DataFrame) and all(shape):
        values = _frame_values(X)
    elif type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2 and X.size:
        values = X  # check_array would take a fifth of a small fit to say the same
    else:
        values = check_array(X, dtype=np.float64, ensure_all_finite=False)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        value = "NaN" if np.isnan(values[row, column]) else "infinity"
        raise InputError(
            f"The returns contain {value} for {describe_asset(X, column)}, first at "
            f"{describe_period(X, row)}. Drop that row or that asset; the first row of "
            "pct_change() is always missing."
        )
    return values


def _frame_values(frame: pd.DataFrame) -> Floats:
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()].tolist()[0]
        raise InputError(f"Two columns are named {twice!r}. Drop or rename one.")
    values = frame.to_numpy()
    if values.dtype.kind == "f":
        return values.astype(np.float64, copy=False)
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "fiu" and not _holds_numbers(frame[name]):
            raise InputError(
                f"Column {name!r} holds {dtype} values, not returns. Drop it, or make "
                "it the index if it holds the dates."
            )
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def _holds_numbers(column: "pd.Series[Any]") -> bool:
    kind = pd.api.types.infer_dtype(column)
    return kind in {"floating", "integer", "mixed-integer-float", "decimal"}


def idle_where_missing(X: Any) -> Any:
    """Return test returns in which an asset earns nothing while it has no return.

    That is what a backtest does with an asset that delists or halts.
    """
    X = as_frame(X)
    if not isinstance(X, pd.DataFrame | np.ndarray) or X.ndim != 2:
        return X
    missing = np.asarray(pd.isna(X))
    # A first row that is all missing comes from pct_change(), and is a mistake.
    if not missing.any() or (X.shape[1] > 1 and missing[0].all()):
        return X
    for column in np.flatnonzero(missing.any(axis=0)):
        tell(
            "missing returns",
            f"The returns lack values for {describe_asset(X, column)}, first at "
            f"{describe_period(X, missing[:, column].argmax())}. The score counts it "
            "as cash in those periods.",
            column_name(X, column),
        )
    return X.fillna(0.0) if isinstance(X, pd.DataFrame) else np.where(missing, 0.0, X)


def column_name(X: Any, column: Any) -> Any:
    return X.columns[[column]].tolist()[0] if isinstance(X, pd.DataFrame) else None


def describe_asset(X: Any, column: Any) -> str:
    named = isinstance(X, pd.DataFrame)
    return f"asset {column_name(X, column)!r}" if named else f"column {column}"


def describe_period(X: Any, row: Any) -> str:
    named = isinstance(X, pd.DataFrame)
    return str(X.index[row]).removesuffix(" 00:00:00") if named else f"row {row}"


def mean_and_deviation(
    earned: Floats, probabilities: Floats | None
) -> tuple[float, float]:
    """Return the mean and the sample standard deviation, which is 0 if none varies."""
    likely = earned if probabilities is None else earned[probabilities > 0]
    mean = float(np.average(earned, weights=probabilities))
    if np.ptp(likely) <= max(_CONSTANT_WITHIN * abs(mean), _ROUNDING_OF_A_RETURN):
        return mean, 0.0
    return mean, float(np.sqrt(np.cov(earned, aweights=probabilities)))

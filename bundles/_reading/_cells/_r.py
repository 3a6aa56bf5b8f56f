"""The tables in an R file: xts and zoo series, data frames and matrices."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import rdata
from rdata.parser import RObject, RObjectType

from ._unpacking import check_cells

Attributes = Mapping[str, Any]


def read_r_frames(data: bytes) -> dict[str, pd.DataFrame]:
    """Return the tables by variable. The one object of an .rds file has no name."""
    is_single = data.startswith(b"X")
    parsed = rdata.parser.parse_data(data, extension=".rds" if is_single else ".rda")
    for pair in _pairs(parsed.object):
        _lift_time_zone(pair.value[0])
    _lift_time_zone(parsed.object)
    classes: dict[str | bytes, Any] = {
        "xts": _xts,
        "zoo": _zoo,
        "Date": _dates,
        "POSIXct": _times,
    }
    content = rdata.conversion.convert(
        parsed, constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **classes}
    )
    variables = {"": content} if is_single else content
    frames = {str(name): _frame(value) for name, value in variables.items()}
    return {name: frame for name, frame in frames.items() if frame is not None}


def _pairs(pair: RObject | None) -> Iterator[RObject]:
    while pair is not None and pair.info.type is RObjectType.LIST:
        yield pair
        pair = pair.value[1]


def _lift_time_zone(series: RObject) -> None:
    """Give an xts series the attributes of its index, which rdata would drop."""
    pairs = list(_pairs(series.attributes))
    for index in (pair.value[0] for pair in pairs):
        is_bare = index.info.type is RObjectType.REAL and not index.info.object
        if is_bare and index.attributes:
            pairs[-1].value = (pairs[-1].value[0], index.attributes)


def _frame(value: Any) -> pd.DataFrame | None:
    if not isinstance(value, pd.DataFrame) and getattr(value, "ndim", 0) == 2:
        value = _matrix(value).rename_axis(index=None)
    if not isinstance(value, pd.DataFrame):
        return None
    check_cells(value.size)
    # R's NA is a NaN on which numpy warns.
    frame: pd.DataFrame = value.where(value.notna())
    if isinstance(frame.columns, pd.RangeIndex):
        return frame
    # R puts an X before a name that begins with a digit, such as 0700.HK.
    return frame.rename(columns=lambda name: re.sub(r"^X(?=\d{3})", "", str(name)))


def _dates(days: Any, attributes: Attributes) -> pd.DatetimeIndex:
    return pd.to_datetime(np.asarray(days), unit="D")


def _times(seconds: Any, attributes: Attributes) -> pd.DatetimeIndex:
    zone = str(np.ravel(attributes.get("tzone", ""))[0]) or "UTC"
    times = pd.to_datetime(np.asarray(seconds), unit="s", utc=True)
    return times.tz_convert(zone)


def _xts(values: Any, attributes: Attributes) -> pd.DataFrame:
    return _zoo(values, {"index": _times(attributes["index"], attributes)})


def _zoo(values: Any, attributes: Attributes) -> pd.DataFrame:
    return _matrix(values).set_axis(pd.Index(attributes["index"], name="date"))


def _matrix(values: Any) -> pd.DataFrame:
    """Keep the names: rdata gives an xarray where there are some, else an array."""
    return pd.DataFrame(values.to_pandas() if hasattr(values, "to_pandas") else values)

"""Dates as users hold them, read on the user's own clock."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray

_OFFSET = re.compile(r"([T ]\d[\d:.]*) ?(?:Z|[+-]\d\d(?::?\d\d)?)$")


def holds_dates(values: pd.Series | pd.Index) -> bool:
    """Whether a column is of dates, times or periods. Text is not."""
    if values.dtype == object:
        return pd.api.types.infer_dtype(values) in ("date", "datetime", "datetime64", "period")
    return values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype)


def as_dates(values: pd.Series | pd.Index, name: str) -> pd.DatetimeIndex:
    """Dates, periods or ISO text. A column's time zone stays; a value's own offset is dropped."""
    index = pd.Index(values)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind == "M":
        return pd.DatetimeIndex(index)
    codes, distinct = pd.factorize(index)
    try:
        # Only ISO dates: 03/04/2020 is one day in London and another in New York.
        dates = pd.to_datetime([_on_its_clock(value) for value in distinct], format="ISO8601")
    except (ValueError, TypeError):
        raise InputError(
            f"{name} must be dates, numbers or text like 2020-04-03 (the first is {index[0]!r}). "
            "Convert them with pandas.to_datetime and their format."
        ) from None
    return dates.take(codes, allow_fill=True, fill_value=pd.NaT)


def in_years(values: pd.Series | pd.Index, name: str) -> FloatArray:
    """Dates as years and their fraction, NaN where missing.

    >>> in_years(pd.Index(["2020-07-02", "2021-01-01 00:00+01:00"]), "dates").tolist()
    [2020.5, 2021.0]
    """
    dates = as_dates(values, name).tz_localize(None)
    days = dates.day_of_year - 1 + (dates - dates.normalize()) / pd.Timedelta(days=1)
    return np.asarray(dates.year + days / (365 + dates.is_leap_year), dtype=float)


def _on_its_clock(value: Any) -> Any:
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None)
    if isinstance(value, pd.Period):
        return value.start_time
    return _OFFSET.sub(r"\1", value) if isinstance(value, str) else value

"""Dates as users hold them, read on the user's own clock."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.core.written.dates import likely_orders, parse_date

_OFFSET = re.compile(r"([T ]\d[\d:.]*) ?(?:Z|[+-]\d\d(?::?\d\d)?)$")


def holds_dates(values: pd.Series | pd.Index) -> bool:
    """Whether a column is of dates, times or periods. Text is not."""
    if values.dtype == object:
        return pd.api.types.infer_dtype(values) in ("date", "datetime", "datetime64", "period")
    return values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype)


def as_dates(values: pd.Series | pd.Index, name: str) -> pd.DatetimeIndex:
    """Dates, periods or their text. A column's time zone stays; a value's own offset is dropped."""
    index = pd.Index(values)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind == "M":
        return pd.DatetimeIndex(index)
    codes, distinct = pd.factorize(index)
    try:
        dates = pd.to_datetime([_on_its_clock(value) for value in distinct], format="ISO8601")
    except (ValueError, TypeError):
        dates = _as_written([str(value).strip() for value in distinct], name)
    return dates.take(codes, allow_fill=True, fill_value=pd.NaT)


def _as_written(texts: list[str], name: str) -> pd.DatetimeIndex:
    """Text in the one order that it allows. 03/04/2020 differs between London and New York."""
    readings = [[parse_date(text, order) for text in texts] for order in likely_orders(texts)]
    whole = [reading for reading in readings if None not in reading]
    wanted = f"{name} must be dates, numbers or text like 2020-04-03"
    if not whole:
        odd = texts[min(readings, key=lambda reading: reading.count(None)).index(None)]
        raise InputError(f"{wanted}, but one is {odd!r}. Write it so.")
    for text, *days in zip(texts, *whole, strict=True):
        if len(set(days)) > 1:
            either = " or ".join(sorted({f"{day:%Y-%m-%d}" for day in days}))
            raise InputError(f"{wanted}, but {text!r} could be {either}. Write the year first.")
    return pd.DatetimeIndex([_on_its_clock(day) for day in whole[0]])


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

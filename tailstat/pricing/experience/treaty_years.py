"""Dates as times in treaty years, which may start on any day."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.clock import as_times
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.quantities import read_date
from tailstat.core.types import FloatArray
from tailstat.core.written.dates import parse_year

Start = tuple[int, int]  # a month and a day
JANUARY: Start = (1, 1)
# Every year is laid on a leap year's calendar, so that a date's anniversaries are whole years on.
_DAYS_BEFORE = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_LEAP_YEAR = 2000


def treaty_times(times: Any, name: str, start: Start = JANUARY) -> FloatArray:
    """The year in which each date's treaty year starts, plus the part of it before that day.

    Years, as numbers or as labels such as 2019/20, are treaty years already.

    >>> treaty_times(["2020-06-30", "2020-07-01"], "date", (7, 1)).round(3).tolist()
    [2019.997, 2020.0]
    """
    values = np.asarray(times)
    if values.dtype.kind in "OUT" and isinstance(values[0], str):
        codes, labels = pd.factorize(values)
        years = [parse_year(str(label).strip()) for label in labels]
        if None not in years:
            return np.array(years, float)[codes]
    index = as_times(times)
    assert index is not None
    if not isinstance(index, pd.DatetimeIndex):
        if index.max() <= 9999:
            return index.to_numpy(float)
        index = pd.DatetimeIndex([_numbered_day(number, name) for number in index])
    days = _DAYS_BEFORE[index.month - 1] + index.day - (_DAYS_BEFORE[start[0] - 1] + start[1])
    return np.asarray(index.year + days / 366, float)


def _numbered_day(number: float, name: str) -> datetime.date:
    try:
        if number > 9999:
            return read_date(number)
    except InputError:
        pass
    raise ArgumentError(
        name, f"must be all dates or all years, but holds {number:.0f}. Correct that one."
    )


def day_of(time: float, start: Start = JANUARY) -> str:
    """The date of a time in treaty years.

    >>> day_of(2019.9973, (7, 1))
    '30 June 2020'
    """
    days = round(time % 1 * 366) + int(_DAYS_BEFORE[start[0] - 1]) + start[1] - 1
    day = datetime.date(_LEAP_YEAR, 1, 1) + datetime.timedelta(days % 366)
    return f"{day.day} {day:%B} {int(time) + days // 366}"


def year_label(year: int, start: Start = JANUARY) -> str:
    """A year as people write it: 2019, or 2019/20 if it spans two."""
    return str(year) if start == JANUARY else f"{year}/{(year + 1) % 100:02d}"

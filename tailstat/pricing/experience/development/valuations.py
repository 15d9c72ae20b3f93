"""When each row of a history was valued, however that is written."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.dates import as_dates
from tailstat.core.errors import InputError
from tailstat.core.quantities import read_date
from tailstat.core.types import FloatArray, IntArray

_OLDEST_AGE = 1200  # in months; a larger number is a calendar year or a date
_LABELLED_AGE = (
    r"(?i)^\s*(?:dev\w*|dy|age|year|month|m)?[ _]*(\d{1,3}) ?(?:m|mths?|months?|y|years?)?\s*$"
)
_UNITS = {12: "development years", 3: "development quarters", 1: "ages in months"}
# A latest valuation that is off the others' month is on a small share of the rows. Quarterly or
# scattered valuations have no month with this share.
_USUAL_MONTH = 0.45


class Stamps(NamedTuple):
    """Each row's valuation: its age as a bare number, or else its time in months since year 0."""

    values: FloatArray
    are_ages: bool
    unit: int | None = None

    def in_months(self, year: IntArray, start: int) -> tuple[IntArray, list[str]]:
        """The times of rows with these years of loss, and a note if they were read from ages.

        They count in treaty years, which begin `start` months into the calendar's.
        """
        if not self.are_ages:
            return _snapped(np.rint(self.values).astype(int)) - start, []
        unit = self.unit or _unit(self.values, int(np.ptp(year)))
        first = int(self.values.min() <= 0)
        months = np.rint(12 * year + unit * (self.values + first)).astype(int)
        since = "" if unit == 1 else f", the first being {1 - first}"
        return months, [f"The valuations are read as {_UNITS[unit]}{since}."]


def read_stamps(valued: pd.Series) -> Stamps:
    """From dates, calendar years, development years or quarters, or ages in months.

    >>> read_stamps(pd.Series(["2024-12-31", "2025-06-30"])).values.round().tolist()
    [24300.0, 24306.0]
    """
    numbers = None if valued.dtype.kind == "M" else pd.to_numeric(valued, errors="coerce")
    if numbers is not None and numbers.notna().all() and numbers.max() < _OLDEST_AGE:
        return Stamps(numbers.to_numpy(float), are_ages=True)
    codes, distinct = pd.factorize(valued)
    ages = pd.Series(distinct).astype(str).str.extract(_LABELLED_AGE, expand=False)
    if ages.notna().all():
        return Stamps(ages.to_numpy(float)[codes], are_ages=True)
    try:
        days = pd.DatetimeIndex([read_date(value, "valued", end=True) for value in distinct])
    except InputError:  # the column as a whole may settle whether days or months come first
        if numbers is not None and numbers.notna().all():
            raise
        days = as_dates(pd.Index(np.asarray(distinct)), "valued")
    return Stamps(months_of(days)[codes], are_ages=False)


def months_of(days: Any) -> FloatArray:
    """Dates in months since year 0. The first of a month stands for the end of the one before."""
    days = pd.DatetimeIndex(days)
    return np.asarray(12 * days.year + days.month - 1 + days.day / days.days_in_month, float)


def anniversary(months: IntArray, latest: int) -> int:
    """The month of the yearly valuations, from 1 to 12."""
    shares = np.bincount(months % 12, minlength=12) / months.size
    usual = shares.max() > _USUAL_MONTH and shares[latest % 12] < 0.6 * shares.max()
    return int(shares.argmax() if usual else latest % 12) or 12


def _snapped(months: IntArray) -> IntArray:
    """Books are closed a little early or late: a month either side of the usual one is that one."""
    shares = np.bincount(months % 12, minlength=12) / months.size
    off = (months - shares.argmax() + 1) % 12 - 1
    return np.where((off <= 1) & (shares.max() > _USUAL_MONTH), months - off, months)


def _unit(ages: FloatArray, span: int) -> int:
    """The months in one step of age. The oldest age is about as long as the `span` of the years."""
    distinct = np.unique(ages)
    if distinct.size > 1 and np.median(np.diff(distinct)) % 3 == 0:
        return 1
    reach = max(np.ptp(ages), 1) / max(span, 1)
    return 12 if reach < 3 else 3 if reach < 8 else 1

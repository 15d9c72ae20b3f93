"""Dates: calendar blocks, and how long a record was observed."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import column, warn_if_reordered
from tailstat.claims.losses import read_losses
from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.text import counted, figure
from tailstat.core.types import BoolArray, FloatArray, IntArray

YEAR = pd.Timedelta(days=365.25)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_PERIODS = {"year": "Y", "quarter": "Q", "month": "M", "week": "W", "day": "D"}


def as_times(times: Any, values: Any = None, data: Any = None) -> pd.Index | None:
    """Dates or numbers, one for each of the `values`, whose own dated index is the default."""
    times, values = column(times, data), column(values, data)
    warn_if_reordered(values=values, times=times)
    if times is None:
        times = getattr(values, "index", None)
        if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
            return None
    if np.ndim(times) != 1:
        raise InputError("times must be one column of dates or numbers.")
    index = pd.Index(times if isinstance(times, pd.Series | pd.Index) else np.asarray(times))
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if values is not None and len(index) != len(values):
        raise InputError(f"times has {len(index):,} values for {len(values):,} rows. Pair them.")
    if absent := int((index.isna() | index.isin([np.inf, -np.inf])).sum()):
        raise InputError(f"{absent:,} times are missing. Fill them in, or leave those rows out.")
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index
    if index.inferred_type in ("integer", "floating", "mixed-integer-float", "empty"):
        return pd.Index(checks.as_vector(index, "times"))
    try:
        # Only ISO dates: 03/04/2020 is one day in London and another in New York.
        return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
    except (ValueError, TypeError):
        raise InputError(
            f"times must be dates, numbers or text like 2020-04-03 (the first is {index[0]!r}). "
            "Convert them with pandas.to_datetime and their format."
        ) from None


def elapsed(times: pd.Index, unit: pd.Timedelta = YEAR) -> FloatArray:
    """The time since the earliest: dates in `unit`, and numbers as they are."""
    since = times - times.min()
    return np.asarray(since / unit if isinstance(times, pd.DatetimeIndex) else since, dtype=float)


def _dates_or_years(times: pd.Index) -> pd.Index:
    if not isinstance(times, pd.DatetimeIndex) and times.min() > 9999:
        raise InputError(
            f"times that are numbers are read as years, but these start at {times.min():.0f}. "
            "Convert codes such as 20200403 to dates with pandas.to_datetime."
        )
    return times


def record_gaps(spacings: FloatArray) -> BoolArray:
    """Which of the positive spacings, in years, are breaks in the record and not quiet spells.

    A break is longer than a year, so that a season without claims still counts as observed.
    """
    if spacings.size < 3:
        return np.zeros(spacings.size, dtype=bool)
    usual = np.median(spacings)
    if np.mean(np.abs(spacings / usual - 1) < 0.11) > 0.7:  # a regular series
        return spacings > max(1.01, 1.5 * usual)
    # The longest of n random waits passes (log n + 7) times their mean once in a thousand records.
    ordered = np.sort(spacings)
    shorter = np.cumsum(ordered)[:-1] / np.arange(1, ordered.size)
    half = ordered.size // 2
    long = ordered[1:] > np.maximum(1.01, (np.log(ordered.size) + 7) * shorter)
    long[: max(half, 7)] = False
    return spacings >= (ordered[1:][long][0] if long.any() else np.inf)


def observed_years(times: Any, *, data: Any = None) -> float:
    """The length of a record in years, without its gaps, from dates or from times in years.

    A gap is a stretch of more than a year without a row, and far longer than the rows' own
    spacing makes likely. Gaps are reported in a warning. `times` may name a column of `data`.

    >>> observed_years(pd.date_range("2001-01-01", "2020-12-31"))
    20.0
    """
    index = as_times(times, data=data)
    if index is None or index.nunique() < 2:
        raise InputError("the record's length needs at least two different times. Pass `years`.")
    spacings = np.diff(np.unique(elapsed(_dates_or_years(index))))
    gaps = record_gaps(spacings)
    # Each distinct time stands for one usual spacing, the last one too.
    years = float(spacings[~gaps].mean() * (spacings.size + 1))
    if gaps.any():
        warn(
            f"the record has {counted(int(gaps.sum()), 'gap')} without any row, "
            f"{figure(spacings.sum() + spacings[~gaps].mean() - years, 3)} years in all, taken as "
            f"not observed; that leaves {figure(years, 3)} years. Pass `years` if that is wrong."
        )
    return round(years, 9)


def yearly_rate(times: Any, years: float | None = None, *, data: Any = None) -> float:
    """Rows a year: their number over the observed time, for `return_level` and layer prices.

    Args:
        times: The rows' dates, or times in years. Rows that share a date all count.
        years: The observed time, if known; by default `observed_years(times)`.
        data: The table, if `times` is the name of a column.
    """
    times = column(times, data)
    years = observed_years(times) if years is None else checks.as_number(years, "years", above=0)
    return len(times) / years


def block_maxima(
    values: Any,
    times: Any = None,
    period: str | int = "year",
    *,
    data: Any = None,
    first_month: int = 1,
    min_count: int = 1,
    side: str = "upper",
    missing: str = "raise",
) -> pd.Series:
    """The largest value in each calendar block. A block without values is absent, never zero.

    Args:
        values: The observations.
        times: Their dates, or their years as numbers; by default the index of a dated series.
        period: "year", "quarter", "month", "week" or "day", or a number of consecutive rows.
        data: The table, if `values` or `times` is the name of a column.
        first_month: The month in which a year starts; it is named for the year in which it ends.
        min_count: Leave out, with a warning, blocks that have fewer values.
        side: "lower" for minima.
        missing: "drop" ignores missing values.

    >>> block_maxima([3, 9, 4], ["2020-01-01", "2020-12-31", "2021-01-01"]).tolist()
    [9.0, 4.0]
    """
    options: dict[str, Any] = {"data": data, "first_month": first_month, "min_count": min_count}
    table = block_largest(values, 1, times, period, **options, side=side, missing=missing)
    return table[1].rename("maximum" if side == "upper" else "minimum")


def block_largest(
    values: Any,
    r: int,
    times: Any = None,
    period: str | int = "year",
    *,
    data: Any = None,
    first_month: int = 1,
    min_count: int = 1,
    side: str = "upper",
    missing: str = "raise",
) -> pd.DataFrame:
    """The `r` largest values in each block, one block a row, for `fit_r_largest`.

    The other arguments are those of `block_maxima`. A block with fewer values is padded with NaN.
    """
    read = read_losses(values, data=data, missing=missing, side=side, name="values")
    x, sign, r = read.values, read.sign, checks.as_int(r, "r", minimum=1)
    labels = _blocks(as_times(times, values, data), read.kept.size, period, first_month)
    codes, blocks = pd.factorize(labels[read.kept], sort=True)
    order = np.lexsort((-x, codes))
    counts = np.bincount(codes)
    ranks: IntArray = np.arange(x.size) - np.repeat(np.cumsum(counts) - counts, counts)
    table = np.full((len(blocks), r), np.nan)
    kept = ranks < r
    table[codes[order][kept], ranks[kept]] = sign * x[order][kept]
    full = counts >= checks.as_int(min_count, "min_count", minimum=1)
    if not full.all():
        warn(f"left out {counted(int((~full).sum()), 'block')} of fewer than {min_count:g} values.")
    return pd.DataFrame(table, blocks.rename("block"), range(1, r + 1))[full]


def _blocks(times: pd.Index | None, size: int, period: Any, first_month: Any) -> pd.Index:
    """The block of each row."""
    month = checks.as_int(first_month, "first_month", minimum=1)
    if month > 12:
        raise InputError(f"first_month must be from 1 to 12, not {month}.")
    if isinstance(period, numbers.Real):
        length = checks.as_int(period, "period", minimum=1)
        if size % length:
            warn(f"the last block has only {size % length:,} of {length:,} rows. See `min_count`.")
        position = np.arange(size) if times is None else times.argsort(kind="stable").argsort()
        return pd.Index(position // length)
    code = _PERIODS[checks.as_choice(period, "period", list(_PERIODS))]
    if times is None:
        raise InputError("calendar blocks need dates. Pass `times`, or a number as `period`.")
    if isinstance(times, pd.DatetimeIndex):
        code += f"-{_MONTHS[month - 2]}" if code in "YQ" else ""
        return times.tz_localize(None).to_period(code)
    if period != "year" or month != 1:
        raise InputError("times that are numbers are read as years. Pass dates for other blocks.")
    return pd.Index(np.floor(_dates_or_years(times).to_numpy()).astype(int))

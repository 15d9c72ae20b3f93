"""Dates: calendar blocks, and how long a record was observed."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.clock import (
    RARE_WAIT,
    as_times,
    elapsed,
    gaps_between_years,
    is_regular,
    record_gaps,
    season_numbers,
)
from tailstat.claims.columns import column
from tailstat.claims.losses import read_losses
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.names import listed
from tailstat.core.text import counted, figure
from tailstat.core.types import BoolArray, FloatArray, IntArray

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# A block's maximum is low by the log of the share observed, in units of the scale. Under a third
# that is more than a whole scale, and the block is left out; over three quarters it is slight.
_LEAST_COVERAGE, _NEARLY_WHOLE = 1 / 3, 0.75
_PERIODS = {"year": "Y", "quarter": "Q", "month": "M", "week": "W", "day": "D"}


def _dates_or_years(times: pd.Index) -> pd.Index:
    if not isinstance(times, pd.DatetimeIndex) and times.min() > 9999:
        raise InputError(
            f"times that are numbers are read as years, but these start at {times.min():.0f}. "
            "Give codes such as 20200403 as dates, like 2020-04-03."
        )
    return times


def _gaps(spacings: FloatArray, rows: int) -> BoolArray:
    """Which spacings between the distinct times of some rows were not observed."""
    by_year = spacings.size and not (spacings % 1).any()
    return gaps_between_years(spacings, rows) if by_year else record_gaps(spacings)


def observed_years(times: Any, *, data: Any = None) -> float:
    """The length of a record in years, without its gaps, from dates or from times in years.

    A gap is a stretch of more than a year without a row, and far longer than the rows' own
    spacing makes likely. Gaps are reported in a warning. Whole years, such as accident years, count
    from the first to the last, and so do seasons, if the rows keep to one part of the year.
    `times` may name a column of `data`.

    >>> observed_years([2005, 2005, 2008, 2014])
    10.0
    >>> observed_years(pd.date_range("2001-01-01", "2020-12-31"))
    20.0
    """
    index = as_times(times, data=data)
    if index is None or index.nunique() < 2:
        raise InputError("the record's length needs at least two different times. Pass years=.")
    moments = np.unique(elapsed(_dates_or_years(index)))
    spacings = np.diff(moments)
    gaps = _gaps(spacings, len(index))
    # Each stretch of the record runs on for one usual spacing, or to the end of its last year.
    usual = spacings[~gaps].mean() if (spacings % 1).any() else 1.0
    years = float(spacings[~gaps].sum() + usual * (gaps.sum() + 1))
    span = spacings.sum() + usual
    if (seasons := season_numbers(moments)) is not None:
        years, span = float(np.diff(seasons)[~gaps].sum() + gaps.sum() + 1), seasons[-1] + 1
    if gaps.any():
        warn(
            f"the record has {counted(int(gaps.sum()), 'gap')} without any row, "
            f"{figure(span - years, 3)} years in all, taken as "
            f"not observed; that leaves {figure(years, 3)} years. If that is wrong, pass years=."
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
    min_coverage: float | None = None,
    side: str = "upper",
    missing: str = "raise",
) -> pd.Series:
    """The largest value in each calendar block.

    A block without values is absent, never zero, and a warning counts such blocks.

    Args:
        values: The observations.
        times: Their dates, or their years as numbers; by default the index of a dated series.
        period: "year", "quarter", "month", "week" or "day", or a number of consecutive rows.
        data: The table, if `values` or `times` is the name of a column.
        first_month: The month in which a year starts; it is named for the year in which it ends.
        min_count: Leave out, with a warning, blocks that have fewer values.
        min_coverage: Leave out, with a warning, blocks of which a smaller share was observed. By
            default those under a third are left out, and those under three quarters are named.
        side: "lower" for minima.
        missing: "drop" ignores missing values.

    >>> block_maxima([3, 9, 4], ["2020-01-01", "2020-12-31", "2021-01-01"]).tolist()
    [9.0, 4.0]
    """
    options: dict[str, Any] = {"data": data, "first_month": first_month, "min_count": min_count}
    table = block_largest(
        values, 1, times, period, **options, min_coverage=min_coverage, side=side, missing=missing
    )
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
    min_coverage: float | None = None,
    side: str = "upper",
    missing: str = "raise",
) -> pd.DataFrame:
    """The `r` largest values in each block, one block a row, for `fit_r_largest`.

    The other arguments are those of `block_maxima`. A block with fewer values is padded with NaN.
    """
    read = read_losses(values, data=data, missing=missing, side=side, name="values")
    x, sign, r = read.values, read.sign, checks.as_int(r, "r", minimum=1)
    times = as_times(times, values, data)
    labels = _blocks(times, read.kept.size, period, first_month)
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
    if times is not None and isinstance(period, str):
        clock = elapsed(times)[read.kept]
        _count_empty(clock, blocks, codes, period)
        full &= _whole_enough(np.where(full, _coverage(clock, codes), 1), blocks, min_coverage)
    return pd.DataFrame(table, blocks.rename("block"), range(1, r + 1))[full]


def _count_empty(clock: FloatArray, blocks: pd.Index, codes: IntArray, period: str) -> None:
    """Warn of blocks that were observed and hold no value."""
    moments, first = np.unique(clock, return_index=True)
    ordinals = blocks.astype("int64").to_numpy()
    steps = np.diff(ordinals[codes[first]])[~_gaps(np.diff(moments), clock.size)]
    if empty := int(np.maximum(steps - 1, 0).sum()):
        total = empty + len(blocks)
        warn(
            f"{empty:,} of {total:,} {period}s have no value and are left out, so a return period "
            f"of one block is {figure(total / len(blocks), 3)} {period}s. Use longer blocks, or "
            "fit_point_process, which counts the empty time."
        )


def _coverage(clock: FloatArray, codes: IntArray) -> FloatArray:
    """The share of each block that was observed, beside a usual block, which may be a season."""
    counts, spacings = np.bincount(codes), np.diff(np.sort(clock))
    usual = np.quantile(counts, 0.5, method="higher")
    if spacings.all() and is_regular(spacings):
        return counts / usual
    # Claims come at random, and more in some years: only a stretch without any counts.
    spans = pd.Series(clock).groupby(codes).agg(["min", "max"]).diff(axis=1)["max"].to_numpy()
    share = spans / max(np.quantile(spans, 0.5, method="higher"), 1e-300)
    # The stretch is two waits, one at each end; among the inner blocks it is the worst of many.
    rare = np.full(counts.size, RARE_WAIT + 2.0)
    rare[1:-1] += np.log(counts.size)
    return np.where(spans.any() & ((1 - share) * usual > rare), share, 1.0)


def _whole_enough(coverage: FloatArray, blocks: pd.Index, least: Any) -> BoolArray:
    """Which blocks to keep. Part blocks are named, whether kept or not."""
    named = _NEARLY_WHOLE if least is None else 0.0
    least = _LEAST_COVERAGE if least is None else checks.as_number(least, "min_coverage")
    if not 0 <= least <= 1:
        raise ArgumentError("min_coverage", f"must be a share from 0 to 1, not {least:g}.")
    kept = coverage >= least
    for fate, part in (("left out", ~kept), ("kept", kept & (coverage < named))):
        if part.any():
            warn(
                f"{fate} {counted(int(part.sum()), 'part block')} ({listed(blocks[part], 5)}), at "
                f"most {coverage[part].max():.0%} observed: a part block's extreme is too mild. "
                "Choose with min_coverage=."
            )
    return kept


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

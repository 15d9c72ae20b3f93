"""What users give for each year of a listing, such as an index or an exposure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.clock import as_times
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.names import quoted
from tailstat.core.types import FloatArray, IntArray

_LONGEST_PERIOD = 500
_HIGHEST_RATE = 0.3  # a table of values all below this may hold yearly rates in place of levels
_DEEPEST_FALL = 0.85  # rates jump about like this from year to year, and an index does not


def as_fractional_years(times: Any, name: str) -> FloatArray:
    """Dates as years and the part of the year before that day, on the user's own clock."""
    values = np.asarray(times)
    if values.dtype.kind in "OU" and pd.Series(values).astype(str).str.fullmatch(r"\d{4}").all():
        times = values.astype(float)
    index = as_times(times)
    assert index is not None
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray(index.year + (index.day_of_year - 1) / (365 + index.is_leap_year), float)
    if index.max() > 9999:
        raise ArgumentError(
            name,
            f"holds numbers, which are read as years, but one is {index.max():.0f}. Convert codes "
            "such as 20200403 to dates with pandas.to_datetime.",
        )
    return index.to_numpy(float)


def period_years(period: Any, years: IntArray) -> IntArray:
    """The years observed, which must hold every claim."""
    if period is None:
        first, last = int(years.min()), int(years.max())
    elif np.size(period) != 2:
        raise ArgumentError("period", "must be the first and the last year, such as (2016, 2025).")
    else:
        first, last = (checks.as_int(end, "period") for end in period)
    if not 0 <= last - first < _LONGEST_PERIOD:
        raise ArgumentError(
            "period",
            f"must run forward for under {_LONGEST_PERIOD} years, not from {first} to {last}. "
            "Check the dates.",
        )
    return np.arange(first, last + 1)


def is_by_year(value: Any) -> bool:
    """Whether there is a value for each year, and not one for all."""
    return isinstance(value, Mapping | pd.Series)


def by_year(value: Any, name: str, years: IntArray, default: float | None = None) -> FloatArray:
    """One number, or a dict or Series by year. Years that it lacks need a `default`."""
    if not is_by_year(value):
        if np.size(value) != 1:
            raise ArgumentError(name, "must say which year each value is for. Pass a dict.")
        return np.full(years.size, checks.as_number(value, name))
    pairs = list(value.items())
    keys = [_year(key, name) for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ArgumentError(name, f"has the year {max(keys, key=keys.count)} twice. Keep one.")
    given = pd.Series(checks.as_vector([item for _, item in pairs], name), keys, float)
    if default is not None and keys and not given.index.isin(years).any():
        raise ArgumentError(
            name, f"is for {min(keys)} to {max(keys)}, but the listing for {_span(years)}."
        )
    values = given.reindex(years).fillna(np.nan if default is None else default).to_numpy()
    if (absent := years[~np.isfinite(values)]).size:
        raise ArgumentError(
            name,
            f"has no value for {', '.join(map(str, np.unique(absent)[:10]))}. "
            f"Give one for each year that it is needed for: {_span(years)}.",
        )
    return values


def require(valid: Any, values: FloatArray, years: IntArray, name: str, rule: str) -> None:
    """Refuse the first year whose value is not `valid`."""
    if not np.all(valid):
        first = np.argmin(valid)
        raise ArgumentError(name, f"is {values[first]:g} for {years[first]}, but must be {rule}.")


def index_factors(index: Any, years: IntArray, to_year: int) -> FloatArray:
    """What each year's amounts are multiplied by: from a yearly rate, or from levels by year."""
    if not is_by_year(index):
        rate = 0.0 if index is None else by_year(index, "index", years)[0]
        return (1 + rate) ** (to_year - years.astype(float))
    every = np.append(years, to_year)
    levels = by_year(index, "index", every)
    require(levels > 0, levels, every, "index", "a level above zero, such as 100, 104, 109")
    steps = levels[1:-1] / levels[:-2]
    if levels.max() < _HIGHEST_RATE and (np.ptp(levels) == 0 or np.any(steps < _DEEPEST_FALL)):
        raise ArgumentError(
            "index",
            "by year must hold levels, such as 100, 104, 109, but these look like yearly rates. "
            "Multiply them up into levels.",
        )
    return levels[-1] / levels[:-1]


def _year(key: Any, name: str) -> int:
    try:
        year = float(getattr(key, "year", key))
    except (TypeError, ValueError):
        year = np.nan
    if not year.is_integer():
        raise InputError(f"{name}= must be keyed by year, but one key is {quoted(key)}.")
    return int(year)


def _span(years: IntArray) -> str:
    return f"{years.min()} to {years.max()}"

"""The times of a record's rows, the calendar's steps between them, and its gaps."""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import column, warn_if_reordered
from tailstat.core import checks
from tailstat.core.dates import as_dates
from tailstat.core.errors import InputError
from tailstat.core.types import BoolArray, FloatArray

YEAR = pd.Timedelta(days=365.25)
# A random wait passes this many times its mean once in a thousand; the longest of n, log n more.
RARE_WAIT = 7
_OVER_A_YEAR = 1.01  # a season without claims, leap day and all, still counts as observed
_OFF_SEASON = 0.15  # of a year: longer than the spacing of a monthly series
_ALIKE = 0.11  # February is a tenth shorter than most months
_MOSTLY = 0.7  # four spacings in five between working days are one day, less the holidays
_FEWEST_FOR_A_RATE = 8  # fewer rows say too little of their usual spacing to show a gap


def as_times(times: Any, values: Any = None, data: Any = None) -> pd.Index | None:
    """Dates or numbers, one for each of the `values`, whose own dated index is the default."""
    times, values = column(times, data), column(values, data)
    warn_if_reordered(values=values, times=times)
    if times is None:
        axes = getattr(values, "indexes", {})  # xarray's name for it
        times = next(iter(axes.values()), getattr(values, "index", None))
        if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
            return None
    if np.ndim(times) != 1:
        raise InputError("times must be one column of dates or numbers.")
    if type(times).__module__.startswith(("polars", "pyarrow")):
        times = times.to_pandas()  # numpy would move a time zone's dates to UTC
    index = pd.Index(times if isinstance(times, pd.Series | pd.Index) else np.asarray(times))
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if values is not None and len(index) != len(values):
        raise InputError(f"times has {len(index):,} values for {len(values):,} rows. Pair them.")
    if absent := int((index.isna() | index.isin([np.inf, -np.inf])).sum()):
        raise InputError(f"{absent:,} times are missing. Fill them in, or leave those rows out.")
    if index.inferred_type in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return pd.Index(checks.as_vector(index, "times"))
    return as_dates(index, "times")


def elapsed(times: pd.Index, unit: pd.Timedelta = YEAR) -> FloatArray:
    """The time since the earliest: dates in `unit`, and numbers as they are.

    The calendar sets the steps: the days of a daily series are alike when the clocks change, and
    so are the months of a monthly one.
    """
    if not isinstance(times, pd.DatetimeIndex):
        return np.asarray(times - times.min(), dtype=float)
    local = times.tz_localize(None)
    if _times_of_day(local) == 1 and (local.day.nunique() == 1 or local.is_month_end.all()):
        months = np.asarray(12 * local.year + local.month, dtype=float)
        return (months - months.min()) / 12 * (YEAR / unit)
    if times.tz is not None and _times_of_day(local) < _times_of_day(times.tz_convert(None)):
        times = local
    return np.asarray((times - times.min()) / unit, dtype=float)


def is_regular(spacings: FloatArray) -> bool:
    """Whether most spacings are alike, as those of months and of working days are."""
    if spacings.size < 3:
        return False
    return bool(np.mean(np.abs(spacings / np.median(spacings) - 1) < _ALIKE) > _MOSTLY)


def record_gaps(spacings: FloatArray) -> BoolArray:
    """Which of the positive spacings, in years, are breaks in the record and not quiet spells."""
    if is_regular(spacings):
        return spacings > max(_OVER_A_YEAR, 1.5 * np.median(spacings))
    ordered = np.sort(spacings)
    shorter = np.cumsum(ordered)[:-1] / np.arange(1, ordered.size)
    long = ordered[1:] > np.maximum(_OVER_A_YEAR, _rare(ordered.size) * shorter)
    long[: max(ordered.size // 2, _FEWEST_FOR_A_RATE - 1)] = False
    return spacings >= (ordered[1:][long][0] if long.any() else np.inf)


def gaps_between_years(spacings: FloatArray, rows: int) -> BoolArray:
    """The same for `rows` that are known only by their year: a clean year was observed, unless
    the other years' counts make so many in a row unlikely."""
    clean = spacings - 1
    surprise = -(rows - 1) * np.log1p(-clean / (spacings.sum() + 1))
    if rows >= _FEWEST_FOR_A_RATE and np.median(clean) == 0:
        # Where nearly every year has a row, those years give the rate that a gap would have had.
        ordered = np.sort(clean)
        others = clean.size + 1 + np.append(0, ordered.cumsum())[np.searchsorted(ordered, clean)]
        surprise = clean * rows / others
    long = surprise > _rare(clean.size)
    return clean >= (clean[long].min() if long.any() else np.inf)


def season_numbers(moments: FloatArray) -> FloatArray | None:
    """Which season, from 0, each of some sorted times in years is in; None if they keep to none."""
    days = np.unique(np.round(moments % 1 * 365) % 365) / 365
    quiet = np.diff(days, append=days[0] + 1)
    longest = int(quiet.argmax())
    by_chance = days.size * (1 - quiet[longest]) ** (days.size - 1)
    if quiet[longest] < _OFF_SEASON or by_chance > np.exp(-RARE_WAIT):
        return None
    seasons = np.floor(moments - days[longest] - quiet[longest] / 2)
    return seasons - seasons[0] if seasons[-1] > seasons[0] else None


def _rare(count: int) -> float:
    return float(np.log(max(count, 1))) + RARE_WAIT


def _times_of_day(times: pd.DatetimeIndex) -> int:
    return (times - times.normalize()).nunique()

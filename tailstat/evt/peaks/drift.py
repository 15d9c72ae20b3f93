"""Whether the large losses rise or fall over time, as they do under inflation."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.claims.columns import column
from tailstat.claims.losses import Losses
from tailstat.claims.periods import as_times, elapsed
from tailstat.core.body import StepBody
from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check

NAME = "drift over time"
_Z = 2.7  # for the worse of two tests: together they refuse about one steady book in a hundred
_MATTERS = 0.05  # latest losses nearer than this to the whole period's move no price by much
_FEWEST = 40  # dated losses in a test, and distinct dates for them to count as events
_TOP_SHARES = (0.5, 0.05)  # inflation shows soonest in the first; the second sees large ones alone
_STEP = 0.2  # of the log amount: wide enough to step over rounding


def read_years(date: Any, data: Any, read: Losses) -> FloatArray:
    """The time of each kept loss, in years if `date` holds dates; NaN where it is missing."""
    given = column(date, data)
    if np.ndim(given) != 1 or len(given) != read.kept.size:
        raise InputError(f"date= must give a date or a year for each of {read.kept.size:,} losses.")
    dates = (given if isinstance(given, pd.Series) else pd.Series(np.asarray(given)))[read.kept]
    known, years = dates.notna().to_numpy(), np.full(len(dates), np.nan)
    if known.any() and (times := as_times(dates[known].infer_objects())) is not None:
        if not isinstance(times, pd.DatetimeIndex) and times.max() > 9999:
            raise InputError(
                f"numbers in date= are read as years, but one is {times.max():.0f}. Convert codes "
                "such as 20200403 to dates."
            )
        years[known] = elapsed(times)
    return years


def drift_check(read: Losses, years: FloatArray, body: StepBody) -> Check:
    """A rank test for a trend, in the larger half of the losses and in the largest twentieth.

    `body` is the distribution of the losses. A change in their number is no drift.
    """
    dated = np.isfinite(years)
    if dated.sum() < _FEWEST or not np.ptp(years[dated]):
        return Check.not_tested(NAME, f"A trend needs {_FEWEST} dated losses, at several dates.")
    time = years[dated] - years[dated].mean()
    shares = {min(max(share, _FEWEST / time.size), 0.5) for share in _TOP_SHARES}
    scores = (_scores(read, body, share)[:, dated] for share in sorted(shares))
    trends = [_trend(score, slope, time) for score, slope in scores]
    material = [(z if abs(rate) * time.max() > _MATTERS else 0.0, rate) for z, rate in trends]
    size, rate = max(material, key=lambda trend: trend[0])
    trend = f"{'rise' if rate > 0 else 'fall'} by about {abs(np.expm1(rate)):.1%} a year"
    evidence = f"{size:.1f} standard errors, against {_Z}."
    if size > _Z:
        finding = f"Large losses {trend}: {evidence}"
    elif size:
        finding = f"Large losses seem to {trend}, which may be chance: {evidence}"
    else:
        finding = f"Any trend puts the latest losses within {_MATTERS:.0%} of the whole period's."
    if not dated.all():
        finding += f" Losses without a date ({np.sum(~dated):,}) were not tested."
    remedy = "Bring the losses to one year's prices, or fit only the recent years."
    return Check(NAME, size <= _Z, size, _Z, finding, remedy)


def _scores(read: Losses, body: StepBody, share: float) -> FloatArray:
    """Each loss's centred normal score within the top `share`, and its slope in the log amount.

    A capped loss gets the mean score beyond its limit, and each is centred on the mean beyond its
    deductible, so limits and deductibles may change over time.
    """
    mass = np.diff(body.levels, prepend=0.0)
    # What limits hide lies beyond the last amount.
    mass = np.append(mass, max(1 - body.levels[-1], 1e-12))
    beyond = mass[::-1].cumsum()[::-1]
    score = np.maximum(ndtri(share) - ndtri(np.clip(beyond - mass / 2, 1e-12, 1)), 0)
    mean_beyond = (score * mass)[::-1].cumsum()[::-1] / beyond
    place = np.searchsorted(body.amounts, read.values)
    own = score[place]
    if read.censored is not None:
        own = np.where(read.censored, mean_beyond[place + 1], own)
    entry = 0 if read.truncation is None else np.searchsorted(body.amounts, read.truncation)
    up, down = (
        np.interp(read.values * np.exp(s), body.amounts, score[:-1]) for s in (_STEP, -_STEP)
    )
    return np.array([own - mean_beyond[entry], (up - down) / (2 * _STEP)])


def _trend(score: FloatArray, slope: FloatArray, time: FloatArray) -> tuple[float, float]:
    """The trend in standard errors, and as the yearly change in the log amount."""
    terms = (score - score.mean()) * time
    by_date = np.bincount(np.unique(time, return_inverse=True)[1], terms)
    # The losses of one storm share a date and a size, and count as one.
    variance = max(terms @ terms, by_date @ by_date if by_date.size >= _FEWEST else 0.0)
    if not variance or not slope.mean():
        return 0.0, 0.0
    total = terms.sum()
    return float(abs(total) / np.sqrt(variance)), float(total / (time @ time) / slope.mean())

"""Paired differences between candidates' mean scores."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from tailstat.core.types import FloatArray

COLUMNS = ["difference", "difference_lower", "difference_upper", "p_value", "distinguished"]


def paired(means: FloatArray, influences: list[FloatArray], confidence: float) -> pd.DataFrame:
    """A row for each two candidates, given best first; `better` and `worse` are their places.

    A candidate that rules out an observed loss has the mean -inf and no influences.
    """
    rows = []
    for better, worse in combinations(range(means.size), 2):
        if better >= len(influences):
            rows.append((better, worse, np.nan, np.nan, np.nan, np.nan, False))
        elif worse >= len(influences):
            rows.append((better, worse, np.inf, np.inf, np.inf, 0.0, True))
        else:
            gap = means[better] - means[worse]
            parts = influences[better] - influences[worse]
            rows.append((better, worse, gap, *_test(gap, parts, confidence)))
    return pd.DataFrame(rows, columns=["better", "worse", *COLUMNS])


def _test(gap: float, parts: FloatArray, confidence: float) -> tuple[float, float, float, bool]:
    """The interval, p-value and outcome of a t test whose variance is the sum of parts ** 2."""
    squares = parts * parts
    variance = squares.sum()
    # Two forms of one law differ by rounding alone, and one loss has no spread to judge by.
    if variance < 1e-18:
        bound = 0.0 if gap < 1e-7 else np.inf
        return gap - bound, gap + bound, 1.0, False
    error = np.sqrt(variance)
    # Score differences are skewed, and one large loss would inflate the variance as much as the
    # gap. Hall's cubic ("On the removal of skewness by transformation") corrects for both.
    skew = (squares @ parts) / error**3 / 3
    t, freedom = gap / error, max(parts.size / 4, 1)
    statistic = t + skew * t**2 + skew**2 * t**3 / 3 + skew / 2
    critical = stdtrit(freedom, (1 + confidence) / 2) * np.array([1, -1]) - skew / 2
    root = np.cbrt(1 + 3 * skew * critical)
    lower, upper = gap - error * 3 * critical / (root**2 + root + 1)
    return lower, upper, 2 * stdtr(freedom, -abs(statistic)), bool(lower > 0)

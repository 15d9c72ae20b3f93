"""The expected quantile discrepancy of a candidate threshold.

Murphy, Tawn and Varty, "Automated threshold selection and associated inference uncertainty for
univariate extremes".
"""

import numpy as np

from tailstat.core import gpd
from tailstat.core.types import FloatArray, IntArray
from tailstat.evt.peaks.gpd_solver import solve_gpd
from tailstat.evt.peaks.sample import Excesses

_LEVELS = np.arange(1, 501) / 501
_VALUES_AT_ONCE = 2**20


def quantile_discrepancy(part: Excesses, rng: np.random.Generator, resamples: int) -> float:
    """The mean distance between a resample's quantiles and those of the law fitted to it."""
    size = part.excess.size
    step = max(1, _VALUES_AT_ONCE // size)
    distances = []
    for first in range(0, resamples, step):
        picks = np.sort(rng.integers(size, size=(min(step, resamples - first), size)), axis=1)
        excess = part.excess[picks]
        censored = None if part.censored is None else part.censored[picks]
        entry = None if part.entry is None else part.entry[picks]
        fit = solve_gpd(excess, None, censored, entry)
        model = gpd.isf(1 - _LEVELS, fit.scale[:, None], fit.shape[:, None])
        if censored is None and entry is None:
            seen = _sorted_quantiles(excess)
        else:
            seen = np.array([_product_limit_quantiles(part, row) for row in picks])
        distances.append(np.abs(model - seen))
    distance = np.concatenate(distances)
    known = np.isfinite(distance)
    return float(distance[known].mean()) if known.any() else np.inf


def _sorted_quantiles(rows: FloatArray) -> FloatArray:
    position = _LEVELS * (rows.shape[1] - 1)
    below = position.astype(int)
    return rows[:, below] + (position - below) * (rows[:, below + 1] - rows[:, below])


def _product_limit_quantiles(part: Excesses, picks: IntArray) -> FloatArray:
    """The resample's quantiles; NaN at the levels that censoring hides."""
    excess = part.excess[picks]
    at_risk = np.arange(picks.size, 0, -1.0)
    if part.entry is not None:
        at_risk -= picks.size - np.searchsorted(np.sort(part.entry[picks]), excess)
    events = 1.0 if part.censored is None else ~part.censored[picks]
    reached = 1 - np.cumprod(1 - events / np.maximum(at_risk, 1))
    return np.append(excess, np.nan)[np.searchsorted(reached, _LEVELS)]

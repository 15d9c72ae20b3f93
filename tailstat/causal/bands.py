"""Bands from bootstrap replicates, which run along the first axis."""

import numpy as np

from tailstat.core.checks import interval_ends
from tailstat.core.types import FloatArray


def _quantiles(draws: FloatArray, levels: list[float]) -> FloatArray:
    """Order statistics, so that infinite draws stay infinite. An undefined draw is left out."""
    ordered, known = np.sort(draws, axis=0), np.count_nonzero(~np.isnan(draws), axis=0)
    ranks = np.rint(np.multiply.outer(levels, np.maximum(known - 1, 0))).astype(int)
    return np.take_along_axis(ordered, ranks, axis=0)


def bounds(
    estimate: FloatArray, draws: FloatArray, confidence: float, simultaneous: bool
) -> tuple[FloatArray, FloatArray]:
    """Percentile bounds at each dose, or those widened until they hold whole curves.

    They are NaN where the estimate is, and always include it.
    """
    low, high = interval_ends(confidence)
    lower, middle, upper = _quantiles(draws, [low, 0.5, high])
    if simultaneous:
        with np.errstate(invalid="ignore", divide="ignore"):
            # Each side has its own yardstick, because tail estimates are skewed.
            distance = (draws - middle) / (np.where(draws > middle, upper, lower) - middle)
            distance = np.where(np.isnan(distance + estimate), 0.0, distance)
            stretch = max(_quantiles(distance.max(axis=1), [confidence]).item(), 1)
            # Widening stops at the most extreme replicate, which keeps a band inside the support.
            least, most = _quantiles(draws, [0, 1])
            lower = np.fmin(lower, np.fmax(middle + stretch * (lower - middle), least))
            upper = np.fmax(upper, np.fmin(middle + stretch * (upper - middle), most))
    return np.minimum(lower, estimate), np.maximum(upper, estimate)

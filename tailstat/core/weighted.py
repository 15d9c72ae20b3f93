"""Summaries of weighted samples."""

import numpy as np
from numpy.typing import ArrayLike

from tailstat.core.types import FloatArray


def weighted_quantile(
    values: FloatArray, level: ArrayLike, weights: FloatArray | None = None
) -> FloatArray:
    """The inverse of the weighted empirical distribution; a weight of 2 is a repeated row.

    >>> float(weighted_quantile(np.array([1.0, 2.0, 3.0]), 0.5, np.array([1.0, 1.0, 5.0])))
    3.0
    """
    levels = np.asarray(level, dtype=float)
    return np.asarray(np.quantile(values, levels, weights=weights, method="inverted_cdf"))


def effective_size(weights: FloatArray) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / np.square(weights).sum()) if weights.any() else 0.0

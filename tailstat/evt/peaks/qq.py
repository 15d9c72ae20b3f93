"""The bands of QQ plots: where each ordered value should fall if the fitted law is right."""

import numpy as np
from scipy.special import betaincinv

from tailstat.core import checks
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.sample import Sample


def qq_band(weights: FloatArray, confidence: float = 0.9) -> FloatArray:
    """The median, lower and upper level of each of some rising values that count `weights` times.

    >>> qq_band(np.ones(1)).round(2).ravel().tolist()
    [0.5, 0.05, 0.95]
    """
    return _order_band(np.cumsum(weights) - (weights - 1) / 2, weights.sum(), confidence)


def survival_band(
    sample: Sample, amounts: FloatArray, survival: FloatArray, start: float, confidence: float
) -> FloatArray:
    """Bounds on the chance beyond each amount, among the sample's values above `start`.

    `amounts` and `survival` are plotting positions; `start` may be -inf.
    """
    share = np.minimum(survival / sample.rate(start), 1)
    size: FloatArray | float = float(sample.count_above(start))
    if sample.variance is not None:
        # The size of a complete sample that would know this level as well as ours does.
        variance = sample.log_rate_variance(amounts) - sample.log_rate_variance(np.array(start))
        size = (1 / share - 1 + 0.5 / size) / variance
    return _order_band(share * size + 0.5, size, confidence)[1:]


def _order_band(rank: FloatArray, size: FloatArray | float, confidence: float) -> FloatArray:
    """The i-th smallest of k uniform values is Beta(i, k + 1 - i)."""
    levels = np.append(0.5, checks.interval_ends(confidence))[:, None]
    return betaincinv(rank, size + 1 - rank, levels)

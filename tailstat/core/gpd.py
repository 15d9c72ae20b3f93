"""The generalised Pareto law of an excess, continuous through shape 0.

Every function broadcasts. All are written through the cumulative hazard
t = log(1 + shape * z) / shape of the standardised excess z, which is standard exponential.
"""

import numpy as np
from numpy.typing import ArrayLike

from tailstat.core.types import FloatArray


def hazard(z: ArrayLike, shape: ArrayLike) -> FloatArray:
    """log(1 + shape * z) / shape, and +-inf outside the support. The GEV law uses it too."""
    z, shape = np.asarray(z, dtype=float), np.asarray(shape, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        value = np.log1p(np.maximum(shape * z, -1.0)) / shape
    return np.where(np.abs(shape) < 1e-100, z, value)


def from_hazard(t: ArrayLike, shape: ArrayLike) -> FloatArray:
    """(exp(shape * t) - 1) / shape, the inverse of `hazard`."""
    t, shape = np.asarray(t, dtype=float), np.asarray(shape, dtype=float)
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        return np.where(np.abs(shape) < 1e-100, t, np.expm1(shape * t) / shape)


def sf(excess: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The chance of a larger excess."""
    return np.exp(-hazard(np.maximum(excess, 0.0) / scale, shape))


def isf(survival: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The excess that is exceeded with the given chance.

    >>> round(10 + float(isf(0.001 / 0.05, scale=2, shape=0.25)), 2)
    23.27
    """
    with np.errstate(divide="ignore", over="ignore"):
        return np.multiply(scale, from_hazard(-np.log(survival), shape))


def logpdf(excess: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The log density, -inf outside the support."""
    z, shape = np.divide(excess, scale), np.asarray(shape, dtype=float)
    with np.errstate(invalid="ignore"):
        value = -np.log(scale) - np.where(shape == -1, 0.0, (1 + shape) * hazard(z, shape))
        return np.where((z < 0) | (shape * z < -1), -np.inf, value)


def limited_moment(limit: ArrayLike, scale: ArrayLike, shape: ArrayLike, order: int) -> FloatArray:
    """E[min(excess, limit) ** order] for order 1 or 2; inf where it does not exist.

    >>> limited_moment(np.inf, 1.0, [0.5, 1.2], order=1).tolist()
    [2.0, inf]
    """
    z, shape = np.divide(limit, scale), np.asarray(shape, dtype=float)
    t = hazard(z, shape)
    first = from_hazard(t, shape - 1)
    if order == 1:
        return np.multiply(scale, first)
    square = from_hazard(t, 2 * shape - 1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # Two equal forms: one divides by the shape and the other by 1 - shape.
        edge = np.where(np.isinf(t), 0.0, z * np.exp((shape - 1) * t))
        half = np.where(shape > 0.5, (square - first) / shape, (square - edge) / (1 - shape))
        # Both cancel in a very thin layer, where the series is exact to rounding.
        second = np.where(z < 1e-5, z * z * (1 - 2 * z / 3 + (1 + shape) * z * z / 4), 2 * half)
        return np.square(scale) * np.where(np.isinf(square), np.inf, second)

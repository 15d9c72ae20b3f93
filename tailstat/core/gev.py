"""The generalised extreme value law of a maximum, continuous through the Gumbel at shape 0.

Every function broadcasts. A positive shape is a heavy tail, as for the generalised Pareto law,
and the same transform t = log(1 + shape * z) / shape makes a maximum standard Gumbel.
"""

import numpy as np
from numpy.typing import ArrayLike

from tailstat.core.gpd import from_hazard, hazard
from tailstat.core.types import FloatArray


def intensity(x: ArrayLike, loc: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The expected number of values above `x` in one block."""
    with np.errstate(over="ignore"):
        return np.exp(-hazard(np.subtract(x, loc) / scale, shape))


def cdf(x: ArrayLike, loc: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The chance of a maximum at or below `x`."""
    return np.exp(-intensity(x, loc, scale, shape))


def sf(x: ArrayLike, loc: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The chance of a maximum above `x`."""
    return -np.expm1(-intensity(x, loc, scale, shape))


def reduced_variate(survival: ArrayLike) -> FloatArray:
    """The standard Gumbel value that is exceeded with the given chance."""
    with np.errstate(divide="ignore"):
        return -np.log(-np.log1p(np.negative(survival)))


def isf(survival: ArrayLike, loc: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The maximum that is exceeded with the given chance.

    >>> round(float(isf(0.01, loc=0, scale=1, shape=0)), 4)
    4.6001
    """
    return np.add(loc, np.multiply(scale, from_hazard(reduced_variate(survival), shape)))


def logpdf(x: ArrayLike, loc: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The log density, -inf outside the support."""
    z, shape = np.subtract(x, loc) / scale, np.asarray(shape, dtype=float)
    t = hazard(z, shape)
    with np.errstate(invalid="ignore", over="ignore"):
        value = -np.log(scale) - np.where(shape == -1, 0.0, (1 + shape) * t) - np.exp(-t)
        return np.where((shape * z < -1) | (t == -np.inf), -np.inf, value)

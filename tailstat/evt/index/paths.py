"""Tail-index estimators for every k at once, from losses in falling order.

A path's entry k - 1 is the estimate from the k largest losses; NaN where ties leave none.
"""

import numpy as np
from scipy.special import exprel

from tailstat.core.types import BoolArray, FloatArray

_LOG2 = np.log(2)


def hill_path(top: FloatArray) -> FloatArray:
    """Hill's estimate: the mean log ratio of the k largest losses to the next.

    >>> hill_path(np.exp([3.0, 1.0, 0.0])).round(1).tolist()
    [2.0, 2.0]
    """
    logs = np.log(top)
    # One running sum serves every k, and working in place keeps the cost near that of the sort.
    path = np.cumsum(logs[:-1])
    path /= np.arange(1.0, top.size)
    path -= logs[1:]
    return path


def censored_hill_path(
    top: FloatArray, censored: BoolArray | None, truncation: FloatArray | None
) -> FloatArray:
    """The Pareto likelihood's maximum under limits and deductibles.

    With censoring alone it is Hill's estimate over the uncensored share of the k largest.
    """
    k = np.arange(1.0, top.size)
    known = k if censored is None else np.cumsum(~censored[: k.size]).astype(float)
    exposure = hill_path(top) * k
    if truncation is not None:
        # A claim whose deductible is above the threshold is watched only from the deductible on.
        entry, floor = np.sort(-np.log(truncation[truncation > 0])), np.log(top[1:])
        late = np.searchsorted(entry, -floor)
        exposure += np.append(0.0, np.cumsum(entry))[late] + late * floor
    return exposure / np.where(known > 0, known, np.nan)


def regression_path(top: FloatArray, rho: float) -> tuple[FloatArray, FloatArray]:
    """The bias-reduced Hill estimate and the size b of the bias term.

    The scaled spacings i * log(X[i] / X[i + 1]) are nearly exponential with mean
    shape + b * (i / (k + 1)) ** -rho. Hill's estimate is their mean; this is their intercept.
    """
    k = np.arange(1.0, top.size)
    spacings, x = k * np.log(top[:-1] / top[1:]), (k / top.size) ** -rho
    mean, centre, square, cross = (np.cumsum(v) / k for v in (spacings, x, x * x, x * spacings))
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.where(k > 2, (cross - centre * mean) / (square - centre**2), np.nan)
    return mean - slope * centre, slope * ((k + 1) / top.size) ** -rho


def moment_path(top: FloatArray) -> FloatArray:
    """Dekkers, Einmahl and de Haan's estimate, which holds for a shape of any sign."""
    logs, k = np.log(top / top[0]), np.arange(1.0, top.size)
    mean = np.cumsum(logs[:-1]) / k
    variance = np.cumsum(logs[:-1] ** 2) / k - mean**2
    first = mean - logs[1:]
    return first + 0.5 - first**2 / np.where(variance > 0, 2 * variance, np.nan)


def moment_variance(shape: FloatArray) -> FloatArray:
    """k times the moment estimate's asymptotic variance."""
    g = np.minimum(shape, 0)
    bounded = (1 - g) ** 2 * (1 - 2 * g) * (1 - g + 6 * g**2) / ((1 - 3 * g) * (1 - 4 * g))
    return np.where(shape < 0, bounded, 1 + shape**2)


def pickands_path(top: FloatArray) -> FloatArray:
    """Pickands's estimate from the k-th, 2k-th and 4k-th largest; it ignores a shift too."""
    k = np.arange(1, top.size // 4 + 1)
    upper, lower = top[k - 1] - top[2 * k - 1], top[2 * k - 1] - top[4 * k - 1]
    return np.log2(upper / np.where((upper > 0) & (lower > 0), lower, np.nan))


def pickands_variance(shape: FloatArray) -> FloatArray:
    """k times Pickands's estimate's asymptotic variance."""
    return (2 ** (2 * shape + 1) + 1) / (2 * _LOG2**2 * exprel(shape * _LOG2)) ** 2

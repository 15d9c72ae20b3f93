"""How far excesses stray from a fitted generalised Pareto law."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from tailstat.core import gpd
from tailstat.core.types import BoolArray, FloatArray
from tailstat.evt.peaks.sample import Excesses

GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples, modulo 1, spread evenly over (0, 1)


def untied(ordered: FloatArray) -> FloatArray:
    """Spread equal values over the cell they were rounded from, as wide as the nearer gap.

    Rounding then does not look like misfit, while a heap among unrounded amounts stays a heap.

    >>> untied(np.array([1.0, 2.0, 2.0, 4.0])).tolist()
    [1.0, 1.75, 2.25, 4.0]
    """
    amounts, first, counts = np.unique(ordered, return_index=True, return_counts=True)
    if amounts.size in (1, ordered.size):
        return ordered
    gaps = np.concatenate([[np.inf], np.diff(amounts), [np.inf]])
    width = np.repeat(np.minimum(gaps[:-1], gaps[1:]), counts)
    place = (np.arange(ordered.size) - np.repeat(first, counts) + 0.5) / np.repeat(counts, counts)
    return ordered + width * (place - 0.5)


def residuals(part: Excesses, scale: float, shape: float) -> FloatArray:
    """Each claim's cumulative hazard while at risk, sorted: standard exponential if all fits."""
    excess = untied(part.excess)
    if part.censored is not None:
        excess = np.where(part.censored, part.excess, excess)
    # At shape -1 the largest excess is the end point itself, and its hazard is infinite.
    ceiling = np.inf if shape >= 0 else np.log(excess.size) + 3
    hazard = np.minimum(gpd.hazard(excess / scale, shape), ceiling)
    if part.entry is not None:
        hazard = hazard - np.minimum(gpd.hazard(part.entry / scale, shape), ceiling)
    return np.sort(np.maximum(completed(hazard, part.censored), 0.01 / excess.size))


def completed(hazards: FloatArray, censored: BoolArray | None) -> FloatArray:
    """The exponential law has no memory, so a censored hazard is completed with a fresh value.

    These come from an evenly spread fixed sequence, which adds no randomness.
    """
    if censored is None:
        return hazards
    rows, full = np.flatnonzero(censored), hazards.copy()
    rows = rows[np.argsort(hazards[rows], kind="stable")]
    full[rows] -= np.log(np.arange(1, rows.size + 1) * GOLDEN % 1)
    return full


def anderson_darling(ordered: FloatArray) -> FloatArray:
    """The Anderson-Darling statistic of sorted standard exponential values, along the last axis."""
    size = ordered.shape[-1]
    logs = np.log(-np.expm1(-ordered)) - ordered[..., ::-1]
    return -size - (logs * np.arange(1, 2 * size, 2)).mean(axis=-1)


class FarTail(NamedTuple):
    """Counts beyond fitted quantiles that should leave 1, 2, 4, ... claims above them."""

    observed: FloatArray
    expected: FloatArray
    z: FloatArray


def far_tail(ordered: FloatArray, weights: FloatArray | None = None) -> FarTail:
    """Compare the counts with their binomial laws, by the signed root of the deviance."""
    size = ordered.size if weights is None else weights.sum()
    expected = np.exp2(np.arange(int(np.log2(size / 2)) + 1, dtype=np.float64))
    short = np.searchsorted(ordered, np.log(size / expected))
    below = short if weights is None else np.append(0, weights.cumsum())[short]
    return compared(np.maximum(size - below, 0.0), expected, size)


def compared(observed: FloatArray, expected: FloatArray, size: float) -> FarTail:
    """Counts among `size` claims, each with the signed root of its binomial deviance."""
    rest = size - observed
    deviance = 2 * (xlogy(observed, observed / expected) + xlogy(rest, rest / (size - expected)))
    z = np.sign(observed - expected) * np.sqrt(np.maximum(deviance, 0))
    return FarTail(observed, expected, z)

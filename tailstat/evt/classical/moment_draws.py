"""The uncertainty of a fit by moments.

A sample's moments understate a heavy shape and never put it above 1, so a bootstrap around the
estimate falls short twice over. Here each draw takes a random sample's noise as given, and finds
the law that would have turned it into the observed moments: a fiducial argument, which makes the
shape's interval exact at any sample size.
"""

import numpy as np

from tailstat.core import gpd
from tailstat.core.types import FloatArray

_WIDEST = 8.0  # past this shape the largest value swamps the moments in double precision


def gev_draws(x: FloatArray, gumbel: bool, count: int, rng: np.random.Generator) -> FloatArray:
    """Rows of location, log scale and (unless `gumbel`) shape that match the L-moments of `x`."""
    x, size = np.sort(x), x.size
    first = np.arange(size) / (size - 1)
    second = first * (np.arange(size) - 1) / (size - 2)
    spread, skew = 2 * first - 1, 6 * second - 6 * first + 1
    noise, shape = -np.log(_ordered_exponentials(count, size, rng))[:, ::-1], np.zeros(count)
    if not gumbel:
        centred = x - np.median(x)
        up, down = spread + skew, spread - skew
        shape = _matching_shape(noise, up, down, float(centred @ up / (centred @ down)))
    z = gpd.from_hazard(noise, shape[:, None])
    scale = ((x - x[0]) @ spread) / (z @ spread)
    parts = [x.mean() - scale * z.mean(axis=1), np.log(scale), shape]
    return np.column_stack(parts[:2] if gumbel else parts)


def gpd_draws(
    mean: float, shape: float, size: int, count: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Scales and shapes that give `size` excesses this mean and this estimate of the shape."""
    noise, first = _ordered_exponentials(count, size, rng), np.arange(size) / (size - 1)
    shapes = _matching_shape(noise, 2 * first - 1, 2 - 2 * first, 1 / (1 - shape))
    return mean / gpd.from_hazard(noise, shapes[:, None]).mean(axis=1), shapes


def _ordered_exponentials(count: int, size: int, rng: np.random.Generator) -> FloatArray:
    """Sorted samples, from Renyi's independent spacings."""
    return np.cumsum(rng.standard_exponential((count, size)) / np.arange(size, 0, -1), axis=1)


def _matching_shape(
    noise: FloatArray, up: FloatArray, down: FloatArray, ratio: float
) -> FloatArray:
    """For each row, the shape at which two weighted sums of its values stand in this ratio."""

    def miss(shape: FloatArray) -> FloatArray:
        z = gpd.from_hazard(noise, shape[:, None])
        return np.log((z @ up) / (z @ down) / ratio)

    # The logarithm of the ratio rises almost in a straight line, so a few secants will do.
    before, shape = np.zeros(len(noise)), np.full(len(noise), 0.5)
    missed = miss(before)
    for _ in range(30):
        now = miss(shape)
        moving = (np.abs(now) > 1e-7) & (now != missed)
        if not moving.any():
            break
        step = now * (shape - before) / np.where(moving, now - missed, np.inf)
        before, missed, shape = shape, now, np.clip(shape - step.clip(-1, 1), -_WIDEST, _WIDEST)
    return shape

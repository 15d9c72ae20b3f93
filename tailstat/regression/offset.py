"""Rows that are not yet Pareto at their threshold, and how far they are from it.

A generalised Pareto law is a Pareto law of the loss plus some amount d. If it starts at zero, and a
share r of it passes the threshold u, then d = u / (r ** -shape - 1). One `offset`, shared by all
rows, is the multiple of that d which the losses show: 0 if they are Pareto, 1 if generalised
Pareto. It takes up what would pass for a heavier tail in rows whose threshold is low for them.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import exprel

from tailstat.core.types import FloatArray
from tailstat.regression.ridge import Family, Mode, maximise
from tailstat.regression.threshold import shapes
from tailstat.regression.training import LogExcesses

# Pareto (0), Burr (0.5), generalised Pareto (1) and lognormal losses (1.3) all lie within one sd.
OFFSET_MEAN, OFFSET_SD = 0.75, 0.75
# Exponential losses would send log alpha to infinity; this keeps shapes above about 0.02.
LOG_INDEX_SD = 2.0
_NODES = np.linspace(-3, 3, 7)  # standard deviations from the centre
_FINE = np.linspace(-3, 3, 241)
_MOST_ZOOMS = 5  # each can narrow the grid fourfold, which serves any sample that fits in memory


def widening(log_index: FloatArray, depth: FloatArray, offset: float | FloatArray) -> FloatArray:
    """log(1 + d / u) for rows that pass u with chance exp(-depth); odd in the offset."""
    power = np.minimum(shapes(log_index) * depth, 700)
    return np.sign(offset) * np.log1p(np.abs(offset) / np.expm1(power))


def tilt_of(log_index: FloatArray, depth: FloatArray, offset: float) -> FloatArray:
    """The slope of `widening` in the log index."""
    share = -np.expm1(-np.abs(widening(log_index, depth, offset)))
    return np.sign(offset) * share / exprel(-shapes(log_index) * depth)


def offset_family(
    above: LogExcesses, depth: FloatArray, offset: float, scaled: FloatArray | float = 0.0
) -> Family:
    """The likelihood of the log index at one offset, with its expected curvature.

    `scaled` is what the scale's own slopes add to each claim's log scale.
    """

    def family(log_index: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        wider = widening(log_index, depth, offset) + scaled
        tilt = tilt_of(log_index, depth, offset)
        rate, straight = above.weights / shapes(log_index), above.straightened(wider)
        # A claim's log hazard has the slope 1 - tilt * near, where near falls from 1 to 0.
        first, near = np.exp(-straight.start), np.exp(-straight.excess)
        span, passed = straight.excess - straight.start, tilt * (first - near)
        loglik = above.events @ (log_index - wider - straight.excess) - rate @ span
        slope = above.events * (1 - tilt * near) - rate * (span - passed)
        curvature = rate * (span - passed * (2 - tilt * (first + near) / 2))
        return float(loglik), slope, np.maximum(curvature, 0)

    return family


class OffsetFit(NamedTuple):
    """The offset's posterior, and the coefficients' mode at each of its values.

    `grid` has the cumulative probabilities `levels`. `modes` are at the `nodes`; `pareto` is at 0.
    `scaled` is as in `offset_family`.
    """

    grid: FloatArray
    levels: FloatArray
    nodes: FloatArray
    modes: list[Mode]
    pareto: Mode
    median: float
    mode: Mode
    scaled: FloatArray | float = 0.0

    @classmethod
    def of(
        cls,
        design: FloatArray,
        above: LogExcesses,
        depth: FloatArray,
        pareto: Mode,
        scaled: FloatArray | float = 0.0,
    ) -> "OffsetFit":
        """Profile the offset on a grid that closes in on it, under the ridge of `pareto`."""
        precision = np.append(LOG_INDEX_SD**-2, pareto.precision[1:])

        def fit(offset: float, start: FloatArray) -> tuple[Mode, float]:
            family = offset_family(above, depth, offset, scaled)
            # Only at a far node, which has no weight, may the search end short of the top.
            mode = maximise(design, family, precision, start, strict=False)
            penalty = precision @ mode.coef**2 + ((offset - OFFSET_MEAN) / OFFSET_SD) ** 2
            return mode, family(design @ mode.coef)[0] - penalty / 2

        centre, spread, start = OFFSET_MEAN, OFFSET_SD, pareto.coef
        for _ in range(_MOST_ZOOMS):
            nodes, grid = centre + spread * _NODES, centre + spread * _FINE
            modes, heights = [], np.empty(nodes.size)
            for at, node in enumerate(nodes):
                mode, heights[at] = fit(node, start)
                modes.append(mode)
                start = mode.coef
            curve = CubicSpline(nodes, heights)(grid)
            mass = np.exp(curve - curve.max())
            levels = (np.cumsum(mass) - mass / 2) / mass.sum()
            low, median, high = np.interp([0.16, 0.5, 0.84], levels, grid)
            start = modes[int(np.abs(nodes - median).argmin())].coef
            if high - low > spread and abs(median - centre) < 1.5 * spread:
                break
            centre, spread = median, max((high - low) / 2, spread / 4)
        mode = fit(median, start)[0]
        return cls(grid, levels, nodes, modes, pareto, float(median), mode, scaled)

    def quantiles(self, count: int) -> FloatArray:
        """Offsets at evenly spread levels of the posterior."""
        return np.interp((np.arange(count) + 0.5) / count, self.levels, self.grid)

    def carry(
        self, draws: FloatArray, source: Mode, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Rows drawn at the offset of `source`, each moved to an offset of its own; and those.

        The move is the one that takes the normal approximation there to the one here.
        """
        offsets = rng.permutation(self.quantiles(len(draws)))
        middle = draws.mean(axis=0)
        white = (draws - middle) @ source.root
        moved = CubicSpline(self.nodes, [mode.coef for mode in self.modes])(offsets)
        nearest = np.abs(offsets[:, None] - self.nodes).argmin(axis=1)
        for at, mode in enumerate(self.modes):
            moved[nearest == at] += white[nearest == at] @ np.linalg.inv(mode.root)
        return moved + (middle - source.coef), offsets

    def as_rates(
        self, design: FloatArray, above: LogExcesses, depth: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Events and exposures whose exponential likelihood matches this one at its mode."""
        log_index = design @ self.mode.coef
        _, slope, curvature = offset_family(above, depth, self.median, self.scaled)(log_index)
        slope -= curvature * (slope.sum() / curvature.sum())  # the pull of the intercept's prior
        return curvature + slope, curvature * shapes(log_index)

"""The uncertainty of a one-sample tail: its threshold, its parameters and its body."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaincinv

from tailstat.core.body import GridBody
from tailstat.core.result import Frozen
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.gpd_solver import LARGEST_S, profile_of, solve_gpd
from tailstat.evt.peaks.misfit import GOLDEN
from tailstat.evt.peaks.sample import Excesses, Sample

_DRAWS = 2000
_KNOTS = 150


def parameter_draws(
    part: Excesses, count: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Scales and shapes from the likelihood, under a prior flat in log scale and in the shape.

    Given theta = shape / scale, the inverse scale has a gamma law, so only theta needs a grid.
    The draws are spread evenly over both, which leaves little simulation error.
    """
    fit, (profile, top) = solve_gpd(*part), profile_of(*part)
    centre = np.log1p(max(fit.shape / fit.scale * top[0], -1 + 0.1 / part.events))
    events = part.events

    def log_density(s: FloatArray) -> tuple[FloatArray, FloatArray]:
        theta = np.expm1(np.where(s == 0, 1e-9, s))
        sums = [profile.sums(chunk, derivatives=False) for chunk in np.array_split(theta, pieces)]
        at_risk, logs = (np.concatenate([pair[i][0] for pair in sums]) for i in (0, 1))
        return s - logs - (events - 1) * np.log(at_risk / theta), at_risk / theta

    pieces = min(1 + part.excess.size // 1000, 40)
    # A coarse grid finds where the mass lies, and a fine one resolves it.
    grid = np.clip(centre + np.sinh(np.linspace(-7, 7, 41)) / 12, -30, LARGEST_S)
    density, _ = log_density(grid)
    held = np.flatnonzero(density > density.max() - 10)
    grid = np.linspace(grid[max(held[0] - 1, 0)], grid[min(held[-1] + 1, grid.size - 1)], 60)
    density, exposure = log_density(grid)
    mass = np.exp(density - density.max())
    cumulative = np.concatenate([[0.0], np.cumsum(mass[1:] + mass[:-1])])
    s = np.interp((np.arange(count) + rng.random()) / count, cumulative / cumulative[-1], grid)
    uniform = (np.arange(count) * GOLDEN + rng.random()) % 1
    scale = np.exp(np.interp(s, grid, np.log(exposure))) / gammaincinv(events - 1, uniform)
    theta = np.expm1(s)
    scale = np.where(theta * scale < -1, -1 / theta, scale)
    return scale * top[0], theta * scale


@dataclass(frozen=True, eq=False)
class SampleDraws(Frozen):
    """Draws of the tail's parameters, and the recipe for as many draws of the body.

    Between knots the cumulative hazard grows by independent gamma steps with the sampling
    variance of the product-limit estimate. Each draw's exceedance rate is read off its own body.
    """

    threshold: FloatArray
    scale: FloatArray
    shape: FloatArray
    knots: FloatArray
    hazard: FloatArray
    variance: FloatArray
    seed: int

    @classmethod
    def of(
        cls, sample: Sample, thresholds: FloatArray, weights: FloatArray, rng: np.random.Generator
    ) -> "SampleDraws":
        """Share the draws among the thresholds by weight."""
        counts = np.diff(np.round(np.cumsum([0, *weights]) * _DRAWS)).astype(int)
        used, counts = thresholds[counts > 0], counts[counts > 0]
        pairs = zip(used, counts, strict=True)
        parameters = [parameter_draws(sample.excesses(u), count, rng) for u, count in pairs]
        scale, shape = np.concatenate(parameters, axis=1)
        reach = np.log(sample.n)
        amounts = sample.body.quantile(expit(np.linspace(-reach, reach, _KNOTS)))
        amounts = np.unique([sample.body.amounts[0], *amounts, *used])
        # A knot just below a heap keeps it a jump.
        jump = sample.body.sf(amounts, inclusive=True) - sample.body.sf(amounts)
        heaps = amounts[jump > 1.5 / sample.n]
        knots = np.unique([*amounts, *np.nextafter([amounts[0], *heaps], -np.inf)])
        survival = sample.body.sf(knots)
        hazard = -np.log(np.maximum(survival, survival[survival > 0].min() / 2))
        variance = sample.log_rate_variance(knots)
        seed = int(rng.integers(2**31))
        return cls(np.repeat(used, counts), scale, shape, knots, hazard, variance, seed)

    def take(self, rows: slice = slice(None)) -> Tail:
        """The draws as one tail per row."""
        step, spread = np.diff(self.hazard), np.diff(self.variance)
        varies = (step > 0) & (spread > 0)
        steps = np.tile(np.concatenate([[0.0], step]), (self.shape.size, 1))
        steps[:, 1:][:, varies] = np.random.default_rng(self.seed).gamma(
            step[varies] ** 2 / spread[varies],
            spread[varies] / step[varies],
            (self.shape.size, int(varies.sum())),
        )
        survival = np.exp(-steps.cumsum(axis=1))
        rate = survival[np.arange(self.shape.size), np.searchsorted(self.knots, self.threshold)]
        return Tail(
            self.threshold, self.scale, self.shape, rate, GridBody(self.knots, 1 - survival)
        )

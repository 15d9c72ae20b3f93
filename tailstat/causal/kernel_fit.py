"""What the paper's two estimators share: the hybrid quantile, its shortfall and the mean.

Section 5 of Uehara, "Stop Suppressing the Tail: Causal Inference for Extreme Events".
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from tailstat.causal.data import DoseData
from tailstat.causal.location import core_curve
from tailstat.causal.observed import as_body, kernel_masses
from tailstat.core import checks, gpd
from tailstat.core.body import GridBody
from tailstat.core.result import Frozen
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray, IntArray
from tailstat.core.verdict import Check
from tailstat.evt.peaks.gpd_solver import pwm_gpd
from tailstat.evt.threshold.composite import CompositeTail, composite_tail

FRACTION = 0.10  # of the outcomes near a dose, which the paper takes as its tail
_RARE = 0.01  # the paper leaves a side with fewer exceedances out of the mean
UNTESTED = Check.not_tested("far-tail fit", "Each dose has too few exceedances of its own.")


class DoseLaw(NamedTuple):
    """A generalised Pareto law at each dose."""

    threshold: FloatArray
    scale: FloatArray
    shape: FloatArray
    rate: FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class HybridTail(Tail):
    """The tail of the paper's methods: empirical up to `threshold`, generalised Pareto beyond."""

    @classmethod
    def spliced(cls, threshold: Any, scale: Any, shape: Any, rate: Any, body: GridBody) -> Self:
        """The tail whose body stops where it leaves `rate`, so that layers agree with quantiles."""
        top = 1 - rate[..., None]
        body = GridBody(np.minimum(body.amounts, body.quantile(top)), np.minimum(body.levels, top))
        return cls(threshold, scale, shape, rate, body)


def fitted_shortfall(tail: Tail, level: float) -> FloatArray:
    """Equation 13: the quantile, even an empirical one, plus the fitted mean excess over it."""
    sign, quantile = checks.as_sign(tail.side), tail.quantile(level)
    scale = tail.scale + tail.shape * sign * (quantile - tail.threshold)
    in_tail = ((1 - level if sign > 0 else level) <= FRACTION) & (scale > 0)
    excess = gpd.limited_moment(np.inf, np.where(in_tail, scale, 1), tail.shape, 1)
    return np.where(in_tail, quantile + sign * excess, tail.expected_shortfall(level))


@dataclass(frozen=True, eq=False)
class KernelFit(Frozen):
    """The core on a fine grid, the residuals from it, and the composite rule's view of them.

    The residuals keep the variation that the covariates cause, as the outcome at a dose does.
    """

    data: DoseData
    adjusted: FloatArray
    grid: FloatArray
    core: FloatArray
    residuals: FloatArray
    composite: CompositeTail
    seed: int

    body_widths = slope_widths = 1.0

    @classmethod
    def of(cls, data: DoseData, adjusted: FloatArray, loss: str, seed: int, **rule: Any) -> Self:
        grid = np.unique(np.concatenate([data.dose[[0, -1]], data.nodes]))
        # Three points a bandwidth are enough to interpolate.
        steps = np.unique(((grid - grid[0]) * 3 // data.bandwidth), return_index=True)[1]
        grid = np.union1d(grid[steps], grid[-1])
        core = core_curve(data, adjusted, grid, loss)
        residuals = data.y - np.interp(data.dose, grid, core)
        composite = composite_tail(residuals, centre=0, random_state=seed, **rule)
        return cls(data, adjusted, grid, core, residuals, composite, seed)

    def law(self, doses: FloatArray) -> DoseLaw:
        raise NotImplementedError

    def resampled(self, rng: np.random.Generator) -> Self:
        """A bootstrap replicate, with the core and the composite threshold held fixed."""
        return replace(self, data=self.data.resampled(rng), seed=int(rng.integers(2**31)))

    def centre(self, doses: FloatArray) -> FloatArray:
        return np.interp(doses, self.grid, self.core)

    def share(self, rows: np.ndarray, doses: FloatArray) -> FloatArray:
        """The kernel-weighted share of these rows at each dose."""
        data, kernel = self.data, self.data.axis.kernel(doses)
        return kernel @ data.totals(data.mass[rows], rows) / (kernel @ data.totals(data.mass))

    def tail(self, doses: FloatArray) -> Tail:
        """Equation 12: empirical while one effective row lies beyond, then generalised Pareto."""
        data, law = self.data, self.law(doses)
        knots, masses = kernel_masses(data, self.residuals, data.mass, data.axis.kernel(doses))
        body = as_body(data, self.centre(doses)[:, None] + knots, masses)
        own_rate = np.maximum(law.rate, 1e-300)
        rate = np.minimum(1 / np.maximum(data.axis.count(doses), 1), own_rate)
        start = law.threshold + gpd.isf(rate / own_rate, law.scale, law.shape)
        scale = np.maximum(law.scale * (own_rate / rate) ** law.shape, 1e-300)
        return Tail(start, scale, law.shape, rate, body)

    def mean(self, doses: FloatArray, tail: Tail) -> FloatArray:
        """Equation 11, with its sign corrected; least squares if the composite rule refuses."""
        if not self.composite.verdict.supported:
            return core_curve(self.data, self.adjusted, doses, "squared")
        mean, cutoff = self.centre(doses), self.composite.threshold
        for sign in (1, -1):
            rows = sign * self.residuals > cutoff
            excess, chance = np.abs(self.residuals[rows]) - cutoff, self.share(rows, doses)
            if excess.size:
                scale, shape = self.moments(excess, self.data.mass[rows], self.data.weight[rows])
                beyond = cutoff + gpd.limited_moment(np.inf, scale, shape, 1)
                mean = mean + sign * np.where(chance < _RARE, 0, chance) * beyond
        return mean

    @staticmethod
    def moments(excess: FloatArray, mass: FloatArray, weight: FloatArray) -> tuple[float, float]:
        """The scale and shape by probability-weighted moments; exponential if they do not exist."""
        if excess.size >= 5 and np.ptp(excess) > 0:
            worth = mass * weight.sum() / np.square(weight).sum()
            if worth.sum() > 2 and (fit := pwm_gpd(excess, worth)).scale > 0 and fit.shape < 1:
                return fit.scale, fit.shape
        return float(np.average(excess, weights=mass)), 0.0

    def exceedances(self) -> IntArray:
        """The rows furthest above the core."""
        return np.flatnonzero(self.residuals > np.quantile(self.residuals, 1 - FRACTION / 2))

    def notes(self) -> list[str]:
        if self.composite.verdict.supported:
            return []
        return ["The composite rule refuses, so the mean is fitted by least squares."]

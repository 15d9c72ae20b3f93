"""Samples with known quantiles: the threshold cases and the coverage panel."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from tailstat.core.types import FloatArray


class Law(NamedTuple):
    """A distribution given by the amount exceeded with each chance."""

    isf: Callable[[FloatArray], FloatArray]
    exact: bool

    def sample(self, size: int, rng: np.random.Generator) -> FloatArray:
        return self.isf(1 - rng.random(size))


def _spliced(survival: FloatArray) -> FloatArray:
    body = stats.lognorm.isf(np.maximum(survival, 0.1), 1)
    return body * np.maximum(0.1 / survival, 1) ** 0.6


PANEL = {
    "GPD -0.1": Law(stats.genpareto(-0.1).isf, True),
    "GPD 0.2": Law(stats.genpareto(0.2).isf, True),
    "GPD 0.7": Law(stats.genpareto(0.7).isf, True),
    "lognormal-Pareto": Law(_spliced, True),
    "Frechet": Law(stats.invweibull(2).isf, False),
    "Burr": Law(lambda s: np.sqrt(1 / s - 1), False),
    "Student t4": Law(lambda s: stats.t.isf(s / 2, 4), False),
    "lognormal": Law(stats.lognorm(1.5).isf, False),
    "Weibull": Law(stats.weibull_min(0.6).isf, False),
}


class Case(NamedTuple):
    """Uniform values below the true threshold 1, generalised Pareto above it."""

    below: int
    above: int
    shape: float
    published_threshold_rmse: float
    published_quantile_rmse: float

    def sample(self, rng: np.random.Generator) -> FloatArray:
        tail = stats.genpareto.rvs(self.shape, 1, 0.5, size=self.above, random_state=rng)
        return np.concatenate([rng.uniform(0.5, 1, self.below), tail])

    @property
    def level(self) -> float:
        return 1 - 1 / (self.below + self.above)

    @property
    def quantile(self) -> float:
        return float(stats.genpareto.isf(1 / self.above, self.shape, 1, 0.5))


CASES = [
    Case(200, 1000, 0.1, 0.048, 0.563),
    Case(80, 400, 0.1, 0.060, 0.599),
    Case(400, 2000, -0.05, 0.060, 0.190),
]


def limited_claims(
    kind: str, size: int, rng: np.random.Generator
) -> tuple[FloatArray, dict[str, Any]]:
    """Generalised Pareto claims of shape 0.5 under "limits" or "deductibles" that vary by row.

    Returns the claims as recorded, and the arguments that declare what was done to them.
    """
    law = stats.genpareto(0.5)
    if kind == "limits":
        # Above any threshold, a limit of this law comes before the loss one time in five.
        losses, limit = law.rvs(size, random_state=rng), law.isf((1 - rng.random(size)) ** 4)
        return np.minimum(losses, limit), {"censored": losses >= limit}
    # Three policies in ten have no deductible. The others hide about a fifth of the exceedances.
    losses = law.rvs(4 * size, random_state=rng)
    deductible = law.isf((1 - rng.random(4 * size)) ** 2) * (rng.random(4 * size) > 0.3)
    reported = np.flatnonzero(losses > deductible)[:size]
    return losses[reported], {"truncation": deductible[reported]}

"""Shrinkage priors, each written as a normal law whose precision is random.

Slope j has precision local[j] * exp(overall) + slab. Arrays have one row per chain.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tailstat.core.types import FloatArray
from tailstat.regression.ridge import INTERCEPT_SD

Scales = tuple[FloatArray, FloatArray]


@dataclass(frozen=True)
class Prior:
    """`shape` and `rate` are those of the Gamma prior on the penalty."""

    shape: float = 0.1
    rate: float = 0.1
    intercept_sd: float = INTERCEPT_SD

    slab: ClassVar[float] = 0.0
    conjugate: ClassVar[bool] = True  # whether `update` draws the overall precision exactly
    name: ClassVar[str] = "penalty"
    power: ClassVar[float] = 1.0  # the parameter called `name` is exp(power * overall)

    def update(self, slopes: FloatArray, scales: Scales, rng: np.random.Generator) -> Scales:
        """A Gibbs step: the local and overall precisions given the slopes."""
        raise NotImplementedError

    def log_density(self, overall: FloatArray) -> FloatArray:
        """The log prior density of `overall`, up to a constant."""
        return self.shape * self.power * overall - self.rate * np.exp(self.power * overall)


class Normal(Prior):
    """Ridge: slopes are N(0, 1 / penalty)."""

    def update(self, slopes: FloatArray, scales: Scales, rng: np.random.Generator) -> Scales:
        chains, size = slopes.shape
        penalty = rng.standard_gamma(self.shape + size / 2, chains)
        return scales[0], np.log(penalty / (self.rate + (slopes**2).sum(axis=1) / 2))


class Laplace(Prior):
    """Lasso: slopes are Laplace with rate `penalty`. Park and Casella, "The Bayesian Lasso"."""

    power = 0.5

    def update(self, slopes: FloatArray, scales: Scales, rng: np.random.Generator) -> Scales:
        size = np.abs(slopes)
        # Drawn with the local precisions integrated out, the penalty forgets its past faster.
        penalty = rng.standard_gamma(self.shape + size.shape[1], len(size))
        penalty /= self.rate + size.sum(axis=1)
        # An inverse Gaussian draw, in a form that does not cancel when a slope is nearly zero.
        mean = 1 / (penalty[:, None] * size)
        half = rng.standard_normal(size.shape) ** 2 * mean / 2
        factor = 1 + half + np.sqrt(half * (2 + half))
        smaller = rng.random(size.shape) * (1 + factor) < factor
        return mean * np.where(smaller, 1 / factor, factor), 2 * np.log(penalty)


class Horseshoe(Prior):
    """Half-Cauchy local and global scales, times a N(0, 2.5 ** 2) slab that tames the tails."""

    slab = 2.5**-2
    conjugate = False
    name = "global_scale"
    power = -0.5

    def update(self, slopes: FloatArray, scales: Scales, rng: np.random.Generator) -> Scales:
        # Makalic and Schmidt, "A simple sampler for the horseshoe estimator". Sweeps are cheap
        # beside the likelihood, and a few make the draw nearly independent of the last one.
        local, overall = scales
        pull = slopes**2 * np.exp(overall)[:, None] / 2
        for first, second in rng.standard_exponential((4, 2, *slopes.shape)):
            local = second / (first / (1 + local) + pull)
        # Trading the local against the overall precision leaves their product, and the slopes'
        # law, as it is. This Metropolis step lets the global scale move at no further cost.
        logs = np.log(local)
        shift = rng.standard_normal(overall.size) * 7 / np.sqrt(slopes.shape[1] + 1)
        gain = (self.log_density(logs - shift[:, None]) - self.log_density(logs)).sum(axis=1)
        gain += self.log_density(overall + shift) - self.log_density(overall)
        shift *= gain > -rng.standard_exponential(overall.size)
        return np.exp(logs - shift[:, None]), overall + shift

    def log_density(self, overall: FloatArray) -> FloatArray:
        return -np.logaddexp(overall / 2, -overall / 2)


PRIORS: dict[str, type[Prior]] = {"laplace": Laplace, "normal": Normal, "horseshoe": Horseshoe}

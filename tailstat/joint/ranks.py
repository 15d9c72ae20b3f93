"""Claims by their ranks, and the censored likelihood of a copula for them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from tailstat.core.result import Frozen
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.joint.copulas import MOST_TAU, Copula


@dataclass(frozen=True, eq=False)
class Ranks(Frozen):
    """A row for each claim and a column for each part.

    Attributes:
        chance: The product-limit chance of a larger value.
        capped: Whether the part reached its limit, so that its true chance is smaller still.
        at_limit: The chance of passing the claim's limit; zero without one.
        tops: For each part, the chance of passing its threshold.
    """

    chance: FloatArray
    capped: BoolArray
    at_limit: FloatArray
    tops: FloatArray

    _pickles_caches = False

    @property
    def above(self) -> BoolArray:
        """Which parts are known to be beyond their threshold."""
        return self.chance < self.tops

    def loglik(self, copula: Copula, tau: float) -> float:
        """Each part is known exactly, or only to be over its limit, or under its threshold."""
        exact, (known, other, over), (bounds, counts) = self._groups
        at = np.array(tau)
        given = copula.given(known, other, at)
        # A part under its threshold turns P(A and B) into P(A) - P(A and B).
        p, q, over_p, over_q = bounds.T
        both = copula.both(p, q, at)
        with_second, second = np.where(over_q, both, p - both), np.where(over_q, q, 1 - q)
        vague = np.where(over_p, with_second, second - with_second)
        chances = np.maximum(np.append(np.where(over, given, 1 - given), vague), 1e-300)
        weights = np.append(np.ones(given.size), counts)
        return float(
            copula.log_density(exact[:, 0], exact[:, 1], at).sum() + np.log(chances) @ weights
        )

    def fit(self, copula: Copula) -> tuple[float, float, float]:
        """The likeliest tau, its standard error if the margins were known, and the likelihood."""
        bounds = copula.least_tau, MOST_TAU
        best = minimize_scalar(lambda tau: -self.loglik(copula, tau), bounds=bounds)
        step = 0.005
        middle = np.clip(best.x, bounds[0] + step, bounds[1] - step)
        low, mid, high = (self.loglik(copula, middle + k * step) for k in (-1, 0, 1))
        return best.x, step / np.sqrt(max(2 * mid - low - high, step**2)), -best.fun

    @cached_property
    def _groups(self) -> tuple[FloatArray, tuple[FloatArray, ...], tuple[FloatArray, IntArray]]:
        """Claims with both parts known exactly, with one, and with neither."""
        exact = self.above & ~self.capped
        chance = np.where(self.above | self.capped, self.chance, self.tops)
        count = exact.sum(axis=1)
        one = exact[count == 1]
        single = chance[count == 1][one], chance[count == 1][~one], self.capped[count == 1][~one]
        vague = np.hstack([chance, self.capped])[count == 0]
        return chance[count == 2], single, np.unique(vague, axis=0, return_counts=True)

    def in_top(self, top: float, copula: Copula, tau: float) -> tuple[FloatArray, FloatArray]:
        """Whether each part is in its `top` share; for one capped short of that, how likely."""
        found = (self.chance < top).astype(float)
        rows, parts = np.nonzero(self.capped & (self.chance >= top))
        other, at = self.chance[rows, 1 - parts], np.array(tau)
        reached = np.maximum(copula.given(other, self.chance[rows, parts], at), 1e-300)
        found[rows, parts] = copula.given(other, np.array(top), at) / reached
        return found[:, 0], found[:, 1]

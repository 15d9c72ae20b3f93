"""The law of a listing's claims above a threshold: generalised Pareto, leaning towards Pareto.

Write theta = shape / scale and r = 1 / scale. Given theta the cumulative hazard is r times a known
function, so r has nearly a gamma law and only theta needs a grid. With threshold u, the law is
Pareto where theta u = 1, exponential where it is 0, and between them it steepens as losses grow.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, softmax

from tailstat.core import gpd
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.misfit import GOLDEN
from tailstat.evt.peaks.sample import Excesses
from tailstat.pricing.experience.listing import Windows

LAWS = ("auto", "pareto", "gpd")

# A departure is ignored below the first of these many standard errors, and taken in full above the
# second. Lighter tails than Pareto are common, and a Pareto law would price their high layers at
# several times their cost, so little evidence is asked. Heavier ones, and tails that end, are rare.
LIGHTER = (0.5, 1.5)
UNUSUAL = (2.0, 4.0)
_STEEPEST = 20  # times the Pareto value of theta; beyond it the likelihood is flat
_GRID = 41


class Market(NamedTuple):
    """A gamma prior on the Pareto alpha, 1 / shape, that counts for `claims` claims."""

    alpha: float = 1.0
    claims: float = 0.0


class Slices(NamedTuple):
    """For each theta: the best r, the shape of its gamma law, and the log-likelihood there."""

    theta: FloatArray
    inverse_scale: FloatArray
    size: FloatArray
    loglik: FloatArray


class SizeFit(NamedTuple):
    """The estimate, and how far it was moved towards the Pareto law."""

    scale: float
    shape: float
    pareto_weight: float


class Likelihood(NamedTuple):
    """Of the sizes above `threshold`, and of how their count is shared among the `windows`.

    With the yearly rate at its best value, the Poisson likelihood splits into those two parts. The
    second is divided by the counts' `dispersion`, so that erratic years cannot bend the tail.
    """

    part: Excesses
    threshold: float
    windows: Windows
    dispersion: float
    market: Market

    def estimate(self, law: str) -> SizeFit:
        """The optimum of the `law`; "auto" moves the generalised one towards Pareto."""
        pareto = np.log1p(self._pareto_theta * self._top)
        best = pareto if law == "pareto" else self._optimum()
        weight = float(law == "pareto")
        if law == "auto":
            at_best, at_pareto, at_zero = self._at(np.array([best, pareto, 1e-6])).loglik
            weight = _ignored(at_best - at_pareto, LIGHTER if best < pareto else UNUSUAL)
            if best < 0:
                best *= 1 - _ignored(at_best - at_zero, UNUSUAL)
        chosen = self._at(np.array([weight * pareto + (1 - weight) * best]))
        theta, r = chosen.theta.item(), chosen.inverse_scale.item()
        return SizeFit(1 / max(r, -theta), theta / max(r, -theta), weight)

    def draws(self, law: str, count: int, rng: np.random.Generator) -> FloatArray:
        """Scales and shapes, under Jeffreys's prior, which is flattened below shape 0.

        They do not lean towards Pareto, so intervals stay honest when the tail is something else.
        """
        uniform = (np.arange(count) * GOLDEN + rng.random()) % 1
        if law == "pareto":
            grid = self._slices(np.array([self._pareto_theta]))
            theta, size, r = np.full(count, grid.theta[0]), grid.size, grid.inverse_scale
            scale = size / r / gammaincinv(size, uniform)
            return np.array([scale, theta * scale])
        s, grid = self._grid()
        shape = np.maximum(grid.theta / grid.inverse_scale, 0)
        prior = 1 / ((1 + shape) * np.sqrt(1 + 2 * shape))
        mass = prior * softmax(grid.loglik + s - np.log(grid.inverse_scale))
        cumulative = np.append(0.0, np.cumsum(mass[1:] + mass[:-1]))
        at = np.interp((np.arange(count) + rng.random()) / count, cumulative / cumulative[-1], s)
        size, r = np.interp(at, s, grid.size), np.exp(np.interp(at, s, np.log(grid.inverse_scale)))
        theta, scale = np.expm1(at) / self._top, size / r / gammaincinv(size - 1, uniform)
        scale = 1 / np.maximum(1 / scale, -theta)
        return np.array([scale, theta * scale])

    @property
    def _top(self) -> float:
        return float(self.part.excess[-1])

    @property
    def _pareto_theta(self) -> float:
        return 1 / max(self.threshold, 1e-9 * self._top)

    def _at(self, s: FloatArray) -> Slices:
        """The slices at values of s = log(1 + theta * largest excess), which has no unit."""
        return self._slices(np.expm1(s) / self._top)

    def _optimum(self) -> float:
        s, grid = self._grid()
        near = np.clip(grid.loglik.argmax(), 1, _GRID - 2) + np.array([-1, 0, 1])
        s = np.linspace(s[near[0]], s[near[-1]], _GRID)
        return float(s[self._at(s).loglik.argmax()])

    def _grid(self) -> tuple[FloatArray, Slices]:
        """Values of s that span the likelihood's mass, and the slices there."""
        low = 1e-6 if self.market.claims else -5.0
        high = np.log1p(_STEEPEST * self._pareto_theta * self._top)
        while True:
            s = np.linspace(low, high, _GRID)
            grid = self._at(s)
            held = np.flatnonzero(grid.loglik > grid.loglik.max() - 10)
            if np.ptp(held) > _GRID * 0.7:
                return s, grid
            low, high = s[max(int(held[0]) - 1, 0)], s[min(int(held[-1]) + 1, _GRID - 1)]

    def _slices(self, theta: FloatArray) -> Slices:
        part, market = self.part, self.market
        theta = np.where(theta == 0, 1e-9 / self._top, theta)
        known = True if part.censored is None else ~part.censored
        starts = np.zeros(1) if part.entry is None else part.entry
        sums = []
        for chunk in np.array_split(theta[:, None], min(1 + part.excess.size // 2000, theta.size)):
            logs = np.log1p(chunk * part.excess)
            entered = np.log1p(chunk * starts).sum(axis=1)
            sums.append([logs.sum(axis=1), logs.sum(axis=1, where=known), entered])
        total, events, entered = np.hstack(sums)
        size = part.events + market.claims
        cost = (total - entered + entered / self.dispersion + market.claims / market.alpha) / theta
        used = self.windows.volume > 0
        volume, count = self.windows.volume[used], part.excess.size / self.dispersion
        excess = np.maximum(self.windows.threshold[used] - self.threshold, 0)
        hazard = np.minimum(gpd.hazard(excess, theta[:, None]), 1e6 * self._top)
        r = size * theta / (total - entered + market.claims / market.alpha)
        for _ in range(50):  # Newton's method; the log-likelihood is concave in r
            exponent = np.log(volume) - r[:, None] * hazard
            share = softmax(exponent, axis=1)
            mean = (share * hazard).sum(axis=1)
            bend = size + count * r**2 * (share * (hazard - mean[:, None]) ** 2).sum(axis=1)
            step = np.clip((size - r * (cost - count * mean)) / bend, -0.5, 1)
            if np.abs(step).max() < 1e-7:
                break
            r = r * (1 + step)
        seen = np.logaddexp.reduce(np.log(volume) - r[:, None] * hazard, axis=1)
        loglik = size * np.log(r) - r * cost - events - count * seen
        return Slices(theta, r, bend, loglik - market.claims * np.log(np.abs(theta)))


def _ignored(gain: float, limits: tuple[float, float]) -> float:
    """How much of a departure to ignore, from its gain in log-likelihood."""
    return float(np.interp(np.sqrt(2 * max(gain, 0)), limits, [1, 0]))

"""A listing's severity above a threshold, where the user asks for a Pareto or generalised Pareto.

Write theta = shape / scale and r = 1 / scale. Given theta the cumulative hazard is r times a known
function, so r has nearly a gamma law and only theta needs a grid. With threshold u, the law is
Pareto where theta u = 1, exponential where it is 0, and between them it steepens as losses grow.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, softmax

from tailstat.core import checks, gpd
from tailstat.core.errors import InputError
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check
from tailstat.evt.peaks import gates, misfit, tail_checks, threshold_path
from tailstat.evt.peaks.misfit import GOLDEN
from tailstat.evt.peaks.sample import Excesses, Sample
from tailstat.evt.peaks.tail_draws import SampleDraws
from tailstat.evt.peaks.threshold_path import ThresholdPath
from tailstat.evt.threshold import auto
from tailstat.pricing.experience.listing import Listing, Windows

_STEEPEST = 20  # times the Pareto value of theta; beyond it the likelihood is flat
_GRID = 41
# A listing already starts far out. Below this many claims, moving further costs more in noise than
# it saves in bias, so the threshold rises only if the claims reject the law.
CLAIMS_KEPT = 250
# A share of the draws is fitted to the larger half of the exceedances. A law that only looks
# generalised Pareto, such as a lognormal or a Burr, shows it there, so the share grows with the
# change in shape, in standard errors.
UPPER_HALF = (0.2, 0.8)
_SHAPE_CHANGE = (0.5, 2.0)
_FEWEST_IN_HALF = 15  # fewer would widen the intervals by their noise alone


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

    def estimate(self, law: str) -> tuple[float, float]:
        """The scale and the shape at the optimum of the `law`."""
        best = np.log1p(self._pareto_theta * self._top) if law == "pareto" else self._optimum()
        chosen = self._at(np.array([best]))
        theta, r = chosen.theta.item(), chosen.inverse_scale.item()
        return 1 / max(r, -theta), theta / max(r, -theta)

    def draws(self, law: str, count: int, rng: np.random.Generator) -> FloatArray:
        """Scales and shapes, under Jeffreys's prior, which is flattened below shape 0."""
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


def fit_above_threshold(
    sample: Sample,
    listing: Listing,
    law: str,
    given: float | None,
    market: Market,
    extra: float,
    rng: np.random.Generator,
) -> tuple[Tail, list[Check]]:
    """The `law` above the threshold, `given` or chosen, and the checks that only it needs.

    `extra` is the dispersion of the yearly counts, less 1.
    """
    path, rivals, weights = _thresholds(sample, listing.floor, given)
    threshold = float(path.threshold[0])

    def likelihood(start: float) -> Likelihood:
        part = sample.excesses(start)
        dispersion = 1 + extra * part.excess.size / sample.n
        return Likelihood(part, start, listing.windows, dispersion, market)

    fitted = likelihood(threshold)
    scale, shape = fitted.estimate(law)
    draws = SampleDraws.of(sample, rivals, weights, rng)
    groups = zip(*np.unique(draws.threshold, return_counts=True), strict=True)
    scales, shapes = np.hstack([likelihood(u).draws(law, count, rng) for u, count in groups])
    draws = replace(draws, scale=scales, shape=shapes)
    rate = sample.rate(threshold)
    tail = Tail(threshold, scale, shape, rate, sample.body, draws, resolved=sample.resolved)
    what = "claims, the market alpha's worth included," if market.claims else "claims"
    return tail, [
        gates.count_check(fitted.part.events + market.claims, what),
        gates.far_tail_check(misfit.residuals(fitted.part, scale, shape)),
        tail_checks.stability_check(sample, path),
    ]


def _thresholds(
    sample: Sample, floor: float, given: float | None
) -> tuple[ThresholdPath, FloatArray, FloatArray]:
    """The fits from the chosen threshold upward; and the thresholds of the draws, with weights."""
    start = floor if given is None else given
    if not threshold_path.can_fit(part := sample.excesses(start)):
        counts = part.excess.size, part.events, sample.n
        raise InputError(checks.too_few_exceedances(*counts, start, sample.values[-1]))
    grid = threshold_path.candidates(sample)
    # The lowest candidate is the smallest claim itself, and no rival to the floor beneath it.
    path = ThresholdPath.of(sample, np.append(start, grid[grid > max(start, sample.values[0])]))
    if given is not None or not np.isfinite(path.shape).any():
        return path, path.threshold[:1], np.ones(1)
    plain, cautious = (auto.weigh(path, sample.n, cautious) for cautious in (False, True))
    enough = path.count >= min(CLAIMS_KEPT, path.count[np.argmax(plain > 0)])
    plain, cautious = (part * enough / (part @ enough) for part in (plain, cautious))
    best = auto.representative(path, plain)
    chosen, distance = path.threshold[[best]], np.abs(path.count - path.count[best] / 2)
    half = np.where(np.isfinite(path.shape), distance, np.inf).argmin()
    if path.events[half] >= _FEWEST_IN_HALF:
        gap, error = (part[best, half] for part in path.shape_gaps)
        share = np.interp(abs(gap) / error, _SHAPE_CHANGE, UPPER_HALF)
        cautious = (1 - share) * cautious + share * (np.arange(cautious.size) == half)
    return ThresholdPath.of(sample, chosen).followed_by(path), path.threshold, cautious

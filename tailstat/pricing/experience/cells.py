"""Poisson regression on cells of claim size, under a mixture of normal priors.

Each cell has one effect. A likelihood says what the effects mean: `Tilt` multiplies the claims that
another view of the book expects in each cell, and `piecewise.Alphas` sets the Pareto alpha there.
Each prior's posterior is taken as normal (Laplace's method), and their evidence weights them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax

from tailstat.core.errors import InputError
from tailstat.core.newton import Slopes, maximise
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.aggregate.curve import ClaimCurve

Likelihood = Callable[[FloatArray], Slopes]

_LONGEST_STEP = 3.0  # of Newton's method, in standard deviations of the prior
_LARGE_ATOM = 0.01  # of the claims that reach it; a coarse curve smooths smaller ones


class Observed(NamedTuple):
    """Claims in the money of the priced year, and where claims could have been seen.

    Attributes:
        amount: Each claim's size.
        start: The amount that it had to exceed to be listed.
        weight: How many claims it counts for; it may be a fraction.
        censored: Whether it is only known to be at least its amount.
        threshold: For each window, such as a year, the amount above which it shows all claims.
        volume: How many priced years each window is worth.
    """

    amount: FloatArray
    start: FloatArray
    weight: FloatArray
    censored: BoolArray
    threshold: FloatArray
    volume: FloatArray


class Prior(NamedTuple):
    """With this `chance`, the effects are `mean + root @ z`, for independent standard normal z."""

    chance: float
    mean: FloatArray
    root: FloatArray


class Posterior(NamedTuple):
    """What the claims make of each prior. Every field has an entry for each.

    Attributes:
        weights: Its chance after the claims.
        modes: Its most likely effects.
        means: Its mean effects, which allow for the skew of a Poisson likelihood.
        roots: A square root of their covariance, as in `Prior`.
        peaks: The log-likelihood at the mode, less the prior's penalty there.
    """

    weights: FloatArray
    modes: FloatArray
    means: FloatArray
    roots: tuple[FloatArray, ...]
    peaks: FloatArray

    @property
    def mean(self) -> FloatArray:
        """The mean effects over all the priors."""
        return self.weights @ self.means

    @property
    def covariance(self) -> FloatArray:
        """The covariance of the effects, within the priors and between them."""
        apart = self.means - self.mean
        within = sum(w * root @ root.T for w, root in zip(self.weights, self.roots, strict=True))
        return within + (apart.T * self.weights) @ apart

    def draws(self, count: int, rng: np.random.Generator) -> FloatArray:
        """A row of effects for each draw. Any stride through the rows is a fair sample."""
        sizes = np.diff(np.round(np.append(0, self.weights.cumsum()) * count)).astype(int)
        parts = []
        for size, mean, root in zip(sizes, self.means, self.roots, strict=True):
            # Draws come in opposite pairs, so that their centre has no simulation error.
            half = rng.standard_normal(((size + 1) // 2, root.shape[1])) @ root.T
            parts.append(mean + np.vstack([half, -half])[:size])
        return np.vstack(parts)


def regress(likelihood: Likelihood, priors: Sequence[Prior]) -> Posterior:
    """The posterior of the effects. `likelihood` gives its log, gradient and Hessian at them."""
    modes, means, roots, peaks, evidence = zip(
        *(_laplace(likelihood, prior) for prior in priors), strict=True
    )
    weights = softmax(np.log([prior.chance for prior in priors]) + evidence)
    return Posterior(weights, np.array(modes), np.array(means), roots, np.array(peaks))


def _laplace(
    likelihood: Likelihood, prior: Prior
) -> tuple[FloatArray, FloatArray, FloatArray, float, float]:
    identity = np.eye(prior.root.shape[1])

    def penalised(z: FloatArray) -> Slopes | None:
        value, gradient, hessian = likelihood(prior.mean + prior.root @ z)
        if not np.isfinite(value):
            return None
        bend = prior.root.T @ hessian @ prior.root - identity
        return float(value - z @ z / 2), gradient @ prior.root - z, bend

    start = np.zeros(len(identity))
    best = maximise(penalised, start, start + _LONGEST_STEP, tolerance=1e-7)
    if not best.converged:
        raise InputError("the severity could not be fitted. Check the amounts and their units.")
    mode = prior.mean + prior.root @ best.point
    information = -likelihood(mode)[2]
    factor = np.linalg.cholesky(prior.root.T @ information @ prior.root + identity)
    root = solve_triangular(factor, prior.root.T, lower=True, check_finite=False).T
    # A Poisson log-likelihood's third derivative is its second.
    skew = np.maximum(information.diagonal(), 0) * (root**2).sum(axis=1)
    mean = mode - root @ (skew @ root) / 2
    return mode, mean, root, best.value, best.value - np.log(factor.diagonal()).sum()


@dataclass(frozen=True, eq=False)
class Tilt:
    """The likelihood that a `view`'s claims in each cell are exp(effect) times too few.

    The cells lie below, between and above the `edges`, so there is one more of them. `dispersion`
    is the variance of the total count over its mean: it discounts what the count says about the
    level, and leaves what the sizes say about the shape.
    """

    view: ClaimCurve
    edges: FloatArray
    observed: Observed
    dispersion: float = 1.0

    @cached_property
    def expected(self) -> FloatArray:
        """The claims that the view expects the windows to show in each cell."""
        return self.observed.volume.ravel() @ self._above(self.observed.threshold.ravel())

    @cached_property
    def actual(self) -> FloatArray:
        """The claims in each cell, without the censored ones whose cell is in doubt."""
        seen, known = self.observed, ~self._in_doubt
        cells = self._cell(seen.amount[known])
        return np.bincount(cells, seen.weight[known], self.edges.size + 1).astype(float)

    def __call__(self, effects: FloatArray) -> Slopes:
        factors, claims = np.exp(effects), self.observed.weight.sum()
        total = self.expected @ factors
        shares = self.expected * factors / total
        # The sizes given their number, and then that number.
        value = self.actual @ effects - claims * np.log(total)
        value += (claims * np.log(total) - total) / self.dispersion
        pull = claims + (total - claims) / self.dispersion
        gradient = self.actual - pull * shares
        hessian = (pull - total / self.dispersion) * np.outer(shares, shares)
        weight, beyond = self._censored
        reached = beyond @ factors
        places = beyond * factors / reached[:, None]
        hessian += np.diag(weight @ places - pull * shares) - (places.T * weight) @ places
        return value + weight @ np.log(reached), gradient + weight @ places, hessian

    def curve(self, effects: FloatArray, mixing: FloatArray | float = 0.0) -> ClaimCurve:
        """The view under each row of `effects`. Many rows keep only the edges and large atoms."""
        effects, amounts, counts = np.atleast_2d(effects), self.view.amounts[0], self.view.counts[0]
        if len(effects) > 1:
            atom = (np.diff(np.log(amounts)) < 1e-9) & (-np.diff(counts) > _LARGE_ATOM * counts[1:])
            kept = np.append(atom, True) | np.append(True, atom)
            amounts, counts = amounts[kept], counts[kept]
        added = np.array([self.observed.threshold.min(), *self.edges, 2 * self.edges[-1]])
        added = added[(added > amounts[0]) & (added < self.view.largest)]
        amounts, counts = np.append(amounts, added), np.append(counts, self.view.count(added))
        order = np.argsort(amounts, kind="stable")
        amounts, counts = amounts[order], np.minimum.accumulate(counts[order])
        cells = self._cell(np.append(amounts[1:], np.inf))
        falls = -np.diff(counts, append=0) * np.exp(effects)[:, cells]
        spread = np.broadcast_to(np.reshape(mixing, (-1, 1)), (len(effects), 1))
        return ClaimCurve(amounts[None], falls[:, ::-1].cumsum(axis=1)[:, ::-1], spread)

    def _cell(self, amounts: FloatArray) -> IntArray:
        return np.searchsorted(self.edges, amounts)

    def _above(self, amounts: FloatArray) -> FloatArray:
        """The view's yearly claims in each cell, of those above each amount."""
        bounds = np.maximum(np.append(0.0, self.edges), amounts[:, None])
        counts = self.view.count(bounds.ravel()).reshape(bounds.shape)
        return np.maximum(-np.diff(counts, append=0), 0)

    @cached_property
    def _in_doubt(self) -> BoolArray:
        return self.observed.censored & (self.observed.amount < self.view.largest)

    @cached_property
    def _censored(self) -> tuple[FloatArray, FloatArray]:
        """The weight of each censored claim, and the view's claims that are at least as large."""
        doubt = self._in_doubt
        return self.observed.weight[doubt], self._above(self.observed.amount[doubt] * (1 - 1e-8))

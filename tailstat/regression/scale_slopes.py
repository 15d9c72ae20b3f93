"""Slopes of their own for the scale of the excesses.

A Pareto tail ties its scale to its shape, so it can only read wider excesses as a heavier tail.
Here each term may also multiply the scale. Its slope is zero, or else normal (a spike and a slab),
and the share of terms that have one is learnt. So a book without such effects keeps nearly the
precision of the Pareto fit. See George and McCulloch, "Variable Selection via Gibbs Sampling".
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tailstat.core import newton
from tailstat.core.types import FloatArray
from tailstat.regression.offset import OFFSET_MEAN, OFFSET_SD, OffsetFit, tilt_of, widening
from tailstat.regression.threshold import shapes
from tailstat.regression.training import LogExcesses

# Per standard deviation of a term: a class with a fifth of the claims and twice the scale is 0.28.
SLAB_SD = 0.3
_CHAINS, _SWEEPS = 2000, 20  # each chain gives one draw; these leave no error that a table shows


class ScaleSlopes(NamedTuple):
    """The posterior of the slopes on the log scale, and what it means for the other parameters.

    They start with an intercept, for heavy rows that are not yet Pareto: the offset fades there.
    A row of `draws` less `mean`, times `response`, is how far the log index's coefficients and,
    last, the offset move with it. `shape_over_scale` is each term's log-likelihood with a slope on
    the log index alone, less that with a slope on the scale alone.
    """

    mean: FloatArray
    draws: FloatArray
    response: FloatArray
    shape_over_scale: FloatArray

    @classmethod
    def of(
        cls,
        design: FloatArray,
        above: LogExcesses,
        depth: FloatArray,
        tied: OffsetFit,
        rng: np.random.Generator,
    ) -> "ScaleSlopes":
        """Start from the fit `tied`, which has no such slopes, and keep its prior.

        The likelihood is taken as normal: first about the top that every slope's slab gives, and
        then about the posterior mean that this leads to.
        """
        size = design.shape[1]
        first, last = slice(size + 1), slice(size + 1, None)
        prior = np.concatenate([tied.mode.precision, [OFFSET_SD**-2], np.zeros(size)])
        centre = np.where(np.arange(2 * size + 1) == size, OFFSET_MEAN, 0.0)
        slab = np.where(np.arange(2 * size + 1) > size, SLAB_SD**-2, 0.0)

        def posterior(point: FloatArray, precision: FloatArray) -> newton.Slopes:
            loglik, gradient, information = likelihood(design, above, depth, point)
            pull = precision * (point - centre)
            value = loglik - float(pull @ (point - centre)) / 2
            return value, gradient - pull, -information - np.diag(precision)

        point = np.concatenate([tied.mode.coef, [tied.median], np.zeros(size)])
        point = newton.maximise(
            lambda at: posterior(at, prior + slab), point, np.ones(2 * size + 1), 1e-3
        ).point
        for _ in range(2):
            _, gradient, hessian = posterior(point, prior)
            response = -np.asarray(
                np.linalg.solve(hessian[first, first], hessian[first, last]), float
            ).T
            information = -hessian[last, last] - response @ hessian[first, last]
            pull = information @ point[last] + gradient[last] + response @ gradient[first]
            draws = spike_and_slab(information, pull, rng)
            mean, whole = draws.mean(axis=0), gradient - hessian @ point
            rest = point[first] + (mean - point[last]) @ response
            point = np.append(rest - np.linalg.solve(hessian[first, first], gradient[first]), mean)
        return cls(mean, draws, response, _contest(-hessian, whole, prior, draws))

    def carry(
        self, coef: FloatArray, offsets: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Coefficients and offsets drawn at `mean`, each moved to slopes of its own; and those."""
        slopes = np.resize(self.draws, (len(coef), self.mean.size))
        shift = (slopes - self.mean) @ self.response
        return coef + shift[:, :-1], offsets + shift[:, -1], slopes


def likelihood(
    design: FloatArray, above: LogExcesses, depth: FloatArray, point: FloatArray
) -> newton.Slopes:
    """The log-likelihood, its gradient and the information at a `point`.

    That holds the log index's coefficients, then the offset, then the scale's coefficients.
    """
    size = design.shape[1]
    log_index, offset = design @ point[:size], float(point[size])
    tied = widening(log_index, depth, offset)
    wider, tilt = tied + design @ point[size + 1 :], tilt_of(log_index, depth, offset)
    rate, straight = above.weights / shapes(log_index), above.straightened(wider)
    # A claim's log hazard has the slope -near in `wider`, where near falls from 1 to 0.
    first, near = np.exp(-straight.start), np.exp(-straight.excess)
    span, once = rate * (straight.excess - straight.start), rate * (first - near)
    twice, by_scale = once * (first + near) / 2, once - above.events * near
    # The offset is one more column of the scale's design.
    power = np.minimum(shapes(log_index) * depth, 700)
    scale = np.column_stack([1 / (np.expm1(power) + abs(offset)), design])
    gradient = np.append((above.events - span + tilt * by_scale) @ design, by_scale @ scale)
    own = np.maximum(span - 2 * tilt * once + tilt**2 * twice, 0)
    shared = (design.T * (tilt * twice - once)) @ scale
    information = np.block(
        [[(design.T * own) @ design, shared], [shared.T, (scale.T * twice) @ scale]]
    )
    loglik = above.events @ (log_index - wider - straight.excess) - span.sum()
    return float(loglik), gradient, information


def spike_and_slab(
    information: FloatArray, pull: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Draws of b whose log-likelihood is pull'b - b'information b / 2. The first is never 0."""
    size = pull.size
    precision = information + np.eye(size) / SLAB_SD**2
    slopes = np.tile(np.linalg.solve(precision, pull)[:, None], _CHAINS)
    count = np.count_nonzero(slopes[1:], axis=0)
    for _ in range(_SWEEPS):
        for j in range(size):
            had, slopes[j] = slopes[j] != 0, 0.0
            sd = precision[j, j] ** -0.5
            z = (pull[j] - information[j] @ slopes) * sd
            slopes[j] = sd * (z + rng.standard_normal(_CHAINS))
            if j:
                # The share of terms with a slope is uniform, so the others' count gives the odds.
                count -= had
                odds = np.log((count + 1) / (size - 1 - count) * sd / SLAB_SD) + z**2 / 2
                slopes[j] *= rng.random(_CHAINS) < expit(odds)
                count += slopes[j] != 0
    return slopes.T


def _contest(
    precision: FloatArray, pull: FloatArray, prior: FloatArray, draws: FloatArray
) -> FloatArray:
    """Each term's two slopes compete alone, with every other parameter under its prior.

    The log posterior is pull'p - p'precision p / 2, before any prior on the scale's coefficients.
    """
    terms = draws.shape[1] - 1
    penalty = np.append(np.zeros(terms + 2), 1 / ((draws**2).mean(axis=0) + 1e-6))
    covariance = np.linalg.inv(precision + np.diag(penalty))
    mode, found = covariance @ pull, np.empty(terms)
    for j in range(terms):
        pair = np.array([1 + j, terms + 3 + j])
        joint = np.linalg.inv(covariance[np.ix_(pair, pair)])
        information = joint.diagonal() - (prior + penalty)[pair]
        gain = (joint @ mode[pair]) ** 2 / np.maximum(information, 1e-6) / 2
        found[j] = gain[0] - gain[1]
    return found

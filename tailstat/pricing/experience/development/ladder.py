"""The chain ladder on single claims, and the smoothing of its steps by credibility."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from tailstat.core.types import FloatArray

# The prior of a triangle's steps. They fade with age at one of these yearly rates, the slower
# for long-tail business, and neighbouring ages are alike. Unsmoothed, one claim that crosses the
# threshold in the oldest year moves every year's count by a tenth.
FADING = (0.7, 0.85)
ALIKE = 0.97
_UNSEEN = 1e6  # the variance of a step that no claim has made


class Steps(NamedTuple):
    """The log of the growth from each age to the next, and each claim's part in its error."""

    growth: FloatArray
    influence: FloatArray
    claims: FloatArray

    @classmethod
    def of(cls, before: np.ndarray, after: np.ndarray) -> "Steps":
        """From each claim's value at either end of each step, which is 0 if it does not count.

        >>> Steps.of(np.array([[1.0], [3.0]]), np.array([[2.0], [4.0]])).ratio.round(6).tolist()
        [1.5]
        """
        start, end = before.sum(axis=0), after.sum(axis=0)
        seen = (start > 0) & (end > 0)
        start, end = np.where(seen, start, 1.0), np.where(seen, end, 1.0)
        claims = np.count_nonzero(before, axis=0) * seen
        return cls(np.log(end / start), (after / end - before / start) * seen, claims)

    @property
    def ratio(self) -> FloatArray:
        """The volume-weighted link ratios; NaN where no claim has made the step."""
        return np.where(self.claims > 0, np.exp(self.growth), np.nan)

    @property
    def variance(self) -> FloatArray:
        """Of each step, as if it had one more claim: a single claim shows no spread of its own."""
        own, claims = (self.influence**2).sum(axis=0), np.maximum(self.claims, 1)
        typical = own @ claims**2 / claims.sum()
        return np.where(self.claims > 0, own + typical / claims**2 + 1e-12, _UNSEEN)

    def less(self, other: "Steps") -> "Steps":
        """The steps of the ratio of two totals."""
        return Steps(self.growth - other.growth, self.influence - other.influence, self.claims)


class Smoothed(NamedTuple):
    """The selected `growth`, its `covariance`, and the matrix of `credibility` behind it."""

    growth: FloatArray
    covariance: FloatArray
    credibility: FloatArray


def smoothed(steps: Steps, first: float) -> Smoothed:
    """The posterior of the steps, under a normal prior with mean 0 and a `first` spread that fades.

    With many claims the steps are left as they are. Ages without claims follow their neighbours.
    """
    ages, noise = np.arange(steps.growth.size), np.diag(steps.variance)
    gains, covariances, evidence = [], [], []
    for rate in FADING:
        spread = first * rate**ages
        prior = np.outer(spread, spread) * ALIKE ** np.abs(ages[:, None] - ages)
        inverse = np.linalg.inv(prior + noise)
        gains.append(prior @ inverse)
        covariances.append(prior - gains[-1] @ prior)
        evidence.append(np.linalg.slogdet(inverse)[1] - steps.growth @ inverse @ steps.growth)
    weights = softmax(np.array(evidence) / 2)
    means = np.array(gains) @ steps.growth
    apart = means - weights @ means
    covariance = np.tensordot(weights, covariances, 1) + (apart.T * weights) @ apart
    return Smoothed(weights @ means, covariance, np.tensordot(weights, gains, 1))


def to_come(growth: FloatArray) -> FloatArray:
    """For each age, the oldest included, the sum of the steps that are still to be made.

    >>> to_come(np.array([2.0, 1.0])).tolist()
    [3.0, 1.0, 0.0]
    """
    return np.append(growth[::-1].cumsum()[::-1], 0.0)

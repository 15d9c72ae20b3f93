"""Our own threshold rule: weigh the candidates that fit, and take the one that speaks for them."""

import numpy as np

from tailstat.core.types import FloatArray
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST, ThresholdPath

# A candidate is rejected beyond these limits, which are wide because many candidates are tried.
_MISFIT = 2.0  # times the 5% point of the Anderson-Darling statistic
_DRIFT = 3.5  # standard errors of change in the shape, at any higher threshold
_FAR_TAIL = 3.0  # standard errors in the count beyond any far quantile
# Weights grow with the square of the count, since within those limits noise outweighs bias.
_COUNT_POWER = 2
# A heavy shape fitted to much of the sample mostly measures the skewness of the body, and no test
# can see that in a few hundred claims. So the heavier the tail, the smaller its share.
_SHARE_PENALTY = 20
_LIGHT = 0.1  # up to this shape a fit to the whole sample does no harm, and costs no weight
_CAUTION = 0.17  # the least heaviness in intervals: Student's t looks light until far out
_WELL_WEIGHTED = 0.2  # of the top weight; a poorer candidate may match the average by luck


def weigh(path: ThresholdPath, n: int, cautious: bool = False) -> FloatArray:
    """How plausible each candidate is as the threshold of a sample of `n` losses; sums to 1.

    Intervals use the `cautious` weights, which allow that a tail that looks light in most of the
    sample turns heavier further out.
    """
    usable = np.isfinite(path.shape)
    for preferred in (path.events >= FEWEST_TO_TRUST, path.shape > -1):
        if (usable & preferred).any():
            usable &= preferred
    # Roughly the statistic's upper 5% point, which falls as the shape rises.
    misfit = path.anderson_darling / np.interp(path.shape, [-0.5, 0, 0.9], [1.22, 0.97, 0.75])
    strain = np.max(
        [misfit / _MISFIT, path.shape_drift / _DRIFT, path.far_tail / _FAR_TAIL], axis=0
    )
    accepted = usable & (strain <= max(1, float(strain[usable].min())))
    heaviness = max(path.shape[accepted.argmax()] - _LIGHT, _CAUTION if cautious else 0)
    score = (
        _COUNT_POWER * np.log(path.events) - _SHARE_PENALTY * heaviness * path.count / n - misfit
    )
    weights = np.exp(np.where(accepted, score - score[accepted].max(), -np.inf))
    return weights / weights.sum()


def representative(path: ThresholdPath, weights: FloatArray) -> int:
    """The well-weighted candidate whose far quantiles are closest to the weighted average.

    This has the steadiness of an average over thresholds, yet the result is an ordinary
    maximum-likelihood fit that anyone can reproduce at its threshold.
    """
    held = np.flatnonzero(weights > 0)
    # The levels of about the largest and the tenth-largest loss.
    share = np.minimum(np.array([1.0, 10.0]) / path.count[held[-1]], 0.5)
    far = np.log(path.quantiles(share * path.rate[held[-1]])[held] - path.threshold[0])
    distance = np.square(far - weights[held] @ far).sum(axis=1)
    return int(
        held[np.where(weights[held] > _WELL_WEIGHTED * weights.max(), distance, np.inf).argmin()]
    )

"""The chance of exceeding a threshold, as a logistic function of covariates."""

import numpy as np
from scipy.linalg import orth
from scipy.special import expit

from tailstat.core.errors import ConvergenceError
from tailstat.core.newton import Slopes, invert, maximise
from tailstat.core.types import BoolArray, FloatArray


def logistic_rate(
    fitted: FloatArray, exceeds: BoolArray, weights: FloatArray, new: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The chance for each row of the matrix `new`, and the standard error of its logarithm."""
    size = np.sqrt(np.square(fitted).mean(axis=0)) + 1e-300
    basis = orth(fitted / size) * np.sqrt(len(fitted))
    back = np.linalg.lstsq(fitted / size, basis)[0] / size[:, None]
    ridge = 1e-6 * weights.mean()  # keeps a category in which every loss exceeds finite

    def slopes(point: FloatArray) -> Slopes:
        logit = basis @ point
        chance = expit(logit)
        value = weights @ (exceeds * logit - np.logaddexp(0, logit)) - ridge * point @ point / 2
        curvature = (basis.T * (weights * chance * (1 - chance))) @ basis
        gradient = (weights * (exceeds - chance)) @ basis - ridge * point
        return float(value), gradient, -curvature - ridge * np.eye(point.size)

    start = np.zeros(basis.shape[1])
    best = maximise(slopes, start, np.full(start.size, 2.0), 1e-9 * weights.mean())
    if not best.converged:
        raise ConvergenceError('the exceedance rate did not converge. Pass exceedance="~ 1".')
    rows = new @ back
    chance = expit(rows @ best.point)
    variance = ((rows @ invert(-slopes(best.point)[2])) * rows).sum(axis=1)
    return chance, (1 - chance) * np.sqrt(variance)

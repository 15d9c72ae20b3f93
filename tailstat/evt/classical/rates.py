"""The chance of exceeding a threshold, as a logistic function of covariates."""

import numpy as np
from scipy.linalg import orth
from scipy.special import expit

from tailstat.core.errors import ConvergenceError
from tailstat.core.newton import Slopes, invert, maximise
from tailstat.core.types import BoolArray, FloatArray


def fit_logistic(fitted: FloatArray, exceeds: BoolArray, weights: FloatArray) -> FloatArray:
    """A row for each column of `fitted`: its coefficient, then a root of their covariance."""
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
    root = np.linalg.cholesky(invert(-slopes(best.point)[2]))
    return back @ np.column_stack([best.point, root])


def logistic_rate(model: FloatArray, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The chance for each of the `rows`, and the standard error of its logarithm."""
    chance = expit(rows @ model[:, 0])
    return chance, (1 - chance) * np.linalg.norm(rows @ model[:, 1:], axis=1)

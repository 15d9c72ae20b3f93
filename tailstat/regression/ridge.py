"""Concave likelihoods of a linear predictor, maximised under a ridge penalty.

A design's first column is its intercept, and the others are standardised.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tailstat.core import newton
from tailstat.core.errors import ConvergenceError
from tailstat.core.types import FloatArray

# From the linear predictor: the log-likelihood, and each row's slope and minus its curvature.
Family = Callable[[FloatArray], tuple[float, FloatArray, FloatArray]]

INTERCEPT_SD = 100.0
SLIGHT = 1.0  # a ridge worth one claim: it only keeps a fit finite where columns repeat
# A hyperprior that keeps the penalty near 1,000, and not infinite, where covariates carry nothing.
_IDLE_TERMS, _IDLE_SQUARES = 0.2, 2e-4
_ROWS_AT_ONCE = 8192


class Mode(NamedTuple):
    """A maximum, the likelihood's information there, and each coefficient's prior precision."""

    coef: FloatArray
    information: FloatArray
    precision: FloatArray

    @property
    def covariance(self) -> FloatArray:
        return np.asarray(np.linalg.inv(self.information + np.diag(self.precision)), dtype=float)

    @property
    def root(self) -> FloatArray:
        """Cholesky's factor of the inverse covariance."""
        return np.asarray(np.linalg.cholesky(self.information + np.diag(self.precision)), float)

    def draws(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Rows from the normal approximation."""
        return self.coef + rng.standard_normal((count, self.coef.size)) @ np.linalg.inv(self.root)


def exponential(events: FloatArray, exposure: FloatArray) -> Family:
    """Exponential times with rate exp(predictor); a censored one has exposure but no event."""

    def family(predictor: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        expected = exposure * np.exp(np.minimum(predictor, 300))
        return float(events @ predictor - expected.sum()), events - expected, expected

    return family


def gram(design: FloatArray, weights: FloatArray) -> FloatArray:
    """design' diag(weights) design, without a second copy of a large design."""
    total = np.zeros((design.shape[1],) * 2)
    for first in range(0, len(design), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        total += (design[rows].T * weights[rows]) @ design[rows]
    return total


def ridge(size: int, precision: float) -> FloatArray:
    """Prior precisions: the same on every slope, and next to none on the intercept."""
    return np.append(INTERCEPT_SD**-2, np.full(size - 1, precision))


def maximise(
    design: FloatArray,
    family: Family,
    precision: FloatArray,
    start: FloatArray,
    tolerance: float = 1e-3,
    strict: bool = True,
) -> Mode:
    """The penalised optimum, to within the root of `tolerance` standard errors.

    Failing to reach it is an error if `strict`.
    """
    information = np.empty((start.size, start.size))

    def objective(coef: FloatArray) -> newton.Slopes:
        loglik, slope, curvature = family(design @ coef)
        information[:] = gram(design, curvature)
        gradient = slope @ design - precision * coef
        return loglik - float(precision @ coef**2) / 2, gradient, -information - np.diag(precision)

    optimum = newton.maximise(objective, start, np.full(start.size, 3.0), tolerance)
    if strict and not optimum.converged:
        raise ConvergenceError(
            "the regression did not reach its optimum. Look for covariates with wild values, and "
            "take their logarithm or leave them out."
        )
    return Mode(optimum.point, information, precision)


def fit_rates(
    design: FloatArray,
    events: FloatArray,
    exposure: FloatArray,
    precision: float,
    tolerance: float = 1e-3,
) -> Mode:
    """The exponential regression under a ridge of the given precision; 0 for none at all."""
    start = np.zeros(design.shape[1])
    start[0] = np.log(events.sum() / exposure.sum())
    penalty = ridge(start.size, precision) * (precision > 0)
    return maximise(design, exponential(events, exposure), penalty, start, tolerance)


def fit_shrunk_rates(design: FloatArray, events: FloatArray, exposure: FloatArray) -> Mode:
    """The same under the ridge that the data favour, by MacKay's evidence iteration."""
    size = design.shape[1]
    mode = fit_rates(design, events, exposure, size)
    pull = (mode.information + np.diag(mode.precision)) @ mode.coef
    for _ in range(8):
        covariance = mode.covariance
        coef = covariance @ pull
        informed = np.sum(1 - (mode.precision * np.diag(covariance))[1:])
        precision = (informed + _IDLE_TERMS) / (coef[1:] @ coef[1:] + _IDLE_SQUARES)
        mode = mode._replace(precision=ridge(size, float(precision)))
    return maximise(design, exponential(events, exposure), mode.precision, mode.coef)

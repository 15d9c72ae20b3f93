"""The Gaussian, logistic (Gumbel) and t copulas, each with Kendall's tau for its parameter.

`p` and `q` are the two parts' chances of a larger value, so the tail is near zero, where floats are
exact. All three are symmetric in them. Every argument broadcasts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from tailstat.core.types import FloatArray
from tailstat.joint.exponents import logistic

Formula = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]

_ROOTS, _SIZES = np.polynomial.legendre.leggauss(24)
NODES, WEIGHTS = (_ROOTS + 1) / 2, _SIZES / 2  # for integrals from 0 to 1


class Copula(NamedTuple):
    """A `log_density`; the chance that one part is in its top q, `given` that the other is at p."""

    log_density: Formula
    given: Formula
    least_tau: float

    def both(self, p: FloatArray, q: FloatArray, tau: FloatArray) -> FloatArray:
        """The chance that one part is in its top p and the other in its top q."""
        rare, common = np.minimum(p, q)[..., None], np.maximum(p, q)[..., None]
        chances = self.given(rare * NODES**3, common, np.asarray(tau)[..., None])
        return (rare * chances) @ (3 * NODES**2 * WEIGHTS)


def _inside(p: FloatArray) -> FloatArray:
    return np.clip(p, 1e-40, 1 - 1e-15)


def _gaussian_log_density(p: FloatArray, q: FloatArray, tau: FloatArray) -> FloatArray:
    x, y, rho = ndtri(p), ndtri(q), np.sin(np.pi / 2 * tau)
    return (y * y - (y - rho * x) ** 2 / (1 - rho**2) - np.log1p(-(rho**2))) / 2


def _gaussian_given(p: FloatArray, q: FloatArray, tau: FloatArray) -> FloatArray:
    rho = np.sin(np.pi / 2 * tau)
    return ndtr((ndtri(_inside(q)) - rho * ndtri(_inside(p))) / np.sqrt(1 - rho**2))


def _logistic_log_density(p: FloatArray, q: FloatArray, tau: FloatArray) -> FloatArray:
    a, b = -np.log1p(-p), -np.log1p(-q)
    value, by_a, by_b, mixed = logistic(a, b, 1 - tau)
    return a + b - value + np.log(np.maximum(by_a * by_b + mixed, 1e-300))


def _logistic_given(p: FloatArray, q: FloatArray, tau: FloatArray) -> FloatArray:
    a, b = -np.log1p(-_inside(p)), -np.log1p(-_inside(q))
    # The log of l(a, b) / a, in a form that keeps chances far below the rounding of 1.
    growth = (1 - tau) * np.logaddexp(0, np.log(b / a) / (1 - tau))
    return -np.expm1(-a * np.expm1(growth) - tau / (1 - tau) * growth)


def _t4_quantile(p: FloatArray) -> FloatArray:
    """In closed form, which is many times faster than the general inverse."""
    root = np.minimum(2 * np.sqrt(p * (1 - p)), 1)
    return 2 * np.sign(p - 0.5) * np.sqrt(np.cos(np.arccos(root) / 3) / root - 1)


def _t5_cdf(t: FloatArray) -> FloatArray:
    angle = np.arctan2(np.sqrt(5), -t)
    exact = (angle - 2 / 3 * np.sin(2 * angle) + np.sin(4 * angle) / 12) / np.pi
    # Far out the three terms cancel, and the first of their series is the more exact.
    return np.where(angle < 0.01, 8 / (15 * np.pi) * angle**5, np.minimum(exact, 1))


def _t_log_density(p: FloatArray, q: FloatArray, tau: FloatArray) -> FloatArray:
    x, y, rho = _t4_quantile(p), _t4_quantile(q), np.sin(np.pi / 2 * tau)
    joint = -3 * np.log1p((x * x - 2 * rho * x * y + y * y) / (4 * (1 - rho**2)))
    margins = -2.5 * (np.log1p(x * x / 4) + np.log1p(y * y / 4))
    return np.log(32 / (9 * np.pi)) - np.log1p(-(rho**2)) / 2 + joint - margins


def _t_given(p: FloatArray, q: FloatArray, tau: FloatArray) -> FloatArray:
    x, y, rho = _t4_quantile(_inside(p)), _t4_quantile(_inside(q)), np.sin(np.pi / 2 * tau)
    return _t5_cdf((y - rho * x) / np.sqrt((4 + x * x) * (1 - rho**2) / 5))


MOST_TAU = 0.97
COPULAS = {
    "gaussian": Copula(_gaussian_log_density, _gaussian_given, -MOST_TAU),
    "logistic": Copula(_logistic_log_density, _logistic_given, 0.0),
    "t": Copula(_t_log_density, _t_given, -MOST_TAU),
}

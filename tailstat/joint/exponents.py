"""Bivariate extreme value models: P(X <= x, Y <= y) = exp(-l(a, b)), with a = -log P(X <= x).

Each exponent function gives l, its slopes in a and in b, and minus its mixed second derivative.
Every argument broadcasts. Parameters are as in Coles (2001), chapter 8, and the R package evd.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri

from tailstat.core.types import FloatArray

Exponent = tuple[FloatArray, FloatArray, FloatArray, FloatArray]


def logistic(a: FloatArray, b: FloatArray, r: FloatArray) -> Exponent:
    """l = (a ** (1 / r) + b ** (1 / r)) ** r. Independence is r = 1."""
    value, share_a, share_b = _norm(a, b, 1 / r)
    by_a, by_b = share_a * value / a, share_b * value / b
    return value, by_a, by_b, (1 / r - 1) * by_a * by_b / value


def negative_logistic(a: FloatArray, b: FloatArray, r: FloatArray) -> Exponent:
    """l = a + b - (a ** -r + b ** -r) ** (-1 / r). Independence is r = 0."""
    inverse, share_a, share_b = _norm(1 / a, 1 / b, r)
    by_a, by_b = share_a / (inverse * a), share_b / (inverse * b)
    return a + b - 1 / inverse, 1 - by_a, 1 - by_b, (1 + r) * by_a * by_b * inverse


def husler_reiss(a: FloatArray, b: FloatArray, r: FloatArray) -> Exponent:
    """l = a Phi(1 / r + r log(a / b) / 2) + the same with a and b swapped. Independence is 0."""
    z = 1 / r + r / 2 * np.log(a / b)
    by_a, by_b = ndtr(z), ndtr(2 / r - z)
    return a * by_a + b * by_b, by_a, by_b, np.exp(-z * z / 2) * r / (np.sqrt(8 * np.pi) * b)


def bilogistic(a: FloatArray, b: FloatArray, alpha: FloatArray, beta: FloatArray) -> Exponent:
    """l = the largest a w ** (1 - alpha) + b (1 - w) ** (1 - beta) for w in (0, 1)."""
    level = np.log((1 - alpha) * a / ((1 - beta) * b))
    logit = level / np.where(level > 0, beta, alpha)
    # The first-order condition is monotone and bends one way in logit w, so Newton's steps settle.
    for _ in range(50):
        log_w = -np.logaddexp(0, -logit)
        w = np.exp(log_w)
        slope = beta * w + alpha * (1 - w)
        step = (level + beta * (log_w - logit) - alpha * log_w) / slope
        if not np.any(np.abs(step) > 1e-12 * (1 + np.abs(logit))):
            break
        logit = logit + step
    by_a, by_b = np.exp((1 - alpha) * log_w), np.exp((1 - beta) * (log_w - logit))
    return a * by_a + b * by_b, by_a, by_b, (1 - alpha) * by_a * expit(-logit) / (b * slope)


def _norm(a: FloatArray, b: FloatArray, power: FloatArray) -> tuple[FloatArray, ...]:
    """(a ** power + b ** power) ** (1 / power) without overflow, and each term's share."""
    top = np.maximum(a, b)
    small = (np.minimum(a, b) / top) ** power
    total, first = 1 + small, a >= b
    shares = np.where(first, 1, small) / total, np.where(first, small, 1) / total
    return top * total ** (1 / power), *shares


class Model(NamedTuple):
    """An `exponent` function, its parameters' `names`, and their value `for_chi`.

    They lie in (0, 1) if `bounded`, and are otherwise positive.
    """

    exponent: Callable[..., Exponent]
    names: tuple[str, ...]
    bounded: bool
    for_chi: Callable[[float], float]

    def chi(self, *parameters: FloatArray) -> FloatArray:
        """The limit of the chance that one part is large, given that the other is."""
        return 2 - self.exponent(np.ones(1), np.ones(1), *parameters)[0]


MODELS = {
    "logistic": Model(logistic, ("dependence",), True, lambda chi: np.log2(2 - chi)),
    "negative logistic": Model(
        negative_logistic, ("dependence",), False, lambda chi: -1 / np.log2(chi)
    ),
    "husler-reiss": Model(husler_reiss, ("dependence",), False, lambda chi: 1 / ndtri(1 - chi / 2)),
    "bilogistic": Model(bilogistic, ("alpha", "beta"), True, lambda chi: np.log2(2 - chi)),
}

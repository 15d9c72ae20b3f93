"""Dose-response designs unlike the ten: one-sided claims, skewed and integer doses, no covariates.

Each is a way to draw doses in [0, 1] and the outcome's quantile function at a dose.
"""

import numpy as np
from scipy import stats

DOSES = np.linspace(0.1, 0.7, 7)


def _uniform(rng, n):
    return rng.random(n)


def _ages(rng, n):
    return np.round(60 * rng.beta(1.6, 2.6, n)) / 60


def _lopsided(p, t):
    """Student's law with 2 degrees of freedom above and 4 below."""
    return t + np.where(p > 0.5, stats.t.ppf(p, 2), stats.t.ppf(p, 4))


def _mostly_zero(p, t):
    chance = 0.1 + 0.2 * t
    return np.where(p > 1 - chance, np.exp(stats.norm.isf(np.minimum((1 - p) / chance, 1))), 0)


UNLIKE = {
    "lognormal": (_uniform, lambda p, t: np.exp(2 * t + 1.2 * stats.norm.ppf(p))),
    "burr_by_age": (_ages, lambda p, t: (1 + 2 * np.exp(-8 * t)) * np.sqrt(p / (1 - p))),
    "rising_shape": (_uniform, lambda p, t: stats.genpareto.ppf(p, 0.1 + 0.5 * t)),
    "no_effect": (_ages, lambda p, t: stats.genpareto.ppf(p, 0.8) + 0 * t),
    "gamma": (_ages, lambda p, t: stats.gamma.ppf(p, 2) * (1 + 3 * t)),
    "mostly_zero": (_uniform, _mostly_zero),
    "lopsided": (_uniform, _lopsided),
    "student_fan": (_uniform, lambda p, t: (1 + 2 * t) * stats.t.ppf(p, 4)),
    "bounded": (_uniform, lambda p, t: t + (1 + t) * p),
}


def sample(design, seed, n=3000):
    """The outcome and the treatment of one sample."""
    rng = np.random.default_rng([100 + list(UNLIKE).index(design), seed])
    draw, quantile = UNLIKE[design]
    dose = draw(rng, n)
    return quantile(rng.random(n), dose), dose


def truth(design, level):
    return UNLIKE[design][1](level, DOSES)

"""The yearly number of claims: Poisson, negative binomial or binomial.

One figure, `mixing`, tells them apart: the count's variance is mean + mixing * mean ** 2. Above
zero it is the variance of a gamma factor on the Poisson mean. Below zero it is minus one over the
number of trials. Either way it stays the same when only some of the claims are counted.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log1p

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, warn
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray

_POISSON = 1e-150  # stands for a mixing of zero in a denominator
_ROUNDED_DISPERSION = 0.02  # whole trials may move a dispersion this far without a word


def as_dispersion(dispersion: object) -> float:
    """The variance of a yearly count over its mean."""
    return checks.as_number(dispersion, "dispersion", above=0)


def mixing_for(count: float, dispersion: float) -> float:
    """The mixing that gives a mean `count` its `dispersion`, as nearly as whole trials allow."""
    if dispersion >= 1:
        return (dispersion - 1) / count
    if dispersion < (1 - count) * (1 - 1e-9):
        raise ArgumentError(
            "dispersion",
            f"cannot be {dispersion:g}: no count with a mean of {figure(count)} varies less than "
            f"{figure(1 - count)}. Raise it.",
        )
    trials = max(round(count / (1 - dispersion)), int(count) + 1)
    if abs(1 - count / trials - dispersion) > _ROUNDED_DISPERSION:
        warn(
            f"a binomial count has a whole number of trials, here {trials:,}, so its dispersion is "
            f"{1 - count / trials:.3f} and not {dispersion:g}."
        )
    return -1 / trials


def possible(mixing: ArrayLike, counts: ArrayLike) -> FloatArray:
    """The `mixing`, with more trials wherever a binomial has too few for its mean count."""
    return np.maximum(mixing, -1 / (np.floor(counts) + 1))


def log_pgf(exponent: np.ndarray, mixing: FloatArray) -> np.ndarray:
    """The log of the count's generating function, from a Poisson count's: mean * (z - 1)."""
    if not mixing.any():
        return exponent
    mixing = np.where(mixing == 0, _POISSON, mixing)
    return -log1p(-mixing * exponent) / mixing


def count_for(chance: float, mixing: FloatArray) -> FloatArray:
    """The mean count that gives this `chance` of at least one claim."""
    mixing = np.where(mixing == 0, _POISSON, mixing)
    with np.errstate(over="ignore"):  # where nearly all years are empty, no mean is large enough
        return np.expm1(-mixing * np.log1p(-chance)) / mixing


def draw_counts(means: FloatArray, mixing: FloatArray, rng: np.random.Generator) -> IntArray:
    """A random count for each of the `means`."""
    means, mixing = (np.array(part) for part in np.broadcast_arrays(means, mixing))
    mixed, bounded = mixing > 0, mixing < 0
    trials = np.round(-1 / mixing[bounded]).astype(np.int64)
    binomial = rng.binomial(trials, np.minimum(means[bounded] / trials, 1))
    means[mixed] *= rng.gamma(1 / mixing[mixed], mixing[mixed])
    counts = rng.poisson(means)
    counts[bounded] = binomial
    return counts

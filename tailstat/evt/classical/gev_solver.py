"""Generalised extreme value estimates, from starts that need no help from the user."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import exprel, gammaln

from tailstat.core.errors import warn
from tailstat.core.types import FloatArray
from tailstat.evt.classical.likelihood import Likelihood, LikelihoodTerms
from tailstat.evt.classical.maximum_likelihood import EDGE_NOTE
from tailstat.evt.classical.parameters import ParameterModel

_FEW_BLOCKS = 40  # with fewer, the likelihood may have several maxima, so every start is tried
_SHAPES = (0.1, -0.4, 0.7, 1.5, -0.8)  # starts across the regular range, the commonest first
_LOWER, _UPPER = -0.327, 1.246  # the quartiles of the standard Gumbel law


def solve_gev(
    terms: LikelihoodTerms, model: ParameterModel, sign: float
) -> tuple[FloatArray, float]:
    """The coefficients at the highest regular maximum found, and their log-likelihood."""
    likelihood = Likelihood(terms, model.design(), sign)
    found = []
    for start in _starts(likelihood):
        found.append(likelihood.climb(start))
        # Only a small sample, or a model with covariates, tends to have more than one maximum.
        if found[-1].converged and terms.rows[-1] >= _FEW_BLOCKS and not model.formulas:
            break
    lost = model.specs == (None, None, None) and not any(one.converged for one in found)
    if lost and any(likelihood.least_shape(one.point) < -0.9 for one in found):
        warn(EDGE_NOTE)
        point, loglik = _at_the_edge(terms)
        return likelihood.back @ point, loglik
    best = likelihood.best(found)
    return likelihood.back @ best.point, best.value


def _starts(likelihood: Likelihood) -> Iterator[FloatArray]:
    """Laws through the sample's quantiles, which unlike moments exist at every shape."""
    terms, loc = likelihood.terms, likelihood.design.loc
    trend = np.zeros(likelihood.reach.size)
    x = terms.x
    if loc.matrix is not None:
        trend[loc.place] = (x - x.mean()) @ loc.matrix / x.size
        x = x - loc.matrix @ trend[loc.place]
    x = np.sort(x[np.append(True, terms.rows[1:] != terms.rows[:-1])])
    # The variates of the least and the largest, at Gringorten's plotting positions.
    low, high = (-math.log(-math.log(p / (x.size + 0.12))) for p in (0.56, x.size - 0.44))
    middle, half = (low + high) / 2, (high - low) / 2
    centre = float(x[min(int(x.size * math.exp(-math.exp(-middle))), x.size - 2)])
    least, most = float(x[0]), float(x[-1])
    if least < centre < most:
        # The law through both ends and a point midway between holds every value in its support.
        shape = min(max(math.log((most - centre) / (centre - least)) / half, -0.8), 4.0)
        yield trend + likelihood.constant(*_through(least, low, centre, middle, shape))
    first, third = float(x[x.size // 4]), float(x[3 * x.size // 4])
    if first == third:
        first, third = float(terms.x.min()), float(terms.x.max())
    for shape in _SHAPES if likelihood.design.shape.names else (likelihood.design.shape.fixed,):
        constant = likelihood.constant(*_through(first, _LOWER, third, _UPPER, shape))
        yield trend + constant
        if loc.matrix is not None and shape > 0.5:
            # One huge maximum can tilt a least-squares trend far from the likeliest.
            quartiles = np.quantile(terms.x, [0.25, 0.8])
            yield likelihood.constant(*_through(quartiles[0], _LOWER, quartiles[1], 1.5, shape))


def _through(x0: float, t0: float, x1: float, t1: float, shape: float) -> tuple[float, ...]:
    """The law of the given shape that has the value x at each reduced variate t."""
    h0, h1 = (math.expm1(shape * t) / shape if shape else t for t in (t0, t1))
    scale = (x1 - x0) / (h1 - h0) or 1.0
    return x0 - scale * h0, scale, shape


def _at_the_edge(terms: LikelihoodTerms) -> tuple[FloatArray, float]:
    """The maximum at shape -1: a reflected exponential law that ends at the largest value."""
    top, count = terms.x.max(), np.broadcast_to(terms.density, terms.x.size).sum()
    scale = (terms.intensity * (top - terms.x)).sum() / count
    return np.array([top - scale, np.log(scale), -1.0]), float(-count * (np.log(scale) + 1))


def lmoment_gev(x: FloatArray, gumbel: bool = False) -> FloatArray:
    """Location, log scale and (unless `gumbel`) shape from the L-moments along the last axis.

    Hosking, Wallis and Wood, "Estimation of the generalized extreme-value distribution by the
    method of probability-weighted moments", with the equation for the shape solved exactly.
    """
    mean, size = x.mean(axis=-1), x.shape[-1]
    x, rank = np.sort(x, axis=-1) - mean[..., None], np.arange(size)
    b1 = (x * rank).mean(axis=-1) / (size - 1)
    b2 = (x * rank * (rank - 1)).mean(axis=-1) / ((size - 1) * (size - 2))
    shape = np.zeros_like(mean)
    log2, log3 = np.log(2), np.log(3)
    for _ in range(0 if gumbel else 200):
        # (3**shape - 1) / (2**shape - 1) = 3 b2 / (2 b1); the logarithm of the left side
        # rises by less than log(3 / 2) a unit, so these steps never overshoot.
        ratio = log3 * exprel(shape * log3) / (log2 * exprel(shape * log2))
        with np.errstate(invalid="ignore"):
            step = np.log(1.5 * b2 / b1 / ratio) / (log3 - log2)
        shape = shape + step
        if not (np.abs(step) > 1e-14).any():
            break
    # (gamma(1 - shape) - 1) / shape, by its series where 1 - shape would round.
    small = np.abs(shape) < 1e-5
    safe = np.where(small, 0.5, shape)
    lift = np.where(small, np.euler_gamma + 0.989056 * shape, np.expm1(gammaln(1 - safe)) / safe)
    scale = 2 * b1 / (log2 * exprel(shape * log2) * (1 + shape * lift))
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = [mean - scale * lift, np.log(scale), shape]
    return np.stack(parts[:2] if gumbel else parts, axis=-1)

"""Penalised splines in the dose, with the smoothing weighed by marginal likelihood.

A penalty is a Gaussian prior on the coefficients. Fits average over a grid of such priors, each
by its marginal likelihood in Laplace's approximation, which is steadier than taking the best.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.interpolate import BSpline

from tailstat.causal.data import DoseData
from tailstat.core.errors import ConvergenceError
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray

_KNOTS = 22  # more than any penalty leaves free, so that the penalty alone sets the smoothness
_NO_EFFECT = 0.7  # the prior chance of a flat curve, which spares the tail a trend that is noise
_WARINESS = 0.5  # the power that flattens the priors' chances in an interval
# A fit stops at a step that gains this much log-likelihood. What is then left for a replicate is
# a few hundredths of a standard error.
_GAIN, _REPLICATE_GAIN = 1e-3, 0.05
_CHORDS = 32  # between two knots; they stray by a thousandth of what one chord would

# From predictors by (parameter, bin): the log-likelihood, its score and its Fisher information.
Likelihood = Callable[[FloatArray], tuple[float, FloatArray, FloatArray]]
# The alternatives for a run of coefficients: its length, and each (mean, sd, chance).
Block = tuple[int, Sequence[tuple[float, float, float]]]


@dataclass(frozen=True, eq=False)
class DoseSpline(Frozen):
    """Cubic splines: a constant, the standardised dose, and wiggles of total variance 1.

    The wiggles are the leading eigenvectors of a penalty on the first or second derivative in
    the dose's rank, so independent coefficients of equal variance are that penalty.
    """

    knots: FloatArray
    transform: FloatArray
    design: FloatArray  # by (bin, coefficient)

    @classmethod
    def of(cls, data: DoseData, derivative: int, wiggles: int) -> "DoseSpline":
        distinct, counts = np.unique(data.dose, return_counts=True)
        # The root keeps one heavily tied dose from taking all the knots.
        ranks = np.cumsum(np.sqrt(counts))
        places = np.searchsorted(ranks, np.linspace(ranks[0], ranks[-1], _KNOTS))
        inner = np.unique(distinct[places])
        knots = np.pad(inner, 3, mode="edge")
        sites = np.convolve(knots[1:-1], np.ones(3) / 3, "valid")
        x = np.interp(sites, inner, np.linspace(-0.5, 0.5, inner.size))
        free = np.vander(x, derivative)
        project = np.eye(x.size) - free @ np.linalg.pinv(free)
        covariance = project @ (-np.abs(x[:, None] - x)) ** (2 * derivative - 1) @ project
        covariance *= (-1) ** (derivative - 1) * x.size / abs(np.trace(covariance))
        if derivative == 2:
            covariance += 100 * np.outer(x, x)
        values, vectors = np.linalg.eigh(covariance)
        leading = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :wiggles]
        leading = np.pad(leading, [(0, 0), (0, wiggles - leading.shape[1])])
        linear = (sites - data.dose.mean()) / data.dose.std()
        transform = np.column_stack([np.ones(x.size), linear, leading])
        return cls(knots, transform, BSpline(knots, transform, 3)(data.nodes))

    def at(self, doses: FloatArray, coef: FloatArray | None = None) -> FloatArray:
        """The curve with these coefficients, or else the basis, at doses inside the data."""
        heights = self.transform if coef is None else self.transform @ coef
        return BSpline.construct_fast(self.knots, heights, 3)(doses)

    def at_rows(self, doses: FloatArray, coef: FloatArray) -> FloatArray:
        """The curve at many sorted doses, by chords, which is several times quicker."""
        if doses.size < 2 * self._chord_ends.size:
            return self.at(doses, coef)
        return np.interp(doses, self._chord_ends, self.at(self._chord_ends, coef))

    @cached_property
    def _chord_ends(self) -> FloatArray:
        inner = self.knots[3:-3]
        return np.interp(
            np.arange((inner.size - 1) * _CHORDS + 1) / _CHORDS, range(inner.size), inner
        )


@dataclass(frozen=True, eq=False)
class Priors(Frozen):
    """A mixture of Gaussian priors with independent coefficients, by (prior, coefficient)."""

    means: FloatArray
    sds: FloatArray
    chances: FloatArray

    @classmethod
    def of(cls, *blocks: Block) -> "Priors":
        """Every combination of the blocks' alternatives."""
        table = np.array(list(product(*(options for _, options in blocks))))
        means, sds = (np.repeat(table[..., j], [size for size, _ in blocks], 1) for j in (0, 1))
        return cls(means, sds, table[..., 2].prod(axis=1))

    def wary_chances(self) -> FloatArray:
        """Flattened chances: an interval must also hold where the simplest curve won by luck."""
        flattened = self.chances**_WARINESS
        return flattened / flattened.sum()

    def draw(self, rng: np.random.Generator) -> "Priors":
        """One prior, centred on a draw from itself.

        A replicate fitted under it varies as the posterior does, so bands allow for what the
        smoothing hides, which resampling alone would not.
        """
        one = [rng.choice(self.chances.size, p=self.wary_chances())]
        return Priors(rng.normal(self.means[one], self.sds[one]), self.sds[one], np.ones(1))

    def covering(self) -> "Priors":
        """One prior about as wide as the mixture."""
        if self.chances.size == 1:
            return self
        sds = self.chances @ (self.sds + np.abs(self.means))
        return Priors(np.zeros((1, sds.size)), sds[None], np.ones(1))

    def given(self, information: FloatArray, pull: FloatArray) -> "SplineFit":
        """The posterior under the log-likelihood pull @ b - b @ information @ b / 2."""
        precision = np.eye(pull.size) + self.sds[:, :, None] * information * self.sds[:, None, :]
        left = pull - self.means @ information
        moves = np.linalg.solve(precision, (self.sds * left)[..., None])[..., 0] * self.sds
        modes = self.means + moves
        if self.chances.size == 1:
            return SplineFit(modes[0], self, modes, information)
        fit = (moves * left + self.means * (pull + left)).sum(axis=1)
        evidence = (fit - np.linalg.slogdet(precision)[1]) / 2
        chances = self.chances * np.exp(evidence - evidence.max())
        chances /= chances.sum()
        return SplineFit(chances @ modes, replace(self, chances=chances), modes, information)


@dataclass(frozen=True, eq=False)
class SplineFit(Frozen):
    """Coefficients averaged over `priors`, whose chances are now posterior, and each one's mode."""

    coef: FloatArray
    priors: Priors
    modes: FloatArray
    information: FloatArray

    def std_error(self, rows: FloatArray) -> FloatArray:
        """The posterior standard deviation of `rows @ coef`."""
        sds, moves = self.priors.sds, self.modes - self.coef
        outer = sds[:, :, None] * sds[:, None, :]
        within = outer * np.linalg.inv(np.eye(self.coef.size) + outer * self.information)
        covariance = np.tensordot(
            self.priors.wary_chances(), within + moves[:, :, None] * moves[:, None], 1
        )
        return np.sqrt(np.maximum(((rows @ covariance) * rows).sum(axis=1), 0))


def scoring_step(
    design: FloatArray, score: FloatArray, information: FloatArray, coef: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The arguments of `Priors.given`, from the predictors' score and information at `coef`."""
    flat = design.reshape(-1, coef.size)
    matrix = flat.T @ (flat * information.reshape(-1, 1))
    return matrix, flat.T @ score.ravel() + matrix @ coef


def fit_penalised(design: FloatArray, likelihood: Likelihood, priors: Priors) -> SplineFit:
    """Fisher scoring from zero to the mode under one wide prior, then the average over all."""
    coef = np.zeros(design.shape[-1])
    state = likelihood(design @ coef)
    pilot = priors
    for turn in range(500):
        quadratic = scoring_step(design, *state[1:], coef)
        if turn < 3 and priors.chances.size > 1:
            pilot = priors.given(*quadratic).priors.covering()
        before = state[0] - _penalty(pilot, coef)
        trial = pilot.given(*quadratic).coef
        for _ in range(60):
            state = likelihood(design @ trial)
            if (gain := state[0] - _penalty(pilot, trial) - before) > -1e-9:
                break
            trial = (trial + coef) / 2
        coef = trial
        if gain < _REPLICATE_GAIN if pilot is priors else gain < _GAIN and turn >= 2:
            break
    else:
        raise ConvergenceError('the pooled tail did not converge. Try method="local".')
    if pilot is priors:
        return SplineFit(coef, priors, coef[None], quadratic[0])
    fitted = priors.given(*scoring_step(design, *state[1:], coef))
    # An average of modes can put the end point of a bounded tail below an observed value.
    average = fitted.coef
    for _ in range(60):
        if likelihood(design @ average)[0] > -np.inf:
            return replace(fitted, coef=average)
        average = (average + coef) / 2
    return replace(fitted, coef=coef)


def _penalty(prior: Priors, coef: FloatArray) -> float:
    return float(np.square((coef - prior.means) / prior.sds).sum() / 2)


def variation(*sizes: float) -> list[tuple[float, float, float]]:
    """Alternatives for an effect of the dose: probably none, or else of one of these sizes."""
    return [
        (0.0, 1e-3, _NO_EFFECT),
        *((0.0, size, (1 - _NO_EFFECT) / len(sizes)) for size in sizes),
    ]


Fitted = SplineFit  # its name in old pickles

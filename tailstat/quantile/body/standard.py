"""Each row's centre and spread, learned from all the losses and not only from the largest."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.quantile.learners.effects import LOG_SCALE_SIZE, Effect, add_trees, fit_rating
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Location, Spread
from tailstat.quantile.learners.rating_terms import RatingTerms
from tailstat.quantile.learners.trees import Grower

_MOST_LOG_SPREAD = 4.0  # on a heap of equal losses the spread would fall without end


@dataclass(frozen=True, eq=False)
class Standard(Stored):
    """The centre of the transformed loss, and its spread as a multiple of the typical one."""

    centre: Effect
    log_spread: Effect

    @classmethod
    def flat(cls, terms: RatingTerms, n_folds: int) -> "Standard":
        return cls(*[Effect.constant(0.0, terms, n_folds)] * 2)

    def predict(self, matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Centres and spreads, each (versions, rows)."""
        return self.centre.predict(matrix), _spread(self.log_spread.predict(matrix))


def fit_standard(
    grower: Grower, terms: RatingTerms, t: FloatArray
) -> tuple[Standard, FloatArray, FloatArray]:
    """The fit, and each row's held-out centre and spread."""
    rows = grower.rows
    middle = float(rows.quantile(t, 0.5))
    location = Location(t, scale := _typical(rows, t - middle))
    rated = fit_rating(rows, terms, location, middle, size=scale)
    # What the terms leave is the yardstick for the trees.
    location = Location(t, _typical(rows, t - rows.held_out(rated[1])))
    centre, centres = add_trees(rated, grower, location)
    # A spread that followed a monotone column would move the low quantiles against it.
    spread = Spread((t - centres) / _typical(rows, t - centres))
    rated = fit_rating(rows, terms.take(terms.sign == 0), spread, 0.0, LOG_SCALE_SIZE)
    free = Grower(rows, grower.settings, free_only=True) if rows.monotone.any() else grower
    log_spread, log_spreads = add_trees(rated, free, spread)
    return Standard(centre, log_spread), centres, _spread(log_spreads)


def _spread(log_spread: FloatArray) -> FloatArray:
    return np.exp(np.clip(log_spread, -_MOST_LOG_SPREAD, _MOST_LOG_SPREAD))


def _typical(rows: Rows, residual: FloatArray) -> float:
    """The scale of Student's t from its 80% range, which heaps at the centre do not shrink to 0."""
    return float(
        rows.quantile(np.abs(residual), 0.8) / stdtrit(4, 0.9) or np.abs(residual).mean() or 1.0
    )

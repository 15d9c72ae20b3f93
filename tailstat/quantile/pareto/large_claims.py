"""A second tail, for large claims that ignore what moves ordinary ones.

In many books a large claim is a different kind of event, such as an injury among dented wings.
Covariates then change how often one happens, but not its size. So the second tail is each row's
chance of passing one fixed amount, times the whole book's Pareto law beyond it. The two tails'
quantiles are blended as held-out claims bear them out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from tailstat.core import gpd
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.types import BoolArray, FloatArray
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.quantile.body.completion import SeenLosses
from tailstat.quantile.intervals.uncertainty import DRAWS, UNNOTICED_SHAPE, Bootstrap
from tailstat.quantile.learners.effects import Effect, fit_chance
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Occurrence
from tailstat.quantile.learners.rating_terms import RatingTerms
from tailstat.quantile.learners.trees import TreeSettings

_WEIGHTS = np.linspace(0, 1, 5)
# Where the two fit alike, the tail with fewer effects on a large claim's size has less error.
_PRIOR = np.array([1, 0.25, 0.5, 2, 4])
_LEAST_WEIGHT = 0.2  # a smaller share changes too little to give up a plain Pareto law for
_HOPELESS = 5.0  # the log-likelihood by which the book's law may trail, for its chance to be fitted
_BAND = 1.1  # a claim's likelihood is the chance of an amount from its own to this multiple
_UNLIKELY = 1e-7  # no one claim may rule a tail out
_ONSET = 0.2  # the power by which ordinary claims stay under the amount, so that none pile on it
_RARE_ROWS = 0.1  # for so many rows a large claim may be rarer than the knots reach


@dataclass(frozen=True, eq=False)
class LargeClaims(Stored):
    """Claims pass `amount` with `log_odds` plus `shift`, and this tail has the share `weight`.

    The arrays hold the estimate and then its draws. Few rows' chance is under `rare`.
    """

    amount: float
    log_odds: Effect
    rare: float
    weight: FloatArray
    shift: FloatArray
    scale: FloatArray
    shape: FloatArray

    def blend(
        self, amounts: FloatArray, survival: FloatArray, log_odds: FloatArray, draw: Any
    ) -> FloatArray:
        """The first tail's `amounts` at some `survival`, moved toward this tail's."""
        hazard = np.log(expit(log_odds + self.shift[draw]) / np.maximum(survival, 1e-300))
        beyond = self.scale[draw] * gpd.from_hazard(np.maximum(hazard, 0), self.shape[draw])
        short = np.minimum(amounts, self.amount * np.exp(_ONSET * np.minimum(hazard, 0)))
        own = np.where(hazard > 0, self.amount + beyond, short)
        return amounts * (own / amounts) ** self.weight[draw]


def fit_large_claims(
    rows: Rows,
    y: FloatArray,
    seen: SeenLosses,
    terms: RatingTerms,
    settings: TreeSettings,
    book: Tail,
    first: Tail,
    judges: slice,
    bootstrap: Bootstrap,
    rng: np.random.Generator,
) -> LargeClaims | None:
    """The second tail, if it earns a weight.

    `y` holds the whole losses of the `rows`, and `seen` those of the first rows as they were seen.
    `first` holds the held-out tails of the `judges` among those.
    """
    # Where the rows' own law starts further out than the book's, ordinary claims reach that far.
    rate = float(np.mean(first.rate))
    amount = max(book.threshold, book.quantile(1 - rate))
    exceeding = np.flatnonzero(seen.y > amount)
    excess = seen.take(exceeding).over(amount)
    if excess.events < FEWEST_TO_TRUST or not excess.can_fit:
        return None
    law, judged, weights = (
        excess.solve(rows.weights[exceeding]),
        seen.take(judges),
        rows.weights[judges],
    )
    start = np.maximum(judged.y, amount)
    ends = np.column_stack([start, start * _BAND, np.maximum(judged.entry, 0), judged.y])
    own, given = first.sf(ends), gpd.sf(ends - amount, law.scale, law.shape)
    passed, far = first.sf(amount)[:, None], judged.y > amount

    def with_chance(chance: FloatArray) -> FloatArray:
        survival = np.where(ends < amount, np.maximum(own, chance), chance * given)
        return _likelihood(survival, judged.capped, far)

    # With the first tail's own chance of a large claim, the two differ only in its size.
    likelihood = _likelihood(own, judged.capped, far)
    if not law.converged or weights @ np.log(with_chance(passed) / likelihood) < -_HOPELESS:
        return None
    effect, log_odds = fit_chance(rows, terms, Occurrence(1.0 * (y > amount)), settings)
    rival = with_chance(expit(log_odds[judges, None]))
    fits = np.log(likelihood + _WEIGHTS[:, None] * (rival - likelihood)) @ weights
    belief = softmax(fits + np.log(_PRIOR))
    if belief @ _WEIGHTS < _LEAST_WEIGHT:
        return None
    log_scale, shape = bootstrap.refits(rows, exceeding, excess)
    # Few excesses bias the shape down, and a bootstrap repeats that. Like the first tail's, this
    # law may also be off by what its excesses are too few to show.
    log_scale, shape = (part - part.mean() for part in (log_scale, shape))
    shape += UNNOTICED_SHAPE * rng.standard_normal(DRAWS) / np.sqrt(excess.events)
    mass = np.log(bootstrap.mass(rows.weights, (y > amount).astype(np.intp), 2))
    return LargeClaims(
        amount,
        effect,
        float(expit(np.quantile(log_odds, _RARE_ROWS))),
        np.append(belief @ _WEIGHTS, rng.choice(_WEIGHTS, DRAWS, p=belief)),
        np.append(0, mass[:, 1] - mass[:, 0]),
        law.scale * np.exp(np.append(0, log_scale)),
        law.shape + np.append(0, shape),
    )


def _likelihood(survival: FloatArray, capped: BoolArray, far: BoolArray) -> FloatArray:
    """Of the size of each `far` claim; of the others, only that they fell short of the amount."""
    start, end, entered, reached = survival.T
    chance = np.where(capped, reached, np.where(far, start - end, entered - start))
    return chance / np.maximum(entered, _UNLIKELY) + _UNLIKELY

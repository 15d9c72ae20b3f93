"""How one parameter of the loss distribution follows the covariates.

Heavy-tailed losses say little about each covariate, and trees alone spend much of that on
approximating slopes by steps. So a few terms of a rating model come first, and trees add what
those miss. The terms are a sum of single effects (Wang, Sarkar, Carbonetto and Stephens 2020):
each effect is a posterior average over which term, if any, carries it.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import logit

from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Loss, Occurrence
from tailstat.quantile.learners.random_effects import fit_levels, level_codes, wide_columns
from tailstat.quantile.learners.rating_terms import RatingTerms
from tailstat.quantile.learners.trees import Grower, Trees, TreeSettings

# The prior size of one effect, as rating factors go: half as large again, or twice the odds.
LOG_SCALE_SIZE, LOG_ODDS_SIZE = 0.4, 0.7
_MOST_EFFECTS = 40
_MOST_CELLS = 30_000_000  # of terms by rows; past that the trees have rows enough to do the work
_ROWS_AT_ONCE = 20_000
_GAIN = 2.0  # in held-out log-likelihood, for a part to be kept: noise seldom gains that much
_LONGEST_STEP = 4  # times an effect's usual size; Fisher scoring overshoots where events are rare
_NEGLIGIBLE = 0.2  # times that size, for all the terms of a category together
_LONG_ODDS = 0.5  # on any effect at all; under them no term passes on held-out rows
_SETTLED = 0.01  # a step this small, in one row's standard errors, ends the search
_STALE = 0.2  # the change in log information for which the costly X'WX is worked out again


@dataclass(frozen=True, eq=False)
class Effect(Stored):
    """An intercept, terms, random effects and trees.

    `intercept`, `coef` and each table in `by_level`, whose keys are columns, have one row per
    version.
    """

    intercept: FloatArray
    terms: RatingTerms
    coef: FloatArray
    trees: Trees
    by_level: tuple[tuple[int, FloatArray], ...] = ()

    @classmethod
    def constant(cls, value: float, terms: RatingTerms, n_folds: int) -> "Effect":
        none = terms.take(np.zeros(len(terms), dtype=bool))
        return cls(np.full(n_folds + 1, value), none, np.zeros((n_folds + 1, 0)), Trees(n_folds))

    @property
    def varies(self) -> bool:
        return bool(len(self.terms) or self.trees.boosters or self.by_level)

    def predict(self, matrix: FloatArray) -> FloatArray:
        """The value to predict with, then that of each fold's fit: (folds + 1, rows)."""
        versions = self.trees.predict(matrix) + self.intercept[:, None]
        for first in range(0, len(matrix) if len(self.terms) else 0, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            versions[:, rows] += self.coef @ self.terms.evaluate(matrix[rows])
        for column, table in self.by_level:
            versions += table[:, level_codes(matrix[:, column])]
        return versions


def fit_rating(
    rows: Rows, terms: RatingTerms, loss: Loss, start: float, size: float, gain: float = _GAIN
) -> tuple[Effect, FloatArray]:
    """Terms and random effects, as in `fit_terms`, with their versions on the rows.

    Where a few levels of a category stand out, terms of their own serve best. Where all differ a
    little, the random effect does, and such terms spoil its variance. So both ways are tried.
    """
    wide = wide_columns(rows)

    def fitted(candidates: RatingTerms) -> tuple[Effect, FloatArray]:
        effect = fit_terms(rows, candidates, loss, start, size, gain)
        versions = effect.predict(rows.matrix)
        for column in wide:
            table = fit_levels(rows, column, loss, versions, size)
            moved = versions + table[:, level_codes(rows.matrix[:, column])]
            if cost(versions) - cost(moved) > _GAIN:
                effect = replace(effect, by_level=(*effect.by_level, (column, table)))
                versions = moved
        return effect, versions

    def cost(versions: FloatArray) -> float:
        return float(rows.weights @ loss.value(rows.held_out(versions)))

    first = fitted(terms)
    if np.abs(first[0].coef[0, first[0].terms.alone_on(wide)]).sum() < _NEGLIGIBLE * size:
        return first
    second = fitted(terms.take(~terms.alone_on(wide)))
    return second if second[0].by_level and cost(second[1]) < cost(first[1]) + _GAIN else first


def fit_terms(
    rows: Rows, terms: RatingTerms, loss: Loss, start: float, size: float, gain: float = _GAIN
) -> Effect:
    """The terms that move a parameter from its best constant `start`, by about `size` each.

    They are kept only if they raise the held-out log-likelihood by more than `gain`.
    """
    constant = Effect.constant(start, terms, rows.n_folds)
    if not rows.can_learn or not len(terms):
        return constant
    used = np.arange(0, len(rows), len(rows) * len(terms) // _MOST_CELLS + 1)
    used = used[np.argsort(rows.fold[used], kind="stable")]
    rows, loss = rows.take(used), loss.take(used)
    design = np.vstack([np.ones((1, len(rows)), np.float32), terms.evaluate(rows.matrix)])
    edges = np.searchsorted(rows.fold, np.arange(rows.n_folds + 1))
    folds = [slice(*pair) for pair in pairwise(edges)]
    f, information = np.full(len(rows), start), None
    if _odds_of_any(rows, design[1:], *loss.score(f), terms, size) < _LONG_ODDS:
        return constant
    solve = partial(_single_effects, terms=terms, size=size, wide=loss.wide_effects)
    for _ in range(8):
        score, latest = loss.score(f)
        if information is None or np.sqrt(np.mean(np.log(latest / information) ** 2)) > _STALE:
            information = latest
            root = np.sqrt(rows.weights * information).astype(np.float32)
            grams = np.array([(part := design[:, k] * root[k]) @ part.T for k in folds], float)
        # Fisher scoring: least squares on a working response, whose variance is measured.
        working = (rows.weights * (score + information * (f - start))).astype(np.float32)
        sums = np.array([design[:, k] @ working[k] for k in folds], dtype=float)
        noise = rows.dispersion(score, information)
        coef = solve(grams.sum(axis=0) / noise, sums.sum(axis=0) / noise)
        step = start + coef.astype(np.float32) @ design - f
        length = np.sqrt(np.mean(information * step**2))
        if length < _SETTLED:
            break
        f = f + step / max(1, np.abs(step).max() / (_LONGEST_STEP * size))
    others = zip(grams.sum(axis=0) - grams, sums.sum(axis=0) - sums, strict=True)
    versions = np.array([coef, *(solve(g / noise, s / noise) for g, s in others)])
    held_out = start + rows.held_out(versions.astype(np.float32) @ design).astype(float)
    if rows.weights @ (loss.value(np.full(len(rows), start)) - loss.value(held_out)) <= gain:
        return constant
    kept = np.abs(versions[:, 1:]).max(axis=0) > 1e-4 * size
    return Effect(
        start + versions[:, 0], terms.take(kept), versions[:, 1:][:, kept], constant.trees
    )


def add_trees(
    fitted: tuple[Effect, FloatArray], grower: Grower, loss: Loss
) -> tuple[Effect, FloatArray]:
    """What `fit_rating` gave, with trees on what it leaves, and each row's held-out value."""
    effect, start = fitted
    trees, added = grower.grow(loss, start)
    return replace(effect, trees=trees), grower.rows.held_out(start) + added


def fit_chance(
    rows: Rows, terms: RatingTerms, loss: Occurrence, settings: TreeSettings
) -> tuple[Effect, FloatArray]:
    """The log odds of an event, and each row's held-out value."""
    start = float(logit(np.average(loss.y, weights=rows.weights)))
    for _ in range(10):  # exposures that differ move the best constant
        score, information = loss.score(np.full(len(rows), start))
        start += np.clip(rows.weights @ score / (rows.weights @ information), -1, 1)
    rated = fit_rating(rows, terms, loss, start, LOG_ODDS_SIZE)
    return add_trees(rated, Grower(rows, settings), loss)


def _odds_of_any(
    rows: Rows,
    design: np.ndarray,
    score: FloatArray,
    information: Any,
    terms: RatingTerms,
    size: float,
) -> float:
    """The Bayes factor for one effect against none. It needs only the diagonal of X'WX."""
    noise = rows.dispersion(score, information)
    mass = (rows.weights * information / noise).astype(np.float32)
    working = (rows.weights * score / noise).astype(np.float32)
    means = design @ mass / mass.sum()
    precision = np.maximum(np.einsum("ji,ji,i->j", design, design, mass) - mass.sum() * means**2, 0)
    sums = design @ working - means * working.sum()
    log_odds = (sums**2 / (precision + size**-2) - np.log1p(size**2 * precision)) / 2
    return float(terms.prior @ np.exp(np.minimum(log_odds, 50)))


def _single_effects(
    gram: FloatArray, sums: FloatArray, terms: RatingTerms, size: float, wide: bool
) -> FloatArray:
    """The intercept and posterior mean coefficients, from X'X and X'y at unit error variance.

    With `wide`, an effect's prior widens from `size` to what the data show.
    """
    means = gram[0, 1:] / gram[0, 0]
    centred = gram[1:, 1:] - np.outer(means, gram[0, 1:])
    left = sums[1:] - means * sums[0]
    precision = np.maximum(np.diag(centred), 0)
    log_prior = np.where(precision > 1e-4 * np.diag(gram)[1:], np.log(terms.prior), -np.inf)

    def single(score: FloatArray) -> tuple[FloatArray, float]:
        """One effect, at even odds that there is none, and the chance that there is."""
        top = np.argmax(score**2 / (precision + size**-2))
        variance = max(size, wide * abs(score[top]) / (precision[top] + size**-2)) ** 2
        mean = score / (precision + 1 / variance)
        odds = log_prior + (mean * score - np.log1p(variance * precision)) / 2
        odds = np.where(terms.sign * score < 0, -np.inf, odds)
        highest = max(odds.max(), 0)
        chance = np.exp(np.maximum(odds - highest, -100)) * np.isfinite(odds)
        chance /= chance.sum() + np.exp(-highest)
        return chance * mean, chance.sum()

    effects: list[tuple[FloatArray, FloatArray]] = []
    found = 1.0
    while found > 0.5 and len(effects) < _MOST_EFFECTS:
        effect, found = single(left)
        effects.append((effect, centred @ effect))
        left = left - effects[-1][1]
        # Each effect is chosen again given the others: often while there are few, and at the end.
        for _ in range(4 if found <= 0.5 else 2 if len(effects) < 8 else len(effects) % 4 == 0):
            for i, (_, fitted) in enumerate(effects):
                effect = single(left + fitted)[0]
                effects[i] = effect, centred @ effect
                left = left + fitted - effects[i][1]
    coef = np.sum([effect for effect, _ in effects], axis=0)
    return np.concatenate([[sums[0] / gram[0, 0] - means @ coef], coef])

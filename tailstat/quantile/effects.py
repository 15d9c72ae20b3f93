"""How one parameter of the loss distribution follows the covariates.

Heavy-tailed losses say little about each covariate, and trees alone spend much of that on
approximating slopes by steps. So a few terms of a rating model come first, and trees add what
those miss. The terms are a sum of single effects (Wang, Sarkar, Carbonetto and Stephens 2020):
each effect is a posterior average over which term, if any, carries it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.quantile.folds import Rows
from tailstat.quantile.losses import Loss
from tailstat.quantile.rating_terms import RatingTerms
from tailstat.quantile.trees import Grower, Trees

_MOST_EFFECTS = 40
_MOST_CELLS = 50_000_000  # of terms by rows; past that the trees have rows enough to do the work
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Effect(Stored):
    """An intercept, terms and trees. `intercept` and `coef` have one row per version."""

    intercept: FloatArray
    terms: RatingTerms
    coef: FloatArray
    trees: Trees

    @classmethod
    def constant(cls, value: float, terms: RatingTerms, n_folds: int) -> "Effect":
        none = terms.take(np.zeros(len(terms), dtype=bool))
        return cls(np.full(n_folds + 1, value), none, np.zeros((n_folds + 1, 0)), Trees(n_folds))

    @property
    def varies(self) -> bool:
        return bool(len(self.terms) or self.trees.boosters)

    def predict(self, matrix: FloatArray) -> FloatArray:
        """The value to predict with, then that of each fold's fit: (folds + 1, rows)."""
        versions = self.trees.predict(matrix) + self.intercept[:, None]
        for first in range(0, len(matrix) if len(self.terms) else 0, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            versions[:, rows] += self.coef @ self.terms.evaluate(matrix[rows])
        return versions


def fit_terms(
    rows: Rows, terms: RatingTerms, loss: Loss, start: float, size: float, gain: float = 2.0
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
    for _ in range(8):
        score, latest = loss.score(f)
        if information is None or np.ndim(latest):
            information = latest
            root = np.sqrt(rows.weights * information).astype(np.float32)
            grams = np.array([(part := design[:, k] * root[k]) @ part.T for k in folds], float)
        # Fisher scoring: least squares on a working response, whose variance is measured.
        working = (rows.weights * (score + information * (f - start))).astype(np.float32)
        sums = np.array([design[:, k] @ working[k] for k in folds], dtype=float)
        noise = max(np.average(score**2, weights=rows.weights) / np.mean(information), 0.05)
        coef = _single_effects(grams.sum(axis=0) / noise, sums.sum(axis=0) / noise, terms, size)
        step = start + coef.astype(np.float32) @ design - f
        length = np.sqrt(np.mean(information * step**2))
        if length < 0.01:
            break
        f = f + step / max(1, np.abs(step).max() / (4 * size))
    others = zip(grams.sum(axis=0) - grams, sums.sum(axis=0) - sums, strict=True)
    versions = np.array(
        [coef, *(_single_effects(g / noise, s / noise, terms, size) for g, s in others)]
    )
    held_out = start + rows.held_out(versions.astype(np.float32) @ design).astype(float)
    if rows.weights @ (loss.value(np.full(len(rows), start)) - loss.value(held_out)) <= gain:
        return constant
    kept = np.abs(versions[:, 1:]).max(axis=0) > 1e-5 * size
    return Effect(
        start + versions[:, 0], terms.take(kept), versions[:, 1:][:, kept], constant.trees
    )


def add_trees(
    effect: Effect, grower: Grower, loss: Loss, evidence: float = 1.0
) -> tuple[Effect, FloatArray]:
    """The effect with trees boosted on what it leaves, and each row's held-out value."""
    start = effect.predict(grower.rows.matrix)
    trees, added = grower.grow(loss, start, evidence)
    grown = Effect(effect.intercept, effect.terms, effect.coef, trees)
    return grown, grower.rows.held_out(start) + added


def _single_effects(
    gram: FloatArray, sums: FloatArray, terms: RatingTerms, size: float
) -> FloatArray:
    """The intercept and posterior mean coefficients, from X'X and X'y at unit error variance."""
    means = gram[0, 1:] / gram[0, 0]
    centred = gram[1:, 1:] - np.outer(means, gram[0, 1:])
    left = sums[1:] - means * sums[0]
    precision = np.maximum(np.diag(centred), 0)
    log_prior = np.where(precision > 1e-4 * np.diag(gram)[1:], np.log(terms.prior), -np.inf)

    def single(score: FloatArray) -> tuple[FloatArray, float]:
        """One effect, at even odds that there is none, and the chance that there is."""
        top = np.argmax(score**2 / (precision + size**-2))
        variance = max(size, abs(score[top]) / (precision[top] + size**-2)) ** 2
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

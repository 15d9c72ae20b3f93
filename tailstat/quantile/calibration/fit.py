"""The calibration by factor as a ridge Poisson fit to the claims that end in each cell."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from tailstat.core.tail import Tail
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.quantile.body.completion import SeenLosses
from tailstat.quantile.calibration.cells import HAZARDS, Cells
from tailstat.quantile.calibration.factor_terms import FactorTerms
from tailstat.quantile.calibration.hazards import FactorCalibration, regressors
from tailstat.quantile.learners.folds import Rows

_BANDS, _LAST_BAND = 14, 12  # at most, evenly spaced in the log of the claims beyond; the last's
# In the book's log survival: how far apart two bands' coefficients are still alike, and where a
# factor's effect on ordinary claims gives way to its effect on large ones.
_ALIKE, _ORDINARY = 4.0, 1.5
_LEAST_MODE = 0.02  # of the largest; the prior's other modes are left out, for time
_SIZES = (0.005, 0.2, 1.0)  # an effect's standard deviation: given up, at the start, and at most
_SCEPTICISM = 0.5  # degrees of freedom that each variance is charged, or noise keeps many alive
_BOOK_SHARE = 0.5  # of the way, in log hazard, from the rows' mean far tail to the book's own fit
_STEPS, _DRAWS = 9, 100


class Band(NamedTuple):
    """The claims at risk in some `cells`. Arrays are (claims, cells), with `along` (3, ...).

    Unequal `weights` say less than their number, and so do claims of one unit, by `shared`.
    """

    cells: IntArray
    ended: FloatArray
    expected: FloatArray
    along: FloatArray
    terms: FloatArray
    weights: FloatArray
    shared: float

    def fitted(self, coef: FloatArray, free: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The log multipliers, and the part of them that gives each `free` cell its own count."""
        logs = np.tensordot(coef[:3], self.along, 1) + (self.terms @ coef[3:])[:, None]
        counts = self.weights @ self.ended, self.weights @ (self.expected * np.exp(logs))
        seen, expected = np.maximum(counts, 1e-3)
        own = np.where(free[self.cells], np.log(seen / expected), 0.0)
        return logs + own, own

    def likelihood(self, coef: FloatArray, free: BoolArray) -> tuple[float, FloatArray, FloatArray]:
        """The gain in log-likelihood, its score and its information, over their dispersion."""
        logs, weights = self.fitted(coef, free)[0], self.weights[:, None]
        mean = weights * self.expected * np.exp(logs)
        left = weights * self.ended - mean
        gain = np.sum(weights * (self.ended * logs + self.expected) - mean)
        score = np.append(np.tensordot(self.along, left), left.sum(axis=1) @ self.terms)
        weighted = self.along * mean
        cross = weighted.sum(axis=2) @ self.terms
        information = np.block(
            [
                [np.tensordot(weighted, self.along, ((1, 2), (1, 2))), cross],
                [cross.T, self.terms.T * mean.sum(axis=1) @ self.terms],
            ]
        )
        by_cell = np.vstack([weighted.sum(axis=1), self.terms.T @ mean])[:, free[self.cells]]
        information -= by_cell / np.maximum(by_cell[0], 1e-9) @ by_cell.T
        noise = self.shared * max(np.sum(weights * mean), 1e-9) / max(mean.sum(), 1e-9)
        return float(gain / noise), score / noise, information / noise


def fit_calibration(
    rows: Rows,
    seen: SeenLosses,
    tails: Tail,
    cells: Cells,
    book: Tail | None,
    rng: np.random.Generator,
) -> tuple[FactorCalibration, float] | None:
    """The calibration of the held-out `tails` of some claims, and its log Bayes factor.

    There is none if the claims are too few, or if a row's distribution is narrower than a cell.
    """
    monotone, weights = bool(rows.monotone.any()), rows.weights
    ended, at_risk = cells.experience(seen, weights)
    logs, shares = cells.log_hazards(tails)[0], cells.shares
    hazards = np.exp(logs) * shares
    beyond = np.cumsum((weights @ ended)[::-1])[::-1]
    claims = np.cumsum(ended.sum(axis=0)[::-1])[::-1]
    if (
        claims[0] < 2 * _LAST_BAND
        or np.average(np.sum(ended * np.exp(logs), 1), weights=weights) > 1
    ):
        return None
    last = np.flatnonzero(claims >= _LAST_BAND)[-1]
    depth = np.log(beyond[0] / np.maximum(beyond, beyond[last]))
    # Heaps, and the cells between them, get their own counts and their own effects.
    free = np.cumsum(cells.heaped[::-1])[::-1] > 0
    kind = 1 * free + cells.heaped
    rung = np.floor(depth / (depth[-1] or 1) * (_BANDS - 1) + 1e-9)
    _, first, band = np.unique(3 * rung + kind, return_index=True, return_inverse=True)

    smooth = hazards * ~cells.heaped
    reach = weights[:, None] * np.exp(-np.minimum(smooth.cumsum(axis=1) - smooth / 2, 600))
    reach /= reach.sum(axis=0)
    own = np.array(regressors(cells, tails, monotone))
    usual = np.array([np.log((reach * np.exp(own[0])).sum(axis=0)), (reach * own[1]).sum(axis=0)])
    intercept = np.log((reach * np.exp(logs)).sum(axis=0))
    along = np.concatenate([np.ones((1, *ended.shape)), own - usual[:, None]])
    expected = at_risk * shares * np.exp(intercept + along[1])
    terms = FactorTerms.of(rows, (ended - expected) @ depth)
    values = terms.evaluate(rows.matrix)

    left = (ended - at_risk * hazards * ~cells.heaped).sum(axis=1)
    left = weights * (left - np.average(left, weights=weights))
    shared = max(float(np.square(np.bincount(rows.unit, left)).sum() / (left @ left)), 1.0)
    bands, centre = [], []
    for inside in (np.flatnonzero(band == b) for b in range(first.size)):
        used = np.flatnonzero((at_risk + ended)[:, inside].any(axis=1))
        block, mass = np.ix_(used, inside), (reach * hazards)[:, inside].sum(axis=1)
        centre.append(mass @ values / mass.sum())
        parts = (
            ended[block],
            expected[block],
            along[:, used][..., inside],
            values[used] - centre[-1],
        )
        bands.append(Band(inside, *parts, weights[used], shared))
    owner = np.append(np.arange(3), 3 + np.unique(terms.column, return_inverse=True)[1])
    coef, errors, evidence = _ridge(bands, free, *_modes(depth[first], kind[first]), owner, rng)
    errors[:, free[first], 0] = 0  # those cells' own counts make up for it
    if monotone:  # the fit started from a stand-in for the rows' own hazards
        coef[:, 1], ratio = np.maximum(coef[:, 1], -1), intercept + along[1] - logs
        evidence += float(np.sum(weights @ (ended * ratio - expected + at_risk * hazards)))
    for part, found in zip(bands, coef, strict=True):
        intercept[part.cells] += part.fitted(found, free)[1]
    fit = FactorCalibration(
        cells, terms, monotone, band, usual, np.array(centre), intercept, coef, errors
    )
    if book is not None:
        far = ~free & (cells.edges[:-1] > book.threshold)
        shift = _toward(book, cells.edges, far, fit.laws(tails, rows.matrix)[0], weights)
        fit = replace(fit, intercept=intercept + shift)
    return fit, evidence


def _modes(depth: FloatArray, kind: IntArray) -> tuple[FloatArray, IntArray]:
    """How a coefficient may vary over the bands, (bands, modes), and the family of each mode.

    The families are effects on ordinary claims, on large ones, and on heaps.
    """
    alike, ordinary = np.exp(-np.abs(depth[:, None] - depth) / _ALIKE), np.exp(-depth / _ORDINARY)
    families = [np.outer(share, share) for share in (ordinary, 1 - ordinary)]
    modes = []
    for family in [*families, (kind[:, None] == kind) & (kind > 0)]:
        sizes, vectors = np.linalg.eigh(alike * family)
        kept = sizes > _LEAST_MODE * sizes.max()
        # A vector's sign is arbitrary, and must not hang on rounding, or the draws would.
        signs = np.sign(np.sqrt(np.arange(1, depth.size + 1)) @ vectors[:, kept])
        modes.append(vectors[:, kept] * signs * np.sqrt(sizes[kept]))
    return np.hstack(modes), np.repeat(np.arange(3), [mode.shape[1] for mode in modes])


def _ridge(
    bands: list[Band],
    free: BoolArray,
    modes: FloatArray,
    family: IntArray,
    owner: IntArray,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray, float]:
    """Each band's coefficients, draws of their errors, and the log Bayes factor against none.

    A factor's terms have one `owner`, with one variance for each `family` of `modes`. Newton steps
    alternate with MacKay's (1992) update of the variances toward the highest marginal likelihood.
    """
    mode, term = np.divmod(np.arange(family.size * owner.size), owner.size)
    group = 3 * owner[term] + family[mode]
    sizes, effects = np.full(group.max() + 1, _SIZES[1]), np.zeros(group.size)
    for _ in range(_STEPS):
        coef = modes @ effects.reshape(family.size, -1)
        found = (band.likelihood(own, free) for band, own in zip(bands, coef, strict=True))
        gain, score, information = map(np.array, zip(*found, strict=True))
        target = (modes.T @ (score + (information @ coef[..., None])[..., 0])).ravel()
        gram = np.tensordot(modes[:, :, None] * modes[:, None], information, (0, 0))
        on = np.flatnonzero(sizes[group] >= min(_SIZES[0], sizes.max()))
        scale = sizes[group[on]]
        precision = gram.transpose(0, 2, 1, 3).reshape(group.size, -1)[np.ix_(on, on)]
        root = dtrtri(cholesky(precision * scale * scale[:, None] + np.eye(on.size)))[0]
        z = root @ (target[on] * scale @ root)
        freedom = np.bincount(group[on], 1 - np.square(root).sum(axis=1), sizes.size)
        squares = np.bincount(group[on], (scale * z) ** 2, sizes.size)
        sizes = np.minimum(np.sqrt(squares / (freedom + _SCEPTICISM)), _SIZES[2])
        step = np.bincount(on, scale * z, effects.size) - effects
        effects = effects + step / max(np.abs(modes @ step.reshape(family.size, -1)).max(), 1)
    drawn = np.zeros((_DRAWS, effects.size))
    drawn[:, on] = rng.standard_normal((_DRAWS, on.size)) @ root.T * scale
    evidence = gain.sum() + np.log(np.diag(root)).sum() - z @ z / 2
    errors = modes @ (drawn - drawn.mean(axis=0)).reshape(_DRAWS, family.size, -1)
    return modes @ effects.reshape(family.size, -1), errors.astype(np.float32), float(evidence)


def _toward(
    book: Tail, edges: FloatArray, far: BoolArray, hazards: FloatArray, weights: FloatArray
) -> FloatArray:
    """What each `far` cell's log hazard gains, for the rows' mean to move toward the `book`'s."""
    target = np.clip(-np.diff(np.log(np.maximum(book.sf(edges), 1e-300))), 0, HAZARDS[1])
    target = np.where(target > 0, target, HAZARDS[1])
    shift = np.zeros(far.size)
    for k, own in enumerate(hazards.T):
        weights = weights / weights.sum()
        if far[k]:
            mean = -np.log(max(weights @ np.exp(-own), 1e-300))
            shift[k] = _BOOK_SHARE * np.log(target[k] / mean)
        weights = weights * np.exp(-np.minimum(own * np.exp(shift[k]), 30))
    return shift

"""Linear quantile regression on plain arrays.

The method is Portnoy and Koenker's (1997), "The Gaussian Hare and the Laplacian Tortoise": a
Frisch-Newton interior point solver, and a preprocessing step that shows it only the rows near
the fitted plane. Designs here have one row per coefficient and one column per observation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

from tailstat.core.errors import ConvergenceError
from tailstat.core.types import FloatArray

_GAP = 1e-11
_MAX_STEPS = 200
_ALIASED = 1e-12
_SMALL = 3_000
_START_SHARES = (0.75, 0.5, 0.25)  # of the rows; one start alone often ends in a poor local minimum


@dataclass(frozen=True)
class Basis:
    """An orthonormal basis of the intercept and the independent columns of a design.

    `vectors` has mean square 1 along each row, and `to_coef @ b` turns coefficients on it into
    the intercept and the design's own. `aliased` maps each dependent column to those it repeats.
    """

    vectors: FloatArray
    to_coef: FloatArray
    aliased: dict[int, list[int]]

    @classmethod
    def of(cls, design: FloatArray) -> "Basis":
        """Orthonormalise the columns of an (n, p) design from left to right."""
        n, p = design.shape
        centre = design.mean(axis=0)
        vectors = np.empty((p + 1, n))
        vectors[0] = 1
        np.subtract(design.T, centre[:, None], out=vectors[1:])
        gram = vectors @ vectors.T / n
        floor = _ALIASED * np.diag(gram) + np.append(0, 1e-13 * centre) ** 2
        factor, kept, aliased = np.zeros_like(gram), [], {}
        for j in range(p + 1):
            rest = gram[j:, j] - factor[j:, :j] @ factor[j, :j]
            if rest[0] > floor[j]:
                factor[j:, j] = rest / np.sqrt(rest[0])
                kept.append(j)
                continue
            made_of = solve_triangular(factor[np.ix_(kept, kept)].T, factor[j, kept])
            used = np.abs(made_of) * np.sqrt(np.diag(gram)[kept]) > 1e-6 * np.sqrt(gram[j, j])
            aliased[j - 1] = [k - 1 for k, use in zip(kept, used, strict=True) if use and k]
        whiten = np.zeros((len(kept), p + 1))
        whiten[:, kept] = lapack.dtrtri(factor[np.ix_(kept, kept)], lower=True)[0]
        to_coef = whiten.T.copy()
        to_coef[0] -= centre @ to_coef[1:]
        for first in range(0, n, 4096):  # in place, since a second copy costs as much as a fit
            block = vectors[:, first : first + 4096]
            block[: len(kept)] = whiten @ block
        return cls(vectors[: len(kept)], to_coef, aliased)


def solve(
    design: FloatArray, y: FloatArray, levels: FloatArray, weights: FloatArray | None = None
) -> FloatArray:
    """Coefficients that minimise the pinball loss, one row per level.

    `design` is the `vectors` of a `Basis`, and `weights` are positive.

    >>> solve(np.ones((1, 5)), np.array([1.0, 2, 3, 4, 50]), np.array([0.5])).round(9).tolist()
    [[3.0]]
    """
    low, centre, high = np.quantile(y[:: y.size // 2000 + 1], [0.05, 0.5, 0.95])
    unit = high - low or np.abs(y - centre).mean() or 1.0
    standard = (y - centre) / unit
    leverage = np.einsum("ji,ji->i", design, design)
    weights = np.ones(y.size) if weights is None else weights / weights.mean()
    coef = unit * np.array([_solve_clipped(design, standard, weights, leverage, t) for t in levels])
    coef[:, 0] += centre
    return coef


def solve_limited(
    design: FloatArray,
    y: FloatArray,
    levels: FloatArray,
    weights: FloatArray | None = None,
    limit: FloatArray | None = None,
) -> FloatArray:
    """As `solve`, for the pinball loss of y - min(limit, fit): Powell's (1986) estimator.

    That loss is not convex. Each step minimises a convex one that touches it from above, and the
    best of several starts is kept.
    """
    if limit is None:
        return solve(design, y, levels, weights)
    own = np.ones(y.size) if weights is None else weights
    capped, high = y >= limit, y.max() + 100 * np.ptp(y)

    def descend(coef: FloatArray, level: float) -> tuple[float, FloatArray]:
        lowest, best = np.inf, coef
        while (loss := limited_loss(y, coef @ design, level, own, limit)) < lowest * (1 - 1e-12):
            lowest, best = loss, coef
            # A twin far above a row cancels the cost of passing over it.
            twins = np.flatnonzero(capped | (coef @ design > limit))
            mass = own * np.where(capped, level, 1)
            coef = solve(
                np.hstack([design, design[:, twins]]),
                np.append(y, np.full(twins.size, high)),
                np.array([level]),
                np.append(mass, mass[twins] * (1 - level) / level),
            )[0]
        return lowest, best

    def fit(level: float) -> FloatArray:
        starts = [solve(design, y, np.array([level]), own)[0]]
        # Chernozhukov and Hong (2002) start from the rows that are least likely to be capped.
        room = np.argsort(starts[0] @ design - limit, kind="stable")
        for share in _START_SHARES:
            mass = own.copy()
            mass[room[max(int(share * y.size), 2 * len(design)) :]] *= 1e-6
            starts.append(solve(design, y, np.array([level]), mass)[0])
        return min((descend(start, level) for start in starts), key=lambda found: found[0])[1]

    return np.array([fit(level) for level in levels])


def limited_loss(
    y: FloatArray, fitted: FloatArray, level: float, weights: Any, limit: FloatArray | None
) -> float:
    """The weighted sum of the pinball losses, where no fit counts past its `limit`."""
    residual = y - (fitted if limit is None else np.minimum(fitted, limit))
    return float(np.sum(weights * residual * (level - (residual < 0))))


def _solve_clipped(
    design: FloatArray, y: FloatArray, weights: FloatArray, leverage: FloatArray, level: float
) -> FloatArray:
    # Only the side of a far outlier matters. Left in, its size would swamp the tolerance.
    reach = 1e3
    while True:
        far = np.flatnonzero(np.abs(y) > reach)
        near = np.clip(y, -reach, reach) if far.size else y
        coef = _preprocess(design, near, weights, leverage, level)
        if np.all(np.abs(coef @ design[:, far]) < reach / 2):
            return coef
        reach *= 1e3


def _preprocess(
    design: FloatArray, y: FloatArray, weights: FloatArray, leverage: FloatArray, level: float
) -> FloatArray:
    """Fit a subsample, merge the rows far above and far below it, and check that they stay so."""
    p, n = design.shape
    size = int(0.6 * (n * p) ** (2 / 3))
    if n < max(_SMALL, 3 * size):
        return _interior_point(design * weights, y * weights, level)
    # Sampling by leverage keeps rare categories in. The seed moves no optimum, only the route.
    chance = np.minimum(weights * (1 + leverage / p) * (size / (2 * n)), 1)
    rows = np.flatnonzero(np.random.default_rng(0).random(n) < chance)
    boost = weights[rows] / chance[rows]
    coef = _interior_point(design[:, rows] * boost, y[rows] * boost, level, gap=1e-3)
    residual, free, band = y - coef @ design, np.zeros(n, dtype=bool), np.sqrt(leverage)
    size = int(size * max(2.6 * np.sqrt(level * (1 - level)), 0.4))
    while size < n / 2:
        distance = np.abs(residual) / band
        sample = distance[:: n // 20_000 + 1]
        free |= distance <= np.quantile(sample, size / n)
        above = residual > 0
        for _ in range(4):
            rows = np.flatnonzero(free)
            merged = np.array([above & ~free, ~(above | free)]) * weights
            merged = merged[merged.any(axis=1)]  # a heap can leave no row on one side
            trial = _interior_point(
                np.hstack([design[:, rows] * weights[rows], design @ merged.T]),
                np.append(y[rows] * weights[rows], merged @ y),
                level,
            )
            # Merging can only lower the loss, so the optimum is exact if no row changed side.
            moved = y - trial @ design
            wrong = ((moved > 0) != above) & ~free & (np.abs(moved) > 1e-12)
            if not wrong.any():
                return trial
            if np.count_nonzero(wrong) > size / 4:
                break
            free |= wrong
        size *= 2
    return _interior_point(design * weights, y * weights, level)


def _interior_point(
    design: FloatArray, y: FloatArray, level: float, gap: float = _GAP
) -> FloatArray:
    """Mehrotra's predictor and corrector on: maximise y'a, with X'a = (1 - level) X'1, 0 < a < 1.

    The coefficients are the multipliers of the constraint. The residual is `over - under`; at the
    optimum a * under = 0 and (1 - a) * over = 0, and `box` and `slack` hold those pairs.
    """
    n = y.size
    box = np.repeat([[1 - level], [level]], n, axis=1)
    size = np.sqrt(np.einsum("ji,ji->i", design, design))
    coef = _solve_normal((design / size**2) @ design.T, design @ (y / size**2))
    coef[0] += np.quantile((y - coef @ design) / design[0].clip(1e-100), level)
    residual = y - coef @ design
    start = np.abs(residual).mean()
    if start < 1e-14:
        return coef
    slack = np.maximum([-residual, residual], 0) + start / 4
    for _ in range(_MAX_STEPS):
        total = float(np.vdot(box, slack))
        if total < gap * (level * slack[1].sum() + (1 - level) * slack[0].sum()) + 1e-14 * start:
            return coef if gap > _GAP else _snap(design, y, coef, level, size)
        ratio = slack / box
        weight = 1 / (ratio[0] + ratio[1])
        weighted = design * weight
        normal = weighted @ design.T
        target = -slack
        for predictor in (True, False):
            pull = target[0] - target[1]
            d_coef = _solve_normal(normal, weighted @ pull)
            move = weight * (pull - d_coef @ design)
            d_box = np.array([move, -move])
            d_slack = target - ratio * d_box
            along_box, along_slack = _longest_step(box, d_box), _longest_step(slack, d_slack)
            if predictor:
                reached = np.vdot(box + along_box * d_box, slack + along_slack * d_slack)
                barrier = (reached / total) ** 2 * reached / (2 * n)
                target = (barrier - d_box * d_slack) / box - slack
        box += along_box * d_box
        slack += along_slack * d_slack
        coef += along_slack * d_coef
    raise ConvergenceError(
        f"quantile regression at level {level:g} did not converge in {_MAX_STEPS} steps. "
        "Look for covariates that nearly repeat each other."
    )


def _longest_step(value: FloatArray, change: FloatArray) -> float:
    """The share of a change, at most 1, that keeps every value positive."""
    return 1 / max(-(change / value).min() / 0.999, 1.0)


def _solve_normal(normal: FloatArray, right: FloatArray) -> FloatArray:
    _, answer, failed = lapack.dposv(normal, right)
    if failed:
        answer = np.linalg.lstsq(normal, right, rcond=1e-15)[0]
    return answer


def _snap(
    design: FloatArray, y: FloatArray, coef: FloatArray, level: float, size: FloatArray
) -> FloatArray:
    """Put the plane exactly through the points it has all but reached."""
    residual = y - coef @ design
    on = np.abs(residual) < 1e-7 * size
    exact = coef + np.linalg.lstsq((design[:, on] / size[on]).T, (residual / size)[on], 1e-9)[0]
    before, after = (np.sum(r * (level - (r < 0))) for r in (residual, y - exact @ design))
    return exact if after <= before * (1 + 1e-14) else coef

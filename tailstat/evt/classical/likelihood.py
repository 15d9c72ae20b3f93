"""One likelihood for the GPD, GEV, r-largest and point-process models, with its derivatives.

With t = log(1 + shape * z) / shape at z = (x - loc) / scale, each is a sum of terms

    -density * (log(scale) + (1 + shape) * t) - intensity * exp(-t) - survival * t

and the models differ only in the three weights.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import qr

from tailstat.core.errors import ConvergenceError, InputError
from tailstat.core.gpd import hazard
from tailstat.core.newton import Optimum, Slopes, maximise
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, IntArray
from tailstat.evt.classical.parameters import Block, Design

_FEW_TERMS = 2000
_TERMS_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class LikelihoodTerms(Frozen):
    """Amounts (negated for a lower tail), the row of covariates that each belongs to, and the
    weights: one number, or one per term."""

    x: FloatArray
    rows: IntArray
    density: Any = 1.0
    intensity: Any = 0.0
    survival: Any = 0.0


class Likelihood:
    """A function of a `point`: the coefficients in an orthogonal basis of each block.

    In that basis a trend in calendar years is as well conditioned as one in centuries since 1900.
    `back` turns a point into the user's coefficients, in which a lower tail's location is not
    negated.
    """

    def __init__(self, terms: LikelihoodTerms, design: Design, sign: float) -> None:
        self.terms = terms
        size = len(design.names)
        self.back, self.reach = np.eye(size), np.empty(size)
        blocks = []
        for block, reach in zip(design.take(terms.rows), (np.inf, 1.0, 0.3), strict=True):
            self.reach[block.place] = reach
            if block.matrix is not None:
                basis, self.back[block.place, block.place] = _orthogonal(block, terms.density)
                block = block._replace(matrix=basis)
            blocks.append(block)
        blocks[0] = blocks[0]._replace(fixed=sign * blocks[0].fixed)
        self.back[blocks[0].place] *= sign
        self.design = Design(*blocks)
        self.counts = bool(np.any(terms.intensity))  # a GPD has no such terms
        self.free = [i for i, block in enumerate(blocks) if block.names]

    def point(self, coefficients: FloatArray) -> FloatArray:
        """The point that `back` turns into these coefficients."""
        if self.design.rows is None:
            return coefficients * self.back.diagonal()
        return np.asarray(np.linalg.solve(self.back, coefficients), dtype=float)

    def constant(self, loc: float, scale: float, shape: float) -> FloatArray:
        """The point nearest to the same parameters in every row."""
        point = np.empty(self.reach.size)
        for block, value in zip(self.design, (loc, np.log(scale), shape), strict=True):
            point[block.place] = value * (1 if block.matrix is None else block.matrix.mean(axis=0))
        return point

    def climb(self, start: FloatArray) -> Optimum:
        """The local maximum above `start`, which is first moved into the support if need be."""
        # Weights of any size leave the maximum where it is, so the tolerance follows them.
        tolerance = 1e-9 * float(np.max(self.terms.density))
        for _ in range(100):
            found = maximise(self.slopes, start, self.reach, tolerance)
            if found.value > -np.inf:
                break
            start = self._widen(start)
        return found

    def _widen(self, point: FloatArray) -> FloatArray:
        """A point with a wider support, by whichever parameters are free."""
        loc, log_scale, shape = self.design
        x, wider = self.terms.x, point.copy()
        wider[log_scale.place] += self.constant(0.0, 1.5, 0.0)[log_scale.place]
        wider[shape.place] *= 0.5
        if not shape.names and not log_scale.names:
            safe = self.constant(x.min() if shape.fixed > 0 else x.max(), 1.0, 0.0)
            wider[loc.place] = (wider[loc.place] + safe[loc.place]) / 2
        return wider

    def least_shape(self, point: FloatArray) -> float:
        return _least(_value(self.design.shape, point))

    def best(self, found: list[Optimum]) -> Optimum:
        """The highest of the maxima that some searches reached."""
        if reached := [one for one in found if one.converged]:
            return max(reached, key=lambda one: one.value)
        shape = self.least_shape(max(found, key=lambda one: one.value).point)
        raise ConvergenceError(
            f"the likelihood has no regular maximum: it was still rising at shape {shape:.2f}. "
            "That happens with few, tied or capped values. Use more data or fewer terms, fix "
            "the shape, or fit by moments."
        )

    def values(self, points: FloatArray) -> FloatArray:
        """The log-likelihood at each row of `points`; -inf outside the support."""
        terms, parts = self.terms, []
        for batch in np.array_split(points, 1 + len(points) * terms.x.size // _TERMS_AT_ONCE):
            with np.errstate(all="ignore"):
                loc, scale, shape = self.design.parameters(batch)
                t = hazard((terms.x - loc) / scale, shape)
                slope = terms.density * (1 + shape) + terms.survival
                loss = terms.density * np.log(scale) + np.where(slope == 0, 0.0, slope * t)
                loss += terms.intensity * np.exp(-t)
                outside = (shape < -1) | ((terms.density > 0) & (shape * (terms.x - loc) < -scale))
                parts.append(-np.where(outside | np.isnan(loss), np.inf, loss).sum(axis=-1))
        return np.concatenate(parts)

    @np.errstate(all="ignore")
    def slopes(self, point: FloatArray) -> Slopes | None:
        """The log-likelihood, its gradient and its Hessian; None outside the support."""
        terms = self.terms
        density, intensity = terms.density, terms.intensity
        loc, log_scale, shape = (_value(block, point) for block in self.design)
        scale = np.exp(log_scale)
        z = (terms.x - loc) / scale
        u = shape * z
        if _least(shape) <= -1:
            return None
        if not u.min() > -1:
            # A threshold beyond a row's upper end is merely never exceeded.
            beyond = (u <= -1) & (z > 0) & (density == 0) & (terms.survival == 0)
            z, u, intensity = (np.where(beyond, 0.0, part) for part in (z, u, intensity))
            if not u.min() > -1:
                return None
        inverse = 1 / (1 + u)
        ratio = z * inverse
        t, t_shape, t_shape_shape = _hazard_in_shape(z, u, ratio, shape)
        count = intensity * np.exp(-t) if self.counts else 0.0
        slope = density * (1 + shape) + terms.survival
        value = -float((density * log_scale + slope * t + count).sum())

        # Derivatives of t in (loc, log scale, shape); then of each term, by the chain rule.
        first = (inverse / -scale, -ratio, t_shape)
        by_t = count - slope
        if self.design.rows is None and len(self.free) == 3 and z.size < _FEW_TERMS:
            rows = np.array([*first, inverse, t_shape_shape, t, np.ones(z.size)])
            gradient, hessian = _constant_slopes(rows, by_t, count, density, shape)
            return (value, gradient, hessian) if np.isfinite(value + hessian.sum()) else None
        gradient, hessian = np.empty(point.size), np.empty((point.size, point.size))
        for i in self.free:
            row = self.design[i]
            pull = by_t * first[i]
            if i:
                pull -= density if i == 1 else density * t
            gradient[row.place] = pull.sum() if row.matrix is None else pull @ row.matrix
            for j in self.free[self.free.index(i) :]:
                second = _second(i, j, first, shape, inverse) if i < 2 else t_shape_shape
                bend = by_t * second
                if self.counts:
                    bend -= count * first[i] * first[j]
                if j == 2:
                    bend -= (density if i < 2 else 2 * density) * first[i]
                column = self.design[j]
                hessian[row.place, column.place] = block = _cross(row.matrix, bend, column.matrix)
                hessian[column.place, row.place] = block.T
        return (value, gradient, hessian) if np.isfinite(value + hessian.sum()) else None


def _value(block: Block, point: FloatArray) -> Any:
    if block.matrix is not None:
        return block.matrix @ point[block.place]
    return float(point[block.place.start]) if block.names else block.fixed


def _least(value: Any) -> float:
    return value if isinstance(value, float) else value.min()


def _hazard_in_shape(
    z: FloatArray, u: FloatArray, ratio: FloatArray, shape: Any
) -> tuple[Any, ...]:
    """t and its first two derivatives in the shape, where u = shape * z and ratio = z / (1 + u)."""
    t = np.log1p(u) / shape
    first = (ratio - t) / shape
    second = (ratio * ratio + 2 * first) / -shape
    if _least(abs(shape)) > 1e-3:
        return t, first, second
    # Those forms cancel near the Gumbel limit, where the series is exact to rounding.
    near = np.abs(u) < 1e-3
    return (
        np.where(near, z * (1 - u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u / 5)))), t),
        np.where(near, z * z * (-1 / 2 + u * (2 / 3 - u * (3 / 4 - u * 4 / 5))), first),
        np.where(near, z * z * z * (2 / 3 - u * (3 / 2 - u * 12 / 5)), second),
    )


def _second(i: int, j: int, first: tuple[Any, ...], shape: Any, inverse: FloatArray) -> FloatArray:
    """The second derivative of t, where i is 0 (loc) or 1 (log scale) and j is no less."""
    if j == 0:
        return first[0] * first[0] * -shape
    return first[i] * (-inverse if j == 1 else first[1])


def _constant_slopes(
    rows: FloatArray, by_t: FloatArray, count: Any, density: Any, shape: float
) -> tuple[FloatArray, FloatArray]:
    """The same sums without covariates, as three products: in a small fit the calls are the cost.

    `rows` are t's three first derivatives, 1 / (1 + u), its second in the shape, t and 1.
    """
    first = rows[:3]
    (aa, ab, _, ai, _, _, a), (_, bb, _, bi, _, _, b), (*_, c) = ((first * by_t) @ rows.T).tolist()
    da, db, dc, _, _, dt, total = (rows @ (density * rows[6])).tolist()
    bend = [
        [-shape * aa, -ai, ab - da],
        [-ai, -bi, bb - db],
        [ab - da, bb - db, by_t @ rows[4] - 2 * dc],
    ]
    return np.array([a, b - total, c - dt]), np.array(bend) - (first * count) @ first.T


def _cross(left: FloatArray | None, weights: FloatArray, right: FloatArray | None) -> Any:
    """left' diag(weights) right, where None is a column of ones."""
    if left is None:
        return weights.sum() if right is None else (weights @ right)[None, :]
    return (weights @ left)[:, None] if right is None else (left.T * weights) @ right


def _orthogonal(block: Block, density: Any) -> tuple[FloatArray, FloatArray]:
    """Orthogonal columns of mean square 1, and the map from their coefficients to the block's."""
    assert block.matrix is not None
    seen = block.matrix[np.broadcast_to(density, len(block.matrix)) > 0]
    size = np.sqrt(np.square(seen).sum(axis=0))
    pivots = np.abs(qr(seen / np.where(size > 0, size, 1), mode="r")[0].diagonal())
    if len(seen) <= len(block.names) or pivots.min() < 1e-11:
        name = block.names[int((pivots < 1e-11).argmax()) if len(seen) > len(size) else -1]
        raise InputError(
            f"the {len(seen):,} extreme values cannot tell {name!r} from the terms before it: "
            "it is constant among them, repeats other terms, or is a category without any. "
            "Remove the term or merge categories."
        )
    basis, triangle = np.linalg.qr(block.matrix)
    root = np.sqrt(len(basis))
    return basis * root, np.linalg.inv(triangle) * root

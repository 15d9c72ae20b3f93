"""The part of a distribution that comes from the data.

Arguments end in an axis of queries; any axes before it broadcast against the body's rows.
Probability that a body does not reach lies above its last amount.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, IntArray

_CELLS_AT_ONCE, _ROWS_AT_ONCE = 2**15, 2000


class Body(Protocol):
    """What a tail asks of the distribution under its threshold."""

    def take(self, rows: slice) -> "Body": ...
    def quantile(self, level: FloatArray) -> FloatArray: ...
    def sf(self, amount: FloatArray, *, inclusive: bool = False) -> FloatArray: ...
    def layer(self, attachment: FloatArray, limit: FloatArray, order: int) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class StepBody(Frozen):
    """An empirical distribution shared by all rows: P(X <= amounts[i]) = levels[i], both sorted."""

    amounts: FloatArray
    levels: FloatArray

    @classmethod
    def of(cls, ordered: FloatArray) -> "StepBody":
        """The distribution of a sorted sample."""
        levels = np.arange(1.0, ordered.size + 1)
        levels /= ordered.size
        return cls(ordered, levels)

    def take(self, rows: slice) -> "StepBody":
        return self

    def quantile(self, level: FloatArray) -> FloatArray:
        # The slack keeps 1 - 0.07 and 93 / 100 on the same step.
        step = np.searchsorted(self.levels, level - 1e-13)
        return self.amounts[np.minimum(step, self.amounts.size - 1)]

    def sf(self, amount: FloatArray, *, inclusive: bool = False) -> FloatArray:
        """P(X > amount), or P(X >= amount) if `inclusive`."""
        step = np.searchsorted(self.amounts, amount, side="left" if inclusive else "right")
        return np.where(step > 0, 1 - self.levels[step - 1], 1.0)

    def layer(self, attachment: FloatArray, limit: FloatArray, order: int) -> FloatArray:
        """E[min((X - attachment)+, limit) ** order] for a finite limit."""
        low, high = np.broadcast_arrays(attachment, attachment + limit)
        known = np.isfinite(high)
        if not known.any():
            return np.full(high.shape, np.nan)
        start, end = low[known].min(), high[known].max()
        first, last = np.searchsorted(self.amounts, [start, end], side="right")
        knots = np.concatenate([[start], self.amounts[first:last], [end]]) - start
        heights = np.concatenate([[self.sf(start)], 1 - self.levels[first:last]])

        def integral(power: int) -> FloatArray:
            grid = knots**power
            total = np.concatenate([[0.0], np.cumsum(heights * np.diff(grid))])
            ends = np.interp(np.stack([high - start, low - start]) ** power, grid, total)
            return ends[0] - ends[1]

        return integral(1) if order == 1 else integral(2) - 2 * (low - start) * integral(1)


@dataclass(frozen=True, eq=False)
class GridBody(Frozen):
    """A distribution per row that is linear between knots, from level 0 upward.

    `amounts` and `levels` do not decrease along their last axis, and either may be shared by rows.
    """

    amounts: FloatArray
    levels: FloatArray

    def take(self, rows: slice) -> "GridBody":
        parts = (self.amounts, self.levels)
        return GridBody(*(p[..., rows, :] if p.ndim > 1 and p.shape[-2] > 1 else p for p in parts))

    def quantile(self, level: FloatArray) -> FloatArray:
        return _interpolate(level, self.levels, self.amounts, right=False)

    def sf(self, amount: FloatArray, *, inclusive: bool = False) -> FloatArray:
        """P(X > amount), or P(X >= amount) if `inclusive`."""
        return 1 - _interpolate(amount, self.amounts, self.levels, right=not inclusive)

    def layer(self, attachment: FloatArray, limit: FloatArray, order: int) -> FloatArray:
        """E[min((X - attachment)+, limit) ** order] for a finite limit."""
        rows = np.broadcast_shapes(self.amounts.shape, self.levels.shape)[:-1]
        if (
            len(rows) == 1
            and rows[0] > _ROWS_AT_ONCE
            and max(map(np.ndim, (attachment, limit))) < 3
        ):
            return np.concatenate(list(self._layer_by_block(attachment, limit, order, rows[0])))
        first, last = (np.clip(self.amounts[..., [j]] - attachment, 0, limit) for j in (0, -1))
        total = first**order + (1 - self.levels[..., -1:]) * (limit**order - last**order)
        start, end = np.asarray(attachment)[..., None], np.asarray(limit)[..., None]
        step, axes = max(1, _CELLS_AT_ONCE // total.size), tuple(range(self.amounts.ndim - 1))
        # Knots that lie under the layer in every row, or over it, add nothing.
        low = np.count_nonzero(self.amounts[..., 1:].max(axis=axes) < np.min(start))
        high = np.count_nonzero(~(self.amounts[..., :-1].min(axis=axes) > np.max(start + end)))
        for j in range(low, high, step):
            knots, levels = (p[..., None, j : j + step + 1] for p in (self.amounts, self.levels))
            paid, gap, mass = np.clip(knots - start, 0, end), np.diff(knots), np.diff(levels)
            width, middle = np.diff(paid), (paid[..., 1:] + paid[..., :-1]) / 2
            # The survival function is linear between knots, so its value at the middle is its mean.
            span = np.where(gap > 0, gap, 1.0)
            passed = np.clip(start + middle - knots[..., :-1], 0, gap) / span
            piece = 1 - levels[..., :-1] - mass * passed
            if order == 2:
                piece = 2 * middle * piece - mass * width * (np.minimum(width, gap) / span) / 6
            total = total + (width * piece).sum(axis=-1)
        return total

    def _layer_by_block(
        self, attachment: FloatArray, limit: FloatArray, order: int, n: int
    ) -> Iterator[FloatArray]:
        """Many rows go a block at a time, which stays in the processor's cache."""
        for rows in (slice(i, i + _ROWS_AT_ONCE) for i in range(0, n, _ROWS_AT_ONCE)):
            start, width = (a[rows] if np.shape(a)[:-1] == (n,) else a for a in (attachment, limit))
            yield self.take(rows).layer(start, width, order)


def _interpolate(x: FloatArray, knots: FloatArray, values: FloatArray, right: bool) -> FloatArray:
    """Row-wise linear interpolation, flat outside the knots, from the `right` or left at a jump."""
    size = knots.shape[-1]
    shape = np.broadcast_shapes(x.shape, (*knots.shape[:-1], 1), (*values.shape[:-1], 1))

    def pick(table: FloatArray, index: IntArray) -> FloatArray:
        return np.take_along_axis(np.broadcast_to(table, (*shape[:-1], size)), index, axis=-1)

    passed = np.zeros(shape, dtype=np.intp)
    for power in reversed(range(size.bit_length())):
        trial = np.minimum(passed + 2**power, size)
        knot = pick(knots, trial - 1)
        passed = np.where(knot <= x if right else knot < x, trial, passed)
    before, after = np.maximum(passed - 1, 0), np.minimum(passed, size - 1)
    x0, x1, y0 = pick(knots, before), pick(knots, after), pick(values, before)
    share = (np.clip(x, x0, x1) - x0) / np.where(x1 > x0, x1 - x0, 1.0)
    return y0 + share * (pick(values, after) - y0)

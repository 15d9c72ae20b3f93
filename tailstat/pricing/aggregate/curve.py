"""A year's claims in one form, whatever their severity: how many are expected above each amount.

Arguments and answers have a row for each row of the curve, or one row for all.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.aggregate import frequency

_NOTHING = 1e-300  # stands for zero under a logarithm
_JUMP = 1e-9  # knots closer than this ratio are the two sides of one amount
_LIMITS_KEPT = 32  # a longer profile of limits is grouped; more groups move a price by under 1%


class _Cells(NamedTuple):
    """From each knot to the next, or on from the last, the count falls as amount ** -power."""

    logs: FloatArray
    counts: FloatArray
    power: FloatArray
    shift: FloatArray  # sets the rows apart, so that one search serves them all
    keys: FloatArray


@dataclass(frozen=True, eq=False)
class ClaimCurve(Frozen):
    """The expected yearly `counts` of claims above positive `amounts`, Pareto in between.

    There is one row for an estimate and one per draw for its error. An amount that stands twice
    is a jump. A year's count has the variance mean + `mixing` * mean ** 2.

    >>> curve = ClaimCurve(np.array([[1.0, 10.0]]), np.array([[8.0, 0.08]]), np.zeros((1, 1)))
    >>> curve.count(2.0).round(6).item(), curve.moment(np.inf).round(6).item()
    (2.0, 16.0)
    """

    amounts: FloatArray
    counts: FloatArray
    mixing: FloatArray

    _pickles_caches = False

    @property
    def rows(self) -> int:
        return len(self.counts)

    def take(self, rows: Any) -> "ClaimCurve":
        parts = (self.amounts, self.counts, self.mixing)
        return ClaimCurve(*(part if len(part) == 1 else part[rows] for part in parts))

    def times(self, volume: Any) -> "ClaimCurve":
        """The claims of a book that is `volume` times as large."""
        counts = self.counts * volume
        return ClaimCurve(self.amounts, counts, frequency.possible(self.mixing, counts[:, :1]))

    def count(self, amount: Any) -> FloatArray:
        """The expected number of claims strictly above `amount`."""
        cell, past = self._locate(amount)
        return self._cells.counts.take(cell) * np.exp(-self._cells.power.take(cell) * past)

    def amount(self, count: Any) -> FloatArray:
        """The least amount that at most `count` claims a year exceed."""
        cells = self._cells
        if self.rows == 1:
            after = np.searchsorted(-cells.counts[0], -np.atleast_2d(count))
        else:
            after = np.count_nonzero(cells.counts > count, axis=1, keepdims=True)
        size = cells.logs.shape[1]
        first = size * np.arange(self.rows)[:, None]
        cell = first + np.maximum(after - 1, 0)
        end = np.where(after < size, cells.logs.take(first + np.minimum(after, size - 1)), np.inf)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            past = np.log(cells.counts.take(cell) / count) / np.abs(cells.power.take(cell))
            return np.where(after > 0, np.exp(np.fmin(cells.logs.take(cell) + past, end)), 0.0)

    def moment(self, limit: Any, order: int = 1) -> FloatArray:
        """The expected yearly sum of min(claim, limit) ** order, for order 1 or 2."""
        before, size, growth = self._areas if order == 1 else self._square_areas
        cell, past = self._locate(limit)
        with np.errstate(over="ignore"):
            return before.take(cell) + size.take(cell) * np.expm1(growth.take(cell) * past)

    def chance_of_any(self, count: FloatArray) -> FloatArray:
        """The chance of at least one claim, among those of which `count` are expected."""
        return -np.expm1(frequency.log_pgf(-count, self.mixing))

    def count_for(self, chance: float) -> FloatArray:
        """The inverse of `chance_of_any`."""
        return frequency.count_for(chance, self.mixing)

    @property
    def largest(self) -> float:
        """The largest possible claim, in any row."""
        return np.inf if self.counts[:, -1].any() else float(self.amounts[:, -1].max())

    @property
    def last_power(self) -> FloatArray:
        """Each row's Pareto alpha beyond its last knot."""
        return self._cells.power[:, -1]

    def capped(self, limits: FloatArray) -> "ClaimCurve":
        """The claims after each is cut at one of the equally likely `limits`."""
        finite = limits[np.isfinite(limits)]
        if not finite.size:
            return self
        cuts, sizes = grouped_limits(finite)
        own = np.broadcast_to(self.amounts, self.counts.shape)
        if finite.size == limits.size:
            own = np.minimum(own, cuts[-1])
        both = np.broadcast_to([*(cuts * (1 - _JUMP / 2)), *cuts], (self.rows, 2 * cuts.size))
        amounts = np.hstack([own, both])
        counts = np.hstack(
            [np.where(own < cuts[-1], self.counts, self.count(own)), self.count(both)]
        )
        uncut = 1 - np.append(0, sizes.cumsum()) / limits.size
        counts *= uncut[np.searchsorted(cuts, amounts, side="right")]
        order = np.argsort(amounts, axis=1, kind="stable")
        amounts, counts = (np.take_along_axis(part, order, 1) for part in (amounts, counts))
        return ClaimCurve(amounts, np.minimum.accumulate(counts, axis=1), self.mixing)

    @cached_property
    def _cells(self) -> _Cells:
        logs = np.log(np.broadcast_to(self.amounts, self.counts.shape))
        # A first knot far below the others makes the flat start a cell like any other.
        logs = np.hstack([logs[:, :1] - 40, logs])
        counts = np.hstack([self.counts[:, :1], self.counts])
        width, fall = np.diff(logs), -np.diff(np.log(np.maximum(counts, _NOTHING)))
        power = np.divide(fall, width, out=np.zeros_like(fall), where=width > _JUMP)
        ends = (counts[:, -1:] <= _NOTHING) | (width[:, -1:] <= _JUMP)
        counts[:, -1:] *= ~ends
        # Any power above 2 gives the empty last cell moments of zero.
        power = np.hstack([power, np.where(ends, 3.0, power[:, -1:])])
        shift = (np.ptp(logs) + 1) * np.arange(self.rows)[:, None]
        return _Cells(logs, counts, power, shift, (logs + shift).ravel())

    def _locate(self, amount: Any) -> tuple[IntArray, FloatArray]:
        """Each amount's cell in the flattened rows, and the log of its ratio to that knot."""
        cells = self._cells
        logs = np.maximum(np.log(np.maximum(amount, _NOTHING)), cells.logs[:, :1])
        keys = np.minimum(logs, cells.logs[:, -1:]) + cells.shift
        cell = np.searchsorted(cells.keys, keys, side="right") - 1
        return cell, logs - cells.logs.take(cell)

    def _integrals(self, order: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        cells = self._cells
        growth = order - cells.power
        # Where the moment is on the edge of existing, rounding must not let it exist.
        growth[np.abs(growth) < _JUMP] = _JUMP
        size = order * cells.counts * np.exp(order * cells.logs) / growth
        areas = size[:, :-1] * np.expm1(growth[:, :-1] * np.diff(cells.logs))
        return np.hstack([np.zeros((self.rows, 1)), areas.cumsum(axis=1)]), size, growth

    @cached_property
    def _areas(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self._integrals(1)

    @cached_property
    def _square_areas(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self._integrals(2)


def grouped_limits(limits: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct finite limits in rising order, and how many there are of each."""
    finite = np.sort(limits[np.isfinite(limits)])
    cuts, sizes = np.unique(finite, return_counts=True)
    if cuts.size > _LIMITS_KEPT:
        # Groups of equal ratio, so that the few highest limits are not averaged away.
        group = np.digitize(finite, np.geomspace(cuts[0], cuts[-1], _LIMITS_KEPT))
        sizes = np.bincount(group)[np.unique(group)]
        cuts = np.bincount(group, finite)[np.unique(group)] / sizes
    return cuts, sizes

"""The distribution of a sum of payments by the fast Fourier transform, on a grid of its choosing.

The lattice keeps the mean of each payment, and is tilted so that little mass wraps around
(Grübel and Hermesmeier, "Computation of compound distributions I"). A year of many claims never
comes near zero, so its lattice starts higher up, and keeps three moments of each payment.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from tailstat.core.errors import ConvergenceError
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.frequency import log_pgf
from tailstat.pricing.aggregate.payments import Payments
from tailstat.pricing.aggregate.totals import Totals

NODES = 2**11  # quantiles to 1e-4
DRAW_NODES = 2**6  # quantiles to about 1%, for the thousands of draws behind an interval
_TILT = 16  # damps wrapped mass by exp(-16), and lets rounding errors grow by exp(8)
_MARGIN = 1.3  # with this much room above the first guess, few rows need a second pass
_LEAST_DRIFT = 0.05  # in steps; a smaller one is not worth moving the atoms off their amounts
_NEVER = 1e-10  # a chance that rounding hides
_MANY = 50  # claims a year; with fewer, the lattice from zero is accurate enough, and quicker
_DEVIATIONS = 7.5  # a total lies further below its mean with a chance under 1e-12
_SPARE_NODES = 10  # under that, for the mass that the lattice itself spreads downward
_SMOOTH = 10  # a variance, in steps squared, from which a total may be moved by part of a step


def _crowded_points(count: int) -> tuple[FloatArray, FloatArray]:
    """Gauss-Legendre points in v, for an integral over u = v ** 4: they crowd towards zero."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return ((points + 1) / 2) ** 4, 2 * weights * ((points + 1) / 2) ** 3


_INSIDE, _WEIGHTS = _crowded_points(12)
_NEAR, _NEAR_WEIGHTS = _crowded_points(40)


@dataclass(frozen=True, eq=False)
class Compound:
    """The sum of a year's `payments`."""

    payments: Payments
    nodes: int = NODES

    def totals(self, span: Any) -> Totals:
        """The distribution up to `span`, which is one amount or one for each row."""
        payments, nodes, atom = self.payments, self.nodes, self.payments.atom
        least, middle = self._window
        crowded = bool(middle.any())
        span = np.broadcast_to(np.maximum(span, middle), (payments.claims.rows, 1))
        step = np.where(span > 0, span - least, 1.0) / (nodes - 2 - _SPARE_NODES * crowded)
        if np.isfinite(atom):
            step = np.where(step < atom, atom / np.maximum(np.floor(atom / step), 1), step)
        means = payments.moment(step * np.arange(1, nodes + 1)) / step
        tilt = np.exp(-_TILT * np.arange(nodes) / (2 * nodes))
        if crowded:
            exponent, first = self._from(least / step - _SPARE_NODES, step, means, tilt)
        else:
            exponent, first = self._from_zero(step, means, tilt)
        chances = fft.irfft(np.exp(exponent))[:, :nodes] / tilt
        survival = np.clip(1 - chances.cumsum(axis=1), 0, 1)
        amounts = step * (first + np.arange(nodes))
        return Totals(amounts, survival, payments.chance_of_any, step, atom)

    def _from_zero(
        self, step: FloatArray, means: FloatArray, tilt: FloatArray
    ) -> tuple[np.ndarray, FloatArray]:
        """The log of the tilted spectrum, and where its first node is, in steps."""
        jumps, mixing = -_rises(_rises(means)), self.payments.claims.mixing
        # Spreading a claim smaller than the step over two nodes adds variance. It is taken back
        # from the counts' gamma factor, and then by turning some of those jumps into a drift.
        inside = self.payments.moment(step * _INSIDE) / step
        added = np.maximum(2 * inside @ _WEIGHTS[:, None] - means[:, :1], 0) * (mixing >= 0)
        square = np.maximum(means[:, -1:] ** 2, np.finfo(float).tiny)
        absorbed = np.clip(mixing * square, 0, added)
        mixing = np.where(absorbed < added, 0.0, mixing - absorbed / square)
        drift = np.where(added - absorbed < _LEAST_DRIFT, 0.0, added - absorbed)
        jumps[:, :2] += drift * [1, -1]
        return log_pgf(fft.rfft(jumps * tilt, 2 * self.nodes), mixing), drift

    def _from(
        self, least: FloatArray, step: FloatArray, means: FloatArray, tilt: FloatArray
    ) -> tuple[np.ndarray, FloatArray]:
        """The same from the node `least` on. Single steps up and down mend two moments."""
        payments, nodes, reaching = self.payments, self.nodes, _rises(means)
        places, near = np.arange(1, nodes + 1), max(nodes // 128, 2)
        square = payments.moment(nodes * step, 2) / step**2
        variance = np.minimum(square - reaching @ (2.0 * places[:, None] - 1), 0)
        # Only the claims within a few steps have their third moment changed by the lattice.
        short = means[:, [near - 1]] - payments.moment(near * step * _NEAR) / step
        third = 6 * near**2 * short @ (_NEAR * _NEAR_WEIGHTS)[:, None]
        third -= reaching[:, :near] @ np.diff(np.arange(near + 1.0) ** 3)[:, None]
        mixing, mean = payments.claims.mixing, means[:, -1:]
        slight = np.abs(mixing) * mean**2 < _SMOOTH
        variance += slight * mixing * mean**2
        mixing = np.where(slight, 0.0, mixing)
        angles = -_TILT / (2 * nodes) - 1j * np.pi * np.arange(nodes + 1) / nodes
        up, down = np.expm1(angles), np.expm1(-angles)
        # The mending belongs to each claim. A binomial's trial cannot bear it, so there it is added
        # to the total, with the skewness that the trials would have made of it.
        third += 3 * np.minimum(mixing, 0) * mean * variance
        mended = (variance * (up + down) + third * (up - down - 2 * angles)) / 2
        exponent = fft.rfft(-_rises(reaching) * tilt, 2 * nodes) + (mixing > 0) * mended
        exponent = log_pgf(exponent, mixing) + (mixing <= 0) * mended
        first = np.floor(least + third) - third
        return exponent - first * angles, first

    @cached_property
    def _window(self) -> tuple[FloatArray, FloatArray]:
        """A total that each row surely exceeds, and its usual one; zeros if a year may be empty."""
        payments, nothing = self.payments, np.zeros((self.payments.claims.rows, 1))
        if payments.count.min() < _MANY or payments.chance_of_any.min() < 1 - _NEVER / 100:
            return nothing, nothing
        largest, mixing = payments.amount(1.0), np.maximum(payments.claims.mixing, 0)
        mean = payments.moment(largest)
        least = mean - _DEVIATIONS * np.sqrt(payments.moment(largest, 2) + mixing * mean**2)
        return np.maximum(least, 0), mean

    def sf(self, amount: float, inclusive: bool = False) -> FloatArray:
        """The chance of a total above `amount`, or at it too if `inclusive`."""
        return self.totals(amount).sf(amount, inclusive)

    def quantile(self, chance: float) -> FloatArray:
        """The total that is exceeded with this chance. Each row gets a grid of its own."""
        if chance not in self._quantiles:
            self._quantiles[chance] = self._quantile(chance)
        return self._quantiles[chance]

    @cached_property
    def _quantiles(self) -> dict[float, FloatArray]:
        return {}

    def _quantile(self, chance: float) -> FloatArray:
        payments, claims = self.payments, self.payments.claims
        largest = payments.amount(claims.count_for(chance))
        mean, least = payments.moment(largest), self._window[0]
        # The mean times the largest claim bounds the variance, and is far above it in a heavy tail.
        variance = largest * mean / 4 + np.maximum(claims.mixing, 0) * mean**2
        width = _MARGIN * (largest + mean + 3 * np.sqrt(variance) - least)
        answer = np.zeros_like(width)
        rows = np.flatnonzero(payments.chance_of_any > chance)
        for _ in range(60):
            if not rows.size:
                return answer
            some = self if rows.size == claims.rows else self.take(rows)
            totals = some.totals((least + width)[rows])
            answer[rows] = totals.quantile(chance)
            short = totals.survival[:, -2] > chance
            used = np.mean((totals.survival > chance) & (totals.amounts >= 0), axis=1)
            coarse = (used < 1 / 16) & (least[rows, 0] == 0)
            # With a drift, the nodes in use grow as the inverse square of the step.
            width[rows, 0] *= np.where(short, 2, np.sqrt(2 * used + 1 / self.nodes))
            rows = rows[short | coarse]
        raise ConvergenceError(f"no grid resolves the year's total at the level {1 - chance:g}.")

    def between(self, start: Any, end: float, order: int = 1) -> FloatArray:
        """The moment of the part of the total that lies between `start` and `end`."""
        first = self._limited(end, 1) - self._limited(start, 1)
        if order == 1:
            return np.maximum(first, 0)
        squares = self._limited(end, 2) - self._limited(start, 2)
        return np.maximum(squares - 2 * start * np.nan_to_num(first, posinf=0), 0)

    def _limited(self, limit: Any, order: int) -> FloatArray:
        payments = self.payments
        if not np.any(limit):
            return np.zeros((payments.claims.rows, 1))
        mean = payments.moment(limit)
        whole = mean
        if order == 2:
            whole = payments.moment(limit, 2) + (1 + payments.claims.mixing) * mean**2
        if np.all(np.isinf(limit)):
            return whole
        totals = self.totals(limit)
        return np.where(totals.sf(limit) < _NEVER, whole, totals.limited(limit, order))

    def take(self, rows: Any) -> "Compound":
        """The sums of some rows."""
        return Compound(self.payments.take(rows), self.nodes)


def _rises(values: FloatArray) -> FloatArray:
    """Each column less the one before it."""
    rises = values.copy()
    rises[:, 1:] -= values[:, :-1]
    return rises

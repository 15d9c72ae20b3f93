"""The law of a sum of payments by the fast Fourier transform, on a grid that it picks itself.

The lattice keeps the mean of each payment, and is tilted so that little mass wraps around
(Grübel and Hermesmeier, "Computation of compound distributions I").
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from tailstat.core.errors import ConvergenceError
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.curve import Payments, log_pgf
from tailstat.pricing.aggregate.totals import Totals

NODES = 2**11  # quantiles to 1e-4, or to 1e-3 beyond a few thousand claims a year
DRAW_NODES = 2**6  # quantiles to about 1%, for the thousands of laws behind an interval
_TILT = 16  # damps wrapped mass by exp(-16), and lets rounding errors grow by exp(8)
_MARGIN = 1.3  # with this much room above the first guess, few rows need a second pass
_LEAST_DRIFT = 0.05  # in steps; a smaller one is not worth moving the atoms off their amounts
_NEVER = 1e-10  # a chance that rounding hides

# Gauss-Legendre points in v, for an integral over u = v ** 4: they crowd towards tiny claims.
_V, _W = np.polynomial.legendre.leggauss(12)
_INSIDE, _WEIGHTS = ((_V + 1) / 2) ** 4, 2 * _W * ((_V + 1) / 2) ** 3


class Compound(NamedTuple):
    """The sum of a year's `payments`."""

    payments: Payments
    nodes: int = NODES

    def totals(self, span: Any) -> Totals:
        """The law up to `span`, which is one amount or one for each row."""
        payments, nodes, atom = self.payments, self.nodes, self.payments.atom
        span = np.broadcast_to(span, (payments.claims.rows, 1))
        step = np.where(span > 0, span, 1.0) / (nodes - 2)
        if np.isfinite(atom):
            step = np.where(step < atom, atom / np.maximum(np.floor(atom / step), 1), step)
        means = payments.moment(step * np.append(_INSIDE, np.arange(1, nodes + 1))) / step
        inside, means = means[:, : _INSIDE.size], means[:, _INSIDE.size :]
        reaching = _rises(means)
        jumps = -_rises(reaching)
        # Spreading a claim smaller than the step over two nodes adds variance, which would swamp
        # a year of very many claims. It is taken back from the counts' gamma factor, and then by
        # turning some of those jumps into a steady drift.
        added = np.maximum(2 * inside @ _WEIGHTS[:, None] - means[:, :1], 0)
        square = np.maximum(means[:, -1:] ** 2, np.finfo(float).tiny)
        absorbed = np.minimum(payments.claims.mixing * square, added)
        mixing = np.where(absorbed < added, 0.0, payments.claims.mixing - absorbed / square)
        drift = np.where(added - absorbed < _LEAST_DRIFT, 0.0, added - absorbed)
        jumps[:, :2] += drift * [1, -1]
        tilt = np.exp(-_TILT * np.arange(nodes) / (2 * nodes))
        spectrum = np.exp(log_pgf(fft.rfft(jumps * tilt, 2 * nodes), mixing))
        survival = np.clip(1 - (fft.irfft(spectrum)[:, :nodes] / tilt).cumsum(axis=1), 0, 1)
        amounts = step * (drift + np.arange(nodes))
        return Totals(amounts, survival, payments.chance_of_any, step, atom)

    def quantile(self, chance: float) -> FloatArray:
        """The total that is exceeded with this chance. Each row gets a grid of its own."""
        payments, claims = self.payments, self.payments.claims
        largest = payments.amount(claims.count_for(chance))
        mean = payments.moment(largest)
        # The mean times the largest claim bounds the variance, and is far above it in a heavy tail.
        variance = largest * mean / 4 + claims.mixing * mean**2
        span = _MARGIN * (largest + mean + 3 * np.sqrt(variance))
        answer = np.zeros_like(span)
        rows = np.flatnonzero(payments.chance_of_any > chance)
        for _ in range(60):
            if not rows.size:
                return answer
            law = self if rows.size == claims.rows else self.take(rows)
            totals = law.totals(span[rows])
            answer[rows] = totals.quantile(chance)
            used = np.count_nonzero(totals.survival > chance, axis=1) / self.nodes
            short, coarse = used > 1 - 2 / self.nodes, used < 1 / 16
            # With a drift, the nodes in use grow as the inverse square of the step.
            span[rows, 0] *= np.where(short, 2, np.sqrt(2 * used + 1 / self.nodes))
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
        """The laws of some rows."""
        return Compound(Payments(self.payments.claims.take(rows), self.payments.payout), self.nodes)


def _rises(values: FloatArray) -> FloatArray:
    """Each column less the one before it."""
    rises = values.copy()
    rises[:, 1:] -= values[:, :-1]
    return rises

"""The formulas of two margins under a copula, on plain arrays.

Arrays have a first axis of models: the three copulas of the estimate, or its draws. Each measure
integrates over one part, with the other's chance in closed form, so none has simulation error.
"""

from dataclasses import dataclass

import numpy as np

from tailstat.core.splice import Splice
from tailstat.core.types import FloatArray, IntArray
from tailstat.joint.copulas import COPULAS, NODES, WEIGHTS

RAREST = 1e-30
# Where an expected expense is integrated: evenly in the log odds, down to 1e-18.
_EXPENSE_CHANCES = 1 / (1 + np.exp(np.linspace(-7, 41, 193)))


@dataclass(frozen=True, eq=False)
class Models:
    """Two `margins` and, by row, a `family` (its place in `COPULAS`) and its `tau`.

    With `weights` the rows are blended into one, and without them they are draws.
    """

    margins: tuple[Splice, Splice]
    family: IntArray
    tau: FloatArray
    weights: FloatArray | None = None

    @property
    def rows(self) -> int:
        """The number of distributions."""
        return self.tau.size if self.weights is None else 1

    def sf(self, part: int, amount: FloatArray) -> FloatArray:
        """The chance that one part exceeds `amount`."""
        amount = self._by_row(amount)
        return self.margins[part].sf(amount.reshape(self.rows, -1))[0].reshape(amount.shape)

    def isf(self, part: int, chance: FloatArray) -> FloatArray:
        """The amount that one part exceeds with that `chance`."""
        chance = self._by_row(chance)
        return self.margins[part].quantile(chance.reshape(self.rows, -1))[0].reshape(chance.shape)

    def given(self, p: FloatArray, q: FloatArray) -> FloatArray:
        """The chance that one part is in its top q, if the other is exactly at its top p."""
        return self._copula("given", p, q)

    def both(self, p: FloatArray, q: FloatArray) -> FloatArray:
        """The chance that the parts are in their top p and q."""
        return self._copula("both", p, q)

    def sum_sf(self, total: FloatArray, limit: float) -> FloatArray:
        """P(min(X, limit) + Y > total).

        Either X is under m = min(total / 2, limit), or Y is under total - m, or neither. Each case
        integrates over the smaller part, in which the other's chance is smooth.
        """
        middle = np.minimum(total / 2, limit)
        p, q = self.sf(0, middle), self.sf(1, total - middle)
        found = self.both(p, q)
        ends = np.ones_like(p), np.maximum(self.sf(1, np.maximum(total - limit, -1)), q)
        for part, (low, high) in enumerate(zip((p, q), ends, strict=True)):
            chance, width = _between(low, high)
            rest = self.sf(1 - part, total[..., None] - self.isf(part, chance))
            found = found + (width * self.given(chance, rest)).sum(axis=-1)
        return found

    def pro_rata(self, attachment: float, width: float, limit: float) -> FloatArray:
        """E[R (1 + Y / L)], where L = min(X, limit) and R is the layer's share of L."""
        top = min(attachment + width, limit)
        if top <= attachment:
            return np.zeros((self.rows, 1))
        edges = self.sf(0, np.array([[max(attachment, 0), top, limit, np.inf]]))
        chance, mass = (a.reshape(self.rows, -1) for a in _between(edges[:, 1:], edges[:, :-1]))
        paid = np.clip(self.isf(0, chance), 1e-300, limit)
        share = np.clip(paid - attachment, 0, width) / paid
        amounts = self.isf(1, _EXPENSE_CHANCES[None])
        between = np.sqrt(_EXPENSE_CHANCES[1:] * _EXPENSE_CHANCES[:-1])
        beyond = self.given(chance[..., None], between[None, None])
        expense = amounts[:, :1] + (beyond * np.diff(amounts)[:, None]).sum(axis=-1)
        loss = self.margins[0].layer(np.full(1, attachment), np.full(1, top - attachment))[0]
        shared = (mass * share * expense).sum(axis=1, keepdims=True)
        return loss + shared + np.where(self.margins[1].shape >= 1, np.inf, 0.0)

    def _by_row(self, values: FloatArray) -> FloatArray:
        return np.broadcast_to(values, (self.rows, *values.shape[1:]))

    def _copula(self, formula: str, p: FloatArray, q: FloatArray) -> FloatArray:
        p, q = self._by_row(p), self._by_row(q)
        found = np.zeros(np.broadcast_shapes(p.shape, q.shape))
        tau = self.tau.reshape(-1, *[1] * (found.ndim - 1))
        for place, copula in enumerate(COPULAS.values()):
            rows, function = self.family == place, getattr(copula, formula)
            if self.weights is None:
                found[rows] = function(p[rows], q[rows], tau[rows])
            elif rows.any():
                found += self.weights[rows] * function(p, q, tau[rows])
        return found


def _between(low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights, on a new last axis, for an integral over chances from `low` to `high`."""
    # In the fourth root, the nodes reach rare chances without leaving the common ones.
    start, end = (np.maximum(edge, RAREST)[..., None] ** 0.25 for edge in (low, high))
    # They crowd at the top too, where under a t copula the smallest parts go with the largest.
    root = start + (end - start) * NODES * (1 + NODES - NODES**2)
    return root**4, 4 * root**3 * (end - start) * WEIGHTS * (1 + 2 * NODES - 3 * NODES**2)

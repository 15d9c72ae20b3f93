"""The law of a year's total on a finite set of amounts, and what its two sources have in common."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq

from tailstat.core.types import FloatArray


class Totals(NamedTuple):
    """In each row, the chance `survival` that the total exceeds each of the rising `amounts`.

    Each amount stands for the cell around it, so the chance belongs half-way to the next. Only
    zero, which is exceeded with chance `positive`, and the multiples of `atom` are taken exactly.
    """

    amounts: FloatArray
    survival: FloatArray
    positive: FloatArray
    step: FloatArray
    atom: float = np.inf

    def _smooth(self) -> tuple[FloatArray, FloatArray]:
        middles = (self.amounts[:, 1:] + self.amounts[:, :-1]) / 2
        chances = np.minimum(self.survival[:, :-1], self.positive)
        return np.hstack([np.zeros_like(self.positive), middles]), np.hstack(
            [self.positive, chances]
        )

    def _nearest_atom(self, amount: Any) -> Any:
        return np.round(amount / self.atom) * self.atom if self.atom < np.inf else 0.0

    def _snapped(self, amount: Any) -> FloatArray:
        """The amount, or the atom in whose cell it lies."""
        atom = self._nearest_atom(amount)
        return np.where((atom > 0) & (np.abs(amount - atom) <= self.step / 2), atom, amount)

    def quantile(self, chance: float) -> FloatArray:
        """The total that is exceeded with this chance."""
        middles, chances = self._smooth()
        value = self._snapped(_interpolate(-chance, -chances, middles))
        return np.where(chance < self.positive, value, 0.0)

    def pooled_quantile(self, chance: float, span: float) -> float:
        """The total, up to `span`, that is exceeded with this chance on average over the rows."""
        curves = self._smooth()
        amount = brentq(
            lambda x: _interpolate(x, *curves).mean() - chance,
            0,
            span * 1.01,
            rtol=1e-6,
            xtol=1e-9 * span,
        )
        return float(self._snapped(amount)[0, 0])

    def sf(self, amount: Any, inclusive: bool = False) -> FloatArray:
        """The chance of a total above `amount`, or at it too if `inclusive`."""
        hair = 1e-9 * amount
        half = (np.abs(self._nearest_atom(amount) - amount) < hair) * self.step / 2 + hair
        return _interpolate(amount - half if inclusive else amount + half, *self._smooth())

    def limited(self, limit: Any, order: int = 1) -> FloatArray:
        """E[min(total, limit) ** order]."""
        powers = np.minimum(self.amounts, limit) ** order
        return powers[:, :1] + (self.survival[:, :-1] * np.diff(powers)).sum(axis=1, keepdims=True)


class YearLaw(Protocol):
    """The law of a year's total. Answers are columns, with a row for each row of the claims."""

    def totals(self, span: float) -> Totals:
        """The law up to `span` at least."""
        ...

    def quantile(self, chance: float) -> FloatArray:
        """The total that is exceeded with this chance."""
        ...

    def between(self, start: Any, end: float, order: int = 1) -> FloatArray:
        """The moment of the part of the total that lies between `start` and `end`."""
        ...


def _interpolate(at: FloatArray | float, knots: FloatArray, values: FloatArray) -> FloatArray:
    """One point in each row of rising `knots`; flat outside them."""
    passed = np.count_nonzero(knots <= at, axis=1, keepdims=True)
    ends = np.clip(passed + np.array([-1, 0]), 0, knots.shape[1] - 1)
    (x0, x1), (y0, y1) = (np.take_along_axis(p, ends, 1).T[..., None] for p in (knots, values))
    return y0 + (y1 - y0) * np.divide(at - x0, x1 - x0, out=np.zeros_like(x0), where=x1 > x0)

"""The distribution of a year's total, whatever computed it, and of a payout on that total."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq

from tailstat.core.types import FloatArray
from tailstat.pricing.contracts.payout import Payout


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


class Summed(Protocol):
    """The distribution of a year's sum. Answers are columns, with a row for each draw."""

    def totals(self, span: float) -> Totals:
        """The distribution on a set of amounts, up to `span` at least."""
        ...

    def sf(self, amount: float, inclusive: bool = False) -> FloatArray:
        """The chance of a sum above `amount`, or at it too if `inclusive`."""
        ...

    def quantile(self, chance: float) -> FloatArray:
        """The sum that is exceeded with this chance."""
        ...

    def between(self, start: Any, end: float, order: int = 1) -> FloatArray:
        """The moment of the part of the sum that lies between `start` and `end`."""
        ...


class Paid(NamedTuple):
    """A rising `payout` on a year's sum. Every measure of a year is written here, once."""

    summed: Summed
    payout: Payout

    def under(self, payout: Payout) -> "Paid":
        """A further `payout` on what this one pays."""
        return Paid(self.summed, payout.after(self.payout))

    def quantile(self, chance: float) -> FloatArray:
        """The payment that is exceeded with this chance."""
        return self.payout(self.summed.quantile(chance))

    def sf(self, amount: float) -> FloatArray:
        """The chance of a payment above `amount`."""
        before = float(self.payout.inverse(amount))
        if amount < 0 or np.isinf(before):
            return np.full_like(self.summed.between(0.0, 0.0), float(amount < 0))
        return self.summed.sf(before)

    def exhausted(self) -> FloatArray:
        """The chance of the largest payment, if there is one."""
        last = self.payout.pieces[-1]
        if last.slope or not last.value:
            return np.zeros_like(self.summed.between(0.0, 0.0))
        return self.summed.sf(last.start, inclusive=not last.jump)

    def excess(self, amount: Any) -> FloatArray:
        """The expected part of the payment above `amount`."""
        before, total = self.payout.inverse(amount), self.summed.between(0.0, 0.0)
        for start, end, value, slope, jump in self.payout.pieces:
            if jump:
                total = total + np.clip(value - amount, 0, jump) * self.summed.sf(start)
            if slope:
                total = total + slope * self.summed.between(np.clip(before, start, end), end)
        return total

    def mean(self) -> FloatArray:
        """The expected payment."""
        return self.excess(0.0)

    def square(self) -> FloatArray:
        """The expected square of the payment."""
        total = self.summed.between(0.0, 0.0)
        for start, end, value, slope, jump in self.payout.pieces:
            if jump:
                total = total + jump * (2 * value - jump) * self.summed.sf(start)
            if slope:
                total = total + slope**2 * self.summed.between(start, end, 2)
            if slope and value:
                total = total + 2 * value * slope * self.summed.between(start, end)
        return total

    def chance_above(self, payout: Payout, level: float) -> float:
        """The chance that a further `payout`, which need not rise, is above a `level`."""
        chance = 0.0
        for start, end, value, slope, _ in payout.after(self.payout).pieces:
            cut = np.clip(start + (level - value) / slope, start, end) if slope else start
            first, last = (cut, end) if slope >= 0 else (start, cut)
            if first < last and (slope or value > level):
                chance += self.summed.sf(first).item()
                chance -= self.summed.sf(last).item() if last < np.inf else 0
        return max(chance, 0.0)

    def outcomes(self, payouts: Sequence[Payout], rarest: float) -> tuple[FloatArray, FloatArray]:
        """Payments with their chances, to stand for the distribution under some further `payouts`.

        Where those are straight, and beyond the `rarest` chance of interest, the mean will do.
        """
        bends = (payout.after(self.payout).pieces[-1].start for payout in payouts)
        seen, ever = (self.summed.quantile(chance).item() for chance in (rarest, 1e-7))
        span = max(min(max(bends), ever), seen)
        totals = self.summed.totals(span or 1.0)
        inside = max(np.count_nonzero(totals.amounts[0] <= span * (1 + 1e-3)), 1)
        amounts, survival = totals.amounts[0, :inside], totals.survival[0, :inside]
        beyond = self.summed.between(max(amounts[-1], 0), np.inf).item()
        last = amounts[-1] + (beyond / survival[-1] if survival[-1] > 1e-12 else 0)
        chances = -np.diff(survival, prepend=1.0, append=0.0)
        return self.payout(np.append(amounts, min(last, 1e150))), chances

    def shortfall(self, chance: float) -> FloatArray:
        """The mean of the worst `chance` of years."""
        quantile = self.quantile(chance)
        return quantile + self.excess(quantile) / chance


def _interpolate(at: FloatArray | float, knots: FloatArray, values: FloatArray) -> FloatArray:
    """One point in each row of rising `knots`; flat outside them."""
    passed = np.count_nonzero(knots <= at, axis=1, keepdims=True)
    ends = np.clip(passed + np.array([-1, 0]), 0, knots.shape[1] - 1)
    (x0, x1), (y0, y1) = (np.take_along_axis(p, ends, 1).T[..., None] for p in (knots, values))
    return y0 + (y1 - y0) * np.divide(at - x0, x1 - x0, out=np.zeros_like(x0), where=x1 > x0)

"""A payout on each of a year's claims: the moments of the payments, which the transform sums."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.sums_insured import SumsInsured
from tailstat.pricing.contracts.payout import Payout, Piece

_KNOTS, _DRAW_KNOTS = 3000, 150  # of a tabulated payment: costs to 1e-5, and for draws to 1%
_LEAST_ATOM = 1e-3  # of the claims that reach it; a rarer payment is not worth moving the grid to


@dataclass(frozen=True, eq=False)
class Payments:
    """A `payout` on each of the `claims`. Its methods are those of the curve."""

    claims: ClaimCurve
    payout: Payout

    @classmethod
    def by_risk(
        cls, claims: ClaimCurve, payouts: Sequence[Payout], insured: SumsInsured | None
    ) -> "Payments":
        """One payout for each sum `insured`, tabulated as the curve of the payments themselves."""
        amounts = _knots(claims, payouts, insured)
        counts = np.zeros((claims.rows, amounts.size))
        for place, payout in enumerate(payouts):
            for piece in (piece for piece in payout.pieces if piece.slope or piece.value):
                ends = np.concatenate(_paying_above(piece, amounts))
                above = insured.count(claims, place, ends) if insured else claims.count(ends[None])
                counts += np.subtract(*np.split(above, 2, axis=1))
        counts = np.minimum.accumulate(np.maximum(counts, 0), axis=1)
        return cls(ClaimCurve(amounts[None], counts, claims.mixing), Payout.whole())

    def amount(self, count: Any) -> FloatArray:
        if self.payout.is_rising:
            return self.payout(self.claims.amount(count))
        return self._tabulated.amount(count)

    def moment(self, limit: Any, order: int = 1) -> FloatArray:
        if self.payout.is_whole:
            return self.claims.moment(limit, order)
        claims = self.claims
        total = np.zeros(np.broadcast_shapes((claims.rows, 1), np.shape(limit)))
        for start, end, value, slope, jump in self.payout.pieces:
            if jump:
                rise = np.minimum(value, limit) ** order - np.minimum(value - jump, limit) ** order
                total += rise * claims.count(start)
            if not slope:
                continue
            # Only where the payment is under the limit does it move with the claim.
            cut = np.clip(start + (limit - value) / slope, start, end)
            first, last = (start, cut) if slope > 0 else (cut, end)
            part = claims.moment(last) - claims.moment(first)
            if order == 2:
                squares = claims.moment(last, 2) - claims.moment(first, 2)
                part = slope * squares + 2 * (value - slope * start) * np.nan_to_num(part, posinf=0)
            total += slope * part
        return np.maximum(total, 0.0)

    @cached_property
    def count(self) -> FloatArray:
        """The expected number of claims on which anything is paid."""
        if self.payout.is_rising:
            return self.claims.count(self.payout.start)
        return self._tabulated.count(0.0)

    @cached_property
    def chance_of_any(self) -> FloatArray:
        """The chance that anything is paid in a year."""
        return self.claims.chance_of_any(self.count)

    @cached_property
    def atom(self) -> float:
        """The least payment that many different claims give, such as a limit; or `inf`."""
        amounts = [float(self.payout(self.claims.largest))]
        for piece in (piece for piece in self.payout.pieces if not piece.slope):
            reach, passed = self.claims.count([piece.start, piece.end]).sum(axis=0)
            amounts += [piece.value] * bool(reach - passed >= _LEAST_ATOM * reach)
        return min((amount for amount in amounts if amount > 0), default=np.inf)

    def take(self, rows: Any) -> "Payments":
        """The payments of some rows."""
        return Payments(self.claims.take(rows), self.payout)

    @cached_property
    def _tabulated(self) -> ClaimCurve:
        return Payments.by_risk(self.claims, [self.payout], None).claims


def _paying_above(piece: Piece, payments: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Within a piece, the ends of the claims on which more than each of the `payments` is paid."""
    start, end = (np.full(payments.size, edge) for edge in piece[:2])
    if not piece.slope:
        return np.where(piece.value > payments, start, end), end
    cut = np.clip(start + (payments - piece.value) / piece.slope, start, end)
    return (cut, end) if piece.slope > 0 else (start, cut)


def _knots(
    claims: ClaimCurve, payouts: Sequence[Payout], insured: SumsInsured | None
) -> FloatArray:
    """Payments from the least that matters to the largest, with both sides of each likely atom."""
    size = _KNOTS if claims.rows == 1 else _DRAW_KNOTS
    typical = claims.take([claims.rows // 2])
    common, rare = typical.amount(typical.counts[0, 0] * np.array([0.5, 1e-14]))[0]
    possible = Payout.layer(0, min(claims.largest, rare * 1e3))
    top = max(payout.after(possible).largest for payout in payouts) or common
    atoms = [piece.value for payout in payouts for piece in payout.pieces if not piece.slope]
    if insured:  # total losses
        atoms += [float(pay(total)) for pay, total in zip(payouts, insured.sums, strict=True)]
    sides = np.outer(np.unique([*atoms, top]), [1 - 1e-10, 1 + 1e-10]).ravel()
    grid = np.geomspace(1e-4 * min(common, top), top, size)
    found = np.unique([*grid[:-1], *sides[(sides > 0) & (sides < top * (1 + 1e-9))]])
    # Past the last knot a curve goes on as it ends, so an unbounded one must not end in a jump.
    unbounded = np.isinf(claims.largest) and max(payout.largest for payout in payouts) > top
    return found[:-1] if unbounded else found

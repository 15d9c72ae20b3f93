"""What one party pays of an amount: a function of straight pieces, which may jump between them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tailstat.core.types import FloatArray

_HAIR = 1e-12  # 0.1 + 0.2 ends this much above 0.3
_FLAT = 1e-9  # shares that add up to 100% leave less than this


class Piece(NamedTuple):
    """Just above `start` the payout is `value`, after a `jump`. It has `slope` up to `end`."""

    start: float
    end: float
    value: float
    slope: float
    jump: float

    @property
    def last(self) -> float:
        """The payout at the end."""
        return self.value + self.slope * (self.end - self.start) if self.slope else self.value


@dataclass(frozen=True, eq=False)
class Payout:
    """A payment as a function of an amount. Payouts add, subtract, scale and compose.

    Examples:
        A franchise pays the whole of an amount above 2, here up to 5.

        >>> franchise = Payout.step(2, 2) + Payout.layer(2, 3)
        >>> franchise([2, 3, 9]).tolist(), (Payout.whole() - franchise)([2, 3, 9]).tolist()
        ([0.0, 3.0, 5.0], [2.0, 0.0, 4.0])
    """

    pieces: tuple[Piece, ...]

    @classmethod
    def layer(cls, attachment: float, limit: float = np.inf) -> "Payout":
        """The part of an amount above `attachment`, up to `limit`."""
        return cls.of([(0, 0, 0), (attachment, 0, 1), (attachment + limit, limit, 0)])

    @classmethod
    def step(cls, above: float, payment: float) -> "Payout":
        """A fixed `payment` on every amount strictly `above` another."""
        return cls.of([(0, 0, 0), (above, payment, 0)])

    @classmethod
    def whole(cls) -> "Payout":
        """The amount itself."""
        return cls.layer(0)

    @classmethod
    def of(cls, knots: Iterable[tuple[float, float, float]], unit: float = 0.0) -> "Payout":
        """From rising `knots`, the first at zero: each an amount, the value above it and a slope.

        Rounding is judged against a slope of `unit`, by default the steepest.
        """
        ends = [*(knot for knot in knots if knot[0] < np.inf), (np.inf, 0, 0)]
        unit = unit or max(abs(slope) for _, _, slope in ends)
        flat, hair = _FLAT * unit, 8 * _HAIR * unit
        pieces: list[Piece] = []
        for (start, value, slope), (end, _, _) in pairwise(ends):
            if end <= start * (1 + _HAIR):
                continue
            slope = 0.0 if abs(slope) <= flat else float(slope)
            before = pieces[-1]._replace(end=start).last if pieces else 0.0
            jump = value - before if abs(value - before) > hair * start else 0.0
            if pieces and not jump and abs(slope - pieces[-1].slope) <= flat:
                pieces[-1] = pieces[-1]._replace(end=float(end))
                continue
            if pieces:
                pieces[-1] = pieces[-1]._replace(end=float(start))
            pieces.append(Piece(float(start), float(end), float(before + jump), slope, float(jump)))
        return cls(tuple(pieces))

    def __call__(self, amount: ArrayLike) -> FloatArray:
        amounts = np.asarray(amount, dtype=float)
        parts: list[Any] = [p.jump * (amounts > p.start) for p in self.pieces if p.jump]
        for piece in (piece for piece in self.pieces if piece.slope):
            inside = np.clip(amounts, piece.start, piece.end)
            inside -= piece.start
            parts.append(inside if piece.slope == 1 else piece.slope * inside)
        return sum(parts[1:], parts[0]) if parts else np.zeros(amounts.shape)

    def __add__(self, other: "Payout") -> "Payout":
        starts = sorted({piece.start for piece in (*self.pieces, *other.pieces)})
        lines = ((start, self._above(start), other._above(start)) for start in starts)
        unit = max(abs(piece.slope) for piece in (*self.pieces, *other.pieces))
        return Payout.of(((start, a[0] + b[0], a[1] + b[1]) for start, a, b in lines), unit)

    def __rmul__(self, share: float) -> "Payout":
        return Payout.of((p.start, share * p.value, share * p.slope) for p in self.pieces)

    __mul__ = __rmul__
    __array_ufunc__ = None  # so that a numpy number on the left comes here too

    def __sub__(self, other: "Payout") -> "Payout":
        return self + -1.0 * other

    def after(self, inner: "Payout") -> "Payout":
        """This payout, applied to what `inner` pays."""
        if inner.is_whole or self.is_whole:
            return self if inner.is_whole else inner
        knots = []
        for start, end, value, slope, _ in inner.pieces:
            if not slope:
                knots.append((start, float(self(value)), 0.0))
                continue
            crossed = (start + (piece.start - value) / slope for piece in self.pieces)
            edges = sorted({start, end, *(at for at in crossed if start < at < end)})
            for first, last in pairwise(edges):
                inside = value + slope * (min((first + last) / 2, 2 * first + 1) - start)
                paid, rise = self._above(max(inside, 0))
                entry = value + slope * (first - start)
                knots.append((first, paid + rise * (entry - inside), rise * slope))
        return Payout.of(knots)

    def inverse(self, payment: ArrayLike) -> FloatArray:
        """The greatest amount on which at most `payment` is paid."""
        paid = np.asarray(payment, dtype=float)
        found = np.zeros(paid.shape)
        for piece in self.pieces:
            # Sums of shares round, and a payment that sits on a flat piece must stay on it.
            within = paid >= min(piece.value, piece.last) * (1 - _HAIR)
            reached: FloatArray | float = piece.end
            if piece.slope > 0:
                reached = piece.start + np.maximum(paid - piece.value, 0) / piece.slope
            found = np.where(within, np.minimum(reached, piece.end), found)
        return found

    @property
    def is_whole(self) -> bool:
        """Whether every amount is paid in full."""
        return self.is_share and self.pieces[0].slope == 1

    @property
    def is_share(self) -> bool:
        """Whether the same share of every amount is paid."""
        return len(self.pieces) == 1 and not self.pieces[0].jump

    @property
    def is_rising(self) -> bool:
        """Whether a larger amount never pays less."""
        return all(piece.slope >= 0 and piece.jump >= 0 for piece in self.pieces)

    @cached_property
    def start(self) -> float:
        """The amount above which something is paid."""
        return next((p.start for p in self.pieces if p.slope or p.value), np.inf)

    @property
    def end(self) -> float:
        """The amount beyond which the payment does not change."""
        return np.inf if self.pieces[-1].slope else self.pieces[-1].start

    @property
    def largest(self) -> float:
        """The most that is paid."""
        return max(max(piece.value, piece.last) for piece in self.pieces)

    @property
    def steepest(self) -> float:
        """The largest share that is paid of any part of an amount."""
        return max(piece.slope for piece in self.pieces)

    def _above(self, amount: float) -> tuple[float, float]:
        """The value and the slope just above an amount."""
        piece = next(piece for piece in self.pieces if amount < piece.end)
        return piece.value + piece.slope * (amount - piece.start), piece.slope

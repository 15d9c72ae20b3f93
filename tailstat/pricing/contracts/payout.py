"""What one party pays of an amount: a function that rises in straight pieces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailstat.core.types import FloatArray
from tailstat.pricing.contracts.layer import Layer


@dataclass(frozen=True, eq=False)
class Payout:
    """A share `slopes` of what lies between each of `starts` and its end. The pieces are sorted."""

    starts: FloatArray
    ends: FloatArray
    slopes: FloatArray

    @classmethod
    def piece(cls, start: float = 0.0, width: float = np.inf, slope: float = 1.0) -> "Payout":
        """One piece; by default the whole amount."""
        return cls(np.array([start]), np.array([start + width]), np.array([slope]))

    @classmethod
    def of(cls, layers: Sequence[Layer], ceded: bool) -> "Payout":
        """What the layers take of an amount, or leave of it, without their aggregate terms."""
        if not layers:
            return cls.piece(0, 0) if ceded else cls.piece()
        edges = np.unique([0, np.inf, *(end for x in layers for end in (x.attachment, x.top))])
        starts, ends = edges[:-1], edges[1:]
        shares = np.zeros(starts.size)
        for layer in layers:
            shares += layer.share * ((layer.attachment <= starts) & (ends <= layer.top))
        slopes = shares if ceded else 1 - shares
        kept = (slopes > 1e-9) & (ends > starts * (1 + 1e-12))
        return cls(starts[kept], ends[kept], slopes[kept]) if kept.any() else cls.piece(0, 0)

    @cached_property
    def pieces(self) -> list[tuple[float, float, float]]:
        """The start, the end and the slope of each."""
        return list(
            zip(self.starts.tolist(), self.ends.tolist(), self.slopes.tolist(), strict=True)
        )

    @property
    def is_whole(self) -> bool:
        """Whether every amount is paid in full."""
        return self.pieces == [(0, np.inf, 1)]

    @cached_property
    def paid(self) -> FloatArray:
        """What is paid at the start of each piece, and at the end of the last."""
        return np.append(0.0, np.cumsum(self.slopes * (self.ends - self.starts)))

    def __call__(self, amount: Any) -> Any:
        return sum(slope * (np.clip(amount, a, b) - a) for a, b, slope in self.pieces)

    def inverse(self, payment: Any, least: bool = False) -> Any:
        """The greatest amount on which at most `payment` is paid, or the `least` that pays it."""
        if self.is_whole:
            return payment
        paid = self.paid
        after = np.searchsorted(paid, payment, side="left" if least else "right")
        piece = np.clip(after - 1, 0, self.slopes.size - 1)
        amount = self.starts[piece] + (payment - paid[piece]) / self.slopes[piece]
        return np.where(after > self.slopes.size, np.inf, amount)

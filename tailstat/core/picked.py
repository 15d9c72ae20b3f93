"""Rows that each take one of a few tails, as policies take their segment's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.splice import Splice
from tailstat.core.tail import Query, Tail
from tailstat.core.types import FloatArray, IntArray
from tailstat.core.verdict import Verdict


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PickedTails(Tail):
    """Row i has the tail `parts[which[i]]`, and no answers if that number is -1."""

    parts: tuple[Tail, ...]
    which: IntArray

    @classmethod
    def of(cls, parts: Sequence[Tail], which: IntArray, verdict: Verdict) -> "PickedTails":
        """The `verdict` gives the reasons of all the parts that are refused."""

        def column(name: str, absent: Any = np.nan) -> Any:
            return np.array([*(getattr(part, name) for part in parts), absent])[which]

        return cls(
            **{name: column(name) for name in ("threshold", "scale", "shape", "rate")},
            draws=parts[0].draws,
            verdict=verdict,
            gates=parts[0].gates,
            resolved=column("resolved", 0.0),
            refused=column("refused", True),
            side=parts[0].side,
            parts=tuple(parts),
            which=which,
        )

    def take(self, rows: Any) -> Self:
        return replace(super().take(rows), which=self.which[rows])

    def splice(self, refused: Any = None) -> Splice:
        raise InputError("these rows belong to several fits. Use each segment's own fit.")

    def _estimate(self, query: Query) -> tuple[FloatArray, bool]:
        doubts = []

        def ask(part: Tail, own: Query) -> FloatArray:
            value, doubted = part._estimate(own)
            doubts.append(doubted)
            return value[None]

        return self._gather(ask, query, 1)[0], any(doubts)

    def _bounds(self, queries: list[Query], ends: FloatArray) -> list[FloatArray]:
        return [self._gather(lambda p, own: p._bounds([own], ends)[0], q, 2) for q in queries]

    def _gather(self, ask: Callable[[Tail, Query], FloatArray], query: Query, count: int) -> Any:
        """Ask each part once, for all its rows. It gives `count` values for each argument."""
        measure, arguments, scalar = query
        size = np.broadcast_shapes(*(a.shape for a in arguments))
        found = np.full((count, self.which.size, size[-1]), np.nan)
        for number in np.unique(self.which[self.which >= 0]):
            rows = self.which == number
            cut = rows if len(size) > 1 < size[0] else ...
            own = [np.broadcast_to(a, size)[cut].ravel() for a in arguments]
            answer = ask(self.parts[number], (measure, own, scalar))
            found[:, rows] = answer.reshape(count, -1, size[-1])
        return found

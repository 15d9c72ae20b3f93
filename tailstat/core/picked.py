"""Rows that each take one of a few tails, as policies take their segment's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.splice import Splice
from tailstat.core.tail import Query, Summary, Tail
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

    @cached_property
    def reach(self) -> Any:
        return np.array([*(part.reach for part in self.parts), float(self._sign < 0)])[self.which]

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

        return self._gather(ask, query)[0], any(doubts)

    def _over_draws(self, queries: list[Query], summary: Summary) -> list[FloatArray]:
        return [self._gather(lambda p, own: p._over_draws([own], summary)[0], q) for q in queries]

    def _gather(self, ask: Callable[[Tail, Query], FloatArray], query: Query) -> FloatArray:
        """Ask each part once, for all its rows. Its answers have a first axis of figures."""
        measure, arguments, scalar = query
        size, answers = np.broadcast_shapes(*(a.shape for a in arguments)), []
        for number in np.unique(self.which[self.which >= 0]).tolist() or [0]:
            rows = self.which == number
            cut = rows if len(size) > 1 < size[0] else ...
            own = [np.broadcast_to(a, size)[cut].ravel() for a in arguments]
            answers.append((rows, ask(self.parts[number], (measure, own, scalar))))
        found = np.full((len(answers[0][1]), self.which.size, size[-1]), np.nan)
        for rows, answer in answers:
            found[:, rows] = answer.reshape(len(answer), -1, size[-1])
        return found

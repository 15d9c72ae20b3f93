"""The law of a block's maximum as a `Tail`, so that it answers every measure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailstat.core import checks, gev, gpd
from tailstat.core.result import Frozen
from tailstat.core.tail import Draws, Tail
from tailstat.core.types import FloatArray

_JOIN = 1e-9  # beyond this chance the law is generalised Pareto to nine digits
_LOWEST = -3.6  # a standard Gumbel value is lower with a chance under 1e-15
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True, eq=False)
class MaximumBody(Frozen):
    """A generalised extreme value law. Its parameters end in an axis of length 1."""

    loc: FloatArray
    scale: FloatArray
    shape: FloatArray

    def take(self, rows: slice) -> "MaximumBody":
        parts = (self.loc, self.scale, self.shape)
        return MaximumBody(*(p[..., rows, :] if p.ndim > 1 else p for p in parts))

    def quantile(self, level: FloatArray) -> FloatArray:
        return self._amount(np.maximum(gev.reduced_variate(1 - level), _LOWEST))

    def sf(self, amount: FloatArray, *, inclusive: bool = False) -> FloatArray:
        return gev.sf(amount, self.loc, self.scale, self.shape)

    def layer(self, attachment: FloatArray, limit: FloatArray, order: int) -> FloatArray:
        """E[min((X - attachment)+, limit) ** order] for a finite limit, over the Gumbel variate."""
        low, high = (
            np.clip(gpd.hazard((end - self.loc) / self.scale, self.shape), _LOWEST, -np.log(_JOIN))
            for end in (attachment, attachment + limit)
        )
        total, half = limit**order * self.sf(attachment + limit), (high - low) / 2
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            t = low + half * (node + 1)
            paid = self._amount(t) - attachment
            total = total + half * weight * paid**order * np.exp(-t - np.exp(-t))
        return total

    def _amount(self, variate: FloatArray) -> FloatArray:
        return self.loc + self.scale * gpd.from_hazard(variate, self.shape)


def maximum_tail(loc: Any, scale: Any, shape: Any, side: str, draws: Draws | None = None) -> Tail:
    """The tail of a GEV law with these parameters: for minima, those of the negated values.

    >>> round(maximum_tail(0.0, 1.0, 0.0, "upper").mean(), 6)
    0.577216
    """
    loc, scale, shape = np.broadcast_arrays(loc, scale, shape)
    start = checks.as_sign(side) * gev.isf(_JOIN, loc, scale, shape)
    body = MaximumBody(loc[..., None], scale[..., None], shape[..., None])
    return BlockTail(start, scale * _JOIN**-shape, shape, _JOIN, body, draws, side=side)


class BlockTail(Tail):
    """The distribution of a block's maximum. Periods are counted in blocks."""

    per_block = True

"""The distribution of a table's yearly values, and the error of having only so many years."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import bdtrik, betaincinv, ndtri

from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.totals import Totals


@dataclass(frozen=True, eq=False)
class Empirical:
    """Equally likely `values`. It answers as the transform does, in a column of one row."""

    values: FloatArray

    @cached_property
    def _falling(self) -> FloatArray:
        return np.sort(self.values)[::-1]

    def totals(self, span: float = np.inf) -> Totals:
        size, positive = self.values.size, self.sf(0.0)
        return Totals(
            self._falling[None, ::-1], np.arange(size)[None, ::-1] / size, positive, 0 * positive
        )

    def sf(self, amount: float, inclusive: bool = False) -> FloatArray:
        hair = 1e-12 * abs(amount)  # a sum of limits may round either way
        above = self.values >= amount - hair if inclusive else self.values > amount + hair
        return np.full((1, 1), above.mean())

    def quantile(self, chance: float) -> FloatArray:
        rank = int(chance * self.values.size * (1 + 1e-9))
        return np.full((1, 1), self._falling[min(rank, self.values.size - 1)])

    def between(self, start: Any, end: float, order: int = 1) -> FloatArray:
        if (start := np.asarray(start).item()) >= end:
            return np.zeros((1, 1))
        return np.full((1, 1), np.mean((np.clip(self.values, start, end) - start) ** order))

    def bounds(self, measure: str, point: float, ends: FloatArray) -> FloatArray:
        """The sampling error: exact for a quantile or a chance, and normal for a mean."""
        size, upper = self.values.size, ends > 0.5
        if measure == "sf":
            hits = round(self.sf(point).item() * size)
            found = betaincinv(hits + upper, size - hits + ~upper, ends)
            return np.where(np.isnan(found), upper, found)
        if measure == "quantile":
            above = np.ceil(np.nan_to_num(bdtrik(1 - ends, size, point))) - upper
            # With too few years beyond the level, nothing bounds it from above.
            ranked = np.concatenate([[np.inf], self._falling, [0.0]])
            return ranked[np.clip(above.astype(int) + 1, 0, size + 1)]
        start, chance = (0.0, 1.0) if measure == "mean" else (self.quantile(point).item(), point)
        beyond = np.maximum(self.values - start, 0) / chance
        return start + np.maximum(beyond.mean() + ndtri(ends) * beyond.std() / size**0.5, 0)

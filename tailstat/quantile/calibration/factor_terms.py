"""Rating factors as the calibration reads them: a term for each level, or for each quartile."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray, IntArray
from tailstat.quantile.learners.folds import Rows

_QUARTILES = (0.02, 0.25, 0.5, 0.75, 0.98)  # flat past the ends, so no wild value carries a term
_MOST_LEVELS, _MOST_TERMS = 25, 80  # for time, which grows with the cube of the terms


@dataclass(frozen=True, eq=False)
class FactorTerms(Stored):
    """Each term rises from 0 at `low` to 1 at `high` on its `column`.

    Where the two are equal it marks that level of a category, and where they are NaN, a gap.
    """

    column: IntArray
    low: FloatArray
    high: FloatArray

    @classmethod
    def of(cls, rows: Rows, residuals: FloatArray) -> "FactorTerms":
        """The terms of the factors that say most about the `residuals`; none on a monotone one."""
        found: list[tuple[float, float, float]] = []
        for j in np.flatnonzero(rows.monotone == 0).tolist():
            known = rows.matrix[~np.isnan(rows.matrix[:, j]), j]
            if known.size < len(rows):
                found.append((j, np.nan, np.nan))
            if known.size and rows.features.columns[j].categories is not None:
                common = np.argsort(-np.bincount(known.astype(int)), kind="stable")
                found += [(j, level, level) for level in common[:_MOST_LEVELS]]
            elif known.size:
                ends = np.unique(np.quantile(known, _QUARTILES))
                ends = ends if ends.size > 1 else np.unique([known.min(), known.max()])
                found += [(j, *pair) for pair in pairwise(ends)]
        column, low, high = np.array(found, dtype=float).reshape(-1, 3).T
        terms = cls(column.astype(np.intp), low, high)
        values = terms.evaluate(rows.matrix)
        values -= values.mean(axis=0)
        variance = np.square(values).sum(axis=0) * residuals.var()
        varies = variance > 0
        surprise = np.bincount(terms.column, (residuals @ values) ** 2 / (variance + ~varies) - 1)
        order = np.argsort(-surprise[terms.column], kind="stable")
        kept = np.sort(order[varies[order]][:_MOST_TERMS])
        return cls(terms.column[kept], low[kept], high[kept])

    def evaluate(self, matrix: FloatArray) -> FloatArray:
        """(rows, terms). A missing number lies halfway up each of its column's terms."""
        values, rises = matrix[:, self.column], self.high > self.low
        found = np.where(np.isnan(self.low), np.isnan(values), values == self.low).astype(float)
        share = (values[:, rises] - self.low[rises]) / (self.high - self.low)[rises]
        found[:, rises] = np.nan_to_num(np.clip(share, 0, 1), nan=0.5)
        return found

"""The terms of a rating model: trends, bends, bands, categories and their pairwise products."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from tailstat.core.stored import Stored
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.quantile.learners.folds import Rows

TREND, ABOVE, BELOW, BAND, CATEGORY, GAP = range(6)
_FEWEST = 15  # rows on either side of a band, or in a category
# The cost of a fit grows with the square of the terms; trees find what these caps leave out.
_MOST_BANDS = 400
_MOST_PRODUCTS = 300
_MOST_CATEGORIES = 400
_TRIMMED = 0.002  # of a column at each end, so that one wild value cannot carry a trend
_LESS_SKEWED = 0.25  # the fall in skewness for which a column is logged; less can be chance


@dataclass(frozen=True, eq=False)
class RatingTerms(Stored):
    """Candidate terms, each the product of the factors `first` and `second` (-1 for none).

    A factor is of one `kind` on one `column`, with its knot or category in `at`. Numbers are
    first held within `bounds`, logged where that makes them less skewed, and scaled so that a
    trend has the standard deviation of an even indicator. `prior` is each term's share of belief,
    and `sign` the direction to which its coefficient is held, if any.
    """

    bounds: FloatArray
    logged: BoolArray
    centre: FloatArray
    width: FloatArray
    column: IntArray
    kind: IntArray
    at: FloatArray
    first: IntArray
    second: IntArray
    prior: FloatArray
    sign: IntArray

    @classmethod
    def of(cls, rows: Rows) -> "RatingTerms":
        sample = rows.matrix[:: len(rows) // 50_000 + 1]
        columns, p = rows.features.columns, sample.shape[1]
        scaling = np.array([[-np.inf, np.inf, 0, 0, 1]] * p)
        factors: list[tuple[int, int, float]] = []
        paired = []
        for j, values in enumerate(sample.T):
            known = values[~np.isnan(values)]
            if min(known.size, values.size - known.size) >= _FEWEST:
                factors.append((j, GAP, 0))
            if known.size < 2 * _FEWEST or not np.ptp(known):
                continue
            if columns[j].categories is not None:
                counts = np.bincount(known.astype(int))
                common = np.argsort(-counts, kind="stable")[: 1 if counts.size == 2 else None]
                common = common[: max(_MOST_CATEGORIES // len(rows.features.categorical), 5)]
                for rank, code in enumerate(common[counts[common] >= _FEWEST]):
                    paired += [len(factors)] * (rank < 3)
                    factors.append((j, CATEGORY, code))
                continue
            scaling[j] = _scaling(known)
            paired += [len(factors)] * int(rows.monotone[j] == 0)
            factors += [(j, *factor) for factor in _numeric(known, scaling[j], p)]
        column, kind, at = np.array(factors, dtype=float).reshape(-1, 3).T
        column, kind = column.astype(np.intp), kind.astype(np.intp)
        pairs = [
            (a, b)
            for a, b in combinations_with_replacement(paired, 2)
            if column[a] != column[b] or kind[a] == TREND
        ]
        pairs = pairs if len(pairs) <= _MOST_PRODUCTS else []
        terms = np.array([(i, -1) for i in range(kind.size)] + pairs, dtype=np.intp)
        first, second = terms.reshape(-1, 2).T
        # Plain effects get half of the belief; bands, bends and products share the rest.
        family = np.where(second >= 0, 3, np.array([0, 1, 1, 2, 0, 0])[kind[first]])
        prior = np.array([3.0, 1, 1, 1])[family] / np.bincount(family, minlength=4)[family]
        sign = np.where(kind[first] == GAP, 0, rows.monotone[column[first]])
        described = (scaling[:, :2], scaling[:, 2] > 0, scaling[:, 3], scaling[:, 4])
        return cls(*described, column, kind, at, first, second, prior / prior.sum(), sign)

    def __len__(self) -> int:
        return self.first.size

    def take(self, kept: BoolArray) -> "RatingTerms":
        names = ("first", "second", "prior", "sign")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def alone_on(self, columns: list[int]) -> BoolArray:
        """Which terms are a single factor of one of the `columns`."""
        return np.isin(self.column[self.first], columns) & (self.second < 0)

    def evaluate(self, matrix: FloatArray) -> np.ndarray:
        """The terms of each row, as (terms, rows) in single precision."""
        raw = np.ascontiguousarray(matrix.T)
        scaled = {}
        for j in np.unique(self.column[self.kind <= BELOW]):
            held = np.clip(raw[j], *self.bounds[j])
            held = (np.log(held) if self.logged[j] else held) - self.centre[j]
            scaled[j] = np.nan_to_num(held / self.width[j])

        def factor(i: int) -> np.ndarray:
            j, kind, at = self.column[i], self.kind[i], self.at[i]
            if kind == TREND:
                return scaled[j]
            if kind in (ABOVE, BELOW):
                return (np.maximum if kind == ABOVE else np.minimum)(scaled[j] - at, 0)
            return (
                np.isnan(raw[j]) if kind == GAP else raw[j] > at if kind == BAND else raw[j] == at
            )

        values = np.empty((len(self), len(matrix)), dtype=np.float32)
        for row, a, b in zip(values, self.first, self.second, strict=True):
            row[:] = factor(a) if b < 0 else 2.0 * factor(a) * factor(b)
        return values


def _scaling(known: FloatArray) -> FloatArray:
    """The bounds, whether to take logs, the centre and the width of a numeric column."""
    low, high = np.quantile(known, [_TRIMMED, 1 - _TRIMMED], method="nearest")
    if low == high:
        low, high = known.min(), known.max()
    held = np.clip(known, low, high)
    logged = low > 0 and _skewness(np.log(held)) < _skewness(held) - _LESS_SKEWED
    held = np.log(held) if logged else held
    return np.array([low, high, logged, held.mean(), 2 * held.std()])


def _skewness(values: FloatArray) -> float:
    return abs(float(np.mean(((values - values.mean()) / (values.std() or 1)) ** 3)))


def _numeric(known: FloatArray, scaling: FloatArray, p: int) -> list[tuple[int, float]]:
    """The factors of a numeric column among `p` columns, the trend first."""
    factors = [(TREND, 0.0)]
    count = min(_MOST_BANDS // p, 40)
    cuts = np.unique(np.quantile(known, np.arange(1, count) / max(count, 1), method="lower"))
    above = known.size - np.searchsorted(np.sort(known), cuts, side="right")
    cuts = cuts[np.minimum(above, known.size - above) >= _FEWEST]
    if np.unique(known).size > 2:
        factors += [(BAND, cut) for cut in cuts]
    if cuts.size >= 8:
        knots = np.clip(np.quantile(known, [0.1, 0.25, 0.5, 0.75, 0.9]), *scaling[:2])
        knots = ((np.log(knots) if scaling[2] else knots) - scaling[3]) / scaling[4]
        factors += [(BELOW, knot) for knot in np.unique(knots[:3])]
        factors += [(ABOVE, knot) for knot in np.unique(knots[2:])]
    return factors

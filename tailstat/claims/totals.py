"""The one search for rows that add up other rows, for the readers and for the audit.

A row is tried against all the rest, against each run of rows from it to a break in the table, and
against each group. A match counts if a claim would seldom make it by chance, and the less the row
looks like a claim, the less rare that need be. Totals vouch for each other, and many suspects of
which few match do not (Benjamini and Hochberg's rule).
"""

from collections.abc import Callable, Iterable

import numpy as np

from tailstat.claims.sums import rounding, slack
from tailstat.core.types import BoolArray, FloatArray, IntArray

# How a row looks: like any claim; with a gap; without a claim's reference or date; called a total.
COMPLETE, GAPPY, UNNAMED, LABELLED = range(4)
Groupings = Callable[[], Iterable[IntArray]]

# For each look, the chance under which a match counts, and the fewest rows that it must add up.
_BY_CHANCE = np.array([2e-4, 1e-3, 0.3, np.inf])
_FEWEST_TERMS = np.array([3, 2, 2, 1])
_ROUNDS = 3  # subtotals, their totals, and the total of those


def find_sums(
    x: FloatArray,
    tried: IntArray,
    looks: IntArray,
    breaks: BoolArray | None = None,
    groupings: Groupings = tuple,
) -> IntArray:
    """The positions, among those `tried`, of the rows that add up others.

    Args:
        x: Finite amounts, with 0 in any row that can be no term of a sum.
        tried, looks: The suspects' positions, and how each looks.
        breaks: The rows before which a run may start or end, beside the suspects and the table's
            ends. Without it, a complete row is tried only against all the rest.
        groupings: Gives each way of numbering the rows by group, if it comes to that.

    >>> x = np.array([120.5, 80.25, 200.75, 33.0, 41.5, 74.5, 275.25])
    >>> find_sums(x, np.array([2, 3, 5, 6]), np.full(4, GAPPY)).tolist()
    [2, 5, 6]
    """
    tried, looks = tried[x[tried] != 0], looks[x[tried] != 0]
    if not tried.size:
        return tried
    found, step = np.zeros(tried.size, bool), rounding(x)
    chances, groups = np.full(tried.size, np.inf), None
    in_runs = (looks > COMPLETE) | (breaks is not None)
    for _ in range(_ROUNDS):
        # A row with a gap may be a claim, or a total that is not yet known for one.
        for least in sorted({UNNAMED, *looks[looks == GAPPY][:1]}):
            terms = x
            if (apart := tried[found | (looks >= least)]).size:
                terms = x.astype(float)
                terms[apart] = 0
            search = _Search(x[tried], looks, terms, tried, step)
            chances = np.minimum(chances, search.rest())
            if in_runs.any():
                chances = np.where(in_runs, np.minimum(chances, search.runs(breaks)), chances)
        if (in_runs & ~_unlikely(chances, looks)).any():
            groups = list(groupings()) if groups is None else groups
            for codes in groups:
                chances = np.minimum(chances, search.groups(codes))
        before, found = found, _unlikely(chances, looks)
        if found.all() or found.sum() == before.sum():
            break
    return np.sort(tried[found])


def leading_sums(x: FloatArray, largest: IntArray, looks: IntArray) -> IntArray:
    """The largest few rows, if together they count all the others once, twice or three times.

    So are subtotals found that were sorted away from their groups, or whose groups are not shown.
    """
    leading, step, count = np.cumsum(x[largest]), rounding(x), int(np.count_nonzero(x))
    rest, sizes = x.sum() - leading, np.arange(1, largest.size + 1)
    allowed = _BY_CHANCE[np.minimum.accumulate(looks)]
    for times in range(1, _ROUNDS + 1):
        error = abs(leading - times * rest)
        equal = (error <= slack(leading, count, step)) & (sizes <= count / 4)
        if (equal := equal & (sizes * np.maximum(2 * error, step) < allowed * leading)).any():
            return largest[: int(equal.argmax()) + 1]
    return largest[:0]


def _unlikely(chances: FloatArray, looks: IntArray) -> BoolArray:
    found = np.zeros(chances.size, bool)
    for look in np.unique(looks):
        ordered = np.sort(chances[looks == look])
        rare = ordered < _BY_CHANCE[look] * np.arange(1, ordered.size + 1) / ordered.size
        found |= (looks == look) & (chances <= ordered[rare].max(initial=-1))
    return found


class _Search:
    """The chance that a claim would match some sum of `terms` as well as each suspect does."""

    def __init__(
        self, values: FloatArray, looks: IntArray, terms: FloatArray, at: IntArray, step: float
    ) -> None:
        self.values, self.looks, self.terms, self.at, self.step = values, looks, terms, at, step

    def _chance(self, sums: FloatArray, counts: IntArray, tries: np.ndarray | int) -> FloatArray:
        error = abs(sums - self.values)
        equal = error <= slack(self.values, counts, self.step)
        chance = tries * np.maximum(2 * error, self.step) / abs(self.values)
        return np.where(equal & (counts >= _FEWEST_TERMS[self.looks]), chance, np.inf)

    def rest(self) -> FloatArray:
        own = self.terms[self.at]
        counts = np.count_nonzero(self.terms) - (own != 0)
        # Few claims are as large as many others together, whatever their digits.
        return self._chance(
            self.terms.sum(dtype=float) - own, counts, 1 / np.maximum(counts, 1) ** 2
        )

    def runs(self, breaks: BoolArray | None) -> FloatArray:
        running = np.append(0, np.cumsum(self.terms, dtype=float))
        counts = np.append(0, np.cumsum(self.terms != 0))
        given = np.empty(0, int) if breaks is None else np.flatnonzero(breaks)
        ends = np.unique(np.concatenate([[0, self.terms.size], self.at, self.at + 1, given]))
        ends = ends[np.unique(counts[ends], return_index=True)[1]]
        chances = []
        for start, side in ((self.at, -1), (self.at + 1, 1)):
            end = _nearest(running[ends], running[start] + side * self.values)
            passed = abs(end - np.searchsorted(counts[ends], counts[start]))
            sums, sizes = (side * (v[ends[end]] - v[start]) for v in (running, counts))
            chance = self._chance(sums, np.maximum(sizes, 0), passed)
            for n in self._plain(chance):
                run = self.terms[slice(*sorted((start[n], ends[end[n]])))]
                chance[n] = max(chance[n], _common_step(run) / abs(self.values[n]))
            chances.append(chance)
        return np.minimum(*chances)

    def groups(self, codes: IntArray) -> FloatArray:
        terms = self.terms.astype(float)
        terms[self.at[self.looks == COMPLETE]] = 0
        sums = np.bincount(codes, terms).astype(float)
        counts = np.bincount(codes, terms != 0).astype(int)
        group = _nearest(sums, self.values)
        own = (codes[self.at] == group) & (terms[self.at] != 0)
        chance = self._chance(sums[group], counts[group] * ~own, 1)
        for n in self._plain(chance):
            step = _common_step(terms[codes == group[n]])
            chance[n] = max(chance[n], step / abs(self.values[n]))
        return chance

    def _plain(self, chance: FloatArray) -> IntArray:
        """The matches that look like any claim, whose chance rests on their own terms' step.

        Among exact amounts, total losses on round sums insured add up easily: 3m + 1m + 4m.
        """
        return np.flatnonzero(np.isfinite(chance) & (self.looks == COMPLETE))


def _common_step(terms: FloatArray) -> float:
    """The largest amount, in whole cents, of which all the `terms` are multiples."""
    cents = np.round(100 * terms.astype(float), 4)
    exact = not (cents % 1).any() and abs(cents).max(initial=0) < 2**53
    return float(np.gcd.reduce(cents.astype(np.int64))) / 100 if exact else 0.0


def _nearest(among: FloatArray, wanted: FloatArray) -> IntArray:
    order = np.argsort(among, kind="stable")
    above = np.searchsorted(among[order], wanted).clip(0, order.size - 1)
    below, above = order[np.maximum(above - 1, 0)], order[above]
    return np.where(abs(among[below] - wanted) < abs(among[above] - wanted), below, above)

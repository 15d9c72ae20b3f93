"""Counts of claims in bands of size, with the same methods as `Claims`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailstat.claims.columns import column
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.result import Frozen
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check
from tailstat.evt.peaks import gates, misfit
from tailstat.severity.claims import OTHER_FAMILY, TAIL_CLAIMS, LogSurvival, Observed, gap_check
from tailstat.severity.likelihood import Terms, Weighted

_FEWEST_BANDS = 3  # two parameters need three counts
_RESOLVING = 5
_RISING_BANDS = 5  # fewer counts than this can rise by the choice of edges alone


@dataclass(frozen=True, eq=False)
class Bands(Frozen):
    """`counts` between rising `edges`, of which the last is infinite."""

    edges: FloatArray
    counts: FloatArray

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def origin(self) -> float:
        return float(self.edges[0])

    @property
    def resolved(self) -> float:
        return float(1 - self._beyond[self._beyond >= _RESOLVING][-1] / self.n)

    @property
    def _beyond(self) -> FloatArray:
        return self.counts[::-1].cumsum()[::-1]

    def count(self, start: float) -> int:
        return int(self._above(start)[1].sum())

    def chance(self, start: float) -> float:
        return self.count(start) / self.n

    def threshold(self) -> float:
        """The highest edge with enough claims and enough bands above it; else the second edge."""
        bands = (self.counts > 0)[::-1].cumsum()[::-1]
        enough = (self._beyond >= TAIL_CLAIMS * np.sqrt(self.n)) & (bands >= _FEWEST_BANDS)
        return float(self.edges[max(int(enough.sum()) - 1, 1)])

    def require_enough(self, start: float) -> None:
        if start not in self.edges:
            raise ArgumentError("threshold", "must be the edge of a band. Choose one of them.")
        used, count = np.count_nonzero(self._above(start)[1]), self.count(start)
        if used < _FEWEST_BANDS or count < checks.FEWEST_TO_FIT:
            raise InputError(
                f"above {figure(start)} there are {count:,} claims in {used} bands; a fit needs "
                f"{checks.FEWEST_TO_FIT} in {_FEWEST_BANDS}. Bring finer bands, or start lower."
            )

    def terms(self, start: float) -> tuple[Terms, tuple[float, ...]]:
        edges, counts = self._above(start)
        lower, upper, counts = edges[:-1][counts > 0], edges[1:][counts > 0], counts[counts > 0]
        closed = np.isfinite(upper)
        middles = np.log(np.where(closed, (lower + upper) / 2, 2 * lower))
        centre = np.average(middles, weights=counts)
        unit, spread = np.exp(centre), np.sqrt(np.average((middles - centre) ** 2, weights=counts))
        with np.errstate(divide="ignore"):
            ends, entry = np.log(np.array([lower, upper]) / unit), np.log([start / unit])
        terms = Terms(
            Weighted(np.empty(0), np.empty(0)),
            Weighted(ends[0], counts),
            Weighted(entry, counts.sum(keepdims=True)),
            Weighted(ends[:, closed], counts[closed]),
        )
        return terms, tuple(map(float, (unit, start / unit, spread, lower[-1] / unit)))

    def observed(self, end: float, knots: int = 0) -> Observed:
        """At the edges up to `end`. A first band from zero has its claims spread evenly."""
        kept = (self.edges[:-1] <= end) & (self._beyond > 0)
        amounts, share = self.edges[:-1][kept], self._beyond[kept] / self.n
        if not self.origin:
            inner = np.geomspace(1e-6, 1, 40)[:-1]
            amounts = np.append(amounts[1] * inner, amounts[1:])
            share = np.append(1 - (1 - share[1]) * inner, share[1:])
        return Observed(amounts, -np.log(share), (1 / share - 1) / self.n)

    def data_checks(self, start: float) -> list[Check]:
        return [gates.count_check(self.count(start))]

    def fit_checks(self, start: float, logsf: LogSurvival) -> list[Check]:
        edges, counts = self._above(start)
        hazards = np.minimum(-logsf(edges[:-1]), 700)
        seen, expected = counts[::-1].cumsum()[::-1], counts.sum() * np.exp(-hazards)
        far = misfit.compared(seen[1:], np.minimum(expected[1:], seen[0] - 1e-9), seen[0])
        gap = self.goodness(start, logsf)["ks"]
        return [gap_check(gap, counts.sum()), gates.counts_check(far, OTHER_FAMILY)]

    def goodness(self, start: float, logsf: LogSurvival) -> dict[str, float]:
        """The largest gap in the distribution function at an edge, and Pearson's statistic."""
        edges, counts = self._above(start)
        fitted, total = np.append(np.exp(logsf(edges[:-1])), 0), counts.sum()
        expected = np.maximum(-total * np.diff(fitted), 1e-300)
        gap = np.abs(1 - fitted[1:] - counts.cumsum() / total).max()
        return {"ks": float(gap), "chi_squared": float(((counts - expected) ** 2 / expected).sum())}

    def _above(self, start: float) -> tuple[FloatArray, FloatArray]:
        first = int(np.searchsorted(self.edges, start))
        return self.edges[first:], self.counts[first:]


def read_bands(bands: Any, counts: Any, data: Any, truncation: Any) -> Bands:
    """Check `bands`, which are edges or a pair of lower and upper ends, and their `counts`."""
    if bands is None or counts is None:
        raise InputError("banded claims need both bands= and counts=. Pass the other one too.")
    counts = checks.as_vector(column(counts, data), "counts")
    if not np.all(np.isfinite(counts) & (counts >= 0) & (counts % 1 == 0)):
        raise ArgumentError("counts", "must be whole numbers of claims. Give 0 for an empty band.")
    lower, upper = _ends(bands, data, counts.size)
    order = np.argsort(lower)
    lower, upper, counts = (
        lower[order],
        np.nan_to_num(upper[order], nan=np.inf, posinf=np.inf),
        counts[order],
    )
    if not np.all((lower >= 0) & (upper > lower)):
        raise ArgumentError(
            "bands", "must each rise from an amount of zero or more. Check the ends."
        )
    # Bands are often written 0 to 999, 1,000 to 4,999; or 0 to 1,000, 1,001 to 5,000.
    gaps = lower[1:] - upper[:-1]
    slack = np.minimum(0.011 * lower[1:], 1.0) + 1e-9 * lower[1:]
    if (odd := np.flatnonzero((gaps < -1e-9 * lower[1:]) | (gaps > slack))).size:
        raise InputError(
            f"one band ends at {figure(upper[odd[0]])} and the next starts at "
            f"{figure(lower[odd[0] + 1])}. Bands must meet: add up those that repeat, and give an "
            "empty band the count 0."
        )
    if counts.size >= _RISING_BANDS and np.all(np.diff(counts) >= 0) and counts[-1] > counts[0]:
        warn(
            "the counts never fall from one band to the next, as if they were cumulative. If so, "
            "give the number of claims in each band alone."
        )
    edges = np.append(lower, upper[-1])
    if np.isfinite(edges[-1]):
        edges, counts = np.append(edges, np.inf), np.append(counts, 0)
    if truncation is not None:
        deductible = checks.as_number(truncation, "truncation, with bands,")
        if not 0 <= deductible < edges[1]:
            raise ArgumentError("truncation", "must lie below the end of the first band. Check it.")
        if deductible < edges[0]:
            edges, counts = np.append(deductible, edges), np.append(0, counts)
        edges[0] = deductible
    return Bands(edges, counts)


def _ends(bands: Any, data: Any, size: int) -> tuple[FloatArray, FloatArray]:
    pair = isinstance(bands, list | tuple) and len(bands) == 2
    if pair and all(isinstance(end, str) or np.ndim(end) for end in bands):
        lower, upper = (checks.as_vector(column(end, data), "bands", size) for end in bands)
        return lower, upper
    if isinstance(bands, list | tuple) and any(isinstance(end, str) for end in bands):
        raise ArgumentError("bands", "must name two columns, the lower and the upper ends.")
    edges = checks.as_vector(column(bands, data), "bands")
    if edges.size != size + 1:
        raise InputError(
            f"{size:,} counts need {size + 1:,} edges, but bands= has {edges.size:,}. End it with "
            "inf for an open top band, or pass the pair of lower and upper ends."
        )
    return edges[:-1], edges[1:]

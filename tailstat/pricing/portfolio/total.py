"""The total of several lines, by conditional simulation.

In each year, each line in turn is integrated out, as the one that is furthest above its median
(Asmussen and Kroese, "Improved algorithms for rare event simulation with heavy tails"). So every
simulated year says something of the far tail.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from tailstat.core.types import FloatArray
from tailstat.pricing.portfolio.copula import Copula
from tailstat.pricing.portfolio.margins import Margin

_YEARS, _YEARS_UNDER_T = 2**16, 2**17  # Euler shares at 0.995 to 1%
_TILT = 1e-8  # makes each table rise strictly, so that no two lines tie for the largest
_TOLERANCE = 1e-6  # of a quantile, relative to the lines' spread


class Total:
    """The sum of the `margins` under a `copula`. Inside, each line is measured from its median."""

    def __init__(self, margins: Sequence[Margin], copula: Copula, seed: int = 0) -> None:
        self._margins, self._copula = margins, copula
        self._medians = np.array([margin.quantile(0.5) for margin in margins])
        tables = np.array([margin.amounts for margin in margins]) - self._medians[:, None]
        sizes = np.array([margin.quantile(0.001) for margin in margins]) - self._medians
        self._spread = float(sizes.sum() or np.abs(tables).max() or 1.0)
        self._tables = tables + _TILT * (self._spread + np.abs(tables)).cumsum(1) / tables.shape[1]
        count = _YEARS if copula.df == np.inf else _YEARS_UNDER_T
        scores, self._weights, self._spare = copula.evenly(count, sizes / self._spread, seed)
        self._centres, self._scales = copula.given_others(scores)
        self._losses = np.array([self._loss(line, row) for line, row in enumerate(scores)])
        self._sums = self._losses.sum(axis=0)
        first, second = np.full((2, count), -np.inf)
        for row in self._losses:
            first, second = np.maximum(first, row), np.maximum(second, np.minimum(first, row))
        self._first, self._second = first, second
        self._roots: dict[float, float] = {}

    def sf(self, amount: float) -> float:
        """The chance of a total above `amount`."""
        chance = self._sf(amount - self._medians.sum() + _TOLERANCE * self._spread)
        return min(chance, 1.0)

    def quantile(self, chance: float) -> float:
        """The total that is exceeded with this chance."""
        value = self._root(chance) + self._medians.sum()
        least, most = np.sum([margin.amounts[[0, -1]] for margin in self._margins], axis=0)
        for end in (least, most):  # a total that sits on zero or on its limit stays there
            if abs(value - end) < 3 * _TOLERANCE * self._spread:
                return float(end)
        return float(value)

    def shares(self, chance: float) -> FloatArray:
        """Each line's mean loss in the worst `chance` of years."""
        root, lows = self._root(chance), self._tables[:, 0]
        # A loss beyond its cap is in a bad year whatever the others do, so that part is exact.
        # What is left is bounded, and has a variance even where the line has none.
        caps = root - (lows.sum() - lows)
        far = [m.excess(x) for m, x in zip(self._margins, caps + self._medians, strict=True)]
        found, near = self._capped(root, caps)
        if abs(found / chance - 1) > 1e-3:  # the total has an atom here, of which a part counts
            step = 3 * _TOLERANCE * self._spread
            (more, wide), (less, narrow) = (self._capped(root + s, caps) for s in (-step, step))
            part = np.clip((chance - less) / (more - less), 0, 1) if more > less else 0.0
            found, near = less + part * (more - less), narrow + part * (wide - narrow)
        return self._medians + near / found + np.array(far) / chance

    def _loss(self, line: int, scores: FloatArray) -> FloatArray:
        return np.interp(scores, self._copula.knots, self._tables[line])

    def _beyond(self, line: int, total: float) -> FloatArray:
        """In each year, the chance that this line is the largest and takes the sum past `total`."""
        own = self._losses[line]
        rival = np.where(own == self._first, self._second, self._first)
        bound = np.maximum(rival, total - (self._sums - own))
        score = np.interp(bound, self._tables[line], self._copula.knots, -np.inf, np.inf)
        return self._copula.sf_given((score - self._centres[line]) / self._scales[line])

    def _sf(self, total: float) -> float:
        lines = range(len(self._margins))
        return float(sum(self._weights @ self._beyond(line, total) for line in lines))

    def _root(self, chance: float) -> float:
        if chance not in self._roots:
            order = np.argsort(-self._sums)
            counted = self._weights[order].cumsum()
            guess = float(np.interp(chance, counted, self._sums[order]))
            known: dict[float, float] = {}

            def gap(total: float) -> float:
                if total not in known:
                    known[total] = self._sf(total) / chance - 1
                return known[total]

            side = 1 if gap(guess) > 0 else -1
            step = side * 0.02 * (abs(guess) + self._spread / 100)
            edge = self._tables[:, -1 if side > 0 else 0].sum()
            while side * gap(guess + step) > 0 and side * (edge - guess) > 0:
                guess, step = guess + step, 3 * step
            if side * gap(guess + step) > 0:  # a level so low that the chances fall short of it
                self._roots[chance] = edge
            else:
                tolerance = _TOLERANCE * self._spread
                self._roots[chance] = brentq(gap, guess, guess + step, xtol=tolerance)
        return self._roots[chance]

    def _capped(self, total: float, caps: FloatArray) -> tuple[float, FloatArray]:
        """The chance of a sum above `total`, and each line's expected capped loss in such years."""
        capped = np.minimum(self._losses, caps[:, None])
        bad, own = np.zeros(self._weights.size), np.zeros(len(caps))
        for line, cap in enumerate(caps):
            chances = self._beyond(line, total)
            drawn = self._copula.isf_given(chances * self._spare)
            loss = self._loss(line, self._centres[line] + self._scales[line] * drawn)
            own[line] = (self._weights * chances) @ (np.minimum(loss, cap) - capped[line])
            bad += self._weights * chances
        return float(bad.sum()), own + capped @ bad

"""Cells of amount that all rows share, and each row's hazard in them."""

from dataclasses import dataclass

import numpy as np

from tailstat.core import gpd
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.quantile.body.completion import SeenLosses

_STEP = 0.25  # in the book's log odds; a straight line across it misprices a layer by 0.5%
_FIRST_ODDS, _BEYOND = -4.0, 30  # cells start there, and end so many times as rare as any claim
_HEAP, _MOST_HEAPS = (10, 0.01), 30  # so many equal claims, and this share of those that reach them
HAZARDS = (1e-4, 3.0)  # in a cell; no row is sure to pass one, or to stop in it


@dataclass(frozen=True, eq=False)
class Cells(Stored):
    """The cells between `edges`. A heap is a cell of no width, so its amount stands twice there.

    Rows' hazards are read between the `knots`, which are the edges without the heaps.
    """

    knots: FloatArray
    edges: FloatArray

    @classmethod
    def of(cls, tails: Tail, weights: FloatArray, seen: SeenLosses) -> "Cells":
        """Evenly spaced in the mean survival of some rows' `tails`, and cut at the heaps `seen`."""
        rarest, least = _BEYOND * seen.y.size, seen.y.min()
        trial = np.geomspace(least, tails.quantile(1 - 1 / rarest).max(), 200)
        mean = weights @ np.exp(-cumulative_hazards(tails, trial)) / weights.sum()
        wanted = np.logaddexp(0, np.arange(_FIRST_ODDS, np.log(rarest), _STEP))
        found = np.interp(wanted, -np.log(np.maximum(mean, 1e-300)), np.log(trial / least))
        knots = least * np.exp(np.unique([0, *found[found > 1e-6]]))
        amounts, counts = np.unique(seen.y[~seen.capped], return_counts=True)
        share = counts / np.cumsum(counts[::-1])[::-1]
        # At the largest amount, a heap is a limit that was not declared, as the verdict will say.
        heaped = (counts >= _HEAP[0]) & (share >= _HEAP[1]) & (share < 1) & (amounts < knots[-1])
        heaps = amounts[heaped][np.argsort(-share[heaped], kind="stable")[:_MOST_HEAPS]]
        return cls(knots, np.sort(np.append(np.union1d(knots, heaps), heaps)))

    @property
    def heaped(self) -> BoolArray:
        return np.diff(self.edges) == 0

    @property
    def parents(self) -> IntArray:
        """The stretch between knots in which each cell lies."""
        return np.searchsorted(self.knots, self.edges[:-1], side="right") - 1

    @property
    def shares(self) -> FloatArray:
        """How much of that stretch each cell is. A heap starts from all of its hazard."""
        return np.where(self.heaped, 1, np.diff(self.edges) / np.diff(self.knots)[self.parents])

    def log_hazards(self, tails: Tail) -> tuple[FloatArray, FloatArray]:
        """Each row's log hazard in each cell's stretch, and up to its end: both (rows, cells)."""
        reached = np.minimum(cumulative_hazards(tails, self.knots[1:]), 700)
        own = np.where(reached < 700, np.diff(reached, prepend=0), np.inf)
        logs = np.log(np.clip(own, *HAZARDS)), np.log(np.clip(reached, 100 * HAZARDS[0], 30))
        return (logs[0][:, self.parents], logs[1][:, self.parents]) if self.heaped.any() else logs

    def experience(self, seen: SeenLosses, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Whether each claim ended in each cell, and the share of it for which it was at risk."""
        low, heaped = self.edges[:-1], self.heaped

        def passed(amounts: FloatArray) -> FloatArray:
            over = amounts[:, None] - low
            return np.where(heaped, over >= 0, np.clip(over / (np.diff(self.edges) + heaped), 0, 1))

        own = np.searchsorted(self.edges, seen.y) - ~np.isin(seen.y, low[heaped])
        ended = (np.maximum(own, 0)[:, None] == np.arange(low.size)) & ~seen.capped[:, None]
        at_risk = passed(seen.y) - passed(seen.entry)
        # A claim on a heap counts for its mean time there, so the Poisson fit gives its chance.
        chance = np.clip(weights @ ended / np.maximum(weights @ at_risk, 1e-9), 1e-4, 1 - 1e-9)
        stay = 1 - 1 / chance - 1 / np.log1p(-chance)
        return 1.0 * ended, np.where(ended & heaped, stay, at_risk)


def cumulative_hazards(tails: Tail, amounts: FloatArray) -> FloatArray:
    """Minus the log of `tails.sf`, at sorted `amounts` that all rows share, and much faster."""
    own = tails.splice()
    knots, levels = np.broadcast_arrays(tails.body.amounts, tails.body.levels)  # type: ignore[union-attr]
    (n, size), some = knots.shape, amounts[amounts < own.threshold.max()]
    rows = np.arange(n)[:, None]
    places = np.searchsorted(some, knots) + rows * (some.size + 1)
    passed = np.bincount(places.ravel(), minlength=n * (some.size + 1)).reshape(n, -1)
    after = np.clip(passed[:, :-1].cumsum(axis=1), 1, size - 1) + rows * size
    knots, levels = knots.ravel(), np.ascontiguousarray(levels).ravel()
    low, start = knots[after - 1], levels[after - 1]
    share = np.clip((some - low) / np.maximum(knots[after] - low, 1e-12 * low), 0, 1)
    excess = amounts - own.threshold
    with np.errstate(divide="ignore"):
        found = gpd.hazard(np.maximum(excess, 0) / own.scale, own.shape) - np.log(own.rate)
        body = -np.log1p(-start - share * (levels[after] - start))
    under = np.s_[:, : some.size]
    found[under] = np.where(excess[under] < 0, np.minimum(body, found[under]), found[under])
    return found

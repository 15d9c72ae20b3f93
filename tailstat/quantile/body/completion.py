"""Claims under limits and deductibles, and the complete sample that they stand for.

Quantile learners need whole losses. So each capped claim gets an amount beyond its limit, and the
claims that deductibles hid are put back, both from the product-limit law of the standardised
losses. This is Turnbull's (1976) self-consistency, with covariates. Only the body is learned from
the result: the Pareto law sees the real claims alone, through their own likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailstat.core.body import StepBody
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.evt.peaks.misfit import GOLDEN
from tailstat.evt.peaks.sample import product_limit
from tailstat.quantile.body.standard import fit_standard
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Excess
from tailstat.quantile.learners.rating_terms import RatingTerms
from tailstat.quantile.learners.response import Response
from tailstat.quantile.learners.trees import Grower, TreeSettings

_ROUNDS = 3  # each leaves about the hidden share of the last one's bias
_FEWEST_AT_RISK = 30  # so many of the lowest deductibles count as none, or the law starts on noise
_MOST_HIDDEN = 0.9  # of a row's claims; one claim must not stand for more than ten
_TOP = 0.2  # the share of the standardised losses whose mean excess continues their law


@dataclass(frozen=True, eq=False)
class SeenLosses:
    """Losses `y` as they were seen: `capped` at a limit, and only beyond `entry`, or -inf."""

    y: FloatArray
    capped: BoolArray
    entry: FloatArray

    def take(self, index: IntArray | BoolArray | slice) -> "SeenLosses":
        return SeenLosses(self.y[index], self.capped[index], self.entry[index])

    @property
    def truncated(self) -> BoolArray:
        return np.isfinite(self.entry)

    @property
    def whole(self) -> bool:
        return not (self.capped.any() or self.truncated.any())

    @property
    def terms(self) -> dict[str, Any]:
        """`censored` and `truncation`, as one-sample fits take them."""
        lowest = np.nextafter(self.y.min(), -np.inf)
        return {
            "censored": self.capped if self.capped.any() else None,
            "truncation": np.maximum(self.entry, lowest) if self.truncated.any() else None,
        }

    def moved(self, increasing: Callable[[FloatArray], FloatArray]) -> "SeenLosses":
        """The losses through an `increasing` function of one value per row."""
        entry = increasing(np.where(self.truncated, self.entry, self.y))
        return SeenLosses(increasing(self.y), self.capped, np.where(self.truncated, entry, -np.inf))

    def over(self, threshold: FloatArray | float) -> Excess:
        """The excesses over a `threshold`, of which some may be negative."""
        entry = np.maximum(self.entry - threshold, 0)
        return Excess(self.y - threshold, exact=1.0 - self.capped, entry=entry)

    def product_limit(self, weights: FloatArray) -> tuple[StepBody, FloatArray]:
        """Their law, and the variance of its log survival at each amount."""
        order = np.argsort(self.y, kind="stable")
        part = self.take(order)
        return product_limit(part.y, part.capped, part.entry, weights[order])


def beyond_lowest(entry: FloatArray, claims: BoolArray) -> FloatArray:
    """Deductibles, with the lowest among the `claims` as none: no loss is known below that."""
    own = np.sort(entry[claims])
    return np.where(entry > own[min(_FEWEST_AT_RISK, own.size // 10)], entry, -np.inf)


def complete(
    rows: Rows, terms: RatingTerms, seen: SeenLosses, settings: TreeSettings
) -> tuple[Rows, FloatArray]:
    """The rows followed by those that were hidden, and a whole loss for each."""
    filled, y = rows, seen.y
    if seen.whole:
        return filled, y
    response, n = Response.of(y, rows.weights, logs=True), len(rows)
    t = seen.moved(response.forward)
    evenly = (np.arange(1, 10 * n + 1) * GOLDEN) % 1
    for _ in range(_ROUNDS):
        grower = Grower(filled, replace(settings, n_estimators=0))
        _, centre, spread = fit_standard(grower, terms, response.forward(y))
        centre, spread = centre[:n], spread[:n]
        z = t.moved(lambda values: (values - centre) / spread)  # noqa: B023
        law, _ = z.product_limit(rows.weights)
        hidden = np.minimum(1 - law.sf(z.entry), _MOST_HIDDEN)
        # Rounding the running total gives each claim its expected number of hidden ones.
        total = np.floor(np.cumsum(hidden / (1 - hidden)) + 0.5).astype(int)
        parent = np.repeat(np.arange(n), np.diff(total, prepend=0))
        below = law.quantile(hidden[parent] * evenly[: parent.size])
        capped = np.flatnonzero(seen.capped)
        whole = z.y.copy()
        whole[capped] = _beyond(law, z, rows, capped, evenly[: capped.size])
        index = np.append(np.arange(n), parent)
        y = response.inverse(centre[index] + spread[index] * np.append(whole, below))
        y[:n] = np.where(seen.capped, np.maximum(y[:n], seen.y), seen.y)
        filled = rows.take(index)
    return filled, y


def _beyond(
    law: StepBody, z: SeenLosses, rows: Rows, capped: IntArray, evenly: FloatArray
) -> FloatArray:
    """Values past those of the `capped` rows. Where the law ends, an exponential one goes on."""
    top, far = z.over(rows.quantile(z.y, 1 - _TOP)).beyond(0.0)
    mean = rows.weights[far] @ (top.y - top.entry) / max(rows.weights[far] @ top.exact, 1)
    last = z.y[~z.capped].max()
    survival = np.maximum(law.sf(z.y[capped]), 1e-12) * evenly
    left = np.maximum(law.sf(np.asarray(last)), 1e-12)
    further = np.maximum(last, z.y[capped]) + mean * np.log(np.maximum(left / survival, 1))
    return np.where(survival > left, law.quantile(1 - survival), further)

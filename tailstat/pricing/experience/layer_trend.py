"""Whether the share of claims that reach a layer drifts from year to year.

The count of all claims can be steady while the large ones multiply, as when inflation is higher
for severe injuries. This is a logistic regression on the year, given each claim's own threshold.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr

from tailstat.core.newton import Slopes, maximise
from tailstat.core.splice import Splice
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check
from tailstat.pricing.experience.listing import Listing

LEVEL = 0.01
# These stand for the layers, which a fit does not know. Their tests overlap, so at this level
# for each, a steady book fails one of them about once in 100.
PERCENTILES, _LEVEL_OF_EACH = (0.75, 0.9, 0.95), 0.004
SMALL = 0.05  # a year; a real book of thousands of claims drifts by less as a matter of course
_FEWEST = 5  # claims on either side of the amount, for the normal approximation
_FEWEST_YEARS = 4
_SLOPE_SD = 1.0  # keeps the estimate finite when all the large claims are in the last years
REMEDY = "Check index= and development=, or use only the recent years."


class Trend(NamedTuple):
    """The yearly `growth` in the odds that a claim passes an `amount`, and its p-value."""

    amount: float
    growth: float = np.nan
    p_value: float = np.nan

    def fails(self, level: float = LEVEL) -> bool:
        """Whether it is both beyond chance and large enough to matter."""
        return bool(self.p_value < level and abs(self.growth) > SMALL)

    @property
    def status(self) -> str:
        """The outcome in words: "passed", "failed" or "not tested"."""
        return "not tested" if np.isnan(self.p_value) else "failed" if self.fails() else "passed"


def trend_above(listing: Listing, splice: Splice, amount: float) -> Trend:
    """The trend above an `amount` under the fitted severity; NaN if too few claims can tell."""
    sizes, starts = listing.amount * listing.factor, listing.starts
    # A claim tells only if it could have fallen on either side.
    free = (listing.limit * listing.index[listing.position] > amount) & (starts < amount)
    used = listing.exceeds & free & ~(listing.censored & (sizes <= amount))
    hit, years = sizes[used] > amount, listing.year[used]
    if min(hit.sum(), (~hit).sum()) < _FEWEST or np.unique(years).size < _FEWEST_YEARS:
        return Trend(amount)
    chances = splice.sf(np.append(starts[used], amount))[0]
    offset = logit(np.clip(chances[-1] / np.maximum(chances[:-1], 1e-300), 1e-9, 1 - 1e-9))
    design = np.column_stack([np.ones(years.size), years - years.mean()])

    def slopes(point: FloatArray) -> Slopes:
        columns, penalty = design[:, : point.size], np.array([0, _SLOPE_SD**-2])[: point.size]
        odds = offset + columns @ point
        fitted = expit(odds)
        value = odds @ hit - np.logaddexp(0, odds).sum() - penalty @ point**2 / 2
        bend = (columns.T * fitted * (1 - fitted)) @ columns + np.diag(penalty)
        return value, (hit - fitted) @ columns - penalty * point, -bend

    steady = np.append(maximise(slopes, np.zeros(1), np.ones(1)).point, 0.0)
    _, score, bend = slopes(steady)
    z = np.sqrt(max(float(score @ np.linalg.solve(-bend, score)), 0))
    slope = maximise(slopes, steady, np.ones(2)).point[1]
    return Trend(amount, float(np.expm1(slope)), float(2 * ndtr(-z)))


def large_claims_check(listing: Listing, splice: Splice) -> Check:
    """No trend above any of the `PERCENTILES` of the claims."""
    name, level = "trend in large claims", _LEVEL_OF_EACH
    amounts = np.quantile(listing.as_if[listing.exceeds], PERCENTILES)
    trends = [trend_above(listing, splice, amount) for amount in amounts]
    if not (tested := [trend for trend in trends if not np.isnan(trend.p_value)]):
        needs = f"It needs {_FEWEST_YEARS} years, and {_FEWEST} claims in the largest quarter."
        return Check.not_tested(name, needs)
    worst = min(tested, key=lambda trend: (not trend.fails(level), trend.p_value))
    finding = (
        f"After the index, the odds that a claim exceeds {figure(worst.amount, 3)} move by "
        f"{worst.growth:+.1%} a year (p-value {worst.p_value:.2g})."
    )
    return Check(name, not worst.fails(level), worst.p_value, level, finding, REMEDY)

"""One sample of losses, checked and sorted, with its limits and deductibles."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.body import StepBody
from tailstat.core.result import Frozen
from tailstat.core.types import BoolArray, FloatArray, IntArray

_RESOLVING_LOSSES = 5  # a level is resolved while this many losses lie strictly beyond it
_HEAP = 0.05  # a smaller share of the exceedances (or under five) cannot pull the scale down
_HAIR = 0.05  # of the median excess; a heap further up is misfit, for the checks to judge


class Excesses(NamedTuple):
    """Sorted excesses over a threshold, in the order of `solve_gpd`'s arguments."""

    excess: FloatArray
    weights: None
    censored: BoolArray | None
    entry: FloatArray | None

    @property
    def events(self) -> int:
        """How many are known exactly."""
        return self.excess.size - (0 if self.censored is None else int(self.censored.sum()))


@dataclass(frozen=True, eq=False)
class Sample(Frozen):
    """Losses in rising order, negated for a lower tail.

    `values` holds all `n` losses, or only the largest when the rest stayed on a cluster. `body`
    is their distribution, by the product-limit estimate under censoring or truncation, and
    `variance` is then Greenwood's variance of the log survival at each of its amounts.
    """

    values: FloatArray
    n: int
    body: StepBody
    censored: BoolArray | None = None
    truncation: FloatArray | None = None
    variance: FloatArray | None = None
    n_dropped: int = 0
    side: str = "upper"

    @classmethod
    def of(cls, losses: Any, **options: Any) -> "Sample":
        """Check and sort what the user passed, with the options of `read_losses`."""
        return cls.sort(read_losses(losses, **options))

    @classmethod
    def sort(cls, read: Losses) -> "Sample":
        """The losses in order. Without limits or deductibles they are sorted in place."""
        values, capped, entry = read.values, read.censored, read.truncation
        if capped is None and entry is None:
            values.sort()
            body = StepBody.of(values)
            return cls(values, values.size, body, n_dropped=read.n_dropped, side=read.side)
        capped = np.zeros(values.size, dtype=bool) if capped is None else capped
        entry = np.full(values.size, -np.inf) if entry is None else entry
        order = np.lexsort((entry, capped, values))
        values, capped, entry = values[order], capped[order], entry[order]
        body, variance = product_limit(values, capped, entry)
        terms = capped if capped.any() else None, None if read.truncation is None else entry
        return cls(values, values.size, body, *terms, variance, read.n_dropped, read.side)

    @property
    def sign(self) -> float:
        """What the losses were multiplied by."""
        return checks.as_sign(self.side)

    @property
    def resolved(self) -> float:
        """The highest level that enough losses lie strictly beyond, and that no limit hides."""
        edge = np.asarray(self.values[-_RESOLVING_LOSSES])
        return float(1 - self.body.sf(edge, inclusive=True))

    def count_above(self, threshold: Any) -> IntArray:
        """How many of `values` are strictly above each threshold."""
        return self.values.size - np.searchsorted(self.values, threshold, side="right")

    def rate(self, threshold: float) -> float:
        """The chance that a loss exceeds the threshold."""
        if self.variance is None and threshold >= self.values[0]:
            return int(self.count_above(threshold)) / self.n
        return float(self.body.sf(np.asarray(threshold)))

    def log_rate_variance(self, amounts: FloatArray) -> FloatArray:
        """The sampling variance of the log of the chance of exceeding each amount."""
        if self.variance is None:
            return (1 / np.maximum(self.body.sf(amounts), 0.5 / self.n) - 1) / self.n
        step = np.searchsorted(self.body.amounts, amounts, side="right")
        return np.where(step > 0, self.variance[step - 1], 0.0)

    def excesses(self, threshold: float) -> Excesses:
        """The losses strictly above the threshold, less the threshold."""
        top = slice(int(np.searchsorted(self.values, threshold, side="right")), None)
        censored = None if self.censored is None else self.censored[top]
        entry = None if self.truncation is None else self.truncation[top] - threshold
        return Excesses(
            self.values[top] - threshold,
            None,
            censored if censored is not None and censored.any() else None,
            np.maximum(entry, 0) if entry is not None and (entry > 0).any() else None,
        )

    def largest_tie(self, threshold: float) -> tuple[float, int]:
        """The commonest exactly known amount above the threshold, and its count."""
        above = self.values > threshold
        known = self.values[above if self.censored is None else above & ~self.censored]
        amounts, counts = np.unique(known, return_counts=True)
        return float(amounts[counts.argmax()]), int(counts.max())

    def join_for(self, threshold: float) -> float:
        """Where a continuous law can take over: the threshold, or a fixed amount just above it.

        A heap of equal claims a hair above the threshold would pull the scale down to that hair.
        It belongs to the body, and the likelihood starts after it.
        """
        amount, count = self.largest_tie(threshold)
        beyond = self.excesses(amount).excess
        if (
            count < max(5, _HEAP * int(self.count_above(threshold)))
            or beyond.size < checks.FEWEST_TO_FIT
        ):
            return threshold
        return amount if amount - threshold < _HAIR * np.median(beyond) else threshold


def plotting_positions(sample: Sample) -> tuple[FloatArray, FloatArray]:
    """The exactly known values, and the chance beyond each at the middle of its step."""
    if sample.variance is None:
        return sample.values, (np.arange(sample.values.size, 0, -1) - 0.5) / sample.n
    known = sample.values if sample.censored is None else sample.values[~sample.censored]
    return known, (sample.body.sf(known) + sample.body.sf(known, inclusive=True)) / 2


def product_limit(
    values: FloatArray, censored: BoolArray, entry: FloatArray, weights: FloatArray | None = None
) -> tuple[StepBody, FloatArray]:
    """The Kaplan-Meier estimate with late entry, and Greenwood's variance of its logarithm.

    `values` are sorted, and `weights` are positive frequencies.
    """
    mass = np.ones(values.size) if weights is None else weights
    amounts, first = np.unique(values, return_index=True)
    events = np.add.reduceat(np.where(censored, 0.0, mass), first)
    # If a loss equal to its own deductible was seen, then any with that deductible could have been.
    entry = np.where(np.isin(entry, entry[entry >= values]), np.nextafter(entry, -np.inf), entry)
    order = np.argsort(entry)
    waiting = np.append(np.cumsum(mass[order][::-1])[::-1], 0.0)
    at_risk = np.cumsum(mass[::-1])[::-1][first] - waiting[np.searchsorted(entry[order], amounts)]
    left, half = np.maximum(at_risk - events, 0.0), mass.min() / 2
    # If nobody is left before the next deductible is reached, the estimate would end there
    # although larger losses follow. Half a claim keeps it going, with a variance to match.
    left[:-1] = np.maximum(left[:-1], half)
    variance = np.cumsum(events / (at_risk * np.maximum(left, half)))
    return StepBody(amounts, 1 - np.cumprod(left / at_risk)), variance

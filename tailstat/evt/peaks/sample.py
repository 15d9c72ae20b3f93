"""One sample of losses, checked and sorted, with its limits and deductibles."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailstat.core import checks
from tailstat.core.body import StepBody
from tailstat.core.errors import InputError
from tailstat.core.result import Frozen
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, IntArray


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
    def of(
        cls,
        losses: Any,
        *,
        censored: Any = None,
        truncation: Any = None,
        missing: str = "raise",
        side: str = "upper",
    ) -> "Sample":
        """Check and sort what the user passed."""
        sign, given = checks.as_sign(side), checks.as_vector(losses, "losses")
        usable = checks.usable_rows(given, missing)
        values = given[usable]
        values *= sign
        dropped = given.size - values.size
        if censored is None and truncation is None:
            values.sort()
            return cls(values, values.size, StepBody.of(values), n_dropped=dropped, side=side)
        capped, entry = np.zeros(values.size, dtype=bool), np.full(values.size, -np.inf)
        if censored is not None:
            flags = checks.as_vector(censored, "censored", given.size)[usable]
            capped = checks.as_mask(flags, "censored", values.size)
        if truncation is not None:
            entry = sign * checks.by_row(truncation, "truncation", given.size)[usable]
            check_truncation(values, entry, sign)
        if capped.all():
            raise InputError(
                f"all {values.size:,} losses are censored. `censored` must be true only where "
                "the loss reached its limit."
            )
        order = np.lexsort((entry, capped, values))
        values, capped, entry = values[order], capped[order], entry[order]
        body, variance = product_limit(values, capped, entry)
        return cls(
            values,
            values.size,
            body,
            capped if capped.any() else None,
            None if truncation is None else entry,
            variance,
            dropped,
            side,
        )

    @property
    def sign(self) -> float:
        """What the losses were multiplied by."""
        return checks.as_sign(self.side)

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
        if count < max(5, 0.05 * int(self.count_above(threshold))) or beyond.size < 10:
            return threshold
        return amount if amount - threshold < 0.05 * np.median(beyond) else threshold


def plotting_positions(sample: Sample) -> tuple[FloatArray, FloatArray]:
    """The exactly known values, and the chance beyond each at the middle of its step."""
    if sample.variance is None:
        return sample.values, (np.arange(sample.values.size, 0, -1) - 0.5) / sample.n
    known = sample.values if sample.censored is None else sample.values[~sample.censored]
    return known, (sample.body.sf(known) + sample.body.sf(known, inclusive=True)) / 2


def check_truncation(values: FloatArray, entry: FloatArray, sign: float) -> None:
    """Refuse truncation points that are missing or beyond their own loss."""
    if unknown := int(np.isnan(entry).sum()):
        raise InputError(
            f"{unknown:,} values of truncation are missing. Give 0 for a claim with no deductible."
        )
    short = np.flatnonzero(values < entry)
    if short.size:
        loss, point = figure(sign * values[short[0]]), figure(sign * entry[short[0]])
        raise InputError(
            f"{short.size:,} of {values.size:,} losses fall short of their truncation point (the "
            f"first is {loss} against {point}). Losses must be from the ground up: add the "
            "deductible back to each payment."
        )


def product_limit(
    values: FloatArray, censored: BoolArray, entry: FloatArray, weights: FloatArray | None = None
) -> tuple[StepBody, FloatArray]:
    """The Kaplan-Meier estimate with late entry, and Greenwood's variance of its logarithm.

    `values` are sorted, and `weights` are positive frequencies.
    """
    mass = np.ones(values.size) if weights is None else weights
    amounts, first = np.unique(values, return_index=True)
    events = np.add.reduceat(np.where(censored, 0.0, mass), first)
    # A loss equal to its own deductible was seen, so it was at risk at that amount.
    entry = np.minimum(entry, np.nextafter(values, -np.inf))
    order = np.argsort(entry)
    waiting = np.append(np.cumsum(mass[order][::-1])[::-1], 0.0)
    at_risk = np.cumsum(mass[::-1])[::-1][first] - waiting[np.searchsorted(entry[order], amounts)]
    left, half = np.maximum(at_risk - events, 0.0), mass.min() / 2
    # If nobody is left before the next deductible is reached, the estimate would end there
    # although larger losses follow. Half a claim keeps it going, with a variance to match.
    left[:-1] = np.maximum(left[:-1], half)
    variance = np.cumsum(events / (at_risk * np.maximum(left, half)))
    return StepBody(amounts, 1 - np.cumprod(left / at_risk)), variance

"""Losses in their own row order, beside their covariates, and those above a threshold."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.result import Frozen
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.evt.likelihood import Terms
from tailstat.evt.sample import Sample, check_truncation, product_limit

MINIMUM = 10


class Above(NamedTuple):
    """The excesses, in the order of `solve_gpd`'s arguments."""

    excess: FloatArray
    weights: FloatArray | None
    censored: BoolArray | None
    entry: FloatArray | None


@dataclass(frozen=True, eq=False)
class Exceedances(Frozen):
    """`values`, `truncation` and `threshold` (one, or one per row) are negated for a lower tail."""

    values: FloatArray
    threshold: Any
    weights: FloatArray | None = None
    censored: BoolArray | None = None
    truncation: FloatArray | None = None
    heap: tuple[float, int] | None = None

    @classmethod
    def of(
        cls,
        given: FloatArray,
        usable: BoolArray,
        threshold: Any,
        sign: float,
        weights: FloatArray | None = None,
        censored: Any = None,
        truncation: Any = None,
    ) -> "Exceedances":
        """Check the `usable` rows, and that enough of them exceed the threshold."""
        size, values = given.size, sign * given[usable]
        if censored is not None:
            flags = checks.as_vector(censored, "censored", size)[usable]
            censored = checks.as_mask(flags, "censored", values.size)
        if truncation is not None:
            truncation = sign * checks.by_row(truncation, "truncation", size)[usable]
            check_truncation(values, truncation, sign)
        level, heap = sign * _as_threshold(threshold, usable), None
        exceeds = values > level
        known = values[exceeds if censored is None else exceeds & ~censored]
        if known.size < MINIMUM:
            raise InputError(_too_few(values, level, sign, int(exceeds.sum()), known.size))
        known.sort()
        checks.require_distinct(known, 3, "exceedances")
        if np.ndim(level) == 0 and (known[4:] == known[:-4]).any():
            tied = Sample.of(known)
            amount, count = tied.largest_tie(level)
            heap = (sign * amount, count) if count >= 0.05 * known.size else None
            if tied.join_for(level) != level:
                warn(
                    f"{count:,} losses are exactly {figure(sign * amount)}, a hair beyond the "
                    f"threshold {figure(sign * level, 7)}, and these ties would collapse the scale. "
                    "The threshold is moved to that amount; pass it to silence this."
                )
                level = amount
        weights = None if weights is None else weights[usable]
        return cls(values, level, weights, censored, truncation, heap)

    @cached_property
    def rows(self) -> IntArray:
        """The rows strictly above the threshold."""
        return np.flatnonzero(self.values > self.threshold)

    @cached_property
    def above(self) -> Above:
        rows = self.rows
        level = self.threshold[rows] if np.ndim(self.threshold) else self.threshold
        return Above(
            self.values[rows] - level,
            None if self.weights is None else self.weights[rows],
            None if self.censored is None else self.censored[rows],
            None if self.truncation is None else np.maximum(self.truncation[rows] - level, 0),
        )

    def terms(self) -> Terms:
        """A known excess gives its density and a censored one its survival; a truncated one is
        divided by the survival at its deductible."""
        excess, weights, censored, entry = self.above
        if censored is None and entry is None:
            return Terms(excess, self.rows, 1.0 if weights is None else weights)
        weights = np.ones(excess.size) if weights is None else weights
        survival = weights * (0.0 if censored is None else censored)
        entry = np.zeros(excess.size) if entry is None else entry
        late = entry > 0
        return Terms(
            np.concatenate([excess, entry[late]]),
            np.concatenate([self.rows, self.rows[late]]),
            density=np.concatenate([weights - survival, np.zeros(late.sum())]),
            survival=np.concatenate([survival, -weights[late]]),
        )

    @cached_property
    def sample(self) -> Sample:
        """The distribution of the values, less their thresholds if those vary."""
        shift = self.threshold if np.ndim(self.threshold) else 0.0
        truncation = None if self.truncation is None else self.truncation - shift
        return weighted_sample(self.values - shift, self.weights, self.censored, truncation)

    @property
    def rate(self) -> tuple[float, float]:
        """The chance of an exceedance, and the standard error of its logarithm."""
        level = 0.0 if np.ndim(self.threshold) else self.threshold
        variance = self.sample.log_rate_variance(np.asarray(level))
        return self.sample.rate(level), float(np.sqrt(variance))

    @property
    def all_seen(self) -> bool:
        """Whether every row had the same, fully observed, chance to show an exceedance."""
        if self.censored is not None and (self.censored & (self.values <= self.threshold)).any():
            return False
        return self.truncation is None or (
            np.ptp(self.truncation) == 0 and bool(np.all(self.truncation <= self.threshold))
        )

    def notes(self, sign: float) -> list[str]:
        """Ties that a continuous law cannot describe."""
        notes = []
        excess, _, censored, _ = self.above
        known = self.values[self.rows if censored is None else self.rows[~censored]]
        pile = int(np.count_nonzero(known == known.max()))
        if pile >= max(3, 0.005 * excess.size):
            notes.append(
                f"{pile:,} losses are piled at the most extreme amount, {figure(sign * known.max())}. "
                "If that is a policy limit, pass `censored`."
            )
        heaps = [] if self.heap is None else [self.heap]
        if np.ndim(self.threshold) == 0 and not heaps:
            # A heap on the threshold or just short of it decides the exceedance rate.
            under = self.values[self.values <= self.threshold]
            count = int(np.count_nonzero(under == under.max())) if under.size else 0
            heaps = [(sign * under.max(), count)] if count >= max(5, 0.2 * excess.size) else []
        notes += [
            f"ties: {count:,} losses are exactly {figure(amount)}. Only losses strictly beyond the "
            "threshold are fitted, by a law without ties."
            for amount, count in heaps
        ]
        return notes


def weighted_sample(
    values: FloatArray,
    weights: FloatArray | None,
    censored: BoolArray | None,
    truncation: FloatArray | None,
) -> Sample:
    """A sample whose body counts each row `weights` times."""
    if weights is None:
        return Sample.of(values, censored=censored, truncation=truncation)
    order = np.argsort(values)
    capped = np.zeros(values.size, dtype=bool) if censored is None else censored[order]
    entry = np.full(values.size, -np.inf) if truncation is None else truncation[order]
    body, variance = product_limit(values[order], capped, entry, weights[order])
    return Sample(values[order], values.size, body, capped, entry, variance)


def _as_threshold(threshold: Any, usable: BoolArray) -> Any:
    if isinstance(threshold, str):
        raise InputError(
            f"threshold must be an amount, not {threshold!r}. To choose it from the data, "
            "use fit_tail or select_threshold."
        )
    if np.size(threshold) == 1:
        return checks.as_number(threshold, "threshold")
    levels = checks.as_vector(threshold, "threshold", usable.size)[usable]
    if not np.isfinite(levels).all():
        raise InputError("threshold has missing or infinite values. Give each row an amount.")
    return levels


def _too_few(values: FloatArray, level: Any, sign: float, count: int, known: int) -> str:
    verb, end, way = ("exceed", "largest", "Lower") if sign > 0 else ("are below", "least", "Raise")
    where = "their thresholds" if np.ndim(level) else f"the threshold {figure(sign * level)}"
    exact = f", {known} of them uncensored" if known < count else ""
    return (
        f"only {count:,} of {values.size:,} losses {verb} {where}{exact} (the {end} is "
        f"{figure(sign * values.max())}); a fit needs {MINIMUM}. {way} the threshold."
    )

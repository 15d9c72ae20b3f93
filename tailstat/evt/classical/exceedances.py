"""Losses in their own row order, beside their covariates, and those above a threshold."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailstat.claims.audit import settled
from tailstat.claims.losses import Losses
from tailstat.core import checks, gpd
from tailstat.core.errors import InputError, warn
from tailstat.core.result import Frozen
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.classical.likelihood import LikelihoodTerms
from tailstat.evt.peaks.gates import pile_check, shared_checks
from tailstat.evt.peaks.sample import Sample, product_limit
from tailstat.evt.peaks.tail_draws import SampleDraws

# A threshold passes these by, and they are usual in rainfall, returns and tables of policies.
HARMLESS = ("zeros", "negative")
FURTHEST = 40.0  # the hazard of a value on or past the fitted end, which has no finite one


class Above(NamedTuple):
    """The excesses, in the order of `solve_gpd`'s arguments."""

    excess: FloatArray
    weights: FloatArray | None
    censored: BoolArray | None
    entry: FloatArray | None


@dataclass(frozen=True, eq=False)
class ThresholdedLosses(Frozen):
    """`values`, `truncation` and `threshold` (one, or one per row) are negated for a lower tail.

    `join` is a heap of tied losses so near above the threshold that it would collapse the scale.
    It stays in the body, and the fitted law starts there, `gap` above the threshold. `findings` are
    those of the audit of the losses' table.
    """

    values: FloatArray
    threshold: Any
    weights: FloatArray | None = None
    censored: BoolArray | None = None
    truncation: FloatArray | None = None
    join: float | None = None
    findings: tuple[Check, ...] = ()

    @classmethod
    def of(cls, read: Losses, threshold: Any, data: Any = None) -> "ThresholdedLosses":
        """Check that enough of the losses exceed the threshold."""
        values, censored, sign = read.values, read.censored, read.sign
        level, join = sign * _as_threshold(threshold, read, data), None
        exceeds = values > level
        known = values[exceeds if censored is None else exceeds & ~censored]
        if known.size < checks.FEWEST_TO_FIT:
            counts = int(exceeds.sum()), known.size, values.size
            raise InputError(checks.too_few_exceedances(*counts, level, values.max(), sign))
        known.sort()
        checks.require_distinct(known, 3, "exceedances")
        if np.ndim(level) == 0 and (known[4:] == known[:-4]).any():
            start = Sample.of(known).join_for(level)
            join = start if start > level else None
        findings = () if read.audit is None else read.audit.checks
        losses = cls(values, level, read.weights, censored, read.truncation, join, findings)
        for reason in Verdict(findings).reasons:
            warn(reason)
        if (known[2:] == known[:-2]).any():
            losses.warn_of_pile(sign)
        return losses

    @property
    def start(self) -> Any:
        """Where the fitted law takes over from the data."""
        return self.threshold if self.join is None else self.join

    @property
    def gap(self) -> float:
        return 0.0 if self.join is None else self.join - self.threshold

    @property
    def count(self) -> int:
        """How many values are strictly above the threshold."""
        return int(np.count_nonzero(self.values > self.threshold))

    @cached_property
    def rows(self) -> IntArray:
        """The rows in the likelihood."""
        return np.flatnonzero(self.values > self.start)

    @cached_property
    def above(self) -> Above:
        rows = self.rows
        level = self.threshold[rows] if np.ndim(self.threshold) else self.threshold
        entry = np.full(rows.size, self.gap) if self.gap else None
        if self.truncation is not None:
            entry = np.maximum(self.truncation[rows] - level, self.gap)
        return Above(
            self.values[rows] - level,
            None if self.weights is None else self.weights[rows],
            None if self.censored is None else self.censored[rows],
            entry,
        )

    def terms(self) -> LikelihoodTerms:
        """A known excess gives its density and a censored one its survival; a truncated one is
        divided by the survival at its deductible."""
        excess, weights, censored, entry = self.above
        if censored is None and entry is None:
            return LikelihoodTerms(excess, self.rows, 1.0 if weights is None else weights)
        weights = np.ones(excess.size) if weights is None else weights
        survival = weights * (0.0 if censored is None else censored)
        entry = np.zeros(excess.size) if entry is None else entry
        late = entry > 0
        return LikelihoodTerms(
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
        level = 0.0 if np.ndim(self.threshold) else self.start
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

    def sample_draws(self, scale: FloatArray, shape: FloatArray, seed: int) -> SampleDraws:
        """Tails with these parameters at the threshold, each on its own draw of the body."""
        rng, start = np.random.default_rng(seed), np.full(shape.size, self.start)
        recipe = SampleDraws.of(self.sample, start[:1], np.ones(1), rng)
        return replace(recipe, threshold=start, scale=scale + shape * self.gap, shape=shape)

    def hazards(self, origin: Any, scale: Any, shape: Any) -> FloatArray:
        """Minus the log of each exceedance's fitted survival, given that it was seen.

        Each parameter is one number, or one per row.
        """
        entry = self.start if self.truncation is None else np.maximum(self.start, self.truncation)
        with np.errstate(invalid="ignore"):
            reached, entered = (
                gpd.hazard((x - origin) / scale, shape) for x in (self.values, entry)
            )
            return np.minimum((reached - entered)[self.rows], FURTHEST)

    def judge(self, hazards: FloatArray, sign: float) -> Verdict:
        """The shared checks of a fit with these `hazards`."""
        options: dict[str, Any] = {"censored": self.censored, "weights": self.weights, "sign": sign}
        shared = shared_checks(self.values, self.values > self.start, hazards, **options)
        return Verdict((*self.findings, *(settled(check, self.findings) for check in shared)))

    def _pile(self, sign: float) -> list[str]:
        pile = pile_check(self.values, self.censored, sign, self.values > self.start)
        pile = settled(pile, self.findings)
        return [] if pile.passed or pile.value < 3 else [f"{pile.finding} {pile.remedy}"]

    def warn_of_pile(self, sign: float) -> None:
        """An undeclared limit makes every extrapolation wrong, so a note is not enough."""
        for note in self._pile(sign):
            warn(note)

    def notes(self, sign: float, verdict: Verdict | None = None) -> list[str]:
        """The checks that failed, and ties that a continuous law cannot describe."""
        notes = self._pile(sign) if verdict is None else verdict.reasons
        if np.ndim(self.threshold):
            return notes
        sample = self.sample
        # A heap on the threshold or just short of it matters too: it decides the rate.
        under = sample.values[: np.searchsorted(sample.values, self.threshold, side="right")]
        heaps = [(under[-1], int(np.count_nonzero(under == under[-1])))] if under.size else []
        for amount, count in (*heaps, sample.largest_tie(self.threshold)):
            if count >= max(5, 0.15 * self.count) or amount == self.join:
                fate = "are not exceedances" if amount <= self.threshold else "distort the fit"
                if amount == self.join:
                    fate = "would collapse the scale, so the fit and its rate start after them"
                notes.append(f"{count:,} losses tie at {figure(sign * amount)}. These ties {fate}.")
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


def _as_threshold(threshold: Any, read: Losses, data: Any) -> Any:
    if isinstance(threshold, str) and (data is None or threshold == "auto"):
        raise InputError(
            f"threshold must be an amount, not {threshold!r}. To choose it from the data, "
            "use fit_tail or select_threshold."
        )
    if np.size(threshold) == 1 and not isinstance(threshold, str):
        return checks.as_number(threshold, "threshold")
    levels = read.by_row(threshold, "threshold", data)
    if not np.isfinite(levels).all():
        raise InputError("threshold has missing or infinite values. Give each row an amount.")
    return levels

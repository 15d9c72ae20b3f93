"""The training data of a tail-index regression, and the part of them above a threshold."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri_exp

from tailstat.claims.losses import Losses
from tailstat.core import checks
from tailstat.core.features import canonical_order
from tailstat.core.result import Frozen
from tailstat.core.types import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Scaling(Frozen):
    """Turns the columns that `vary` into standard units, behind a column of ones."""

    vary: BoolArray
    centre: FloatArray
    spread: FloatArray

    @classmethod
    def of(cls, columns: FloatArray, weights: FloatArray) -> "Scaling":
        share = weights / weights.sum()
        centre = share @ columns
        spread = np.sqrt(
            [share @ (x - mean) ** 2 for x, mean in zip(columns.T, centre, strict=True)]
        )
        vary = np.ptp(columns, axis=0) > 1e-12 * np.abs(centre)
        return cls(vary, centre[vary], spread[vary])

    def design(self, columns: FloatArray) -> FloatArray:
        design = np.ones((len(columns), self.centre.size + 1))
        np.subtract(
            columns if self.vary.all() else columns[:, self.vary], self.centre, design[:, 1:]
        )
        design[:, 1:] /= self.spread
        return design

    def restore(self, coef: FloatArray) -> FloatArray:
        """Coefficients (last axis, intercept first) in the columns' own units; 0 if constant."""
        restored = np.zeros((*coef.shape[:-1], self.vary.size + 1))
        slopes = coef[..., 1:] / self.spread
        restored[..., 1:][..., self.vary] = slopes
        restored[..., 0] = coef[..., 0] - slopes @ self.centre
        return restored


class TrainingRows(NamedTuple):
    """Rows in an order that ignores the input's. `rows` are their positions in the input.

    `entry` is each row's deductible, or -inf where that is the smallest one; None without any.
    """

    losses: FloatArray
    columns: FloatArray
    design: FloatArray
    scaling: Scaling
    censored: BoolArray
    weights: FloatArray
    rows: IntArray
    entry: FloatArray | None = None

    @classmethod
    def of(cls, columns: FloatArray, read: Losses) -> "TrainingRows":
        """`columns` has a row for each row of the input."""
        checks.require_distinct(read.values, 5)
        rows = np.flatnonzero(read.kept)
        weights = np.ones(rows.size) if read.weights is None else read.weights
        capped = np.zeros(rows.size, dtype=bool) if read.censored is None else read.censored
        entry = read.truncation
        keys = [columns[rows], capped, weights, *([] if entry is None else [entry])]
        order = canonical_order(read.values, np.column_stack(keys))
        if entry is not None:
            entry = np.where(entry > entry.min(), entry, -np.inf)[order]
        losses, rows, weights = read.values[order], rows[order], weights[order]
        columns = columns[rows]
        scaling = Scaling.of(columns, weights)
        design = scaling.design(columns)
        return cls(losses, columns, design, scaling, capped[order], weights, rows, entry)

    def above(self, threshold: Any) -> "LogExcesses":
        """The claims strictly above a threshold, which may differ by row."""
        places = np.flatnonzero(self.losses > threshold)
        start = np.broadcast_to(threshold, self.losses.shape)[places]
        excess = np.log(self.losses[places]) - np.log(start)
        entry = None if self.entry is None else np.log(np.maximum(self.entry[places] / start, 1))
        return LogExcesses(places, excess, self.censored[places], self.weights[places], entry)


@dataclass(frozen=True, eq=False)
class LogExcesses(Frozen):
    """`excess` is log(loss / threshold), exponential under the model; `places` are among claims.

    `entry` is the same for the deductibles, and 0 where they are below the threshold.
    """

    places: IntArray
    excess: FloatArray
    censored: BoolArray
    weights: FloatArray
    entry: FloatArray | None = None

    @property
    def start(self) -> FloatArray:
        """The log excess from which each claim would have been reported."""
        return np.zeros(1) if self.entry is None else np.minimum(self.entry, self.excess)

    @property
    def events(self) -> FloatArray:
        """The weights, with zero where censored."""
        return np.where(self.censored, 0.0, self.weights)

    @property
    def exposure(self) -> FloatArray:
        return self.weights * (self.excess - self.start)

    @property
    def n_known(self) -> int:
        """How many are known exactly."""
        return int(np.count_nonzero(~self.censored))

    def straightened(self, wider: FloatArray) -> "LogExcesses":
        """The excesses that are exponential if the tail's scale is exp(`wider`) times Pareto's."""

        def straight(excess: FloatArray) -> FloatArray:
            with np.errstate(divide="ignore"):
                return np.logaddexp(0, excess + np.log(-np.expm1(-excess)) - wider)

        entry = None if self.entry is None else straight(self.entry)
        return replace(self, excess=straight(self.excess), entry=entry)

    def hazard(self, log_index: FloatArray) -> FloatArray:
        """Minus the log of each claim's fitted survival: standard exponential if the fit holds."""
        return (self.excess - self.start) * np.exp(log_index)

    def loglik(self, log_index: FloatArray, wider: FloatArray) -> FloatArray:
        """Each claim's log-likelihood of its log excess; `wider` is as in `straightened`."""
        straight = self.straightened(wider)
        log_hazard = log_index + self.excess - straight.excess - wider
        return self.events * log_hazard - self.weights * straight.hazard(log_index)

    def residuals(self, log_index: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Quantile residuals. A censored claim's is drawn from beyond its limit."""
        beyond = self.censored * rng.standard_exponential(self.excess.size)
        return -ndtri_exp(-np.maximum(self.hazard(log_index) + beyond, 1e-300))


def cumulative_hazard(
    censored: BoolArray, weights: FloatArray, first: IntArray | None = None
) -> FloatArray:
    """Nelson and Aalen's estimate at each of some values in rising order.

    A value is under observation from the place `first` on, by default from the start.
    """
    at_risk = np.cumsum(weights[::-1])[::-1]
    if first is not None:
        waiting = weights.sum() - np.cumsum(np.bincount(first, weights, weights.size))
        at_risk = np.maximum(at_risk - waiting, weights)
    return np.cumsum(np.where(censored, 0.0, weights) / at_risk)

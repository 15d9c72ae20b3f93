"""The training data of a tail-index regression, and the part of them above a threshold."""

from dataclasses import dataclass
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
    """Rows in an order that ignores the input's. `rows` are their positions in the input."""

    losses: FloatArray
    columns: FloatArray
    design: FloatArray
    scaling: Scaling
    censored: BoolArray
    weights: FloatArray
    rows: IntArray

    @classmethod
    def of(cls, columns: FloatArray, read: Losses) -> "TrainingRows":
        """`columns` has a row for each row of the input."""
        checks.require_distinct(read.values, 5)
        rows = np.flatnonzero(read.kept)
        weights = np.ones(rows.size) if read.weights is None else read.weights
        capped = np.zeros(rows.size, dtype=bool) if read.censored is None else read.censored
        order = canonical_order(read.values, np.column_stack([columns[rows], capped, weights]))
        columns, weights = columns[rows[order]], weights[order]
        scaling = Scaling.of(columns, weights)
        design = scaling.design(columns)
        return cls(
            read.values[order], columns, design, scaling, capped[order], weights, rows[order]
        )

    def above(self, threshold: Any) -> "LogExcesses":
        """The claims strictly above a threshold, which may differ by row."""
        places = np.flatnonzero(self.losses > threshold)
        start = np.broadcast_to(threshold, self.losses.shape)[places]
        excess = np.log(self.losses[places]) - np.log(start)
        return LogExcesses(places, excess, self.censored[places], self.weights[places])


@dataclass(frozen=True, eq=False)
class LogExcesses(Frozen):
    """`excess` is log(loss / threshold), exponential under the model; `places` are among claims."""

    places: IntArray
    excess: FloatArray
    censored: BoolArray
    weights: FloatArray

    @property
    def events(self) -> FloatArray:
        """The weights, with zero where censored."""
        return np.where(self.censored, 0.0, self.weights)

    @property
    def exposure(self) -> FloatArray:
        return self.weights * self.excess

    @property
    def n_known(self) -> int:
        """How many are known exactly."""
        return int(np.count_nonzero(~self.censored))

    def hazard(self, log_index: FloatArray) -> FloatArray:
        """Minus the log of each claim's fitted survival: standard exponential if the fit holds."""
        return self.excess * np.exp(log_index)

    def loglik(self, log_index: FloatArray) -> FloatArray:
        """Each claim's log-likelihood of its log excess."""
        return self.events * log_index - self.weights * self.hazard(log_index)

    def residuals(self, log_index: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Quantile residuals. A censored claim's is drawn from beyond its limit."""
        beyond = self.censored * rng.standard_exponential(self.excess.size)
        return -ndtri_exp(-np.maximum(self.hazard(log_index) + beyond, 1e-300))


def cumulative_hazard(censored: BoolArray, weights: FloatArray) -> FloatArray:
    """Nelson and Aalen's estimate at each of some values in rising order."""
    at_risk = np.cumsum(weights[::-1])[::-1]
    return np.cumsum(np.where(censored, 0.0, weights) / at_risk)

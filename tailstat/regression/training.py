"""The training data of a tail-index regression, and the part of them above a threshold."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri_exp

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.features import as_target, canonical_order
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
    def of(
        cls, columns: FloatArray, y: Any, censored: Any, sample_weight: Any, missing: str
    ) -> "TrainingRows":
        """Check the arguments of `fit`, and leave out rows without a loss or without weight."""
        size = len(columns)
        losses, weights = as_target(y, size, missing), checks.as_weights(sample_weight, size)
        weights = np.ones(size) if weights is None else weights
        rows = np.flatnonzero(np.isfinite(losses) & (weights > 0))
        if not rows.size:
            raise InputError("no row has both a loss and a positive weight. Check the columns.")
        checks.require_distinct(losses[rows], 5)
        capped = np.zeros(size, dtype=bool)
        if censored is not None:
            flags = checks.as_vector(censored, "censored", size)[rows]
            capped[rows] = checks.as_mask(flags, "censored", rows.size)
        rows = rows[
            canonical_order(losses[rows], np.column_stack([columns, capped, weights])[rows])
        ]
        columns, weights = columns[rows], weights[rows]
        scaling = Scaling.of(columns, weights)
        design = scaling.design(columns)
        return cls(losses[rows], columns, design, scaling, capped[rows], weights, rows)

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

"""Generalised Pareto fits over a rising series of candidate thresholds."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from tailstat.core import checks, gpd
from tailstat.core.checks import FEWEST_TO_FIT
from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.evt.peaks import misfit
from tailstat.evt.peaks.gpd_solver import solve_gpd
from tailstat.evt.peaks.sample import Excesses, Sample

FEWEST_TO_TRUST = 25  # with fewer, the likelihood too often runs to the edge of the shapes
MOST_EXCEEDANCES = 100_000  # so that a fit on a cluster needs only the largest values
_FEWEST_TO_COMPARE = 40  # with fewer, a shape strays far beyond its normal error
_SPACING = 1.2  # closer candidates give nearly the same fit; wider ones can miss the join


def can_fit(part: Excesses) -> bool:
    """Whether there are enough exactly known and distinct excesses for a fit."""
    return part.events >= FEWEST_TO_FIT and int(np.count_nonzero(np.diff(part.excess))) >= 2


def require_sample(sample: Sample) -> None:
    """Refuse a sample in which no threshold could be chosen."""
    if sample.n <= FEWEST_TO_FIT:
        raise InputError(
            f"there are only {sample.n} losses; a fit needs {FEWEST_TO_FIT} above its threshold. "
            "Pool more years or segments."
        )
    checks.require_distinct(sample.values, 4)


def candidates(sample: Sample) -> FloatArray:
    """Thresholds spaced geometrically in their number of exceedances; possibly none."""
    top = sample.values[-MOST_EXCEEDANCES - 1 :]
    steps = np.arange(int(np.log(top.size) / np.log(_SPACING)) + 1)
    ranks = top.size - 1 - np.round((top.size - 1) / _SPACING**steps).astype(int)
    amounts = np.unique(top[ranks])
    amounts = amounts[amounts < top[-1]]
    after = np.searchsorted(top, amounts, side="right")
    # Between two rounded amounts, the losses were really cut half-way.
    rounded = (top[after - 2] == amounts) & (top[np.minimum(after + 1, top.size - 1)] == top[after])
    amounts = np.where(rounded, (amounts + top[after]) / 2, amounts)
    return amounts[[can_fit(sample.excesses(amount)) for amount in amounts]]


@dataclass(frozen=True, eq=False)
class ThresholdPath:
    """The fit and its misfit at each threshold."""

    sample: Sample
    threshold: FloatArray
    count: FloatArray
    events: FloatArray
    rate: FloatArray
    scale: FloatArray
    shape: FloatArray
    loglik: FloatArray
    anderson_darling: FloatArray
    far_tail: FloatArray

    @classmethod
    def of(cls, sample: Sample, thresholds: FloatArray) -> "ThresholdPath":
        """Fit at each of the rising thresholds; one that leaves too little gets NaN."""
        rows = [_fit_at(sample, float(threshold)) for threshold in thresholds]
        return cls(sample, *np.array(rows, dtype=float).reshape(-1, 9).T)

    def followed_by(self, other: "ThresholdPath") -> "ThresholdPath":
        """These fits, then those of `other` that are at higher thresholds."""
        higher = other.threshold > self.threshold[-1]
        names = [field.name for field in fields(self)[1:]]
        parts = (np.append(getattr(self, name), getattr(other, name)[higher]) for name in names)
        return ThresholdPath(self.sample, *parts)

    @cached_property
    def _variances(self) -> FloatArray:
        """The variance of the shape fitted at threshold j, if the fit at threshold i is true."""
        shape = np.maximum(self.shape, -0.5)  # below this the usual theory fails
        variances = (1 + shape[:, None]) ** 2 / self.events
        if self.sample.variance is not None:
            for i in np.flatnonzero(self.shape > -0.5):
                part = self.sample.excesses(self.threshold[i])
                starts = self.threshold[i:] - self.threshold[i]
                found = _shape_variances(part, self.scale[i], self.shape[i], starts)
                variances[i, i:] = found
        return variances

    @property
    def variance(self) -> FloatArray:
        """The variance of each fitted shape."""
        return self._variances.diagonal()

    @property
    def shape_gaps(self) -> tuple[FloatArray, FloatArray]:
        """From each threshold to each higher one: the change in shape, and its standard error."""
        # Now and then a few dozen excesses give a shape far below -0.5, well out of normal odds.
        regular = np.maximum(self.shape, -0.5)
        gap = regular[None, :] - regular[:, None]
        # Nested estimates: the variance of their difference is the difference of their variances.
        with np.errstate(invalid="ignore"):
            nested = self._variances - self.variance[:, None]
        # Limits can hide so much of the range that a fit runs to the edge; it shows nothing.
        telling = (self.events >= _FEWEST_TO_COMPARE) & (
            (self.shape > -1) | (self.events == self.count)
        )
        compared = np.triu(telling & (nested > 0) & np.isfinite(gap))
        return np.where(compared, gap, 0.0), np.sqrt(np.where(compared, nested, np.inf))

    @property
    def shape_drift(self) -> FloatArray:
        """The largest change in shape at a higher threshold, in standard errors."""
        gap, error = self.shape_gaps
        return np.abs(gap / error).max(axis=1)

    def quantiles(self, survival: FloatArray) -> FloatArray:
        """Each fit's amounts exceeded with the given chances, one row per threshold."""
        share = survival / self.rate[:, None]
        return self.threshold[:, None] + gpd.isf(share, self.scale[:, None], self.shape[:, None])

    def table(self, sign: float) -> pd.DataFrame:
        """One row per threshold, in the user's own direction."""
        return pd.DataFrame(
            {
                "threshold": sign * self.threshold,
                "n_exceedances": self.count.astype(int),
                "fitted": np.isfinite(self.shape),
                "shape": self.shape,
                "shape_std_error": np.sqrt(self.variance),
                "scale": self.scale,
                "anderson_darling": self.anderson_darling,
            }
        )


def _fit_at(sample: Sample, threshold: float) -> tuple[float, ...]:
    part = sample.excesses(threshold)
    known = (threshold, part.excess.size, max(part.events, 1), sample.rate(threshold))
    if not can_fit(part) or not (fit := solve_gpd(*part)).converged:
        return (*known, *[np.nan] * 5)
    residuals = misfit.residuals(part, fit.scale, fit.shape)
    worst = np.abs(misfit.far_tail(residuals).z).max()
    statistic = float(misfit.anderson_darling(residuals))
    return (*known, fit.scale, fit.shape, fit.loglik, statistic, worst)


def _shape_variances(part: Excesses, scale: float, shape: float, starts: FloatArray) -> FloatArray:
    """The inverse information about the shape in the excesses beyond each start.

    Under censoring and truncation the information is the sum, over the exactly known losses, of
    the outer product of the gradient of the log hazard, (1, excess) / (scale + shape * excess).
    """
    z = (part.excess if part.censored is None else part.excess[~part.censored]) / scale
    terms = np.array([np.ones(z.size), z, z * z]) / (1 + shape * z) ** 2
    sums = np.cumsum(np.pad(terms, [(0, 0), (0, 1)])[:, ::-1], axis=1)[:, ::-1]
    first, mixed, second = sums[:, np.searchsorted(z, starts / scale, side="right")]
    determinant = first * second - mixed**2
    return np.divide(first, determinant, out=np.full(starts.size, np.inf), where=determinant > 0)

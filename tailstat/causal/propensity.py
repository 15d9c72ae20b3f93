"""Stabilised propensity weights, and how well the doses overlap and balance under them.

The dose's normal score is modelled as Gaussian, with a mean and a log standard deviation that
the covariates predict. A tied dose stands for an interval of scores, as in an ordered probit,
so skewed, bounded and integer treatments need no special case.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from tailstat.causal.data import DoseData
from tailstat.causal.nuisance import CrossFitter
from tailstat.causal.observed import kernel_masses
from tailstat.causal.standing import DoseCheck
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray

LARGEST_WEIGHT = 20.0
UNREACHED_LIMIT = 0.10
IMBALANCE_LIMIT = 0.25
_SAMPLED = 4000


@dataclass(frozen=True, eq=False)
class Propensity(Frozen):
    """Each row's weight, and its predicted score (standardised); the laws of a sample of rows."""

    weights: FloatArray
    index: FloatArray
    means: FloatArray
    sds: FloatArray

    @classmethod
    def of(cls, data: DoseData, fitter: CrossFitter) -> "Propensity":
        from scipy.optimize import minimize

        low, middle, high = _scores(data.dose, data.dose)
        index = _signal(fitter.predict(middle), middle)
        size = np.abs(middle - middle.mean() - index * np.mean(index * middle))
        noise = _signal(fitter.predict(size), size)
        some = fitter.lot < _SAMPLED
        if not index.any() and not noise.any():
            return cls(np.ones(index.size), index, np.zeros(1), np.ones(1))

        def law(theta: FloatArray, rows: np.ndarray | slice) -> tuple[FloatArray, FloatArray]:
            return theta[0] + theta[1] * index[rows], np.exp(theta[2] + theta[3] * noise[rows])

        def loss(theta: FloatArray) -> float:
            ratio = _density_ratio(low[some], high[some], *law(theta, some))
            return -float(np.log(ratio + 1e-6).mean())

        bounds = [(-3, 3), (0, 3), (-6, 1), (0, 1)]
        theta = minimize(loss, np.zeros(4), method="L-BFGS-B", bounds=bounds).x
        ratio = _density_ratio(low, high, *law(theta, slice(None)))
        weights = 1 / np.maximum(ratio, 1 / LARGEST_WEIGHT)
        return cls(weights / weights.mean(), index, *law(theta, some))

    def unreached(self, data: DoseData, doses: FloatArray) -> FloatArray:
        """The share of rows so unlikely to get each dose that the cap on weights loses them."""
        low, _, high = _scores(data.dose, doses)
        ratio = _density_ratio(low[:, None], high[:, None], self.means, self.sds)
        return np.mean(ratio < 1 / LARGEST_WEIGHT, axis=1)

    def imbalance(self, data: DoseData, doses: FloatArray) -> FloatArray:
        """Wasserstein's distance in predicted score, from all rows to the weighted ones nearby.

        Unlike a difference of means, it is not fooled where two faults cancel.
        """
        knots, near = kernel_masses(data, self.index, data.weight, data.axis.kernel(doses))
        everyone = np.searchsorted(np.sort(self.index), knots, side="right") / self.index.size
        gaps = np.cumsum(near, axis=1) / near.sum(axis=1, keepdims=True) - everyone
        return np.abs(gaps[:, :-1]) @ np.diff(knots)

    def dose_checks(self, data: DoseData, doses: FloatArray) -> list[DoseCheck]:
        remedy = (
            "The covariates nearly decide the dose here. Ask for more central doses, or fit the "
            "rows that could have had this one."
        )
        return [
            DoseCheck(
                "overlap",
                self.unreached(data, doses),
                UNREACHED_LIMIT,
                "a share {value} of the rows could hardly have had that dose; it may be {limit}.",
                remedy,
                vital=True,
            ),
            DoseCheck(
                "balance",
                self.imbalance(data, doses),
                IMBALANCE_LIMIT + 1 / np.sqrt(data.axis.count(doses)),
                "the weighted rows differ from all rows by {value} standard deviations of "
                "predicted dose, and may by {limit}.",
                remedy,
                vital=True,
            ),
        ]


def balance_table(data: DoseData, fitter: CrossFitter, weights: FloatArray) -> pd.DataFrame:
    """Each covariate's correlation with the treatment, before and after weighting.

    For a categorical covariate it is the correlation ratio, which has no sign.
    """
    rows = []
    for column, values in zip(fitter.features.columns, fitter.matrix.T, strict=True):
        known = ~np.isnan(values)
        found = [
            _association(values[known], data.dose[known], w[known], column.categories is not None)
            for w in (np.ones(values.size), weights)
        ]
        rows.append((column.name, *found))
    return pd.DataFrame(rows, columns=["covariate", "before", "after"])


def _association(x: FloatArray, dose: FloatArray, weights: FloatArray, coded: bool) -> float:
    if np.ptp(x) == 0 or np.ptp(dose) == 0:
        return 0.0
    if coded:
        codes = x.astype(int)
        x = np.bincount(codes, weights * dose)[codes] / np.bincount(codes, weights)[codes]
    (of_x, joint), (_, of_dose) = np.cov(x, dose, aweights=weights)
    return float(joint / np.sqrt(of_x * of_dose)) if of_x > 0 else 0.0


def _scores(ordered: FloatArray, doses: FloatArray) -> FloatArray:
    """The lowest, middle and highest normal score that each dose stands for."""
    below, through = (np.searchsorted(ordered, doses, side) for side in ("left", "right"))
    shares = np.array([below, (below + through) / 2, through]) / ordered.size
    return ndtri(shares.clip(0.25 / ordered.size, 1 - 0.25 / ordered.size))


def _signal(predicted: FloatArray, target: FloatArray) -> FloatArray:
    """The standardised prediction, or zeros unless it beats chance on the held-out rows."""
    if predicted.std() < 1e-9 or np.corrcoef(predicted, target)[0, 1] * target.size**0.5 < 2.5:
        return np.zeros(target.size)
    return (predicted - predicted.mean()) / predicted.std()


def _density_ratio(
    low: FloatArray, high: FloatArray, mean: FloatArray, sd: FloatArray
) -> FloatArray:
    """The chance of an interval of scores given the covariates, over its chance among all rows."""
    middle, half = (low + high) / 2, np.maximum((high - low) / 2, 1e-5)

    def chance(centre: FloatArray, reach: FloatArray) -> FloatArray:
        # Both ends are taken in the lower tail, where the difference does not cancel.
        return ndtr(reach - np.abs(centre)) - ndtr(-reach - np.abs(centre))

    return chance((middle - mean) / sd, half / sd) / chance(middle, half)

"""Stabilised propensity weights, and how well the doses overlap and balance under them.

The dose's normal score is modelled as Gaussian, with a mean and a log standard deviation that
the covariates predict. A tied dose stands for an interval of scores, as in an ordered probit,
so skewed, bounded and integer treatments need no special case.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from tailstat.causal.data import DoseData
from tailstat.causal.nuisance import CrossFitter
from tailstat.causal.observed import kernel_masses
from tailstat.causal.standing import DoseCheck
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, IntArray

# A row that would need a greater weight at a dose could hardly have had it.
REMOTE_WEIGHT = 20.0
UNREACHED_LIMIT = 0.10
# Of the largest outcomes. Past it, quantiles at the dose fall short by half their error.
TAIL_LOST_LIMIT = 0.25
IMBALANCE_LIMIT = 0.25  # standard deviations, the usual limit for a balanced comparison
_SAMPLED = 4000  # rows, which fix four parameters or a share well enough
# The rows that stand for the tail: few enough to be those behind a far quantile.
_LARGE_SHARE, _FEWEST_LARGE = 0.02, 40
# The variance of a weighted rate p is p (1 - p) times its exceedances' mean weight, plus p^2 times
# that of the other rows. This is a usual p.
_ORDINARY_PART = 0.1
_BEYOND_CHANCE = 2.5  # standard errors; weights from a weaker prediction would add only noise


@dataclass(frozen=True, eq=False)
class Propensity(Frozen):
    """Each row's weight, and its predicted score (standardised), and the law of its score.

    `large` are the rows with the largest outcomes for their dose. They make the tail, and may be a
    rare class that the other rows' overlap says nothing about.
    """

    weights: FloatArray
    index: FloatArray
    means: FloatArray
    sds: FloatArray
    large: IntArray | None = None

    @classmethod
    def of(cls, data: DoseData, fitter: CrossFitter) -> "Propensity":
        from scipy.optimize import minimize

        low, middle, high = _scores(data.dose, data.dose)
        index = _signal(fitter.predict(middle), middle)
        size = np.abs(middle - middle.mean() - index * np.mean(index * middle))
        noise = _signal(fitter.predict(size), size)
        some = fitter.lot < _SAMPLED
        if not index.any() and not noise.any():
            return cls(np.ones(index.size), index, index, np.ones(index.size))

        def law(theta: FloatArray, rows: np.ndarray | slice) -> tuple[FloatArray, FloatArray]:
            return theta[0] + theta[1] * index[rows], np.exp(theta[2] + theta[3] * noise[rows])

        def loss(theta: FloatArray) -> float:
            ratio = _density_ratio(low[some], high[some], *law(theta, some))
            return -float(np.log(ratio + 1e-6).mean())

        bounds = [(-3, 3), (0, 3), (-6, 1), (0, 1)]
        theta = minimize(loss, np.zeros(4), method="L-BFGS-B", bounds=bounds).x
        ratio = _density_ratio(low, high, *law(theta, slice(None)))
        weights = _capped(ratio, ratio.size)
        return cls(weights / weights.mean(), index, *law(theta, slice(None)))

    def with_large(self, residuals: FloatArray) -> "Propensity":
        """The same, knowing which rows have the largest `residuals`."""
        count = int(np.clip(_LARGE_SHARE * residuals.size, _FEWEST_LARGE, _SAMPLED))
        return replace(self, large=np.sort(np.argpartition(residuals, -count)[-count:]))

    def unreached(self, data: DoseData, doses: FloatArray) -> FloatArray:
        """The share of rows that could hardly have had each dose."""
        some = slice(None, None, -(-self.means.size // _SAMPLED))
        return np.mean(self._ratios(data, doses, some) < 1 / REMOTE_WEIGHT, axis=1)

    def tail_lost(self, data: DoseData, doses: FloatArray) -> FloatArray:
        """The share of the largest outcomes that only weights past the remote one would restore."""
        lost = (1 - REMOTE_WEIGHT * self._ratios(data, doses, self.large)).clip(min=0)
        return np.average(lost, axis=1, weights=self.weights[self.large])

    def tail_worth(self, data: DoseData) -> FloatArray:
        """By bin, what turns `data.weight` into an effective number of large outcomes.

        It rests on the weights that such rows would get. Those that they did get are smallest, and
        look surest, just where the rows that matter most are absent.
        """
        would = _capped(self._ratios(data, data.nodes, self.large), data.y.size)
        of_large = np.average(would, axis=1, weights=self.weights[self.large]).clip(min=1)
        of_all = data.totals(self.weights) / data.axis.counts
        return of_all / ((1 - _ORDINARY_PART) * of_large + _ORDINARY_PART * of_all)

    def _ratios(self, data: DoseData, doses: FloatArray, rows: Any) -> FloatArray:
        """By (dose, row), the row's chance of the dose over that of all rows."""
        low, _, high = _scores(data.dose, doses)
        return _density_ratio(low[:, None], high[:, None], self.means[rows], self.sds[rows])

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
        found = [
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
        if self.large is None:  # format 1
            return found
        finding = (
            "a share {value} of the largest outcomes is from rows that could hardly have had that "
            "dose; it may be {limit}."
        )
        lost = self.tail_lost(data, doses)
        # The missing rows bias the upper half of the data's own quantiles too.
        return [
            *found,
            DoseCheck("tail overlap", lost, TAIL_LOST_LIMIT, finding, remedy, resolves=0.5),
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


def _capped(ratio: FloatArray, n_rows: int) -> FloatArray:
    """The weights. A cap that did not grow with the rows would bias a large sample's tail."""
    return 1 / np.maximum(ratio, 1 / max(REMOTE_WEIGHT, np.sqrt(n_rows)))


def _scores(ordered: FloatArray, doses: FloatArray) -> FloatArray:
    """The lowest, middle and highest normal score that each dose stands for."""
    below, through = (np.searchsorted(ordered, doses, side) for side in ("left", "right"))
    shares = np.array([below, (below + through) / 2, through]) / ordered.size
    return ndtri(shares.clip(0.25 / ordered.size, 1 - 0.25 / ordered.size))


def _signal(predicted: FloatArray, target: FloatArray) -> FloatArray:
    """The standardised prediction, or zeros unless it beats chance on the held-out rows."""
    if (
        predicted.std() < 1e-9
        or np.corrcoef(predicted, target)[0, 1] * target.size**0.5 < _BEYOND_CHANCE
    ):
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

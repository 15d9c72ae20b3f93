"""The pooled model of exceedances: their rate, scale and shape as splines in the dose.

An exceedance of the standardised residual r over the cutoff c is measured as z = r / c - 1.
A Pareto tail then has scale = shape at every dose, whatever its size and wherever the cutoff.
The predictors are log(scale (1 + shape)) and log(1 + shape), which are orthogonal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from tailstat.causal.data import DoseData
from tailstat.causal.splines import DoseSpline, Priors, SplineFit, fit_penalised, variation
from tailstat.core import gpd
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray

# Among Pareto laws the second predictor moves by shape / (1 + 2 shape) times the first. Other
# laws move less, so the dose carries the shape only this much of that way.
_FOLLOWING = 0.8
_LEAST_DISPERSION = 0.2  # of 1 + 2 shape: the information is infinite from a shape of -1/2 down
# A log rate or scale may move by a sixth, a third or severalfold across the doses.
_SIZES = variation(0.15, 0.35, 0.9)
RATE_PRIORS = Priors.of((1, [(0, 10, 1)]), (1, _SIZES), (10, _SIZES))
# How far log(1 + shape) lies from the Pareto law with the same scale. Heavy tails approach that
# law, lighter ones lie below it, and few lie above.
_DEPARTURES = [(0, 0.02, 0.45), (-0.12, 0.06, 0.2), (-0.4, 0.16, 0.33), (0, 0.5, 0.02)]
# The dose seldom moves the shape apart from the scale, and data can seldom show that it does.
_OWN_SHAPE = [(0, 1e-3, 0.85), (0, 0.05, 0.12), (0, 0.15, 0.03)]
LAW_PRIORS = Priors.of(
    (1, [(0, 10, 1)]),
    (1, _SIZES),
    (10, _SIZES),
    (1, _DEPARTURES),
    (6, _OWN_SHAPE),
)


@dataclass(frozen=True, eq=False)
class ExcessSplines(Frozen):
    """The fit above `cutoff`. Predictors are measured from the overall rate and Hill's shape."""

    spline: DoseSpline
    cutoff: float
    overall_rate: float
    hill: float
    rate_fit: SplineFit
    law_fit: SplineFit

    @classmethod
    def of(
        cls,
        data: DoseData,
        spline: DoseSpline,
        residuals: FloatArray,
        cutoff: float,
        rate_priors: Priors = RATE_PRIORS,
        law_priors: Priors = LAW_PRIORS,
    ) -> "ExcessSplines":
        rows = np.flatnonzero(residuals > cutoff)
        # Marginal likelihood must not take a heavily weighted exceedance for many.
        worth = data.weight[rows].sum() / np.square(data.weight[rows]).sum()
        z, mass, bins = residuals[rows] / cutoff - 1, worth * data.mass[rows], data.bin[rows]
        hits, trials = data.totals(mass, rows), worth * data.totals(data.mass)
        overall, hill = float(hits.sum() / trials.sum()), float(mass @ np.log1p(z) / mass.sum())

        def binomial(predictor: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            odds = logit(overall) + predictor
            chance = expit(odds)
            loglik = hits @ odds - trials @ np.logaddexp(0, odds)
            return loglik, hits - trials * chance, trials * chance * (1 - chance)

        def pareto(predictors: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            scales, shapes = _parameters(predictors, hill)
            scale, shape = scales[bins], shapes[bins]
            x = z / scale
            if (shape * x <= -1).any():
                return -np.inf, predictors, predictors
            hazard, ratio = gpd.hazard(x, shape), x / (1 + shape * x)
            by_scale = (1 + shape) * ratio - 1
            bend = np.divide(hazard - ratio, shape, out=x * x / 2, where=np.abs(shape) > 1e-7)
            by_shape = (1 + shape) * (bend - ratio) - by_scale
            score = [data.totals(mass * part, rows) for part in (by_scale, by_shape)]
            information = [hits / np.maximum(1 + 2 * shapes, _LEAST_DISPERSION), hits]
            loglik = -mass @ (np.log(scale) + (1 + shape) * hazard)
            return loglik, np.array(score), np.array(information)

        rate_fit = fit_penalised(spline.design, binomial, rate_priors)
        law_fit = fit_penalised(_law_design(spline.design, hill), pareto, law_priors)
        return cls(spline, cutoff, overall, hill, rate_fit, law_fit)

    def rate(self, doses: FloatArray) -> FloatArray:
        """The chance of an exceedance."""
        return expit(logit(self.overall_rate) + self.spline.at(doses, self.rate_fit.coef))

    def law(self, doses: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The scale of z and the shape."""
        design = _law_design(self.spline.at(doses), self.hill)
        return _parameters(design @ self.law_fit.coef, self.hill)

    def shape_error(self, doses: FloatArray) -> FloatArray:
        """The posterior standard deviation of the shape."""
        rows = _law_design(self.spline.at(doses), self.hill)[1]
        return (1 + self.law(doses)[1]) * self.law_fit.std_error(rows)


def _law_design(basis: FloatArray, hill: float) -> FloatArray:
    """Both predictors' designs. The shape follows the scale, then departs by its own spline."""
    follows = hill / (1 + 2 * hill) * np.append(1, np.full(basis.shape[1] - 1, _FOLLOWING))
    own = basis[:, :7]
    return np.array([np.hstack([basis, 0 * own]), np.hstack([follows * basis, own])])


def _parameters(predictors: FloatArray, hill: float) -> tuple[FloatArray, FloatArray]:
    first, second = predictors.clip(-30, 30)
    return hill * np.exp(first - second), (1 + hill) * np.exp(second) - 1


Excess = ExcessSplines  # its name in old pickles

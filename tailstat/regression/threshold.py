"""Where the tail starts: one amount, or one that follows the covariates; and at which level."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from tailstat.core.errors import InputError
from tailstat.core.progress import track
from tailstat.core.result import Frozen
from tailstat.core.text import figure, percent
from tailstat.core.types import FloatArray
from tailstat.core.weighted import weighted_quantile
from tailstat.regression.ridge import SLIGHT, Family, fit_shrunk_rates, gram, maximise, ridge
from tailstat.regression.training import LogExcesses, TrainingRows, cumulative_hazard

MIN_EXCEEDANCES = 10  # below this a shape is known only to a factor of three
CLAIMS_PER_TERM = 5  # with fewer exceedances, a fit makes its own residuals look good
_TURNS = 3  # the first takes its shapes from one threshold, and so carries that one's bias
# The pinball loss is smoothed over this many shapes, times the fourth root of the terms per
# exceedance: enough that the fit does not pass through claims, and too little to bias it.
_WIDTH, _WIDEST = 0.335, 0.3
_LIFT_RIDGE = 0.1  # with one factor the lift repeats the slopes, and needs a ridge of its own
_CANDIDATES, _FEWEST_TO_CHOOSE = 16, 30  # on fewer exceedances the discrepancy is mostly noise


@dataclass(frozen=True, eq=False)
class Threshold(Frozen):
    """u(x) = amount * exp(x'linear + lift * exp(-x'index)), or `amount` alone if it is fixed.

    That is the form of a Pareto quantile whose scale and tail index are both log-linear in x.
    """

    amount: float
    linear: FloatArray | None = None
    index: FloatArray | None = None
    lift: float = 0.0

    @property
    def follows(self) -> bool:
        return self.linear is not None

    def at(self, design: FloatArray) -> FloatArray:
        """The threshold of each row."""
        if self.linear is None or self.index is None:
            return np.full(len(design), self.amount)
        logs = np.log(self.amount) + design @ self.linear + self.lift * shapes(design @ self.index)
        return np.exp(np.clip(logs, -650, 650))

    def position(self, losses: FloatArray, design: FloatArray) -> FloatArray:
        """Losses on a scale that rows share, where the threshold is 1."""
        with np.errstate(over="ignore"):
            return _power(losses / self.at(design), 1 / self._stretch(design))

    def amounts(self, positions: FloatArray, design: FloatArray) -> FloatArray:
        """The losses at some positions, for each row."""
        return self.at(design)[:, None] * _power(positions, self._stretch(design)[:, None])

    def _stretch(self, design: FloatArray) -> FloatArray:
        """Each row's shape over the average row's: how far its log losses spread."""
        return np.ones(1) if self.index is None else shapes(design[:, 1:] @ self.index[1:])


def _power(values: FloatArray, power: FloatArray) -> FloatArray:
    """Powers of the positive values. Zeros and refunds have no log scale to stretch."""
    return np.where(values > 0, np.maximum(values, 0) ** power, values)


def shapes(log_index: FloatArray) -> FloatArray:
    """The shape 1 / alpha, kept finite for covariates far outside the data."""
    return np.exp(-np.clip(log_index, -30, 30))


def exceedances_of(claims: TrainingRows, threshold: Threshold) -> LogExcesses:
    """The claims above the threshold, if they are enough for a fit."""
    where = (
        "their own threshold" if threshold.follows else f"the threshold {figure(threshold.amount)}"
    )
    above = claims.above(threshold.at(claims.design))
    if above.n_known < MIN_EXCEEDANCES:
        known = "" if above.n_known == above.places.size else f", {above.n_known} uncensored"
        raise InputError(
            f"only {above.places.size} of {claims.losses.size:,} losses exceed {where} (the "
            f"largest is {figure(claims.losses[-1])}){known}; a fit needs {MIN_EXCEEDANCES}. "
            "Bring more losses. Or lower threshold= or threshold_level=."
        )
    if above.events.sum() < MIN_EXCEEDANCES:
        raise InputError(
            f"sample_weight counts rows, and above {where} it adds up to only "
            f"{figure(above.events.sum())}; a fit needs {MIN_EXCEEDANCES}. Scale it to a mean of 1."
        )
    distinct = np.unique(claims.losses[above.places[~above.censored]]).size
    if distinct < 5:
        raise InputError(
            f"too few distinct values: the {above.n_known:,} losses above {where} take only "
            f"{distinct}, and a fit needs 5. Check that the column holds amounts, not codes."
        )
    return above


def marginal(claims: TrainingRows, level: float) -> Threshold:
    """The quantile of all the losses at `level`."""
    amount = float(weighted_quantile(claims.losses, level, claims.weights))
    if amount <= 0:
        count = int(np.count_nonzero(claims.losses <= 0))
        raise InputError(
            f"{count:,} of {claims.losses.size:,} losses are zero or less, and so is their "
            f"{percent(level)} quantile, but a Pareto tail needs a positive threshold. Fit the "
            "positive losses alone. Or raise threshold_level=."
        )
    return Threshold(amount)


def conditional(claims: TrainingRows, level: float) -> Threshold:
    """Each row's own quantile at `level`, by turns with the tail index that it depends on."""
    threshold, design, weights = marginal(claims, level), claims.design, claims.weights
    positive = claims.losses > 0
    # A quantile feels only which side a loss lies on, so any low value can stand for a zero.
    logs = np.log(np.maximum(claims.losses, claims.losses[positive][0] / 10))
    logs -= np.log(threshold.amount)
    size = design.shape[1]
    weak = np.append(ridge(size, SLIGHT), _LIFT_RIDGE)
    weak[:size] /= np.cov(logs, aweights=weights, ddof=0) or 1.0
    width = min(_WIDTH * ((size + np.log(logs.size)) / (1 - level) / logs.size) ** 0.25, _WIDEST)
    scaled, coef = np.ones((logs.size, size + 1)), None
    for _ in range(_TURNS):
        above = exceedances_of(claims, threshold)
        index = fit_shrunk_rates(design[above.places], above.events, above.exposure).coef
        # In units of its own shape, every row's log loss has the same spread near the threshold.
        shape = shapes(design @ index)
        np.divide(design, shape[:, None], out=scaled[:, :size])
        target = logs / shape
        if coef is None:
            coef = np.linalg.solve(gram(scaled, weights) + np.diag(weak), target * weights @ scaled)
        coef[-1] += _cut(target - scaled @ coef, level, weights)
        coef = maximise(scaled, _pinball(target, level, width, weights), weak, coef, 0.01).coef
        lift = coef[-1] + _cut(target - scaled @ coef, level, weights)
        threshold = Threshold(threshold.amount, coef[:-1].copy(), index, float(lift))
    return threshold


def _pinball(target: FloatArray, level: float, width: float, weights: FloatArray) -> Family:
    """Minus the pinball loss, smoothed by a logistic kernel.

    An exact quantile regression passes through some claims, and rounding would decide whether
    they exceed it. See He, Pan, Tan and Zhou, "Smoothed quantile regression with large-scale
    inference", for the smoothing.
    """

    def family(predictor: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        distance = (predictor - target) / width
        below = expit(distance)
        softplus = np.maximum(distance, 0) - np.log(np.maximum(below, 1 - below))
        # The floor on the curvature keeps Newton's steps finite far from the optimum.
        curvature = (below * (1 - below) + 1e-7) / width
        loglik = width * weights @ (level * distance - softplus)
        return loglik, weights * (level - below), weights * curvature

    return family


def _cut(values: FloatArray, level: float, weights: FloatArray) -> float:
    """A point just above the quantile at `level` that no value lies on."""
    quantile = float(weighted_quantile(values, level, weights))
    larger = values[values > quantile + 1e-6]
    return min((quantile + larger.min()) / 2, quantile + 0.01) if larger.size else quantile + 1e-6


def choose_level(
    claims: TrainingRows, place: Callable[[TrainingRows, float], Threshold]
) -> tuple[float, pd.DataFrame]:
    """The level whose fitted probabilities are nearest to uniform, and the table of candidates.

    This is the discrepancy of Wang and Tsai, "Tail Index Regression".
    """
    size = claims.losses.size
    most = min(size / 2, int(np.count_nonzero(claims.losses > 0)) - 1)
    fewest = min(max(_FEWEST_TO_CHOOSE, CLAIMS_PER_TERM * claims.design.shape[1], size / 500), most)
    levels = np.unique(
        (1 - np.geomspace(max(fewest, 1), max(most, 1), _CANDIDATES) / size).round(4)
    )
    rows, failure = [], None
    for level in track(levels, "Choosing the threshold level", levels.size):
        try:
            threshold = place(claims, level)
            above = exceedances_of(claims, threshold)
        except InputError as error:
            failure = failure or error
            continue
        design = claims.design[above.places]
        fit = fit_shrunk_rates(design, above.events, above.exposure)
        rows.append((level, above.places.size, _discrepancy(above, design @ fit.coef)))
    if failure is not None and not rows:
        raise failure
    table = pd.DataFrame(rows, columns=["level", "n_exceedances", "discrepancy"])
    return float(table["level"][table["discrepancy"].idxmin()]), table


def _discrepancy(above: LogExcesses, log_index: FloatArray) -> float:
    """The mean squared gap between the residuals' fitted and observed survival."""
    hazard = above.hazard(log_index)
    order = np.argsort(hazard, kind="stable")
    observed = cumulative_hazard(above.censored[order], above.weights[order])
    gaps = np.exp(-hazard[order]) - np.exp(-observed)
    return float(np.average(gaps**2, weights=above.events[order]))

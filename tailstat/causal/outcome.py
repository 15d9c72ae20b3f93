"""The outcome without the covariates' part, which they may add or multiply by."""

from typing import NamedTuple

import numpy as np

from tailstat.causal.centre_spread import CentreSpread
from tailstat.causal.data import FEWEST_ROWS, DoseData
from tailstat.causal.nuisance import CrossFitter
from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray

COVARIATE_EFFECTS = ("auto", "multiply", "add")
_NEGATIVE_SHARE = 0.05  # of the outcomes: a few recoveries leave them amounts
# The noise grows as a power of the covariates' factor: 1 if they multiply, and 0 if they add.
_MULTIPLYING_POWER = 0.5


class Adjusted(NamedTuple):
    """Each row's outcome if its covariates were typical, and whether they were divided out."""

    y: FloatArray
    multiplied: bool = False


class OutcomeModel(NamedTuple):
    """A cross-fitted model of the outcome, in the dose too if it is `joint`."""

    data: DoseData
    trend: CentreSpread
    fitter: CrossFitter
    joint: bool
    loss: str

    def adjusted(self, effect: str) -> Adjusted:
        """Take out an `effect` that multiplies or adds; for "auto", whichever the data show."""
        y, centre = self.data.y, self.trend.centre(self.data.dose)
        sign = 1 if np.sum(y > 0) >= np.sum(y < 0) else -1  # amounts may all be negative
        amounts, ordinary = sign * y, self.trend.off_heap(self.data)
        sized = ordinary & (amounts > 0)
        possible = np.mean(amounts < 0) <= _NEGATIVE_SHARE and sized.sum() >= FEWEST_ROWS
        if effect == "multiply" and not possible:
            raise InputError(
                f"covariates can multiply only amounts of one sign, and only {sized.sum():,} of "
                f'{y.size:,} outcomes are such. Pass covariate_effect="add".'
            )
        if effect != "add" and possible:
            logs = np.log(np.where(sized, amounts, np.nan))
            typical = np.log(np.maximum(sign * centre, np.quantile(amounts[sized], 0.01)))
            factor = self._effect(logs, typical)
            noise = (logs - typical - factor)[sized]
            if effect == "multiply" or _noise_power(factor[sized], noise) > _MULTIPLYING_POWER:
                # A fixed settlement is the same whatever the covariates.
                return Adjusted(np.where(ordinary, y * np.exp(-factor), y), multiplied=True)
        return Adjusted(y - self._effect(y, centre))

    def _effect(self, target: FloatArray, curve: FloatArray) -> FloatArray:
        if self.joint:
            # Trees would spend themselves on the dose's own curve, so a spline takes it first.
            return self.fitter.covariate_effect(target - curve, self.data.dose, self.loss)
        predicted = self.fitter.predict(target, self.loss)
        return predicted - predicted.mean()


def _noise_power(log_factor: FloatArray, log_noise: FloatArray) -> float:
    """The power of the factor by which the spread of the amounts grows, between its outer thirds.

    Covariates that move nothing give 1, since dividing by a factor of 1 does no harm.
    """
    order, third = np.argsort(log_factor, kind="stable"), log_factor.size // 3
    low, high = order[:third], order[-third:]
    spreads = [np.ptp(np.quantile(log_noise[rows], [0.25, 0.75])) for rows in (low, high)]
    rise = np.median(log_factor[high]) - np.median(log_factor[low])
    return 1 + np.log(spreads[1] / spreads[0]) / rise if min(*spreads, rise) > 0 else 1.0

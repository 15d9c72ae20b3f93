"""Covariates that only scale the losses, which one threshold mistakes for drivers of the tail."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.regression.offset import OffsetFit
from tailstat.regression.ridge import SLIGHT, fit_rates, gram
from tailstat.regression.training import LogExcesses, Scaling, TrainingRows

_CLEAR = float(ndtri(0.95))  # standard errors, as in a 90% interval
_MOVE_CHANCE = 0.02  # that any slope moves by chance
_LEAST_VARIANCE = 0.05  # of a move, as a share of the slope's: the two fits may share every claim
_LEFT = 0.25  # of a slope, below which it is gone however large the sample
_RAISES = 3.0  # standard errors; an idle covariate that looks like a driver is no reason to refuse
_MATERIAL = 0.5  # standard errors that the offset must take from a slope to explain it


def compare_thresholds(
    claims: TrainingRows,
    scaling: Scaling,
    fixed: LogExcesses,
    following: LogExcesses,
    offset: OffsetFit,
) -> pd.DataFrame:
    """Each slope above one threshold and above each row's own, both nearly unpenalised.

    `scale_only` marks a slope that is clear of zero with the first, whose heavier rows pass that
    threshold more often, and which is gone with the second or once the `offset` is allowed for.
    """
    design = scaling.design(claims.columns)
    one, own = (
        fit_rates(design[a.places], a.events, a.exposure, SLIGHT) for a in (fixed, following)
    )
    # The two fits covary through the claims that lie above both thresholds.
    both = np.isin(fixed.places, following.places)
    shared = one.covariance @ gram(design[fixed.places[both]], fixed.events[both]) @ own.covariance
    sd_one, sd_own = (np.sqrt(np.diag(fit.covariance)) for fit in (one, own))
    variance = np.maximum(sd_one**2 + sd_own**2 - 2 * np.diag(shared), _LEAST_VARIANCE * sd_one**2)
    sign, before = np.sign(one.coef), np.abs(one.coef)
    after = sign * own.coef
    moved = before - after > ndtri(1 - _MOVE_CHANCE / max(before.size - 1, 1)) * np.sqrt(variance)
    gone = moved & (after < np.maximum(_CLEAR * sd_own, _LEFT * before))

    taken = sign * (offset.pareto.coef - offset.mode.coef)
    noise = _CLEAR * np.sqrt(np.diag(offset.mode.covariance))
    explained = (taken > _MATERIAL * sd_one) & (before - taken < np.maximum(noise, _LEFT * before))

    passes = np.isin(np.arange(len(design)), fixed.places) * claims.weights
    reach = fit_rates(design, passes, claims.weights, SLIGHT)
    raises = -sign * reach.coef > _RAISES * np.sqrt(np.diag(reach.covariance))
    spread = scaling.spread
    table = {
        "fixed": one.coef[1:] / spread,
        "fixed_sd": sd_one[1:] / spread,
        "conditional": own.coef[1:] / spread,
        "conditional_sd": sd_own[1:] / spread,
        "scale_only": ((before > _CLEAR * sd_one) & raises & (gone | explained))[1:],
    }
    return pd.DataFrame(table)

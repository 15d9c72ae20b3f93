"""Whether the Pareto model holds, and whether a covariate only scales the losses."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check
from tailstat.core.weighted import weighted_quantile
from tailstat.evt.peaks.gates import shared_checks
from tailstat.evt.peaks.gpd_solver import solve_gpd
from tailstat.regression.ridge import fit_rates, gram
from tailstat.regression.training import LogExcesses, TrainingRows

_MAX_BEND = 0.1
_MAX_SAG = 0.04
_MAX_MISS = 1.15


def fit_checks(
    claims: TrainingRows, above: LogExcesses, log_index: FloatArray
) -> tuple[Check, ...]:
    """The checks that every method shares, and those on the form of the residuals."""
    exceeds = np.isin(np.arange(claims.losses.size), above.places)
    hazards, capped = above.hazard(log_index), claims.censored
    return (
        *shared_checks(claims.losses, exceeds, hazards, censored=capped, weights=claims.weights),
        _bend_check(above, log_index, claims.design.shape[1]),
        _linearity_check(above, log_index),
        _curvature_check(claims.design[above.places], above, log_index),
    )


def _bend_check(above: LogExcesses, log_index: FloatArray, size: int) -> Check:
    """Exponential residuals are generalised Pareto with shape 0; another shape is a bend."""
    bend = solve_gpd(above.hazard(log_index), above.weights, above.censored).shape
    events = above.events.sum()
    # Every fitted coefficient flatters the residuals by about one part in their number.
    limit = _MAX_BEND + 2 / np.sqrt(events) + (bend < 0) * size / events
    return Check(
        "Pareto fit",
        abs(bend) <= limit,
        bend,
        np.copysign(limit, bend),
        f"The residuals bend by {bend:+.2f} (negative where the largest losses fall short of a "
        f"Pareto tail); up to {limit:.2f} either way is allowed.",
        'Raise threshold_level, or try threshold="conditional". If the tail is not a power law, '
        "use QuantileTailRegressor.",
    )


def _linearity_check(above: LogExcesses, log_index: FloatArray) -> Check:
    """From the heaviest rows to the lightest, each group's own shape should be the fitted one."""
    shares = np.array([0.1, 0.3, 0.7, 0.9])
    group = np.searchsorted(weighted_quantile(log_index, shares, above.weights), log_index)
    events = np.bincount(group, above.events)
    expected = np.bincount(group, above.weights * above.hazard(log_index))[events >= 10]
    events = events[events >= 10]
    miss, limit = np.abs(np.log(expected / events)), np.log(_MAX_MISS) + 2.5 / np.sqrt(events)
    if not events.size:
        return Check.not_tested("linearity", "The exceedances are too few to group.")
    worst = np.argmax(miss - limit)
    factor, allowed = np.exp([miss[worst], limit[worst]])
    return Check(
        "linearity",
        factor <= allowed,
        factor,
        allowed,
        f"Grouped from heavy to light, one group's shape is off the fit by a factor of "
        f"{factor:.2f}; up to {allowed:.2f} is allowed.",
        "Add transformed covariates or interactions, or raise the threshold.",
    )


def _curvature_check(design: FloatArray, above: LogExcesses, log_index: FloatArray) -> Check:
    """A score test for the square of the fitted log index, where the covariates lack that square.

    Light rows that are not yet in their Pareto tail look heavier than they are, which flattens
    every slope and so understates the heaviest rows. Only that side fails.
    """
    events = above.events
    centred = log_index - np.average(log_index, weights=events)
    square = centred**2 / (np.average(centred**2, weights=events) or 1.0)
    square -= design @ np.linalg.lstsq(gram(design, events), square * events @ design)[0]
    information = float(events @ square**2)
    if information < 1:
        return Check.not_tested("curvature", "The covariates leave the effects no room to curve.")
    sag = float(square @ (above.weights * above.hazard(log_index) - events)) / information
    limit = _MAX_SAG + 2 / information**0.5
    return Check(
        "curvature",
        sag <= limit,
        sag,
        limit,
        f"The shapes curve away from the fit by {sag:+.2f} (positive where the heaviest and "
        f"the lightest rows are both heavier than fitted); up to {limit:.2f} is allowed.",
        "Raise threshold_level, or add transformed covariates. If the threshold follows the "
        "covariates, the lightest rows may not be in their tail there: try one high threshold.",
    )


def compare_thresholds(
    claims: TrainingRows, fixed: LogExcesses, following: LogExcesses, names: list[str]
) -> pd.DataFrame:
    """Each slope above one threshold and above each row's own, both nearly unpenalised.

    `scale_only` marks a slope that is clear of zero with the first, moves towards zero by more
    than chance allows, and with the second is within chance of zero or has lost three quarters.
    """
    design = claims.design
    one, own = (fit_rates(design[a.places], a.events, a.exposure, 1.0) for a in (fixed, following))
    # The two fits covary through the claims that lie above both thresholds.
    both = np.isin(fixed.places, following.places)
    shared = one.covariance @ gram(design[fixed.places[both]], fixed.events[both]) @ own.covariance
    var_one, var_own = np.diag(one.covariance)[1:], np.diag(own.covariance)[1:]
    var_change = np.maximum(var_one + var_own - 2 * np.diag(shared)[1:], 0.05 * var_one)
    before, after = one.coef[1:], own.coef[1:]
    clear = ndtri(0.95)
    moved = np.sign(before) * (before - after) > ndtri(1 - 0.02 / before.size) * np.sqrt(var_change)
    gone = np.sign(before) * after < np.maximum(clear * np.sqrt(var_own), np.abs(before) / 4)
    spread = claims.scaling.spread
    table = {
        "fixed": before / spread,
        "fixed_sd": np.sqrt(var_one) / spread,
        "conditional": after / spread,
        "conditional_sd": np.sqrt(var_own) / spread,
        "scale_only": (np.abs(before) > clear * np.sqrt(var_one)) & moved & gone,
    }
    return pd.DataFrame(table, pd.Index(names, name="term")[claims.scaling.vary])

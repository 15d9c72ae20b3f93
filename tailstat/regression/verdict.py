"""Whether the exceedances follow the fitted law, in every kind of row.

Each check allows a slack that matters little to a price, plus what chance would add to it.
"""

import numpy as np

from tailstat.core.names import listed
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check
from tailstat.core.weighted import weighted_quantile
from tailstat.evt.peaks.gates import shared_checks
from tailstat.evt.peaks.gpd_solver import solve_gpd
from tailstat.regression.mixing import Mixing
from tailstat.regression.ridge import gram
from tailstat.regression.selection import Pilot
from tailstat.regression.training import LogExcesses, TrainingRows

_MAX_BEND = 0.15  # a generalised Pareto law of shape 0.3 bends this much, and intervals cover it
_MAX_SAG = 0.04  # a shape 12% off, for a row two standard deviations out
_MAX_MISS = 1.15  # in a group's shape: about what rows at different depths of one tail differ by
_GROUPS = np.array([0.1, 0.3, 0.7, 0.9])  # narrow at the ends, where a wrong form shows
_FEWEST_TO_GROUP = 10  # below this a group's log shape is too skewed for its standard error
_MIXING_CHANCE, _MAX_MIXING = 0.005, 0.14  # Burr losses above one threshold reach 0.14
ADAPT = 'Refit with threshold="adaptive", or a higher threshold_level=.'


def fit_checks(
    claims: TrainingRows, pilot: Pilot, above: LogExcesses, log_index: FloatArray, remedy: str
) -> tuple[Check, ...]:
    """The checks that every method shares, and those on the residuals `above` of the final fit.

    The far tail is counted under the pilot's offset, as the intervals are drawn. How far a Pareto
    fit may stray from that is left to the check of its bend.
    """
    exceeds = np.isin(np.arange(claims.losses.size), above.places)
    capped, weights = claims.censored, claims.weights
    return (
        *shared_checks(claims.losses, exceeds, pilot.hazards, censored=capped, weights=weights),
        _bend_check(above, log_index, pilot.design.shape[1], remedy),
        _linearity_check(above, log_index),
        _curvature_check(pilot.design, above, log_index, remedy),
    )


def _bend_check(above: LogExcesses, log_index: FloatArray, size: int, remedy: str) -> Check:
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
        f"The residuals bend by {bend:+.2f} (negative where the largest losses fall short of the "
        f"fitted tail); up to {limit:.2f} either way is allowed.",
        f"The tail may not be a heavy one. {remedy}",
    )


def mixing_check(found: list[Mixing], remedy: str) -> Check:
    """Whether ordinary claims reach the threshold, by the worst of some fits at its level."""
    mixed = max(found, key=lambda one: one.chi2 / one.limit(_MIXING_CHANCE, _MAX_MIXING))
    name, limit = "ordinary claims", mixed.limit(_MIXING_CHANCE, _MAX_MIXING)
    if mixed.size < _FEWEST_TO_GROUP * mixed.freedom / 2:
        return Check.not_tested(name, "The exceedances are too few to compare kinds of row.")
    finding = (
        f"Across rows with small and large ordinary claims, the misfit of the tail is "
        f"{mixed.chi2:.1f}; above {limit:.1f}, the exceedances are not all of one tail."
    )
    return Check(name, mixed.chi2 <= limit, mixed.chi2, limit, finding, remedy)


def _linearity_check(above: LogExcesses, log_index: FloatArray) -> Check:
    """From the heaviest rows to the lightest, each group's own shape should be the fitted one."""
    group = np.searchsorted(weighted_quantile(log_index, _GROUPS, above.weights), log_index)
    events = np.bincount(group, above.events)
    judged = events >= _FEWEST_TO_GROUP
    if judged.sum() < 3:  # a line passes through any two
        return Check.not_tested("linearity", "The rows fall into too few groups to test a line.")
    expected = np.bincount(group, above.weights * above.hazard(log_index))[judged]
    miss = np.abs(np.log(expected / events[judged]))
    limit = np.log(_MAX_MISS) + 2.5 / np.sqrt(events[judged])
    worst = np.argmax(miss - limit)
    factor, allowed = np.exp([miss[worst], limit[worst]])
    return Check(
        "linearity",
        factor <= allowed,
        factor,
        allowed,
        "Grouped from heavy to light, one group's shape is off the fit by a factor of "
        f"{factor:.2f}; up to {allowed:.2f} is allowed.",
        "Add interactions or transformed covariates, such as logarithms.",
    )


def _curvature_check(
    design: FloatArray, above: LogExcesses, log_index: FloatArray, remedy: str
) -> Check:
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
        f"Add transformed covariates, such as logarithms. {remedy}",
    )


def scale_check(scale_only: list[str] | None) -> Check:
    """Whether one threshold makes a driver of a covariate that only scales the losses."""
    name = "single threshold"
    if scale_only is None:
        return Check.not_tested(name, "No threshold that follows the covariates could be fitted.")
    finding = (
        f"The apparent effect of {listed(scale_only, 8)} on the tail index goes away once "
        "each row's scale is allowed for: it changes their size, not their tail."
        if scale_only
        else "No effect goes away once each row's scale is allowed for."
    )
    return Check(name, not scale_only, len(scale_only), 0, finding, ADAPT)

"""The steps of fitting a quantile tail model, on an upper tail."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from tailstat.core import gpd
from tailstat.core.errors import InputError
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.verdict import Check
from tailstat.core.weighted import effective_size
from tailstat.evt.classical.clusters import decluster
from tailstat.evt.peaks.gates import shared_checks
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.evt.threshold.selection import select_threshold
from tailstat.quantile import gates
from tailstat.quantile.bridge import Bridge, can_fit, common_excess, fit_bridge
from tailstat.quantile.effects import add_trees, fit_terms
from tailstat.quantile.folds import Rows
from tailstat.quantile.losses import Occurrence
from tailstat.quantile.rating_terms import RatingTerms
from tailstat.quantile.response import TIE, claim_rows
from tailstat.quantile.row_quantiles import RowQuantiles
from tailstat.quantile.surface import Gap, Hurdle, Knots, Surface
from tailstat.quantile.trees import Grower, TreeSettings
from tailstat.quantile.uncertainty import Resamples

_GRID = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99])
_LEARNING = 10  # losses beyond a level, for it to get a learner
_RESOLVING = 5  # and for the data to resolve it


@dataclass(frozen=True, eq=False)
class SurfacePlan:
    """The estimator's settings, checked and turned to an upper tail. None means automatic."""

    grid: FloatArray | None
    threshold_level: float | None
    vary_scale: bool
    vary_shape: bool
    standardise: bool
    learner: Any
    shrinkage: float | None
    series: bool
    run: int | None
    sign: float
    trees: TreeSettings


class SurfaceFit(NamedTuple):
    """The surface, its checks, and the held-out excesses as standard exponential residuals."""

    surface: Surface
    checks: tuple[Check, ...]
    residuals: FloatArray


def fit_surface(
    rows: Rows, y: FloatArray, plan: SurfacePlan, rng: np.random.Generator
) -> SurfaceFit:
    """Fit the chance of a claim, the grid, the threshold and the bridge, on held-out values."""
    claims = claim_rows(y) if plan.standardise else np.ones(y.size, dtype=bool)
    hurdle, odds_error = None, 0.0
    if not claims.all():
        hurdle, odds_error = _fit_hurdle(rows, y, claims, plan.trees)
        rows, y = rows.take(claims), y[claims]
    n, terms = effective_size(rows.weights), RatingTerms.of(rows)
    levels = _grid_levels(plan, n)
    quantiles, profile = RowQuantiles.fit(
        Grower(rows, plan.trees),
        terms,
        y,
        levels,
        standardise=plan.standardise,
        learner=plan.learner,
        shrinkage=plan.shrinkage,
    )
    response = quantiles.response
    places = profile.place(t := response.forward(y))
    # The same losses, as if every row were a middling one.
    pooled = response.relative(profile.typical().at(places))
    level = plan.threshold_level or _choose_level(rows, pooled)
    knots = _knots(rows, places, levels, level)
    upper = float(knots.places[knots.threshold])
    threshold = profile.at([upper])[:, 0]
    exceeds = t > threshold + TIE
    used = _peaks(places, exceeds, plan.run) if plan.series else np.flatnonzero(exceeds)

    def bridge_at(
        place: float, level: float, index: IntArray, pilot: Bridge | None
    ) -> tuple[Bridge, Gap, FloatArray]:
        # A difference of two monotone quantiles need not be monotone.
        lower = None if rows.monotone.any() else rows.quantile(places, min(0.5, level / 1.5))
        gap = Gap.of(response, profile, lower, place)
        excess = (response.relative(t) - response.relative(profile.at([place])[:, 0]))[index]
        data = (rows.take(index), terms, plan.trees, excess, gap.log(response, profile)[index])
        law = fit_bridge(*data, vary_scale=plan.vary_scale, vary_shape=plan.vary_shape, pilot=pilot)
        return law, gap, excess

    pilot = None
    if plan.vary_shape and level > 0.6:
        middle = float(rows.quantile(places, 0.5))
        upper_half = np.flatnonzero(t > profile.at([middle])[:, 0] + TIE)[
            :: len(rows) // 100_000 + 1
        ]
        pilot = bridge_at(middle, 0.5, upper_half, None)[0]
    bridge, gap, excess = bridge_at(upper, level, used, pilot)
    scale, shape = bridge.held_out(rows.take(used), gap.log(response, profile)[used])
    common = common_excess(excess, scale, shape, bridge.shape)
    separate = used.size if plan.series else np.unique(rows.unit[used]).size
    count = min(separate, effective_size(rows.weights[used]))
    count = count if can_fit(y[used]) else min(count, np.unique(y[used]).size)
    hazards, peaks = gpd.hazard(common, bridge.shape), np.isin(np.arange(y.size), used)
    checks = (
        *shared_checks(y, peaks, hazards, count=count, sign=plan.sign, remedy=gates.FURTHER),
        gates.stability_check(common),
        gates.calibration_check(rows, threshold, exceeds, knots.rate, plan.series),
    )
    resamples = Resamples.of(rows, places, knots.levels, used, common, scale, odds_error, rng)
    # Past the grid's last level rows follow the spread of their ordinary claims, which is a guess.
    resolved = max(1 - max(_RESOLVING / n, (1 - float(levels[-1])) / 3), 0.5)
    surface = Surface(quantiles, knots, gap, bridge, hurdle, resamples, resolved)
    return SurfaceFit(surface, checks, np.sort(hazards))


def _fit_hurdle(
    rows: Rows, y: FloatArray, claims: BoolArray, settings: TreeSettings
) -> tuple[Hurdle, float]:
    """The chance of a positive loss, and the standard error of its overall log odds."""
    share, loss = float(np.average(claims, weights=rows.weights)), Occurrence(claims.astype(float))
    effect = fit_terms(rows, RatingTerms.of(rows), loss, float(logit(share)), size=0.7)
    effect, log_odds = add_trees(effect, Grower(rows, settings), loss)
    score, information = loss.score(log_odds)
    error = np.linalg.norm(np.bincount(rows.unit, rows.weights * score)) / (
        rows.weights @ information
    )
    others = rows.take(~claims).quantile(y[~claims], np.linspace(0, 1, 11 if y.min() < 0 else 2))
    return Hurdle(effect, others), float(error)


def _grid_levels(plan: SurfacePlan, n: float) -> FloatArray:
    levels = plan.grid
    if levels is None:
        levels = _GRID[(np.minimum(_GRID, 1 - _GRID) * n >= _LEARNING) | (_GRID == 0.5)]
    given = [] if plan.threshold_level is None else [plan.threshold_level]
    return np.unique(np.round([*levels, *given], 12))


def _choose_level(rows: Rows, pooled: FloatArray) -> float:
    """The average of the thresholds from the median up, as the one-sample rule weighs them."""
    ordered = np.sort(pooled)
    counts = np.geomspace(min(ordered.size // 2, 50_000), FEWEST_TO_TRUST + 5, 20).astype(int)
    if ordered.size < 2 * counts[-1]:
        return 0.5
    try:
        table = select_threshold(ordered, candidates=ordered[-counts - 1]).table
    except InputError:  # too few distinct losses for any fit, which the verdict will say
        return 0.5
    count = np.exp(table["weight"] @ np.log(table["n_exceedances"].clip(lower=1)))
    chosen = ordered[-round(count) - 1]
    return round(float(np.average(pooled <= chosen, weights=rows.weights)), 12)


def _knots(rows: Rows, places: FloatArray, grid: FloatArray, level: float) -> Knots:
    """Knots close enough for straight lines, at the held-out losses' own places on the profile."""
    reach = np.log(max(effective_size(rows.weights), 100))
    fine = expit(np.concatenate([np.arange(-7, -2, 0.5), np.arange(-2, reach, 0.25)]))
    levels = np.unique(np.round([0, *fine, *grid, level, 1], 12))
    # The grid's own levels keep their own quantiles, and hold the other knots between them.
    passed = np.searchsorted(grid, levels, side="right") - 1.0
    ahead = np.searchsorted(grid, levels, side="left") + 0.0
    passed[passed < 0], ahead[ahead == grid.size] = -np.inf, np.inf
    knots = np.clip(rows.quantile(places, levels), passed, ahead)
    index = int(np.searchsorted(levels, level - 1e-11))
    rate = 1 - float(levels[index])
    # A heap at the threshold leaves fewer losses beyond it than its level says.
    heap = np.abs(places - rows.quantile(places, level)) <= TIE
    if np.count_nonzero(heap) > 2:
        rate = min(rate, float(np.average((places > knots[index]) & ~heap, weights=rows.weights)))
    return Knots(levels, knots, index, rate)


def _peaks(places: FloatArray, exceeds: BoolArray, run: int | None) -> IntArray:
    """The most extreme row of each cluster of exceedances in a series."""
    if run == 0 or np.count_nonzero(exceeds) < 3:
        return np.flatnonzero(exceeds)
    height = np.where(exceeds, 1 + places - places.min(), 0)
    return np.asarray(decluster(height, 0.5, run).peaks)

"""The steps of fitting a quantile tail model, on an upper tail."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from tailstat.core import gpd
from tailstat.core.errors import InputError
from tailstat.core.progress import track
from tailstat.core.tail import Tail
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.verdict import Check
from tailstat.core.weighted import effective_size
from tailstat.evt.classical.clusters import decluster
from tailstat.evt.peaks.misfit import completed
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.evt.threshold.selection import select_threshold
from tailstat.quantile.base import decoded
from tailstat.quantile.body.completion import SeenLosses, beyond_lowest, complete
from tailstat.quantile.body.row_quantiles import RowQuantiles
from tailstat.quantile.calibration.choice import calibrate
from tailstat.quantile.intervals.missed import missed_effect
from tailstat.quantile.intervals.uncertainty import Bootstrap, Resamples
from tailstat.quantile.learners.effects import fit_chance
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Excess, Occurrence
from tailstat.quantile.learners.rating_terms import RatingTerms
from tailstat.quantile.learners.response import TIE, claim_rows
from tailstat.quantile.learners.trees import Grower, TreeSettings
from tailstat.quantile.model.surface import Gap, Hurdle, Knots, RowParameters, Scenario, Surface
from tailstat.quantile.pareto.bridge import CLEAR_GAIN, Bridge, common_excess, fit_bridge
from tailstat.quantile.pareto.large_claims import fit_large_claims
from tailstat.quantile.verdict import gates
from tailstat.quantile.verdict.balance import Ledger, balance_check
from tailstat.quantile.verdict.by_factor import factor_check

_GRID = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99])
_LEARNING = 10  # losses beyond a level, for it to get a learner
_RESOLVING = 5  # and for the data to resolve it
_PAST_THE_GRID = 3  # times as rare as the grid's last level: as far as a refused model answers
# A pilot adds no losses to a threshold under the first level. Past the second, it sees mostly
# ordinary claims, so its word counts for nothing.
_PILOT_LEVELS = (0.6, 0.9)
_MOST_ROWS = 50_000  # for a step that only proposes or weighs, and gains little from more
_POLICIES_A_CLAIM = 6  # at least; more would cut the variance of an effect by a sixth at most
_GAP_FROM = 2 / 3  # of a low threshold level, in place of the median, so that the gap is not nil
_LEAST_REPORTED = 1e-3  # of a policy's losses; the fitted law must not rule out one that happened
_STAGES = 5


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
    notes: tuple[str, ...] = ()


def fit_surface(
    rows: Rows,
    seen: SeenLosses,
    exposure: FloatArray | None,
    plan: SurfacePlan,
    rng: np.random.Generator,
) -> SurfaceFit:
    """Fit the size of a claim, then its chance, and hold the two against the book."""
    stages = track(range(_STAGES), "Quantile tail model", _STAGES)
    claims = claim_rows(seen.y) if plan.standardise else np.ones(len(rows), dtype=bool)
    if exposure is not None and claims.all():
        raise InputError(
            f"exposure= acts on the chance of a loss, and {np.count_nonzero(seen.y < 0):,} of "
            f"these {seen.y.size:,} amounts are negative, too many to count as no loss. Set them "
            "to 0, or leave exposure= out."
            if plan.standardise and seen.y.min() < 0 < plan.sign
            else "exposure= acts on the chance of a loss, so it needs a table of policies, with a "
            "loss of 0 where there was none. Add the policies without a loss, or leave it out."
        )
    seen = replace(seen, entry=beyond_lowest(seen.entry, claims))
    sizes = rows.take(claims), seen.take(claims)
    surface, checks, residuals, notes = _fit_size(*sizes, plan, stages, rng)
    exposure = np.ones(len(rows)) if exposure is None else exposure
    if not claims.all():
        surface, notes = _with_hurdle(surface, rows, seen, claims, exposure, plan.trees)
    next(stages)
    index, ledger = Ledger.sampled(seen, rows.weights, rows.unit)
    ledger = replace(ledger, claims=None if claims.all() else claims[index])
    tail = surface.tail(rows.matrix[index], Scenario(exposure[index]))
    costs = ledger.costs(tail, ledger.layers())
    by_factor = factor_check(ledger, costs, decoded(rows.features, rows.matrix[index]))
    list(stages)
    return SurfaceFit(surface, (*checks, balance_check(ledger, costs), by_factor), residuals, notes)


def _fit_size(
    real: Rows, seen: SeenLosses, plan: SurfacePlan, stages: Iterator[int], rng: np.random.Generator
) -> SurfaceFit:
    """Fit the grid, the threshold and the Pareto law of the claims, on held-out values."""
    next(stages)
    n, terms = effective_size(real.weights), RatingTerms.of(real)
    rows, y = complete(real, terms, seen, plan.trees)
    levels, own = _grid_levels(plan, n), slice(len(real))
    quantiles, profile = RowQuantiles.fit(
        Grower(rows, plan.trees),
        terms,
        y,
        levels,
        standardise=plan.standardise,
        learner=plan.learner,
        shrinkage=plan.shrinkage,
    )
    next(stages)
    response, t = quantiles.response, quantiles.response.forward(y)
    places, typical, profile_seen = profile.place(t), profile.typical(), profile.take(own)
    seen_t = seen.moved(response.forward)
    # The same losses, as if every row were a middling one.
    pooled = seen_t.moved(lambda t: response.relative(typical.at(profile_seen.place(t))))
    level = plan.threshold_level or _choose_level(
        rows, response.relative(typical.at(places)), pooled
    )
    knots = _knots(rows, places, levels, level)
    upper = float(knots.places[knots.threshold])
    threshold = profile.at([upper])[:, 0]
    exceeds = seen_t.y > threshold[own] + TIE
    used = _peaks(places[own], exceeds, plan.run) if plan.series else np.flatnonzero(exceeds)

    def bridge_at(
        place: float, level: float, index: IntArray, **shape_effect: Any
    ) -> tuple[Bridge, Gap, Excess]:
        # A difference of two monotone quantiles need not be monotone.
        lower = None if rows.monotone.any() else rows.quantile(places, min(0.5, _GAP_FROM * level))
        gap, start = Gap.of(response, profile, lower, place), profile.at([place])[index, 0]
        excess = seen_t.take(index).moved(response.relative).over(response.relative(start))
        data = (rows.take(index), terms, excess, gap.log(response, profile)[index])
        law = fit_bridge(
            *data, vary_scale=plan.vary_scale, vary_shape=plan.vary_shape, **shape_effect
        )
        return law, gap, excess

    pilot, gain = None, CLEAR_GAIN
    if plan.vary_shape and level > _PILOT_LEVELS[0]:
        middle = float(rows.quantile(places, 0.5))
        upper_half = np.flatnonzero(seen_t.y > profile.at([middle])[own, 0] + TIE)
        upper_half = upper_half[:: upper_half.size // _MOST_ROWS + 1]
        pilot = bridge_at(middle, 0.5, upper_half)[0]
        # Limits, too, leave the pilot only the ordinary claims of the high risks.
        gain = 0.0 if level < _PILOT_LEVELS[1] and not seen.capped.any() else gain
    bridge, gap, excess = bridge_at(upper, level, used, pilot=pilot, gain=gain)
    next(stages)
    log_gap = gap.log(response, profile)
    scale, shape = bridge.held_out(rows.take(used), log_gap[used])
    common = common_excess(excess, scale, shape, bridge.shape)
    hazards = gpd.hazard(common.y, bridge.shape) - gpd.hazard(common.entry, bridge.shape)
    checks = (
        *gates.excess_checks(real, seen, used, hazards, plan.series, plan.sign),
        gates.stability_check(common),
        gates.calibration_check(rows, threshold, t > threshold + TIE, knots.rate, plan.series),
        *gates.deductible_checks(real, pooled, level),
        *[gates.fallback_check()] * (bridge.exponential and excess.can_fit),
    )
    bootstrap = Bootstrap.of(rows, rng)
    resamples = Resamples.of(rows, places, knots.levels, used, common, scale, bootstrap, rng)
    resamples = replace(
        resamples, missed=missed_effect(rows, quantiles.standard.centre, profile, t)
    )
    # Past the grid's last level rows follow the spread of their ordinary claims, which is a guess.
    capped = float(real.weights @ seen.capped / rows.weights.sum())
    resolved = max(1 - max(_RESOLVING / n, (1 - float(levels[-1])) / _PAST_THE_GRID, capped), 0.5)
    surface = Surface(quantiles, knots, gap, bridge, None, resamples, resolved)

    def held_out(index: Any) -> Tail:
        some, large = rows.take(index), surface.large
        scale, shape = bridge.held_out(some, log_gap[index])
        odds = some.held_out(large.log_odds.predict(some.matrix)) if large else 0 * scale
        knots_at = profile.take(index).at(knots.places)
        return surface.own_tails(RowParameters(knots_at, np.log(scale), shape, odds, odds, odds))

    # The last two steps act on the logs of positive losses. The paper's model has neither.
    if response.sign > 0 and plan.vary_scale and not bridge.exponential and knots.rate:
        book = _book_tail(real, seen)
        # Unless covariates move ordinary claims, a second tail has nothing to ignore.
        if book is not None and quantiles.standard.centre.varies and not rows.monotone.any():
            some = slice(None, len(real), len(real) // _MOST_ROWS + 1)
            data = (rows, y, seen, terms, plan.trees, book, held_out(some), some, bootstrap, rng)
            surface = replace(surface, large=fit_large_claims(*data))
        if real.can_learn:
            surface = replace(surface, calibration=calibrate(real, seen, held_out, book, rng))
    next(stages)
    return SurfaceFit(surface, checks, np.sort(completed(hazards, common.censored)))


def _book_tail(rows: Rows, seen: SeenLosses) -> Tail | None:
    """The one-sample tail of the claims, if they have one."""
    if np.count_nonzero(~seen.capped) < 2 * FEWEST_TO_TRUST:
        return None
    try:
        threshold = select_threshold(seen.y, **seen.terms).threshold
    except InputError:  # too few distinct losses, which the verdict will say
        return None
    excess, far = seen.over(threshold).beyond(0.0)
    fit, (body, _) = excess.solve(rows.weights[far]), seen.product_limit(rows.weights)
    rate = float(body.sf(np.asarray(threshold)))
    return Tail(threshold, fit.scale, fit.shape, rate, body) if fit.converged and rate else None


def _with_hurdle(
    surface: Surface,
    rows: Rows,
    seen: SeenLosses,
    claims: BoolArray,
    exposure: FloatArray,
    settings: TreeSettings,
) -> tuple[Surface, tuple[str, ...]]:
    """The `surface` with the chance of a positive loss, and notes on the exposure."""
    exposed = exposure.copy()
    # A deductible hides its share of the losses, as a shorter exposure would.
    truncated = np.flatnonzero(seen.truncated)
    for part in np.array_split(truncated, truncated.size // _MOST_ROWS + 1) * bool(truncated.size):
        reported = surface.tail(rows.matrix[part], Scenario()).sf(seen.entry[part])
        exposed[part] *= np.maximum(reported, _LEAST_REPORTED)
    if not (claims & (exposed > 0)).any() or not (~claims & (exposed > 0)).any():
        raise InputError(
            "the rows with an exposure must include some with a loss and some without. Check the "
            "column of exposures."
        )
    # Policies without a loss say little each, so a large book's are thinned and weighted up.
    step = max(len(rows) // max(_MOST_ROWS, _POLICIES_A_CLAIM * int(claims.sum())), 1)
    some = (exposed > 0) & (claims | (np.arange(len(rows)) % step == 0))
    rows = replace(rows, weights=rows.weights * np.where(claims, 1, step))
    rows, claims, exposure, exposed = rows.take(some), claims[some], exposure[some], exposed[some]
    unit = float(np.average(exposed, weights=rows.weights))
    loss = Occurrence(claims.astype(float), exposed / unit)
    effect, log_odds = fit_chance(rows, RatingTerms.of(rows), loss, settings)
    score, information = loss.score(log_odds)
    by_unit = np.bincount(rows.unit, rows.weights * score)
    error = np.linalg.norm(by_unit) / (rows.weights @ information)
    resamples = replace(surface.resamples, log_odds=error * surface.resamples.log_odds)
    notes = gates.exposure_notes(rows, exposure, claims, loss.chance(log_odds))
    return replace(surface, hurdle=Hurdle(effect, np.zeros(2), unit), resamples=resamples), notes


def _grid_levels(plan: SurfacePlan, n: float) -> FloatArray:
    levels = plan.grid
    if levels is None:
        levels = _GRID[(np.minimum(_GRID, 1 - _GRID) * n >= _LEARNING) | (_GRID == 0.5)]
    given = [] if plan.threshold_level is None else [plan.threshold_level]
    return np.unique(np.round([*levels, *given], 12))


def _choose_level(rows: Rows, pooled: FloatArray, seen: SeenLosses) -> float:
    """The average of the thresholds from the median up, as the one-sample rule weighs them.

    `pooled` holds the whole losses of the `rows`, and `seen` the same losses as they were seen.
    """
    ordered = np.sort(pooled)
    counts = np.geomspace(min(ordered.size // 2, _MOST_ROWS), FEWEST_TO_TRUST + 5, 20).astype(int)
    if ordered.size < 2 * counts[-1]:
        return 0.5
    try:
        table = select_threshold(seen.y, candidates=ordered[-counts - 1], **seen.terms).table
    except InputError:  # too few distinct losses for any fit, which the verdict will say
        return 0.5
    beyond = ordered.size - np.searchsorted(ordered, table["threshold"], side="right")
    count = np.exp(table["weight"] @ np.log(np.maximum(beyond, 1)))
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

"""The checks that a quantile tail model must pass before it is extrapolated."""

from dataclasses import replace

import numpy as np

from tailstat.core.errors import ConvergenceError
from tailstat.core.text import percent
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.verdict import Check
from tailstat.core.weighted import effective_size
from tailstat.evt.peaks.gates import overlap_check, shared_checks
from tailstat.evt.tail.tail_fit import fit_tail
from tailstat.quantile.body.completion import SeenLosses
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Excess, can_fit

_RATIO = 1.5  # a rate nearer than this to its own moves a far quantile less than its error
_Z = 3.5  # wide, because the worst of eight parts is judged
FURTHER = "Add the covariates that mark the largest losses. Or try a more extreme threshold_level=."


def excess_checks(
    rows: Rows, seen: SeenLosses, used: IntArray, hazards: FloatArray, series: bool, sign: float
) -> list[Check]:
    """The shared checks of the exceedances `used`. A group or a cluster counts once."""
    exact, exceeds = used[~seen.capped[used]], np.zeros(len(rows), dtype=bool)
    exceeds[used] = True
    separate = exact.size if series else np.unique(rows.unit[exact]).size
    count = min(separate, effective_size(rows.weights[exact]))
    count = count if can_fit(seen.y[exact]) else min(count, np.unique(seen.y[exact]).size)
    censored = seen.terms["censored"]
    return shared_checks(
        seen.y, exceeds, hazards, censored=censored, count=count, sign=sign, remedy=FURTHER
    )


def stability_check(excess: Excess) -> Check:
    """The one-sample check on the excesses, once each is in units of its own row's scale."""
    if not excess.can_fit:
        return Check.not_tested("shape stability", "There are too few exceedances to compare.")
    try:
        fit = fit_tail(excess.y, 0.0, excess.censored, excess.truncation)
    except ConvergenceError:
        return Check.not_tested("shape stability", "The excesses have no Pareto fit to compare.")
    stable = {check.name: check for check in fit.verdict.checks}["shape stability"]
    if np.isfinite(stable.value):
        moved = f"The shape moves by {stable.value:.2f} at a more extreme threshold"
        stable = replace(stable, finding=f"{moved}; it may move by {stable.limit:.2f}.")
    return replace(stable, remedy=FURTHER)


def deductible_checks(rows: Rows, pooled: SeenLosses, level: float) -> list[Check]:
    """Under deductibles, the `pooled` losses fix the chance of passing the threshold `level`."""
    if not pooled.truncated.any():
        return []
    law, variance = pooled.product_limit(rows.weights)
    at = min(int(np.searchsorted(law.levels, level)), variance.size - 1)
    return [overlap_check(float(np.sqrt(variance[at])))]


def exposure_notes(
    rows: Rows, exposure: FloatArray, claims: BoolArray, chance: FloatArray
) -> tuple[str, ...]:
    """A note if the shortest policies' `claims` are far from their held-out `chance`.

    It fails no check: where policies end on a loss, the rate for a whole year still holds.
    """
    short = exposure <= rows.quantile(exposure, 1 / 3)
    weights = rows.weights[short] / rows.weights[claims].mean()
    seen, expected = weights @ claims[short], weights @ chance[short]
    error = np.sqrt(weights**2 @ chance[short])
    if abs(seen - expected) <= _Z * error or expected / _RATIO < seen < expected * _RATIO:
        return ()
    return (
        f"Losses are not in proportion to exposure: the shortest third of the policies had "
        f"{seen:,.0f}, where {expected:,.0f} were expected. Sums over the book hold, but not the "
        "tail of one short or long policy. For that, pass the exposure as a feature instead.",
    )


def fallback_check() -> Check:
    """The failed check of a model whose excesses have no Pareto fit."""
    finding = (
        "The excesses have no Pareto fit, so an exponential law stands in, which understates a "
        "heavy tail."
    )
    remedy = "Use more claims or fewer covariates. Or try another threshold_level=."
    return Check("Pareto fit", False, 0, 1, finding, remedy)


def calibration_check(
    rows: Rows, threshold: FloatArray, exceeds: BoolArray, rate: float, series: bool
) -> Check:
    """The threshold is exceeded at its rate for low, middle and high risks, and in every fold.

    Over all rows the rate holds by construction, so only its parts can show a fault.
    """
    third = np.searchsorted(rows.quantile(threshold, [1 / 3, 2 / 3]), threshold)
    names = ("lowest", "middle", "highest")
    parts = {f"the third of rows with the {n} thresholds": third == j for j, n in enumerate(names)}
    if not np.ptp(threshold):
        parts = {"all rows": third == 0}
    for k in range(rows.n_folds):
        parts[f"{'period' if series else 'fold'} {k + 1} of {rows.n_folds}"] = rows.fold == k
    worst = (0.0, 0.0, "all rows", rate)
    for name, inside in parts.items():
        part = rows.take(inside)
        if not len(part) or not rate:
            continue
        seen = float(np.average(exceeds[inside], weights=part.weights))
        # Dependence within units widens the binomial error, and never narrows it.
        by_unit = np.bincount(part.unit, part.weights * (exceeds[inside] - seen))
        variance = max(by_unit @ by_unit, rate * (1 - rate) * part.weights @ part.weights)
        z = float(abs(seen - rate) * part.weights.sum() / np.sqrt(variance))
        matters = not rate / _RATIO < seen < rate * _RATIO
        worst = max(worst, (z * matters, z, name, seen))
    size, _, name, seen = worst
    finding = (
        f"In {name}, {seen:.1%} of losses exceed the threshold, against "
        f"{percent(round(rate, 4))} expected"
    ) + (f": {size:.1f} standard errors off, against {_Z}." if size else ", the largest departure.")
    remedy = "Add the covariates or the trend that the threshold misses, or try another level."
    return Check("threshold calibration", size <= _Z, size, _Z, finding, remedy)

"""The checks that a quantile tail model must pass before it is extrapolated."""

from dataclasses import replace

import numpy as np

from tailstat.core.text import figure, percent
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Check
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.tail_checks import pile_at_maximum
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.evt.tail.tail_fit import fit_tail
from tailstat.quantile.bridge import can_fit
from tailstat.quantile.folds import Rows

_RATIO = 1.5
_Z = 3.5
_FURTHER = "Try a more extreme threshold_level, or add the covariates that mark the largest losses."


def count_check(count: float, losses: FloatArray) -> Check:
    """Enough independent exceedances, whose `losses` are not all alike."""
    count = count if can_fit(losses) else min(count, np.unique(losses).size)
    finding = (
        f"{count:,.0f} separate losses exceed their threshold out of fold; "
        f"extrapolation needs {FEWEST_TO_TRUST}."
    )
    remedy = "Try a less extreme threshold_level, or pool more years or segments."
    return Check("count", count >= FEWEST_TO_TRUST, count, FEWEST_TO_TRUST, finding, remedy)


def shape_checks(excess: FloatArray) -> list[Check]:
    """The one-sample checks on the excesses, once each is in units of its own row's scale."""
    if not can_fit(excess):
        return []
    found = {check.name: check for check in fit_tail(excess, threshold=0.0).verdict.checks}
    stable, far, ties = found["shape stability"], found["far-tail fit"], found["ties"]
    if np.isfinite(stable.value):
        moved = f"The shape moves by {stable.value:.2f} at a more extreme threshold"
        stable = replace(stable, finding=f"{moved}; it may move by {stable.limit:.2f}.")
    tied = f"{ties.value:.1%} of the exceedances are tied; one amount may hold {ties.limit:.0%}."
    failed_ties = [] if ties.passed else [replace(ties, finding=tied)]
    return [replace(check, remedy=_FURTHER) for check in (stable, far, *failed_ties)]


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


def pile_checks(y: FloatArray, sign: float) -> list[Check]:
    """A failed check if the losses seem to be capped; the model has no notion of a limit."""
    count, limit = pile_at_maximum(Sample.of(y))
    finding = f"{count:,} losses equal the most extreme, {figure(sign * y.max())}, as under a cap."
    remedy = "Use uncapped losses, or fit_tail with censored=."
    failed = Check("pile at the maximum", False, count, limit, finding, remedy)
    return [failed] if count > limit else []

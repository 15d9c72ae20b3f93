"""The checks that every method shares, on plain arrays: count, ties, piles and far-tail fit.

Values run upward, so those of a lower tail are negated and `sign` is -1. Weights are counts.
A departure fails only if it is both beyond chance and large enough to matter, so a large sample
is not refused for being large.
"""

import numpy as np

from tailstat.claims.audit import ACCEPT_PILES
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Check
from tailstat.evt.peaks import misfit
from tailstat.evt.peaks.piles import find_piles
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST

_COUNT_RATIO = 1.25  # a count nearer than this to the fit's moves no price by much
_FAR_Z = 3.5  # wide, because the worst of a dozen counts is judged
_TIED_SHARE = 0.2  # a continuous law can stand in for a smaller step
_FEWEST_TIED = 4  # fewer equal amounts are common among a dozen rounded ones
_MOST_NAMED = 6
FURTHER = "Try a more extreme threshold, or fit the segments of the portfolio apart."


def shared_checks(
    values: FloatArray,
    exceeds: BoolArray,
    hazards: FloatArray,
    *,
    censored: BoolArray | None = None,
    weights: FloatArray | None = None,
    count: float | None = None,
    sign: float = 1.0,
    remedy: str = FURTHER,
) -> list[Check]:
    """All four checks.

    Args:
        values: Every loss, in any order.
        exceeds: Which of them are beyond their threshold.
        hazards: For each of those, minus the log of its fitted chance of being exceeded, given
            that it is beyond its threshold and its deductible.
        censored: Which values reached a declared limit.
        weights: How many times each value counts.
        count: The effective number of exceedances, if not the number of uncensored ones.
        sign: What the losses were multiplied by.
        remedy: What to try if the far tail does not fit.
    """
    known = exceeds if censored is None else exceeds & ~censored
    capped = None if censored is None else censored[exceeds]
    mass = None if weights is None else weights[exceeds]
    return [
        count_check(int(known.sum()) if count is None else count),
        far_tail_check(hazards, capped, mass, remedy),
        ties_check(values[exceeds], capped, mass, sign),
        pile_check(values, censored, sign, exceeds),
    ]


def count_check(count: float, what: str = "losses") -> Check:
    """Enough exactly known, independent exceedances."""
    finding = (
        f"{count:,.0f} {what} lie beyond the threshold; extrapolation needs {FEWEST_TO_TRUST}."
    )
    remedy = "Try a less extreme threshold, or pool more years or segments."
    return Check("count", count >= FEWEST_TO_TRUST, count, FEWEST_TO_TRUST, finding, remedy)


def far_tail_check(
    hazards: FloatArray,
    censored: BoolArray | None = None,
    weights: FloatArray | None = None,
    remedy: str = FURTHER,
) -> Check:
    """As many exceedances pass each far quantile as the fit expects."""
    if (hazards.size if weights is None else weights.sum()) < 2:
        return Check.not_tested("far-tail fit", "There are too few exceedances to count.")
    hazards = misfit.completed(hazards, censored)
    order = np.argsort(hazards)
    counts = misfit.far_tail(hazards[order], None if weights is None else weights[order])
    return counts_check(counts, remedy)


def counts_check(counts: misfit.FarTail, remedy: str = FURTHER) -> Check:
    """No count beyond an amount is clearly and materially off what the fit expects."""
    ratio = counts.observed / counts.expected
    matters = (ratio > _COUNT_RATIO) | (ratio < 1 / _COUNT_RATIO)
    size = np.where(matters, np.abs(counts.z), 0.0)
    worst = int(size.argmax())
    finding = (
        f"Where the fit expects {counts.expected[worst]:,.0f} of the most extreme losses there are "
        f"{counts.observed[worst]:,.0f}: {size[worst]:.1f} standard errors off, against {_FAR_Z}."
        if matters.any()
        else "The count beyond each far quantile is within a quarter of what the fit expects."
    )
    return Check("far-tail fit", size[worst] <= _FAR_Z, size[worst], _FAR_Z, finding, remedy)


def ties_check(
    exceedances: FloatArray,
    censored: BoolArray | None = None,
    weights: FloatArray | None = None,
    sign: float = 1.0,
) -> Check:
    """No one amount holds so many of the exceedances that a continuous law fails."""
    known = np.ones(exceedances.size, dtype=bool) if censored is None else ~censored
    if not known.any():
        return Check.not_tested("ties", "No exceedance is known exactly.")
    mass = np.ones(known.size) if weights is None else weights
    amounts, which, counts = np.unique(exceedances[known], return_inverse=True, return_counts=True)
    shares = np.bincount(which, mass[known]) * (counts > 1) / mass.sum()
    share, count = shares.max(), counts[shares.argmax()]
    finding = (
        f"{count:,} of the {known.size:,} exceedances are tied at "
        f"{figure(sign * amounts[shares.argmax()])} ({share:.1%}); one amount may hold "
        f"{_TIED_SHARE:.0%}."
        if share
        else "No two exceedances are tied."
    )
    remedy = "Put the threshold at or beyond that amount, or use unrounded amounts."
    passed = bool(share <= _TIED_SHARE or count < _FEWEST_TIED)
    return Check("ties", passed, share, _TIED_SHARE, finding, remedy)


def overlap_check(error: float) -> Check:
    """Under deductibles, the log exceedance rate, with this standard `error`, is known at all."""
    finding = f"Under these deductibles the log exceedance rate has standard error {error:.2f}."
    remedy = "Too few claims link the deductibles. Keep the claims above a common deductible."
    return Check("deductible overlap", error < 1, error, 1, finding, remedy)


def pile_check(
    values: FloatArray,
    censored: BoolArray | None = None,
    sign: float = 1.0,
    exceeds: BoolArray | None = None,
    acceptable: bool = True,
) -> Check:
    """No pile of equal, uncensored `values` suggests a limit, at the maximum or short of it.

    Piles short of it are `acceptable` as fixed payments where an audit is applied to the verdict.
    """
    piles, largest = find_piles(values, censored, exceeds), values.max()
    end = "maximum" if sign > 0 else "minimum"
    name = f"pile at the {end}"
    if not piles:
        count = int(np.sum(values[... if censored is None else ~censored] == largest))
        finding = "No amount has a pile that suggests an undeclared limit."
        return Check(name, True, count, max(count, 1), finding)
    if piles[0].amount == largest:
        finding = (
            f"{piles[0].count:,} losses equal the {end}, {figure(sign * largest)}, "
            "which suggests that they were capped at an undeclared limit."
        )
    else:
        name, named = "piles", sorted(sorted(piles, key=lambda p: -p.count)[:_MOST_NAMED])
        where = ", ".join(f"{figure(sign * p.amount)} ({p.count:,})" for p in named)
        more = f" and {len(piles) - len(named)} more amounts" if len(piles) > len(named) else ""
        finding = f"Losses pile up at {where}{more}, as if capped at undeclared limits."
    count, explained = np.sum([pile[1:] for pile in piles], axis=0)
    remedy = "Declare the limit with limit=. If data= flags the capped losses, use censored=."
    if piles[0].amount != largest:
        # One limit for all would cut every larger loss, and give a wrong tail.
        beyond, first = np.count_nonzero(values > piles[0].amount), figure(sign * piles[0].amount)
        remedy = (
            f"No one limit holds for all, as {beyond:,} losses pass {first}. If some policies have "
            "these limits, give each row its own with limit=. If data= flags the "
            "capped losses, use censored=."
        )
        if acceptable and piles[-1].amount != largest:
            remedy += f" If the piles are fixed payments, pass {ACCEPT_PILES}."
    return Check(name, False, count, explained, finding, remedy)

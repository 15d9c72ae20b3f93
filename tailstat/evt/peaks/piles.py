"""Piles of equal losses that suggest undeclared limits, as against rounding and fixed amounts.

A limit stops a share of the losses that reach it, at one amount. Rounding does too, but it does
so again and again: at the next amounts of its grid, and at the same digits a power of ten lower.
Only ratios of amounts are used, so the currency does not matter.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, pdtrc

from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.evt.peaks.threshold_path import MOST_EXCEEDANCES

TOP_SHARE = 0.15  # further down, piles are fixed payments, which leave large losses whole
_LEAST_STOPPED = 0.05  # real books have many smaller heaps, at amounts of every kind
_STOPPED_IN_ALL = 0.15  # losing fewer moves a far quantile by less than a tenth
_SURE, _LIKELY = 1e-3, 0.05  # the p-values at which one pile counts, and each of several
_SEVERAL = 4  # small piles add up under an indexed limit; two or three occur in real books
_MARGIN = 2.0  # one round amount can be this much more popular than the next
_NEXT_CELL = 5  # the next cell of a coarse grid holds at least one part in so many
_CHANCE_TIES = 0.3  # unrounded amounts repeat now and then, so a pile takes four of them
_WINDOW = (1 / 10.5, 1.6)  # a power of ten down; upward, short of the next customary limit
_AROUND = 1.6  # the coarsest rounding, to 1, 2 or 5, moves an amount by this factor
_DENOMINATORS = np.arange(1, 21)  # round amounts stand in simple ratios, such as 9 to 10


class Pile(NamedTuple):
    """`count` losses equal `amount`, where rounding would explain `explained`."""

    amount: float
    count: int  # type: ignore[assignment]
    explained: float


def find_piles(
    values: FloatArray, censored: BoolArray | None = None, exceeds: BoolArray | None = None
) -> list[Pile]:
    """The piles that suggest limits, in rising order, among the largest and those that exceed."""
    exceeds = np.zeros(values.size, dtype=bool) if exceeds is None else exceeds
    known = np.ones(values.size, dtype=bool) if censored is None else ~censored
    beyond_most = TOP_SHARE * np.count_nonzero(values)  # policies without a loss do not count
    if values.size > MOST_EXCEEDANCES:
        top = values >= np.partition(values, -MOST_EXCEEDANCES)[-MOST_EXCEEDANCES]
        values, known, exceeds = values[top], known[top], exceeds[top]
    amounts, which = np.unique(values, return_inverse=True)
    counts = np.bincount(which[known], minlength=amounts.size)
    if counts.max() < 2:
        return []
    reaching = np.bincount(which)[::-1].cumsum()[::-1]
    in_tail = (reaching - counts <= beyond_most) | (np.bincount(which, exceeds) > counts / 2)
    suspects = np.flatnonzero(in_tail & (counts > 1) & (counts >= _LEAST_STOPPED * reaching))
    suspects = suspects[suspects < amounts.size - 1]
    for level, fewest in ((_SURE, 1), (_LIKELY, _SEVERAL)):
        piles, stopped, others = [], [], counts.copy()
        for j in suspects.tolist():
            explained, chance = _by_rounding(j, amounts, others, reaching)
            share = counts[j] / reaching[j]
            if counted := chance < level and counts[j] > 2:
                stopped.append(share)
                others[j] = 1  # a limit is no sign of rounding at the next
            if counted or (chance < _LIKELY and share >= _STOPPED_IN_ALL):
                piles.append(Pile(float(amounts[j]), int(counts[j]), explained))
        if len(stopped) >= fewest and np.prod(1 - np.array(stopped)) <= 1 - _STOPPED_IN_ALL:
            break
    else:
        piles, others = [], counts
    explained = _at_the_end(others[others > 0])
    if counts[-1] > explained:
        piles.append(Pile(float(amounts[-1]), int(counts[-1]), explained))
    return piles


def _at_the_end(counts: IntArray) -> int:
    """How many may equal the maximum. No loss passes it, so a smaller pile is telling here."""
    rounded = (counts[-31:-1] > 1).any()
    return max(int(_MARGIN * counts[-6:-1].max()), 3) if rounded else 1


def _by_rounding(
    j: int, amounts: FloatArray, counts: IntArray, reaching: IntArray
) -> tuple[float, float]:
    """The count that rounding would put at amount j, and its chance of giving the real count."""
    if counts[j + 1] >= max(counts[j] / _NEXT_CELL, 2):  # nothing lies between, as on a grid
        return float(counts[j]), 1.0
    below, first = counts[max(j - 10, 0) : j], max(j - 5, 0)
    expected = _CHANCE_TIES + _MARGIN * (max(below.mean() - 1, 0) if j else 0)
    if np.count_nonzero(counts[first:j] > 1) >= 2:
        # On a grid, a cell holds about its width times the density just under it.
        density = counts[first:j].sum() / (amounts[j] - amounts[first])
        expected = max(expected, _MARGIN * density * (amounts[j + 1] - amounts[j - 1]) / 2)
    heaps = np.flatnonzero((counts > 2) & (amounts != amounts[j]))
    ratio = amounts[heaps] / (amounts[j] or np.inf)
    multiples = np.multiply.outer(ratio, _DENOMINATORS)
    simple = (np.abs(multiples - multiples.round()) < 1e-5 * multiples).any(axis=1)
    heaps = heaps[simple & (ratio > _WINDOW[0]) & (ratio < _WINDOW[1])]
    # Rounding takes much the same share of the losses around each of its amounts.
    ends = np.sort(np.multiply.outer(amounts[[*heaps, j]], [1 / _AROUND, _AROUND]))
    start, stop = np.append(reaching, 0)[np.searchsorted(amounts, ends)].T
    around = np.maximum(start - stop, counts[[*heaps, j]])
    extra = counts[heaps] - np.pad(counts, 1)[np.array([heaps, heaps + 2])].mean(axis=0)
    # One other heap may be another limit; two are a habit.
    habit = _MARGIN * np.sort([0, 0, *(extra / around[:-1])])[-2]
    share = min(habit + expected / around[-1], 1)
    chance = max(pdtrc(counts[j] - 1, expected), bdtrc(counts[j] - 1, around[-1], share))
    return float(share * around[-1]), float(chance)

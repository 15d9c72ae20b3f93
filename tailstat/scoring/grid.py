"""The values of k at which candidates are scored, and the range that the ranking averages over."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.text import counted
from tailstat.core.types import IntArray
from tailstat.scoring.candidates import Candidate, Rule
from tailstat.scoring.curves import require_defined
from tailstat.scoring.top import Top

_DEVIANCE = 10.0  # the largest of 48 splits of a true Pareto tail seldom passes this
_RETREAT = 4  # from where bias shows to where it is small beside the noise
FEWEST = 10


class RankingOptions(NamedTuple):
    """The arguments of `rank_tails` that every group shares."""

    candidates: list[Candidate]
    rule: Rule
    k: Any
    stable_range: Any
    confidence: float


def choose_grid(
    top: Top, options: RankingOptions, scored: list[Candidate]
) -> tuple[IntArray, slice, list[str]]:
    """The values of k, the part of them that is averaged over, and any notes."""
    listed = options.k is not None and not isinstance(options.k, str)
    rule, notes = options.rule, []
    narrowest = max(scored, key=lambda one: one.start(rule))
    if listed:
        k = np.unique(top.as_counts(options.k))
        require_defined(narrowest, rule, top, k[-1])
        fewest, most = int(k[0]), int(k[-1])
    else:
        fewest, most = FEWEST, min(top.n // 4, top.most)
        if most < FEWEST:
            raise InputError(
                f"{top.values.size:,} of {counted(top.n, 'loss', 'losses')} are above zero, too "
                f"few to score the largest quarter: that needs {4 * FEWEST} losses, {FEWEST + 1} "
                "of them positive. Bring more, or pass k."
            )
        require_defined(narrowest, rule, top, FEWEST)
        start = narrowest.start(rule)
        if (reach := top.above(max(start, top.floor))) < most:
            most = reach
            why = f"{narrowest.name} starts" if start >= top.floor else "the largest deductible is"
            notes.append(f"only the {most:,} largest losses are scored: {why} there.")
        top.as_counts(most)
    low, high = _bounds(top, options.stable_range, fewest, most, listed)
    if not listed:
        require_defined(narrowest, rule, top, high)
        k = _default_grid(options, (min(fewest, low), max(most, high)), (low, high), reach)
    first, last = np.searchsorted(k, [low, high + 1])
    if first == last:
        raise InputError(f"no value of k lies in the stable range {low:,} to {high:,}. Add some.")
    return k, slice(first, last), notes


def _bounds(top: Top, given: Any, fewest: int, most: int, listed: bool) -> tuple[int, int]:
    if given is None and listed:
        return fewest, most
    if given is None or isinstance(given, str):
        checks.as_choice(given or "auto", "stable_range, if not a pair of k,", ["auto"])
        return stable_range(top, fewest, most)
    pair = top.as_counts(given, "stable_range")
    if pair.size != 2 or pair[0] > pair[1]:
        raise InputError("stable_range must be a first and a last k, such as (50, 200).")
    return int(pair[0]), int(pair[1])


def _default_grid(
    options: RankingOptions, span: tuple[int, int], chosen: tuple[int, int], reach: int
) -> IntArray:
    if options.k is not None:
        checks.as_choice(options.k, "k, if not numbers,", ["all"])
        return np.arange(1, reach + 1)
    if options.rule.exponent is None:
        return np.arange(span[0], span[1] + 1)
    # The energy score has no running sum, so it gets a grid, evenly spaced where it is averaged.
    outside = np.geomspace(*span, 40).round()
    outside = outside[(outside < chosen[0]) | (outside > chosen[1])]
    return np.union1d(outside, np.linspace(*chosen, 30).round()).astype(np.intp)


def stable_range(top: Top, fewest: int, most: int) -> tuple[int, int]:
    """The range from the data alone, so that no candidate can sway it.

    Under a Pareto tail the scaled log spacings of the losses are exponential with one mean. Find
    the largest k up to which no split of them shows two means (Lepski's principle). The bias there
    is on the verge of showing, so the range runs from a sixteenth of that k to a quarter, within
    `fewest` and `most`.
    """
    deepest = min(_RETREAT * most, top.above(top.floor))
    k = np.unique(np.geomspace(fewest, deepest, 48).round().astype(np.intp))
    total, known = np.maximum(k * top.hill[k - 1], 0), top.known(k)

    def loglik(count: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return xlogy(count, count / np.maximum(exposure, 1e-9))

    # Row: the k on trial. Column: the split.
    later = loglik(np.maximum(known[:, None] - known, 0), total[:, None] - total)
    deviance = 2 * (later + loglik(known, total) - loglik(known, total)[:, None])
    # A handful of spacings, which one tie can zero, is no evidence of a change.
    judged = k[:, None] >= np.maximum(1.25 * k, k + 10)
    reach = int(k[~(judged & (deviance > _DEVIANCE)).any(axis=1)][-1])
    high = min(max(reach // _RETREAT, 4 * fewest), most)
    return max(high // 4, fewest), high

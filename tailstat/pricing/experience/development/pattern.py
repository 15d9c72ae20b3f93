"""The development pattern of claim histories: IBNER by age and by size, and IBNR.

Each part is estimated from what the parts before it leave unexplained, so nothing counts twice:

1. Link ratios of open claims give a factor for each age.
2. With those factors on every past valuation, large claims may still gain on small ones from one
   age to the next. That gives the power of its size by which a claim's factor rises.
3. With both, the count above the threshold may still grow. That is the IBNR.
"""

from typing import NamedTuple

import numpy as np

from tailstat.core.types import FloatArray
from tailstat.pricing.experience.development.history import History
from tailstat.pricing.experience.development.ladder import Smoothed, Steps, smoothed, to_come

# The priors' standard deviations for the log of the first step: of an open claim, of the mean log
# excess over the threshold, and of the count.
LINK_SPREAD, SIZE_SPREAD, COUNT_SPREAD = 0.3, 0.1, 0.6
_EXPONENTS = (-0.5, 1.0)  # a claim twice the size of another stays larger, and under four times it


class Pattern(NamedTuple):
    """What is still to come at each age, and the steps behind it.

    Attributes:
        factor: The ultimate over the incurred of open claims, on average.
        at_threshold: That of a claim at the reporting threshold.
        exponent: The power of a claim's size by which its factor rises.
        reported: The share of the ultimate count that has entered.
        links: The steps of open claims, as observed.
        selected_links: The same, smoothed.
        counts: The steps of the developed count, as observed.
        selected_counts: The same, smoothed.
        error: The covariance that these leave in the log of the yearly count and of Pareto's alpha.
    """

    factor: FloatArray
    at_threshold: FloatArray
    exponent: FloatArray
    reported: FloatArray
    links: Steps
    selected_links: Smoothed
    counts: Steps
    selected_counts: Smoothed
    error: FloatArray


def estimate_pattern(history: History) -> Pattern:
    """The pattern up to the oldest age of the histories."""
    amounts = history.incurred * history.index[history.position, None]
    before, after = amounts[:, :-1] * history.links, amounts[:, 1:] * history.links
    links = Steps.of(before, after)
    selected = smoothed(links, LINK_SPREAD)
    factor, remaining = _to_ultimate(selected.growth, _staying_open(history, after))

    excess = np.log(np.maximum(history.size, 1))
    listed = history.now(excess) > 0
    ages = np.bincount(history.age[history.position], listed, factor.size) / max(listed.sum(), 1)
    # The share of today's claims that have each step still to make.
    ahead = ages.cumsum()[:-1]
    start, end = _developed_excess(history, factor, np.zeros_like(factor))
    sizes = smoothed(Steps.of(start, end).less(Steps.of(start > 0, end > 0)), SIZE_SPREAD)
    moved = ages @ (remaining * _share(excess * history.is_open, excess, history))
    exponent = np.clip(np.expm1(remaining * (ahead @ sizes.growth) / max(moved, 0.1)), *_EXPONENTS)
    # The exponent moves amounts from small claims to large ones, and leaves their total as it was.
    open_sizes = history.size[:, :-1][history.links]
    at_threshold = factor * [open_sizes.sum() / (open_sizes ** (1 + k)).sum() for k in exponent]

    start, end = _developed_excess(history, at_threshold, exponent)
    counts = Steps.of(start > 0, end > 0)
    # A first valuation that falls early in its year has less of that year behind it.
    entering = smoothed(counts, COUNT_SPREAD * np.sqrt(12 / history.month))

    # An error in a link ratio shows in the count, so only what the count does not correct is left.
    alpha = listed.sum() / history.now(excess).sum()
    pull = alpha * _share(history.is_open & (excess > 0), excess > 0, history)[:-1]
    left = (ahead - ahead @ entering.credibility) * pull
    count_error = ahead @ entering.covariance @ ahead + left @ selected.covariance @ left
    error = np.diag([count_error, ahead @ sizes.covariance @ ahead])
    reported = np.exp(-to_come(entering.growth))
    return Pattern(
        factor, at_threshold, exponent, reported, links, selected, counts, entering, error
    )


def _staying_open(history: History, after: FloatArray) -> FloatArray:
    """The share of open claims' amounts still open a year on, with one claim at the mean share."""
    staying, claims = after * history.is_open[:, 1:], history.links.sum(axis=0)
    own = staying.sum(axis=0) / np.maximum(after.sum(axis=0), 1e-300)
    return (claims * own + own @ claims / claims.sum()) / (claims + 1)


def _to_ultimate(growth: FloatArray, staying: FloatArray) -> tuple[FloatArray, FloatArray]:
    """An open claim's factor at each age, and its years still to run over the most at any age."""
    factor, years = np.ones(growth.size + 1), np.zeros(growth.size + 1)
    for age in reversed(range(growth.size)):
        factor[age] = np.exp(growth[age]) * (1 + staying[age] * (factor[age + 1] - 1))
        years[age] = 1 + staying[age] * years[age + 1]
    return factor, years / years.max()


def _developed_excess(
    history: History, at_threshold: FloatArray, exponent: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The log excess of each developed claim at either end of each step.

    It is over the higher of the two ages' developed thresholds, above which both show all claims.
    """
    logs, shift = np.log(np.maximum(history.size, 1e-9)), np.log(at_threshold)
    developed = np.where(history.is_open, shift + (1 + exponent) * logs, logs)
    level = np.maximum(np.maximum(shift[:-1], shift[1:]), 0)
    return (
        np.maximum(developed[:, :-1] - level, 0) * history.steps,
        np.maximum(developed[:, 1:] - level, 0) * history.steps,
    )


def _share(part: np.ndarray, whole: np.ndarray, history: History) -> FloatArray:
    """At each age, one total over another in the years that have reached it."""
    reached = (history.calendar <= history.latest)[history.position]
    return (part * reached).sum(axis=0) / np.maximum((whole * reached).sum(axis=0), 1e-300)

"""The phrases of the report, for an upper tail of claims or a lower tail of values."""

import math
from typing import NamedTuple

from tailstat.core.text import figure, percent
from tailstat.report.cells import rounded


class Words(NamedTuple):
    """What differs between the two sides."""

    claim: str
    passes: str
    pass_: str
    beyond: str
    largest: str


WORDS = {
    "upper": Words("claim", "exceeds", "exceed", "above", "largest"),
    "lower": Words("value", "falls below", "fall below", "below", "lowest"),
}


def chance_beyond(level: float, side: str) -> float:
    """The probability of the tail past a level."""
    return 1 - level if side == "upper" else level


def one_in(level: float, side: str) -> str:
    """The subject and verb of a sentence about a quantile.

    >>> one_in(0.999, "upper"), one_in(0.005, "lower"), one_in(0.6, "upper")
    ('1 claim in 1,000 exceeds', '1 value in 200 falls below', '40% of claims exceed')
    """
    words, chance = WORDS[side], chance_beyond(level, side)
    if math.isclose(1 / chance, round(1 / chance), rel_tol=1e-6):
        return f"1 {words.claim} in {figure(round(1 / chance))} {words.passes}"
    return f"{percent(round(chance, 12))} of {words.claim}s {words.pass_}"


def with_interval(value: float, lower: float, upper: float, confidence: float) -> str:
    """An estimate and its interval, to the digits that matter.

    >>> with_interval(152_223, 110_312, float("inf"), 0.9)
    '152,000 (90% interval: 110,000 or more, with no upper bound)'
    """
    middle, low, high = rounded(value, lower, upper)
    if math.isnan(lower) or math.isnan(upper) or lower == upper:
        return middle
    span = f"{low} to {high}"
    if math.isinf(upper):
        span = f"{low} or more, with no upper bound"
    elif math.isinf(lower):
        span = f"{high} or less, with no lower bound"
    return f"{middle} ({percent(confidence)} interval: {span})"

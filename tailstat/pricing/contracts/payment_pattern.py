"""When a claim is paid: the share of it at each time, in years after the treaty's base date."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.quantities import read_number
from tailstat.core.text import figure, percent

Pattern: TypeAlias = tuple[tuple[float, float], ...]
PatternLike: TypeAlias = Mapping[Any, Any] | str | Pattern

_NAME = "payment_pattern"
_FORM = 'must give the share paid at each time in years, such as "1=20%,4=30%,8=50%".'
_LONGEST = 80  # years; a later time is a calendar year, or is in months
_ROUNDING = 0.005  # shares that were typed to whole per cents may miss one by this much


def as_pattern(given: PatternLike) -> Pattern:
    """Rising times, each with its share. The shares add up to one.

    >>> as_pattern("4=30%, 1=20%, 8=50%")
    ((1.0, 0.2), (4.0, 0.3), (8.0, 0.5))
    """
    try:
        pairs = sorted((read_number(time), read_number(share)) for time, share in _pairs(given))
    except (InputError, TypeError, ValueError):
        raise ArgumentError(_NAME, _FORM) from None
    if not pairs:
        raise ArgumentError(_NAME, _FORM)
    times, shares = np.array(pairs).T
    if np.any(np.diff(times) == 0):
        raise ArgumentError(_NAME, "has one time twice. Keep one.")
    if times[0] < 0 or times[-1] > _LONGEST or (times.size > 2 and not np.any(times % 12)):
        raise ArgumentError(
            _NAME,
            f"runs from {figure(times[0])} to {figure(times[-1])}, but its times are years after "
            "the base date, and neither months nor calendar years. Write 18 months as 1.5.",
        )
    if abs((total := shares.sum()) - 1) > _ROUNDING:
        remedy = "Add what is paid later, or correct a share."
        if abs(total - 100) < 1:
            remedy = "For per cents, write 20% or 0.2."
        elif (
            np.all(np.diff(shares) >= 0) and min(abs(shares[-1] - 1), abs(shares[-1] - 100)) < 0.01
        ):
            remedy = "They look cumulative: give what is paid at each time."
        raise ArgumentError(_NAME, f"adds up to {percent(round(total, 4))}, not 100%. {remedy}")
    if np.any(shares.cumsum() < 0):
        raise ArgumentError(_NAME, "has paid less than nothing at some time. Correct its signs.")
    paid = shares != 0
    return tuple(zip(times[paid].tolist(), (shares[paid] / total).round(15).tolist(), strict=True))


def _pairs(given: Any) -> Any:
    if hasattr(given, "items"):
        return given.items()
    texts = [given] if isinstance(given, str) else list(given)
    if not all(isinstance(text, str) for text in texts):
        return texts
    items = (item for text in texts for item in re.split(r"[,;](?=[^,;=:]*[=:])", text))
    return [re.split("[=:]", item.strip("{} ")) for item in items]

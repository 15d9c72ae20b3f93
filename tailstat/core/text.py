"""Figures as people read them."""

import math
import re

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def figure(value: float, digits: int = 4) -> str:
    """A number with thousands separators and at least `digits` significant digits.

    >>> [figure(v) for v in (1067.697, 1204, 0.035129, 2.5e-9, float("inf"), float("nan"))]
    ['1,067.7', '1,204', '0.03513', '2.5e-09', 'infinite', 'n/a']
    """
    if math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    size = abs(value)
    if size == 0:
        return "0"
    if not 1e-4 <= size < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(size)), int(size < 1e4 and digits >= 4))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float) -> str:
    """A probability in per cent, with the digits that tell 99.95% from 100%.

    >>> percent(0.9), percent(0.9995)
    ('90%', '99.95%')
    """
    return f"{100 * share:.10g}%"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """A count with its noun.

    >>> counted(1, "loss", "losses"), counted(1340, "claim")
    ('1 loss', '1,340 claims')
    """
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def printable(text: str) -> str:
    """Text from a user's file without the control codes that would steer a terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)

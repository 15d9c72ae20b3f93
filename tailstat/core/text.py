"""Figures as people read and type them."""

import math
import re

from tailstat.core.quantities import read_amount
from tailstat.core.written.numbers import parse_typed

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def amount_or_name(text: str) -> float | str:
    """The amount that `text` spells, or else the text.

    >>> [amount_or_name(text) for text in ("1.1m", "250,000", "5e4", "Limit")]
    [1100000.0, 250000.0, 50000.0, 'Limit']
    """
    amount, habit = parse_typed(text.strip())
    spelled = amount.readable and amount.unit != "%" and habit in ("", "shorthand")
    return read_amount(text) if spelled and any(map(str.isdigit, text)) else text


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


def significant(value: float, digits: int = 3) -> str:
    """An estimate, with no more than `digits` significant digits however large it is.

    >>> [significant(v) for v in (152_223.4, 738_204_731_445, 0.035129, 3e21)]
    ['152,000', '738bn', '0.0351', '3e+21']
    """
    value = float(f"{value:.{digits}g}")
    return short(value) if 1e9 <= abs(value) < 1e15 else figure(value, digits)


def digits_for(lower: float, upper: float) -> int:
    """The significant digits that an interval supports: two if it is wide, more as it narrows.

    >>> digits_for(2e5, 9e6), digits_for(110, 230), digits_for(1000.91, 1000.96)
    (2, 3, 6)
    """
    if not lower < upper:
        return 3
    if math.isinf(upper - lower):
        return 2
    # The larger end is at most 1.5 widths once the ends are a factor of three apart.
    widths = max(abs(lower), abs(upper)) / (upper - lower)
    return min(max(int(math.log10(widths)) + 2, 3), 10) if widths > 1.5 else 2


def with_unit(label: str, unit: str) -> str:
    """A heading or an axis's label with its unit.

    >>> with_unit("Quantile", "EUR"), with_unit("Threshold (Paid)", "EUR"), with_unit("Loss", "")
    ('Quantile (EUR)', 'Threshold (Paid, EUR)', 'Loss')
    """
    if not unit or unit in label:
        return label
    return f"{label[:-1]}, {unit})" if label.endswith(")") else f"{label} ({unit})".lstrip()


def short(amount: float) -> str:
    """A round amount as brokers write it.

    >>> short(500), short(2.5e5), short(1.5e6)
    ('500', '250k', '1.5m')
    """
    for size, name in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if size <= abs(amount) < 1000 * size:
            return figure(amount / size, 7) + name
    return figure(amount, 7)


def layer_name(limit: float, attachment: float) -> str:
    """A layer as it is typed.

    >>> layer_name(1e6, 5e5), layer_name(math.inf, 2e6)
    ('1m xs 500k', 'unlimited xs 2m')
    """
    return f"{'unlimited' if math.isinf(limit) else short(limit)} xs {short(attachment)}"

"""Amounts, levels, layers and lists of names as people type them.

An error's message lacks its subject, which is the flag.
"""

import csv
import math
import re

from tailstat.core.errors import InputError
from tailstat.core.quantities import read_amount, read_number


def amount(text: str) -> float:
    """A finite amount, such as 2500.5, 500k or €1,500,000."""
    value = read_amount(text)
    if math.isinf(value):
        raise InputError(f"needs an amount such as 2500.5, 500k or 1.5m, not {text!r}.")
    return value


def probability(text: str) -> float:
    """A probability written as 0.995 or 99.5%. Its range is checked by whatever takes it."""
    try:
        return read_number(text)
    except InputError:
        raise InputError(f"needs a probability such as 0.95 or 95%, not {text!r}.") from None


def probabilities(texts: list[str]) -> list[float]:
    """A list of probabilities."""
    return [probability(text) for text in listed(texts)]


def limit(text: str) -> float:
    """An amount, or "unlimited"."""
    return read_amount(text)


def limits(texts: list[str]) -> list[float]:
    """A list of limits. A comma before 000 groups thousands.

    >>> limits(["100k,250,000", "1m, unlimited"])
    [100000.0, 250000.0, 1000000.0, inf]
    """
    return [limit(item.strip()) for text in texts for item in re.split(r",(?!000\b)", text)]


def listed(texts: list[str]) -> list[str]:
    """The items of a flag that may be repeated or hold commas; quotes protect a comma.

    >>> listed(['Age, "Make, model"', "Region"])
    ['Age', 'Make, model', 'Region']
    """
    rows = csv.reader((text.replace("\n", " ") for text in texts), skipinitialspace=True)
    return [item.strip() for row in rows for item in row if item.strip()]

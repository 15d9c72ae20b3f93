"""A band of sums insured or limits, as a profile labels it."""

import math
import re
from typing import NamedTuple

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.quantities import read_amount

_BELOW = re.compile(r"(?:<=?|≤|up ?to|under|below|less than|to|bis|-) ?(.+)")
_ABOVE = re.compile(
    r"(?:>=?|≥|over|above|more than|greater than|from|xs|ab|über) ?(.+)"
    r"|(.+?) ?(?:\+|-|(?:and|&|or) (?:over|above|more|up|higher))"
)
_BETWEEN = re.compile(
    r"(?:from |>=? ?|[(\[])?(.+?) ?"
    r"(?:(?<!\de)-|\bup to\b|\bto\b|\bbis\b|<=?|≤|;|, ) ?(?:<=? ?)?(.+?)[)\]]?"
)
_NO_END = re.compile(r"inf|∞|max|\+|over|above|(?:and|&|or) (?:over|above|more|up)", re.IGNORECASE)
_SCALE = re.compile(r"(?<=[\d ])(?:k|m|mn|mm|mio\.?|millions?|thousand|b|bn)\b", re.IGNORECASE)


class Band(NamedTuple):
    """Its ends, which are equal for one amount; NaN where "up to" leaves the lower unsaid.

    It is `scaled` if the text has its own "k" or "m", which a heading's unit must not repeat.
    """

    lower: float
    upper: float
    scaled: bool


def read_band(cell: object) -> Band:
    """The band that a cell spells, or its one amount.

    >>> [read_band(text)[:2] for text in ("1 - 3m", "500,001 to 1,000,000", "20m+", "< 250k")]
    [(1000000.0, 3000000.0), (500001.0, 1000000.0), (20000000.0, inf), (nan, 250000.0)]
    """
    text = re.sub("[\u2010-\u2015\u2212]", "-", " ".join(str(cell).split()))
    text = re.sub(r"^([(\[][^,]+),([^,]+)$", r"\1;\2", text)  # as R's cut() writes it
    for pattern in (_BETWEEN, _BELOW, _ABOVE, None):
        found = pattern and re.fullmatch(pattern.pattern, text, re.IGNORECASE)
        if pattern and not found:
            continue
        parts = [part for part in found.groups() if part] if found else [text]
        try:
            ends = [_amount(part) for part in parts]
        except InputError as error:
            if "cannot tell" in str(error):
                raise
            continue
        if pattern is _BELOW and re.match(r"-\S", text):
            continue  # a negative amount
        if pattern is _BETWEEN:
            ends[0] = _in_scale_of(parts, ends)
        lower = math.nan if pattern is _BELOW else ends[0]
        upper = math.inf if pattern is _ABOVE else ends[-1]
        return Band(lower, upper, bool(_SCALE.search(text)))
    raise InputError(
        f'needs an amount, or a band such as "1m - 3m" or "over 20m", not {quoted(cell)}.'
    )


def _amount(text: str) -> float:
    if _NO_END.fullmatch(text):
        return math.inf
    # The end of a band has no three decimals, so in 500.000 and 500.001 the point groups.
    return read_amount(text.replace(".", "") if re.fullmatch(r"\d{2,3}\.00[01]", text) else text)


def _in_scale_of(parts: list[str], ends: list[float]) -> float:
    """The lower end. In "1 - 3m" the one "m" serves both ends."""
    scale = _SCALE.search(parts[1])
    if scale is None or _SCALE.search(parts[0]):
        return ends[0]
    scaled = ends[0] * read_amount("1 " + scale[0])
    return scaled if scaled < ends[1] else ends[0]

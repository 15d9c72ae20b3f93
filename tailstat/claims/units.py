"""Currencies and units, as titles, headings and cells name them."""

import re
from typing import NamedTuple

import pandas as pd

from tailstat.core.written.currencies import CURRENCY, SHARED_SIGNS, currency_code, same_currencies

# The currency of amounts that show none, among some that do.
UNMARKED = "unmarked"

_LETTER = r"[^\W\d_]"
_MONEY = rf"{CURRENCY}|(?i:euros?|(?:US )?dollars?|sterling|yen)"
_WORDS = {
    1e3: r"thousands?|tausend|tsd|milliers?|migliaia|milhares|duizend(?:en|tallen)?|tusen"
    r"|(?<=en )miles|miles(?= de )",
    1e6: r"millions?|millionen|mio|millones|milioni|milhões|miljoen(?:en)?|mn|mln",
    1e9: r"billions?|milliarden?|milliards?|mrd|bn",
}
_LETTERS = {1e3: "[kKT]", 1e6: "[mM]{1,2}", 1e9: "bn"}
_NAMES = {1.0: "", 1e3: "thousand", 1e6: "million", 1e9: "billion"}
_SCALES = {
    scale: re.compile(
        rf"(?<!{_LETTER})(?:(?i:{words})|{_LETTERS[scale]}(?:{_MONEY})"
        rf"|(?:{_MONEY})[ ']?{_LETTERS[scale]})(?!{_LETTER})|[(\[](?:in )?{_LETTERS[scale]}[)\]]"
    )
    for scale, words in _WORDS.items()
}
_ZEROS = re.compile(
    r"(?:(?<![\d,.'\u2019 ])|(?<!\d)[ '\u2019]|(?<=x )1[,. ]?|(?<=x)1[,. ]?)000(?!\d)"
)
# "Claims above USD 1 million" gives a threshold, and says nothing of the unit.
_QUANTITY = re.compile(
    rf"(?:(?:{_MONEY}) ?)?(?<![\d.,])(?<!x)(?<!x )(?!(?:19|20)\d\d\b)"
    rf"[1-9][\d.,']*(?: \d{{3}}(?!\d))*"
    rf" ?(?i:{'|'.join(_WORDS.values())}|[km])?\.? ?(?:d['e] ?)?(?:{_MONEY})?"
)
_PROPER_NAME = re.compile(
    rf"(?i:thousand|million|euro|dollar|sterling|yen) (?!{_MONEY}|(?i:of|thousand|million))[A-Z]"
)
_NAMED_CURRENCY = re.compile(rf"(?<!{_LETTER})[kKTM]?({_MONEY})(?:[kKmM]{{1,2}}|bn)?(?!{_LETTER})")
_BRACKETS = re.compile(r"[(\[].*[)\]]|[*†‡]+$")
_SCALE_WORD = re.compile(rf"(?<!{_LETTER})(?i:{'|'.join(_WORDS.values())})(?!{_LETTER})")
_IN_PASSING = re.compile(
    r"\b(?:(?:thousand|million|billion)(?:-(?:dollar|euro|pound)| (?:dollar|euro|pound)(?= \w))"
    r"|(?:an?|one|two|five|ten|per|multi|half|eine[rn]?|une?)[- ]?(?:thousand|million|billion)"
    r"(?: (?:dollar|euro|pound)s?)?)\b",
    re.IGNORECASE,
)
# A unit follows "in", a bracket, a colon or a currency, or has a currency after it.
_AS_A_UNIT = re.compile(
    rf"(?:\b(?i:in|en|em|i)|[(\[:,|]|\s[-\u2013]|{_MONEY}) ?{_SCALE_WORD.pattern}"
    rf"|{_SCALE_WORD.pattern}\.? ?(?:(?i:of|de|di|d['\u2019]) ?)?"
    rf"(?:\d{{4}} )?(?:{_MONEY}|(?i:pound))"
)


class Unit(NamedTuple):
    """A currency, and what one stands for. Each is empty or 1 where nothing says so."""

    currency: str = ""
    scale: float = 1.0

    def __str__(self) -> str:
        return f"{_NAMES[self.scale]} {self.currency}".strip()

    def within(self, wider: "Unit") -> "Unit":
        """This unit, completed from what is said more widely, as by a title."""
        currency = self.currency or wider.currency
        if wider.currency in SHARED_SIGNS.get(currency, ()):
            currency = wider.currency
        return Unit(currency, self.scale if self.scale != 1 else wider.scale)

    def differs(self, other: "Unit") -> bool:
        """Whether amounts in the two cannot be compared."""
        return self.scale != other.scale or self.within(other)[0] != other.within(self)[0]


def parse_unit(text: str) -> Unit:
    """The unit that a title or a heading states.

    >>> [str(parse_unit(t)) for t in ("All amounts in USD thousands", "Aufwand (TEUR)", "£m")]
    ['thousand USD', 'thousand EUR', 'million GBP']
    >>> str(parse_unit("Claims above $250,000 or 1 million euros"))
    ''
    """
    text = _QUANTITY.sub(" ", _PROPER_NAME.sub("", text[:300].replace("_", " ")))
    scales = {scale for scale, pattern in _SCALES.items() if pattern.search(text)}
    if zeros := _ZEROS.search(text):
        scales.add(1e6 if re.match(r"[,.' ]000", text[zeros.end() :]) else 1e3)
    named = {currency_code(found) for found in _NAMED_CURRENCY.findall(text)}
    named = set(same_currencies(named).values())
    return Unit(named.pop() if len(named) == 1 else "", scales.pop() if len(scales) == 1 else 1.0)


def parse_title(text: str) -> Unit:
    """The unit that a line of prose states. A word in passing states none.

    >>> [str(parse_title(t)) for t in ("Large losses, in $ millions", "Billion-Dollar Storms")]
    ['million $', '']
    """
    text = _IN_PASSING.sub(" ", text[:300])
    unit = parse_unit(text)
    spelled = _SCALE_WORD.search(text)
    if spelled and len(text.split()) > 1 and not _AS_A_UNIT.search(text):
        return parse_unit(_SCALE_WORD.sub(" ", text))
    return unit


def without_unit(name: str) -> str:
    """A heading without its unit or its footnote mark.

    >>> without_unit("Incurred (USD '000)"), without_unit("Aufwand in TEUR")
    ('Incurred', 'Aufwand')
    """
    words = _BRACKETS.sub(" ", name).split()
    while len(words) > 1 and (str(parse_unit(words[-1])) or words[-1] in ("in", "en")):
        words.pop()
    return " ".join(words)


def unit_of(table: pd.DataFrame, column: str) -> Unit:
    """The unit of a column: what the reader saw, or else what its name and the table say."""
    seen = table.attrs.get("units", {}).get(column)
    named = parse_unit(column) if seen is None else Unit(*seen)
    return named.within(parse_unit(table.attrs.get("unit", "")))

"""Numbers as people write them: 1,234.50, 1.234,50 €, (1 234), 12%, 215k, 250 CR, Nil."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailstat.claims.units import CURRENCY, currency_code
from tailstat.core.types import BoolArray, FloatArray
from tailstat.io.cells.grid import Cells, as_mask, blanked, holds_byte


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split("|"))


# An amount that exists but is not known, as against one that is not there.
UNKNOWN = _words(
    "tba|tbc|tbd|t.b.a.|t.b.c.|t.b.d.|to be advised|to be confirmed|to be determined|pending|"
    "unknown|not known|n/k|?|unbekannt|noch offen|folgt|inconnu|à déterminer|à préciser|en attente|"
    "desconocido|pendiente|por determinar|#n/a|#div/0!|#value!|#ref!|#name?|#num!|#null!|#nv|#wert!"
)
MISSING = UNKNOWN | _words(
    "na|n/a|n.a.|nan|null|none|<na>|nat|\\n|-|--|\u2013|\u2014|.|"
    "k.a.|k. a.|n.v.|n.c.|n/c|n.d.|n/d|s/d"
)
_SPELLED = dict.fromkeys(
    _words("nil|zero|néant|neant|aucune|aucun|sans|keine|kein|keiner|ohne|ninguno|ninguna|nihil"),
    0.0,
)
_SPELLED |= dict.fromkeys(
    _words(
        "unlimited|unltd|unl|u/l|no limit|uncapped|∞|unbegrenzt|unlimitiert|illimité|illimitée|"
        "illimite|sans limite|ilimitado|ilimitada|sin límite|sin limite|illimitato|onbeperkt"
    ),
    math.inf,
)
_POWERS = dict.fromkeys(_words("k|thousand|tsd|t"), 3)
_POWERS |= dict.fromkeys(_words("m|mm|mn|mln|mio|mill|million|millions|millionen|millones"), 6)
_POWERS |= dict.fromkeys(_words("b|bn|billion|mrd|md|mds"), 9)
_SHORTHAND = re.compile(
    rf"(?P<number>.*\d) ?(?P<power>(?i:{'|'.join(_POWERS.keys() - {'t'})})|T(?=EUR|€))\.?"
    rf"(?P<rest> ?(?:{CURRENCY})?[-) ]*)"
)
_LEDGER = re.compile(r"(?P<number>[^-(]*[\d€$£]) ?(?P<side>CR|DR|DB)\.?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"^[*†‡]+ ?| ?(?:[*†‡#]+|\(\w\)|\[\w\w?\]|(?<=[\d.,]{2}\d)[¹²³⁴-⁹]\)?)$")
_AMOUNT = re.compile(
    rf"(?P<before>[-+( ]*)(?:(?P<prefix>{CURRENCY})(?P<between>[-+( ]*))?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?(?:[.,]-?)?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf"(?P<inner>[-) ]*)(?P<suffix>{CURRENCY}|%)?(?P<after>[-) ]*)",
    re.ASCII,
)
_ACCOUNTING_ZERO = re.compile(rf"(?:{CURRENCY}) *-|- *(?:{CURRENCY})")
_BARE = re.compile(r"-?[0-9]{1,30}([.,][0-9]{1,30})?")
_SIGNS = {"": 1, "+": 1, "-": -1, "|-": -1, "(|)": -1}
_PLAIN = str.maketrans("\u2212\u2013\u2019", "--'")


def _digits_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of three, or India's twos before a last three.
    grouped = rf"[1-9]\d{{0,2}}([{thousands}' ])(?:\d{{3}}\1)*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    grouped = grouped if thousands == "," else grouped.rsplit("|", 1)[0]
    return re.compile(rf"(?:\d*|{grouped})(?:[{decimal}](?:\d*|-))?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ",' -"), ",": str.maketrans(",", ".", ".' -")}


class Amount(NamedTuple):
    """A text's value if the decimal mark is a point, and if it is a comma; NaN where impossible."""

    point: float = math.nan
    comma: float = math.nan
    unit: str = ""

    @property
    def readable(self) -> bool:
        return not (math.isnan(self.point) and math.isnan(self.comma))


class Typed(NamedTuple):
    """An amount, and the `habit` in which it was typed, if that is more than a plain number."""

    amount: Amount
    habit: str = ""


def parse_amount(text: str) -> Amount:
    """Both readings of a number.

    >>> parse_amount("(1.234,50 €)")
    Amount(point=nan, comma=-1234.5, unit='EUR')
    >>> parse_amount("1,234")
    Amount(point=1234.0, comma=1.234, unit='')
    """
    if len(text) > 100:
        return Amount()
    if not text.isascii():
        # Only wide digits and odd spaces are folded: NFKC would also make 10² into 102.
        folded = (
            unicodedata.normalize("NFKC", c) if c > "\uff00" or c.isspace() else c for c in text
        )
        text = "".join(folded).translate(_PLAIN)
    match = _AMOUNT.fullmatch(text)
    if match is None:
        if text.lower().lstrip("+-") in ("inf", "infinity") and text[1] not in "+-":
            return Amount(float(text), float(text))
        return Amount(0.0, 0.0) if _ACCOUNTING_ZERO.fullmatch(text) else Amount()
    before, prefix, between, digits, exponent, inner, suffix, after = match.groups("")
    sign = _SIGNS.get(f"{before}{between}|{inner}{after}".replace(" ", "").rstrip("|"))
    if sign is None or (prefix and suffix) or (digits == "000" and (prefix or suffix)):  # £000
        return Amount()
    power = int(exponent[1:] or 0) - 2 * (suffix == "%")

    def value(decimal: str) -> float:
        if not _DIGITS[decimal].fullmatch(digits):
            return math.nan
        number = sign * float(f"{digits.translate(_TO_PYTHON[decimal])}e{power}")
        return number if math.isfinite(number) else math.nan

    unit = prefix or suffix
    return Amount(value("."), value(","), currency_code(unit))


def parse_typed(text: str) -> Typed:
    """Also what only a column of money can mean: 5M is otherwise a code, and Nil a word.

    >>> [parse_typed(text).amount.point for text in ("1.5M", "250 CR", "66,000*", "Unlimited")]
    [1500000.0, -250.0, 66000.0, inf]
    """
    if (plain := parse_amount(text)).readable or len(text) > 100:
        return Typed(plain)
    if (value := _SPELLED.get(text.lower().rstrip("."))) is not None:
        return Typed(Amount(value, value), "word")
    if (bare := _FOOTNOTE.sub("", text)) != text:
        amount, habit = parse_typed(bare)
        return Typed(amount, habit or "footnote")
    if found := _SHORTHAND.fullmatch(text):
        power = _POWERS[found["power"].lower()]
        return Typed(parse_amount(f"{found['number']}e{power}{found['rest']}"), "shorthand")
    # After rupees, Cr is ten million.
    if (found := _LEDGER.fullmatch(text)) and not re.search("₹|Rs|INR", text):
        return Typed(
            parse_amount("-" * (found["side"].upper() == "CR") + found["number"]), "ledger"
        )
    return Typed(plain)


def is_typed_amount(text: str) -> bool:
    """Whether the text is a number in a column of money."""
    return bool(_BARE.fullmatch(text)) or parse_typed(text).amount.readable


def is_amount(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return bool(_BARE.fullmatch(text)) or parse_amount(text).readable


@dataclass(frozen=True)
class Readings:
    """A column's values under each decimal mark, and which cells have no value to read."""

    values: dict[str, FloatArray]
    missing: BoolArray
    units: frozenset[str] = frozenset()
    only: str | None = None  # a mark that is known to read every cell
    signs: np.ndarray | None = None  # each cell's currency or %, if any has one
    habits: Mapping[str, BoolArray] = field(default_factory=dict)

    def unreadable(self, decimal: str) -> BoolArray:
        return np.isnan(self.values[decimal]) & ~self.missing

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark under which more cells are numbers, if there is one."""
        if self.only or self.values["."] is self.values[","]:
            return self.only
        point, comma = (np.count_nonzero(self.unreadable(mark)) for mark in ".,")
        return None if point == comma else "." if point < comma else ","

    @property
    def ambiguous(self) -> BoolArray:
        """The cells that are two different numbers."""
        point, comma = self.values["."], self.values[","]
        if point is comma:
            return np.zeros_like(self.missing)
        return (point < comma) | (point > comma)


def read_amounts(cells: Cells) -> Readings:
    """Read every cell both ways."""
    if cells.stored is None:
        return _read_plain(cells.text) or _read_each(cells.text)
    typed = np.isnan(cells.stored)
    rest = _read_each(blanked(cells.text, ~typed))
    values = {mark: np.where(typed, v, cells.stored) for mark, v in rest.values.items()}
    return replace(rest, values=values, missing=rest.missing & typed)


def _read_plain(text: pa.ChunkedArray) -> Readings | None:
    """The fast way, for bare digits with at most one kind of decimal mark."""
    marks = [mark for mark in ".," if holds_byte(text, mark)]
    if len(marks) == 2:
        return None
    if holds_byte(text, "N"):  # R's and SQL's gaps need not slow a whole column
        text = blanked(text, as_mask(pc.is_in(text, pa.array(["NA", "NULL"], text.type))))
    plain = pc.replace_substring(text, ",", ".") if marks == [","] else text
    try:
        values = np.empty(len(plain))
        ends = np.cumsum([len(chunk) for chunk in plain.chunks])
        for chunk, part in zip(plain.chunks, np.split(values, ends), strict=False):
            part[:] = chunk.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    missing = ~np.isfinite(values)
    if np.isinf(values[missing]).any():
        return None
    if not marks:
        return Readings({".": values, ",": values}, missing)
    # One cell such as 12.5 settles the mark; the other reading then has no use.
    if any(_read_each(text[:size]).mark == marks[0] for size in (10, 1000)):
        nothing = np.broadcast_to(np.nan, len(values))
        return Readings({".": nothing, ",": nothing, marks[0]: values}, missing, only=marks[0])
    return None


def _read_each(text: pa.ChunkedArray) -> Readings:
    coded = text.combine_chunks().dictionary_encode()
    distinct = coded.dictionary.to_pylist()
    read, habits = zip(*map(parse_typed, distinct), Typed(Amount()), strict=True)
    point, comma, units = zip(*read, strict=True)
    absent = np.array([*(item.lower() in MISSING for item in distinct), True])
    codes = coded.indices.fill_null(len(distinct)).to_numpy()
    values = {".": np.array(point)[codes], ",": np.array(comma)[codes]}
    signs = np.array(units, object)[codes] if any(units) else None
    typed = {habit: (np.array(habits) == habit)[codes] for habit in sorted(set(habits) - {""})}
    return Readings(values, absent[codes], frozenset(units) - {""}, None, signs, typed)


def looks_like_identifiers(cells: Cells, values: FloatArray) -> bool:
    """Whether a number type would lose something: a leading zero, or digits beyond a float's."""
    if (np.modf(values[:1000])[0] != 0).any(where=~np.isnan(values[:1000])):
        return False
    suspects = as_mask(pc.starts_with(cells.text, "0")) | (values >= 1e15)
    if cells.stored is not None:
        suspects &= np.isnan(cells.stored)
    pattern = r"^(0[0-9]+|[0-9]{16,}|[0-9]+[eE][0-9]{2,})$"
    matches = pc.match_substring_regex(cells.text.filter(suspects).unique(), pattern)
    return bool(pc.any(matches).as_py())

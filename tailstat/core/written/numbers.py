"""Numbers as people write them: 1,234.50, 1.234,50 €, (1 234), 12%, 215k, 250 CR, Nil."""

import math
import re
import unicodedata
from typing import NamedTuple

from tailstat.core.written.currencies import CURRENCY, currency_code


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split("|"))


# What the reader of workbooks writes for a formula that has no stored result.
UNCALCULATED = "#uncalculated!"
ERRORS = _words(
    f"{UNCALCULATED}|#n/a|#div/0!|#value!|#ref!|#name?|#num!|#null!|#spill!|#calc!|#field!|#busy!|"
    "#blocked!|#connect!|#unknown!|#python!|#getting_data|#error!|#nv|#wert!|#bezug!|#zahl!|"
    "#überlauf!|#valeur!|#nom?|#nombre!|#n/d|#¡ref!|#¡valor!|#¡div/0!|#¡num!|#¿nombre?|#rif!|"
    "#valore!"
)
# An amount that exists but is not known, as against one that is not there.
UNKNOWN = ERRORS | _words(
    "tba|tbc|tbd|t.b.a.|t.b.c.|t.b.d.|to be advised|to be confirmed|to be determined|pending|"
    "unknown|not known|n/k|?|unbekannt|noch offen|folgt|inconnu|à déterminer|à préciser|en attente|"
    "desconocido|pendiente|por determinar"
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
_POWERS = dict.fromkeys(_words("k|thousand|thousands|tsd|tausend|t"), 3)
_POWERS |= dict.fromkeys(_words("m|mm|mn|mln|mio|mill|million|millions|millionen|millones"), 6)
_POWERS |= dict.fromkeys(_words("b|bn|bln|billion|billions|mrd|milliarden|milliard|md|mds"), 9)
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

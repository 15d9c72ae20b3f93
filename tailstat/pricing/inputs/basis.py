"""What a heading or a title says of its figures' money, against how they are taken.

Premium in the money of its day and on-level premium look alike, so only their words can tell.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

from tailstat.claims.findings import Finding
from tailstat.core.names import quoted
from tailstat.pricing.inputs.audit import finding

Basis = Literal["nominal", "indexed", ""]

_INDEXED = (
    r"on ?level(?:l?ed)?|as ?if|indexed|indexiert|revalued|trended|inflated|inflation adjusted"
    r"|real terms|constant (?:money|prices)|(?:19|20)\d\d (?:money|prices|values|terms)"
)
_NOMINAL = (
    rf"(?:not|non|un|before) ?(?:{_INDEXED}|adjusted)|nominal|historic(?:al)? (?:money|values)"
    r"|money of (?:its|the|their) (?:day|year)|as (?:written|booked)"
)
_COUNT = re.compile(r"(?i)(?:vehicle|policy)\W*years")


def stated_basis(text: str) -> Basis:
    """Whether words say that amounts are in the money of their day, or in that of one year.

    >>> [stated_basis(t) for t in ("GNPI (not on-levelled)", "Premium, 2027 prices", "GNPI")]
    ['nominal', 'indexed', '']
    """
    rest, nominal = re.subn(rf"\b(?:{_NOMINAL})\b", "", _words(text))
    indexed = bool(re.search(rf"\b(?:{_INDEXED})\b", rest))
    return "" if bool(nominal) == indexed else "nominal" if nominal else "indexed"


def without_basis(text: str) -> str:
    """The words of a heading, but for those that state a basis.

    >>> without_basis("On-level GNPI").strip()
    'gnpi'
    """
    return re.sub(rf"\b(?:{_NOMINAL}|{_INDEXED})\b", "", _words(text))


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text).casefold()


def _first_stated(texts: Iterable[str]) -> tuple[Basis, str]:
    return next(((basis, text) for text in texts if (basis := stated_basis(text))), ("", ""))


def basis_findings(given: Mapping[str, Any], loss: str) -> Iterator[Finding]:
    """Exposure, thresholds or claims that the index would move twice, or not at all."""
    if not given.get("index"):
        return
    words = getattr(given.get("exposure"), "described", ())
    basis, text = _first_stated(words)
    if words and _COUNT.search(words[0]):
        basis, text = "indexed", words[0]
    if basis == "nominal" and not given.get("monetary_exposure"):
        yield finding(
            "monetary_exposure",
            f"The exposure is described as {quoted(text)}, but is taken as on-level, so inflation "
            "counts twice.",
            "To index it, pass monetary_exposure=True.",
        )
    elif basis == "indexed" and given.get("monetary_exposure"):
        yield finding(
            "monetary_exposure",
            f"The exposure is described as {quoted(text)}, but is indexed as if it were premium "
            "in the money of its day.",
            "Leave out monetary_exposure=.",
        )
    basis, text = _first_stated(getattr(given.get("reporting_threshold"), "described", ()))
    if basis == "indexed":
        yield finding(
            "reporting_threshold",
            f"The reporting threshold is described as {quoted(text)}, but is taken to be in the "
            "money of each year.",
            "Give each year's threshold as it was then.",
        )
    if stated_basis(loss) == "indexed":
        yield finding(
            "indexed_claims",
            f"The claims are headed {quoted(loss)}, and the index is applied to them again.",
            "Name the column of amounts in the money of their day with loss=.",
        )

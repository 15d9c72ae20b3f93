"""A layer as a slip words it, such as "5m xs 5m, 2@100%, aad 1m": reading it and writing it."""

import math
import re
from typing import Any

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.quantities import read_amount, read_rate, read_share
from tailstat.core.written.numbers import parse_typed

EXAMPLE = '"5m xs 5m, 2@100%, aad 1m, aal 12m, share 50%" or "stop loss 20m xs 60m"'
MOST_REINSTATEMENTS = 100
# Beside an amount with a k or an m, a bare figure that is this many times smaller has lost its own.
_LOST_UNIT = 100

_COUNTS = {"no": 0, "nil": 0, "one": 1, "two": 2, "three": 3, "four": 4, "five": 5}
_REINSTATEMENT = r"(?:reinstatements?|reinst\.?|r/?is?)"
_REINSTATED = re.compile(
    rf"(?P<count>\d+|unlimited|{'|'.join(_COUNTS)})\s*(?:(?P<free>free)\s*)?{_REINSTATEMENT}?\s*"
    r"(?:(?:@|at|x)\s*(?P<rate>[\d.,]+\s*%)|(?P<also_free>free))?",
    re.IGNORECASE,
)
_COVER = re.compile(
    r"(?P<stop>stop[ -]?loss:?\s+)?(?:(?P<share>[\d.,]+\s*%)\s+(?:of|p/o|part of)\s+)?"
    r"(?P<limit>.+?)\s*(?:xs\.?|x/s|(?<![a-z])x(?![a-z])|(?:in )?excess(?: of)?)\s*(?P<start>.+)",
    re.IGNORECASE,
)
_CLAUSE = re.compile(
    r"(?:(?P<kind>full|franchise|severe)(?:[ -]inflation)?(?: index(?:ation)?)?(?: clause)?"
    r"(?<!^franchise)|(?P<plain>index(?:ation)?|stability)(?: clause)?|(?P<sic>sic))"
    r"(?: (?P<figure>[\d.,]+ ?%))?",
    re.IGNORECASE,
)
_NAMED = {
    "inflation": "inflation",
    "margin": "margin",
    "aggregate_deductible": r"aad|(?:annual )?aggregate deductible",
    "aggregate_limit": r"aal|(?:annual )?aggregate limit",
    "share": "share",
    "franchise": "franchise",
    "premium": r"(?:subject )?premium|gnpi|epi",
}
# A comma between digits belongs to the number, unless a count of reinstatements follows it.
_SEPARATOR = re.compile(
    rf";|(?<!\d),|,(?!\d)|,(?=\d+\s*(?:@|free|{_REINSTATEMENT}))", re.IGNORECASE
)


def read_layer(text: str, subject_premium: float | None = None) -> dict[str, Any]:
    """The terms in a layer's text, under the names of `Layer`'s arguments.

    An amount may be a percentage of the premium, if that is given or is among the terms.

    >>> read_layer("50% of 10 Mio. excess of 2,5m")
    {'share': 0.5, 'limit': 10000000.0, 'attachment': 2500000.0}
    """
    head, *rest = (term.strip() for term in _SEPARATOR.split(" ".join(str(text).split())))
    if not (cover := _COVER.fullmatch(head)):
        raise unreadable(text, head)
    written = {"limit": cover["limit"], "attachment": cover["start"]}
    written |= {"share": cover["share"]} if cover["share"] else {}
    reinstated, clause = [], None
    for term in filter(None, rest):
        name, value = _named(term)
        if clause is None and (clause := _CLAUSE.fullmatch(term)):
            continue
        if name and name not in written:
            written[name] = value
        elif found := _REINSTATED.fullmatch(term):
            reinstated.append(found)
        else:
            raise unreadable(text, term)
    terms: dict[str, Any] = {"stop_loss": True} if cover["stop"] else {}
    try:
        terms |= _index_clause(clause, written.pop("inflation", ""), written.pop("margin", ""))
        if "share" in written:
            terms["share"] = read_share(written.pop("share"))
        if "premium" in written:
            subject_premium = read_amount(written.pop("premium"))
        if written.get("franchise") == "":  # the whole of any claim that passes the attachment
            written |= {"franchise": written["attachment"], "attachment": "0"}
        terms |= {name: _amount(value, subject_premium) for name, value in written.items()}
        _require_units(written, terms)
        _require_one_currency(written)
        return terms | _reinstatements(reinstated)
    except InputError as error:
        raise InputError(f"the layer {quoted(text)} {error}") from None


def unreadable(text: str, term: str) -> InputError:
    """The error for a `term` that the grammar does not have."""
    remedy = f"Write it like {EXAMPLE}."
    if _REINSTATED.fullmatch(f"{term}%"):
        remedy = 'Give the reinstatement premium in per cent, as in "2@100%".'
    return InputError(f"cannot read {quoted(term)} in the layer {quoted(text)}. {remedy}")


def written_amounts(*amounts: float) -> list[str]:
    """The amounts of one layer as a slip has them, without rounding, so that they read back.

    >>> written_amounts(2e6, 2.5e5, math.inf), written_amounts(1, 2e6)
    (['2m', '250k', 'unlimited'], ['1', '2,000,000'])
    """
    finite = [amount for amount in amounts if 0 < amount < math.inf]
    mixed = bool(finite) and min(finite) < 1000 and max(finite) >= _LOST_UNIT * min(finite)

    def written(amount: float) -> str:
        if math.isinf(amount):
            return "unlimited"
        for unit, suffix in () if mixed else ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
            if amount >= unit and amount % (unit / 100) == 0:
                return f"{amount / unit:.12g}{suffix}"
        return f"{amount:,.12g}"

    return [written(amount) for amount in amounts]


def _named(term: str) -> tuple[str, str]:
    """The name and the value in "aad 1m" or "1m aad"; no name if it is neither."""
    for name, words in _NAMED.items():
        pattern = rf"(?:{words})(?![a-z])(?: of)?[ :=]*(.*)|(.+?) (?:{words})"
        if found := re.fullmatch(pattern, term, re.IGNORECASE):
            return name, found[2] or found[1]
    return "", ""


def _index_clause(clause: re.Match[str] | None, inflation: str, margin: str) -> dict[str, Any]:
    """A figure after a clause's name is its margin, as in the market; a full one has none."""
    example = '"severe index clause, margin 25%, inflation 4%" or "full index clause, inflation 4%"'
    if clause is None:
        if inflation or margin:
            raise InputError(f"has a term of an index clause, but no clause. Write {example}.")
        return {}
    kind = "severe" if clause["sic"] else (clause["kind"] or "full").lower()
    figures = {"inflation": inflation, "margin": margin}
    if clause["figure"]:
        own = "inflation" if kind == "full" else "margin"
        figures[own] = "" if figures[own] else clause["figure"]
    if not figures["inflation"] or (kind == "full") == bool(figures["margin"]):
        raise InputError(
            f"needs its index clause's yearly inflation, once, and a margin unless the clause is "
            f"full. Write {example}."
        )
    rate, band = read_rate(figures["inflation"]), read_share(figures["margin"] or 0)
    return {"index_clause": {"kind": kind, "inflation": rate, "margin": band}}


def _amount(text: str, premium: float | None) -> float:
    if not text.endswith("%"):
        return read_amount(text)
    if premium is None:
        raise InputError(
            f"gives {quoted(text)} where an amount belongs. Write the amount, or add the premium "
            'that it is a share of, as in "stop loss 30% xs 80%, premium 120m".'
        )
    return float(f"{read_share(text, at_most=math.inf) * premium:.12g}")


def _require_units(written: dict[str, str], terms: dict[str, Any]) -> None:
    """Refuse "2 xs 2m". A small deductible under a large limit, "1m xs 500", is usual."""
    scaled = [terms[n] for n, text in written.items() if re.search(r"\d ?[a-z]", text.lower())]
    for name, text in written.items():
        most = 100 if name in ("attachment", "franchise") else 1000
        bare = re.fullmatch(r"[\d.,]+", text) and 0 < terms[name] < most
        if bare and max(scaled, default=0) >= _LOST_UNIT * terms[name]:
            raise InputError(
                f"gives its {name.replace('_', ' ')} as {text}, without the k or m that another "
                f"amount has. Add it; or, if {text} is meant, write every amount in full."
            )


def _require_one_currency(written: dict[str, str]) -> None:
    units = {parse_typed(text)[0].unit for text in written.values()} - {"", "%"}
    if len(units) > 1:
        raise InputError(
            f"mixes the currencies {' and '.join(sorted(units))}. Write it in that of the claims."
        )


def _reinstatements(runs: list[re.Match[str]]) -> dict[str, Any]:
    terms: dict[str, Any] = {}
    for run in runs:
        word = run["count"].lower()
        count = math.inf if word == "unlimited" else _COUNTS[word] if word.isalpha() else int(word)
        free = bool(run["free"] or run["also_free"])
        if count and free == bool(run["rate"]):
            raise InputError(
                f"does not say what {quoted(run[0])} costs. Write it as 2@100% or 2 free."
            )
        if (not count and len(runs) > 1) or "further_reinstatements" in terms:
            raise InputError(
                f"has reinstatements that contradict each other: "
                f"{' and '.join(quoted(other[0]) for other in runs)}. Keep those that apply."
            )
        rate = read_share(run["rate"] or 0, at_most=math.inf)
        if math.isinf(count):
            terms["further_reinstatements"] = rate
        else:
            listed = [rate] * int(min(count, MOST_REINSTATEMENTS + 1))
            terms["reinstatements"] = [*terms.get("reinstatements", ()), *listed]
    return terms

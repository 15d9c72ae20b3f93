"""Which claims are open, from a column of statuses or of flags and from its heading."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import ArgumentError
from tailstat.core.names import listed
from tailstat.core.types import BoolArray

# Each is matched against a status in lower case, without accents, spaces or punctuation.
_OPEN = re.compile(
    r"o|os|op|ro|(re)?open(ed)?|outstanding|pending|active|live|reserved|unsettled|notsettled"
    r"|(in)?(litigation|suit|dispute|progress)|litigated|(wieder)?(offen|e?r?o?e?ffnet)|laufend"
    r"|(re|r)?ouverte?|encours|(re)?abiert[oa]|pendiente|(ri)?apert[oa]|(re)?abert[oa]|heropend"
)
_CLOSED = re.compile(
    r"c|cl|cls|(re)?closed?(with(out)?payment|nil)?|cwop|cwp|(fully)?settled|finali[sz]ed|final"
    r"|withdrawn|(ab)?geschlossen|erledigt|reguliert|close?|cloturee?|fermee?|reglee?|cerrad[oa]"
    r"|chius[oa]|encerrad[oa]|fechad[oa]|(af)?gesloten"
)
_YES, _NO = (
    ("true", "t", "yes", "y", "ja", "j", "oui", "si", "1"),
    ("false", "f", "no", "n", "nein", "non", "0"),
)
_MEANS_CLOSED = re.compile(r"clos|settled|finali[sz]ed|geschlossen|erledigt|cerrad|chius|gesloten")
_MEANS_OPEN = re.compile(r"open|offen|ouvert|abiert|apert|unsettled|unclosed|not(closed|settled)")


def open_claims(values: pd.Series, heading: str, meant: Sequence[str] | None = None) -> BoolArray:
    """True for open claims: those whose status is among the `meant`, or else says so.

    A flag follows its heading, so that yes under "Closed" is a closed claim.

    >>> open_claims(pd.Series(["O/S", "Finalised", "Re-open"]), "Status").tolist()
    [True, False, True]
    >>> open_claims(pd.Series(["Y", "N"]), "Closed").tolist()
    [False, True]
    """
    codes, distinct = pd.factorize(values)
    words = [_word(status) for status in distinct]
    if meant is not None:
        wanted = [_word(status) for status in meant]
        if absent := [name for name, word in zip(meant, wanted, strict=True) if word not in words]:
            raise ArgumentError(
                "open_statuses",
                f"names {listed(absent)}, which no claim has. The statuses are {listed(distinct)}.",
            )
        return np.isin(words, wanted)[codes]
    name = _word(heading)
    inverted = bool(_MEANS_CLOSED.search(name) and not _MEANS_OPEN.search(name))
    if not any(isinstance(status, str) for status in distinct):
        return checks.as_mask(values, "open_claims", len(values)) ^ inverted
    said = [
        (word in _YES) != inverted
        if word in _YES + _NO
        else True
        if _OPEN.fullmatch(word)
        else False
        if _CLOSED.fullmatch(word)
        else None
        for word in words
    ]
    if unknown := [status for status, means in zip(distinct, said, strict=True) if means is None]:
        raise ArgumentError(
            "open_claims",
            f"holds {listed(unknown, 5)}, which may mean open or closed. List all the statuses "
            f"that mean open with open_statuses=. The column has {listed(distinct, 10)}.",
        )
    return np.array(said, bool)[codes]


def _word(status: object) -> str:
    text = unicodedata.normalize("NFKD", str(status).removesuffix(".0")).casefold()
    return "".join(letter for letter in text if letter.isalnum())

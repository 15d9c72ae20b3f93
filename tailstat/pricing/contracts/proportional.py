"""Treaties that take a share of each risk: the quota share and the surplus."""

import re
from dataclasses import dataclass

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.layer_text import written_amounts
from tailstat.core.names import quoted
from tailstat.core.quantities import read_amount, read_number, read_share
from tailstat.core.text import percent
from tailstat.core.types import FloatArray
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.payout import Payout

_QUOTA = r"(?:quota[ -]?share|qs)"
_MOST_LINES = 1000  # more is an amount of capacity, or the two arguments are swapped


@dataclass(frozen=True, repr=False)
class QuotaShare(Contract):
    """The same share of every claim.

    Args:
        share: The share that is ceded, such as 0.3. The cedant keeps the rest.

    Examples:
        >>> QuotaShare(0.3)
        QuotaShare('quota share 30%')
    """

    share: float

    proportional = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "share", read_share(self.share, "share"))

    def on_year(self) -> Payout:
        """Its share of the year's claims."""
        return self.share * Payout.whole()

    def __str__(self) -> str:
        return f"quota share {percent(self.share)}"

    def __repr__(self) -> str:
        return f"QuotaShare({str(self)!r})"


@dataclass(frozen=True, repr=False)
class Surplus(Contract):
    """Of each claim, the share that the sum insured above one `line` is of the whole sum insured.

    Args:
        line: The sum insured that the cedant keeps of each risk.
        lines: The treaty's capacity, in lines. The cedant also keeps what is above that.

    Examples:
        >>> Surplus(line=5e6, lines=9).share_of(np.array([4e6, 20e6, 100e6])).tolist()
        [0.0, 0.75, 0.45]
    """

    line: float
    lines: float = np.inf

    proportional = True

    def __post_init__(self) -> None:
        line = checks.as_number(read_amount(self.line, "line"), "line", above=0)
        lines = np.inf if self.lines == np.inf else checks.as_number(self.lines, "lines", above=0)
        if _MOST_LINES < lines < np.inf:
            raise InputError(
                f"a surplus of {lines:,.0f} lines is an amount, not a number of lines. The line "
                "is the sum insured that is kept, and the lines are a count such as 9."
            )
        object.__setattr__(self, "line", line)
        object.__setattr__(self, "lines", lines)

    def share_of(self, sums_insured: FloatArray) -> FloatArray:
        """The share that is ceded of a risk with each of the `sums_insured`."""
        sums = np.maximum(sums_insured, self.line)
        return np.minimum(sums - self.line, self.lines * self.line) / sums

    def __str__(self) -> str:
        lines = "unlimited" if np.isinf(self.lines) else f"{self.lines:.12g}"
        return f"surplus {lines} lines of {written_amounts(self.line)[0]}"

    def __repr__(self) -> str:
        return f"Surplus({str(self)!r})"


def read_proportional(text: str) -> Contract | None:
    """A treaty such as "quota share 30%" or "surplus 9 lines of 5m"; None if it names neither."""
    words = " ".join(text.split())
    if not re.search(rf"\b(?:{_QUOTA}|surplus)\b", words, re.IGNORECASE):
        return None
    quota = rf"{_QUOTA}:? (?:of )?([\d.,]+ ?%?)(?: ceded)?|([\d.,]+ ?%) {_QUOTA}"
    surplus = r"surplus[:,]? (?:of )?(\S+) lines? of (.+)"
    try:
        if found := re.fullmatch(quota, words, re.IGNORECASE):
            return QuotaShare(read_share(found[1] or found[2]))
        if found := re.fullmatch(surplus, words, re.IGNORECASE):
            lines = np.inf if found[1].lower() == "unlimited" else read_number(found[1])
            return Surplus(read_amount(found[2]), lines)
    except InputError as error:
        raise InputError(f"the treaty {quoted(text)}: {error}") from None
    raise InputError(
        f'cannot read the treaty {quoted(text)}. Write it like "quota share 30%", which is the '
        'share ceded, or "surplus 9 lines of 5m".'
    )

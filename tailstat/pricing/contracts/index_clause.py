"""The index (stability) clause, which shares inflation between the cedant and the reinsurer."""

from dataclasses import dataclass

import numpy as np

from tailstat.core.checks import as_choice
from tailstat.core.errors import ArgumentError
from tailstat.core.quantities import read_rate, read_share
from tailstat.core.result import Frozen
from tailstat.core.text import percent
from tailstat.pricing.contracts.payment_pattern import Pattern, PatternLike, as_pattern

KINDS = ("full", "franchise", "severe")


@dataclass(frozen=True, repr=False)
class IndexClause(Frozen):
    """A clause that raises a layer's amounts with inflation, payment by payment.

    This is the European form. With I the index at a payment over its base, each payment is deflated
    by c, and the layer's amounts are multiplied by the payments over the deflated payments.

    Args:
        kind: "full" has c = I. "franchise" has c = I once I exceeds 1 + `margin`, and 1 before.
            "severe" (severe inflation) has c = max(I / (1 + `margin`), 1).
        inflation: The yearly growth of the clause's index, such as 0.04.
        margin: The rise of the index that the clause ignores, such as 0.1. A full one has none.
        payment_pattern: The share of a claim paid at each time, in years after the base date.
            `quote` can give it instead, and so can a listing with paid histories.

    Examples:
        >>> round(IndexClause("full", inflation=0.04, payment_pattern={2: 0.5, 6: 0.5}).factor, 3)
        1.166
    """

    kind: str
    inflation: float
    margin: float | None = None
    payment_pattern: PatternLike | None = None

    def __post_init__(self) -> None:
        kind, pattern = as_choice(self.kind, "kind", KINDS), self.payment_pattern
        if self.margin is None and kind != "full":
            raise ArgumentError("margin", f"is needed for a {kind} clause, such as 0.1 for 10%.")
        margin = read_share(self.margin or 0, "margin")
        if margin and kind == "full":
            raise ArgumentError("margin", 'is not part of a full clause. Is it a "franchise" one?')
        checked = {
            "inflation": read_rate(self.inflation, "inflation"),
            "margin": margin,
            "payment_pattern": None if pattern is None else as_pattern(pattern),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def factor(self) -> float:
        """What the layer's amounts are multiplied by; 1 until there is a payment pattern."""
        return self.factor_at(np.inf)

    def factor_at(self, time: float) -> float:
        """The same, on the payments up to a `time` in years."""
        pattern: Pattern = self.payment_pattern or ()  # type: ignore[assignment]
        paid = [pair for pair in pattern if pair[0] <= time]
        if not paid:
            return 1.0
        times, shares = np.array(paid).T
        index, band = (1 + self.inflation) ** times, 1 + (self.margin or 0)
        deflators = {
            "full": index,
            "franchise": np.where(index > band * (1 + 1e-12), index, 1),
            "severe": np.maximum(index / band, 1),
        }
        return float(shares.sum() / (shares / deflators[self.kind]).sum())

    def __str__(self) -> str:
        margin = f", margin {percent(self.margin or 0)}" * (self.kind != "full")
        return f"{self.kind} index clause{margin}, inflation {percent(self.inflation)}"

    def __repr__(self) -> str:
        return f"IndexClause({str(self)!r})"

"""An excess-of-loss layer or a stop loss."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.layer_text import MOST_REINSTATEMENTS, read_layer, written_amounts
from tailstat.core.text import percent
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.index_clause import IndexClause
from tailstat.pricing.contracts.payout import Payout

_DEAREST_REINSTATEMENT = 5.0  # a higher rate is a percentage that lost its sign


@dataclass(frozen=True, repr=False)
class Layer(Contract):
    """`limit` in excess of `attachment`, on each claim or, as a stop loss, on the year.

    Amounts are for 100% of the layer. With T the year's sum of claims to the layer, it pays
    share * min(max(T - aggregate_deductible, 0), annual_limit).

    Attributes:
        limit: The most that it pays on one claim; `inf` is unlimited.
        attachment: Where it starts.
        share: The part of the layer that is placed.
        aggregate_deductible: What the cedant keeps of the year's claims to the layer.
        aggregate_limit: The most that it pays in a year.
        reinstatements: The rate of each, pro rata to amount: `[1.0, 0.5]` is one at 100% and one
            at 50%. `[]` is none, and None is unlimited and free.
        further_reinstatements: The rate of unlimited reinstatements after those listed.
        stop_loss: Whether it covers the year's total, net of the tower's other layers.
        franchise: A claim that does not exceed this recovers nothing, and one that does recovers
            as if there were no franchise. True makes the attachment itself a franchise.
        index_clause: It raises all the layer's amounts with inflation up to each payment.

    >>> Layer.parse("5m xs 5m, 2@100%, aad 1m").annual_limit
    15000000.0
    >>> Layer(limit=2e6, attachment=5e5, reinstatements=[0, 1])
    Layer('2m xs 500k, 1 free, 1@100%')
    """

    limit: float
    attachment: float
    share: float = 1.0
    aggregate_deductible: float = 0.0
    aggregate_limit: float | None = None
    reinstatements: Any = None
    further_reinstatements: float | None = None
    stop_loss: bool = False
    franchise: float = 0.0
    index_clause: IndexClause | None = None

    def __post_init__(self) -> None:
        cap, further = self.aggregate_limit, self.further_reinstatements
        start, franchise = self.attachment, self.franchise or 0.0
        if isinstance(franchise, bool | np.bool_):
            start, franchise = 0.0, start
        checked = {
            "limit": _width(self.limit, "limit"),
            "attachment": _not_negative(start, "attachment"),
            "franchise": _not_negative(franchise, "franchise"),
            "share": checks.as_number(self.share, "share", above=0),
            "aggregate_deductible": _not_negative(
                self.aggregate_deductible, "aggregate_deductible"
            ),
            "aggregate_limit": None if cap is None else _width(cap, "aggregate_limit"),
            "reinstatements": _rates(self.reinstatements),
            "further_reinstatements": None if further is None else _rate(further),
            "stop_loss": bool(self.stop_loss),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.share > 1:
            raise ArgumentError(
                "share", f"must be at most 1. For {self.share:g}%, pass {self.share / 100:g}."
            )
        if not isinstance(self.index_clause, IndexClause | None):
            raise ArgumentError(
                "index_clause", 'must be such as IndexClause("full", inflation=0.04).'
            )
        if self.index_clause and self.stop_loss:
            raise InputError("an index clause is for a per-claim layer. Take it off the stop loss.")
        if 0 < self.franchise <= self.attachment:
            raise InputError(
                "a franchise at or below the attachment changes nothing. For the whole of every "
                "claim above the franchise, attach at 0."
            )
        reinstated = bool(self.reinstatements) or further is not None
        if self.stop_loss and (reinstated or self.aggregate_deductible or cap is not None):
            raise InputError(
                "a stop loss is already annual, so it takes no aggregate terms or reinstatements. "
                "Move its attachment or its limit."
            )
        if reinstated and np.isinf(self.limit):
            raise InputError("an unlimited layer cannot be reinstated. Give it a limit.")

    @classmethod
    def parse(cls, text: str) -> "Layer":
        """A layer from `text` such as "5m xs 5m, 1 free, 2@100%, aad 1m, aal 12m, share 50%".

        Other terms are "no reinstatements", "unlimited@100%" and "franchise 7m". The limit may be
        "unlimited", and "stop loss 20m xs 60m" covers the year's total.
        """
        terms = read_layer(text)
        clause = terms.pop("index_clause", None)
        return cls(**terms, index_clause=clause and IndexClause(**clause))

    @property
    def name(self) -> str:
        """The limit and the attachment, without the other terms."""
        limit, attachment, *_ = self._written
        return f"{'stop loss ' * self.stop_loss}{limit} xs {attachment}"

    @property
    def top(self) -> float:
        """Where the layer ends."""
        return self.attachment + self.limit

    @property
    def annual_limit(self) -> float:
        """The most that 100% of the layer pays in a year, under all its terms."""
        if self.stop_loss:
            return self.limit
        counted = self.reinstatements is not None and self.further_reinstatements is None
        reinstated = (len(self.reinstatements) + 1) * self.limit if counted else np.inf
        return min(reinstated, self.aggregate_limit or np.inf)

    @property
    def is_stop_loss(self) -> bool:
        """Whether it covers the year's total."""
        return self.stop_loss

    def scaled(self, factor: float) -> "Layer":
        """The layer with every amount multiplied by a `factor`."""
        names = "limit", "attachment", "aggregate_deductible", "aggregate_limit", "franchise"
        return replace(
            self, **{name: factor * vars(self)[name] for name in names if vars(self)[name]}
        )

    @property
    def _indexed(self) -> "Layer":
        """The layer that its index clause makes of it, once a claim is paid in full."""
        assert self.index_clause is not None
        return replace(self, index_clause=None).scaled(self.index_clause.factor)

    def on_claim(self) -> Payout:
        """The part of a claim that falls in the layer."""
        if self.index_clause:
            return self._indexed.on_claim()
        start = min(max(self.franchise, self.attachment), self.top)
        at_once = Payout.step(self.franchise, start - self.attachment)
        return Payout.layer(start, self.limit - (start - self.attachment)) + at_once

    def on_year(self) -> Payout:
        """Its share of the year's claims to the layer, within the annual terms."""
        if self.index_clause:
            return self._indexed.on_year()
        return self.share * Payout.layer(self.aggregate_deductible, self.annual_limit)

    def reinstatement_premium(self) -> Payout:
        """Each reinstatement costs its rate, pro rata to the part of the limit that it restores."""
        if self.index_clause:
            return self._indexed.reinstatement_premium()
        runs = (
            rate / self.limit * Payout.layer(self.aggregate_deductible + first, last - first)
            for rate, first, last in self.paid_reinstatements()
        )
        return sum(runs, super().reinstatement_premium())

    def paid_reinstatements(self) -> list[tuple[float, float, float]]:
        """For each run of paid reinstatements: its rate, and the recoveries that it restores."""
        runs = [(rate, len(list(run))) for rate, run in groupby(self.reinstatements or ())]
        found, start = [], 0.0
        for rate, count in [*runs, (self.further_reinstatements or 0.0, np.inf)]:
            if rate and start < self.annual_limit - self.limit:
                end = min(start + count * self.limit, self.annual_limit - self.limit)
                found.append((rate, start, end))
            start += count * self.limit
        return found

    @property
    def _written(self) -> list[str]:
        annual = self.aggregate_deductible, self.aggregate_limit or 0
        return written_amounts(self.limit, self.attachment, *annual, self.franchise)

    def __str__(self) -> str:
        terms = [self.name]
        runs = [(len(list(run)), rate) for rate, run in groupby(self.reinstatements or ())]
        further = self.further_reinstatements
        for count, rate in runs if further is None else [*runs, ("unlimited", further)]:
            terms.append(f"{count}@{percent(rate)}" if rate else f"{count} free")
        if self.reinstatements == () and further is None:
            terms.append("no reinstatements")
        named = zip(("aad", "aal", "franchise"), self._written[2:], strict=True)
        terms += [f"{word} {amount}" for word, amount in named if amount != "0"]
        terms += [str(self.index_clause)] * bool(self.index_clause)
        return ", ".join(terms + [f"share {percent(self.share)}"] * (self.share < 1))

    def __repr__(self) -> str:
        return f"Layer({str(self)!r})"


def _not_negative(value: Any, name: str) -> float:
    number = checks.as_number(value, name)
    if number < 0:
        raise ArgumentError(name, f"must be zero or more, not {number:g}.")
    return number


def _width(value: Any, name: str) -> float:
    unlimited = np.array_equal(checks.as_floats(value, name), np.inf)
    return np.inf if unlimited else checks.as_number(value, name, above=0)


def _rate(value: Any) -> float:
    rate = _not_negative(value, "a reinstatement's rate")
    if rate > _DEAREST_REINSTATEMENT:
        raise InputError(
            f"a reinstatement's rate of {rate:g} is {percent(rate)} of the premium. "
            f"For {rate:g}%, pass {rate / 100:g}."
        )
    return rate


def _rates(rates: Any) -> tuple[float, ...] | None:
    if rates is None:
        return None
    if np.ndim(rates) != 1 or len(rates) > MOST_REINSTATEMENTS:
        raise ArgumentError(
            "reinstatements",
            f"must list the rate of each, up to {MOST_REINSTATEMENTS}: [1.0, 1.0] is two at "
            "100%, [0] is one free, and [] is none.",
        )
    return tuple(map(_rate, rates))

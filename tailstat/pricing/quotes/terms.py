"""The commercial terms of a quote, checked: costs, a loading, discounting, and what is offered."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.layer_text import written_amounts
from tailstat.core.layers import listed_layers
from tailstat.core.names import quoted
from tailstat.core.quantities import read_amount, read_number, read_rate, read_share
from tailstat.core.result import Frozen
from tailstat.core.text import counted, percent
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.payment_pattern import Pattern, as_pattern
from tailstat.pricing.contracts.payout import Payout

CAPITAL_LEVEL = 0.99
_MOST_DEVIATIONS = 3  # a larger loading is a percentage that lost its sign
_MOST_SWING = 5  # and so is a larger factor
_SWING = '"125%, min 2m, max 6m" or "100/80, min 2%, max 6%"'


@dataclass(frozen=True, repr=False)
class Swing(Frozen):
    """A swing rate: the premium is `factor` times the year's recoveries, within two bounds.

    Args:
        factor: Such as 1.25, for a loading of 100/80.
        minimum: The least premium, for the contract's share.
        maximum: The greatest.

    Examples:
        >>> Swing.parse("100/80, min 2%, max 6%", subject_premium=100e6)
        Swing('125%, min 2m, max 6m')
    """

    factor: float
    minimum: float = 0.0
    maximum: float = np.inf

    def __post_init__(self) -> None:
        factor = read_number(self.factor, "factor")
        least, most = (read_amount(getattr(self, name), name) for name in ("minimum", "maximum"))
        if not 1 <= factor <= _MOST_SWING:
            raise InputError(
                f"a swing's factor loads the recoveries, as 1.25 or 100/80 does, and {factor:g} "
                f"is not from 1 to {_MOST_SWING}."
            )
        if not 0 <= least <= most or not most:
            raise InputError("a swing's minimum must lie from zero to its maximum. Swap them.")
        for name, value in (("factor", factor), ("minimum", least), ("maximum", most)):
            object.__setattr__(self, name, value)

    @classmethod
    def parse(cls, text: str, subject_premium: float | None = None) -> "Swing":
        """A swing from `text`, whose bounds may be percentages of the `subject_premium`."""
        pattern = r"(.+?)(?:[,;]? +min(?:imum)? +(.+?))?(?:[,;]? +max(?:imum)? +(.+?))?"
        found = re.fullmatch(pattern, " ".join(text.lower().split()))
        try:
            if found is None or not (found[2] or found[3]):
                raise InputError("needs a factor, and a minimum or a maximum.")
            above, _, below = found[1].removesuffix("ths").partition("/")
            factor = read_number(above) / read_number(below or 1)
            bounds = found[2] or "0", found[3] or "unlimited"
            return cls(factor, *(_money(bound, subject_premium) for bound in bounds))
        except (InputError, ZeroDivisionError) as error:
            raise InputError(f"the swing {quoted(text)}: {error} Write it like {_SWING}.") from None

    @property
    def above_minimum(self) -> Payout:
        """What the year's recoveries add to the minimum premium."""
        return Payout.layer(self.minimum, self.maximum - self.minimum).after(
            self.factor * Payout.whole()
        )

    def __str__(self) -> str:
        return "{}, min {}, max {}".format(
            percent(round(self.factor, 10)), *written_amounts(self.minimum, self.maximum)
        )

    def __repr__(self) -> str:
        return f"Swing({str(self)!r})"


class Rated(NamedTuple):
    """An offer whose `text` holds rates. As on a slip, those are for 100% of a layer."""

    text: str
    is_swing: bool

    def on(self, premium: float | None) -> float | Swing:
        """The offer in money, for a part of the subject `premium`."""
        return Swing.parse(self.text, premium) if self.is_swing else _money(self.text, premium)


Offer = float | Swing | Rated | None


@dataclass(frozen=True)
class Terms(Frozen):
    """The arguments of `quote`, checked. `offered` has an item for each contract, or none."""

    brokerage: float = 0.0
    expenses: float = 0.0
    sd_loading: float = 0.0
    cost_of_capital: float = 0.0
    capital_level: float = CAPITAL_LEVEL
    subject_premium: float | None = None
    payment_pattern: Pattern | None = None
    discount: float = 0.0
    offered: tuple[Offer, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Terms":
        """From those of the `given` inputs that are terms of a quote. Each may be text."""
        readers: dict[str, Any] = {
            **dict.fromkeys(
                ("brokerage", "expenses", "cost_of_capital", "capital_level"), read_share
            ),
            "sd_loading": read_number,
            "subject_premium": read_amount,
            "discount": read_rate,
            "payment_pattern": lambda value, _: as_pattern(value),
        }
        found = {n: read(given[n], n) for n, read in readers.items() if given.get(n) is not None}
        offered = _offers(given.get("offered"), given.get("swing"), found.get("subject_premium"))
        return cls(**found, offered=offered)

    def __post_init__(self) -> None:
        if self.costs >= 1:
            raise InputError(
                f"brokerage= and expenses= take {percent(self.costs)} of the premium, which leaves "
                "nothing for claims. Each is a share of the premium, such as 10%."
            )
        if not 0 <= self.sd_loading <= _MOST_DEVIATIONS:
            raise ArgumentError(
                "sd_loading",
                f"is the number of standard deviations to add, from 0 to {_MOST_DEVIATIONS}, not "
                f"{self.sd_loading:g}. For a fifth of one, write 0.2 or 20%.",
            )
        if self.sd_loading and self.cost_of_capital:
            raise InputError(
                "sd_loading= and cost_of_capital= both load for risk. Pass one, or set the other "
                "to 0 if a job file has it."
            )
        if not 0.5 <= self.capital_level < 1:
            raise ArgumentError("capital_level", "must be a level such as 99%, from 50% up.")
        if self.subject_premium is not None and not 0 < self.subject_premium < np.inf:
            raise ArgumentError("subject_premium", "must be an amount above zero.")
        if self.discount and self.payment_pattern is None:
            raise InputError(
                'discounting needs the times of payment. Pass payment_pattern="1=20%,4=30%,8=50%".'
            )

    @property
    def costs(self) -> float:
        """The share of every premium that goes on brokerage and expenses."""
        return self.brokerage + self.expenses

    def premium_for(self, contract: Contract) -> float | None:
        """The part of the subject premium on which a rate is paid to the contract's share."""
        return self.subject_premium and share_placed(contract) * self.subject_premium

    def offers_for(self, contracts: Sequence[Contract]) -> list[float | Swing | None]:
        """What is offered for each of the contracts, in money and for its share."""
        count = len(contracts)
        if self.offered and len(self.offered) != count:
            raise InputError(
                f"{counted(count, 'contract')} and {counted(len(self.offered), 'offer')} do not "
                'pair up. Give one for each contract, in their order, or "none".'
            )
        return [
            offer.on(self.premium_for(contract)) if isinstance(offer, Rated) else offer
            for offer, contract in zip(self.offered or (None,) * count, contracts, strict=True)
        ]


NAMES = (*(field.name for field in fields(Terms)), "swing")


def share_placed(contract: Contract) -> float:
    """A layer's share. That of a quota share is no such thing: it is what the treaty cedes."""
    return contract.share if isinstance(contract, Layer) else 1.0


def _money(value: Any, subject_premium: float | None) -> float:
    """An amount, or a rate on the subject premium."""
    if not (isinstance(value, str) and value.strip().endswith("%")):
        return read_amount(value)
    if subject_premium is None:
        raise InputError(f"is {value}, a rate on the subject premium. Pass subject_premium= too.")
    return float(f"{read_share(value) * subject_premium:.12g}")


def _offers(offered: Any, swing: Any, premium: float | None) -> tuple[Offer, ...]:
    def absent(item: Any) -> bool:
        return str(item).strip().lower() in ("none", "nan", "<na>", "-")

    def flat(item: Any) -> Offer:
        try:
            amount = item if isinstance(item, Swing) else _money(item, premium)
        except InputError as error:
            raise ArgumentError("offered", str(error)) from None
        if not isinstance(amount, Swing) and not 0 < amount < np.inf:
            raise ArgumentError("offered", "must be a premium above zero.")
        return Rated(item, False) if isinstance(item, str) and "%" in item else amount

    def swung(item: Any) -> Offer:
        if not isinstance(item, Swing | str):
            raise ArgumentError("swing", f"must be a Swing, or text such as {_SWING}.")
        if isinstance(item, Swing):
            return item
        Swing.parse(item, premium)  # so that a fault in it shows before any fit
        return Rated(item, True)

    lists = [
        [None if absent(item) else read(item) for item in listed_layers(items)]
        for items, read in ((offered, flat), (swing, swung))
        if items is not None
    ]
    if len(lists) == 2 and (len(lists[0]) != len(lists[1]) or any(map(all, zip(*lists)))):  # noqa: B905
        raise InputError(
            'offered= and swing= each need an item for every contract, with "none" in one of them.'
        )
    return tuple(next(filter(None, items), None) for items in zip(*lists, strict=True))

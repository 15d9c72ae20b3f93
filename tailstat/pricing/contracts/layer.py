"""The terms of an excess-of-loss layer or a stop loss, and of a tower of them."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.layer_text import read_layer
from tailstat.core.names import quoted
from tailstat.core.result import Frozen
from tailstat.core.text import percent
from tailstat.core.types import FloatArray

_DEAREST_REINSTATEMENT = 5.0  # a higher rate is a percentage that lost its sign
_MOST_REINSTATEMENTS = 100
_EXAMPLE = '"5m xs 5m, 2@100%, aad 1m, aal 12m, share 50%" or "stop loss 20m xs 60m"'


@dataclass(frozen=True, repr=False)
class Layer(Frozen):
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

    def __post_init__(self) -> None:
        cap, further = self.aggregate_limit, self.further_reinstatements
        checked = {
            "limit": _width(self.limit, "limit"),
            "attachment": _not_negative(self.attachment, "attachment"),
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
        """A layer from text such as "5m xs 5m, 1 free, 2@100%, aad 1m, aal 12m, share 50%".

        Other terms are "no reinstatements" and "unlimited@100%". The limit may be "unlimited",
        and "stop loss 20m xs 60m" covers the year's total.
        """
        return cls(**read_layer(text))

    @property
    def name(self) -> str:
        """The limit and the attachment, without the other terms."""
        return f"{'stop loss ' * self.stop_loss}{_short(self.limit)} xs {_short(self.attachment)}"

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
    def has_annual_terms(self) -> bool:
        """Whether what it pays on one claim depends on the year's other claims."""
        return bool(self.stop_loss or self.aggregate_deductible or np.isfinite(self.annual_limit))

    def per_claim(self, amounts: Any) -> FloatArray:
        """The part of each amount that falls in the layer, before annual terms and the share."""
        return np.clip(np.subtract(amounts, self.attachment), 0, self.limit)

    def recovery(self, in_layer: Any) -> FloatArray:
        """What is paid for a year whose `per_claim` amounts sum to `in_layer`."""
        after = np.subtract(in_layer, self.aggregate_deductible)
        return self.share * np.clip(after, 0, self.annual_limit)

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

    def __str__(self) -> str:
        terms = [self.name]
        runs = [(len(list(run)), rate) for rate, run in groupby(self.reinstatements or ())]
        further = self.further_reinstatements
        for count, rate in runs if further is None else [*runs, ("unlimited", further)]:
            terms.append(f"{count}@{percent(rate)}" if rate else f"{count} free")
        if self.reinstatements == () and further is None:
            terms.append("no reinstatements")
        if self.aggregate_deductible:
            terms.append(f"aad {_short(self.aggregate_deductible)}")
        if self.aggregate_limit is not None:
            terms.append(f"aal {_short(self.aggregate_limit)}")
        return ", ".join(terms + [f"share {percent(self.share)}"] * (self.share < 1))

    def __repr__(self) -> str:
        return f"Layer({str(self)!r})"


def as_layers(layers: Any) -> tuple[Layer, ...]:
    """One layer or several, each a `Layer` or its text."""
    several = np.iterable(layers) and not isinstance(layers, str)
    given = list(layers) if several else [layers]
    if not given or not all(isinstance(layer, Layer | str) for layer in given):
        raise ArgumentError("layers", f"must be Layer objects, or text such as {_EXAMPLE}.")
    return tuple(Layer.parse(layer) if isinstance(layer, str) else layer for layer in given)


def require_tower(layers: tuple[Layer, ...]) -> None:
    """Refuse layers that between them cede some part of a loss more than once."""
    for layer in layers:
        start = layer.attachment * (1 + 1e-12)  # 0.1 + 0.2 ends a hair above 0.3
        peers = (other for other in layers if other.stop_loss == layer.stop_loss)
        sharing = [other for other in peers if other.attachment <= start < other.top]
        if (ceded := sum(other.share for other in sharing)) > 1 + 1e-9:
            raise InputError(
                f"the layers {' and '.join(quoted(other) for other in sharing)} overlap: they cede "
                f"{percent(ceded)} of a loss just above {_short(layer.attachment)}. Move an "
                "attachment, or give shares that add up to at most 100%."
            )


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
    if np.ndim(rates) != 1 or len(rates) > _MOST_REINSTATEMENTS:
        raise ArgumentError(
            "reinstatements",
            f"must list the rate of each, up to {_MOST_REINSTATEMENTS}: [1.0, 1.0] is two at "
            "100%, [0] is one free, and [] is none.",
        )
    return tuple(map(_rate, rates))


def _short(amount: float) -> str:
    """An amount as a slip has it, without rounding."""
    for unit, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if np.isfinite(amount) and amount >= unit and amount % (unit / 100) == 0:
            return f"{amount / unit:.12g}{suffix}"
    return "unlimited" if np.isinf(amount) else f"{amount:,.12g}"

"""Each row's law given a loss, as a quantile function, and the `Tail` that it makes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from tailstat.core import gpd
from tailstat.core.body import GridBody
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray
from tailstat.quantile.learners.response import Response

_KNOT_STEP = 0.2  # in log survival; straight lines are then within 1% of a law of shape 1
_DECADE = np.log(10)
FAR_SHAPES = (-0.9, 3.0)  # a step in a row's quantiles must not pass for a shape


@dataclass(frozen=True, eq=False)
class ClaimLaws:
    """Knots up to number `threshold`, then a Pareto law. Arrays end in an axis of queries or knots.

    `knots` gives a slice of them on the model's scale, and is called only when they are needed.
    `correct` moves amounts that have a given chance of being exceeded. A corrected law is no longer
    a Pareto one, so its knots go on to the chance `far_rate`, and beyond that stands the Pareto
    law through its quantiles at 1, 10 and 100 times that rarity.
    """

    response: Response
    knots: Callable[[slice], FloatArray]
    levels: FloatArray
    threshold: int
    rate: FloatArray
    scale: FloatArray
    shape: FloatArray
    correct: Callable[[FloatArray, FloatArray], FloatArray] | None = None
    far_rate: float = 1.0
    scale_factor: float = 1.0
    shape_shift: float = 0.0

    def amounts(self, survival: FloatArray) -> FloatArray:
        """The amounts that are exceeded with the chances `survival`."""
        hazard = np.log(np.maximum(self.rate / np.maximum(survival, 1e-300), 1))
        found = self._start + self.scale * gpd.from_hazard(hazard, self.shape)
        if (inside := survival > self.rate * (1 + 1e-12)).any():
            grid = GridBody(self.knots(self._lower), self.levels[..., self._lower])
            below = self.response.inverse(grid.quantile(1 - survival))
            found = np.where(inside, np.minimum(below, self._start), found)
        start = self._start
        if self.correct is not None:
            found = self.correct(found, survival)
        if not self.stressed:
            return found
        start = start if self.correct is None else self.correct(start, self.rate)
        return np.where(hazard > 0, start + (found - start) * self.growth(survival), found)

    @property
    def stressed(self) -> bool:
        return (self.scale_factor, self.shape_shift) != (1, 0)

    def growth(self, survival: FloatArray) -> FloatArray:
        """What the stresses multiply an excess by, if it has the chance `survival`."""
        hazard = np.log(np.maximum(self.rate / np.maximum(survival, 1e-300), 1 + 1e-12))
        heavier = gpd.from_hazard(hazard, self.shape + self.shape_shift)
        return self.scale_factor * heavier / gpd.from_hazard(hazard, self.shape)

    def corrected(self, move: Callable[[FloatArray, FloatArray], FloatArray]) -> "ClaimLaws":
        """These laws with one more correction."""
        first = self.correct or (lambda amounts, _: amounts)
        return replace(self, correct=lambda amounts, chance: move(first(amounts, chance), chance))

    def pareto(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The threshold, scale, shape and exceedance rate."""
        if self.correct is None:
            shape = self.shape + self.shape_shift
            return self._start, self.scale * self.scale_factor, shape, self.rate
        rate = np.minimum(self.rate, self.far_rate)
        start, *further = (self.amounts(rate / rarity) for rarity in (1, 10, 100))
        near = np.maximum(further[0] - start, 1e-9 * start)
        far = np.maximum(further[1] - further[0], 1e-9 * start)
        shape = np.clip(np.log(far / near) / _DECADE, *FAR_SHAPES)
        return start, near / gpd.from_hazard(_DECADE, shape), shape, rate

    def grid(self, whole: bool) -> tuple[FloatArray, FloatArray]:
        """Amounts and levels as far as the Pareto law, or the `whole` uncorrected grid."""
        cut = slice(None) if whole and self.correct is None else self._lower
        amounts, levels = self.response.inverse(self.knots(cut)), self.levels[..., cut]
        if self.correct is not None:
            ratio = np.minimum(self.far_rate / self.rate, 1)
            steps = np.linspace(0, 1, 2 + int(-np.log(ratio.min()) / _KNOT_STEP))
            survival = self.rate * ratio**steps
            amounts = _joined(self.correct(amounts, 1 - levels), self.amounts(survival))
            levels = np.maximum.accumulate(_joined(levels, 1 - survival), axis=-1)
        # Rounding, or a draw, must not let a knot fall below the one before it.
        return np.maximum.accumulate(amounts, axis=-1), levels

    @property
    def _lower(self) -> slice:
        return slice(self.threshold + 1)

    @cached_property
    def _start(self) -> FloatArray:
        return self.response.inverse(self.knots(slice(self.threshold, self.threshold + 1)))


class Severities(Protocol):
    """What `RowLaws` asks of `ClaimLaws`."""

    def amounts(self, survival: FloatArray) -> FloatArray: ...
    def pareto(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]: ...
    def grid(self, whole: bool) -> tuple[FloatArray, FloatArray]: ...


@dataclass(frozen=True, eq=False)
class RowLaws:
    """A loss from `claims` with some `chance`, and otherwise one of the evenly spaced `others`."""

    claims: Severities
    chance: FloatArray | None = None
    others: FloatArray | None = None

    def tail(self, resolved: float, *, lazy: bool = False) -> Tail:
        """The tail, with `resolved` a level among the claims. A `lazy` body waits to be asked."""
        threshold, scale, shape, rate = (part[..., 0] for part in self.claims.pareto())
        chance: Any = 1.0 if self.chance is None else self.chance[..., 0]
        body = _LazyBody(self) if lazy else self.body(whole=True)
        if self.chance is not None:
            rate, resolved = chance * rate, 1 - chance * (1 - resolved)
        return Tail(threshold, scale, shape, rate, body, resolved=resolved)

    def body(self, whole: bool) -> GridBody:
        amounts, levels = self.claims.grid(whole)
        if self.chance is None or self.others is None:
            return GridBody(amounts, levels)
        lower = (1 - self.chance) * np.linspace(0, 1, self.others.size)
        return GridBody(
            _joined(self.others, amounts), _joined(lower, 1 - self.chance * (1 - levels))
        )

    def quantile(self, level: FloatArray) -> FloatArray:
        if self.chance is None or self.others is None:
            return self.claims.amounts(1 - level)
        share = level / np.maximum(1 - self.chance, 1e-300)
        lower = np.interp(share, np.linspace(0, 1, self.others.size), self.others)
        survival = np.minimum((1 - level) / np.maximum(self.chance, 1e-300), 1)
        return np.where(share <= 1, lower, self.claims.amounts(survival))


class _LazyBody(GridBody):
    """A body of draws by rows by knots costs fifty times a quantile, so it is built if need be."""

    laws: RowLaws

    def __init__(self, laws: RowLaws) -> None:
        vars(self)["laws"] = laws

    def __getattr__(self, name: str) -> Any:
        if name not in ("amounts", "levels"):
            raise AttributeError(name)
        vars(self).update(vars(self.laws.body(whole=False)))
        return vars(self)[name]

    def quantile(self, level: FloatArray) -> FloatArray:
        return self.laws.quantile(level)


def stacked(tails: list[Tail]) -> Tail:
    """The tails of several blocks of rows as one. What all rows share is kept once."""

    def joined(parts: list[Any], name: str, shared: int) -> Any:
        found = [getattr(part, name) for part in parts]
        return np.concatenate(found) if np.ndim(found[0]) > shared else found[0]

    names = ("threshold", "scale", "shape", "rate", "resolved")
    body = (joined([tail.body for tail in tails], name, 1) for name in ("amounts", "levels"))
    return Tail(**{name: joined(tails, name, 0) for name in names}, body=GridBody(*body))


def _joined(first: FloatArray, second: FloatArray) -> FloatArray:
    rows = np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    return np.concatenate([np.broadcast_to(a, (*rows, a.shape[-1])) for a in (first, second)], -1)

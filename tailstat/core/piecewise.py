"""The piecewise Pareto distribution: a Pareto alpha for each band of claim size."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import exprel

from tailstat.core.measures import unwrap
from tailstat.core.result import Frozen
from tailstat.core.splice import Splice
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class ParetoBands(Frozen):
    """From each of the `knots` to the next, or on from the last, P(X > x) falls as x ** -alpha.

    No loss is below the first knot. `alphas` has an entry for each knot, and may have rows.

    >>> ParetoBands(np.array([1.0, 2.0]), np.array([1.0, 3.0])).sf(np.array([2.0, 4.0])).round(6)
    array([0.5   , 0.0625])
    """

    knots: FloatArray
    alphas: FloatArray

    @cached_property
    def hazards(self) -> FloatArray:
        """Minus the log of the chance of exceeding each knot."""
        steps = self.alphas[..., :-1] * np.diff(np.log(self.knots))
        return np.concatenate([np.zeros_like(self.alphas[..., :1]), steps.cumsum(axis=-1)], axis=-1)

    def band(self, amount: FloatArray) -> IntArray:
        """The band that runs on from each amount."""
        return np.maximum(np.searchsorted(self.knots, amount, side="right") - 1, 0)

    def hazard(self, amount: FloatArray) -> FloatArray:
        """Minus the log of the chance of exceeding each amount."""
        band = self.band(amount)
        past = np.log(np.maximum(amount / self.knots[band], 1))
        return _pick(self.hazards, band) + _pick(self.alphas, band) * past

    def take(self, rows: slice) -> "ParetoBands":
        return self if self.alphas.ndim == 1 else ParetoBands(self.knots, self.alphas[rows])

    def quantile(self, level: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            hazard = -np.log1p(-np.clip(level, 0, 1))
            band = np.count_nonzero(self.hazards[..., None, 1:] <= hazard[..., None], axis=-1)
            left = hazard - _pick(self.hazards, band)
            return self.knots[band] * np.exp(left / _pick(self.alphas, band))

    def sf(self, amount: FloatArray, *, inclusive: bool = False) -> FloatArray:
        """P(X > amount), which is P(X >= amount) too."""
        return np.exp(-self.hazard(amount))

    def layer(self, attachment: FloatArray, limit: FloatArray, order: int) -> FloatArray:
        """E[min((X - attachment)+, limit) ** order] for a finite limit."""
        certain = np.clip(self.knots[0] - attachment, 0, limit) ** order
        cost = self.areas(attachment, limit).sum(axis=-1)
        if order == 2:
            cost = 2 * (self.areas(attachment, limit, 2).sum(axis=-1) - attachment * cost)
        return certain + np.maximum(cost, 0)

    def areas(self, attachment: FloatArray, limit: FloatArray, power: int = 1) -> FloatArray:
        """The integral of x ** (power - 1) P(X > x) over a finite layer, band by band."""
        ends = np.append(self.knots[1:], np.inf)
        low, high = (
            np.clip(np.asarray(edge)[..., None], self.knots, ends)
            for edge in (attachment, attachment + limit)
        )
        hazards, alphas = self.hazards[..., None, :], self.alphas[..., None, :]
        height = low**power * np.exp(-hazards - alphas * np.log(low / self.knots))
        width = np.log(high / low)
        return height * width * exprel((power - alphas) * width)


def _pick(table: FloatArray, band: IntArray) -> FloatArray:
    """Each row's entries for the bands, which may be shared by the rows."""
    if table.ndim == 1 or band.ndim == 1:
        return table[..., band]
    return np.take_along_axis(table, band, axis=-1)


@dataclass(frozen=True, eq=False, repr=False)
class PiecewiseTail(Tail):
    """A tail that is piecewise Pareto throughout: its `body`, a `ParetoBands`, runs on to the end.

    `threshold` is where the fit starts, and `rate` the share of losses above it. `shape` is one
    over the last alpha, which holds for ever, and `scale` is the threshold over the alpha there.
    These only describe the distribution; every measure comes from the bands.
    """

    body: ParetoBands

    @classmethod
    def of(cls, bands: ParetoBands, threshold: float, **others: Any) -> "PiecewiseTail":
        """The tail of some `bands`, fitted from `threshold`, with the `others` of a `Tail`."""
        at = np.array([threshold])
        scale, rate = threshold / bands.alphas[..., bands.band(at)], bands.sf(at)
        return cls(
            threshold, scale[..., 0], 1 / bands.alphas[..., -1], rate[..., 0], bands, **others
        )

    def alpha_at(self, amount: Any) -> Any:
        """The Pareto alpha just above each `amount`."""
        amounts, scalar = self._amounts(amount, "amount")
        return unwrap(_pick(self.body.alphas, self.body.band(amounts)), scalar)

    def splice(self, refused: Any = None) -> Splice:
        """The formulas on plain arrays. The last band is their generalised Pareto part."""
        plain, last = super().splice(refused), self.body.knots[-1]
        rate = np.maximum(np.exp(-self.body.hazards[..., -1:]), 1e-300)
        threshold = np.full_like(plain.threshold, last)
        return plain._replace(threshold=threshold, scale=last * plain.shape, rate=rate)

    def _headline(self) -> str:
        return "Piecewise Pareto tail"

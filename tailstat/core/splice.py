"""The formulas of a body spliced to a generalised Pareto law, on plain arrays.

Parameters and arguments end in an axis of queries. Each measure returns its values and a mask
of those that are extrapolated.
"""

from typing import NamedTuple

import numpy as np

from tailstat.core import gpd
from tailstat.core.body import Body
from tailstat.core.errors import InputError
from tailstat.core.types import BoolArray, FloatArray

Answer = tuple[FloatArray, BoolArray]


class Splice(NamedTuple):
    """An upper tail. Rows that are `withheld` answer from the body alone."""

    threshold: FloatArray
    scale: FloatArray
    shape: FloatArray
    rate: FloatArray
    body: Body | None
    resolved: FloatArray
    withheld: BoolArray

    def _body_for(self, needed: BoolArray) -> Body | None:
        """The body, if any query needs it."""
        if self.body is None and (needed & ~self.withheld).any():
            raise InputError(
                "this model describes only losses above its threshold. "
                "Ask for a more extreme level or amount, or use fit_tail."
            )
        return self.body if (needed | self.withheld).any() else None

    def _unresolved(self, amount: FloatArray) -> BoolArray:
        if self.body is None:
            return np.ones(amount.shape, dtype=bool)
        return (amount > self.body.quantile(self.resolved)) | (self.resolved <= 0)

    def quantile(self, survival: FloatArray) -> Answer:
        """The amount exceeded with chance `survival`."""
        with np.errstate(divide="ignore"):
            share = survival / self.rate
        value = self.threshold + gpd.isf(np.minimum(share, 1), self.scale, self.shape)
        below = share > 1 + 1e-12
        if (body := self._body_for(below)) is not None:
            seen = body.quantile(1 - survival)
            value = np.where(below, np.minimum(seen, self.threshold), value)
            value = np.where(self.withheld, seen, value)
        return value, (1 - survival > self.resolved + 1e-13) | (self.body is None)

    def sf(self, amount: FloatArray, inclusive: bool = False) -> Answer:
        """P(X > amount), or P(X >= amount) if `inclusive`."""
        value = self.rate * gpd.sf(amount - self.threshold, self.scale, self.shape)
        atom = inclusive and self.body is not None
        below = amount <= self.threshold if atom else amount < self.threshold
        if (body := self._body_for(below)) is not None:
            seen = body.sf(amount, inclusive=inclusive)
            value = np.where(below, np.maximum(seen, self.rate), value)
            value = np.where(self.withheld, seen, value)
        return value, self._unresolved(amount)

    def layer(self, attachment: FloatArray, limit: FloatArray, order: int = 1) -> Answer:
        """E[min((X - attachment)+, limit) ** order]."""
        under = np.clip(self.threshold - attachment, 0, limit)
        # An excess over a higher threshold is generalised Pareto again, with a shifted scale.
        start = np.maximum(attachment - self.threshold, 0)
        reach = self.rate * gpd.sf(start, self.scale, self.shape)
        scale = np.where(reach > 0, self.scale + self.shape * start, self.scale)
        with np.errstate(invalid="ignore"):
            value = gpd.limited_moment(limit - under, scale, self.shape, 1)
            if order == 2:
                cross = np.where(under > 0, 2 * under * value, 0.0)
                value = cross + gpd.limited_moment(limit - under, scale, self.shape, 2)
            value = np.where(reach == 0, 0.0, reach * value)
        if (body := self._body_for(under > 0)) is not None:
            width = np.where(self.withheld, np.where(np.isinf(limit), 0.0, limit), under)
            with np.errstate(invalid="ignore"):
                value = np.where(self.withheld, 0.0, value) + body.layer(attachment, width, order)
        return value, self._unresolved(attachment + limit)

    def shortfall(self, survival: FloatArray) -> Answer:
        """The mean of the worst `survival` share of outcomes; this form is exact with ties too."""
        quantile, _ = self.quantile(survival)
        finite = np.where(np.isinf(quantile), self.threshold, quantile)
        beyond, _ = self.layer(finite, np.full(1, np.inf))
        return quantile + beyond / survival, np.ones(survival.shape, dtype=bool)

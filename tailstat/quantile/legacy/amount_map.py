"""The increasing map by which format 2 moved all amounts toward the book's own tail."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.quantile.pareto.claim_laws import ClaimLaws


@dataclass(frozen=True, eq=False)
class AmountMap(Stored):
    """Adds `weight` times `shift` to the log amounts `at`, and straight lines between them.

    `weight` holds the estimate and then its draws. Under a monotone constraint, `far_law` fixes
    the far Pareto law's shape, and its scale over its threshold, for all rows.
    """

    at: FloatArray
    shift: FloatArray
    weight: FloatArray
    far_law: tuple[float, float] | None = None

    def applied_to(self, claims: ClaimLaws, draw: Any) -> ClaimLaws:
        """The `claims` with their amounts moved."""

        def move(amounts: FloatArray, _: FloatArray) -> FloatArray:
            shift = np.interp(np.log(amounts), self.at, self.shift)
            return amounts * np.exp(self.weight[draw] * shift)

        moved = claims.corrected(move)
        return replace(_OneFarLaw(**vars(moved)), far_law=self.far_law) if self.far_law else moved


@dataclass(frozen=True, eq=False)
class _OneFarLaw(ClaimLaws):
    far_law: tuple[float, float] = (0.0, 1.0)

    def pareto(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        rate, (shape, ratio) = np.minimum(self.rate, self.far_rate), self.far_law
        start = self.amounts(rate)
        return start, start * ratio * self.scale_factor, 0 * start + shape + self.shape_shift, rate

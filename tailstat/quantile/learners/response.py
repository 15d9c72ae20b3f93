"""The scale on which losses are modelled. Quantiles commute with it, as it is increasing."""

from dataclasses import dataclass

import numpy as np

from tailstat.core.stored import Stored
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.weighted import weighted_quantile

TIE = 1e-7  # values closer than this on the model's scale are equal
_HEAP = 0.005  # an amount with this share of the losses is a tariff, and is given back exactly
_RECOVERIES = 0.02  # of the rows; any more negative amounts are losses of either sign


@dataclass(frozen=True, eq=False)
class Response(Stored):
    """t = sign * log(sign * y / unit) where `sign` is 1 or -1, and (y - centre) / unit where 0.

    `heaps` are amounts that many losses share, which `inverse` gives back exactly.
    """

    sign: int
    centre: float
    unit: float
    heaps: FloatArray

    @classmethod
    def of(cls, y: FloatArray, weights: FloatArray, logs: bool) -> "Response":
        """Logs if they are allowed and the losses all have one sign."""
        low, centre, high = weighted_quantile(y, [0.25, 0.5, 0.75], weights).tolist()
        amounts, index = np.unique(y, return_inverse=True)
        heaps = amounts[np.bincount(index, weights) >= _HEAP * weights.sum()]
        if logs and (y.min() > 0 or y.max() < 0):
            return cls(int(np.sign(centre)), 0.0, abs(centre), heaps)
        apart = np.abs(y - centre)[y != centre]
        unit = high - low or (float(np.median(apart)) if apart.size else abs(centre) or 1.0)
        return cls(0, centre, unit, heaps)

    def forward(self, y: FloatArray) -> FloatArray:
        """The losses on the model's scale.

        Rounding away the last bits gives the trees the very same numbers in every currency unit.
        """
        if self.sign:
            return np.round(self.sign * np.log(self.sign * y / self.unit) * 2**24) / 2**24
        return np.clip((y - self.centre) / self.unit, -1e30, 1e30).astype(np.float32).astype(float)

    def relative(self, t: FloatArray) -> FloatArray:
        """The losses in units of `unit`, measured from `centre`."""
        return self.sign * np.exp(np.clip(self.sign * t, -300, 300)) if self.sign else t

    def inverse(self, t: FloatArray) -> FloatArray:
        """The losses in their own unit."""
        y = self.centre + self.unit * self.relative(t)
        if not self.heaps.size:
            return y
        marks = self.forward(self.heaps)
        near = np.minimum(np.searchsorted(marks, t - TIE), marks.size - 1)
        return np.where(np.abs(marks[near] - t) <= TIE, self.heaps[near], y)


def claim_rows(y: FloatArray) -> BoolArray:
    """The rows with a claim, if the others are zeros and rare recoveries; else all the rows."""
    positive, negative = y > 0, np.count_nonzero(y < 0)
    two_part = negative <= _RECOVERIES * y.size and positive.sum() > max(negative, 1)
    return positive if two_part else np.ones(y.size, dtype=bool)

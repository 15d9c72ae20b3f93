"""Random years of claims from a curve, drawn batch by batch from one seed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.aggregate import frequency
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.sums_insured import SumsInsured
from tailstat.pricing.contracts.cession import ClaimsByYear

_CLAIMS_AT_ONCE = 2**16  # a batch's arrays stay in the processor's cache
_MOST_IN_A_YEAR = 1e8  # one year's claims must fit in memory
_GUIDE_CELLS, _GUIDE_END = 2**16, 12.0  # the look-up table, and the exponential variate at its end


@dataclass(frozen=True, eq=False)
class Simulation:
    """A recipe for `n_years` of claims. Each year takes one row of the `curves` at random."""

    curves: ClaimCurve
    insured: SumsInsured | None
    n_years: int
    seed: int

    def __post_init__(self) -> None:
        if (count := np.median(self.curves.counts[:, 0])) > _MOST_IN_A_YEAR:
            raise InputError(
                f"{count:,.0f} claims a year are too many to list. Ask the year itself, whose "
                "quantiles and prices need no simulation."
            )

    def batches(self) -> Iterator[ClaimsByYear]:
        """The years in order, some at a time. They are the same each time."""
        curves, rng = self.curves, np.random.default_rng(self.seed)
        means = curves.counts[:, 0]
        mixing = np.broadcast_to(curves.mixing[:, 0], means.shape)
        size = int(np.clip(_CLAIMS_AT_ONCE / means.mean(), 1, _CLAIMS_AT_ONCE))
        for first in range(0, self.n_years, size):
            rows = rng.integers(curves.rows, size=min(size, self.n_years - first))
            counts = frequency.draw_counts(means[rows], mixing[rows], rng)
            variates = rng.standard_exponential(counts.sum())
            amounts = self._amounts(variates, rows, counts)
            sums = self.insured.draw(amounts, rng.random(amounts.size)) if self.insured else None
            yield ClaimsByYear(counts, amounts, sums)

    def _amounts(self, variates: FloatArray, rows: IntArray, counts: IntArray) -> FloatArray:
        """The claims that are exceeded with the chances exp(-variates)."""
        keys, shift, intercept, slope = self._lines
        if self.curves.rows > 1:
            cell = np.searchsorted(keys, variates + np.repeat(shift[rows], counts), "right") - 1
        else:
            cell = self._guide.take(
                (variates * (_GUIDE_CELLS / _GUIDE_END)).astype(int), mode="clip"
            )
            unsure = np.flatnonzero(cell < 0)
            cell[unsure] = np.searchsorted(keys, variates[unsure], "right") - 1
        variates *= slope.take(cell)
        np.exp(variates, out=variates)
        variates *= intercept.take(cell)
        return variates

    @cached_property
    def _lines(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """From each knot on, a claim is intercept * exp(slope * variate)."""
        curves = self.curves
        amounts = np.broadcast_to(curves.amounts, curves.counts.shape)
        with np.errstate(divide="ignore"):
            keys = np.minimum(np.log(curves.counts[:, :1] / curves.counts), 700)
        rise, run = np.diff(np.log(amounts)), np.diff(keys)
        slope = np.divide(rise, run, out=np.zeros_like(rise), where=(run > 0) & (rise > 1e-9))
        slope = np.hstack([slope, (curves.counts[:, -1:] > 0) / curves.last_power[:, None]])
        # A cell of next to no chance would overflow the intercept; its claims take its start.
        slope[slope * keys > 600] = 0
        # The two sides of a jump may be a hair apart, and its claims belong on the upper one.
        upper = np.where(rise > 1e-9, amounts[:, :-1], amounts[:, 1:])
        intercept = np.hstack([upper, amounts[:, -1:]]) * np.exp(-slope * keys)
        shift = 800 * np.arange(curves.rows, dtype=np.float64)
        return (keys + shift[:, None]).ravel(), shift, intercept.ravel(), slope.ravel()

    @cached_property
    def _guide(self) -> IntArray:
        """The knot below each equal step of the variate; -1 where a knot falls inside the step."""
        edges = np.arange(_GUIDE_CELLS + 1) * (_GUIDE_END / _GUIDE_CELLS)
        cells = np.searchsorted(self._lines[0], edges, "right") - 1
        return np.append(np.where(cells[1:] == cells[:-1], cells[:-1], -1), -1)

"""Curves as their values at a few doses, the sites, with straight lines between."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailstat.core.body import GridBody
from tailstat.core.result import Frozen
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray

# A replicate's body is kept at one knot in this many, which loses under 5% of its variance.
_KNOTS_APART = 4


def between(sites: FloatArray, values: FloatArray, doses: FloatArray, axis: int = -1) -> FloatArray:
    """`values`, which run over the sites along `axis`, at `doses`. At a site they are exact."""
    place = np.interp(doses, sites, np.arange(sites.size))
    before, after = (values.take(end(place).astype(int), axis) for end in (np.floor, np.ceil))
    share = (place % 1).reshape(-1, *[1] * (-1 - axis))
    with np.errstate(invalid="ignore"):
        return np.where(before == after, before, (1 - share) * before + share * after)


@dataclass(frozen=True, eq=False)
class SiteTails(Frozen):
    """The upper tail at each site.

    `figures` holds the threshold, scale, shape, rate and mean; the mean is NaN if it is the
    tail's own. `amounts` and `levels` are the body, by (site, knot).
    """

    figures: FloatArray
    amounts: FloatArray
    levels: FloatArray

    @classmethod
    def of(cls, tail: Tail, mean: FloatArray) -> "SiteTails":
        assert isinstance(tail.body, GridBody)
        figures = np.array([tail.threshold, tail.scale, tail.shape, tail.rate, mean])
        return cls(figures, tail.body.amounts, tail.body.levels)

    def departure(self, replicate: "SiteTails") -> tuple[FloatArray, FloatArray]:
        """A replicate's figures, and how far its levels lie from these at the same amounts."""
        shifts = self._levels_of(replicate) - self._own_levels
        return replicate.figures, shifts.astype(np.float16)

    def _levels_of(self, other: "SiteTails") -> FloatArray:
        rows = zip(self.amounts[:, self.kept_knots()], other.amounts, other.levels, strict=True)
        return np.array([np.interp(*row) for row in rows])

    @cached_property
    def _own_levels(self) -> FloatArray:
        return self._levels_of(self)

    def kept_knots(self) -> np.ndarray:
        size = self.amounts.shape[-1]
        return np.append(np.arange(0, size - 1, _KNOTS_APART), size - 1)

    def at(self, sites: FloatArray, doses: FloatArray) -> "SiteTails":
        body = (between(sites, part, doses, -2) for part in (self.amounts, self.levels))
        return SiteTails(between(sites, self.figures, doses), *body)


@dataclass(frozen=True, eq=False)
class ReplicateTails(Frozen):
    """`figures` by (figure, replicate, site), and `shifts` in level by (replicate, site, knot)."""

    figures: FloatArray
    shifts: FloatArray

    @classmethod
    def of(cls, departures: Sequence[tuple[FloatArray, FloatArray]]) -> "ReplicateTails":
        figures, shifts = zip(*departures, strict=True)
        return cls(np.stack(figures, axis=1), np.stack(shifts))

    def at(self, sites: FloatArray, doses: FloatArray, fitted: SiteTails) -> SiteTails:
        """The replicates at `doses`, where the fit itself has the tails `fitted`."""
        shifts = between(sites, self.shifts, doses, -2)
        knots = fitted.kept_knots()
        levels = fitted.levels + between(knots, shifts, np.arange(knots[-1] + 1))
        levels = np.maximum.accumulate(levels.clip(0, 1), axis=-1)
        return SiteTails(between(sites, self.figures, doses), fitted.amounts, levels)

"""Which risks the claims of each size come from. A surplus treaty takes its share by that."""

from dataclasses import dataclass

import numpy as np

from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.aggregate.curve import ClaimCurve

_MOST_SUMS = 64  # more are grouped by equal ratios, which moves a surplus's cost by under 0.5%
_FEWEST_IN_CELL = 10  # or the largest claim's own risk would stand for all larger claims
_CELL_GROWTH = 1.2  # among the many smaller claims, wider cells lose nothing


@dataclass(frozen=True, eq=False)
class SumsInsured(Frozen):
    """In each cell of claim size, the `shares` of its claims that fall on each of the `sums`.

    The cells end at the `edges`, inclusive, and the last has no end.
    """

    sums: FloatArray
    edges: FloatArray
    shares: FloatArray

    @classmethod
    def of_counts(cls, sums: FloatArray, amounts: FloatArray, counts: FloatArray) -> "SumsInsured":
        """From the yearly `counts` of claims above rising `amounts`, a row for each of `sums`."""
        within = np.maximum(-np.diff(counts, append=0.0), 0).T
        kept = np.flatnonzero(within.any(axis=1))
        shares = within[kept] / within[kept].sum(axis=1, keepdims=True)
        return cls(np.asarray(sums, dtype=float), amounts[kept[1:]], shares)

    @classmethod
    def of_claims(cls, amounts: FloatArray, sums: FloatArray) -> "SumsInsured":
        """From listed claims. One larger than any listed falls on a risk that can bear it."""
        values, group = np.unique(sums, return_inverse=True)
        if values.size > _MOST_SUMS:
            steps = np.digitize(sums, np.geomspace(values[0], values[-1], _MOST_SUMS))
            group = np.unique(steps, return_inverse=True)[1]
            values = np.exp(np.bincount(group, np.log(sums)) / np.bincount(group))
        ranks = np.unique((_FEWEST_IN_CELL * _CELL_GROWTH ** np.arange(99)).astype(int))
        ranks = ranks[np.append(True, np.diff(ranks) >= _FEWEST_IN_CELL / 2)]
        ranks = ranks[ranks <= amounts.size - _FEWEST_IN_CELL]
        edges = np.unique(np.sort(amounts)[::-1][ranks])
        edges = edges[edges < amounts.max()]
        counts = np.zeros((edges.size + 1, values.size))
        np.add.at(counts, (np.searchsorted(edges, amounts), group), 1)
        beyond = np.unique(np.maximum(values[counts[-1] > 0][:-1], amounts.max()))
        beyond = beyond[beyond < values[counts[-1] > 0][-1]]
        counts = np.vstack([counts, counts[-1] * (values > beyond[:, None])])
        return cls(values, np.append(edges, beyond), counts / counts.sum(axis=1, keepdims=True))

    def cell_of(self, amounts: FloatArray) -> IntArray:
        """The cell of each claim."""
        return np.searchsorted(self.edges, amounts)

    def draw(self, amounts: FloatArray, uniforms: FloatArray) -> FloatArray:
        """A sum insured for each claim, picked by one of the `uniforms`."""
        running = self.shares.cumsum(axis=1) + np.arange(len(self.shares))[:, None]
        cell = self.cell_of(amounts)
        place = np.searchsorted(running.ravel(), cell + 1e-9 + uniforms * (1 - 2e-9))
        return self.sums[place % self.sums.size]

    def count(self, claims: ClaimCurve, place: int, amounts: FloatArray) -> FloatArray:
        """The yearly number of `claims` above each amount on risks of the sum at `place`."""
        shares, at_edges = self.shares[:, place], claims.count(self.edges[None])
        # A cell's claims above its lower edge, less the share already counted for the cell below.
        gained = at_edges * np.diff(shares)
        above = np.hstack([gained[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros((claims.rows, 1))])
        cell = np.searchsorted(self.edges, amounts, side="right")
        return np.maximum(shares[cell] * claims.count(amounts[None]) + above[:, cell], 0)

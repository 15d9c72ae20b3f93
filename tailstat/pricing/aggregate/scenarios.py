"""The ceded or net total under several annual terms at once, from evenly spread scenarios.

Such a total depends on the joint law of each layer's sum, which has too many dimensions for a
transform. So a year is built from its largest claim downward, on Sobol points that crowd towards
bad years. Beyond the largest claims the rest are near normal, so the cost has a fixed ceiling.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtri

from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.totals import Totals
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.payout import Payout

SCENARIOS = 2**16  # a 1-in-200 to about 0.2%
DRAW_SCENARIOS = 2**10
_LARGEST = 24  # claims taken one by one
_BANDS = 4  # of the other claims, each with one normal count
_CROWDING = np.array([3.0, 1.5])  # the powers of the uniforms behind the two largest claims
_RAREST = 1e-8  # a year; the cost of larger claims is added in closed form


@cache
def _points(count: int) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Arrivals of a unit Poisson process, uniforms for the mixing, normals, and the weights."""
    from scipy.stats import qmc

    # The best-spread dimensions come first, and go to what matters most.
    points = qmc.Sobol(_LARGEST + _BANDS + 1, seed=0).random(count) + 2.0**-31
    first, level, bands, rest = np.split(points, [3, 4, 4 + _BANDS], axis=1)
    weights = (_CROWDING * first[:, :2] ** (_CROWDING - 1)).prod(axis=1)
    first[:, :2] **= _CROWDING
    arrivals = -np.log1p(-np.hstack([first, rest])).cumsum(axis=1)
    return arrivals, level[:, 0], ndtri(bands), weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The `ceded` or else the net total. Stop losses count towards the ceded total alone."""

    claims: ClaimCurve
    layers: tuple[Layer, ...]
    ceded: bool
    count: int = SCENARIOS

    def totals(self, span: float) -> Totals:
        return self._simulated[0]

    def quantile(self, chance: float) -> FloatArray:
        return self._simulated[0].quantile(chance)

    def between(self, start: Any, end: float, order: int = 1) -> FloatArray:
        totals, beyond = self._simulated
        weights = -np.diff(totals.survival, prepend=1.0)
        inside = np.clip(totals.amounts, start, end) - start
        moment = (weights * inside**order).sum(axis=1, keepdims=True)
        return moment + beyond[:, [order - 1]] if np.isinf(end) else moment

    @cached_property
    def _simulated(self) -> tuple[Totals, FloatArray]:
        rows = [self._row(self.claims.take([row])) for row in range(self.claims.rows)]
        amounts, survival, beyond = (np.array(part) for part in zip(*rows, strict=True))
        zeros = np.count_nonzero(amounts <= 0, axis=1, keepdims=True)
        positive = np.where(zeros, np.take_along_axis(survival, np.maximum(zeros - 1, 0), 1), 1.0)
        return Totals(amounts, survival, positive, np.zeros_like(positive)), beyond

    def _row(self, claims: ClaimCurve) -> tuple[FloatArray, FloatArray, FloatArray]:
        arrivals, level, normals, weights = _points(self.count)
        mixing, expected = claims.mixing.item(), claims.counts[0, 0]
        factor = np.ones(self.count)
        if mixing > 1e-9:
            factor = np.maximum(mixing * gammaincinv(1 / mixing, level), 1e-12)
        # The j-th largest claim is the amount that is exceeded arrivals[j] / factor times a year.
        ranks = arrivals / factor[:, None]
        ends = [x.top + x.aggregate_deductible + x.annual_limit for x in self.layers]
        ends += [x.attachment + x.aggregate_deductible for x in self.layers]
        ends += [x.top for x in self.layers]
        cap = max(claims.amount(_RAREST).item(), *(2 * end for end in ends if end < np.inf))
        happen = ranks < expected
        largest = np.zeros(ranks.shape)
        largest[happen] = np.minimum(claims.amount(ranks[happen])[0], cap)
        sums = np.array([part.sum(axis=1) for part in self._parts(largest)])
        if (more := happen[:, -1]).any():
            sums[:, more] += self._others(claims, ranks[more, -1], factor[more], normals[more])
        totals = self._total(sums)
        order = np.argsort(totals)
        survival = np.append(weights[order][::-1].cumsum()[-2::-1], 0.0)
        lone = self._total(np.array(self._parts(np.array([cap, 2 * cap]))))
        slope, beyond = round((lone[1] - lone[0]) / cap, 9), np.zeros(2)
        if slope:
            moments = [claims.moment(np.array([cap, np.inf]), power)[0] for power in (1, 2)]
            beyond = np.diff(moments)[:, 0] * [slope, slope**2]
        return totals[order], survival, beyond

    def _others(
        self, claims: ClaimCurve, rank: FloatArray, factor: FloatArray, normals: FloatArray
    ) -> FloatArray:
        """Each part's sum over the claims beyond a `rank`, with its mean and its variance."""
        expected = claims.counts[0, 0]
        grid = np.geomspace(rank.min(), expected, 1000)
        parts = np.array(self._parts(claims.amount(np.sqrt(grid[1:] * grid[:-1]))[0]))
        edges = rank[:, None] * (expected / rank[:, None]) ** np.linspace(0, 1, _BANDS + 1)

        def by_band(values: FloatArray) -> FloatArray:
            running = np.append(0.0, np.cumsum(values * np.diff(grid)))
            return np.maximum(factor[:, None] * np.diff(np.interp(edges, grid, running)), 0)

        return np.array(
            [(by_band(part) + np.sqrt(by_band(part**2)) * normals).sum(axis=1) for part in parts]
        )

    def _parts(self, amounts: FloatArray) -> list[FloatArray]:
        """What is outside every layer, and then what falls in each."""
        layers = [layer for layer in self.layers if not layer.stop_loss]
        outside = Payout.of(layers, ceded=False)(amounts)
        return [outside, *(layer.per_claim(amounts) for layer in layers)]

    def _total(self, sums: FloatArray) -> FloatArray:
        net, *inside = np.maximum(sums, 0)
        ceded = np.zeros_like(net)
        for layer, amount in zip((x for x in self.layers if not x.stop_loss), inside, strict=True):
            recovery = layer.recovery(amount)
            ceded, net = ceded + recovery, net + (layer.share * amount - recovery)
        stops = [layer for layer in self.layers if layer.stop_loss]
        return ceded + Payout.of(stops, ceded=True)(net) if self.ceded else net

"""A total that no transform gives, such as the net under annual terms, from evenly spread years.

Such a total depends on the joint distribution of each contract's sum. So a year is built from its
largest claim downward, on Sobol points that crowd towards bad years. The smaller claims are many,
and their sums nearly normal, so the cost has a ceiling.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri

from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.sums_insured import SumsInsured
from tailstat.pricing.aggregate.totals import Totals
from tailstat.pricing.contracts.cession import Cessions, ClaimsByYear, cede
from tailstat.pricing.contracts.programme import Programme

SCENARIOS = 2**16  # a 1-in-200 to about 0.2%
DRAW_SCENARIOS = 2**10
_LARGEST = 24  # claims taken one by one
_MOST_IN_ORDER = 2**11  # so many, where the order of the claims matters, leave 2,048 scenarios
_NORMALS = 4  # sums of the other claims that get a Sobol dimension; any more are merely random
_CROWDING = np.array([3.0, 1.5])  # the powers of the uniforms behind the two largest claims
_RAREST = 1e-8  # a year; the cost of larger claims is added in closed form
_CELLS = 500  # of the other claims, by rank


class _Points(NamedTuple):
    """For each scenario: exponential `gaps` between its claims, and what else is random in it."""

    gaps: FloatArray
    level: FloatArray
    normals: FloatArray
    weights: FloatArray
    order: IntArray
    uniforms: FloatArray


@lru_cache(maxsize=4)
def _points(count: int, claims: int) -> _Points:
    from scipy.stats import qmc

    # The best-spread dimensions come first, and go to what matters most.
    points = qmc.Sobol(_LARGEST + _NORMALS + 1, seed=0).random(count) + 2.0**-31
    first, level, normals, rest = np.split(points, [3, 4, 4 + _NORMALS], axis=1)
    weights = (_CROWDING * first[:, :2] ** (_CROWDING - 1)).prod(axis=1)
    first[:, :2] **= _CROWDING
    rng = np.random.default_rng(0)
    gaps = -np.log1p(-np.hstack([first, rest, rng.random((count, claims - _LARGEST))]))
    order = rng.permuted(np.broadcast_to(np.arange(claims, dtype=np.int16), gaps.shape), axis=1)
    # Within a scenario the claims' risks are independent. Across them, each claim's are even.
    uniforms = (rng.random(claims) + np.outer(np.arange(count), rng.uniform(0.1, 0.9, claims))) % 1
    return _Points(gaps, level[:, 0], ndtri(normals), weights, order, uniforms)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The `total` that a `programme` gives on each row of the `claims`, in `count` scenarios."""

    claims: ClaimCurve
    insured: SumsInsured | None
    programme: Programme
    total: Callable[[Cessions], FloatArray]
    count: int = SCENARIOS

    def totals(self, span: float = np.inf) -> Totals:
        """The whole distribution."""
        return self._sorted

    def sf(self, amount: float, inclusive: bool = False) -> FloatArray:
        return self._sorted.sf(amount, inclusive)

    def quantile(self, chance: float) -> FloatArray:
        return self._sorted.quantile(chance)

    def between(self, start: Any, end: float, order: int = 1) -> FloatArray:
        totals, weights, beyond = self._simulated
        moment = (np.clip(totals, start, end) - start) ** order @ weights[:, None] / weights.sum()
        return moment + beyond[:, [order - 1]] if np.isinf(end) else moment

    def halved(self) -> "Scenarios":
        """The first half of the scenarios, which are as evenly spread, to measure the error."""
        half, (totals, weights, beyond) = replace(self), self._simulated
        size = weights.size // 2
        vars(half)["_simulated"] = totals[:, :size], weights[:size], beyond
        return half

    @cached_property
    def _sorted(self) -> Totals:
        totals, weights, _ = self._simulated
        order = np.argsort(totals, axis=1)
        amounts, survival = np.take_along_axis(totals, order, 1), np.zeros(totals.shape)
        survival[:, :-1] = (weights / weights.sum())[order[:, :0:-1]].cumsum(axis=1)[:, ::-1]
        positive = (totals > 0) @ weights[:, None] / weights.sum()
        return Totals(amounts, survival, positive, np.zeros_like(positive))

    @cached_property
    def _simulated(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The totals, their weights, and the two moments of the claims that are too rare."""
        singly = self._taken_singly()
        points = _points(min(self.count, 2 ** int(np.log2(64 * SCENARIOS / singly))), singly)
        rows = [self._row(self.claims.take([row]), points) for row in range(self.claims.rows)]
        totals, beyond = (np.array(part) for part in zip(*rows, strict=True))
        return totals, points.weights, beyond

    def _taken_singly(self) -> int:
        """Where the order matters, all that may reach annual terms which inure to a contract."""
        programme = self.programme
        if not programme.depends_on_order:
            return _LARGEST
        inuring = programme.first(programme.depth - 1)
        start = min(
            payout.start
            for insured in ([np.nan] if self.insured is None else self.insured.sums)
            for payout, contract in zip(inuring.split(insured).subject, inuring.contracts)  # noqa: B905
            if contract.has_annual_terms
        )
        count = np.quantile(self.claims.count(start), 0.95)
        most = count + 4 * np.sqrt(count + max(np.median(self.claims.mixing), 0) * count**2)
        if most > _MOST_IN_ORDER:
            raise InputError(
                f"about {count:,.0f} claims a year reach annual terms that inure to a per-claim "
                "contract, so their order matters, and they are too many to follow here. Put the "
                "annual terms last, or ask the simulated years: year.simulate(n, programme)."
            )
        return max(_LARGEST, int(8 * np.ceil(most / 8)))

    def _row(self, claims: ClaimCurve, points: _Points) -> tuple[FloatArray, FloatArray]:
        ranks, density = _ranks(claims.mixing.item(), points)
        happen, cap = ranks < claims.counts[0, 0], claims.amount(_RAREST).item()
        singles = np.zeros(ranks.shape)
        singles[happen] = np.minimum(claims.amount(ranks[happen])[0], cap)
        others = None
        if (more := happen[:, -1]).any():
            sums = self._others(claims, ranks[more, -1], density[more], points.normals[more])
            others = np.zeros((len(sums), more.size))
            others[:, more] = sums
        uniforms = points.uniforms
        if self.programme.depends_on_order:
            singles, uniforms = (
                np.take_along_axis(x, points.order, 1) for x in (singles, uniforms)
            )
        totals = self.total(cede(self.programme, self._years(singles, uniforms), others=others))
        beyond = np.zeros(2)
        if np.isinf(claims.largest) and self._far_slope:
            moments = [claims.moment(np.array([cap, np.inf]), power)[0] for power in (1, 2)]
            beyond = np.diff(moments)[:, 0] * [self._far_slope, self._far_slope**2]
        return totals, beyond

    def _years(self, amounts: FloatArray, uniforms: FloatArray) -> ClaimsByYear:
        """A year for each row of the amounts."""
        flat, counts = amounts.ravel(), np.full(len(amounts), amounts.shape[1])
        if self.insured is None:
            return ClaimsByYear(counts, flat)
        return ClaimsByYear(counts, flat, self.insured.draw(flat, uniforms.ravel()))

    @cached_property
    def _far_slope(self) -> float:
        """The share of an enormous claim that reaches the total."""
        payouts = (p for c in self.programme.contracts for p in (c.claim_payout, c.year_payout))
        far = 1e4 * sum(payout.pieces[-1].start for payout in payouts) or 1.0
        far = max(far, 0 if self.insured is None else 2 * self.insured.edges.max(initial=0))
        lone = self._years(np.array([[far], [2 * far]]), np.full(2, 0.5))
        return round(np.diff(self.total(cede(self.programme, lone))).item() / far, 9)

    def _others(
        self, claims: ClaimCurve, rank: FloatArray, density: FloatArray, normals: FloatArray
    ) -> FloatArray:
        """The sums over the claims beyond a `rank`: the gross one, then each contract's subject.

        They have their true means and covariances, and the gross sum its true skewness.
        """
        grid = np.geomspace(rank.min(), claims.counts[0, 0], _CELLS + 1)
        edges = claims.amount(grid)
        # The mean claim of each cell, and not its middle one, keeps the sum of a million exact.
        sizes = np.diff((edges * grid - claims.moment(edges))[0]) / np.diff(grid)
        parts, shares = self._parts(np.maximum(sizes, 0))
        counts = shares * np.diff(grid)

        def beyond(terms: FloatArray) -> FloatArray:
            """For each rank of the grid, the sum over the cells that follow."""
            return np.concatenate([terms[::-1].cumsum(axis=0)[::-1], 0 * terms[:1]])

        means = beyond(np.einsum("sc,psc->cp", counts, parts))
        spread = beyond(np.einsum("sc,psc,qsc->cpq", counts, parts, parts))
        third = beyond(np.einsum("sc,sc->c", counts, parts[0] ** 3))
        if (mixing := claims.mixing.item()) < 0:  # the trials that are left are fixed in number
            left = -1 / mixing - grid
            mean, square = means[:, 0] / left, spread[:, 0, 0] / left
            third = third - left * (3 * mean * square - 2 * mean**3)
            spread = spread - means[:, :, None] * means[:, None] / left[:, None, None]
        floor = 1e-9 * np.einsum("cpp->cp", spread) + 1e-30 * spread[0, 0, 0]
        spread += floor[..., None] * np.eye(len(parts))
        roots, variances = np.linalg.cholesky(spread), np.einsum("cpp->pc", spread)
        cell = np.clip(np.searchsorted(grid, rank) - 1, 0, _CELLS - 1)
        extra = np.random.default_rng(0).standard_normal((rank.size, max(len(parts) - _NORMALS, 0)))
        noise = np.hstack([normals, extra])[:, : len(parts)]
        skewness = third[cell] / roots[cell, 0, 0] ** 3 / np.sqrt(density)
        noise[:, 0] += np.clip(skewness, -1, 1) * (noise[:, 0] ** 2 - 1) / 6
        sums, variance = (
            np.array([np.interp(rank, grid, row) for row in x]) for x in (means.T, variances)
        )
        deviations = np.einsum("npq,nq->pn", roots[cell], noise)
        return density * sums + np.sqrt(density * variance / variances[:, cell]) * deviations

    def _parts(self, sizes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By part, sum insured and size, what a claim adds; and the share on each sum insured."""
        shares = np.ones((1, sizes.size))
        if self.insured is not None:
            shares = self.insured.shares[self.insured.cell_of(sizes)].T
        parts = [[sizes, *(payout(sizes) for payout in subject)] for subject in self._subjects]
        return np.swapaxes(parts, 0, 1), shares

    @cached_property
    def _subjects(self) -> list[list[Any]]:
        sums = [np.nan] if self.insured is None else self.insured.sums
        return [self.programme.first(self.programme.depth).split(each).subject for each in sums]


def _ranks(mixing: float, points: _Points) -> tuple[FloatArray, FloatArray]:
    """How often a year each scenario's largest claims are exceeded; the density of the rest."""
    if mixing < 0:  # the least of so many uniform trials
        trials = round(-1 / mixing)
        left = trials - np.arange(points.gaps.shape[1] + 1)
        spent = (points.gaps / np.maximum(left[:-1], 1e-9)).cumsum(axis=1)
        ranks = -trials * np.expm1(-spent)
        return ranks, max(left[-1], 1e-9) / np.maximum(trials - ranks[:, -1], 1e-9)
    factor = np.ones(points.level.size)
    if mixing > 1e-9:
        factor = np.maximum(mixing * gammaincinv(1 / mixing, points.level), 1e-12)
    return points.gaps.cumsum(axis=1) / factor[:, None], factor

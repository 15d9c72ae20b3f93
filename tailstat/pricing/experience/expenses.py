"""A listing's expenses (ALAE), given the size of the loss, and what they add to a treaty.

log ALAE = a + b log(ground-up loss) + a residual, with the residuals as observed. Since this is
conditional on the loss, it holds whatever threshold the claims had to pass to be listed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.core.errors import InputError, warn
from tailstat.core.result import Frozen
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.curve import ClaimCurve, grouped_limits
from tailstat.pricing.contracts.payout import Payout
from tailstat.pricing.experience.listing import Listing

# Expenses grow faster with a large loss than with a small one, so this many of the largest claims
# have a line of their own, if as many again are left.
LARGEST = 150
# A thin listing leans on this slope and its deviation. Most books lie between 0.5 and 1.
_SLOPE = 0.75, 0.3
_FEWEST = 5
_UNLISTED = 0.9  # the level of the expenses at the threshold that must not reach a layer
_RESAMPLES, _DRAWS = 40, 400
_LEVELS = 1 - np.linspace(1, 0, 21) ** 2  # residuals are grouped, more finely among the large
_GRID = np.exp(np.arange(720) / 40)  # of losses over the least; counts between are linear to 0.03%


@dataclass(frozen=True, eq=False)
class Expenses(Frozen):
    """Between two `edges`, a loss x has the expenses factor * x ** slope.

    `slopes` and `factors` have a first row for the estimate, and one for each resample; then an
    axis of bands. The last axis of `factors` is the groups of residuals.
    """

    edges: FloatArray
    slopes: FloatArray
    factors: FloatArray

    @classmethod
    def of(cls, listing: Listing, rng: np.random.Generator) -> "Expenses":
        """The fit to a listing's as-if claims."""
        assert listing.alae is not None
        kept = listing.amount > 0
        loss, spent = ((part * listing.factor)[kept] for part in (listing.amount, listing.alae))
        order = np.lexsort((spent, loss))
        loss, spent, capped = loss[order], spent[order], listing.censored[kept][order]
        # A capped loss stands at its expected logarithm, which leaves the line unbiased.
        logs = np.log(loss) + capped / listing.alpha
        cut = np.exp(np.sort(logs)[-LARGEST]) if logs.size >= 2 * LARGEST else 0.0
        edges = np.unique([0, cut * (np.count_nonzero(np.exp(logs) < cut) >= LARGEST), np.inf])
        bands = [(np.exp(logs) >= low) & (np.exp(logs) < high) for low, high in pairwise(edges)]
        lines = [_line(logs[band], spent[band], capped[band], rng) for band in bands]
        return cls(edges, *(np.stack(parts, axis=1) for parts in zip(*lines, strict=True)))

    def at(self, loss: FloatArray, row: int = 0) -> FloatArray:
        """The expenses of each ground-up `loss`, on a last axis of the groups of residuals."""
        band = np.searchsorted(self.edges, loss, "right") - 1
        return self.factors[row, band] * (loss ** self.slopes[row, band])[..., None]

    def included(self, year: AnnualLoss, limits: FloatArray) -> AnnualLoss:
        """From a `year` of ground-up losses to that of capped losses plus their expenses."""
        losses, (caps, _) = year.claims.amounts[0, 0] * _GRID, _profile(limits)
        near = np.array([1 - 5e-10, 1, *(1 + np.geomspace(0.003, 0.5, 10))])
        totals = np.append(losses[:560:3], np.outer(caps[np.isfinite(caps)], near))
        totals = np.unique(totals[totals >= losses[0]])

        def curve(claims: ClaimCurve, rows: range) -> ClaimCurve:
            counts = np.hstack([claims.counts[:, :1], claims.count(losses[None, 1:])])
            found = np.empty((claims.rows, totals.size))
            for first, row in enumerate(rows[: claims.rows]):
                turn = slice(first, None, len(rows))
                found[turn] = counts[turn] @ self._passing(row, losses, totals, limits).T
            found = np.minimum.accumulate(found * (found > 1e-14 * found[:, :1]), axis=1)
            return ClaimCurve(totals[None], found, claims.mixing)

        draws = year.drawn_claims
        if draws is not None:
            draws = draws.take(np.s_[:: max(draws.rows // _DRAWS, 1)])
            draws = curve(draws, range(1, len(self.slopes)))
        return replace(year, claims=curve(year.claims, range(1)), draws=draws)

    def loading(self, claims: ClaimCurve, limits: FloatArray, payout: Payout) -> FloatArray:
        """Pro rata expenses over what a `payout` pays of the loss: the estimate, then resamples."""
        edges, (caps, chances) = claims.amounts[0, 0] * _GRID, _profile(limits)
        counts = -np.diff([claims.counts[0, 0], *claims.count(edges[1:])[0], 0])
        losses = edges * np.sqrt(_GRID[1])
        capped = np.minimum(losses, caps[:, None])
        paid = chances[:, None] * counts * payout(capped)
        means = np.array(
            [self.at(losses, row) @ np.diff(_LEVELS) for row in range(len(self.slopes))]
        )
        return means @ (paid / capped).sum(axis=0) / (paid.sum() or np.inf)

    def warn_of_unlisted(self, floor: float, names: Iterable[str], starts: Iterable[float]) -> None:
        """A loss too small to be listed can still reach a layer by its included expenses."""
        reach = floor + self.at(np.array(floor))[np.searchsorted(_LEVELS, _UNLISTED)]
        for name, start in zip(names, starts, strict=True):
            if floor <= start < reach:
                warn(
                    f"with its expenses, a loss under the reporting threshold can reach {name}, "
                    f"whose price is therefore too low. List smaller claims, or price from "
                    f"{figure(reach, 2)} up."
                )

    def _passing(
        self, row: int, losses: FloatArray, totals: FloatArray, limits: FloatArray
    ) -> FloatArray:
        """The matrix from the counts above `losses` to those above `totals`."""
        places, weights = (
            np.array(part) for part in zip(*self._least(row, losses, totals, limits), strict=True)
        )
        below, width = places.astype(int), losses.size + 2  # past the grid there are no claims
        cells, part = below + width * np.arange(totals.size), places - below
        found = sum(
            np.bincount(at.ravel(), (weights[:, None] * share).ravel(), width * totals.size)
            for at, share in ((cells, 1 - part), (cells + 1, part))
        )
        return np.reshape(found, (totals.size, width))[:, :-2]

    def _least(
        self, row: int, losses: FloatArray, totals: FloatArray, limits: FloatArray
    ) -> Iterator[tuple[FloatArray, float]]:
        """The place among `losses` from which each total is passed, and the chance of that case."""
        steps, size = np.arange(losses.size, dtype=float), losses.size
        ends = np.interp(self.edges, losses, steps, right=size)
        for band, (low, high) in enumerate(pairwise(ends)):
            growth = losses ** self.slopes[row, band]
            for cap, chance in zip(*_profile(limits), strict=True):
                capped = np.minimum(losses, cap)
                for factor, share in zip(self.factors[row, band], np.diff(_LEVELS), strict=True):
                    whole = capped + factor * growth
                    found = np.where(totals < whole[-1], np.interp(totals, whole, steps), size)
                    yield np.clip(found, low, high), chance * share
            yield np.full(totals.size, high), -1.0


def with_loadings(prices: pd.DataFrame, loadings: FloatArray, confidence: float) -> pd.DataFrame:
    """The `prices` with pro rata expenses, whose own error widens the interval."""
    factor, cost = 1 + loadings[:, 0], prices["expected_loss"].to_numpy()
    own = ndtri((1 + confidence) / 2) * np.log1p(loadings[:, 1:]).std(axis=1)
    amounts = ("expected_loss", "sd", "premium", "rate_on_line")
    changed = {name: prices[name] * factor for name in amounts}
    for name, sign in (("expected_loss_lower", -1), ("expected_loss_upper", 1)):
        with np.errstate(divide="ignore", invalid="ignore"):
            widened = cost * np.exp(sign * np.hypot(np.log(prices[name].to_numpy() / cost), own))
        changed[name] = factor * np.where(np.isnan(widened), prices[name], widened)
    return prices.assign(**changed, alae_loading=loadings[:, 0])


def _profile(limits: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distinct limits, `inf` among them, and their chances."""
    caps, sizes = grouped_limits(limits)
    caps, sizes = np.append(caps, np.inf), np.append(sizes, limits.size - sizes.sum())
    return caps[sizes > 0], sizes[sizes > 0] / limits.size


def _line(
    logs: FloatArray, spent: FloatArray, capped: BoolArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """One band's slope and grouped factors, for equal weights and then for random ones."""
    some = spent > 0
    if (count := int(some.sum())) < _FEWEST:
        raise InputError(
            f"only {count} of the {spent.size:,} claims from {np.exp(logs.min()):,.4g} up have any "
            f"expenses; a fit needs {_FEWEST}. Check alae=, or leave it out."
        )
    weights = np.vstack([np.ones(logs.size), rng.exponential(size=(_RESAMPLES, logs.size))])
    own, x, y = weights[:, some], logs[some], np.log(spent[some])
    across, up = (part - (own @ part / own.sum(axis=1))[:, None] for part in (x, y))
    prior = np.var(y - _SLOPE[0] * x) / _SLOPE[1] ** 2 + 1e-12
    centres = _SLOPE[0] + _SLOPE[1] * np.append(0, rng.standard_normal(_RESAMPLES))
    slopes = ((own * across * up).sum(axis=1) + prior * centres) / (
        (own * across**2).sum(axis=1) + prior
    )
    # Above 1, expenses would outgrow the loss without end; under 0, fall as it rises.
    slopes = np.clip(slopes, 0.01, 1)
    # A capped claim's residual holds the error of its unknown loss too.
    known = ~capped if np.count_nonzero(~capped & some) >= _FEWEST else np.ones(logs.size, bool)
    factors = []
    for slope, weight in zip(slopes, weights[:, known], strict=True):
        each = (spent * np.exp(-slope * logs))[known]
        order = each.argsort()
        mass, total = (np.append(0, part[order].cumsum()) for part in (weight, weight * each))
        factors.append(np.diff(np.interp(_LEVELS * mass[-1], mass, total)) / mass[-1])
    return slopes, np.array(factors) / np.diff(_LEVELS)

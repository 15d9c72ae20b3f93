"""One line's annual loss as a table of quantiles, whatever kind of model it came from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtr

from tailstat.core.errors import InputError
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.account import Account
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.transform import Compound
from tailstat.pricing.aggregate.year_table import YearLossTable

SCORES = np.linspace(-7, 7, 4097)  # normal scores; the last is exceeded once in 1e12 years
CHANCES = ndtr(-SCORES)
_RAREST = 1e-9  # below this chance the transform's rounding shows
_NO_MEAN = 0.999  # a shape that rounding cannot tell from 1
_DRAWS, _SLOW_DRAWS = 300, 100  # that are pooled, by the transform and by scenarios
_POOLED_NODES = 2**8


class Margin(NamedTuple):
    """The `amounts` that are exceeded with the `CHANCES`, and the mean `excess` over any amount."""

    amounts: FloatArray
    excess: Callable[[float], float]

    def quantile(self, chance: float) -> float:
        """The amount that is exceeded with this chance."""
        return float(np.interp(-chance, -CHANCES, self.amounts))

    def shortfall(self, chance: float) -> float:
        """The mean of the worst `chance` of years."""
        return self.quantile(chance) + self.excess(self.quantile(chance)) / chance

    def mean(self) -> float:
        """The expected annual loss."""
        least = min(float(self.amounts[0]), 0.0)
        return least + self.excess(least)


@dataclass(frozen=True, eq=False)
class TabulatedLoss(Frozen):
    """A given distribution of the annual loss: its `amounts` at the `CHANCES`, Pareto beyond."""

    amounts: FloatArray

    @classmethod
    def of(cls, distribution: Any) -> "TabulatedLoss":
        """From a scipy distribution, old or new style."""
        inverse = getattr(distribution, "isf", None) or distribution.iccdf
        if np.ndim(inverse(0.5)) or not np.isfinite(amounts := inverse(CHANCES)).all():
            raise InputError(
                "its distribution has no finite quantiles. Give each parameter one valid number."
            )
        return cls(np.maximum.accumulate(np.asarray(amounts, dtype=float)))

    def excess(self, amount: float) -> float:
        """The expected part of the loss above `amount`."""
        (near, far), rarer = self.amounts[[-200, -1]], CHANCES[-200] / CHANCES[-1]
        shape = np.log(far / near) / np.log(rarer) if near > 0 else 0.0
        if shape > _NO_MEAN:
            return np.inf
        over = np.maximum(self.amounts - amount, 0)
        beyond = over[-1] + far * shape / (1 - shape)
        return float(np.trapezoid(over, -CHANCES) + CHANCES[-1] * beyond)


Line: TypeAlias = AnnualLoss | YearLossTable | TabulatedLoss


def has_fit_error(line: Line) -> bool:
    """Whether a line's predictive distribution includes the error of a fit."""
    if isinstance(line, AnnualLoss):
        return line.draws is not None
    return isinstance(line, YearLossTable) and line.predictive


def margin_of(line: Line, predictive: bool) -> Margin:
    """The table of a line. If `predictive`, it is that of the mean distribution over the draws."""
    if isinstance(line, TabulatedLoss):
        return Margin(line.amounts, line.excess)
    if isinstance(line, YearLossTable):
        years = line._totals
        amounts = np.quantile(years.values, 1 - CHANCES, method="inverted_cdf")
        return Margin(amounts, lambda amount: years.between(amount, np.inf).item())
    account, draws = line._account, line.drawn_claims
    if not predictive or draws is None:
        return Margin(_amounts(account, np.ones(1)), lambda x: _excess(account, x, np.ones(1)))
    slow = account.by_scenarios or account.insured is not None
    some, weights = _spread(draws, _SLOW_DRAWS if slow else _DRAWS)
    few = replace(account, claims=some, rough=True)
    if slow:
        return Margin(_amounts(few, weights), lambda x: _excess(few, x, weights))
    every, equal = replace(few, claims=draws), np.full(draws.rows, 1 / draws.rows)
    return Margin(_amounts(few, weights), lambda x: _excess(every, x, equal))


def _excess(account: Account, amount: float, weights: FloatArray) -> float:
    found = account.total.excess(amount) if amount > 0 else account.mean() - amount
    return float(weights @ found[:, 0])


def _spread(draws: ClaimCurve, count: int) -> tuple[ClaimCurve, FloatArray]:
    """About `count` draws and their weights. They crowd towards the worst, which set the tail."""
    largest = draws.amount(0.005)
    order = np.argsort(-(largest + draws.moment(largest))[:, 0], kind="stable")
    # The heaviest tail decides whether there is a mean, so it is always among them.
    heaviest = np.flatnonzero(order == draws.last_power.argmin())
    ranks = np.union1d((((np.arange(count) + 0.5) / count) ** 2 * draws.rows).astype(int), heaviest)
    edges = np.concatenate([[0], (ranks[1:] + ranks[:-1] + 1) / 2, [draws.rows]])
    return draws.take(order[ranks]), np.diff(edges) / draws.rows


def _amounts(account: Account, weights: FloatArray) -> FloatArray:
    """The quantiles of the weighted mixture of an account's rows."""
    summed, payout = account.total
    if isinstance(summed, Compound):
        amounts, chances = _from_lattices(summed, weights)
        logs = -np.log(np.maximum(np.minimum.accumulate(chances), _RAREST / 10))
        return payout(np.interp(-np.log(np.maximum(CHANCES, _RAREST)), logs, amounts))
    totals = summed.totals(np.inf)
    masses = -np.diff(totals.survival, prepend=1.0) * weights[:, None]
    order = np.argsort(-totals.amounts, axis=None)
    place = np.searchsorted(masses.ravel()[order].cumsum(), CHANCES)
    return payout(totals.amounts.ravel()[order].take(place, mode="clip"))


def _from_lattices(summed: Compound, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rising amounts and their chances, from ever wider lattices: each serves its upper half."""
    positive = float(weights @ summed.payments.chance_of_any[:, 0])
    if positive <= _RAREST:
        return np.zeros(1), np.zeros(1)
    if weights.size > 1:
        summed = replace(summed, nodes=_POOLED_NODES)
    usual = summed.quantile(positive / 2)
    start, span = 0.0, float(np.median(usual[usual > 0]))
    amounts, chances = [np.zeros(1)], [np.full(1, positive)]
    while chances[-1][-1] > _RAREST and len(amounts) < 100:
        totals = summed.totals(span)
        at = np.linspace(start, span, summed.nodes + 1)[1:]
        rows = [np.interp(at, *row) for row in zip(*totals._smooth(), strict=True)]
        amounts.append(at)
        chances.append(weights @ np.array(rows))
        # Far out, only a rough shape is needed, and the widest draws reach very far.
        start, span = span, span * (2 if chances[-1][-1] > 1e-4 else 8)
    return np.concatenate(amounts), np.concatenate(chances)

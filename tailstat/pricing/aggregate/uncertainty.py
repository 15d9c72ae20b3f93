"""The error of a year's figures: their bounds over the fit's draws, and their predictive values.

The transform takes every draw. Scenarios and sums insured are too slow for that. So a few draws
measure how far such an account lies from a simpler one, whose figure over all the draws is scaled.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailstat.core.bounds import central
from tailstat.core.errors import ConvergenceError
from tailstat.core.types import BoolArray, FloatArray
from tailstat.pricing.aggregate.account import Account, Part
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.scenarios import Scenarios
from tailstat.pricing.aggregate.totals import Paid
from tailstat.pricing.aggregate.transform import Compound
from tailstat.pricing.contracts.contract import Contract, Reworded
from tailstat.pricing.contracts.payout import Payout
from tailstat.pricing.contracts.programme import Programme
from tailstat.pricing.contracts.proportional import QuotaShare

_FEW_DRAWS = 50  # spread evenly from the best to the worst; only ratios are taken from them
_IDLE = 1e-3  # a contract that takes less of what is ceded is left out of the simpler account
_MOST_SCALING = 1.5  # a simpler account that needs more is too unlike to learn from

ASK: dict[str, Callable[[Account, float], FloatArray]] = {
    "quantile": lambda account, chance: account.total.quantile(chance),
    "expected_shortfall": lambda account, chance: account.total.shortfall(chance),
    "largest_claim": Account.largest_claim,
    "sf": lambda account, amount: account.total.sf(amount),
    "mean": lambda account, _: account.mean(),
}


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The `fitted` account, and the curves that could equally have been fitted."""

    fitted: Account
    draws: ClaimCurve

    def bounds(self, measure: str, point: float, ends: FloatArray) -> FloatArray:
        """The quantiles at `ends` of a measure over the draws."""

        def figure(account: Account) -> FloatArray:
            return central(ASK[measure](account, point).ravel(), ends)

        return self._over_draws(figure, measure, point)

    def predictive(self, measure: str, point: float) -> float:
        """A measure of the mean distribution over the draws."""

        def figure(account: Account) -> FloatArray:
            if measure not in ("quantile", "expected_shortfall"):
                return ASK[measure](account, point).mean()
            quantile = _pooled_quantile(account.total, point)
            beyond = 0 if measure == "quantile" else account.total.excess(quantile).mean()
            return np.array(quantile + beyond / point)

        return float(self._over_draws(figure, measure, point))

    def _over_draws(
        self, figure: Callable[[Account], FloatArray], measure: str, point: float
    ) -> FloatArray:
        if not self._is_slow(measure):
            return figure(self._all) * (self._grid_error(point) if measure == "quantile" else 1)
        own, simpler = (figure(account) for account in self._few)
        with np.errstate(divide="ignore", invalid="ignore"):
            scaling = self._simpler._over_draws(figure, measure, point) / simpler
        found = own * np.clip(np.nan_to_num(scaling, nan=1), 1 / _MOST_SCALING, _MOST_SCALING)
        if measure == "quantile":  # a total that sits on a limit must stay there
            found = np.where(
                np.vectorize(self._is_atom)(own) & ~np.isclose(own, simpler, 1e-4, 0), own, found
            )
        return found if measure == "sf" else np.minimum(found, self._most)

    def _is_slow(self, measure: str) -> bool:
        fitted = self.fitted
        if fitted.insured is not None or measure == "largest_claim":
            return fitted.insured is not None
        if measure == "mean" and not isinstance(fitted.part, int):
            endless = fitted.part == "net" and np.isinf(self.draws.moment(np.inf)).any()
            return any(one.by_scenarios for one in [*fitted.each, *[fitted] * int(endless)])
        return fitted.by_scenarios

    @cached_property
    def _all(self) -> Account:
        return replace(self.fitted, claims=self.draws, rough=True)

    def _grid_error(self, chance: float) -> float:
        """What the draws' coarse grid does to the estimate's own quantile, to be undone."""
        if self.fitted.part != "net":  # its totals sit on multiples of the limits
            return 1.0
        exact, rough = self.fitted, replace(self.fitted, rough=True)
        found = [account.total.quantile(chance).item() for account in (exact, rough)]
        return found[0] / found[1] if found[1] else 1.0

    @cached_property
    def _few(self) -> tuple[Account, Account]:
        """The account and the simpler one, by the same method and on the same few draws."""
        simpler = self._simpler._all
        badness = simpler.mean()[:, 0], simpler.total.quantile(0.005)[:, 0]
        ranks = ((np.arange(_FEW_DRAWS) + 0.5) / _FEW_DRAWS * self.draws.rows).astype(int)
        few = self.draws.take(np.lexsort(badness)[np.unique(ranks)])
        # A contract that can pay next to nothing must not bring the noise of another method.
        least = _IDLE * sum(account.mean().item() for account in self.fitted.each)
        stages = (
            [
                c if c.year_payout.largest > least or least == np.inf else QuotaShare(0)
                for c in stage
            ]
            for stage in self.fitted.programme.stages
        )
        own = replace(self._all, claims=few)
        if not isinstance(own.part, int):
            own = replace(own, programme=Programme.unchecked(stages))
        return own, replace(simpler, claims=few, simulated=own.by_scenarios)

    @cached_property
    def _simpler(self) -> "Uncertainty":
        """The nearest account that the transform takes."""
        candidates = (self._simplified(*how) for how in self._simplifications())
        return Uncertainty(next(c for c in candidates if not c.by_scenarios), self.draws)

    def _simplifications(self) -> Iterator[tuple[Part, list[bool], BoolArray]]:
        """Ever bolder: the part to take, the contracts that keep their terms, and the idle ones."""
        fitted, programme = self.fitted, self.fitted.programme
        costs = np.array([account.mean().item() for account in fitted.each])
        places, part = range(costs.size), fitted.part
        idle = (costs <= _IDLE * costs[np.isfinite(costs)].sum()) & [
            place != part for place in places
        ]
        yield part, [True] * costs.size, idle
        if part == "ceded" and costs.max() > costs.sum() / 2:
            part = int(costs.argmax())
        if part != "ceded":
            on_totals = np.array(programme.stage_of) >= programme.depth
            yield part, [place == part or on_totals[place] for place in places], idle
        yield part, [place == part for place in places], idle

    def _simplified(self, part: Part, keep: list[bool], idle: BoolArray) -> Account:
        programme = self.fitted.programme
        stages: list[list[Contract]] = [[] for _ in programme.stages]
        for place, stage in enumerate(programme.stage_of):
            account = self.fitted.each[place]
            stages[stage].append(QuotaShare(0) if idle[place] else _flattened(account, keep[place]))
        return replace(self.fitted, programme=Programme.unchecked(stages), part=part)

    def _is_atom(self, amount: float) -> bool:
        sides = [self.fitted.total.sf(amount * side).item() for side in (1 - 1e-7, 1 + 1e-7)]
        return sides[0] - sides[1] > 1e-3 * sides[0] + 1e-4

    @property
    def _most(self) -> float:
        """The most that the part can be."""
        fitted = self.fitted
        limits = [contract.year_payout.largest for contract in fitted.programme.contracts]
        if isinstance(fitted.part, int):
            return limits[fitted.part]
        return sum(limits) if fitted.part == "ceded" else np.inf


def _flattened(account: Account, keeps_terms: bool) -> Contract:
    """A contract with one share in place of its surplus and, unless it keeps them, annual terms."""
    contract = account.programme.contracts[int(account.part)]
    share, year = 1.0, contract.year_payout
    if contract.needs_sums_insured and (insured := account.insured):
        cell = insured.cell_of(account.claims.amount(0.1)).item()
        share = float(insured.shares[cell] @ contract.share_of(insured.sums))
    if contract.has_annual_terms and not keeps_terms:
        cost, subject = account.mean().item(), account.subject.mean().item()
        same_cost = cost / subject if 0 < subject < np.inf else year.pieces[-1].slope
        year = min(same_cost, year.steepest) * Payout.whole()
    return Reworded(contract, year, share)


def _pooled_quantile(total: Paid, chance: float) -> float:
    """The total that is exceeded with this chance on average over the rows."""
    summed = total.summed
    assert isinstance(summed, Compound | Scenarios)
    some = summed
    if isinstance(summed, Compound):
        some = summed.take(np.s_[:: max(summed.payments.claims.rows // 20, 1)])
    span = float(np.quantile(some.quantile(chance), 0.9)) or 1.0
    for _ in range(200):
        totals = summed.totals(span)
        if totals.positive.mean() <= chance:
            return 0.0
        if totals.sf(span).mean() > chance:
            span *= 2
            continue
        amount = totals.pooled_quantile(chance, span)
        if amount > span / 3 or isinstance(summed, Scenarios):
            return float(total.payout(amount))
        span = 1.5 * amount or span / 50
    raise ConvergenceError(f"no grid resolves the year's total at the level {1 - chance:g}.")

"""A programme applied to a year's claims: the distribution of the net, the ceded or one recovery.

It comes from the transform wherever one sum decides it, and otherwise from scenarios.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate import scenarios, transform
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.payments import Payments
from tailstat.pricing.aggregate.scenarios import Scenarios
from tailstat.pricing.aggregate.sums_insured import SumsInsured
from tailstat.pricing.aggregate.totals import Paid
from tailstat.pricing.aggregate.transform import Compound
from tailstat.pricing.contracts.cession import Cessions, require_inputs
from tailstat.pricing.contracts.payout import Payout
from tailstat.pricing.contracts.programme import NO_COVER, ClaimSplit, Programme

Part: TypeAlias = Literal["net", "ceded"] | int  # a number is the place of one contract


@dataclass(frozen=True, eq=False)
class Account:
    """One `part` of the year under a `programme`. With no cover, the net is the gross.

    Answers are columns, with a row for each row of the `claims`. `rough` picks the coarse grids
    that serve for draws, and `simulated` takes scenarios even where the transform would do.
    """

    claims: ClaimCurve
    programme: Programme = NO_COVER
    part: Part = "net"
    sums_insured: SumsInsured | None = None
    rough: bool = False
    simulated: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.part, int):  # later stages cannot change what a contract pays
            needed = self.programme.first(self.programme.stage_of[self.part] + 1)
            object.__setattr__(self, "programme", needed)
        require_inputs(self.programme, self.sums_insured)

    @cached_property
    def total(self) -> Paid:
        """The distribution of the part."""
        if isinstance(self.part, int):
            return self.subject.under(self.programme.contracts[self.part].year_payout)
        paying = [i for i, c in enumerate(self.programme.contracts) if c.year_payout.largest]
        if self.part == "ceded" and len(paying) == 1:
            return replace(self, part=paying[0]).total
        ceded = self.part == "ceded"
        exact = self._ceded() if ceded else self._net(len(self.programme.stages))
        return self._or_scenarios(exact, lambda years: years.ceded if ceded else years.net)

    @cached_property
    def subject(self) -> Paid:
        """The distribution of the sum that the part, which is one contract, pays on."""
        programme, place = self.programme, int(self.part)
        stage, contract, exact = programme.stage_of[place], programme.contracts[place], None
        if stage <= programme.plain_stages:
            exact = self._compound(programme, lambda split: split.subject[place])
        elif not contract.needs_claims and (before := self._net(stage)):
            exact = before.under(contract.claim_payout)
        return self._or_scenarios(exact, lambda years: years.subject[place])

    def mean(self) -> FloatArray:
        """The expected total. The ceded and the net one add up to the gross."""
        if isinstance(self.part, int) or not self.programme.contracts:
            return self.total.mean()
        gross = self.claims.moment(np.inf)
        if self.part == "net" and np.isinf(gross).all():
            return self.total.mean()
        ceded = np.sum([account.mean() for account in self.each], axis=0)
        if self.part == "ceded":
            return ceded
        if np.isfinite(gross).all():
            return np.maximum(gross - ceded, 0)
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(gross), self.total.mean(), np.maximum(gross - ceded, 0))

    @cached_property
    def each(self) -> list["Account"]:
        """The account of each contract."""
        places = range(len(self.programme.contracts))
        return [replace(self, part=place, simulated=False) for place in places]

    def largest_claim(self, chance: float) -> FloatArray:
        """The year's largest payment on one claim, before annual terms, with this chance."""
        payments = self._payments(self.programme, self._own)
        return payments.amount(self.claims.count_for(chance))

    def depends_on(self, total: float) -> float:
        """The size of claim beyond which the severity does not affect totals up to `total`."""
        payouts = [self._own(self.programme.split(each, alone=True)) for each in self._sums]
        if self.part == "net":
            size = max(min(float(payout.inverse(total)), payout.end) for payout in payouts)
        else:
            size = max(payout.end for payout in payouts)
        return min(size, self.claims.largest)

    @property
    def reached_from(self) -> float:
        """The least gross claim that adds to the part, which is one contract."""
        return min(self.programme.split(each).subject[int(self.part)].start for each in self._sums)

    @property
    def by_scenarios(self) -> bool:
        """Whether the distribution comes from scenarios."""
        return isinstance(self.total.summed, Scenarios)

    @property
    def insured(self) -> SumsInsured | None:
        """The sums insured, if they matter."""
        return self.sums_insured if self.programme.needs_sums_insured else None

    @property
    def _sums(self) -> list[float]:
        return [np.nan] if self.insured is None else self.insured.sums.tolist()

    def _own(self, split: ClaimSplit) -> Payout:
        if isinstance(self.part, int):
            return split.paid[self.part]
        return split.net if self.part == "net" else Payout.whole() - split.net

    def _net(self, stages: int) -> Paid | None:
        """What is left after some stages, if those from the first annual terms need only totals."""
        programme = self.programme.first(stages)
        if programme.depth > (plain := programme.plain_stages):
            return None
        left = Programme.unchecked(programme.stages[plain:]).split(alone=True).net
        if not left.is_rising:
            return None
        return self._compound(programme.first(plain), lambda split: split.net).under(left)

    def _ceded(self) -> Paid | None:
        programme = self.programme
        if programme.plain_stages == len(programme.stages):
            return self._compound(programme, self._own)
        if not programme.depth and (paid := self._own(programme.split(alone=True))).is_rising:
            return self._compound(NO_COVER, lambda split: split.net).under(paid)
        return None

    def _payments(self, programme: Programme, pick: Callable[[ClaimSplit], Payout]) -> Payments:
        if not programme.needs_sums_insured:
            return Payments(self.claims, pick(programme.split()))
        payouts = [pick(programme.split(each)) for each in self._sums]
        return Payments.by_risk(self.claims, payouts, self.insured)

    def _compound(self, programme: Programme, pick: Callable[[ClaimSplit], Payout]) -> Paid:
        nodes = transform.DRAW_NODES if self.rough else transform.NODES
        return Paid(Compound(self._payments(programme, pick), nodes), Payout.whole())

    def _or_scenarios(self, exact: Paid | None, total: Callable[[Cessions], FloatArray]) -> Paid:
        if exact is not None and not self.simulated:
            return exact
        count = scenarios.DRAW_SCENARIOS if self.rough else scenarios.SCENARIOS
        return Paid(
            Scenarios(self.claims, self.insured, self.programme, total, count), Payout.whole()
        )

"""The reinsurer's result on one contract, and the premium that meets its loading.

Recoveries R and reinstatement premiums both follow from the year's sum of claims to the contract.
With Q the premium up front less its costs, and n the reinstatement premiums as a multiple of it,
the reinsurer loses R - Q (1 + n). The loading is taken on that, and not on R alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.totals import Paid
from tailstat.pricing.contracts.contract import Contract, Reworded
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.payout import Payout
from tailstat.pricing.contracts.programme import Programme
from tailstat.pricing.quotes.terms import Swing, Terms

Subject = Callable[[Programme, int], Paid]


class Spread(NamedTuple):
    """The variances of the recoveries and of the reinstatement multiple, and their covariance."""

    recoveries: float
    reinstatements: float
    both: float

    def sd(self, premium: float) -> float:
        """That of the result, under a `premium` net of costs."""
        variance = self.recoveries - 2 * premium * self.both + premium**2 * self.reinstatements
        return max(variance, 0) ** 0.5


@dataclass(frozen=True, eq=False)
class Result:
    """The contract at a `place` of a `programme`, under the `terms` of a quote."""

    subject_of: Subject
    programme: Programme
    place: int
    terms: Terms
    alae: float = 0.0  # what pro rata expenses add to each recovery, as a share of it

    @property
    def contract(self) -> Contract:
        return self.programme.contracts[self.place]

    @cached_property
    def subject(self) -> Paid:
        return self.subject_of(self.programme, self.place)

    @cached_property
    def expected(self) -> FloatArray:
        """The mean recoveries and the mean reinstatement multiple, undiscounted."""
        return self._means(self.subject, self.contract)

    @cached_property
    def schedule(self) -> FloatArray:
        """A row for each time of the pattern: the time, and what it adds to the two means.

        The contract is settled anew on the claims paid so far, so a high layer pays late.
        """
        if self.terms.payment_pattern is None:
            return np.array([[0.0, *self.expected]])
        times, shares = np.array(self.terms.payment_pattern).T
        to_date = [self._to_date(*pair) for pair in zip(times[:-1], shares.cumsum(), strict=False)]
        with np.errstate(invalid="ignore"):
            return np.column_stack([times, np.diff([*to_date, self.expected], axis=0, prepend=0)])

    @cached_property
    def discounts(self) -> FloatArray:
        """The present value of each of the two, over its undiscounted mean."""
        if not self.terms.discount:
            return np.ones(2)
        values = (1 + self.terms.discount) ** -self.schedule[:, 0] @ self.schedule[:, 1:]
        known = (self.expected > 0) & np.isfinite(self.expected)
        return np.divide(values, self.expected, out=np.ones(2), where=known)

    @cached_property
    def payouts(self) -> tuple[Payout, Payout]:
        """The recoveries and the reinstatement multiple, at their present values."""
        own = self._own(self.contract)
        return self.discounts[0] * own[0], self.discounts[1] * own[1]

    @cached_property
    def spread(self) -> Spread:
        (recoveries, multiple), means = self.payouts, self.expected * self.discounts
        squares = [self.subject.under(payout).square().item() for payout in self.payouts]
        if np.isinf(squares[0]):
            return Spread(np.inf, 0.0, 0.0)
        if not means[1]:
            return Spread(squares[0] - means[0] ** 2, 0.0, 0.0)
        unit = means[0] / means[1]  # so that neither term of the sum is lost in the other
        summed = self.subject.under(recoveries + unit * multiple).square().item()
        product = (summed - squares[0] - unit**2 * squares[1]) / (2 * unit)
        own, other = squares - means**2
        return Spread(own, other, product - means.prod())

    @cached_property
    def premium(self) -> float:
        """The technical premium up front, less its costs."""
        (loss, multiple), terms = self.expected * self.discounts, self.terms
        income, loading = 1 + multiple, terms.sd_loading
        if not 0 < loss < np.inf and not (np.isinf(loss) and (loading or terms.cost_of_capital)):
            return float(loss)
        if terms.cost_of_capital and np.isfinite(loss):
            return self._with_capital(loss, income)
        if not loading and not terms.cost_of_capital:
            return float(loss / income)
        own, other, both = self.spread
        if np.isinf(own):
            raise InputError(
                f"no premium can meet a loading on {quoted(self.contract)}, whose losses have no "
                f"finite {'variance' if np.isfinite(loss) else 'mean'}. Give "
                + (
                    "the claims a limit"
                    if self.contract.proportional
                    else "it or the claims a limit"
                )
                + ": that of a listing is next_limit=."
            )
        # income * Q - loss = loading * sd(Q), squared. This is its least root above break-even.
        lead, middle = income**2 - loading**2 * other, income * loss - loading**2 * both
        inner = self.root(own, other, both)
        found = (middle + loading * max(inner, 0) ** 0.5) / lead
        if inner < -1e-9 * income**2 * own or income * found < loss * (1 - 1e-9):
            raise InputError(
                f"no premium can meet a loading of {loading:g} standard deviations on "
                f"{quoted(self.contract)}: its reinstatement premiums add risk faster than income. "
                "Lower sd_loading=."
            )
        return float(found)

    def root(self, own: float, other: float, both: float) -> float:
        """What stands under the square root of the premium by standard deviation, for a spread."""
        loss, multiple = self.expected * self.discounts
        inner = (1 + multiple) ** 2 * own - 2 * (1 + multiple) * loss * both + loss**2 * other
        return inner - self.terms.sd_loading**2 * (own * other - both**2)

    def tail_means(self, premium: float) -> FloatArray:
        """The two means over the reinsurer's worst years, under a `premium` net of costs."""
        values, chances = self._outcomes
        order = np.argsort(premium * values[1] - values[0], kind="stable")
        worst = 1 - self.terms.capital_level
        weights = np.diff(np.minimum(chances[order].cumsum(), worst), prepend=0) / worst
        return values[:, order] @ weights

    def offered(self, offer: float | Swing) -> tuple[float, float, float]:
        """Under an offer: the mean premium, the mean result, and the chance of a loss."""
        kept, (recoveries, multiple) = 1 - self.terms.costs, self.payouts
        if not isinstance(offer, Swing):
            least, further, total = offer, offer * multiple, offer * (1 + self.expected[1])
        elif self.expected[1]:
            raise InputError(
                f"{quoted(self.contract)} has paid reinstatements, and a swing rate takes their "
                "place. Make them free, or offer a flat premium."
            )
        else:  # the adjustments follow the recoveries, and are discounted as they are
            added = offer.above_minimum.after(self._own(self.contract)[0])
            least, further = offer.minimum, self.discounts[0] * added
            total = least + self.subject.under(added).mean().item()
        income = least + self.subject.under(further).mean().item()
        chance = self.subject.chance_above(recoveries - kept * further, kept * least)
        return total, kept * income - self.expected[0] * self.discounts[0], chance

    def _with_capital(self, loss: float, income: float) -> float:
        """The capital is the TVaR of the result, and the premium pays its cost too."""

        def surplus(premium: float) -> float:
            recoveries, multiple = self.tail_means(premium)
            capital = max(recoveries - premium * (1 + multiple), 0)
            return premium * income - loss - self.terms.cost_of_capital * capital

        if surplus(least := loss / income) >= 0:
            return float(least)
        return brentq(surplus, least, least - 1.01 * surplus(least), rtol=1e-12, xtol=1e-14 * least)

    @cached_property
    def _outcomes(self) -> tuple[FloatArray, FloatArray]:
        sums, chances = self.subject.outcomes(self.payouts, 1 - self.terms.capital_level)
        return np.array([payout(sums) for payout in self.payouts]), chances

    def _to_date(self, time: float, paid: float) -> FloatArray:
        def then(contract: Contract) -> Contract:
            if not isinstance(contract, Layer) or contract.index_clause is None:
                return contract
            return replace(contract, index_clause=None).scaled(
                contract.index_clause.factor_at(time)
            )

        unpaid = Reworded(Contract(), (1 - paid) * Payout.whole())
        stages = ([then(contract) for contract in stage] for stage in self.programme.stages)
        programme = Programme.unchecked([[unpaid], *stages])
        return self._means(
            self.subject_of(programme, self.place + 1), programme.contracts[self.place + 1]
        )

    def _means(self, subject: Paid, contract: Contract) -> FloatArray:
        return np.array([subject.under(payout).mean().item() for payout in self._own(contract)])

    def _own(self, contract: Contract) -> tuple[Payout, Payout]:
        return (1 + self.alae) * contract.year_payout, contract.reinstatement_premium()

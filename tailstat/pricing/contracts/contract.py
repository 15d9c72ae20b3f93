"""What every contract has: a payout on each claim, and one on the year's sum of those."""

from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray
from tailstat.pricing.contracts.payout import Payout
from tailstat.pricing.contracts.tracing import traced


class Contract(Frozen):
    """Base of contracts. A new kind defines `on_claim`, `on_year` or both, and nothing else.

    The transform, the simulated years, the burning cost and the workbook all follow from those.

    Examples:
        >>> from scipy import stats
        >>> from tailstat import annual_loss
        >>> class FixedBenefit(Contract):
        ...     def on_claim(self):
        ...         return Payout.step(above=2, payment=1)
        >>> annual_loss(stats.pareto(2), 10).price(FixedBenefit())["expected_loss"].round(4).item()
        2.5
    """

    # A proportional contract also takes its share of the sum insured, and of the smallest claims.
    proportional: ClassVar[bool] = False
    _pickles_caches = False

    def on_claim(self) -> Payout:
        """The part of each claim that falls to the contract; by default all of it."""
        return Payout.whole()

    def on_year(self) -> Payout:
        """What is paid for the year's sum of those parts; by default all of it."""
        return Payout.whole()

    def reinstatement_premium(self) -> Payout:
        """What that sum adds to the premium, as a multiple of the premium paid up front."""
        return 0.0 * Payout.whole()

    def share_of(self, sums_insured: FloatArray) -> FloatArray:
        """The share of each claim's part that counts, if it depends on the risk's sum insured."""
        return np.ones(np.shape(sums_insured))

    def per_claim(self, amounts: ArrayLike) -> FloatArray:
        """The part of each amount that falls to the contract, before annual terms and the share."""
        return self.on_claim()(amounts)

    def recovery(self, in_layer: ArrayLike) -> FloatArray:
        """What is paid for a year whose `per_claim` amounts sum to `in_layer`."""
        return self.on_year()(in_layer)

    @property
    def name(self) -> str:
        """What a heading calls it."""
        return str(self)

    @property
    def is_stop_loss(self) -> bool:
        """Whether `on_claim` applies to the year's total, as if that were one claim."""
        return False

    @property
    def has_annual_terms(self) -> bool:
        """Whether what it pays on one claim depends on the year's other claims."""
        return not self.year_payout.is_share

    @property
    def needs_sums_insured(self) -> bool:
        """Whether its share differs from risk to risk."""
        return type(self).share_of is not Contract.share_of

    @property
    def needs_claims(self) -> bool:
        """Whether it needs each claim, and not only their total."""
        return self.needs_sums_insured or not self.claim_payout.is_share

    @cached_property
    def claim_payout(self) -> Payout:
        """What each claim adds to the year's sum, as every calculation takes it."""
        return Payout.whole() if self.is_stop_loss else self._payout("per_claim", self.on_claim())

    @cached_property
    def year_payout(self) -> Payout:
        """What is paid for that sum, as every calculation takes it."""
        payout = self._payout("recovery", self.on_year())
        if self.is_stop_loss:
            payout = payout.after(self._payout("per_claim", self.on_claim()))
        if not payout.is_rising:
            raise InputError(f"{quoted(self)} pays less in a worse year. Check its on_year.")
        return payout

    def _payout(self, method: str, declared: Payout) -> Payout:
        """A subclass may have replaced the method that evaluates a payout, and not the payout."""
        if getattr(type(self), method) is getattr(Contract, method):
            return declared
        return traced(lambda amounts: np.asarray(getattr(self, method)(amounts), float))

    def __repr__(self) -> str:
        return type(self).__name__


class Reworded(Contract):
    """A `contract` with another payout on the year, and perhaps one `share` for every risk."""

    def __init__(self, contract: Contract, year: Payout, share: float | None = None) -> None:
        self.contract, self.year, self.flat_share = contract, year, share
        vars(self)["proportional"] = contract.proportional

    def on_claim(self) -> Payout:
        return (1.0 if self.flat_share is None else self.flat_share) * self.contract.claim_payout

    def on_year(self) -> Payout:
        return self.year

    def share_of(self, sums_insured: FloatArray) -> FloatArray:
        by_risk = self.contract if self.needs_sums_insured else Contract()
        return by_risk.share_of(sums_insured)

    @property
    def needs_sums_insured(self) -> bool:
        return self.flat_share is None and self.contract.needs_sums_insured

"""A quote: each contract's technical premium, its build-up, and the result under an offer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError, warn
from tailstat.core.measures import BOUNDS
from tailstat.core.names import quoted
from tailstat.core.text import figure
from tailstat.pricing.aggregate.measures import AnnualMeasures, placed_on, subject_of
from tailstat.pricing.aggregate.prices import placed_limit, warn_of_smaller_claims
from tailstat.pricing.contracts.programme import Cover
from tailstat.pricing.contracts.terms import with_pattern, with_premium
from tailstat.pricing.quotes.result import Result
from tailstat.pricing.quotes.terms import Swing, Terms

BUILD_UP = ("expected_loss", "discount", "loading", "brokerage", "expenses", "reinstatement_credit")
RATES = (
    "rate_on_subject_premium",
    "rate_on_line",
    "loss_on_line",
    "payback",
    "expected_loss_ratio",
)
OFFERED = ("offered_premium", "offered_loss_ratio", "expected_result", "chance_of_loss")
_FIGURES = (*BUILD_UP[1:], "technical_premium", "sd", "capital", *RATES, *OFFERED)
_OUT_OF_SCALE = 30  # times the technical premium, or as far under it, is an offer in another unit


@dataclass(frozen=True, eq=False)
class Quote:
    """A `cover` on a `year` under some `terms`. `alae` is what pro rata expenses add to each."""

    year: AnnualMeasures
    cover: Cover
    terms: Terms
    alae: Sequence[float] = ()

    @cached_property
    def contracts(self) -> Cover:
        """The cover, with the subject premium and the payment pattern in it."""
        worded = with_premium(self.cover, self.terms.subject_premium)
        return with_pattern(worded, self.terms.payment_pattern)

    @cached_property
    def results(self) -> list[Result]:
        """The reinsurer's result on each contract."""
        subject, placed = partial(subject_of, self.year), placed_on(self.year, self.contracts)
        added = zip(placed, self.alae or [0.0] * len(placed), strict=True)
        return [Result(subject, within, place, self.terms, alae) for (within, place), alae in added]

    @cached_property
    def offers(self) -> list[float | Swing | None]:
        """What is offered for each contract."""
        return self.terms.offers_for([result.contract for result in self.results])

    def table(self, prices: pd.DataFrame) -> pd.DataFrame:
        """The columns of `quote`, from the `prices` of the contracts. What is refused stays so."""
        rows = [
            {} if np.isnan(cost) else self._figures(result, offer)
            for result, offer, cost in zip(
                self.results, self.offers, prices["expected_loss"], strict=True
            )
        ]
        unused = {
            "capital": not self.terms.cost_of_capital,
            **dict.fromkeys(OFFERED, not self.terms.offered),
        }
        figures = pd.DataFrame(
            rows, columns=[n for n in _FIGURES if not unused.get(n)], dtype=float
        )
        known = ["layer", "attachment", "limit", *(f"expected_loss{end}" for end in BOUNDS)]
        return pd.concat([prices[known], figures, prices["within_reach"]], axis=1)

    def _figures(self, result: Result, offer: float | Swing | None) -> dict[str, float]:
        terms, contract = self.terms, result.contract
        try:
            net = result.premium
        except InputError as error:
            if not contract.proportional:
                raise
            warn(str(error))  # it cannot be given a limit, and the layers after it can be quoted
            return {}
        if contract.is_stop_loss or contract.proportional:
            warn_of_smaller_claims(contract, self.year.floor)
        (loss, multiple), (value, multiple_value) = (
            result.expected,
            result.expected * result.discounts,
        )
        premium, limit = net / (1 - terms.costs), placed_limit(contract)
        income, sd = premium * (1 + multiple_value), result.spread.sd(net if net < np.inf else 0)
        capital = 0.0
        if terms.cost_of_capital and net:
            recoveries, reinstated = result.tail_means(net)
            capital = max(recoveries - net * (1 + reinstated), 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            found = {
                "discount": value - loss if terms.discount else 0.0,
                "loading": terms.sd_loading * sd
                if terms.sd_loading
                else terms.cost_of_capital * capital,
                "brokerage": terms.brokerage * income,
                "expenses": terms.expenses * income,
                "reinstatement_credit": premium - income,
                "technical_premium": premium,
                "sd": sd,
                "capital": capital,
                "rate_on_subject_premium": premium / (terms.premium_for(contract) or np.nan),
                "rate_on_line": premium / limit,
                "loss_on_line": loss / limit,
                "payback": np.divide(limit, premium),
                "expected_loss_ratio": loss / (premium * (1 + multiple)),
            }
        if 1 < found["rate_on_subject_premium"] < np.inf:
            warn(
                f"the technical premium of {quoted(contract)} is more than the subject premium. "
                "Check that subject_premium= is in the unit of the claims."
            )
        if offer is None:
            return found
        total, mean, chance = result.offered(offer)
        if premium and not 1 / _OUT_OF_SCALE < total / (premium * (1 + multiple)) < _OUT_OF_SCALE:
            shown = offer if isinstance(offer, Swing) else figure(offer)
            warn(
                f"the offer for {quoted(contract)} is {shown}, and its technical premium "
                f"{figure(premium)}. Check that the offer is an amount in the unit of the claims, "
                "or a rate on the subject premium with its % sign."
            )
        up_front = total if isinstance(offer, Swing) else offer
        return found | dict(zip(OFFERED, (up_front, loss / total, mean, chance), strict=True))

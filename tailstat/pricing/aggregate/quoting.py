"""The method `quote`, for everything that has a price."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from tailstat.pricing.contracts.payment_pattern import PatternLike
from tailstat.pricing.contracts.programme import Cover

if TYPE_CHECKING:
    from tailstat.pricing.quotes.terms import Swing

Figure: TypeAlias = float | str  # a number, or text such as "10%" or "120m"


class Quoting:
    """Mixed into a result that has `price`, and that is an annual loss or has a `fitted_year`."""

    def quote(
        self: Any,
        layers: Cover,
        *,
        brokerage: Figure = 0.0,
        expenses: Figure = 0.0,
        sd_loading: Figure = 0.0,
        cost_of_capital: Figure = 0.0,
        capital_level: Figure = 0.99,
        subject_premium: Figure | None = None,
        payment_pattern: PatternLike | None = None,
        discount: Figure = 0.0,
        offered: Figure | Sequence[Figure | None] | None = None,
        swing: "Swing | str | Sequence[Swing | str | None] | None" = None,
        confidence: float = 0.9,
    ) -> pd.DataFrame:
        """Each contract's technical premium, with its build-up. With no loading it is `price`'s.

        Args:
            layers: Layers or a programme, as for `price`.
            brokerage: Its share of every premium, the reinstatement premiums too.
            expenses: The reinsurer's, as such a share.
            sd_loading: How many standard deviations of the reinsurer's result to add. That result
                is after reinstatement premiums.
            cost_of_capital: In place of that, the return on the capital that the contract needs.
            capital_level: The capital is the TVaR of the result at this level.
            subject_premium: The cedant's premium. It gives the rate, and the amounts of a stop loss
                that is written as loss ratios, such as "stop loss 30% xs 80%".
            payment_pattern: The share of a claim paid at each time, in years after the base date,
                such as {1: 0.2, 4: 0.3, 8: 0.5}. Index clauses and discounting need it. By default
                it is that of a listing's paid histories.
            discount: The yearly rate at which the contract's own payments are discounted.
            offered: A premium for each contract's share, or None. "2.5%" is a rate on the subject
                premium.
            swing: A `Swing` or its text for each contract, in place of a flat offer.
            confidence: The coverage of the expected loss's bounds.

        Returns:
            The build-up: `expected_loss` (undiscounted), `discount`, `loading`, `brokerage`,
            `expenses` and `reinstatement_credit`, which add up to the `technical_premium`. Then
            the `sd` of the result, `rate_on_subject_premium`, `rate_on_line`, `loss_on_line`,
            `payback` in years and `expected_loss_ratio`. Under an offer, `offered_premium` (for a
            swing, its mean), `offered_loss_ratio`, `expected_result` and `chance_of_loss`.

        Examples:
            >>> from scipy import stats
            >>> from tailstat import annual_loss
            >>> year = annual_loss(stats.pareto(2), claims_per_year=10)
            >>> quote = year.quote("3 xs 2, 1@100%", brokerage=0.1, expenses=0.05, sd_loading=0.2)
            >>> quote["technical_premium"].round(3).item()
            2.156
        """
        given = dict(locals())
        # Quotes stand above the annual loss, so they are imported when used.
        quotes = import_module("tailstat.pricing.quotes.quote")
        if payment_pattern is None:
            given["payment_pattern"] = getattr(self, "payment_pattern", None)
        quote = quotes.Quote(getattr(self, "fitted_year", self), layers, quotes.Terms.of(given))
        prices = self.price(quote.contracts, confidence)
        return replace(quote, alae=list(prices.get("alae_loading", ()))).table(prices)

"""A fitted listing: next year's claims, their prices and the evidence for them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.bounds import with_bounds
from tailstat.core.errors import ArgumentError, RefusalWarning, warn
from tailstat.core.measures import Measures
from tailstat.core.result import Result
from tailstat.core.tail import Tail
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate.account import Account
from tailstat.pricing.aggregate.annual import NO_ALAE, AnnualLoss
from tailstat.pricing.aggregate.build import as_limits
from tailstat.pricing.aggregate.quoting import Quoting
from tailstat.pricing.contracts.programme import Cover, as_contracts, placements
from tailstat.pricing.contracts.terms import with_pattern
from tailstat.pricing.experience import trials
from tailstat.pricing.experience.audit.sizes import layer_findings
from tailstat.pricing.experience.burning import Burning, sums_insured_of
from tailstat.pricing.experience.by_layer import by_layer
from tailstat.pricing.experience.estimation import Choices, Estimate, seen
from tailstat.pricing.experience.expenses import with_loadings
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.triangles import Development
from tailstat.pricing.inputs.submission import Submission


@dataclass(frozen=True, eq=False, repr=False)
class ListingFit(Result, Measures, Quoting):
    """Next year's claims above `floor`: their number and their sizes, in next year's money.

    `quantile`, `layer` and the other measures are about one claim. `annual_loss()` is the year.

    Attributes:
        listing: The checked inputs.
        choices: How they were fitted.
        estimate: What was found, with its draws.
        next_limits: Next year's policy limits, equally likely; `inf` is none.
        submission: What was understood of the inputs, their audit, and the claims left out.
    """

    listing: Listing
    choices: Choices
    estimate: Estimate
    next_limits: FloatArray
    submission: Submission | None = None

    _plotter = "pricing.plot_listing"
    _pickles_caches = False

    @property
    def tail(self) -> Tail:
        """The law of one claim above `floor`, before policy limits."""
        return self.estimate.tail

    @property
    def verdict(self) -> Verdict:
        """The checks of the tail and of the counts, and what was assumed for absent inputs."""
        return self.tail.verdict

    @property
    def floor(self) -> float:
        """The lowest reporting threshold, in next year's money: smaller claims are not counted."""
        return self.listing.floor

    @property
    def claims_per_year(self) -> float:
        """The expected number of next year's claims above `floor`, late reports included."""
        return self.estimate.claims_per_year

    @property
    def dispersion(self) -> float:
        """The variance of that number over its mean."""
        return 1 + self.estimate.mixing * self.claims_per_year

    @property
    def alpha(self) -> float:
        """The Pareto alpha of the far tail, 1 / shape; infinite for a light tail.

        By default alpha changes with the size of claim, as `tail.alpha_at` shows.
        """
        return 1 / self.tail.shape if self.tail.shape > 0 else np.inf

    @property
    def pareto_weight(self) -> float:
        """The weight of a plain Pareto severity in the estimate, from 0 to 1."""
        return self.estimate.pareto_weight

    @property
    def development(self) -> Development | None:
        """The triangles and the factors of `development="triangle"`; otherwise None."""
        return self.listing.triangles

    @property
    def payment_pattern(self) -> dict[float, float] | None:
        """The share of a claim paid at each time, in years from the start of its year of loss.

        It is estimated from the `paid=` amounts of claim histories, and is None without them.
        """
        found = None if self.development is None else self.development.payments
        return None if found is None else dict(found[["years", "share"]].to_numpy().tolist())

    def annual_loss(self, limit: Any = None) -> AnnualLoss:
        """The law of next year's total. `limit`, a largest possible loss, caps each claim."""
        if self.listing.pro_rata:
            warn(
                "annual totals, and what is made from them, leave out the pro rata ALAE. The "
                "listing's own prices hold it, and alae_loadings gives its share."
            )
        if limit is None:
            return self.fitted_year
        cap = as_limits(limit, "limit")
        if cap.size > 1:
            raise ArgumentError("limit", "must be one amount. For a profile, fit with next_limit=.")
        return self._year_within(np.minimum(self.next_limits, cap))

    def price(self, layers: Cover, confidence: float = 0.9) -> pd.DataFrame:
        """`AnnualLoss.price` of `layers`, or of a programme, at `confidence`, and the burning cost.

        Each past year's as-if losses to a contract are scaled to next year's volume, and then meet
        its annual terms. `burning_cost` is their mean, by volume, over the years that can see the
        contract, and `burning_cost_before_annual_terms` leaves those terms out. A stop loss has
        neither.
        """
        layers = self._with_pattern(layers)
        placed, year = placements(layers), self.fitted_year
        self._audit(as_contracts(layers))
        table = year.price(layers, confidence)
        if self.listing.pro_rata:
            table = with_loadings(table, self._loadings(layers), confidence)
        elif self.estimate.expenses is not None:
            self.estimate.expenses.warn_of_unlisted(
                self.floor, table["layer"], [self.burning.reached_from(*each) for each in placed]
            )
        accounts = (Account(year.claims, *each, year.sums_insured) for each in placed)
        # The year warns only of extrapolation, but a fault in the counts moves every price.
        if (
            not self.verdict.supported
            and max(a.depends_on(np.inf) for a in accounts) <= year.resolved
        ):
            reasons = " ".join(self.verdict.reasons)
            warn(f"these prices rest on a listing that failed a check. {reasons}", RefusalWarning)
        burnt = [self.burning.of(*each) for each in placed]
        return table.assign(
            burning_cost=[each.cost for each in burnt],
            burning_cost_before_annual_terms=[each.before_terms for each in burnt],
        )

    def alae_loadings(self, layers: Cover) -> FloatArray:
        """What pro rata ALAE adds to each contract's recoveries, as a share of them."""
        return self._loadings(layers)[:, 0]

    def count_interval(self, above: Any = None, confidence: float = 0.9) -> tuple[float, int, int]:
        """Next year's expected count `above` an amount, and its range at `confidence`.

        The range holds chance, the spread between years and the error of the fit. The amount is
        `floor` by default.
        """
        above = self.floor if above is None else checks.as_number(above, "above")
        if above < self.floor * (1 - 1e-9):
            raise ArgumentError("above", f"must be at least the floor, {figure(self.floor, 7)}.")
        if np.isnan(self.tail.sf(above)):
            return np.nan, np.nan, np.nan  # type: ignore[return-value]
        return trials.count_range(self.estimate, above, 1.0, checks.interval_ends(confidence))

    def as_if(self) -> pd.DataFrame:
        """Each claim in next year's terms, labelled by its position in the table that was given."""
        listing = self.listing
        columns = {
            "year": listing.year,
            "loss": listing.amount,
            "index_factor": listing.index[listing.position],
            "development_factor": listing.developed,
            "as_if": listing.as_if,
            "as_if_threshold": listing.starts,
            "open": listing.is_open,
            "censored": listing.censored,
        }
        if listing.alae is not None:
            columns |= {"alae": listing.alae, "as_if_alae": listing.as_if_alae}
        return pd.DataFrame(columns, index=listing.row)

    def by_year(self, layers: Any = None) -> pd.DataFrame:
        """Each year's inputs, its claims against those expected, and its as-if amounts.

        Each of the `layers` adds a column of recoveries at that year's own volume, NaN for a year
        that cannot see the layer.
        """
        listing, largest = self.listing, np.zeros(self.listing.years.size)
        np.maximum.at(largest, listing.position, listing.as_if)
        exposed = (listing.windows.volume * seen(listing, self.tail.splice())).sum(axis=0)
        columns = {
            "year": listing.years,
            "index_factor": listing.index,
            "as_if_threshold": listing.complete_from,
            "exposure": listing.exposure,
            "reported": listing.reported,
            "claims": listing.yearly(listing.exceeds).astype(int),
            "expected_claims": self.claims_per_year * exposed,
            "as_if_total": listing.yearly(listing.as_if),
            "as_if_largest": largest,
        }
        burning = replace(self.burning, scaled=False)
        for programme, place in [] if layers is None else placements(layers):
            columns[str(programme.contracts[place])] = burning.recoveries(programme, place)
        return pd.DataFrame(columns)

    def by_layer(self, layers: Any) -> pd.DataFrame:
        """Each per-claim layer's experience against the fit, its trend, and the prior's share.

        Args:
            layers: Layers or a programme. Those that follow a surplus are left out.

        Returns:
            Over the `years` that can see the layer, as if and before annual terms: its `claims` and
            `expected_claims`, its `actual_cost` and `expected_cost`, the `standard_error` of the
            actual cost, and their `ratio`. `trend` is the yearly growth in the odds that a claim
            reaches the layer, with its `trend_p_value` and `trend_check`. `prior_share` is the part
            of the price that rests on the prior; it is NaN if `law=` named a distribution.

        Examples:
            >>> import tailstat as ts
            >>> claims, inputs, _ = ts.datasets.simulate_listing(100, random_state=1)
            >>> ts.fit_listing(claims, **inputs).by_layer("2m xs 2m")["years"].item()
            10
        """
        return by_layer(self.listing, self.estimate, layers)

    def backtest(self, layers: Any, confidence: float = 0.9, window: Any = None) -> pd.DataFrame:
        """Each year priced from the `window` years before it (by default all), and its outcome.

        Amounts are in next year's money, for that year's own volume. The ranges, at `confidence`,
        are for the outcome. `claims` counts those above `claims_above`, which both that year and
        the earlier ones can see. A year whose fit failed a check is shown, as not `supported`.
        """
        span = None if window is None else checks.as_int(window, "window", minimum=1)
        ends = checks.interval_ends(confidence)
        listing = (
            replace(self.listing, alae=None, pro_rata=False)
            if self.listing.pro_rata
            else self.listing
        )
        return trials.backtest(listing, self.choices, layers, ends, span)

    def sensitivity(self, layers: Any) -> pd.DataFrame:
        """The expected loss of the `layers` at other thresholds, laws and rates of inflation."""
        fitted = replace(self.fitted_year, draws=None).price(layers)["expected_loss"].to_numpy()
        table = trials.sensitivity(
            self.listing, self.choices, self.estimate, self.next_limits, layers, fitted
        )
        table["expected_loss"] *= np.resize(1 + self.alae_loadings(layers), len(table))
        return table

    def return_level(self, period: Any, rate: Any = None, **options: Any) -> Any:
        """The claim passed once in `period` years, by default at this fit's claims a year."""
        return super().return_level(period, rate, **self._counted(rate, options))

    def return_levels(
        self, periods: Any = (10, 50, 100, 200), rate: Any = None, **options: Any
    ) -> pd.DataFrame:
        """Return levels of one claim for `periods`, by default at this fit's claims a year."""
        return super().return_levels(periods, rate, **self._counted(rate, options))

    def summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """The estimates, with intervals at `confidence`."""
        found, ends = self.estimate, checks.interval_ends(confidence)
        assert self.tail.draws is not None
        draws = self.tail.draws.take(slice(None))
        rows = {
            "claims_per_year": (self.claims_per_year, found.drawn_counts),
            "dispersion": (self.dispersion, 1 + found.drawn_mixing * self.claims_per_year),
            "threshold": (self.tail.threshold, np.atleast_1d(draws.threshold)),
            "shape": (self.tail.shape, draws.shape),
            "scale": (
                self.tail.scale,
                draws.scale + draws.shape * (self.tail.threshold - draws.threshold),
            ),
        }
        table = [with_bounds(value, drawn, ends) for value, drawn in rows.values()]
        with np.errstate(divide="ignore"):
            table.append((1 / np.maximum(table[3], 0))[[0, 2, 1]].tolist())
        return pd.DataFrame(table, [*rows, "alpha"], ["estimate", "lower", "upper"])

    @cached_property
    def fitted_year(self) -> AnnualLoss:
        """`annual_loss()`, for callers that allow for pro rata ALAE themselves."""
        return self._year_within(self.next_limits)

    def _with_pattern(self, layers: Cover) -> Cover:
        return with_pattern(layers, self.payment_pattern, replacing=False)

    def _year_within(self, limits: FloatArray) -> AnnualLoss:
        year = self.estimate.year(self.floor, limits)
        notes = (*year.verdict.notes, *[NO_ALAE] * self.listing.pro_rata)
        verdict = replace(year.verdict, notes=notes)
        return replace(year, sums_insured=sums_insured_of(self.listing), verdict=verdict)

    @cached_property
    def burning(self) -> Burning:
        """The as-if claims behind the burning cost."""
        return Burning(self.listing, self.next_limits)

    def _loadings(self, layers: Cover) -> FloatArray:
        """A row for each contract: its loading for pro rata ALAE, and then resamples of that."""
        placed, expenses = placements(layers), self.estimate.expenses
        if expenses is None or not self.listing.pro_rata:
            return np.zeros((len(placed), 1))
        claims = self.estimate.year(self.floor, np.full(1, np.inf)).claims
        sums = self.listing.as_if_sums_insured
        insured = np.nan if sums is None else float(np.median(sums))
        payouts = (programme.split(insured).subject[place] for programme, place in placed)
        return np.array([expenses.loading(claims, self.next_limits, each) for each in payouts])

    def _audit(self, layers: Any) -> None:
        """Warn of layers that are out of proportion to the claims, unless the verdict says so."""
        known = self.submission
        if known is None or "layers" not in known.accepted:
            unit = None if known is None else known.audit.unit
            for found in layer_findings(layers, self.listing, unit):
                if found.text not in (check.finding for check in self.verdict.checks):
                    warn(f"{found.text} {found.remedy.removesuffix('.')} to the fit.")

    def _counted(self, rate: Any, options: dict[str, Any]) -> dict[str, Any]:
        absent = rate is None and options.get("claims_per_year") is None
        return options | {"claims_per_year": self.claims_per_year} if absent else options

    def _headline(self) -> str:
        listing = self.listing
        return (
            f"Claims above {figure(self.floor)} in {listing.to_year}, from "
            f"{counted(int(listing.exceeds.sum()), 'claim')} of {listing.years[0]} to "
            f"{listing.years[-1]}; 90% intervals\n{self.verdict.describe()}"
        )

"""The burning cost: what a programme would have paid in each past year, in next year's terms."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.aggregate.curve import grouped_limits
from tailstat.pricing.aggregate.sums_insured import SumsInsured
from tailstat.pricing.contracts.cession import Cessions, ClaimsByYear, cede
from tailstat.pricing.contracts.programme import Programme
from tailstat.pricing.experience.listing import Listing


class Rows(NamedTuple):
    """A row for each `claim` of the listing under each of next year's limits, year by year."""

    claim: IntArray
    next_limit: FloatArray
    chance: FloatArray


class BurningCost(NamedTuple):
    """One contract's `subject` sum and what it `paid` in each year, and whether the year `counts`.

    The `cost` is the mean over those years by volume, and `before_terms` leaves out annual terms.
    """

    subject: FloatArray
    paid: FloatArray
    counts: BoolArray
    cost: float
    before_terms: float


@dataclass(frozen=True, eq=False)
class Burning:
    """The as-if claims of a `listing`, under `next_limits` if they are not its own.

    If `scaled`, each year's claims stand for a year of next year's volume. Annual terms apply only
    after that, so no year pays more than the contract can.
    """

    listing: Listing
    next_limits: FloatArray | None = None
    scaled: bool = True

    @cached_property
    def rows(self) -> Rows:
        """The claims. Those of one year stay in the order of the table."""
        listing, limits = self.listing, self.next_limits
        own = np.sort(listing.limit * listing.index[listing.position])
        if limits is None or np.array_equal(limits, own):
            limits = np.full(1, np.inf)
        caps, sizes = grouped_limits(limits)
        if (unlimited := limits.size - sizes.sum()) > 0:
            caps, sizes = np.append(caps, np.inf), np.append(sizes, unlimited)
        order = np.argsort(listing.position, kind="stable")
        each = (np.tile(part, order.size) for part in (caps, sizes / limits.size))
        return Rows(np.repeat(order, caps.size), *each)

    @cached_property
    def claims(self) -> ClaimsByYear:
        """The rows as a programme takes them."""
        listing, (claim, limit, weights) = self.listing, self.rows
        year, insured = listing.position[claim], listing.as_if_sums_insured
        included = 0.0 if listing.pro_rata else listing.as_if_alae[claim]
        return ClaimsByYear(
            np.bincount(year, minlength=listing.years.size),
            np.minimum(listing.as_if[claim], limit) + included,
            None if insured is None else insured[claim],
            weights / listing.volume[year] if self.scaled else weights,
        )

    def reached_from(self, programme: Programme, place: int) -> float:
        """A year must show all its claims above this amount to count for a contract."""
        contract, sums = programme.contracts[place], self.claims.sums_insured
        # These take every claim, and years that differ in threshold differ in their whole total.
        if contract.is_stop_loss:
            return -np.inf
        if contract.proportional:
            listing = self.listing
            alike = listing.complete_from[listing.volume > 0].max() <= listing.floor * (1 + 1e-9)
            return listing.floor if alike else -np.inf
        probes = np.quantile(sums, np.linspace(0, 1, 9)) if sums is not None else [np.nan]
        return min(programme.split(each).subject[place].start for each in probes)

    def of(self, programme: Programme, place: int, found: Cessions | None = None) -> BurningCost:
        """The contract at `place`, from the programme's cessions if they are `found` already."""
        listing, found = self.listing, found or cede(programme, self.claims)
        start = self.reached_from(programme, place) * (1 + 1e-9)
        counts = (listing.complete_from <= start) & (listing.volume > 0)
        loading = 1 + self.loadings(programme, place)
        subject, paid = found.subject[place], found.paid[place] * loading
        share = programme.contracts[place].year_payout.steepest
        means = (
            float(np.average(part[counts], weights=listing.volume[counts]))
            if counts.any()
            else np.nan
            for part in (paid, share * subject * loading)
        )
        return BurningCost(subject, paid, counts, *means)

    def shared_expenses(self, programme: Programme, place: int) -> FloatArray:
        """The pro rata ALAE on what each row brings to a contract, before its annual terms."""
        inside, amounts = (
            cede(programme, self.claims, by_claim=True).by_claim[place][0],
            self.claims.amounts,
        )
        return inside * self.listing.as_if_alae[self.rows.claim] / np.where(amounts > 0, amounts, 1)

    def loadings(self, programme: Programme, place: int) -> FloatArray:
        """What pro rata ALAE adds to each year's recoveries, as a share of them."""
        size, claims = self.listing.years.size, self.claims
        if not self.listing.pro_rata:
            return np.zeros(size)
        year = self.listing.position[self.rows.claim]
        weights = 1.0 if claims.weights is None else claims.weights
        shared = np.bincount(year, self.shared_expenses(programme, place) * weights, size)
        subject = cede(programme, claims).subject[place]
        return shared / np.where(subject > 0, subject, 1)

    def recoveries(self, programme: Programme, place: int) -> FloatArray:
        """What the contract at `place` pays in each year; NaN for a year that does not count."""
        found = self.of(programme, place)
        return np.where(found.counts, found.paid, np.nan)


def sums_insured_of(listing: Listing) -> SumsInsured | None:
    """Which risks the listing's claims of each size fell on, if it says."""
    sums = listing.as_if_sums_insured
    return None if sums is None else SumsInsured.of_claims(listing.as_if, sums)

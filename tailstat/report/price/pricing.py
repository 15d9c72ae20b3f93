"""A job, read and fitted: what every section of a price report starts from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.audit import Audit
from tailstat.claims.places import places
from tailstat.claims.units import parse_unit
from tailstat.core.bounds import is_narrow
from tailstat.core.layers import round_tower
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.blending.result import Blend
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.programme import (
    Cover,
    Programme,
    as_contracts,
    as_programme,
)
from tailstat.pricing.contracts.terms import cover_of, with_pattern
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.quotes.quote import Quote
from tailstat.pricing.quotes.terms import Terms
from tailstat.report import words
from tailstat.report.price.job import Job
from tailstat.report.price.submission import fitted, read_submission
from tailstat.report.price.views import Views, views_of


@dataclass(frozen=True, eq=False)
class Pricing:
    """A fitted `book`, its `cover` (`named` by the user or not), and what it was made from.

    `places` has the file's row and the claim's number for each row of the table of claims. With
    exposure `views`, the prices and the years are the blend's. `changed` names the files that are
    not those that the job was saved with.
    """

    book: ListingFit
    cover: Cover
    named: bool
    confidence: float
    inputs: Mapping[str, Any]
    audit: Audit
    notes: tuple[str, ...]
    job: Job
    places: pd.DataFrame
    views: Views | None = None
    changed: tuple[str, ...] = ()

    @property
    def blend(self) -> Blend | None:
        """The blend of the book with an exposure view, if there is one."""
        return self.views.blend if self.views else None

    def year_of(self, book: ListingFit) -> AnnualLoss:
        """The gross year that this job would make of another fit."""
        return self.views.blended(book) if self.views else book.fitted_year

    @cached_property
    def terms(self) -> Terms:
        """The loadings. Paid histories give the payment pattern, unless the job does."""
        return Terms.of({"payment_pattern": self.book.payment_pattern, **self.inputs})

    @cached_property
    def quote(self) -> Quote:
        """The cover under those terms."""
        alae = list(self.prices.get("alae_loading", ()))
        return Quote(self.years["gross"], self.cover, self.terms, alae)

    @cached_property
    def quoted(self) -> pd.DataFrame:
        """Each contract's premium and its build-up."""
        return self.quote.table(self.prices)

    @cached_property
    def tower(self) -> tuple[Contract, ...]:
        """The contracts, in the order of the prices."""
        return as_contracts(self.cover)

    @cached_property
    def programme(self) -> Programme:
        """The contracts in inuring order."""
        return as_programme(self.cover)

    @property
    def called(self) -> str:
        """What a sentence calls the cover."""
        return "programme" if isinstance(self.cover, Programme) else "tower"

    @cached_property
    def years(self) -> dict[str, AnnualLoss]:
        """The gross and the net year."""
        gross = self.blend or self.book.fitted_year
        return {"gross": gross, "net": gross.net(self.cover)}

    @cached_property
    def prices(self) -> pd.DataFrame:
        """One row for each layer."""
        prices = self.book.price(self.cover, self.confidence)
        if self.blend is None:
            return prices
        return prices.assign(**self.blend.price(self.cover, self.confidence))

    @cached_property
    def by_layer(self) -> pd.DataFrame:
        """Each per-claim layer's experience against the listing's fit."""
        return self.book.by_layer(self.cover).drop_duplicates("layer")

    @property
    def verdict(self) -> Verdict:
        """The checks behind the prices."""
        own = self.book.verdict
        if self.blend is None:
            return own
        # The blend has those failed checks of the book that bear on it.
        more, passed = self.blend.verdict, (check for check in own.checks if check.passed)
        checks = {(check.name, check.finding): check for check in (*more.checks, *passed)}
        return Verdict(tuple(checks.values()), (*own.notes, *more.notes))

    @property
    def per_claim(self) -> list[Contract]:
        """The layers that have a burning cost."""
        return [layer for layer in self.tower if not layer.is_stop_loss]

    def amount(self, value: float, *, exact: bool = False) -> str:
        """An estimate, or an `exact` amount, in a sentence."""
        return words.amount(value, self.audit.unit or "", exact=exact)

    def stated(self, value: float, lower: float, upper: float) -> str:
        """An estimate with its interval, or the interval alone if it is too wide for that."""
        unit = self.audit.unit or ""
        if is_narrow(lower, upper):
            return words.with_interval(value, lower, upper, self.confidence, unit)
        return f"an amount that these data cannot pin down: {words.span(lower, upper, unit)}"


def pricing_of(job: Job) -> tuple[Pricing, pd.DataFrame]:
    """A job's pricing, and its table of claims."""
    claims, inputs, notes = read_submission(job)
    job, changed = job.checked(claims)
    if (cover := cover_of(inputs)) is not None:
        as_programme(cover)  # overlapping layers are refused before the fit
    book, doubts = fitted(claims, inputs, job)
    assert book.submission is not None
    audit = book.submission.audit
    pricing = Pricing(
        book,
        with_pattern(cover or _usual_tower(book), book.payment_pattern, replacing=False),
        cover is not None,
        inputs.get("confidence", INPUTS["confidence"].default),
        inputs,
        audit,
        (*changed, *notes, *doubts),
        job,
        places(claims),
        views_of(book, inputs, job, parse_unit(audit.unit or "")),
        tuple(changed),
    )
    return pricing, claims


def _usual_tower(book: ListingFit) -> tuple[Layer, ...]:
    """Up to three layers on round amounts, from what every year can see to the largest claim."""
    listing = book.listing
    start = max(listing.complete_from.max(), np.quantile(listing.as_if, 0.5))
    steps = np.outer(10.0 ** (np.floor(np.log10(start)) + np.arange(12)), [1, 2, 5]).ravel()
    steps = steps[steps >= start]
    last = int(np.clip(np.searchsorted(steps, listing.as_if.max()), 1, steps.size - 1))
    edges = steps[np.unique(np.linspace(0, last, 4).round().astype(int))]
    return tuple(Layer(limit, attachment) for attachment, limit in round_tower(edges))

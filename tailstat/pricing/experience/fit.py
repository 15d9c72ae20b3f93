"""`fit_listing`: from a table of large claims and the inputs by year to a fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from tailstat.claims.losses import read_losses
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.text import counted, figure
from tailstat.core.types import RandomState
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate.annual import as_dispersion, as_limits
from tailstat.pricing.experience.estimation import Choices, estimate
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.experience.reading import input_notes, read_listing
from tailstat.pricing.experience.sizes import LAWS


def fit_listing(
    claims: Any,
    loss: Any,
    date: Any,
    to_year: Any = None,
    *,
    period: Any = None,
    reporting_threshold: Any = None,
    index: Any = None,
    exposure: Any = None,
    monetary_exposure: bool = False,
    reported: Any = None,
    report_date: Any = None,
    valuation_date: Any = None,
    open_claims: Any = None,
    development: Any = None,
    development_sigma: Any = None,
    limit: Any = None,
    censored: Any = None,
    next_limit: Any = None,
    threshold: Any = "auto",
    law: str = "auto",
    market_alpha: float | None = None,
    market_alpha_cv: float = 0.15,
    dispersion: float | None = None,
    gates: str = "refuse",
    missing: str = "raise",
    accept: Any = (),
    random_state: RandomState = 0,
) -> ListingFit:
    """Fit the number and the sizes of next year's large claims to a listing of past ones.

    An input "by year" is a dict or a Series keyed by year. The verdict's notes say what was
    assumed for each input that is not given.

    Args:
        claims: A table with one row per claim. Inputs with a value for each claim may name its
            columns.
        loss: The amounts, from the ground up and in the money of their day.
        date: The dates of loss, or their years.
        to_year: The year to price; by default the one after the period.
        period: The first and the last year observed; by default those of the claims.
        reporting_threshold: The nominal amount above which all claims are listed, or one by year.
        index: Claims inflation: a yearly rate such as 0.05, or a level by year with `to_year`.
        exposure: The size of the book by year, with `to_year`. Zero marks a year not observed.
        monetary_exposure: Whether the exposure is in the money of its day, and so to be indexed.
        reported: The share of a year's claims reported so far, by year; 1 where not given.
        report_date: When each claim was reported, to estimate those shares from.
        valuation_date: When the listing was drawn up; by default its last report.
        open_claims: True or "Open" for claims that are still to develop; by default all are.
        development: Their mean ratio of ultimate to incurred, or one by year; 1 where not given.
        development_sigma: The standard deviation of the log of that ratio, or one by year.
        limit: The nominal policy limit from the ground up, for all claims or by claim.
        censored: True where a claim reached a limit that is not given.
        next_limit: Next year's policy limit, or a list of equally likely ones; `inf` is none. By
            default they are the indexed limits of the listing.
        threshold: Where the fitted law starts, in next year's money. Below it the claims speak for
            themselves.
        law: "pareto", "gpd", or "auto", which leans towards Pareto as far as the data allow and
            takes its intervals from the generalised law.
        market_alpha: The Pareto alpha of the market, as a prior.
        market_alpha_cv: Its coefficient of variation c. It counts for 1 / c**2 claims.
        dispersion: The variance of the yearly count over its mean; estimated by default.
        gates: Where a check fails, "refuse" gives NaN for extrapolated values and "warn" gives
            the numbers. Both warn.
        missing: "drop" leaves out claims without an amount, and counts them.
        accept: Findings of the audit of `claims` that are known, and are to fail no check.
        random_state: Seeds the intervals.

    >>> rng = np.random.default_rng(1)
    >>> claims = {"Year": rng.integers(2016, 2026, 200), "Loss": 1 + rng.pareto(2, 200)}
    >>> book = fit_listing(claims, "Loss", "Year", reporting_threshold=1)
    >>> round(book.claims_per_year, 6), book.price("3 xs 2")["expected_loss"].round().item()
    (20.0, 5.0)
    """
    losses = read_losses(
        loss, data=claims, censored=censored, limit=limit, missing=missing, accept=accept or ()
    )
    inputs = {
        "period": period,
        "reporting_threshold": reporting_threshold,
        "index": index,
        "exposure": exposure,
        "reported": reported,
        "report_date": report_date,
        "valuation_date": valuation_date,
        "open_claims": open_claims,
        "development": development,
        "development_sigma": development_sigma,
    }
    listing = read_listing(
        claims, losses, date=date, to_year=to_year, monetary_exposure=monetary_exposure, **inputs
    )
    if isinstance(threshold, str):
        checks.as_choice(threshold, "threshold, unless an amount,", ("auto",))
    choices = Choices(
        None if isinstance(threshold, str) else checks.as_number(threshold, "threshold"),
        checks.as_choice(law, "law", LAWS),
        None if market_alpha is None else checks.as_number(market_alpha, "market_alpha", above=0),
        checks.as_level(market_alpha_cv, "market_alpha_cv"),
        None if dispersion is None else as_dispersion(dispersion),
        checks.as_gates(gates),
        int(checks.as_generator(random_state).integers(2**31)),
    )
    if law == "pareto" and not (choices.threshold or listing.floor):
        raise InputError("a Pareto law cannot start at zero. Pass a threshold= above it.")
    inputs |= {"limit": limit, "censored": censored}
    given = {name for name, value in inputs.items() if value is not None}
    notes = input_notes(listing, given)
    if losses.n_dropped:
        notes.append(f"Left out: {counted(losses.n_dropped, 'claim')} without an amount.")
    limits = np.sort(listing.limit * listing.index[listing.position])
    if next_limit is not None or np.isinf(limits[0]):
        limits = as_limits(next_limit, "next_limit")
    else:
        notes.append(
            "Next year's claims are capped at the listing's limits, indexed, the highest at "
            f"{figure(limits[-1])}. Pass next_limit= if the limits will differ."
        )
    found = estimate(listing, choices)
    verdict = Verdict(found.tail.verdict.checks, (*found.tail.verdict.notes, *notes))
    tail = replace(found.tail, verdict=losses.audited(verdict), refused=None)
    return ListingFit(listing, choices, found._replace(tail=tail), limits)

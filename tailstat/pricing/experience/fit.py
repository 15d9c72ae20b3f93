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
from tailstat.pricing.aggregate.annual import as_limits
from tailstat.pricing.experience.estimation import Choices, estimate
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.experience.reading import input_notes, read_listing
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import read_inputs, takes


@takes("fit")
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
    **more: Any,
) -> ListingFit:
    """Fit the number and the sizes of next year's large claims to a listing of past ones.

    An input "by year" is a dict or a Series keyed by year. Amounts, shares, years and dates may be
    text, such as "500k", "5%" or "2019/20". The verdict's notes say what was assumed for each input
    that is not given.

    Args:
        claims: A table with one row per claim. Inputs with a value for each claim may name its
            columns.
        loss: The amounts, from the ground up and in the money of their day.
        {inputs}
        accept: Findings of the audit of `claims` that are known, and are to fail no check.
        **more: The inputs above that the signature does not spell out.

    >>> rng = np.random.default_rng(1)
    >>> claims = {"Year": rng.integers(2016, 2026, 200), "Loss": 1 + rng.pareto(2, 200)}
    >>> book = fit_listing(claims, "Loss", "Year", reporting_threshold=1)
    >>> round(book.claims_per_year, 6), book.price("3 xs 2")["expected_loss"].round().item()
    (20.0, 5.0)
    """
    named = {name: value for name, value in locals().items() if name in INPUTS}
    given = read_inputs(named | more, "fit")
    losses = read_losses(
        loss,
        data=claims,
        censored=given.get("censored"),
        limit=given.get("limit"),
        missing=given.get("missing", "raise"),
        accept=accept or (),
    )
    listing = read_listing(claims, losses, given)
    choices = _choices(given)
    if choices.law == "pareto" and not (choices.threshold or listing.floor):
        raise InputError("a Pareto law cannot start at zero. Pass a threshold= above it.")
    notes = input_notes(listing, set(given))
    if losses.n_dropped:
        notes.append(f"Left out: {counted(losses.n_dropped, 'claim')} without an amount.")
    limits = np.sort(listing.limit * listing.index[listing.position])
    if "next_limit" in given or np.isinf(limits[0]):
        limits = as_limits(given.get("next_limit"), "next_limit")
    else:
        notes.append(
            "Next year's claims are capped at the listing's limits, indexed, the highest at "
            f"{figure(limits[-1])}. Pass next_limit= if the limits will differ."
        )
    found = estimate(listing, choices)
    verdict = Verdict(found.tail.verdict.checks, (*found.tail.verdict.notes, *notes))
    tail = replace(found.tail, verdict=losses.audited(verdict), refused=None)
    return ListingFit(listing, choices, found._replace(tail=tail), limits)


def _choices(given: dict[str, Any]) -> Choices:
    chosen = {name: one.default for name, one in INPUTS.items()} | given
    return Choices(
        None if chosen["threshold"] == "auto" else chosen["threshold"],
        chosen["law"],
        chosen["market_alpha"],
        chosen["market_alpha_cv"],
        chosen["dispersion"],
        chosen["gates"],
        int(checks.as_generator(given.get("random_state")).integers(2**31)),
    )

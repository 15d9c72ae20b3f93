"""`fit_listing`: from a table of large claims and the inputs by year to a fit."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.audit import Audit, audit_table
from tailstat.claims.columns import as_frame, column, columns_named
from tailstat.claims.error_cells import error_cells_behind
from tailstat.claims.expenses import with_capped_expenses
from tailstat.claims.findings import Finding
from tailstat.claims.losses import Losses, read_losses
from tailstat.claims.origin import Origin
from tailstat.claims.places import citing
from tailstat.claims.units import Unit, unit_of
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, RandomState
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate.build import as_limits
from tailstat.pricing.contracts.programme import as_contracts
from tailstat.pricing.contracts.terms import cover_of
from tailstat.pricing.experience import selection
from tailstat.pricing.experience.audit import audit_inputs
from tailstat.pricing.experience.development.reading import (
    numbered,
    read_histories,
    without_histories,
)
from tailstat.pricing.experience.estimation import Choices, estimate
from tailstat.pricing.experience.expense_inputs import (
    expense_findings,
    expense_notes,
    with_expenses,
)
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.experience.reading import input_notes, read_listing
from tailstat.pricing.experience.understood import understood
from tailstat.pricing.inputs.audit import accepted_names, settled
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import read_inputs, takes
from tailstat.pricing.inputs.submission import Submission
from tailstat.pricing.inputs.years_table import with_years_table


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
    claim_id: Any = None,
    valued: Any = None,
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
        claims: A table with one row per claim, or for `development="triangle"` with a row or a
            column for each of its valuations. Inputs with a value for each row may name columns.
        loss: The amounts, from the ground up and in the money of their day.
        {inputs}
        claim_id: The column, or columns, that tell one claim from another.
        valued: When each row of claim histories was valued: dates, calendar years, or ages in
            months or in years.
        accept: Findings of the audit, of the claims or of the other inputs, that are right as they
            are, and so fail no check.
        **more: The inputs above that the signature does not spell out.

    >>> rng = np.random.default_rng(1)
    >>> claims = {"Year": rng.integers(2016, 2026, 200), "Loss": 1 + rng.pareto(2, 200)}
    >>> book = fit_listing(claims, "Loss", "Year", reporting_threshold=1)
    >>> round(book.claims_per_year, 6), book.price("3 xs 2")["expected_loss"].round().item()
    (20.0, 5.0)
    """
    named = {name: value for name, value in locals().items() if name in INPUTS}
    asked = read_inputs(named | more, "fit")
    if histories := read_histories(claims, loss, claim_id, valued, asked):
        claims, loss, claim_id = histories.latest(), histories.rows.loss, None
    asked, notes = with_years(asked, claims, loss)
    given = histories.for_latest(asked) if histories else without_histories(asked, valued)
    of_claims, accepted = accepted_names(accept)
    table = numbered(_table(claims, loss), claim_id)
    excluded = selection.excluded(table, given)
    audit = _audit_claims(table, loss, given, of_claims, excluded.astype(bool))
    with histories.placing() if histories else nullcontext(), _naming_causes(audit), citing(table):
        losses = _losses(claims, table, loss, given, excluded.astype(bool))
        reading = read_listing(claims, losses, given, excluded)
    doubts: list[Finding] = []
    if histories:
        reading, doubts, more_notes = histories.developed(reading, asked)
        notes += more_notes
    with histories.placing() if histories else nullcontext(), citing(table):
        listing, cover = with_expenses(reading.listing, claims, loss, given), cover_of(given)
    audit = with_capped_expenses(audit, claims, loss, losses.limit, losses.kept, of_claims)
    doubts += expense_findings(listing)
    tower = () if cover is None else as_contracts(cover)
    found = settled([*audit_inputs(reading, given, tower, audit), *doubts], accepted)
    audit = replace(audit, findings=(*audit.findings, *found))
    choices = _choices(given)
    if choices.law == "pareto" and not (choices.threshold or listing.floor):
        raise InputError("a Pareto law cannot start at zero. Pass a threshold= above it.")
    notes += [*input_notes(reading, given), *expense_notes(listing)]
    limits = np.sort(listing.limit * listing.index[listing.position])
    if "next_limit" in given or np.isinf(limits[0]):
        limits = as_limits(given.get("next_limit"), "next_limit")
    else:
        notes.append(
            "Next year's claims are capped at the listing's limits, indexed, the highest at "
            f"{figure(limits[-1])}. Pass next_limit= if the limits will differ."
        )
    with _naming_causes(audit):
        fitted = estimate(listing, choices)
    verdict = Verdict(fitted.tail.verdict.checks, (*fitted.tail.verdict.notes, *notes))
    tail = replace(fitted.tail, verdict=audit.applied_to(verdict), refused=None)
    submission = Submission(
        audit,
        understood(reading, given, tower, audit.unit),
        selection.left_out(table, reading.reasons, reading.occurred, _amounts(loss, claims)),
        tuple(accepted),
    )
    if histories:
        listing = replace(listing, row=histories.last_rows[listing.row])
    return ListingFit(listing, choices, fitted._replace(tail=tail), limits, submission)


def with_years(given: dict[str, Any], claims: Any, loss: Any) -> tuple[dict[str, Any], list[str]]:
    """The inputs with those of their table of years, in the claims' unit, and notes on that."""
    if not any(name.startswith("years") for name in given):
        return given, []
    unit = Unit()
    if isinstance(loss, str):
        table = as_frame(claims)
        unit = unit_of(table, columns_named(loss, table)[0])
    return with_years_table(given, unit, np.nanmax(_amounts(loss, claims), initial=0))


def _table(claims: Any, loss: Any) -> pd.DataFrame:
    """The claims' table, or their amounts alone where those are given without its rows."""
    amounts = column(loss, claims)
    if isinstance(claims, Mapping) or hasattr(claims, "columns"):
        table = as_frame(claims)
        if isinstance(loss, str) or len(table) == np.size(amounts):
            return table
    return as_frame(amounts)


def _amounts(loss: Any, claims: Any) -> FloatArray:
    return checks.as_vector(column(loss, claims), "losses")


def _audit_claims(
    table: pd.DataFrame, loss: Any, given: dict[str, Any], accept: list[str], excluded: BoolArray
) -> Audit:
    """The audit of the table, without findings that are only about `excluded` claims."""
    if not isinstance(loss, str):
        return Audit("loss", len(table))
    date = given.get("date")
    audit = audit_table(table, loss, accept=accept, date=date if isinstance(date, str) else None)
    gone = Origin.of(table).rows[excluded]
    # Of two rows for one claim, a number excludes both.
    kept = (f for f in audit.findings if not f.rows.size or not np.isin(f.rows, gone).all())
    return replace(audit, findings=tuple(kept))


def _losses(
    claims: Any, table: pd.DataFrame, loss: Any, given: dict[str, Any], excluded: BoolArray
) -> Losses:
    if given.get("missing") != "drop":
        amounts = (
            np.where(excluded, 0, _amounts(loss, claims))
            if excluded.any()
            else _amounts(loss, claims)
        )
        if errors := error_cells_behind(table, amounts):
            raise InputError(f"some claims have no amount. {errors}")
        checks.usable_rows(amounts, "raise")
    terms: dict[str, Any] = {name: given.get(name) for name in ("censored", "limit")}
    return read_losses(loss, data=claims, missing="drop", **terms)


@contextmanager
def _naming_causes(audit: Audit) -> Iterator[None]:
    """An error gives the open findings too, since they may be why."""
    try:
        yield
    except InputError as error:
        still_open = [f for f in audit.findings if f.status == "open" and f.text not in str(error)]
        if still_open:
            causes = " ".join(f"{found.text} {found.remedy}" for found in still_open)
            error.args = (*error.args[:-1], f"{error.args[-1]} Settle this first: {causes}")
        raise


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

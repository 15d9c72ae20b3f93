"""From claim histories to a listing at its last valuation, with IBNER and IBNR for each year."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims.findings import Finding
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.types import FloatArray
from tailstat.pricing.experience.development import doubts
from tailstat.pricing.experience.development.grid import on_grid
from tailstat.pricing.experience.development.history import History
from tailstat.pricing.experience.development.pattern import Pattern, estimate_pattern
from tailstat.pricing.experience.development.payments import paid_shares
from tailstat.pricing.experience.development.rows import Rows
from tailstat.pricing.experience.reading import Reading
from tailstat.pricing.experience.triangles import Development
from tailstat.pricing.inputs.yearly import yearly

UNDER_THRESHOLD = "under the reporting threshold"


class Developed(NamedTuple):
    """The `reading` with its development, doubts about the histories, and notes on them."""

    reading: Reading
    findings: list[Finding]
    notes: list[str]


def develop(rows: Rows, reading: Reading, given: Mapping[str, Any]) -> Developed:
    """Estimate the development of a listing that was read from the last of each claim's `rows`."""
    listing = reading.listing
    if not np.all(listing.threshold > 0):
        raise InputError(
            "a triangle counts the claims that pass a threshold. Pass a reporting_threshold= above "
            "zero."
        )
    # Claims that are under the threshold now tell how claims move, though they are not fitted.
    claims = np.flatnonzero((reading.reasons == "") | (reading.reasons == UNDER_THRESHOLD))
    rows = rows.take(np.isin(rows.claim, claims))
    rows = replace(rows, claim=np.searchsorted(claims, rows.claim))
    listed, caps = np.searchsorted(claims, listing.row), np.full(claims.size, np.inf)
    caps[listed] = np.where(listing.censored, listing.amount, listing.limit)
    years = np.floor(reading.occurred[claims]).astype(int)
    history, notes, stop = on_grid(rows, years, caps, listing, given)
    pattern = estimate_pattern(history)
    factors, at_threshold = _factors(history, pattern, given)
    listing = replace(
        listing,
        is_open=history.now(history.is_open)[listed],
        reported=factors["reported"].to_numpy(),
        development=at_threshold,
        size_exponent=factors["size_exponent"].to_numpy(),
    )
    ultimates = history.now(history.incurred)
    ultimates[listed] = np.minimum(listing.amount * listing.developed, listing.limit)
    listing = replace(listing, triangles=_described(history, pattern, factors, ultimates))
    findings = [*doubts.fallen(history), *doubts.repeated(history), *doubts.reform(history)]
    findings += [*doubts.not_incurred(history, pattern), *doubts.not_paid(history)]
    if has_status := rows.is_open is not None or rows.paid is not None:
        findings += doubts.stopped(history, stop)
    if "tail_factor" not in given:
        findings += doubts.unfinished(history, pattern)
        notes += doubts.tail_notes(history) if has_status else []
    return Developed(reading._replace(listing=listing), findings, notes)


def _factors(
    history: History, pattern: Pattern, given: Mapping[str, Any]
) -> tuple[pd.DataFrame, FloatArray]:
    """Each year's factors, with the user's in place of the estimates; and that at its threshold."""
    age, ages = history.age + history.part - 1, np.arange(history.months.size)
    factor, at_threshold, exponent, reported = (np.interp(age, ages, part) for part in pattern[:4])
    # Before its first anniversary a year has had fewer losses, and less time to report each.
    reported *= np.minimum(age + 1, 1) ** 2
    if stray := sorted(given.get("development_factors", {}).keys() - set(history.years.tolist())):
        raise ArgumentError(
            "development_factors",
            f"is keyed by year of loss, from {history.years[0]} to {history.years[-1]}, but one "
            f"key is {stray[0]}. Give each factor under the year that is at its age.",
        )
    own, shares = (
        np.isin(history.years, list(given.get(name, ())))
        for name in ("development_factors", "reported")
    )
    chosen, tail = yearly(given, "development_factors", history.years), given.get("tail_factor", 1)
    table = {
        "year": history.years,
        "age": np.rint(history.month + 12 * age).astype(int),
        "ibner_factor": np.where(own, chosen, factor) * tail,
        "size_exponent": np.where(own, 0.0, exponent),
        "reported": np.where(shares, yearly(given, "reported", history.years), reported),
        "given": np.array(["", "factor", "reported", "both"], object)[own + 2 * shares],
    }
    return pd.DataFrame(table), np.where(own, chosen, at_threshold) * tail


def _described(
    history: History, pattern: Pattern, factors: pd.DataFrame, ultimates: FloatArray
) -> Development:
    above, months = history.size > 1, history.months
    entered = np.logical_or.accumulate(above, axis=1)
    steps = {
        "age": months[:-1],
        "open_claims": history.links.sum(axis=0),
        "link_ratio": pattern.links.ratio,
        "selected_link_ratio": np.exp(pattern.selected_links.growth),
        "new_claims": (entered[:, 1:] & ~entered[:, :-1] & history.steps).sum(axis=0),
        "count_ratio": pattern.counts.ratio,
        "selected_count_ratio": np.exp(pattern.selected_counts.growth),
    }
    first = history.calendar[history.position][history.incurred > 0].min()
    reached = (history.calendar >= first) & (history.calendar <= history.latest)

    def triangle(values: FloatArray) -> pd.DataFrame:
        columns = pd.Index(months[: values.shape[1]], name="age")
        return pd.DataFrame(values, pd.Index(history.years, name="year"), columns)

    def total(values: np.ndarray) -> pd.DataFrame:
        return triangle(np.where(reached, history.by_year(np.where(above, values, 0)), np.nan))

    before, after = (
        history.by_year(part * history.links)
        for part in (history.incurred[:, :-1], history.incurred[:, 1:])
    )
    paid = payments = None
    if history.paid is not None:
        times, shares = paid_shares(history, ultimates)
        paid, payments = total(history.paid), pd.DataFrame({"years": times, "share": shares})
    return Development(
        factors=factors,
        steps=pd.DataFrame(steps),
        incurred=total(history.incurred),
        counts=total(above),
        link_ratios=triangle(after / np.where(before > 0, before, np.nan)),
        paid=paid,
        payments=payments,
        error=pattern.error,
    )

"""From a table of events with their years, as a catastrophe model writes it, to checked years."""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import column
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, RowError, warn
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.contracts.cession import ClaimsByYear

_UNLIKELY = 1e-6  # the chance of a run of empty years at which it is put down to a wrong n_years
_MOST_YEARS = 10**8


def read_events(
    events: Any, year: str, loss: str, n_years: Any, event: str | None, sum_insured: str | None
) -> tuple[ClaimsByYear, int]:
    """The claims of each year, and the label of the first year."""
    labels = checks.as_vector(column(year, events), "year")
    amounts = checks.as_vector(column(loss, events), "loss", labels.size)
    if not labels.size:
        raise InputError("the table has no rows. Pass one with a row for each loss.")
    _require(np.isfinite(labels) & (labels == np.round(labels)), "year is missing or not whole")
    _require(np.isfinite(amounts), "loss is missing or infinite")
    _require(amounts >= 0, "loss is negative")
    if {"claims", "largest_claim"} <= set(getattr(events, "columns", ())):
        warn(
            "this table has the columns claims and largest_claim, so each row looks like a whole "
            "year, which a layer would take as one loss. Use the table of claims."
        )
    sums = None
    if sum_insured is not None:
        sums = checks.as_vector(column(sum_insured, events), "sum_insured", labels.size)
        _require((sums > 0) & np.isfinite(sums), "sum insured is missing or not above zero")
    first, count = _span(labels, n_years)
    years = (labels - first).astype(np.int64)
    if event is not None:
        codes = pd.factorize(np.asarray(column(event, events), dtype=object))[0]
        _require(codes >= 0, "event is missing")
        group = pd.factorize(years * (codes.max() + 1) + codes)[0]
        years, amounts = (
            years[np.unique(group, return_index=True)[1]],
            np.bincount(group, amounts).astype(float),
        )
        sums = None if sums is None else np.bincount(group, sums).astype(float)
    order, counts = np.argsort(years, kind="stable"), np.bincount(years, minlength=count)
    _question_empty_end(counts)
    return ClaimsByYear(counts, amounts[order], None if sums is None else sums[order]), first


def _require(sound: BoolArray, fault: str) -> None:
    if not sound.all():
        rows = counted(int((~sound).sum()), "row")
        raise RowError(f"the {fault} in {rows} (the first", int(sound.argmin()), "). Correct it.")


def _span(labels: FloatArray, n_years: Any) -> tuple[int, int]:
    """The label of the first year, and the number of years."""
    least, most = int(labels.min()), int(labels.max())
    if n_years is None:
        raise InputError(
            f"an empty year has no row, so the table cannot say how many years it holds. Its "
            f"{counted(np.unique(labels).size, 'year')} with a loss run from {least} to {most}. "
            "Pass n_years=, the number that the model ran."
        )
    count = checks.as_int(n_years, "n_years", minimum=1)
    if count > _MOST_YEARS:
        raise ArgumentError("n_years", f"must be at most {_MOST_YEARS:,}, not {count:,}.")
    if most - least >= count:
        raise ArgumentError(
            "n_years",
            f"is {count:,}, but the years run from {least} to {most}. Count the empty years too, "
            "and check that year= names the year and not the event.",
        )
    return (1 if least >= 1 and most <= count else least), count


def _question_empty_end(counts: IntArray) -> None:
    used = np.flatnonzero(counts)
    span = int(used[-1] - used[0] + 1)
    empty = 1 - used.size / (span + 1)
    if (counts.size - span) * np.log(empty) < np.log(_UNLIKELY) - np.log1p(counts.size - span):
        warn(
            f"all the losses fall within {counted(span, 'year')} of the {counts.size:,} that "
            "n_years= gives. If the model ran fewer years, every cost here is too low."
        )

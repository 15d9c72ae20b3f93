"""From the entries of a table to histories on a yearly grid, with what had to be assumed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tailstat.core.errors import ArgumentError, InputError, RowError
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.experience.development.history import History
from tailstat.pricing.experience.development.rows import Rows
from tailstat.pricing.experience.development.valuations import anniversary, months_of
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.treaty_years import JANUARY

FEWEST_LINKS = 5
# If open claims lack more of their valuations than this, rows are written only upon a change.
_ROWS_ON_CHANGE = 0.15
# A valuation that shows less than this share of the claims that are due is not one of the book.
_THIN_VALUATION = 0.2


class Grid(NamedTuple):
    """The `history`, the `notes` on its reading, and the open claims whose rows `stop` early."""

    history: History
    notes: list[str]
    stop: BoolArray


def on_grid(
    rows: Rows, years: IntArray, caps: FloatArray, listing: Listing, given: Mapping[str, Any]
) -> Grid:
    """The histories of claims with these `years` of loss and policy `caps`, for a listing."""
    year, start = years[rows.claim], given.get("year_start", JANUARY)[0] - 1
    months, notes = rows.stamps.in_months(year, start)
    months, end = _up_to_valuation(rows, months, year, _valuation_month(given, start))
    month = anniversary(months, end)
    calendar, latest = -((month - months) // 12), -((month - end) // 12)
    part = 1 - (12 * latest + month - end) / 12
    if latest < listing.years[-1]:
        raise InputError(
            f"the last valuation is in {latest}, but the period runs to {listing.years[-1]}. "
            "Check valued=, or shorten period=."
        )
    entry = np.full((years.size, latest - listing.years[0] + 1), -1)
    np.maximum.at(entry, (rows.claim, np.maximum(calendar - year, 0)), np.arange(year.size))
    shown, entry = entry >= 0, np.maximum.accumulate(entry, axis=1)
    incurred = _spread(rows.incurred, entry)
    paid = None if rows.paid is None else _spread(rows.paid, entry)
    is_open, status = _status(rows, entry, incurred, paid)
    # A claim that has reached its policy limit can grow no further.
    is_open &= incurred < caps[:, None]

    when = years[:, None] + np.arange(entry.shape[1])
    due = np.pad(is_open[:, :-1], ((0, 0), (1, 0))) & (when <= latest)
    more = entry < entry[:, -1:]
    valuations = _valuations(when, due & (more | shown), shown, latest)
    due &= np.isin(when, valuations)
    gaps = due & more & ~shown
    on_change = gaps.sum() > _ROWS_ON_CHANGE * (due & (more | shown)).sum()
    stop = np.asarray((due & ~more & ~shown).any(axis=1) & (not on_change))
    notes += status + _gap_notes(gaps, valuations, latest)
    if stop.any():
        held = counted(int(stop.sum()), "open claim")
        notes.append(f"Held at the last amount shown, without a later row: {held}.")
    if part < 1:
        notes.append(
            f"The last valuation is {counted(round(12 * part), 'month')} after the one before. It "
            "gives no link ratios, and its factors are interpolated."
        )
    valuations = valuations[(valuations < latest) | (part == 1)]
    history = History(
        incurred=np.minimum(incurred, caps[:, None]),
        is_open=is_open,
        paid=paid,
        position=years - listing.years[0],
        years=listing.years,
        threshold=listing.threshold,
        index=listing.index,
        valuations=valuations[valuations >= given.get("development_from", 0)],
        latest=latest,
        month=month,
        part=part,
    )
    _require_links(history, given)
    return Grid(history, notes, stop)


def _spread(values: FloatArray, entry: IntArray) -> FloatArray:
    return np.where(entry >= 0, values[entry], 0.0)


def _valuation_month(given: Mapping[str, Any], start: int) -> int | None:
    if (date := given.get("valuation_date")) is None:
        return None
    if isinstance(date, int | float):  # a valuation that is given as a year is at its end
        return round(12 * (date + (date % 1 == 0)))
    return round(months_of([date]).item()) - start


def _up_to_valuation(
    rows: Rows, months: IntArray, year: IntArray, end: int | None
) -> tuple[IntArray, int]:
    """The entries' times, and that of the last valuation."""
    end = int(months.max()) if end is None else end
    # The last of a year's ages is often headed 12, 24, 36 although that year has not ended.
    late = months > end + 11 * rows.stamps.are_ages
    for wrong, fault in (
        ((months < 12 * year) & (rows.incurred != 0), "before its year"),
        (late, "after valuation_date="),
    ):
        if wrong.any():
            position = int(rows.row[wrong].min())
            raise RowError(f"a claim is valued {fault}", position, ". Check its dates.")
    recent = months > end - 12
    if recent.sum() < _THIN_VALUATION * np.sum(months[~recent] > end - 24) or (
        np.any(~recent) and months[~recent].max() < end - 36 and recent.mean() < 0.05
    ):
        if not recent.any():
            raise ArgumentError("valuation_date", "is over a year after the last row. Check it.")
        raise RowError(
            f"the last year of valuation has only {counted(int(recent.sum()), 'row')} (the first",
            int(rows.row[recent].min()),
            "). Correct those dates, or add the other claims' valuations.",
        )
    return np.minimum(months, end), end


def _status(
    rows: Rows, entry: IntArray, incurred: FloatArray, paid: FloatArray | None
) -> tuple[BoolArray, list[str]]:
    """Which claims could still move at each age, and a note unless the table says so."""
    begun = entry >= 0
    if rows.is_open is None and paid is None:
        note = "No open_claims= was given: the factors are those of all claims, and apply to all."
        return begun, [note]
    if rows.is_open is None:
        assert paid is not None
        note = "No open_claims= was given: a claim is taken as open until all of it is paid."
        return begun & ~(paid >= incurred * (1 - 1e-6)), [note]
    is_open = begun & rows.is_open[entry]
    if np.any(rows.follows[1:] & (rows.is_open[1:] != rows.is_open[:-1])):
        return is_open, []
    moving = np.pad(incurred[:, 1:] != incurred[:, :-1], ((0, 0), (0, 1)))
    moves_later = np.logical_or.accumulate(moving[:, ::-1], axis=1)[:, ::-1]
    note = "Each claim has one status: a closed claim is taken as open until it last moved."
    return is_open | (begun & moves_later), [note]


def _valuations(when: IntArray, due: BoolArray, shown: BoolArray, latest: int) -> IntArray:
    """The calendar years in which the book was valued."""
    years = np.arange(when[shown].min(), latest + 1)
    wanted, found = (
        np.bincount(when[part & (when >= years[0])] - years[0], minlength=years.size)
        for part in (due, shown)
    )
    return years[(found >= _THIN_VALUATION * wanted) & ((found > 0) | (wanted == 0))]


def _gap_notes(gaps: BoolArray, valuations: IntArray, latest: int) -> list[str]:
    notes = []
    if absent := sorted(set(range(valuations[0], latest)) - set(valuations.tolist())):
        notes.append(
            f"There is no valuation in {', '.join(map(str, absent))}, so the steps into and out "
            "of it are not used."
        )
    if gaps.any():
        notes.append(
            f"Open claims lack {counted(int(gaps.sum()), 'valuation')} between two others. They "
            "are taken as unchanged there."
        )
    return notes


def _require_links(history: History, given: Mapping[str, Any]) -> None:
    if (links := int(history.links.sum())) >= FEWEST_LINKS:
        return
    remedy = "Give factors with development= and shares with reported=."
    if "development_from" in given:
        remedy = "Pass an earlier development_from=."
    raise InputError(
        f"an open claim above the reporting threshold is valued in two years running only "
        f"{counted(links, 'time')}; a triangle needs {FEWEST_LINKS}. {remedy}"
    )

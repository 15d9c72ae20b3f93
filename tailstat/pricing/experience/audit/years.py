"""Doubts about a listing's years: empty and part ones, their shares and factors, and the last."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from tailstat.claims.findings import Finding
from tailstat.core.text import counted
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.reading import Reading
from tailstat.pricing.experience.selection import OTHER_YEAR
from tailstat.pricing.experience.treaty_years import JANUARY, day_of
from tailstat.pricing.inputs.audit import finding
from tailstat.pricing.inputs.given import is_by_year, place_of
from tailstat.pricing.inputs.yearly import yearly

Given = Mapping[str, Any]

# The chance that a sound listing gets any one finding that rests on a test. There are about six.
RARE = 0.003
# The same where a second sign points to the slip, such as claims beyond the period's other end.
SUSPICIOUS = 0.05
_NEIGHBOURS = 4  # years that say how many claims another should have had, so that a trend does not
_PART = 0.2  # of a year; less than this at one end moves the price of ten years by 2%
_OUT_OF_ORDER = 0.03  # estimated shares and factors may be out of order by this much
_FURTHEST_AHEAD = 5


def priced_year(reading: Reading, given: Given) -> Iterator[Finding]:
    """A price is for a year soon after the experience."""
    listing = reading.listing
    last = max(listing.years[-1], np.floor(np.nanmax(reading.occurred)))
    if not listing.years[-1] < listing.to_year <= last + _FURTHEST_AHEAD:
        text = (
            f"The price is for {listing.to_year}, and the experience is of {listing.years[0]} to "
            f"{listing.years[-1]}."
        )
        yield finding("to_year", text, "Check to_year=.")


def _expected(listing: Listing, places: IntArray) -> tuple[float, float]:
    """The claims that the nearest years imply for some, and the squared relative error of that."""
    starts, volumes = listing.windows
    relative = starts / starts.max() if starts.min() > 0 else np.ones_like(starts)
    worth = (volumes * relative ** -np.clip(listing.alpha, 0.5, 4)).sum(axis=0)
    counts = listing.yearly(np.ones(listing.year.size))
    others = np.setdiff1d(np.flatnonzero(counts), places)
    if not others.size:
        return 0.0, 1.0
    distance = np.abs(others[:, None] - places).min(axis=1)
    near = others[np.argsort(distance, kind="stable")[:_NEIGHBOURS]]
    fitted = worth[others] * counts[others].sum() / worth[others].sum()
    # Differences between successive years show how uneven they are, whatever their trend.
    moves = np.diff(counts[others] / fitted) ** 2 - (1 / fitted[1:] + 1 / fitted[:-1])
    weights = 1 / (1 / fitted[1:] + 1 / fitted[:-1])
    uneven = max(moves @ weights / weights.sum() / 2, 0) if moves.size else 0.0
    mean = counts[near].sum() * worth[places].sum() / worth[near].sum()
    return float(mean), float(uneven / places.size + 1 / counts[near].sum())


def _chance_of_none(mean: float, spread: float) -> float:
    return float((1 + spread * mean) ** (-1 / spread))


def _left_out_beyond(reading: Reading, year: int) -> bool:
    """Whether the period leaves out claims of that year."""
    return bool(np.any(np.floor(reading.occurred[reading.reasons == OTHER_YEAR]) == year))


def empty_years(reading: Reading, given: Given) -> Iterator[Finding]:
    """Years that count as observed, and have no claim where their neighbours have many."""
    listing = reading.listing
    empty = (listing.yearly(np.ones(listing.year.size)) == 0) & (listing.volume > 0)
    for is_empty, run in groupby(range(empty.size), key=lambda place: empty[place]):
        places = np.array(list(run))
        if not is_empty:
            continue
        first, last = listing.years[places[[0, -1]]]
        mean, spread = _expected(listing, places)
        starts, ends = places[0] == 0, places[-1] == empty.size - 1
        beyond = listing.years[-1] + 1 if starts else listing.years[0] - 1
        shifted = (starts or ends) and _left_out_beyond(reading, beyond)
        if _chance_of_none(mean, spread) < (SUSPICIOUS if shifted else RARE / empty.size * 3):
            span = f"{first} has" if first == last else f"{first} to {last} have"
            text = f"{span} no claim, where the nearest years lead one to expect {mean:,.1f}."
            remedy = "Check the dates, and that no claims are missing."
            if starts or ends:
                remedy += " If the record does not cover that time, shorten period=."
            elif first == last:
                remedy += f" If that year was not observed, pass exclude_years={first}."
            yield finding("empty_years", text, remedy)


def earlier_years(reading: Reading, given: Given) -> Iterator[Finding]:
    """A year with exposure before the first claim, which may well have been free of claims."""
    listing, exposure = reading.listing, given.get("exposure", {})
    first, last = listing.years[[0, -1]]
    if "period" in given or not exposure.get(first - 1):
        return
    # Where an empty year would be a surprise, the premiums simply go back further than the claims.
    if _chance_of_none(*_expected(listing, np.array([0]))) > RARE:
        start = min(year for year, volume in exposure.items() if volume)
        text = (
            f"The exposure starts in {start}{place_of(exposure, start)} and the claims in {first}. "
            "The years before that are not counted, which overstates the price if they were free "
            "of claims."
        )
        remedy = f'If the listing covers them, pass period="{start}-{last}".'
        yield finding("period", text, remedy)


def part_years(reading: Reading, given: Given) -> Iterator[Finding]:
    """A first year whose claims start late, or a last one whose claims end early."""
    listing, start = reading.listing, given.get("year_start", JANUARY)
    times, size = reading.occurred[listing.row], listing.years.size
    inner = times[(listing.position > 0) & (listing.position < size - 1)] % 1
    if np.unique(inner).size < 5 or {0, size - 1} - set(listing.position):
        return
    # The other years say which part of a year's claims such a stretch has: storms have a season.
    parts = np.array([np.mean(inner < times.min() % 1), np.mean(inner > times.max() % 1)])
    if listing.reported[-1] < 1:  # that share allows for the claims that are yet to come
        parts[1] = 0
    (early, spread), (late, other) = (_expected(listing, np.array([n])) for n in (0, size - 1))
    means = parts * [early, late]
    chances = np.array([_chance_of_none(means[0], spread), _chance_of_none(means[1], other)])
    beyond = [_left_out_beyond(reading, y) for y in (listing.years[-1] + 1, listing.years[0] - 1)]
    odd = (parts > _PART) & (chances < np.where(beyond, SUSPICIOUS, RARE))
    first, last = day_of(times.min(), start), day_of(times.max(), start)
    fits_in_fewer = np.ptp(times) < size - 1 and parts.min() > _PART
    if fits_in_fewer and chances.prod() * (1 - np.log(chances.prod())) < SUSPICIOUS:
        text = (
            f"The claims run from {first} to {last}, which is under {size - 1} years, but "
            f"{listing.years[0]} and {listing.years[-1]} both count in full, which makes {size}."
        )
        remedy = (
            "If the treaty year starts on another day, give that day with year_start=. If not, "
            "leave the part years out with period=."
        )
        yield finding("part_years", text, remedy)
    elif odd.any():
        which = int(odd.argmax())
        edge = f"first claim is of {first}" if which == 0 else f"last claim is of {last}"
        text = (
            f"{listing.years[-which]} counts as a whole year, but its {edge}, and the other years "
            f"lead one to expect {means[which]:,.1f} {'after' if which else 'before'} that."
        )
        kept = listing.years[1:] if which == 0 else listing.years[:-1]
        remedy = (
            "If the treaty year starts on another day, give that day with year_start=. If only "
            f'part of that year is listed, pass period="{kept[0]}-{kept[-1]}".'
        )
        remedy += which * (
            " If claims are still to be reported, the years before lack some too: give each "
            "year's share with reported=, or the dates of report with report_date=."
        )
        yield finding("part_years", text, remedy)


def _first_fall(values: FloatArray) -> int | None:
    """The first place at which values that should rise are clearly below an earlier one."""
    fallen = values < np.maximum.accumulate(values) * (1 - _OUT_OF_ORDER)
    return int(fallen.argmax()) if fallen.any() else None


def _share(share: float) -> str:
    return f"{100 * share:.3g}%"


def _order(name: str, given: Given, years: IntArray, sign: int, rule: str) -> Iterator[Finding]:
    """A finding if an input does not rise (1) or fall (-1) from the oldest year to the youngest."""
    value, values = given[name], yearly(given, name, years)
    show = _share if name == "reported" else "{:.3g}".format
    if (at := _first_fall(values**sign)) is not None:
        before, year = int((values[:at] ** sign).argmax()), years[at]
        stated = place_of(value, year) if year in value else " (since none is given)"
        text = (
            f"The {rule} is {show(values[at])} for {year}{stated}, and {show(values[before])} for "
            f"{years[before]}, which is older."
        )
        meaning = (
            "the share of its claims that is reported so far, not the share to come"
            if name == "reported"
            else "the factor from incurred to ultimate"
        )
        yield finding(name, text, f"Give each year {meaning}.")


def reported(reading: Reading, given: Given) -> Iterator[Finding]:
    """Older years are the more complete, and a year that has not begun has no share."""
    if (shares := given.get("reported")) is None:
        return
    listing = reading.listing
    years = listing.years[listing.exposure > 0]
    latest = max(years[-1], np.floor(np.nanmax(reading.occurred)))
    if found := list(_order("reported", given, years, -1, "reported share")):
        yield from found
    elif ahead := [
        t for t, share in shares.items() if t > latest and share < shares.get(latest, 0)
    ]:
        text = (
            f"There is a reported share for {ahead[0]}{place_of(shares, ahead[0])}, but the "
            f"listing ends in {latest:.0f}."
        )
        remedy = (
            "Check that each share stands beside its own year. If that year has no claim so far, "
            f'pass period="{listing.years[0]}-{ahead[0]}".'
        )
        yield finding("reported", text, remedy)
    elif years.size > 4 and listing.reported.max() < 0.5:
        text = f"No year is as much as half reported: the most is {listing.reported.max():.1%}."
        yield finding("reported", text, "Give shares such as 0.8 or 80%.")


def development(reading: Reading, given: Given) -> Iterator[Finding]:
    """Younger years have the further to develop."""
    if is_by_year(given.get("development")):
        years = reading.listing.years
        if yearly(given, "development", years).min() >= 1 - _OUT_OF_ORDER:
            yield from _order("development", given, years, 1, "development factor")


def report_dates(reading: Reading, given: Given) -> Iterator[Finding]:
    """Report dates that are the dates of loss, and a valuation long after the last of them."""
    if reading.reports is None:
        return
    rows, reports = reading.listing.row, reading.reports[np.isfinite(reading.reports)]
    dated = bool(np.any(reports % 1))
    if dated and np.mean(reading.reports[rows] == reading.occurred[rows]) > 0.9:
        text = "Nearly every claim is reported on its day of loss, so none is taken to be late."
        yield finding("report_date", text, "Check that report_date= names the right column.")
    last, start = reports.max(), given.get("year_start", JANUARY)
    quiet, recent = reading.valued - last - (not dated), int(np.count_nonzero(reports > last - 3))
    if quiet > _PART and _chance_of_none(quiet * recent / 3, 1 / recent) < RARE:
        text = (
            f"The listing is valued at {day_of(reading.valued, start)}, but its last report is of "
            f"{day_of(last, start)}, after {counted(recent, 'report')} in three years."
        )
        yield finding("valuation_date", text, "Check valuation_date=.")

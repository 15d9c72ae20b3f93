"""From a table of claims and the checked inputs to a listing, and what was assumed for it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims.columns import column, label
from tailstat.claims.losses import Losses
from tailstat.core.checks import as_vector
from tailstat.core.errors import ArgumentError, InputError, RowError
from tailstat.core.text import counted, figure
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.experience import selection
from tailstat.pricing.experience.late import reported_shares
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.treaty_years import JANUARY, day_of, treaty_times
from tailstat.pricing.inputs import index, statuses
from tailstat.pricing.inputs.given import is_by_year, place_of
from tailstat.pricing.inputs.yearly import yearly

_LONGEST_PERIOD = 500
_STRAY_YEARS = 3  # a claim this many years from all others says nothing of when the file ends


class Reading(NamedTuple):
    """A `listing`, and what its audit needs besides. Times are in treaty years.

    Attributes:
        listing: The claims that are used.
        occurred: For each row of the table, the time of its loss; NaN if that was not read.
        reasons: For each row, why it is left out, or "".
        reports: For each row, the time of its report, if those were given.
        valued: The time of the valuation, with reports.
        ratios: For each row, its amount over its reporting threshold; NaN if it has none.
    """

    listing: Listing
    occurred: FloatArray
    reasons: np.ndarray
    reports: FloatArray | None = None
    valued: float = np.nan
    ratios: FloatArray | None = None


def read_listing(
    claims: Any, losses: Losses, given: Mapping[str, Any], excluded: np.ndarray
) -> Reading:
    """Select and check the claims whose `losses` have been read, but for the `excluded` ones."""
    _require_pairs(given)
    reasons = np.where(losses.kept | excluded.astype(bool), excluded, selection.NO_AMOUNT)
    amount, limit, censored = (
        _by_row(values, losses.kept, absent)
        for values, absent in (
            (losses.values, np.nan),
            (losses.limit, np.inf),
            (losses.censored, False),
        )
    )
    occurred = _times("date", given, claims, reasons)
    year = np.floor(np.nan_to_num(occurred)).astype(int)
    in_file = np.unique(year[reasons == ""])
    years = _period(given, in_file)
    to_year = _to_year(given, years, in_file)
    if not given.keys() & {"period", "year_start"}:
        _require_calendar_years(given, occurred[reasons == ""], years)

    def leave_out(gone: BoolArray, why: str) -> IntArray:
        reasons[gone & (reasons == "")] = why
        selection.require_claims(reasons)
        return np.flatnonzero(reasons == "")

    leave_out((year < years[0]) | (year > years[-1]), selection.OTHER_YEAR)
    rows = leave_out(np.isin(year, _unobserved(given, years)), "of an excluded year")
    ratios = np.full(year.size, np.nan)
    if "reporting_threshold" in given:
        threshold = yearly(given, "reporting_threshold", years)
        under, own = np.zeros(year.size, bool), threshold[year[rows] - years[0]]
        under[rows] = selection.under_threshold(given, amount[rows], own, year[rows], rows)
        ratios[rows] = amount[rows] / np.where(own > 0, own, np.nan)
        rows = leave_out(under, "under the reporting threshold")
    else:
        rows = leave_out(amount <= 0, "of nil or less")
        threshold = np.full(years.size, amount[rows].min())
    levels = index.levels(given, years, to_year)
    factors = levels[-1] / levels[:-1]
    monetary = bool(given.get("monetary_exposure") and "exposure" in given)
    volume = _exposure(given, years, to_year, year[rows])
    is_open = np.full(rows.size, "development" in given)
    if "open_claims" in given:
        status = _column("open_claims", given, claims, reasons)
        heading = label(given["open_claims"], claims) or ""
        is_open = statuses.open_claims(status, heading, given.get("open_statuses"))
    listing = Listing(
        row=rows,
        year=year[rows],
        amount=amount[rows],
        limit=limit[rows],
        censored=censored[rows],
        is_open=is_open,
        years=years,
        index=factors,
        threshold=threshold,
        exposure=volume * factors if monetary else volume,
        reported=yearly(given, "reported", years),
        reported_variance=np.zeros(years.size),
        development=np.ones(years.size),
        to_year=to_year,
        monetary_exposure=monetary,
        sum_insured=_sums_insured(given, claims, reasons, amount[rows]),
    )
    if not isinstance(given.get("development", ""), str):
        listing = replace(listing, development=_development(given, listing))
    reading = Reading(listing, occurred, reasons, ratios=ratios)
    return _with_reports(reading, given, claims) if "report_date" in given else reading


def _require_pairs(given: Mapping[str, Any]) -> None:
    if "date" not in given:
        raise InputError("a price needs each claim's date or year. Name that column with date=.")
    if "report_date" in given and "reported" in given:
        raise InputError("reported= and report_date= both give the late reports. Pass one.")
    for name, needed in (
        ("valuation_date", "report_date"),
        ("development_sigma", "development"),
        ("open_statuses", "open_claims"),
        ("below_threshold", "reporting_threshold"),
        ("index_as", "index"),
    ):
        if name in given and needed not in given:
            raise InputError(f"{name}= has no effect alone. Pass {needed}= too, or leave it out.")


def _by_row(values: Any, kept: BoolArray, absent: Any) -> np.ndarray:
    whole = np.full(kept.size, absent)
    if values is not None:
        whole[kept] = values
    return whole


def _column(name: str, given: Mapping[str, Any], claims: Any, reasons: np.ndarray) -> pd.Series:
    """A column that need not hold numbers, for the rows that are not left out."""
    values, kept = column(given[name], claims), reasons == ""
    if np.ndim(values) != 1 or len(values) != kept.size:
        raise ArgumentError(name, "must be a column's name, or one value for each claim.")
    series = pd.Series(values if isinstance(values, pd.Series | pd.Index) else np.asarray(values))
    if (absent := series.isna().to_numpy() & kept).any():
        raise RowError(
            f"{name}= is missing for {counted(int(absent.sum()), 'claim')} (the first",
            int(absent.argmax()),
            "). Fill it in. If such claims do not belong in the price, name them with exclude=.",
        )
    return series[kept]


def _sums_insured(
    given: Mapping[str, Any], claims: Any, reasons: np.ndarray, amounts: FloatArray
) -> FloatArray | None:
    if "sum_insured" not in given:
        return None
    sums = as_vector(_column("sum_insured", given, claims, reasons), "sum_insured")
    if (wrong := ~(np.isfinite(sums) & (sums > 0))).any():
        raise RowError(
            f"sum_insured= is not above zero for {counted(int(wrong.sum()), 'claim')} (the first",
            int(np.flatnonzero(reasons == "")[wrong.argmax()]),
            "). Correct it.",
        )
    if np.mean(amounts > sums * (1 + 1e-9)) > 0.5:
        raise ArgumentError(
            "sum_insured",
            f"is less than the loss for most claims: its median is {figure(np.median(sums))}, and "
            f"theirs {figure(np.median(amounts))}. Give both in one unit.",
        )
    return sums


def _times(name: str, given: Mapping[str, Any], claims: Any, reasons: np.ndarray) -> FloatArray:
    selection.require_claims(reasons)
    start = given.get("year_start", JANUARY)
    times = treaty_times(_column(name, given, claims, reasons), name, start)
    return _by_row(times, reasons == "", np.nan)


def _period(given: Mapping[str, Any], in_file: IntArray) -> IntArray:
    first, last = given.get("period", (in_file[0], in_file[-1]))
    if last - first >= _LONGEST_PERIOD:
        raise ArgumentError(
            "period",
            f"must be under {_LONGEST_PERIOD} years, not {first} to {last}. Check the dates.",
        )
    return np.arange(first, last + 1)


def _require_calendar_years(given: Mapping[str, Any], times: FloatArray, years: IntArray) -> None:
    """Claims of treaty years touch one calendar year more than the inputs by year have."""
    needed = [given.get(name, 0) for name in ("reporting_threshold", "index", "exposure")]
    lacking = any(is_by_year(values) and years[-1] not in values for values in needed)
    if lacking and np.any(times % 1) and np.ptp(times) < years.size - 1:
        raise InputError(
            f"the claims run from {day_of(times.min())} to {day_of(times.max())}, and the inputs "
            f"by year lack {years[-1]}. If treaty years start on another day than 1 January, give "
            f"that day with year_start=. If not, add {years[-1]}, or leave it out with period=."
        )


def _run_on(end: int, in_file: IntArray, way: int) -> int:
    """How far the file's years go on from one end of the period, later (1) or earlier (-1)."""
    for year in in_file[::way]:
        if 0 < way * (year - end) <= _STRAY_YEARS:
            end = year
    return int(end)


def _to_year(given: Mapping[str, Any], years: IntArray, in_file: IntArray) -> int:
    # To leave out the last years of experience is not to price one of them.
    to_year = given.get("to_year", _run_on(years[-1], in_file, 1) + 1)
    if abs(to_year - years[-1]) > 100:
        raise ArgumentError("to_year", f"is {to_year}, but the listing ends in {years[-1]}.")
    for name, last in _later_years(given, to_year).items():
        if to_year not in given[name] and given.get("index_as", "levels") == "levels":
            raise ArgumentError(
                name,
                f"has no value for {to_year}, which is priced unless another year is named, but "
                f"has one for {last}. To price that year, pass to_year={last}.",
            )
    return int(to_year)


def _later_years(given: Mapping[str, Any], to_year: int) -> dict[str, int]:
    """The last year of each input that goes beyond a priced year which the user did not choose."""
    ahead = (name for name in ("index", "exposure") if is_by_year(given.get(name)))
    last = {name: max(given[name], default=0) for name in ahead if "to_year" not in given}
    return {name: year for name, year in last.items() if year > to_year}


def _clean_years(given: Mapping[str, Any], first: int) -> list[int]:
    """The years before the first claim that the inputs describe, if no period was chosen."""
    names = () if "period" in given else ("exposure", "reported", "reporting_threshold")
    years = {year for name in names if is_by_year(given.get(name)) for year in given[name]}
    return sorted(year for year in years if year < first)


def _unobserved(given: Mapping[str, Any], years: IntArray) -> list[int]:
    chosen = given.get("exclude_years", [])
    if outside := [year for year in chosen if year not in years]:
        raise ArgumentError(
            "exclude_years", f"names {outside[0]}, which is not among {years[0]} to {years[-1]}."
        )
    return chosen


def _exposure(
    given: Mapping[str, Any], years: IntArray, to_year: int, claim_years: IntArray
) -> FloatArray:
    observed = ~np.isin(years, given.get("exclude_years", []))
    if "exposure" not in given:
        return observed.astype(float)
    every = np.append(years[observed], to_year)
    values = yearly(given, "exposure", every)
    for year in every[(values == 0) & np.isin(every, [*claim_years, to_year])][:1]:
        remedy = "" if year == to_year else " To leave that year out, pass exclude_years=."
        raise ArgumentError(
            "exposure",
            f"is 0 for {year}{place_of(given['exposure'], year)}, which marks a year that was not "
            f"observed and has no claims. Correct it.{remedy}",
        )
    return _by_row(values[:-1] / values[-1], observed, 0.0)


def _development(given: Mapping[str, Any], listing: Listing) -> FloatArray:
    """The factor (E F ** alpha) ** (1 / alpha), which gives a Pareto tail the effect of F."""
    means, sigmas = (yearly(given, n, listing.years) for n in ("development", "development_sigma"))
    return means * np.exp((listing.alpha - 1) * sigmas**2 / 2)


def _with_reports(reading: Reading, given: Mapping[str, Any], claims: Any) -> Reading:
    """Reported shares by a chain ladder, to which years before the period add their delays."""
    listing, year = reading.listing, np.floor(reading.occurred)
    others = reading.reasons == selection.OTHER_YEAR
    if others.any():
        others &= pd.notna(np.asarray(column(given["report_date"], claims)))
    reports = _times("report_date", given, claims, np.where(others, "", reading.reasons))
    valued = _valued(given, reports)
    first = _run_on(listing.years[0], np.unique(year[others]), -1)
    weight = np.where(others & (year >= first) & (year < listing.years[0]), 1.0, 0.0)
    weight[listing.row] = listing.weight
    rows, years = np.flatnonzero(weight), np.arange(first, listing.years[-1] + 1)
    try:
        found = reported_shares(reading.occurred[rows], reports[rows], weight[rows], valued, years)
    except RowError as error:
        raise RowError(error.args[0], int(rows[error.args[1]]), error.args[2]) from None
    shares, variance = (part[-listing.years.size :] for part in found)
    listing = replace(listing, reported=shares, reported_variance=variance)
    return reading._replace(listing=listing, reports=reports, valued=valued)


def _valued(given: Mapping[str, Any], reports: FloatArray) -> float:
    if (date := given.get("valuation_date")) is None:
        return float(np.nanmax(reports))
    if isinstance(date, int | float):  # a valuation that is given as a year is at its end
        return date + (1 - 1 / 366) * (date % 1 == 0)
    return float(treaty_times([date], "valuation_date", given.get("year_start", JANUARY))[0])


def input_notes(reading: Reading, inputs: Mapping[str, Any]) -> list[str]:
    """What was assumed for each input that was not given, and what was left out."""
    listing, given = reading.listing, set(inputs)
    first, last = listing.years[[0, -1]]
    assumed = {
        "index": "No index= was given: amounts are taken to be in the money of the priced year.",
        "reporting_threshold": "No reporting_threshold= was given: the smallest claim, "
        f"{figure(listing.threshold[0])}, stands for it in every year.",
        "exposure": "No exposure= was given: the book is taken to be the same size in every year.",
        "period": f"No period= was given: it is taken as {first} to {last}, so a year without "
        "claims at either end is not counted.",
    }
    notes = [note for name, note in assumed.items() if name not in given]
    if clean := _clean_years(inputs, first):
        notes.append(
            f"The inputs by year start in {clean[0]}, and the claims in {first}. If the record "
            f"starts in {clean[0]}, pass period=({clean[0]}, {last}): as it is, the price leaves "
            f"out {counted(first - clean[0], 'clean year')} and is too high."
        )
    if later := _later_years(inputs, listing.to_year):
        notes.append(
            f"No to_year= was given: {listing.to_year} is priced, although the inputs by year go "
            f"on to {max(later.values())}."
        )
    by_factor = not isinstance(inputs.get("development", ""), str)
    if not given & {"reported", "report_date"} and (by_factor or "development" not in given):
        notes.append("No reported= or report_date= was given: every year is taken as complete.")
    if "development" not in given:
        notes.append("No development= was given: open claims are taken at face value.")
    elif by_factor and "reported" in given:
        notes.append(
            "If the reported shares come from a triangle of counts above the threshold, they "
            "already hold claims that grew across it, and development counts that growth again."
        )
    elif by_factor and "report_date" in given:
        notes.append(
            "If a report date is the day on which the claim grew across the threshold, the "
            "reported shares already hold that growth, and development= counts it again, which "
            "overstates the price. Then leave it out, or give the dates of first notice."
        )
    if not given & {"limit", "censored"}:
        notes.append("No limit= was given: no claim is taken as capped.")
    if {"index", "exposure"} <= given and not listing.monetary_exposure:
        notes.append(
            "Exposure is taken as a volume, or in constant money. If it is premium in the money "
            "of its day, inflation counts twice: pass monetary_exposure=True."
        )
    if "reporting_threshold" in given and (tied := int(np.count_nonzero(~listing.exceeds))):
        notes.append(
            f"Not counted: {counted(tied, 'claim')} equal to the reporting threshold, since only "
            "those above it are fitted."
        )
    if gone := selection.summary(reading.reasons):
        notes.append(f"Left out: {gone}.")
    return notes

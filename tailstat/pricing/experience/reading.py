"""From a table of claims and the inputs by year to a checked listing, and what it lacks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import column
from tailstat.claims.losses import Losses
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, RowError
from tailstat.core.names import quoted
from tailstat.core.text import counted, figure
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.experience import by_year as inputs
from tailstat.pricing.experience.late import reported_shares
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.inputs.yearly import yearly

_OPEN = ("open", "o", "reopened", "re-opened", "true", "yes", "y")
_CLOSED = ("closed", "c", "settled", "false", "no", "n")


def read_listing(claims: Any, losses: Losses, given: dict[str, Any]) -> Listing:
    """The listing of the `losses` in a table, under the inputs that `read_inputs` has `given`."""
    date, to_year, period = (given.get(name) for name in ("date", "to_year", "period"))
    index, exposure, reported = (given.get(name) for name in ("index", "exposure", "reported"))
    report_date, valuation_date = given.get("report_date"), given.get("valuation_date")
    open_claims, development = given.get("open_claims"), given.get("development")
    reporting_threshold = given.get("reporting_threshold")
    development_sigma = given.get("development_sigma")
    monetary_exposure = given.get("monetary_exposure")
    rows = np.flatnonzero(losses.kept)
    occurred = inputs.as_fractional_years(_kept(date, claims, losses, "date"), "date")
    year = np.floor(occurred).astype(int)
    years = inputs.period_years(period, year)
    if (outside := (year < years[0]) | (year > years[-1])).any():
        raise RowError(
            f"the period {years[0]} to {years[-1]} leaves out "
            f"{counted(int(outside.sum()), 'claim')} (the first, of {year[outside][0]}, is",
            int(rows[outside][0]),
            "). Widen period=, or take those claims out.",
        )
    to_year = years[-1] + 1 if to_year is None else checks.as_int(to_year, "to_year")
    if abs(to_year - years[-1]) > 100:
        raise ArgumentError("to_year", f"is {to_year}, but the listing ends in {years[-1]}.")
    factors = inputs.index_factors(index, years, to_year)
    if report_date is not None and reported is not None:
        raise InputError("reported= and report_date= both give the late reports. Pass one.")
    if report_date is None and valuation_date is not None:
        raise InputError("valuation_date= only serves report_date=. Pass both, or reported=.")
    volume = _exposure(exposure, years, to_year, year)
    is_open = np.full(rows.size, development is not None)
    if open_claims is not None:
        is_open = _status(_kept(open_claims, claims, losses, "open_claims"))
    listing = Listing(
        row=rows,
        year=year,
        amount=losses.values,
        limit=np.full(rows.size, np.inf) if losses.limit is None else losses.limit,
        censored=np.zeros(rows.size, bool) if losses.censored is None else losses.censored,
        is_open=is_open,
        years=years,
        index=factors,
        threshold=_thresholds(reporting_threshold, losses.values, year, years, rows),
        exposure=volume * factors if monetary_exposure and exposure is not None else volume,
        reported=yearly(given, "reported", years),
        reported_variance=np.zeros(years.size),
        development=np.ones(years.size),
        to_year=int(to_year),
        monetary_exposure=bool(monetary_exposure and exposure is not None),
    )
    if development is None and development_sigma is not None:
        raise InputError("development_sigma= needs the mean factor too. Pass development=.")
    if development is not None:
        factors = _development(development, development_sigma, listing)
        listing = replace(listing, development=factors)
    if report_date is None:
        return listing
    dates = _kept(report_date, claims, losses, "report_date")
    reports = inputs.as_fractional_years(dates, "report_date")
    valued = _valued(valuation_date, reports)
    shares, variance = reported_shares(occurred, reports, listing.weight, valued, years)
    return replace(listing, reported=shares, reported_variance=variance)


def input_notes(listing: Listing, given: set[str]) -> list[str]:
    """What was assumed for each input that is not among those `given`, and what was left out."""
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
    if not given & {"reported", "report_date"}:
        notes.append("No reported= or report_date= was given: every year is taken as complete.")
    if "development" not in given:
        notes.append("No development= was given: open claims are taken at face value.")
    elif "reported" in given:
        notes.append(
            "If the reported shares come from a triangle of counts above the threshold, they "
            "already hold claims that grew across it, and development counts that growth again."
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
    return notes


def _kept(value: Any, claims: Any, losses: Losses, name: str) -> pd.Series:
    """A column that need not hold numbers, for the rows that have a loss."""
    values = column(value, claims)
    if np.ndim(values) != 1 or len(values) != losses.kept.size:
        raise ArgumentError(name, "must be a column's name, or one value for each claim.")
    series = pd.Series(values if isinstance(values, pd.Series | pd.Index) else np.asarray(values))
    if (absent := series.isna().to_numpy() & losses.kept).any():
        raise RowError(
            f"{name}= is missing for {counted(int(absent.sum()), 'claim')} (the first",
            int(absent.argmax()),
            "). Fill it in, or take those claims out.",
        )
    return series[losses.kept]


def _thresholds(
    given: Any, amounts: FloatArray, year: IntArray, years: IntArray, rows: IntArray
) -> FloatArray:
    given = max(amounts.min(), 0) if given is None else given
    thresholds = inputs.by_year(given, "reporting_threshold", years)
    inputs.require(thresholds >= 0, thresholds, years, "reporting_threshold", "zero or more")
    own = thresholds[year - years[0]]
    # A threshold that was worked out from the amounts may be a rounding error above them.
    if (under := amounts < own * (1 - 1e-9)).any():
        first = under.argmax()
        raise RowError(
            f"the listing has {counted(int(under.sum()), 'claim')} under the reporting threshold "
            f"(the first, {figure(amounts[first])} against {figure(own[first])} in "
            f"{year[first]}, is",
            int(rows[first]),
            "). Take those claims out, or lower reporting_threshold= if all claims of that "
            "size are listed. It is in the money of each year.",
        )
    return thresholds


def _exposure(given: Any, years: IntArray, to_year: int, claim_years: IntArray) -> FloatArray:
    if given is not None and not inputs.is_by_year(given):
        raise ArgumentError("exposure", f"must be a dict or Series by year, {to_year} included.")
    every = np.append(years, to_year)
    values = inputs.by_year(1.0 if given is None else given, "exposure", every)
    needed = np.isin(every, [*np.unique(claim_years), to_year])
    rule = "above zero, or zero for a year that was not observed and has no claims"
    inputs.require(np.where(needed, values > 0, values >= 0), values, every, "exposure", rule)
    return values[:-1] / values[-1]


def _valued(date: Any, reports: FloatArray) -> float:
    if date is None:
        return float(reports.max())
    valued = float(inputs.as_fractional_years([date], "valuation_date")[0])
    # Among dated reports, a valuation that is given as a year is at its end.
    return valued + 1 - 1e-6 if str(date).removesuffix(".0").isdigit() else valued


def _status(values: pd.Series) -> BoolArray:
    if not isinstance(values.iloc[0], str):
        return checks.as_mask(values, "open_claims", len(values))
    words = values.astype(str).str.strip().str.lower()
    if len(unknown := values[~words.isin(_OPEN + _CLOSED)]):
        raise ArgumentError(
            "open_claims",
            f"must say Open or Closed, or be true or false, but holds {quoted(unknown.iloc[0])}.",
        )
    return words.isin(_OPEN).to_numpy()


def _development(mean: Any, sigma: Any, listing: Listing) -> FloatArray:
    """The factor (E F ** alpha) ** (1 / alpha), which gives a Pareto tail the effect of F."""
    years = listing.years
    means = inputs.by_year(mean, "development", years, default=1.0)
    sigmas = inputs.by_year(
        0.0 if sigma is None else sigma, "development_sigma", years, default=0.0
    )
    return means * np.exp((listing.alpha - 1) * sigmas**2 / 2)

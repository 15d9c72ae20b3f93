"""What was understood of a submission, in words that make a slip plain."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.experience import selection
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.reading import Reading
from tailstat.pricing.experience.treaty_years import JANUARY, day_of, year_label
from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs import listing as declared
from tailstat.pricing.inputs.audit import change
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import shown

Given = Mapping[str, Any]
_SAID = {one.name for one in (*declared.LISTING, *declared.EACH_YEAR)}


def understood(
    reading: Reading, given: Given, layers: Iterable[Contract], unit: str | None
) -> pd.DataFrame:
    """A row for each `item`, with its `reading`."""
    rows = [(item, text) for item, text in _rows(reading, given, layers, unit) if text]
    return pd.DataFrame(rows, columns=["item", "reading"])


def _rows(
    reading: Reading, given: Given, layers: Iterable[Contract], unit: str | None
) -> Iterator[tuple[str, str]]:
    listing = reading.listing
    sizes = f"from {figure(listing.amount.min())} to {figure(listing.amount.max())} {unit or ''}"
    yield "Claims", f"{counted(listing.amount.size, 'claim')}, {sizes.strip()}"
    yield "Left out", selection.summary(reading.reasons)
    yield "Years", _years(listing, given)
    yield "Reporting threshold", _threshold(listing, given)
    yield "Inflation", _inflation(listing) if "index" in given else "none"
    yield "Exposure", _exposure(listing) if "exposure" in given else "the same in every year"
    yield "IBNR", _late(reading, given)
    yield "Open claims", _open(listing, given)
    if given.keys() & {"limit", "censored"}:
        yield "Policy limits", f"{counted(int(listing.censored.sum()), 'claim')} at the limit"
    for name in (name for name in given if INPUTS[name].by_year and name not in _SAID):
        yield INPUTS[name].title, shown(INPUTS[name], given[name])
    for layer in (x for x in layers if isinstance(x, Layer) and not x.stop_loss):
        into, through = (int(np.sum(listing.as_if > end)) for end in (layer.attachment, layer.top))
        reach = counted(into, "as-if claim reaches", "as-if claims reach")
        yield f"Layer {layer.name}", f"{reach} it, and {through:,} would exhaust it"


def _years(listing: Listing, given: Given) -> str:
    start = given.get("year_start", JANUARY)
    first, last, priced = (year_label(t, start) for t in (*listing.years[[0, -1]], listing.to_year))
    count = counted(int(np.count_nonzero(listing.exposure)), "year")
    begin = "" if start == JANUARY else f" from {kinds.DAY.show(start)}"
    unseen = ", ".join(year_label(t, start) for t in listing.years[listing.exposure == 0])
    span = f"{first} to {last}" + f" without {unseen}" * bool(unseen)
    return f"{count}{begin}, {span}; {priced} is priced"


def _threshold(listing: Listing, given: Given) -> str:
    low, high = listing.threshold.min(), listing.threshold.max()
    if "reporting_threshold" not in given:
        return f"not given, so the smallest claim, {figure(low)}"
    return f"{figure(low)} in every year" if low == high else f"{figure(low)} to {figure(high)}"


def _yearly(levels: FloatArray, years: Any) -> str:
    """The mean rate of growth of some levels, and its range if it varies."""
    if levels.size < 2:
        return ""
    rates = (levels[1:] / levels[:-1]) ** (1 / np.diff(years)) - 1
    mean = (levels[-1] / levels[0]) ** (1 / np.ptp(years)) - 1
    varies = f" (from {rates.min():,.1%} to {rates.max():,.1%})" * bool(np.ptp(rates) > 0.005)
    return f"{mean:,.1%} a year{varies}; "


def _inflation(listing: Listing) -> str:
    step = f"{change(listing.index[-1])} from {listing.years[-1]} to {listing.to_year}"
    return _yearly(1 / listing.index, listing.years) + step


def _exposure(listing: Listing) -> str:
    seen = listing.exposure > 0
    years, volume = listing.years[seen], listing.exposure[seen]
    growth = _yearly(volume, years)
    basis = "after indexing" if listing.monetary_exposure else "not indexed"
    step = f"{change(1 / volume[-1])} from {years[-1]} to {listing.to_year}"
    return f"{'growth ' * bool(growth)}{growth}{step}; {basis}"


def _late(reading: Reading, given: Given) -> str:
    listing = reading.listing
    if listing.reported.min() == 1:
        return "none: every year is complete"
    young = list(zip(listing.years, listing.reported, strict=True))[:-4:-1]
    text = "reported so far: " + ", ".join(f"{share:.0%} of {year}" for year, share in young)
    if reading.reports is not None:
        text += f"; valued at {day_of(reading.valued, given.get('year_start', JANUARY))}"
    return text


def _open(listing: Listing, given: Given) -> str:
    count = f"{counted(int(listing.is_open.sum()), 'claim')} open"
    if "development" not in given:
        return f"{count}, at face value" if "open_claims" in given else "all at face value"
    if "open_claims" not in given:
        count = f"all {count}, since no status is given"
    factors = listing.developed[listing.is_open]
    span = dict.fromkeys(f"{f:.2f}" for f in np.sort(factors)[[0, -1]]) if factors.size else ()
    return count + f"; multiplied by {' to '.join(span)}" * bool(span)

"""Doubts about inputs beside the claims themselves: thresholds, statuses, limits and layers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import bdtrc, fdtrc, ndtr

from tailstat.claims.findings import Finding
from tailstat.core.text import counted, figure, percent
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.experience.audit.years import RARE
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.reading import Reading
from tailstat.pricing.inputs.audit import finding
from tailstat.pricing.inputs.given import place_of

Given = Mapping[str, Any]

_SPACINGS = 5  # of each year's smallest claims, to say how closely claims follow one another there
# A gap under the smallest claims matters if it is this many spacings wide. Claims from the ground
# up thin out towards zero of themselves, so a threshold far below them needs the second figure.
_WIDE_GAP, _WIDE_GAP_FROM_ZERO = 2.5, 8.0
# A smaller ratio of smallest claim to threshold, in the worst year and in a typical one, is only
# noted. Real listings have such gaps: besecura's last years start at 1.36 times its threshold.
_FAR_GAP = (1.45, 1.2)
_CLIFF = 0.25  # in logs: at a reporting threshold a tenth of the claims lie within this
# Slips of unit are factors of 1,000. No contract's terms are this far out of proportion.
FAR_ABOVE, SLIVER = 30, 100
_SMALLEST_SHARE = 0.01


def reporting_threshold(reading: Reading, given: Given) -> Iterator[Finding]:
    """A threshold below the amount from which the claims are really listed."""
    found = next(_cliff(reading.listing, given), None) or next(_gap(reading.listing, given), None)
    yield from [found] if found else []


def _gap(listing: Listing, given: Given) -> Iterator[Finding]:
    """Just above a threshold, the spacings of a year's claims times their number are alike.

    So the gap from the threshold to each year's smallest claim has an F ratio to the next ones.
    """
    if "reporting_threshold" not in given:
        return
    places, gaps, spacings = np.unique(listing.position), [], []
    for place in places:
        steps = np.diff(np.sort(listing.amount[listing.position == place]), prepend=0)
        steps[0] -= listing.threshold[place]
        steps *= listing.index[place] * np.arange(steps.size, 0, -1)
        gaps.append(steps[0])
        spacings += steps[1 : 1 + min(_SPACINGS, steps.size // 2 + 1)].tolist()
    smallest = np.array([listing.amount[listing.position == place].min() for place in places])
    usual = np.mean(spacings) if spacings else 0
    # Round amounts leave a gap of one step, and a few per cent do not move a price.
    short = smallest > 1.1 * listing.threshold[places]
    if not usual or not short.any():
        return
    ratios = np.array(gaps) / usual
    least = (
        _WIDE_GAP if np.median(listing.threshold[places] / smallest) > 0.05 else _WIDE_GAP_FROM_ZERO
    )
    worst, freedom = int((ratios * short).argmax()), 2 * len(spacings)
    whole = ratios.mean() > least and fdtrc(2 * places.size, freedom, ratios.mean()) < RARE / 2
    one = ratios[worst] > 5 * least and places.size * fdtrc(2, freedom, ratios[worst]) < RARE / 2
    if whole or one:
        year = listing.years[places[worst]]
        count = counted(int(np.sum(listing.year == year)), "claim")
        text = (
            f"The reporting threshold is {figure(listing.threshold[places[worst]])} in {year}"
            f"{place_of(given['reporting_threshold'], year)}, but the smallest of that year's "
            f"{count} is {figure(smallest[worst])}."
        )
        if short.all():
            text += " Every year has such a gap."
        remedy = "Give the amount from which all claims are listed, in the unit of the claims."
        far = smallest / np.maximum(listing.threshold[places], 1e-300)
        serious = far[worst] > _FAR_GAP[0] or np.median(far) > _FAR_GAP[1]
        yield replace(finding("reporting_threshold", text, remedy), serious=bool(serious))


def _cliff(listing: Listing, given: Given) -> Iterator[Finding]:
    """A few small claims under an amount at which the rest start abruptly."""
    if listing.amount.size < 20 or np.ptp(listing.threshold):
        return
    logs, size = np.sort(np.log(np.maximum(listing.amount, 1e-300))), listing.amount.size
    many = max(size // 10, 10)
    at = np.arange(1, min(size // 5, size - many))
    widths = logs[at + many] - logs[at]
    below = at - np.searchsorted(logs, logs[at] - widths)
    chances = bdtrc(many - 1, many + below, 0.5)
    # A fixed payment is a pile and no threshold.
    varied = np.array([np.unique(logs[n : n + many]).size > many / 2 for n in at], bool)
    sparse = (widths < _CLIFF) & varied & (below < many / 5) & (logs[at] - logs[0] > 2 * _CLIFF)
    if np.any(sparse & (chances < RARE)):
        first = int(at[np.where(sparse, chances, 1).argmin()])
        text = (
            f"Only {counted(first, 'claim is', 'claims are')} under {figure(np.exp(logs[first]))}, "
            f"where the others start abruptly, but all claims above "
            f"{figure(listing.threshold[0])} are taken to be listed."
        )
        remedy = (
            "Give the amount from which all claims are listed with reporting_threshold=, and "
            'pass below_threshold="drop".'
        )
        yield finding("reporting_threshold", text, remedy)


def open_claims(reading: Reading, given: Given) -> Iterator[Finding]:
    """Open claims are the younger ones."""
    listing = reading.listing
    is_open, years = listing.is_open, listing.year
    if "development" not in given or not np.ptp(years) or is_open.all() or not is_open.any():
        return
    if ndtr(np.corrcoef(is_open, years)[0, 1] * np.sqrt(years.size)) < 5 * RARE:
        old = years <= np.median(np.unique(years)[:-1])
        text = (
            f"{is_open[old].mean():.0%} of the claims up to {years[old].max()} are taken as open, "
            f"and only {is_open[~old].mean():.0%} of the later ones."
        )
        yield finding("open_claims", text, "Say which statuses mean open with open_statuses=.")


def limits(reading: Reading, given: Given) -> Iterator[Finding]:
    """Policy limits that most claims reach, or that are in another unit than the claims."""
    listing = reading.listing
    if (capped := listing.censored.mean()) > 1 / 3:
        name = "limit" if "limit" in given else "censored"
        text = f"{capped:.0%} of the claims are taken to have reached their policy limit."
        yield finding(name, text, f"Check the column and the unit of {name}=.")
    elif (
        listing.limit.min() > FAR_ABOVE * listing.amount.max() and np.isfinite(listing.limit).any()
    ):
        text = (
            f"The lowest policy limit is {figure(listing.limit.min())}, and the largest claim only "
            f"{figure(listing.amount.max())}."
        )
        yield finding("limit", text, "Check that limit= is in the unit of the claims.")
    if (top := max(given.get("next_limit", [np.inf]))) < np.median(listing.as_if):
        text = (
            f"Next year's policy limit is {figure(top)}, under the median as-if claim of "
            f"{figure(np.median(listing.as_if))}."
        )
        yield finding("next_limit", text, "Check that next_limit= is in the unit of the claims.")


def layer_findings(
    layers: Iterable[Contract], listing: Listing, unit: str | None = None
) -> Iterator[Finding]:
    """Layers whose terms are out of all proportion to the claims, or to one another."""
    for layer in layers:
        if isinstance(layer, Layer) and (fault := _layer_fault(layer, listing)):
            money = f", which is {unit}" if unit else ""
            remedy = f"Write every term in the unit of the claims{money}."
            yield finding("layers", f"The layer {layer} {fault}.", remedy)


def _layer_fault(layer: Layer, listing: Listing) -> str:
    sizes, what = listing.as_if, "as-if claim"
    if layer.stop_loss:
        seen = listing.volume > 0
        sizes, what = listing.yearly(sizes)[seen] / listing.volume[seen], "as-if year"
    largest, limit, start = sizes.max(), layer.limit, layer.attachment
    # One huge claim may be within reach of a layer that is a thousand times too high.
    far = start > FAR_ABOVE * largest or (start > 2 * largest and start > 500 * np.median(sizes))
    if far:
        return f"attaches at {start / largest:,.0f} times the largest {what}, {figure(largest)}"
    if limit < start / SLIVER:
        return f"has a limit of only {figure(limit)}, above {figure(start)}"
    if np.inf > limit > max(3 * SLIVER * start, 2 * largest) and start > 0:
        return f"has a limit of {limit / start:,.0f} times its attachment"
    scale = min(limit, max(start, np.median(sizes)))
    for name, term in (
        ("deductible", layer.aggregate_deductible),
        ("limit", layer.aggregate_limit),
    ):
        if term and term < scale / SLIVER:
            return f"has an aggregate {name} of only {figure(term)}"
    if layer.aggregate_deductible > FAR_ABOVE * max(listing.yearly(listing.as_if).max(), largest):
        return f"has an aggregate deductible of {figure(layer.aggregate_deductible)}"
    return f"has a share of only {percent(layer.share)}" if layer.share < _SMALLEST_SHARE else ""

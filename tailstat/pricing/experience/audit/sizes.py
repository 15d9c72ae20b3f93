"""Doubts about inputs beside the claims themselves: thresholds, statuses, limits and layers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import bdtrc, ndtr

from tailstat.claims.findings import Finding
from tailstat.core.text import counted, figure, percent
from tailstat.core.types import FloatArray
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.proportional import Surplus
from tailstat.pricing.experience.audit.years import RARE
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.reading import Reading
from tailstat.pricing.experience.selection import in_another_unit
from tailstat.pricing.inputs.audit import finding
from tailstat.pricing.inputs.given import place_of

Given = Mapping[str, Any]

_SPACINGS = 10  # of the smallest claims, to say how closely claims follow one another there
# Claims from the ground up thin out towards zero of themselves, so a threshold that is next to
# nothing beside them must lie this many spacings below.
_GAP_FROM_ZERO = 20
# A gap is only noted unless the smallest claim is this share above the threshold, in some years or
# on average over all. Real listings have lesser ones: besecura's reach 36% in its last years.
_FAR_GAP, _MEAN_GAP = 0.45, 0.1
_CLIFF = 0.25  # in logs: at a reporting threshold a tenth of the claims lie within this
# Slips of unit are factors of 1,000. No contract's terms are this far out of proportion.
FAR_ABOVE, SLIVER = 30, 100
_DEEPEST_CUT = 0.2  # of the policy limits, from the listing's to next year's
_SMALLEST_SHARE = 0.01


def reporting_threshold(reading: Reading, given: Given) -> Iterator[Finding]:
    """A threshold below the amount from which the claims are really listed."""
    found = next(_cliff(reading.listing, given), None) or next(_gap(reading.listing, given), None)
    yield from [found] if found else []


def _gap(listing: Listing, given: Given) -> Iterator[Finding]:
    """The run of years whose smallest claim is the most surprisingly far above its threshold."""
    if "reporting_threshold" not in given:
        return
    start, size = listing.threshold[listing.position], listing.years.size
    excess = listing.amount - start
    yearly = [np.sort(excess[listing.position == place]) for place in range(size)]
    runs = [(0, end) for end in range(1, size)] + [(n, size) for n in range(size)]
    runs += [(n, n + 1) for n in range(1, size - 1)]
    # The Pareto alpha just above the threshold tells of a year that has too few claims to say.
    middle = np.median(listing.amount / start) if start.min() > 0 else 1.0
    alpha = np.log(2) / np.log(middle) if middle > 1 else 0
    found = []
    for first, end in runs:
        count = sum(year.size for year in yearly[first:end])
        lowest = np.sort(np.concatenate([year[: _SPACINGS + 1] for year in yearly[first:end]]))
        if not count:
            continue
        gap = lowest[0] / max(listing.threshold[first:end].max(), 1e-300)
        chance = _chance_of_gap(lowest[: _SPACINGS + 1], count, gap > _GAP_FROM_ZERO)
        if end - first == 1 and gap > 2:
            # Large claims may be commoner than that alpha says, as total losses are.
            others = excess[listing.position != first]
            share = (np.count_nonzero(others >= lowest[0]) + 1) / (others.size + 1)
            chance = min(chance, max((1 + gap) ** -alpha, share) ** count)
        if gap > _MEAN_GAP and chance < RARE / size:
            serious = gap > _FAR_GAP or gap * (end - first) / size > _MEAN_GAP
            found.append((bool(serious), end - first, first, count))
    if found:
        serious, length, first, count = max(found)
        years = listing.years[first : first + length]
        among = np.flatnonzero(np.isin(listing.year, years))
        least = among[excess[among].argmin()]
        span = f"{years[0]} to {years[-1]}" if length > 1 else f"{years[0]}"
        text = (
            f"The reporting threshold is {figure(start[least])}"
            f"{place_of(given['reporting_threshold'], listing.year[least])}, but the smallest of "
            f"the {counted(count, 'claim')} of {span} is {figure(listing.amount[least])}."
        )
        remedy = "Give the amount from which all claims are listed, in the unit of the claims."
        yield replace(finding("reporting_threshold", text, remedy), serious=serious)


def _chance_of_gap(lowest: FloatArray, count: int, from_zero: bool) -> float:
    """The chance of so large a first of `count` excesses, given the spacings of the next.

    Times the number of claims above them, the first spacings are alike and exponential (Renyi).
    """
    steps = np.diff(lowest, prepend=0) * (count - np.arange(lowest.size))
    rest = steps[1:]
    # Round amounts tie, and leave a gap of one step.
    if np.count_nonzero(rest) <= rest.size / 2:
        return 1.0
    if from_zero and steps[0] < _GAP_FROM_ZERO * rest.mean():
        return 1.0
    return float((1 + steps[0] / rest.sum()) ** -rest.size)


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


def dropped_claims(reading: Reading, given: Given) -> Iterator[Finding]:
    """Claims that are left out as small, and seem only to be written in another unit."""
    if reading.ratios is None:
        return
    marked, unit = in_another_unit(reading.ratios)
    if count := int(marked.sum()):
        years = np.unique(np.floor(reading.occurred[marked])).astype(int)
        text = (
            f"{counted(count, 'claim')} of {', '.join(map(str, years))} fell under the reporting "
            f"threshold, but would be like the others if written in {unit}."
        )
        remedy = "Look them up among the claims left out, and put every amount in one unit."
        # One such amount may well be the costs of a claim that came to nothing.
        yield replace(finding("below_threshold", text, remedy), serious=count > 1)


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
    top, stated = max(given.get("next_limit", [np.inf])), listing.limit[np.isfinite(listing.limit)]
    for what, amount, least in (
        ("the median as-if claim is", np.median(listing.as_if), 1),
        ("the listing's reach", np.quantile(stated, 0.9) if stated.size else 0, _DEEPEST_CUT),
    ):
        if top < least * amount:
            text = (
                f"Next year's highest policy limit is {figure(top)}, and {what} {figure(amount)}."
            )
            yield finding(
                "next_limit", text, "Check that next_limit= is in the unit of the claims."
            )
            break


def layer_findings(
    layers: Iterable[Contract], listing: Listing, unit: str | None = None
) -> Iterator[Finding]:
    """Layers whose terms are out of all proportion to the claims, or to one another."""
    for layer in layers:
        money = f", which is {unit}" if unit else ""
        remedy = f"Write every term in the unit of the claims{money}."
        if isinstance(layer, Layer) and (fault := _layer_fault(layer, listing)):
            yield finding("layers", f"The layer {layer} {fault}.", remedy)
        if not isinstance(layer, Surplus) or (sums := listing.as_if_sums_insured) is None:
            continue
        if not sums.min() / SLIVER < layer.line < sums.max() * FAR_ABOVE:
            insured = f"sums insured of {figure(sums.min())} to {figure(sums.max())}"
            yield finding("layers", f"The {layer} is out of scale with {insured}.", remedy)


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

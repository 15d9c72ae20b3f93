"""A listing's prices put to the test: against each past year, and under other assumptions."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.pricing.aggregate.account import Account
from tailstat.pricing.aggregate.uncertainty import Uncertainty
from tailstat.pricing.contracts.programme import Cover, placements
from tailstat.pricing.experience.burning import Burning, sums_insured_of
from tailstat.pricing.experience.counts import count_cdf
from tailstat.pricing.experience.estimation import Choices, Estimate, estimate, sample_of
from tailstat.pricing.experience.listing import Listing

_FEWEST_YEARS = 3  # before a year is priced
_FEWEST_CLAIMS = 10  # likewise, under the default severity
_DRAWS = 200  # an outcome's range is mostly chance, so few will do
_LAWS = {"pareto": "a Pareto law", "gpd": "a generalised Pareto law"}
_INFLATION = {"inflation a point lower": -0.01, "inflation a point higher": 0.01}
_BACKTEST = (
    "year layer expected_loss lower upper actual "
    "claims_above expected_claims claims_lower claims_upper claims supported"
)


def count_range(
    found: Estimate, above: float, volume: float, ends: FloatArray
) -> tuple[float, int, int]:
    """The expected count above an amount in a year of some `volume`, and its predictive range."""
    ((_, draws),) = found.tail.drawn()
    at = np.array([above])
    means = volume * found.drawn_counts * draws.sf(at)[0][:, 0]

    def reached(count: int) -> float:
        return float(count_cdf(count, means, found.drawn_mixing).mean())

    counts = range(int(100 * (means.max() + 1)))
    lower, upper = (bisect_left(counts, end, key=reached) for end in ends)
    return volume * found.claims_per_year * found.tail.splice().sf(at)[0].item(), lower, upper


def backtest(
    listing: Listing,
    choices: Choices,
    layers: Cover,
    ends: FloatArray,
    window: int | None,
) -> pd.DataFrame:
    """A row for each layer in each year that has enough years and claims before it."""
    rows, burning, insured = [], Burning(listing, scaled=False), sums_insured_of(listing)
    placed = [(p, i) for p, i in placements(layers) if not p.contracts[i].is_stop_loss]
    actual = [burning.recoveries(*each) for each in placed]
    fewest = _FEWEST_CLAIMS if choices.law == "auto" else FEWEST_TO_TRUST
    for place in range(window or _FEWEST_YEARS, listing.years.size):
        year, volume = int(listing.years[place]), listing.volume[place]
        past = listing.during(year - (window or place), year - 1)
        if not volume or past.exceeds.sum() + choices.market.claims < fewest:
            continue
        try:
            found = _refit(past, choices)
        except InputError:  # too few claims above the threshold that was given
            continue
        above = max(past.floor, listing.complete_from[place])
        count = int(
            np.count_nonzero((listing.amount * listing.factor)[listing.year == year] > above)
        )
        counts = (above, *count_range(found, above, volume, ends), count)
        fitted = found.year(past.floor, past.limit * past.index[past.position])
        claims, draws = fitted.claims, fitted.drawn_claims
        assert draws is not None
        draws = draws.take(np.s_[:: draws.rows // _DRAWS])
        claims, draws = claims.times(volume), draws.times(volume)
        for (programme, own), paid in zip(placed, actual, strict=True):
            figures, name = [np.nan] * 4, str(programme.contracts[own])
            if burning.reached_from(programme, own) >= above * (1 - 1e-9):
                account = Account(claims, programme, own, insured)
                ranges = Uncertainty(account, draws)
                outcomes = [ranges.predictive("quantile", 1 - end) for end in ends]
                figures = [account.mean().item(), *outcomes, paid[place]]
            rows.append((year, name, *figures, *counts, found.tail.verdict.supported))
    return pd.DataFrame(rows, columns=_BACKTEST.split())


def sensitivity(
    listing: Listing,
    choices: Choices,
    found: Estimate,
    limits: FloatArray,
    layers: Cover,
    fitted: FloatArray,
) -> pd.DataFrame:
    """A row for each layer under each change. What is refused as `fitted` is refused throughout."""
    sample, threshold = sample_of(listing), found.tail.threshold
    kept, cases = int(sample.count_above(threshold)), {}
    for count in sorted({min(2 * kept, sample.n), kept // 2, kept // 4} - {kept})[::-1]:
        if count >= FEWEST_TO_TRUST:
            start = _keeping(listing, count)
            name = f"the threshold at {figure(start)} ({sample.count_above(start):,} claims)"
            cases[name] = listing, replace(choices, threshold=start)
    # A chosen threshold is held, or its jumps would pass for an effect of the change.
    held = choices if choices.law == "auto" else replace(choices, threshold=threshold)
    for law in _LAWS if listing.floor or held.threshold else ["gpd"]:
        cases[_LAWS[law]] = listing, replace(held, law=law)
    for name, points in {"refitted": 0.0, **_INFLATION}.items():
        moved = listing.inflated(points)
        keeps = None if held.threshold is None else _keeping(moved, kept)
        cases[name] = moved, replace(held, threshold=keeps)
    costs, placed = {"as fitted": fitted}, placements(layers)
    contracts = [programme.contracts[place] for programme, place in placed]
    for name, (changed, chosen) in cases.items():
        try:
            year = _refit(changed, chosen).year(changed.floor, limits)
        except InputError:  # limits or ties leave too little above this threshold
            continue
        accounts = [Account(year.claims, *each, sums_insured_of(changed)) for each in placed]
        whole = [contract.is_stop_loss or contract.proportional for contract in contracts]
        visible = np.array([a.reached_from >= year.floor * (1 - 1e-9) for a in accounts]) | whole
        cost = np.array([account.mean().item() for account in accounts])
        costs[name] = np.where(visible & ~np.isnan(fitted), cost, np.nan)
    base = costs.pop("refitted", fitted)  # a saved fit may be of another version
    for name in _INFLATION.keys() & costs.keys():
        costs[name] *= np.divide(fitted, base, out=np.ones(len(placed)), where=base > 0)
    table = pd.DataFrame(
        {
            "change": np.repeat(list(costs), len(placed)),
            "layer": [str(layer) for layer in contracts] * len(costs),
            "expected_loss": np.concatenate(list(costs.values())),
        }
    )
    return table.assign(ratio=table["expected_loss"] / np.tile(fitted, len(costs)))


def _refit(listing: Listing, choices: Choices) -> Estimate:
    """A fit that is not refused, at a threshold that this listing can see."""
    start = None if choices.threshold is None else max(choices.threshold, listing.floor)
    return estimate(listing, replace(choices, threshold=start, gates="warn"), _DRAWS)


def _keeping(listing: Listing, count: int) -> float:
    """The threshold that this many claims exceed."""
    values = sample_of(listing).values
    return listing.floor if count >= values.size else float(values[-count - 1])

"""Each layer's experience against the fit: actual and expected, trend, and the prior's share."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tailstat.core.piecewise import PiecewiseTail
from tailstat.pricing.aggregate.payments import Payments
from tailstat.pricing.contracts.programme import Cover, placements
from tailstat.pricing.experience.alphas import prior_share
from tailstat.pricing.experience.estimation import Estimate
from tailstat.pricing.experience.layer_trend import trend_above
from tailstat.pricing.experience.listing import Listing

_COLUMNS = (
    "layer years claims expected_claims actual_cost expected_cost standard_error ratio "
    "trend trend_p_value trend_check prior_share"
)


def by_layer(listing: Listing, found: Estimate, cover: Cover) -> pd.DataFrame:
    """A row for each per-claim layer of a `cover`, as `ListingFit.by_layer` describes it."""
    # This is the evidence on a fit, so it is given for a refused one too.
    tail = replace(found.tail, gates="warn")
    limits = listing.limit * listing.index[listing.position]
    curve = found._replace(tail=tail, expenses=None).year(listing.floor, limits).claims
    rows = []
    for programme, place in placements(cover):
        layer, inuring = programme.contracts[place], programme.first(programme.stage_of[place] + 1)
        if layer.is_stop_loss or layer.proportional or inuring.needs_sums_insured:
            continue
        payout = inuring.split().paid[place]
        low, high = payout.start, payout.end
        sees = (listing.complete_from <= low * (1 + 1e-9)) & (listing.volume > 0)
        volume = listing.volume[sees] if sees.any() else np.full(1, np.nan)
        paid = payout(listing.as_if)[sees[listing.position]]
        mean, square = (Payments(curve, payout).moment(np.inf, order).item() for order in (1, 2))
        actual, expected = paid.sum() if sees.any() else np.nan, volume.sum() * mean
        uneven = found.mixing * (volume @ volume) * mean**2 if np.isfinite(mean) else 0.0
        trend, share = trend_above(listing, tail.splice(), low), np.nan
        if isinstance(tail, PiecewiseTail):
            share = prior_share(tail, int(listing.exceeds.sum()), low, high - low)
        counts = int(sees.sum()), np.count_nonzero(paid), volume.sum() * curve.count(low).item()
        error, ratio = np.sqrt(volume.sum() * square + uneven), actual / (expected or np.nan)
        drift = trend.growth, trend.p_value, trend.status
        rows.append((str(layer), *counts, actual, expected, error, ratio, *drift, share))
    return pd.DataFrame(rows, columns=_COLUMNS.split())

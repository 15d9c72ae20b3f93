"""The figures of one layer's price."""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.checks import interval_ends
from tailstat.core.measures import BOUNDS
from tailstat.core.mixture import WIDEST
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.treaty import Account
from tailstat.pricing.contracts.layer import Layer


def terms(layers: tuple[Layer, ...]) -> pd.DataFrame:
    """The columns that say which layer a row is about."""
    rows = [(str(layer), layer.attachment, layer.limit) for layer in layers]
    return pd.DataFrame(rows, columns=["layer", "attachment", "limit"])


def price(account: Account, draws: ClaimCurve | None, ends: FloatArray) -> dict[str, Any]:
    """The price of the account's last layer; the others inure to it."""
    layer = account.layers[-1]
    law, start, end = account.cover(layer)
    mean, square = (law.between(start, end, order).item() for order in (1, 2))
    drawn = None if draws is None else account.of_draws(draws, layer).cost(layer)
    cost = with_bounds(layer.share * mean, drawn, ends)
    # Each reinstatement costs its rate times the premium, pro rata to the limit that it restores.
    reinstated = sum(
        rate * law.between(start + first, start + last).item() / layer.limit
        for rate, first, last in layer.paid_reinstatements()
    )
    premium = mean / (1 + reinstated)
    exhausted = law.totals(end).sf(end, inclusive=True).item() if end < np.inf else 0.0
    return {f"expected_loss{name}": part for name, part in zip(BOUNDS, cost, strict=True)} | {
        "sd": layer.share * (max(square - mean**2, 0) ** 0.5 if square < np.inf else np.inf),
        "premium": layer.share * premium,
        "rate_on_line": premium / layer.limit if layer.limit < np.inf else np.nan,
        "attachment_probability": law.totals(start).sf(start).item(),
        "exhaustion_probability": exhausted,
        "within_reach": is_narrow(*with_bounds(cost[0], drawn, interval_ends(0.9))[1:]),
    }


def is_narrow(lower: Any, upper: Any) -> Any:
    """Whether an interval gives at least the number of digits; true if there is none."""
    return ~np.greater(upper, WIDEST * lower)


def with_bounds(value: float, drawn: FloatArray | None, ends: FloatArray) -> list[float]:
    """An estimate and the ends of an interval that holds it; NaN without draws."""
    if drawn is None:
        return [value, np.nan, np.nan]
    # No interpolation: a bound next to an infinite draw would come out as NaN.
    lower, upper = np.quantile(drawn, ends, method="nearest")
    return [value, min(lower, value), max(upper, value)]

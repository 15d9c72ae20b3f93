"""The table of prices, the same on every page that has one."""

import math

import pandas as pd

from tailstat.core.measures import BOUNDS
from tailstat.pricing.contracts.programme import Cover, as_contracts
from tailstat.report.blocks import Table

_BEFORE_TERMS = "burning_cost_before_annual_terms"
_HEADINGS = {
    _BEFORE_TERMS: "Burning cost before annual terms",
    "sd": "Standard deviation",
    "premium": "Pure premium",
    "attachment_probability": "Chance of attaching",
    "exhaustion_probability": "Chance of exhausting",
}
_SHARES = ("rate_on_line", "attachment_probability", "exhaustion_probability")


def price_table(prices: pd.DataFrame, caption: str, cover: Cover) -> Table:
    """The `prices` of a `cover`, without the columns that have nothing to say."""
    contracts = as_contracts(cover)
    burnt = [name for name in ("burning_cost", _BEFORE_TERMS) if name in prices]
    if not any(c.has_annual_terms and not c.is_stop_loss for c in contracts):
        burnt = burnt[:1]
    costs = [f"expected_loss{end}" for end in bounds_of(prices)]
    columns = ["layer", *costs, *burnt, "premium", "rate_on_line", "sd", *_SHARES[1:]]
    table, optional = prices[[*columns, "within_reach"]], list(burnt)
    if prices["limit"].map(math.isinf).any():
        optional.append("rate_on_line")
    if any(endless := [math.isinf(contract.year_payout.end) for contract in contracts]):
        table = table.assign(exhaustion_probability=table["exhaustion_probability"].mask(endless))
        optional.append("exhaustion_probability")
    amounts = ["expected_loss", *burnt, "premium", "sd"]
    return Table(
        "prices", table, caption, _HEADINGS, _SHARES, "refused", optional, amounts, amounts
    )


def bounds_of(prices: pd.DataFrame) -> tuple[str, ...]:
    """The endings of the expected loss's columns. A severity that was given has no bounds."""
    given = prices["expected_loss"].notna().any() and prices["expected_loss_lower"].isna().all()
    return BOUNDS[:1] if given else BOUNDS

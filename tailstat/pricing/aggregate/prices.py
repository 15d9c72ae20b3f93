"""The figures of one contract's price, from the distribution of the sum that it pays on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailstat.core.errors import warn
from tailstat.core.names import quoted
from tailstat.core.text import figure
from tailstat.pricing.aggregate.totals import Paid
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.layer import Layer


def terms(contracts: Sequence[Contract]) -> pd.DataFrame:
    """The columns that say which contract a row is about."""
    rows = [(str(contract), *extent(contract)) for contract in contracts]
    return pd.DataFrame(rows, columns=["layer", "attachment", "limit"])


def extent(contract: Contract) -> tuple[float, float]:
    """Where a contract starts to pay, and the most that 100% of it pays at once."""
    if isinstance(contract, Layer):
        return contract.attachment, contract.limit
    payout = contract.claim_payout if contract.needs_claims else contract.year_payout
    return (payout.start if payout.start < np.inf else 0.0), payout.largest or np.inf


def placed_limit(contract: Contract) -> float:
    """The limit for the contract's share, on which a rate on line is taken; NaN if it has none."""
    limit = extent(contract)[1] * getattr(contract, "share", 1.0)
    return limit if limit < np.inf else np.nan


def warn_of_smaller_claims(contract: Contract, floor: float) -> None:
    """Say that a contract on all the claims is priced without those under the `floor`."""
    if floor:
        warn(
            f"{quoted(contract)} also covers the claims under {figure(floor)}, which these data "
            "leave out, so its cost here is too low. Price it on a model of all the claims"
            + ", or lower its attachment by their yearly total." * contract.is_stop_loss
            + "." * contract.proportional
        )


def figures(subject: Paid, contract: Contract) -> dict[str, float]:
    """The columns of a price, without bounds."""
    paid = subject.under(contract.year_payout)
    mean, square = paid.mean().item(), paid.square().item()
    premium = mean / (1 + subject.under(contract.reinstatement_premium()).mean().item())
    return {
        "expected_loss": mean,
        "sd": max(square - mean**2, 0) ** 0.5 if square < np.inf else np.inf,
        "premium": premium,
        "rate_on_line": premium / placed_limit(contract),
        "attachment_probability": paid.sf(0.0).item(),
        "exhaustion_probability": paid.exhausted().item(),
    }

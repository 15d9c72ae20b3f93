"""Where a figure of the year cannot reach its stated accuracy, it says so."""

import numpy as np

from tailstat.core.errors import warn
from tailstat.core.names import quoted
from tailstat.core.text import figure
from tailstat.pricing.aggregate.account import Account
from tailstat.pricing.aggregate.scenarios import Scenarios
from tailstat.pricing.aggregate.totals import Paid

_TOLERATED = 0.01
# Two halves of the scenarios differ by chance too, so they are allowed more.
_TOLERATED_BY_HALVES = 0.03
_ROUNDING = 1e-11  # of a chance, in the transform
_SEVERITY = 2e-6  # the relative error of a severity's mean on its knots
_NO_COST = 1e-9  # of the gross claims; a cost below it is nothing, whatever its digits


def check(account: Account, measure: str, point: float, value: float) -> None:
    """Warn if the `value` of a measure may be out by more than is tolerated."""
    if measure == "largest_claim" or not np.isfinite(value):
        return
    if measure == "mean" and not isinstance(account.part, int):
        if account.part == "ceded" and len(account.each) == 1:
            check(account.each[0], measure, point, value)
        return
    total = account.total
    if isinstance(total.summed, Scenarios):
        other = Paid(total.summed.halved(), total.payout)
        ask = {"quantile": other.quantile, "expected_shortfall": other.shortfall, "sf": other.sf}
        error = abs((ask[measure](point) if measure in ask else other.mean()).item() - value)
        # A quantile may sit in a gap between two likely totals, where either will do.
        if measure == "quantile" and abs(other.sf(value).item() / point - 1) < _TOLERATED_BY_HALVES:
            return
        tolerated, remedy = _TOLERATED_BY_HALVES, "Simulated years can check it."
    elif measure == "mean":
        error = _transform_error(total)
        tolerated, remedy = _TOLERATED, "It pays too rarely to be priced to more digits."
    else:
        return
    if error > tolerated * value and not (value == 0 and measure == "sf"):
        what = f"the {measure.replace('_', ' ').replace('sf', 'chance')}"
        if isinstance(account.part, int):
            what = f"the expected loss of {quoted(account.programme.contracts[account.part])}"
        warn(
            f"{what}, {figure(value)}, is beyond the accuracy of the calculation: it may be out by "
            f"about {figure(error, 1)}. {remedy}"
        )


def _transform_error(total: Paid) -> float:
    """From rounding, and from the shift of the whole distribution by its severity's error."""
    start = total.payout.start
    if not 0 < start < np.inf:
        return 0.0
    shift = _SEVERITY * total.summed.between(0.0, start).item()
    chance = total.summed.sf(start).item()
    return total.payout.steepest * (_ROUNDING * start + shift * chance) * (chance > _NO_COST)

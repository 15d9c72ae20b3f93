"""`annual_loss`: from a severity and a frequency, or from a book of risks, to the year."""

from typing import Any

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate import frequency
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.distributions import FINE, FINEST
from tailstat.pricing.aggregate.risks import Risks
from tailstat.pricing.aggregate.severity import (
    DrawnClaims,
    curve_of_tail,
    resolved_amount,
    tail_at,
)

# With more claims, an error of 1e-6 in their mean moves a stop loss by over 0.2%.
_MANY_CLAIMS = 50_000


def annual_loss(
    severity: Any,
    claims_per_year: Any = None,
    dispersion: float = 1.0,
    *,
    limit: Any = None,
    deductible: Any = None,
) -> AnnualLoss:
    """The annual aggregate loss, from a severity and a frequency or from a tail for each risk.

    Args:
        severity: Anything that `as_severity` takes: a tail, a fit that has one, or a scipy
            distribution. A tail with a row for each risk, from `predict_tail`, gives the year of
            the whole book. A tail that starts at its threshold gives the total of the claims above
            that.
        claims_per_year: The expected number of claims. For a tail with rows it is that of each
            row, and rows that are policies, with their own chance of no loss, need none.
        dispersion: The variance of the yearly count over its mean: 1 is Poisson, more is
            negative binomial, and less is binomial.
        limit: The largest possible loss from the ground up, for all risks or by row. With one tail
            and one `claims_per_year`, a list is a profile of equally likely limits.
        deductible: What the insured keeps of each loss, for all risks or by row.

    Returns:
        The gross year.

    Examples:
        >>> from scipy import stats
        >>> round(annual_loss(stats.lognorm(2), claims_per_year=10).quantile(0.999))
        1779
    """
    count, dispersion = claims_per_year, frequency.as_dispersion(dispersion)
    many = count is not None and checks.as_floats(count, "claims_per_year").sum() > _MANY_CLAIMS
    tail = tail_at(severity, None, FINEST if many else FINE)
    by_row = deductible is not None or np.size(limit) > 1 or np.size(count) > 1
    if tail.side != "upper":
        raise InputError("a year's total needs an upper tail of losses.")
    if tail.rows or by_row:
        return _book(tail, count, dispersion, limit, deductible)
    if count is None:
        raise InputError(
            "pass claims_per_year=, the yearly number of all claims. A fitted listing has its own "
            ".annual_loss()."
        )
    count = checks.as_number(count, "claims_per_year", above=0)
    mixing, limits = frequency.mixing_for(count, dispersion), as_limits(limit, "limit")
    return year_of_tail(tail, count, mixing, limits, np.array([count]), np.array([mixing]))


def year_of_tail(
    tail: Tail,
    count: float,
    mixing: float,
    limits: FloatArray,
    drawn_counts: FloatArray,
    drawn_mixing: FloatArray,
) -> AnnualLoss:
    """The year of one tail. The drawn counts and mixing are for each of its draws, or for all."""
    draws, withheld = None, bool(tail.splice().withheld.any())
    if tail.draws is not None:
        draws = DrawnClaims(tail.draws, drawn_counts, drawn_mixing, limits, withheld)
    return _judged(tail, curve_of_tail(tail, count, mixing).capped(limits), draws)


def _book(tail: Tail, count: Any, dispersion: float, limit: Any, deductible: Any) -> AnnualLoss:
    size = tail.rows[0] if tail.rows else max(np.size(part) for part in (count, limit, deductible))
    # Only a body can hold a chance of no loss.
    if count is None and (tail.body is None or np.all(tail.splice().sf(np.zeros(1))[0] > 0.999)):
        raise InputError(
            "each row of this tail is a claim, not a policy that may have none. Pass "
            "claims_per_year=, the expected number of claims of each row."
        )
    trials = checks.by_row(1.0 if count is None else count, "claims_per_year", size)
    if not tail.rows and np.size(count) == 1:
        trials = trials / size
    kept = checks.by_row(0.0 if deductible is None else deductible, "deductible", size)
    for name, values in (("claims_per_year", trials), ("deductible", kept)):
        if not np.all((values >= 0) & np.isfinite(values)):
            raise ArgumentError(name, "must be a number of zero or more in every row.")
    limits = as_limits(checks.by_row(np.inf if limit is None else limit, "limit", size), "limit")
    if np.any(limits <= kept):
        raise ArgumentError("limit", "is from the ground up, so it must exceed the deductible.")
    return _judged(tail, *Risks(tail, trials, limits, kept).curves(dispersion), kept)


def _judged(
    tail: Tail, claims: ClaimCurve, draws: DrawnClaims | ClaimCurve | None, deductible: Any = 0.0
) -> AnnualLoss:
    """The year of some claims, which keeps the verdict of the tail that they came from."""
    splice, floor = tail.splice(), 0.0
    resolved = resolved_amount(splice, tail.refused) - float(np.max(deductible))
    if tail.body is None and np.any(splice.rate < 1):
        floor = max(float(np.max(splice.threshold[..., 0] - deductible)), 0.0)
    return AnnualLoss(claims, draws, tail.verdict, tail.gates, resolved, floor)


def as_limits(limit: Any, name: str) -> FloatArray:
    """Positive limits, with `inf` where there is none."""
    limits = np.atleast_1d(checks.as_floats(np.inf if limit is None else limit, name))
    if not limits.size or np.any(limits <= 0):
        raise ArgumentError(name, "must be above zero. Pass inf where there is none.")
    return np.where(np.isnan(limits), np.inf, limits).ravel()

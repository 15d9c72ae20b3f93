"""From the law of one claim, a tail or a scipy distribution, to the curve of a year's claims."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from tailstat.core.errors import InputError
from tailstat.core.result import Frozen
from tailstat.core.splice import Splice
from tailstat.core.tail import Draws, Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.curve import ClaimCurve

# Knots stand at these chances of being exceeded. The first set keeps layer costs to about 1e-6,
# and the second, for draws, to about 0.3%.
_FINE = expit(
    -np.concatenate([np.arange(-14, -4, 0.1), np.arange(-4, 16, 0.012), np.arange(16, 34, 0.1)])
)
_COARSE = expit(-np.concatenate([np.arange(-5, 9, 0.3), np.arange(9, 24, 1.0)]))
_LARGEST = 1e100  # its square is still a number
_NEGLIGIBLE = 1e-9  # a chance of a negative claim that may be ignored, as a normal law has
_MOST_VALUES = 10**6


def curve_of_tail(tail: Tail, claims_per_year: float, mixing: float) -> ClaimCurve:
    """The claims of one tail. If it has no body, they are those above its threshold."""
    splice = tail.splice()
    start = splice.threshold if tail.body is None else np.zeros(1)
    _require_positive(start.item() if tail.body is None else splice.quantile(_FINE[:1])[0].item())
    seen = splice.sf(start)[0].item()
    amounts = np.unique([*splice.threshold, *splice.quantile(seen * _FINE)[0]])
    amounts = np.minimum(amounts[amounts > 0], _LARGEST)
    after = splice.sf(amounts)[0]
    before = after if tail.body is None else splice.sf(amounts, inclusive=True)[0]
    return _with_jumps(amounts, before, after, claims_per_year, mixing)


def curve_of_law(law: Any, claims_per_year: float, mixing: float) -> ClaimCurve:
    """The claims of a scipy distribution, frozen or of the newer kind."""
    isf = law.isf if hasattr(law, "isf") else law.iccdf
    try:
        least = np.asarray(isf(1 - _NEGLIGIBLE))
    except TypeError:
        raise InputError(
            "the distribution lacks its parameters. Freeze it, as in scipy.stats.lognorm(2)."
        ) from None
    if least.ndim or np.isnan(least):
        raise InputError("the distribution must have one valid value of each parameter.")
    _require_positive(float(least))
    if hasattr(getattr(law, "dist", law), "pmf") and law.pmf(least) > 0:
        return _curve_of_values(law, float(least), float(isf(1e-12)), claims_per_year, mixing)
    with np.errstate(all="ignore"):
        amounts = np.append(max(law.support()[0], 0), isf(_FINE))
    known = (amounts > 0) & (amounts < _LARGEST) & (amounts > np.roll(amounts, 1))
    known[0] = amounts[0] > 0
    counts = claims_per_year * np.append(1.0, _FINE)[known]
    return ClaimCurve(amounts[known][None], counts[None], np.full((1, 1), mixing))


def _curve_of_values(
    law: Any, least: float, most: float, claims_per_year: float, mixing: float
) -> ClaimCurve:
    listed = getattr(getattr(law, "dist", law), "xk", None)
    if listed is None and not most - least < _MOST_VALUES:
        raise InputError(
            f"the discrete law takes more than {_MOST_VALUES:,} values. Use a continuous one."
        )
    amounts = np.arange(least, most + 1) if listed is None else listed - listed[0] + least
    before = law.pmf(amounts)[::-1].cumsum()[::-1]
    after, paid = np.append(before[1:], 0.0), amounts > 0
    return _with_jumps(
        amounts[paid].astype(float), before[paid], after[paid], claims_per_year, mixing
    )


def _with_jumps(
    amounts: FloatArray, before: FloatArray, after: FloatArray, count: float, mixing: float
) -> ClaimCurve:
    """A curve from the chances of reaching, and of passing, each amount."""
    if not amounts.size:
        raise InputError("every claim is zero, so there is nothing to price.")
    kept = np.column_stack([before > after, np.ones(amounts.size, dtype=bool)])
    counts = count * np.minimum.accumulate(np.column_stack([before, after])[kept])
    return ClaimCurve(np.repeat(amounts, kept.sum(1))[None], counts[None], np.full((1, 1), mixing))


def _require_positive(least: float) -> None:
    if least < 0:
        raise InputError(
            f"claims must be zero or more, but this law reaches down to {figure(least)}. "
            "Fit the losses without recoveries, or use a law of positive amounts."
        )


def resolved_amount(splice: Splice, refused: Any) -> float:
    """The size of claim up to which the data alone give the law of every `refused` row."""
    if not np.any(refused):
        return np.inf
    if splice.body is None:
        return 0.0
    edges = np.where(splice.resolved > 0, splice.body.quantile(splice.resolved), 0.0)
    return float(np.where(np.asarray(refused)[..., None], edges, np.inf).min())


@dataclass(frozen=True, eq=False)
class DrawnClaims(Frozen):
    """The draws of one tail with those of its yearly count, made into curves on first use."""

    draws: Draws
    claims_per_year: FloatArray
    mixing: FloatArray
    limits: FloatArray
    withheld: bool = False

    @cached_property
    def curve(self) -> ClaimCurve:
        tails = self.draws.take(slice(None))
        splice = tails.splice(self.withheld)
        chances = _COARSE * (splice.rate if tails.body is None else 1.0)
        # The body is the slow part, and the smaller chances do not need it.
        parts = np.split(chances, [np.count_nonzero(splice.rate.min() < _COARSE)], axis=-1)
        amounts = np.hstack([splice.quantile(part)[0] for part in parts if part.size])
        amounts = np.minimum(amounts, _LARGEST)
        amounts = np.maximum(amounts, 1e-12 * amounts[:, -1:].min() or 1e-100)
        # The first knot takes the few claims below it too.
        chances[..., 0] /= _COARSE[0]
        counts = np.broadcast_to(self.claims_per_year[:, None] * chances, amounts.shape)
        return ClaimCurve(amounts, counts, self.mixing[:, None]).capped(self.limits)

"""Curves of claims, added together."""

from typing import Any

import numpy as np

from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.frequency import possible

_STEP, _MOST_KNOTS = 0.1, 200  # in log amount: the draws' costs to about 0.1%


def added(parts: list[tuple[float, ClaimCurve]], start: float, mixing: Any) -> ClaimCurve:
    """The claims above `start` of several curves together, each times its weight."""
    knots = [_knots(curve) for weight, curve in parts if weight]
    amounts = np.unique(np.concatenate([[start] if start else [], *knots]))
    amounts = amounts[amounts >= start]
    counts = sum(weight * curve.count(amounts) for weight, curve in parts if weight)
    counts = np.minimum.accumulate(np.where(counts > 1e-200, counts, 0.0), axis=1)
    return ClaimCurve(amounts[None], counts, possible(np.reshape(mixing, (-1, 1)), counts[:, :1]))


def _knots(curve: ClaimCurve) -> np.ndarray:
    """Amounts that describe all rows of a curve, with both sides of each jump."""
    amounts = np.median(curve.amounts, axis=0)
    if len(curve.amounts) > 1:  # each row has its own, but they share the limits
        shared = curve.amounts[0][np.isin(curve.amounts[0], curve.amounts[-1])]
        spread = np.exp(np.arange(np.log(amounts[0]), np.log(amounts[-1]), _STEP))[:_MOST_KNOTS]
        amounts = np.sort([*shared, *spread, *amounts[-10:], curve.amounts.max()])
    jumps = amounts[1:][amounts[1:] == amounts[:-1]]
    return np.append(amounts, jumps * (1 - 1e-10))


def only_above(curve: ClaimCurve, start: float) -> ClaimCurve:
    """The claims of a curve that exceed `start`."""
    return added([(1.0, curve)], start, curve.mixing)

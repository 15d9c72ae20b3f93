"""The share of each year's claims that has been reported, from the dates of the reports."""

from typing import NamedTuple

import numpy as np

from tailstat.core.errors import InputError, RowError
from tailstat.core.types import FloatArray, IntArray


class Lateness(NamedTuple):
    """For each year, its `reported` share and the variance of that share's log."""

    reported: FloatArray
    variance: FloatArray


def reported_shares(
    occurred: FloatArray, reports: FloatArray, weights: FloatArray, valued: float, years: IntArray
) -> Lateness:
    """The chain ladder on counts, with a step for each anniversary of the valuation.

    Only years that have reached an age tell how much is reported by it, which allows for delays
    being cut off at the valuation. The oldest year is taken as complete.

    >>> occurred, reports = np.array([0, 0, 1.0]), np.array([0, 1, 1.0])
    >>> reported_shares(occurred, reports, np.ones(3), 1.0, np.arange(2)).reported.tolist()
    [1.0, 0.5]
    """
    year = np.floor(occurred)
    # A report given by its year alone is early only if it is in an earlier year.
    early = reports < (year if np.all(reports % 1 == 0) else occurred)
    for wrong, fault in ((early, "before it happened"), (reports > valued, "after the valuation")):
        if wrong.any():
            raise RowError(
                f"a claim is reported {fault}", int(wrong.argmax()), ". Check its dates."
            )
    if valued < years[-1]:
        raise InputError(f"the listing is valued before {years[-1]} began. Shorten period=.")
    delay, shares, variances = reports - year, [1.0], [0.0]
    for young in years[1:]:
        seen = (year < young) & (delay <= valued - young + 1 + 1e-9)
        sooner = seen & (delay <= valued - young + 1e-9)
        if not sooner.any() and seen.any():
            raise InputError(
                f"no earlier claim was reported as soon as those of {young} would have to be, so "
                "its share is unknown. Leave that year out, or give the shares with reported=."
            )
        known = seen.any()
        shares.append(shares[-1] * (weights[sooner].sum() / weights[seen].sum() if known else 1))
        variances.append(variances[-1] + (1 / sooner.sum() - 1 / seen.sum() if known else 0))
    return Lateness(np.array(shares), np.array(variances))

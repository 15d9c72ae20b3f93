"""A simulated risk profile of the book that `simulate_listing` lists."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.text import short
from tailstat.core.types import RandomState
from tailstat.datasets.listings import simulate_listing
from tailstat.pricing.exposure.curves import SwissReCurve

_ENDS = np.array([1.0, 2, 4, 10, 20, 40, 100, 200])  # of the bands, in reporting thresholds
_C, _LOSS_RATIO, _RATE = 3.0, 0.6, 0.002
_NOISE = 0.15  # in each band's log premium


class SimulatedProfile(NamedTuple):
    """The `profile`, and the `inputs` that `exposure_rate` takes with it."""

    profile: pd.DataFrame
    inputs: dict[str, Any]


def simulate_profile(
    n: int = 300,
    alpha: float = 2.0,
    reporting_threshold: float = 500_000.0,
    random_state: RandomState = 0,
) -> SimulatedProfile:
    """A banded property profile for 2027, whose claims are about those of `simulate_listing`.

    Args:
        n: The number of claims in that listing.
        alpha: Its Pareto index.
        reporting_threshold: Its reporting threshold.
        random_state: Seeds the error of 15% in each band's premium.

    Returns:
        The columns `Band`, `Risks`, `Total SI` and `Premium`, with the inputs that rate them: a
        loss ratio of 60% and the Swiss Re curve with c = 3.

    Examples:
        >>> from tailstat.pricing import exposure_rate
        >>> profile, inputs = simulate_profile()
        >>> exposure_rate(profile, **inputs).verdict.supported
        True
    """
    per_year = simulate_listing(n, alpha, reporting_threshold).claims_per_year
    # Under any one curve, claims are Pareto if the number of risks above each size is.
    ratios = np.linspace(0, 1, 2001)
    moment = np.diff(SwissReCurve(_C)(ratios)) @ ((ratios[1:] + ratios[:-1]) / 2) ** (alpha - 1)
    level = per_year / (_LOSS_RATIO * _RATE * moment)
    sizes = np.geomspace(_ENDS[:-1], _ENDS[1:], 200)
    risks = level * -np.diff(sizes**-alpha, axis=0) / alpha
    average = np.average((sizes[1:] + sizes[:-1]) / 2, axis=0, weights=risks) * reporting_threshold
    noise = checks.as_generator(random_state).lognormal(0, _NOISE, average.size)
    counts, ends = np.ceil(risks.sum(axis=0) * noise), _ENDS * reporting_threshold
    columns = {
        "Band": [f"{short(a)} - {short(b)}" for a, b in pairwise(ends)],
        "Risks": counts.astype(int),
        "Total SI": counts * average,
        "Premium": _RATE * risks.sum(axis=0) * noise * average,
    }
    inputs = {"curve": f"swiss re c={_C:g}", "sum_insured": "Band", "premium": "Premium"}
    inputs |= {"risks": "Risks", "total_sum_insured": "Total SI"}
    digits = 5 - int(np.log10(reporting_threshold))
    return SimulatedProfile(
        pd.DataFrame(columns).round(max(digits, 0)), inputs | {"loss_ratio": _LOSS_RATIO}
    )

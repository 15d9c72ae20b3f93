"""Simulated large-loss listings whose next year is known."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.types import RandomState

_YEARS = np.arange(2016, 2026)
_TO_YEAR = 2027
_INFLATION, _GROWTH = 0.05, 0.04
_MEAN_DELAY = 2.0  # in years, from a loss to its report and again to its settlement
_DEVELOPMENT, _SIGMA = 1.2, 0.4


class SimulatedListing(NamedTuple):
    """The `claims`, the `inputs` that `fit_listing` takes with them, and the true yearly count.

    `claims_per_year` is that of the priced year's claims above the reporting threshold's amount.
    """

    claims: pd.DataFrame
    inputs: dict[str, Any]
    claims_per_year: float


def simulate_listing(
    n: int = 300,
    alpha: float = 2.0,
    reporting_threshold: float = 500_000.0,
    random_state: RandomState = 0,
) -> SimulatedListing:
    """About `n` Pareto claims of 2016 to 2025 above a nominal `reporting_threshold`, for 2027.

    Claims inflate by 5% a year and the book grows by 4%. Reports come two years late on average,
    and settlement two years after that. An open claim's ultimate amount is its incurred amount
    times a lognormal factor of mean 1.2 and sigma 0.4. The columns are `Loss Date`, `Report Date`,
    `Status` and `Incurred`. `alpha` is the Pareto index, and `random_state` seeds the draws.

    >>> from tailstat.pricing import fit_listing
    >>> claims, inputs, _ = simulate_listing()
    >>> fit_listing(claims, **inputs).verdict.supported
    True
    """
    n, rng = checks.as_int(n, "n", minimum=1), checks.as_generator(random_state)
    alpha = checks.as_number(alpha, "alpha", above=0)
    start = checks.as_number(reporting_threshold, "reporting_threshold", above=0)
    days = pd.date_range(f"{_YEARS[0]}-01-01", f"{_YEARS[-1]}-12-31")
    year, age = days.year.to_numpy(), np.arange(days.size, 0, -1) / 365.25
    # For each day, the share of its claims that is reported, and that is reported but open.
    reported = -np.expm1(-age / _MEAN_DELAY)
    unsettled = age / _MEAN_DELAY * np.exp(-age / _MEAN_DELAY)
    hidden = _DEVELOPMENT**alpha * np.exp(alpha * (alpha - 1) * _SIGMA**2 / 2)
    level = ((1 + _GROWTH) * (1 + _INFLATION) ** alpha) ** (year - float(_TO_YEAR))
    listed = (
        level / (365 + days.is_leap_year) * np.array([reported - unsettled, unsettled / hidden])
    )
    per_year = n / listed.sum()
    counts = rng.poisson(per_year * listed).T
    day, is_open = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 2)
    # Given its status, a delay is uniform if the claim is open, and leans early if it is closed.
    delay = age[day] * rng.random(day.size)
    pending = np.flatnonzero(is_open == 0)
    while pending.size:
        left = age[day[pending]]
        delay[pending] = -_MEAN_DELAY * np.log1p(-rng.random(pending.size) * reported[day[pending]])
        settled = np.expm1((delay[pending] - left) / _MEAN_DELAY) / np.expm1(-left / _MEAN_DELAY)
        pending = pending[rng.random(pending.size) > settled]
    claims = pd.DataFrame(
        {
            "Loss Date": days[day],
            "Report Date": days[day] + pd.to_timedelta(np.floor(365.25 * delay), unit="D"),
            "Status": np.where(is_open, "Open", "Closed"),
            "Incurred": start * np.exp(rng.standard_exponential(day.size) / alpha),
        }
    )
    inputs = {
        "loss": "Incurred",
        "date": "Loss Date",
        "to_year": _TO_YEAR,
        "period": (int(_YEARS[0]), int(_YEARS[-1])),
        "reporting_threshold": start,
        "index": _INFLATION,
        "exposure": {t: (1 + _GROWTH) ** (t - _TO_YEAR) for t in [*_YEARS.tolist(), _TO_YEAR]},
        "reported": {t: float(reported[year == t].mean()) for t in _YEARS.tolist()},
        "open_claims": "Status",
        "development": _DEVELOPMENT,
        "development_sigma": _SIGMA,
    }
    return SimulatedListing(claims, inputs, float(per_year))

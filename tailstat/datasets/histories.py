"""Simulated histories of motor liability claims, whose next year is known."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.types import BoolArray, FloatArray, RandomState

_VALUED, _TO_YEAR = 2025, 2027
_INFLATION, _GROWTH = 0.04, 0.03
# Ultimates are generalised Pareto from zero, so their alpha rises from 1.3 at 500,000 towards 2.5.
_SCALE, _SHAPE = 200_000.0, 0.4
_THRESHOLD = 500_000.0
_AGES = 25  # every claim is settled by this year end
_DISPUTED = 0.15  # of the claims; they are reserved in full, and a share of the amount is won


class SimulatedHistories(NamedTuple):
    """The `claims`, the `inputs` that `fit_listing` takes with them, and the truth.

    `claims_per_year` counts the priced year's claims that will settle above 500,000.
    """

    claims: pd.DataFrame
    inputs: dict[str, Any]
    claims_per_year: float

    def expected_loss(self, limit: float, attachment: float) -> float:
        """The priced year's true expected loss to `limit` xs `attachment` on each claim."""
        ends = 1 + _SHAPE * np.array([attachment, attachment + limit]) / _SCALE
        cost = -np.diff(ends ** (1 - 1 / _SHAPE)).item() * _SCALE / (1 - _SHAPE)
        return float(cost * self.claims_per_year / _chance_above(_THRESHOLD))


def simulate_histories(
    n: int = 150, years: int = 12, random_state: RandomState = 0
) -> SimulatedHistories:
    """Large motor liability claims at each year end up to 2025, to be priced for 2027.

    A claim is held at a part of its cost until the prognosis is known, which takes longer for the
    larger claims. It is then reserved with a margin until it settles. In 15% of claims liability
    is disputed, and they settle well under their reserve. Claims inflate by 4% with each year of
    loss, and the book grows by 3%.

    Args:
        n: About how many claims have passed the nominal reporting threshold, 500,000.
        years: How many years of loss there are.
        random_state: Seeds the draws.

    Returns:
        The claims, the inputs of `fit_listing` and the truth. A claim has a row for each year end
        since it passed the threshold, with `Claim`, `Loss Date`, `Valued`, `Status`, `Paid` and
        `Incurred`.

    Examples:
        >>> simulated = simulate_histories()
        >>> list(simulated.claims)
        ['Claim', 'Loss Date', 'Valued', 'Status', 'Paid', 'Incurred']
        >>> round(simulated.claims_per_year, 1)
        22.3
    """
    n, rng = checks.as_int(n, "n", minimum=1), checks.as_generator(random_state)
    period = np.arange(_VALUED + 1 - checks.as_int(years, "years", minimum=2), _VALUED + 1)
    exposure = {t: (1 + _GROWTH) ** (t - _TO_YEAR) for t in [*period.tolist(), _TO_YEAR]}
    volume, level = np.array([*exposure.values()][:-1]), (1 + _INFLATION) ** (period - _TO_YEAR)
    per_year = n / (volume @ _chance_above(_THRESHOLD / level))
    position = np.repeat(np.arange(period.size), rng.poisson(per_year * volume))
    year = period[position]
    ultimate = _SCALE / _SHAPE * np.expm1(_SHAPE * rng.standard_exponential(year.size))
    incurred, paid, is_open = _valuations(ultimate, rng)
    incurred, paid = np.round(np.array([incurred, paid]) * level[position, None])
    listed = np.logical_or.accumulate(incurred > _THRESHOLD, axis=1)
    claim, age = np.nonzero(listed & (year[:, None] + np.arange(_AGES) <= _VALUED))
    day = pd.to_timedelta(rng.integers(0, 365, year.size)[claim], unit="D")
    claims = pd.DataFrame(
        {
            "Claim": [f"M{number:04d}" for number in pd.factorize(claim)[0] + 1],
            "Loss Date": pd.to_datetime(pd.DataFrame({"year": year[claim], "month": 1, "day": 1}))
            + day,
            "Valued": pd.to_datetime(
                pd.DataFrame({"year": year[claim] + age, "month": 12, "day": 31})
            ),
            "Status": np.where(is_open[claim, age], "Open", "Closed"),
            "Paid": paid[claim, age],
            "Incurred": incurred[claim, age],
        }
    )
    inputs = {
        "loss": "Incurred",
        "date": "Loss Date",
        "to_year": _TO_YEAR,
        "period": (int(period[0]), _VALUED),
        "reporting_threshold": _THRESHOLD,
        "index": _INFLATION,
        "exposure": exposure,
        "claim_id": "Claim",
        "valued": "Valued",
        "open_claims": "Status",
        "paid": "Paid",
        "development": "triangle",
    }
    return SimulatedHistories(claims, inputs, float(per_year * _chance_above(_THRESHOLD)))


def _chance_above(amount: Any) -> Any:
    return (1 + _SHAPE * amount / _SCALE) ** (-1 / _SHAPE)


def _valuations(
    ultimate: FloatArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """The incurred, the paid and the status of each claim at each year end."""
    final, age, shape = ultimate[:, None], np.arange(_AGES), (ultimate.size, 1)
    gravity = final / (final + 2 * _THRESHOLD)
    reported = rng.geometric(0.75, shape) - 1
    prognosis = reported + rng.binomial(9, 0.15 + 0.45 * gravity)
    settled = np.minimum(prognosis + rng.negative_binomial(3, 0.6 - 0.2 * gravity), _AGES - 1)
    claimed = final / np.where(rng.random(shape) < _DISPUTED, rng.uniform(0.5, 0.9, shape), 1)
    first = rng.beta(4, 3, shape)
    # Until the prognosis, each year makes up a part of what the first reserve lacked.
    made_up = 1 - np.cumprod(1 - rng.beta(0.4, 4, (ultimate.size, _AGES)), axis=1)
    held = np.where(age < prognosis, first + (1 - first) * made_up, rng.lognormal(0.04, 0.1, shape))
    is_open = age < settled
    incurred = np.where(is_open, claimed * held, final) * (age >= reported)
    on_account = np.cumsum(rng.beta(1, 12, incurred.shape) * (age >= reported), axis=1)
    interim = np.minimum(on_account, 0.8) * final * np.minimum(first, 0.7)
    return incurred, np.where(is_open, interim, final), is_open

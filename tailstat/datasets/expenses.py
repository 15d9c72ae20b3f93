"""Liability losses with their expenses (ALAE), whose margins and dependence are known."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr

from tailstat.core import checks, gpd
from tailstat.core.types import FloatArray, RandomState

DEPENDENCES = ("gumbel", "t", "gauss", "skew")
# Each margin's median, the deviation of its log, and the shape of its top 15%.
LOSS, EXPENSE = (12_000, 1.6, 0.55), (5_500, 1.3, 0.45)
_TOP = 0.15


def amount_at(chance: Any, margin: tuple[float, float, float]) -> FloatArray:
    """The amount exceeded with that `chance`: lognormal, then GPD with a continuous density."""
    (median, deviation, shape), z = margin, -ndtri(_TOP)
    join = median * np.exp(deviation * z)
    scale = _TOP * join * deviation * np.sqrt(2 * np.pi) * np.exp(z * z / 2)
    tail = join + gpd.isf(np.minimum(chance / _TOP, 1), scale, shape)
    return np.where(chance < _TOP, tail, median * np.exp(-deviation * ndtri(chance)))


def simulate_loss_and_alae(
    n: int = 1500,
    dependence: str = "gumbel",
    limits: Any = (np.inf,),
    random_state: RandomState = 0,
) -> pd.DataFrame:
    """Claims like those of `lossalaefull`: a `Loss` cut at its `Limit`, and an uncapped `ALAE`.

    Args:
        n: The number of claims.
        dependence: The copula: "gumbel", "t" (4 degrees of freedom) or "gauss", each with a
            Kendall's tau of 0.31; or "skew", where only 40% of large losses bring large expenses.
        limits: Policy limits, equally likely.
        random_state: Seeds the draws.

    Returns:
        A table with one row per claim.

    Examples:
        >>> simulate_loss_and_alae(100, limits=[5e5, 1e6]).columns.tolist()
        ['Loss', 'ALAE', 'Limit']
    """
    n, rng = checks.as_int(n, "n", minimum=1), checks.as_generator(random_state)
    if checks.as_choice(dependence, "dependence", DEPENDENCES) in ("gauss", "t"):
        z = rng.multivariate_normal([0, 0], [[1, 0.47], [0.47, 1]], n, method="cholesky").T
        p, q = ndtr(z) if dependence == "gauss" else stdtr(4, z / np.sqrt(rng.chisquare(4, n) / 4))
    else:
        r = 1 / 3 if dependence == "skew" else 1 / 1.45
        radius, share = rng.gamma(1 + (rng.random(n) < r)), rng.random(n)
        a, b = radius * share**r, radius * (1 - share) ** r
        if dependence == "skew":
            a = np.minimum(a / 0.4, rng.exponential(size=n) / 0.6)
        p, q = -np.expm1(-a), -np.expm1(-b)
    limit = rng.choice(np.atleast_1d(checks.as_floats(limits, "limits")), n)
    loss = np.minimum(amount_at(p, LOSS), limit)
    return pd.DataFrame({"Loss": loss, "ALAE": amount_at(q, EXPENSE), "Limit": limit})

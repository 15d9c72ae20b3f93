"""The simulated motor portfolio behind `tailstat demo`."""

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.types import RandomState


def simulate_portfolio(n: int = 20_000, random_state: RandomState = 0) -> pd.DataFrame:
    """`n` simulated motor claims: `Amount`, `Vehicle`, `Region` and `DriverAge`.

    Amounts follow Burr laws, with survival (1 + (x / scale)^1.6)^(-1 / (1.6 shape)). The shape is
    0.35 for cars and vans and 0.5 for lorries. The scale grows with the vehicle, and is larger in
    cities and for young drivers. `random_state` seeds the draws.

    >>> simulate_portfolio(100).shape
    (100, 4)
    """
    n = checks.as_int(n, "n", minimum=1)
    rng = checks.as_generator(random_state)
    vehicle = rng.choice(3, size=n, p=[0.65, 0.23, 0.12])
    region = rng.choice(3, size=n, p=[0.4, 0.35, 0.25])
    age = np.round(18 + 62 * rng.beta(1.8, 2.6, size=n))
    scale = (
        np.array([3000.0, 3900.0, 5400.0])[vehicle]
        * np.array([1.2, 1.0, 0.9])[region]
        * (1 + 0.8 * np.exp(-(age - 18) / 8))
    )
    shape = np.array([0.35, 0.35, 0.5])[vehicle]
    amount = scale * np.expm1(1.6 * shape * rng.standard_exponential(n)) ** (1 / 1.6)
    return pd.DataFrame(
        {
            "Amount": np.ceil(100 * amount) / 100,
            "Vehicle": np.array(["Car", "Van", "Lorry"])[vehicle],
            "Region": np.array(["City", "Town", "Country"])[region],
            "DriverAge": age.astype(int),
        }
    )

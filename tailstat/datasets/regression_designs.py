"""Losses whose tail index depends on covariates in a known way."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, RandomState

_SLOPES = {
    "A": (0.2, 0, 0.8, 0, 0, -0.1, 0, 0, -0.4),
    "B": (0.1, 0.5, 0, 0, -0.9, -0.5, 0, 0.4, 0),
    "C": (0, 0, -0.8, 0.2, 0.9, 0, 0, 0.4, 0),
    "scale": (0,) * 9,
}


@dataclass(frozen=True, eq=False)
class TailIndexSample(Frozen):
    """Covariates `X`, losses `y`, and the true `intercept` and `coef` of the log tail index."""

    scenario: str
    X: pd.DataFrame
    y: FloatArray
    intercept: float
    coef: FloatArray

    def quantile(self, level: float) -> FloatArray:
        """Each row's true quantile at `level`."""
        return _amounts(self.scenario, self.X.to_numpy(), -np.log1p(-checks.as_level(level)))


def simulate_tail_index(
    scenario: str = "A", n: int = 5000, random_state: RandomState = 0
) -> TailIndexSample:
    """Losses on nine independent standard normal covariates, x1 to x9.

    A, B and C are from Lee and others, "Bayesian Regularisation for Tail Index Regression".

    Parameters
    ----------
    scenario
        With c = exp(x'b): "A" is Pareto, with survival y ** -c; "B" is Burr, (1 + y ** c) ** -2;
        "C" is F with 2 and 2c degrees of freedom. In "scale", exp(0.8 x1) multiplies Burr losses
        with survival 1 / (1 + y ** 2), and no covariate changes the tail index.
    n
        The number of rows.
    random_state
        The seed.

    >>> simulate_tail_index("B", n=100).X.shape
    (100, 9)
    """
    checks.as_choice(scenario, "scenario", tuple(_SLOPES))
    rng, size = checks.as_generator(random_state), checks.as_int(n, "n", minimum=1)
    x = rng.standard_normal((size, 9))
    return TailIndexSample(
        scenario,
        pd.DataFrame(x, columns=[f"x{j}" for j in range(1, 10)]),
        _amounts(scenario, x, rng.standard_exponential(size)),
        float(np.log(2)) if scenario in ("B", "scale") else 0.0,
        np.array(_SLOPES[scenario], dtype=float),
    )


def _amounts(scenario: str, x: FloatArray, hazard: Any) -> FloatArray:
    """The amounts with survival exp(-hazard), stopped short of the largest float."""
    if scenario == "scale":
        return np.exp(0.8 * x[:, 0]) * np.sqrt(np.expm1(hazard))
    c = np.exp(x @ _SLOPES[scenario])
    if scenario == "C":
        return c * np.expm1(np.minimum(hazard / c, 690))
    logs = hazard if scenario == "A" else np.log(np.expm1(hazard / 2))
    return np.exp(np.minimum(logs / c, 690))

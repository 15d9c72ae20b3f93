"""Losses whose conditional quantiles are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from tailstat.core import checks, gpd
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, RandomState

_SIZES = {"step": 2000, "claims": 5000, "shape": 5000, "smooth": 5000, "body": 5000}


@dataclass(frozen=True, eq=False)
class QuantileSample(Frozen):
    """Covariates `X` and losses `y` from a `design`."""

    design: str
    X: pd.DataFrame
    y: FloatArray

    def quantile(self, level: float) -> FloatArray:
        """Each row's true quantile at `level`."""
        return _quantile(self.design, self.X.to_numpy(), checks.as_level(level))


def simulate_quantiles(
    design: str = "claims", n: int | None = None, random_state: RandomState = 0
) -> QuantileSample:
    """Losses on ten covariates, x1 to x10, that are uniform on [-1, 1].

    Parameters
    ----------
    design
        With B a Burr variable of survival 1 / (1 + y^2):
        "step" is Student's t on 4 degrees of freedom, doubled where x1 > 0 (from Gnecco, Terefe
        and Engelke, "Extremal Random Forests");
        "claims" is 1000 exp(0.8 x1 + 0.5 x2 x3 + 0.4 [x4 > 0]) B;
        "shape" is generalised Pareto with scale exp(0.5 x2) and shape 0.3 + 0.2 x1;
        "smooth" is lognormal with sigma 1, times 1 + 3 exp(-2 (x1 - x2)^2) / (1 + exp(-4 x3));
        in "body", exp(x1) scales the median of B but fades out by level 0.9.
    n
        The number of rows: by default 2,000 for "step" and 5,000 for the others.
    random_state
        Seeds the draws.

    >>> simulate_quantiles("step").X.shape
    (2000, 10)
    """
    checks.as_choice(design, "design", tuple(_SIZES))
    n = _SIZES[design] if n is None else checks.as_int(n, "n", minimum=1)
    rng = checks.as_generator(random_state)
    x = rng.uniform(-1, 1, (n, 10))
    y = _quantile(design, x, np.maximum(rng.random(n), 2.0**-53))
    return QuantileSample(design, pd.DataFrame(x, columns=[f"x{j}" for j in range(1, 11)]), y)


def _quantile(design: str, x: FloatArray, level: Any) -> FloatArray:
    x1, x2, x3, x4 = x.T[:4]
    burr = np.sqrt(level / (1 - level))
    if design == "step":
        return (1 + (x1 > 0)) * stdtrit(4, level)
    if design == "claims":
        return 1000 * np.exp(0.8 * x1 + 0.5 * x2 * x3 + 0.4 * (x4 > 0)) * burr
    if design == "shape":
        return gpd.isf(1 - level, np.exp(0.5 * x2), 0.3 + 0.2 * x1)
    if design == "smooth":
        return (1 + 3 * np.exp(-2 * (x1 - x2) ** 2) / (1 + np.exp(-4 * x3))) * np.exp(ndtri(level))
    return np.exp(x1 * np.clip(1 - np.log(burr) / np.log(3), 0, 1)) * burr

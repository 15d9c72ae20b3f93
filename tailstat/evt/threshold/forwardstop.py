"""Ordered goodness-of-fit tests with the ForwardStop rule.

Bader, Yan and Zhang, "Automated threshold selection for extreme value analysis via ordered
goodness-of-fit tests with adjustment for false discovery rate".
"""

import numpy as np

from tailstat.core import gpd
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.gpd_solver import solve_gpd
from tailstat.evt.peaks.misfit import anderson_darling

_LARGEST_SIMULATED = 300  # from here on the statistic's law hardly depends on the sample size


def p_value(
    statistic: float, shape: float, size: int, rng: np.random.Generator, resamples: int
) -> float:
    """The chance of a larger Anderson-Darling statistic, by parametric bootstrap."""
    size = min(size, _LARGEST_SIMULATED)
    excess = gpd.from_hazard(np.sort(rng.standard_exponential((resamples, size))), shape)
    fit = solve_gpd(excess)
    hazard = gpd.hazard(excess / fit.scale[:, None], fit.shape[:, None])
    simulated = anderson_darling(np.where(np.isinf(hazard), np.log(size) + 3, hazard))
    return float((np.count_nonzero(simulated >= statistic) + 0.5) / (resamples + 1))


def forward_stop(p_values: FloatArray, false_discovery_rate: float) -> int:
    """How many of the lowest candidates are rejected.

    >>> forward_stop(np.array([0.001, 0.02, 0.6, 0.01]), 0.05)
    2
    """
    running = np.cumsum(-np.log1p(-p_values)) / np.arange(1, p_values.size + 1)
    return int(np.flatnonzero(running <= false_discovery_rate).max(initial=-1)) + 1

"""chi: the chance that one part of a claim is large, given that the other is."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from tailstat.core import checks
from tailstat.core.types import FloatArray

LEVELS = (0.8, 0.9, 0.95, 0.98)
# Where ties put this many times more of one part than of the other beyond a level, the two are
# not at one level, and chi is not defined.
_UNEVEN = 1.5


def chances_of(values: FloatArray) -> FloatArray:
    """Each value's chance of being exceeded, by its rank. Ties share their middle rank."""
    ordered = np.sort(values)
    under = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return 1 - (under + 1) / 2 / (values.size + 1)


def chi_table(
    levels: Any,
    confidence: float,
    in_top: Callable[[float], tuple[np.ndarray, np.ndarray]],
    both: Callable[[FloatArray], FloatArray],
) -> pd.DataFrame:
    """Observed chi with Jeffreys' interval, beside a model's.

    Args:
        levels, confidence: As the user gave them.
        in_top: For a share, whether each claim's first and second part are in that top share.
        both: For shares, the model's chance that both parts are.
    """
    levels = checks.as_levels(LEVELS if levels is None else levels).ravel()
    counts = [(a.sum(), b.sum(), (a * b).sum()) for a, b in map(in_top, 1 - levels)]
    first, second, joint = np.array(counts, dtype=float).reshape(-1, 3).T
    each = (first + second) / 2
    known = (each > 0) & (np.maximum(first, second) <= _UNEVEN * np.minimum(first, second) + 1)
    trials = np.where(known, each, np.nan)
    chi = joint / trials
    lower, upper = betaincinv(
        joint + 0.5, trials - joint + 0.5, checks.interval_ends(confidence)[:, None]
    )
    columns = {"chi": chi, "chi_lower": np.minimum(lower, chi), "chi_upper": np.maximum(upper, chi)}
    fitted = both(1 - levels) / (1 - levels)
    return pd.DataFrame({"level": levels, **columns, "fitted": fitted, "each": each, "both": joint})

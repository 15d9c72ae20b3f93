"""Credibility for a category with many levels: each level's effect, shrunk toward none."""

import numpy as np

from tailstat.core.types import FloatArray, IntArray
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Loss

_FEWEST_LEVELS = 8  # fewer say too little about their variance, and get terms of their own
_SPREADS = np.append(0, np.geomspace(0.02, 4, 40))  # tried, as multiples of an effect's usual size
_STEPS = 4  # of Fisher scoring


def wide_columns(rows: Rows) -> list[int]:
    """The columns that may get a random effect."""
    sizes = [len(column.categories or ()) for column in rows.features.columns]
    return [j for j, size in enumerate(sizes) if size >= _FEWEST_LEVELS and rows.can_learn]


def level_codes(values: FloatArray) -> IntArray:
    """Each row's place in a table of effects. Place 0 is for a missing level."""
    return np.nan_to_num(values + 1).astype(np.intp)


def fit_levels(rows: Rows, column: int, loss: Loss, start: FloatArray, size: float) -> FloatArray:
    """What each level of a `column` adds to each version in `start`: (versions, levels + 1).

    The effects are normal about a common mean, with the variance that has the highest marginal
    likelihood. A level's posterior mean is then Buhlmann's credibility estimate.
    """
    codes = level_codes(rows.matrix[:, column])
    count = len(rows.features.columns[column].categories or ()) + 1
    table, variance = np.zeros((len(start), count)), 0.0
    for version, f in enumerate(start):
        weights = rows.weights * (rows.fold != version - 1)
        for _ in range(_STEPS if variance or not version else 0):
            score, information = loss.score(f + table[version, codes])
            scaled = weights / rows.dispersion(score, information)
            precision = np.bincount(codes, scaled * information, count).astype(float)
            sums = np.bincount(codes, scaled * score, count) + precision * table[version]
            if not version:
                variance = max((size * _SPREADS) ** 2, key=lambda v: _evidence(sums, precision, v))
            mean, left = _centred(sums, precision, variance)
            found = mean + variance * left / (1 + variance * precision)
            # Where events are rare, a full step overshoots.
            table[version] += np.clip(found - table[version], -2 * size, 2 * size)
            if not variance:
                return 0 * table
    return table


def _centred(sums: FloatArray, precision: FloatArray, variance: float) -> tuple[float, FloatArray]:
    """The credibility-weighted mean of the levels, and their sums about it."""
    share = 1 / (1 + variance * precision)
    mean = float(share @ sums / (share @ precision))
    return mean, sums - mean * precision


def _evidence(sums: FloatArray, precision: FloatArray, variance: float) -> float:
    """Twice the log marginal likelihood of a `variance`, up to a constant."""
    mean, left = _centred(sums, precision, variance)
    about_mean = variance * left**2 / (1 + variance * precision) - np.log1p(variance * precision)
    return float(about_mean.sum() + mean * (sums + left).sum())

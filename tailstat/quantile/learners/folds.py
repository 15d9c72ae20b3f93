"""Training rows in an order of their own, split into folds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.features import Features, canonical_order
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.weighted import effective_size, weighted_quantile
from tailstat.quantile.base import Training

FEWEST_TO_LEARN = 100
_LEAST_DISPERSION = 0.05  # a heap of equal losses would make every term look certain


@dataclass(frozen=True, eq=False)
class Rows:
    """Covariates with their weights and folds.

    Rows of one `unit` (a policy, or a stretch of time) may depend on each other and share a fold.
    `weights` sum to the effective number of rows. `monotone` is -1, 0 or 1 for each column.
    """

    features: Features
    matrix: FloatArray
    weights: FloatArray
    fold: IntArray
    unit: IntArray
    n_folds: int
    monotone: IntArray

    def __len__(self) -> int:
        return self.fold.size

    def take(self, index: IntArray | BoolArray | slice) -> "Rows":
        names = ("matrix", "weights", "fold", "unit")
        return replace(self, **{name: getattr(self, name)[index] for name in names})

    @property
    def can_learn(self) -> bool:
        """Whether there are enough rows, in every fold, to look for effects of the covariates."""
        sizes = np.bincount(self.fold, minlength=self.n_folds).tolist()
        return len(self) >= FEWEST_TO_LEARN and min(sizes) > 0 and len(self) - max(sizes) >= 20

    def held_out(self, versions: FloatArray) -> FloatArray:
        """Each row's value from the version that never saw it.

        Version 0 of a fitted part is the one to predict with; version k + 1 left out fold k.
        """
        return versions[self.fold + 1, np.arange(len(self))]

    def quantile(self, values: FloatArray, level: Any) -> Any:
        """The weighted quantile of one value per row."""
        return weighted_quantile(values, level, self.weights if np.ptp(self.weights) else None)[()]

    def dispersion(self, score: FloatArray, information: Any) -> float:
        """The variance of a likelihood's `score` over what its `information` says it should be."""
        ratio = np.average(score**2, weights=self.weights) / np.mean(information)
        return max(float(ratio), _LEAST_DISPERSION)

    def z_score(self, gains: FloatArray) -> float:
        """The weighted sum of `gains` in standard errors, allowing for dependence within units."""
        centred = self.weights * (gains - np.average(gains, weights=self.weights))
        error = np.sqrt(np.square(np.bincount(self.unit, centred)).sum())
        return float(self.weights @ gains / error) if error > 0 else 0.0


def split(
    data: Training,
    y: FloatArray,
    *,
    n_folds: Any,
    groups: Any,
    series: bool,
    monotone: Any,
    rng: np.random.Generator,
    more: Sequence[np.ndarray] = (),
) -> tuple[Rows, IntArray]:
    """The rows with their folds, and where each stood among the training rows.

    `more` holds whatever else tells two rows apart, such as their exposures.
    """
    n, count = y.size, checks.as_int(n_folds, "n_folds", minimum=2)
    if series and groups is not None:
        raise InputError("a series is split by time, so it cannot also have groups. Pass one.")
    order = np.arange(n) if series else canonical_order(y, np.column_stack([data.matrix, *more]))
    if series:
        fold = order * count // n
        unit = order // max(round(n ** (1 / 2) / 2), 1)
    else:
        unit = np.arange(n) if groups is None else _units(groups, data.kept, order, count)
        # Units are in order of size, so dealing them out gives each fold its share of the tail.
        hands = np.tile(np.arange(count), (int(unit.max()) // count + 1, 1))
        fold = rng.permuted(hands, axis=1).ravel()[unit]
    weights = np.ones(n) if data.weights is None else data.weights[order]
    weights = weights * (effective_size(weights) / weights.sum()) if np.ptp(weights) else np.ones(n)
    signs = _directions(monotone, data.features)
    return Rows(data.features, data.matrix[order], weights, fold, unit, count, signs), order


def _units(groups: Any, kept: BoolArray, order: IntArray, count: int) -> IntArray:
    labels = np.asarray(groups, dtype=object)
    if labels.shape != kept.shape:
        raise InputError(
            f"groups has shape {labels.shape} for {kept.size:,} rows. Pass one label per row."
        )
    unit, distinct = pd.factorize(labels[kept][order][::-1])
    if absent := int(np.count_nonzero(unit < 0)):
        raise InputError(f"{absent:,} values of groups are missing. Give each row a label.")
    if distinct.size < count:
        raise InputError(f"{distinct.size} groups cannot fill {count} folds. Lower n_folds.")
    return unit[::-1]


def _directions(monotone: Any, features: Features) -> IntArray:
    names = features.names
    if monotone is None:
        monotone = {}
    if isinstance(monotone, dict):
        named = {names[k] if k in range(len(names)) else k: v for k, v in monotone.items()}
        if unknown := [key for key in named if key not in names]:
            raise InputError(f"monotone names {unknown[0]!r}, but the columns of X are {names}.")
        monotone = [named.get(name, 0) for name in names]
    signs = checks.as_vector(monotone, "monotone")
    if signs.size != len(names) or not np.isin(signs, (-1, 0, 1)).all():
        raise InputError(
            f"monotone must give 1 (rising), -1 (falling) or 0 for each of the {len(names)} "
            f"columns, or by name, as in {{{names[0]!r}: 1}}."
        )
    if unordered := [names[j] for j in features.categorical if signs[j]]:
        raise InputError(
            f"{unordered[0]!r} is categorical, so it has no order to be monotone in. "
            "Code it as numbers."
        )
    return signs.astype(np.intp)

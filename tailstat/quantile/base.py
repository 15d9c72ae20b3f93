"""What the quantile regressors share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.features import Features, as_table
from tailstat.core.stored import Stored
from tailstat.core.types import BoolArray, FloatArray
from tailstat.quantile.metrics import Calibration, evaluate_quantiles, koenker_machado_r2


@dataclass(frozen=True, eq=False)
class Training(Stored):
    """The rows that a fit uses: `kept` marks them among the rows that were passed."""

    features: Features
    matrix: FloatArray
    y: FloatArray
    weights: FloatArray | None
    kept: BoolArray
    limit: FloatArray | None = None


def each_swapped(sample: FloatArray) -> Iterator[FloatArray]:
    """The `sample` once for each column, with that column taken from other rows."""
    for j in range(sample.shape[1]):
        swapped = sample.copy()
        swapped[:, j] = np.roll(sample[:, j], 1)
        yield swapped


def decoded(features: Features, matrix: FloatArray) -> pd.DataFrame:
    """The covariates behind some rows of a `matrix`, with their labels and dates."""
    table: dict[str, Any] = {}
    for values, own in zip(matrix.T, features.columns, strict=True):
        table[own.name] = values
        if own.categories is not None:
            codes = np.nan_to_num(values, nan=-1).astype(int)
            table[own.name] = np.array([*own.categories, None], dtype=object)[codes]
        elif own.dated:
            years = pd.Index(np.floor(values)).astype("Int64").astype("string")
            year = pd.to_datetime(years, format="%Y")
            days = np.floor(values % 1 * (365 + year.is_leap_year) + 1e-6)
            table[own.name] = year + pd.to_timedelta(days, "D")
    return pd.DataFrame(table)


def level_list(level: Any, name: str = "level") -> FloatArray:
    """One level or a flat list of them, as a vector."""
    levels = checks.as_levels(level, name)
    if levels.ndim > 1:
        raise InputError(f"{name} must be one level or a flat list, but has shape {levels.shape}.")
    return np.atleast_1d(levels)


class QuantileEstimator(Stored, RegressorMixin, BaseEstimator):
    """Base of the quantile regressors."""

    level: Any
    missing: str

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        tags.regressor_tags.poor_score = True  # the score is not the R2 of a mean
        return tags

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The Koenker-Machado R2 on covariates `X` and losses `y`, averaged over the levels.

        It ranks models as the pinball loss does, so a grid search needs no other scorer. It is
        NaN where the model refuses the level.
        """
        return self._score(self.predict(X), y, sample_weight)

    def _score(self, predicted: FloatArray, y: Any, sample_weight: Any) -> float:
        if np.isnan(predicted).any():
            return np.nan
        return float(np.mean(koenker_machado_r2(y, predicted, self._level, sample_weight)))

    def evaluate(self, X: Any, y: Any, sample_weight: Any = None) -> Calibration:
        """Calibration and accuracy at each level, on covariates `X` and losses `y`."""
        return evaluate_quantiles(y, self.predict(X), self._level, sample_weight)

    def columns_needed(self) -> dict[Any, list[str] | None]:
        """The columns that predictions read, each with its labels, or None for numbers."""
        check_is_fitted(self)
        return self.features_.columns_needed()

    @property
    def _level(self) -> Any:
        return self.level

    def _read_training(self, X: Any, y: Any, **terms: Any) -> Training:
        """The usable rows, for a fit without a verdict; `terms` are arguments of `read_losses`."""
        table = as_table(X)
        read = read_losses(y, X=table, missing=self.missing, expected=("zeros",), **terms)
        read.warn_of_findings()
        return self._encode(table, read)

    def _encode(self, table: pd.DataFrame, read: Losses) -> Training:
        self.n_dropped_ = read.n_dropped
        if read.values.size < 2:
            raise InputError("a fit needs at least 2 usable rows, but got 1 sample. Pass more.")
        table = table if read.kept.all() else table[read.kept]
        self.features_ = features = Features.of(table)
        features.describe_on(self)
        matrix = features.matrix(table)
        return Training(features, matrix, read.values, read.weights, read.kept, read.limit)

    def _read(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        return self.features_.matrix(X)


def in_order(quantiles: FloatArray, levels: FloatArray) -> FloatArray:
    """Each row's quantiles rearranged so that they rise with their (unsorted) levels."""
    return np.sort(quantiles, axis=1)[:, np.argsort(np.argsort(levels))]

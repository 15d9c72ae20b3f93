"""Covariates as users hold them, encoded for trees and for linear models.

Some messages repeat scikit-learn's wording, which its estimator checks look for.
"""

import numbers
import warnings
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.dates import holds_dates, in_years
from tailstat.core.errors import InputError, warn
from tailstat.core.memory import require_room
from tailstat.core.stored import Stored
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray, IntArray

MAX_CATEGORIES = 50_000
MAX_DESIGN_CATEGORIES = 2_000


class InputTypeError(InputError, TypeError):
    """A value is of a type that cannot be a covariate."""


@dataclass(frozen=True)
class Column(Stored):
    """One covariate as it was in training.

    `categories` is None for a number. `typical` is its median, or the position of its most
    common category. `had_missing` says whether some of its values were missing and some not.
    A `dated` column is read as years and their fraction.
    """

    name: str
    categories: tuple[str, ...] | None
    typical: float
    had_missing: bool
    dated: bool = False

    @classmethod
    def of(cls, values: pd.Series, name: str) -> "Column":
        """Learn a column. Nothing here depends on the order of the rows."""
        if values.isna().all():
            raise InputError(f"every value is missing in column {name!r}. Leave it out.")
        if not holds_categories(values, name):
            amounts = as_numbers(values, name, dated := holds_dates(values))
            known = amounts[~absent] if (absent := np.isnan(amounts)).any() else amounts
            median = np.partition(known, known.size // 2)[known.size // 2]
            return cls(name, None, float(median), known.size < amounts.size, dated)
        codes, labels = _labels(values)
        if len(labels) > MAX_CATEGORIES:
            raise InputError(
                f"column {name!r} has {len(labels):,} categories, and the limit is "
                f"{MAX_CATEGORIES:,}. Leave out identifiers, or group the rare categories."
            )
        distinct, which = np.unique(np.array(labels, dtype=object), return_inverse=True)
        counts = np.bincount(which[codes[codes >= 0]])
        return cls(name, tuple(distinct), float(counts.argmax()), bool((codes < 0).any()))

    def encode(self, values: pd.Series) -> tuple[FloatArray, list[str]]:
        """Numbers or category positions, and a sentence on whatever training did not see."""
        notes = []
        if self.categories is None:
            coded = as_numbers(values, self.name, self.dated)
            typical = f"its median, {figure(self.typical)}"
        else:
            typical = f"its most common category, {self.categories[int(self.typical)]!r}"
            codes, labels = _labels(values)
            places = self._places.get_indexer(pd.Index(labels, dtype=object))
            coded = np.append(places, np.nan)[codes]
            if (unseen := coded < 0).any():
                new = sorted(label for label, at in zip(labels, places, strict=True) if at < 0)
                notes.append(
                    f"column {self.name!r} has a category not seen in training ({_some(new)}) in "
                    f"{counted(int(unseen.sum()), 'row')}, treated as {typical}."
                )
                coded[unseen] = self.typical
        absent = np.isnan(coded)
        if absent.any() and not self.had_missing:
            notes.append(
                f"column {self.name!r} had no gaps in training but is missing in "
                f"{counted(int(absent.sum()), 'row')}, treated as {typical}."
            )
            coded = np.where(absent, self.typical, coded)
        return coded, notes

    @cached_property
    def _places(self) -> pd.Index:
        return pd.Index(self.categories or (), dtype=object)

    @property
    def contrasts(self) -> list[int]:
        """The positions of the categories that are compared with the most common one."""
        return [at for at in range(len(self.categories or ())) if at != self.typical]

    @property
    def design_names(self) -> list[str]:
        """The names of its columns in a design matrix."""
        names = [self.name]
        if self.categories is not None:
            names = [f"{self.name}[{self.categories[at]}]" for at in self.contrasts]
        return names + [f"{self.name} is missing"] * self.had_missing


@dataclass(frozen=True)
class Features(Stored):
    """How a model reads its covariates: arrays, lists, dicts, pandas or polars frames.

    Text and categorical columns are categories, Booleans are 0 and 1, and dates are years with
    their fraction. Where the training columns had names, later columns are found by name and
    others are ignored. A category or a gap that training never saw is treated as the most common
    category or the median, with a warning.

    >>> table = {"age": [30, None, 50], "area": ["B", "A", "B"]}
    >>> features = Features.of(table)
    >>> features.design_names
    ['age', 'age is missing', 'area[A]']
    >>> features.design(table).tolist()
    [[30.0, 0.0, 0.0], [50.0, 1.0, 1.0], [50.0, 0.0, 0.0]]
    """

    columns: tuple[Column, ...]
    named: bool

    @classmethod
    def of(cls, X: Any) -> "Features":
        """Learn the encoding from the training covariates `X`."""
        table = as_table(X)
        named = all(isinstance(name, str) for name in table.columns)
        names = list(table.columns) if named else [f"x{j}" for j in range(table.shape[1])]
        columns = tuple(Column.of(table.iloc[:, j], name) for j, name in enumerate(names))
        return cls(columns, named)

    @property
    def names(self) -> list[str]:
        """The covariates' names; x0, x1, ... where they came without."""
        return [column.name for column in self.columns]

    @property
    def categorical(self) -> list[int]:
        """The positions of the columns of `matrix` that hold category codes."""
        return [j for j, column in enumerate(self.columns) if column.categories is not None]

    @property
    def design_names(self) -> list[str]:
        """The names of the columns of `design`."""
        return [name for column in self.columns for name in column.design_names]

    def columns_needed(self) -> dict[Any, list[str] | None]:
        """Each covariate with its labels, or None for numbers; the one key is None if unnamed."""
        return {
            column.name if self.named else None: list(column.categories or ()) or None
            for column in self.columns
        }

    def matrix(self, X: Any) -> FloatArray:
        """For trees: a new array with a column per covariate, category codes, NaN if missing."""
        table = self._select(as_table(X))
        matrix, notes = np.empty(table.shape, order="F"), []
        for j, column in enumerate(self.columns):
            matrix[:, j], found = column.encode(table.iloc[:, j])
            notes += found
        if notes:
            warn(" ".join(notes))
        return matrix

    def design(self, X: Any) -> FloatArray:
        """For linear models, without an intercept.

        Each category but the most common has an indicator. A column with gaps has one too, and
        a missing number is set to the median.
        """
        return self.expand(self.matrix(X))

    def expand(self, matrix: FloatArray) -> FloatArray:
        """The design matrix of rows that `matrix` has already encoded."""
        if not self.categorical and not any(column.had_missing for column in self.columns):
            return matrix
        for column in self.columns:
            if len(column.categories or ()) > MAX_DESIGN_CATEGORIES:
                raise InputError(
                    f"column {column.name!r} has {len(column.categories or ()):,} categories, and "
                    f"a linear model takes {MAX_DESIGN_CATEGORIES:,}. Leave out identifiers, or "
                    "group the rare categories."
                )
        require_room(len(matrix), len(self.design_names), copies=2)
        parts: list[np.ndarray] = []
        for column, values in zip(self.columns, matrix.T, strict=True):
            if column.categories is None:
                parts.append(np.where(np.isnan(values), column.typical, values))
            parts += [values == at for at in column.contrasts]
            parts += [np.isnan(values)] * column.had_missing
        return np.array(parts, dtype=float).reshape(len(parts), len(matrix)).T

    def describe_on(self, estimator: Any) -> None:
        """Set the `n_features_in_` and `feature_names_in_` that scikit-learn expects."""
        estimator.n_features_in_ = len(self.columns)
        vars(estimator).pop("feature_names_in_", None)
        if self.named:
            estimator.feature_names_in_ = np.array(self.names, dtype=object)

    def _select(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.named and all(isinstance(name, str) for name in table.columns):
            if absent := [name for name in self.names if name not in table.columns]:
                raise InputError(
                    f"X lacks {counted(len(absent), 'column')} that the model was fitted on: "
                    f"{_some(absent)}. Its own columns are {_some(list(table.columns))}."
                )
            return table[self.names]
        if table.shape[1] != len(self.columns):
            raise InputError(
                f"X has {table.shape[1]} features, but tailstat is expecting {len(self.columns)} "
                f"features as input: {_some(self.names)}."
            )
        return table


def as_table(X: Any) -> pd.DataFrame:
    """Covariates as a pandas frame, which may share the input's memory."""
    if hasattr(X, "tocsr"):
        require_room(X.shape[0], X.shape[-1], copies=4)
        X = X.toarray(order="F")
    if hasattr(X, "data_vars"):  # an xarray Dataset
        X = X.to_dataframe()
    if type(X).__module__.startswith(("polars", "pyarrow")) and hasattr(X, "to_pandas"):
        X = X.to_pandas()
    try:
        if isinstance(X, np.ma.MaskedArray):
            X = checks.as_floats(X, "X")
        elif isinstance(X, dict) or (isinstance(X, list) and X and isinstance(X[0], dict)):
            single = isinstance(X, dict) and all(np.ndim(v) == 0 for v in X.values())
            X = pd.DataFrame([X] if single else X)
        elif not isinstance(X, pd.DataFrame):
            array = np.asarray(X)
            # numpy would turn the numbers in a list that also holds text into text.
            X = np.asarray(X, dtype=object) if array.dtype.kind in "US" else array
    except ValueError:
        raise InputError("X has rows or columns of unequal length. Pass a table.") from None
    if X.ndim != 2:
        raise InputError(
            f"X must be a table of rows by covariates, but has shape {X.shape}. Reshape your "
            'data: for one covariate, pass df[["age"]] or x.reshape(-1, 1).'
        )
    if 0 in X.shape:
        what = "sample(s)" if len(X) == 0 else "feature(s)"
        raise InputError(f"X has 0 {what} (shape={X.shape}) while a minimum of 1 is required.")
    table = pd.DataFrame(_by_column(X) if isinstance(X, np.ndarray) else X, copy=False)
    if table.columns.has_duplicates:
        twice = list(table.columns[table.columns.duplicated()])
        raise InputError(f"X has more than one column named {_some(twice)}. Rename them.")
    return table


def as_target(y: Any, size: int, missing: str = "raise") -> FloatArray:
    """The response of a regressor, one per row. With `missing="drop"` it may hold NaN or inf."""
    if y is None:
        raise InputError("fit requires y to be passed, but the target y is None. Pass the losses.")
    if getattr(getattr(y, "dtype", None), "kind", "") == "c":
        raise InputError("Complex data not supported in y. Pass real numbers.")
    array = checks.as_floats(y, "y")
    if array.ndim == 2 and array.shape[1] == 1:
        from sklearn.exceptions import DataConversionWarning

        message = "A column-vector y was passed when a 1d array was expected. It was flattened."
        warnings.warn(message, DataConversionWarning, stacklevel=3)
    target = checks.as_vector(array, "y", size)
    checks.usable_rows(target, missing)
    return target


def canonical_order(y: FloatArray, matrix: FloatArray) -> IntArray:
    """The rows by response, then by covariates: the same in any unit and from any row order."""
    order = np.argsort(y)
    same = np.diff(y[order]) == 0
    tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
    rows = order[tied]
    order[tied] = rows[np.lexsort([*matrix[rows].T, y[rows]])]
    return order


def _by_column(array: np.ndarray) -> np.ndarray:
    """The array with each column contiguous, copied in blocks that fit the cache."""
    if array.flags.f_contiguous:
        return array
    copy = np.empty_like(array, order="F")
    for first in range(0, len(array), 2048):
        copy[first : first + 2048] = array[first : first + 2048]
    return copy


def holds_categories(values: pd.Series, name: str) -> bool:
    """Whether a column is of text or categories. One that mixes text with numbers is refused."""
    if values.dtype != object:
        is_text = pd.api.types.is_string_dtype(values.dtype)
        return is_text or isinstance(values.dtype, pd.CategoricalDtype)
    if pd.api.types.infer_dtype(values) == "string":
        return True
    known = values.dropna()
    text = known.map(lambda value: isinstance(value, str)).to_numpy(dtype=bool)
    if text.any() and not text.all():
        raise InputError(
            f"column {name!r} mixes text ({known[text].iloc[0]!r}) with other values "
            f"({known[~text].iloc[0]!r}). Make it all numbers or all text."
        )
    return bool(text.any())


def as_numbers(values: pd.Series, name: str, dated: bool = False) -> FloatArray:
    """A covariate's numbers, NaN where missing. If it is `dated`, dates or years give years."""
    if dated and (holds_dates(values) or holds_categories(values, name)):
        return in_years(values, f"column {name!r}")
    if values.dtype.kind == "c":
        raise InputError(f"Complex data not supported in column {name!r}. Pass real numbers.")
    if values.dtype == np.float64:
        amounts = values.to_numpy()
    elif values.dtype.kind in "fiub":
        amounts = values.to_numpy(dtype=float, na_value=np.nan)
    else:
        for value in values.dropna():
            if not isinstance(value, str | numbers.Real | Decimal | np.bool_):
                raise InputTypeError(
                    f"column {name!r} holds a {type(value).__name__}, but a covariate argument "
                    "must be a string or a number. Pass dates only where the fit had dates."
                )
        amounts = checks.as_floats(values.to_numpy(dtype=object), f"column {name!r}")
    if infinite := int(np.count_nonzero(np.isinf(amounts))):
        raise InputError(
            f"column {name!r} is infinite in {counted(infinite, 'row')}. "
            "Correct those values, or set them to NaN."
        )
    if dated and (np.abs(amounts - 2000) > 1000).any():
        raise InputError(
            f"column {name!r} held dates in the fit. Pass dates, or years like 2024.5."
        )
    return amounts


def _labels(values: pd.Series) -> tuple[IntArray, list[str]]:
    """Each row's place among the distinct labels, -1 if missing. The codes 3 and 3.0 are alike."""
    codes, distinct = pd.factorize(values)
    items = distinct.tolist()
    whole = (isinstance(v, float | np.floating) and v.is_integer() for v in items)
    return codes, [str(int(v) if w else v) for v, w in zip(items, whole, strict=True)]


def _some(names: list[Any], limit: int = 8) -> str:
    return ", ".join(map(repr, names[:limit])) + (", ..." if len(names) > limit else "")

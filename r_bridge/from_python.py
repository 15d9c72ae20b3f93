"""numpy, pandas and built-in objects as R's values. Missing stays missing."""

import datetime
import json
import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from r_bridge.wire import RValue
from tailstat.core.errors import InputError
from tailstat.io.read.r_columns import NA_INTEGER

Other = Callable[[Any], RValue]

_NA_DOUBLE = np.array(0x7FF80000000007A2).view(np.float64)
_SCALARS = (str, numbers.Real, np.generic, datetime.date, datetime.timedelta, type(pd.NA))
_NUMBERS = ("floating", "mixed-integer-float", "integer-na", "decimal")


def _refuse(value: Any) -> RValue:
    raise InputError(f"a {type(value).__name__} cannot be passed to R. Pass numbers or a table.")


def from_python(value: Any, other: Other = _refuse) -> RValue:
    """A DataFrame as a data frame, a labelled Series as a named vector, a dict as a named list.

    A list of scalars of one type becomes a vector. NaN becomes NA, and whole numbers beyond R's
    32 bits become doubles. `other` converts whatever has no counterpart.
    """
    if value is None:
        return RValue("NULL")
    if isinstance(value, bytes | bytearray):
        return RValue("raw", np.frombuffer(value, np.uint8))
    if isinstance(value, PurePath):
        return _column([str(value)], other)
    if isinstance(value, _SCALARS):
        return _column([value], other)
    if isinstance(value, pd.DataFrame):
        return _frame(value, other)
    if isinstance(value, Mapping):
        return _with(_list(value.values(), other), names=_labels(value))
    if isinstance(value, pd.Series) and not _numbered(value.index):
        return _with(_column(value, other), names=_labels(value.index))
    if isinstance(value, np.ndarray):
        if isinstance(value, np.ma.MaskedArray):
            value = np.array(value.tolist(), dtype=object)
        flat = _column(value.ravel(order="F"), other)
        return _with(flat, dim=list(value.shape)) if value.ndim > 1 else flat
    if isinstance(value, list | tuple | range):
        return _column(np.fromiter(value, object, len(value)), other)
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return _column(value, other)
    if type(value).__module__.startswith("polars") and hasattr(value, "to_pandas"):
        return from_python(value.to_pandas(), other)
    return other(value)


def _with(value: RValue, **attributes: Any) -> RValue:
    named = {key.rstrip("_").replace("_", "."): from_python(v) for key, v in attributes.items()}
    return replace(value, attributes={**value.attributes, **named})


def _list(items: Any, other: Other) -> RValue:
    return RValue("list", [from_python(item, other) for item in items])


def _labels(keys: Any) -> pd.Series:
    return pd.Series([str(key) for key in keys], dtype="string")


def _numbered(index: pd.Index) -> bool:
    """Whether the index only counts the rows."""
    return index.name is None and (index.dtype.kind in "iu" or index.empty)


def _frame(frame: pd.DataFrame, other: Other) -> RValue:
    """Unique text labels become row names; any other meaningful index becomes columns."""
    rows: Any = pd.array([None, -len(frame)], "Int32")  # R's short form of 1, ..., n
    if infer_dtype(frame.index, skipna=False) == "string" and frame.index.is_unique:
        rows = _labels(frame.index)
    elif not _numbered(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    columns = RValue("list", [_column(column, other) for _, column in frame.items()])
    table = _with(columns, names=_labels(frame.columns), class_="data.frame", row_names=rows)
    # What a reader learned of a file (its unit, hidden rows, accepted findings) must come back.
    read = "origin" in frame.attrs or "accepted" in frame.attrs
    return _with(table, about=json.dumps(frame.attrs, default=str)) if read else table


def _column(values: Any, other: Other) -> RValue:
    column = pd.Series(values, copy=False)
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy(np.int32)
        factor = RValue("integer", np.where(codes < 0, NA_INTEGER, codes + 1))
        classes = ["ordered", "factor"] if column.cat.ordered else ["factor"]
        return _with(factor, levels=_labels(column.cat.categories), class_=classes)
    kind = infer_dtype(column, skipna=True)
    if column.dtype == object and len(column) and column.isna().all():
        kind = "floating" if kind == "floating" else "boolean"
    if kind == "boolean":
        return RValue("logical", column.astype("Int32").to_numpy(np.int32, na_value=NA_INTEGER))
    if kind == "integer":
        return _integers(column)
    if kind in _NUMBERS:
        return _doubles(column)
    if kind == "string":
        codes, distinct = pd.factorize(column)
        return RValue("character", (distinct.tolist(), np.where(codes < 0, NA_INTEGER, codes + 1)))
    if kind in ("datetime64", "datetime", "date"):
        return _instants(pd.to_datetime(column))
    if kind in ("timedelta64", "timedelta"):
        seconds = _doubles(pd.to_timedelta(column).dt.total_seconds())
        return _with(seconds, class_="difftime", units="secs")
    if kind in ("period", "interval"):
        return _column(column.astype("string"), other)
    return _list(column, other)


def _doubles(column: pd.Series) -> RValue:
    values = column.to_numpy(np.float64, na_value=np.nan)
    absent = np.isnan(values)
    return RValue("double", np.where(absent, _NA_DOUBLE, values) if absent.any() else values)


def _integers(column: pd.Series) -> RValue:
    present = column.dropna() if column.hasnans else column
    largest = max(int(present.max()), -int(present.min())) if len(present) else 0
    if largest > 2**53:
        raise InputError(f"R cannot hold the whole number {largest:,} exactly. Pass it as text.")
    if largest >= 2**31:
        return _doubles(column)
    return RValue("integer", column.to_numpy(np.int32, na_value=NA_INTEGER))


def _instants(column: pd.Series) -> RValue:
    """Dates where there is neither a time of day nor a zone; times without a zone are UTC."""
    zone = column.dt.tz
    seconds = (column - pd.Timestamp(0, unit="s", tz=zone)).dt.total_seconds()
    if zone is None and not (seconds % 86400 > 0).any():
        return _with(_doubles(seconds / 86400), class_="Date")
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or "UTC"
    return _with(_doubles(seconds), class_=["POSIXct", "POSIXt"], tzone=name)

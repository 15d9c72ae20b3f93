"""R's values as numpy, pandas and built-in objects. Missing stays missing."""

import json
from typing import Any

import numpy as np
import pandas as pd

from r_bridge.wire import RValue
from tailstat.core.errors import InputError
from tailstat.io.read.r_columns import r_column

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}


def to_python(value: RValue) -> Any:
    """A data frame as a DataFrame, a list as a list or dict, a vector of length one as a scalar.

    Other vectors become arrays, or Series where they have names, a label or a type numpy lacks.
    Text becomes a list. `I()` keeps a vector of length one a vector.
    """
    if value.type == "NULL":
        return None
    if value.type == "object":
        return value.values[0].content
    if value.type == "raw":
        return value.values.tobytes()
    names = _words(value, "names")
    if "data.frame" in _words(value, "class"):
        return _frame(value, names)
    values = _column(value)
    if value.type == "list":
        return _dictionary(names, list(values)) if any(names) else list(values)
    if "dim" in value.attributes:
        return _array(value, values)
    if names or _is_series(value):
        return pd.Series(values, index=names or _times(value, len(values)))
    if len(values) == 1 and "AsIs" not in _words(value, "class"):
        return values[0].item() if isinstance(values[0], np.generic) else values[0]
    if value.type == "character":
        return _strings(value)
    if isinstance(values, np.ndarray) and "label" not in value.attributes:
        return values
    return pd.Series(values, name="".join(_words(value, "label")) or None)


def _strings(value: RValue) -> list[Any]:
    distinct, codes = value.values
    return [distinct[code - 1] if code > 0 else None for code in codes.tolist()]


def _words(value: RValue, attribute: str) -> list[Any]:
    found = value.attributes.get(attribute)
    return _strings(found) if found is not None and found.type == "character" else []


def _dictionary(names: list[str], items: list[Any]) -> dict[str, Any]:
    if not all(names) or len(set(names)) < len(names):
        raise InputError(f"a list has empty or repeated names: {names}. Name each entry once.")
    return dict(zip(names, items, strict=True))


def _frame(value: RValue, names: list[str]) -> pd.DataFrame:
    index = _words(value, "row.names") or pd.RangeIndex(value.attributes["rows"].values[0])
    frame = pd.DataFrame(dict(enumerate(map(_column, value.values))), index=index, copy=False)
    if "about" in value.attributes:
        frame.attrs = json.loads(_words(value, "about")[0])
    return frame.set_axis(names, axis=1)


def _column(value: RValue) -> Any:
    """The entries, as one array."""
    classes, values = _words(value, "class"), value.values
    if value.type == "list":
        return np.fromiter(map(to_python, values), object, len(values))
    if value.type == "character":
        distinct, codes = values
        return r_column("character", distinct).take(np.maximum(codes, 0) - 1, allow_fill=True)
    zone = "".join(_words(value, "tzone")[:1])
    column = r_column(value.type, values, classes, _words(value, "levels"), zone)
    if "difftime" in classes:
        microseconds = np.round(column * 1e6 * _SECONDS[_words(value, "units")[0]])
        column = microseconds.astype("timedelta64[us]")
    # Left to numpy, a single date would come out as a count of microseconds.
    return pd.array(column) if column.dtype.kind in "mM" else column


def _is_series(value: RValue) -> bool:
    return "tsp" in value.attributes or "index" in value.attributes


def _times(value: RValue, size: int) -> pd.Index:
    if "index" in value.attributes:  # zoo and xts
        return pd.Index(_column(value.attributes["index"]), name="time")
    start, end, _ = value.attributes["tsp"].values
    return pd.Index(np.linspace(start, end, size), name="time")


def _array(value: RValue, values: Any) -> Any:
    """A labelled table of one or two dimensions keeps its labels; other arrays are numpy's."""
    shape = value.attributes["dim"].values.tolist()
    labels: list[Any] = [None] * len(shape)
    if "dimnames" in value.attributes:
        dimnames = value.attributes["dimnames"]
        titles = _words(dimnames, "names") or labels
        labels = [
            None if axis.type == "NULL" else pd.Index(_strings(axis), name=title or None)
            for axis, title in zip(dimnames.values, titles, strict=True)
        ]
    if _is_series(value):
        labels[0] = _times(value, shape[0])
    if len(shape) == 1 and labels[0] is not None:
        return pd.Series(values, index=labels[0])
    array = np.asarray(values).reshape(shape, order="F")
    if len(shape) == 2 and any(axis is not None for axis in labels):
        return pd.DataFrame(array, index=labels[0], columns=labels[1])
    return array

"""From a model's state to JSON values and one buffer of arrays.

Anything that JSON lacks is an object with a "type"; docs/saved-models.md lists them.
"""

import datetime
import hashlib
import io
import math
from decimal import Decimal
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.stored import Stored
from tailstat.io.store.objects import key_of, record_of
from tailstat.io.store.trees import tree_text

ARRAY_KINDS = "biufcmMSU"
_ALIGNMENT = 16


class Encoder:
    """Encodes values, and gathers their arrays in `buffer`."""

    def __init__(self) -> None:
        self.buffer = io.BytesIO()
        self._offsets: dict[bytes, int] = {}

    def encode(self, value: Any, where: str) -> Any:
        """`where` is the way to the value from the model, for the message if it is refused."""
        if isinstance(value, Stored):
            value = value._stored_form()
        kind = type(value)
        if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
            return value
        if kind is list:
            return [self.encode(item, f"{where}[{n}]") for n, item in enumerate(value)]
        if key := key_of(kind):
            held = record_of(key, value).fields
            fields = {name: self.encode(item, f"{where}.{name}") for name, item in held.items()}
            return {"type": "object", "class": key, "fields": fields}
        if kind is np.ndarray and value.dtype.kind in ARRAY_KINDS:
            return self._array(value)
        parts = next(filter(None, (split(value) for split in _SPLITTERS)), None)
        if parts is None:
            raise InputError(
                f"cannot save this model: {where} is a {kind.__module__}.{kind.__qualname__}, "
                "which could be read back only by running its code, and a saved model runs none. "
                "Fit with tailstat's own choices instead, or use pickle for files that you trust."
            )
        tag, members = parts
        return {"type": tag} | {key: self.encode(item, where) for key, item in members.items()}

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        # The order in memory is kept, since it decides the order in which sums are rounded.
        fortran = array.ndim > 1 and array.flags.f_contiguous and not array.flags.c_contiguous
        dtype = array.dtype.newbyteorder("<")
        content = array.astype(dtype, copy=False).tobytes("F" if fortran else "C")
        # Results share their read-only arrays, such as the sorted losses.
        digest = b"" if array.flags.writeable else hashlib.sha256(content).digest()
        if not digest or digest not in self._offsets:
            self.buffer.write(bytes(-self.buffer.tell() % _ALIGNMENT))
            self._offsets[digest] = self.buffer.tell()
            self.buffer.write(content)
        return {
            "type": "array",
            "dtype": dtype.str,
            "shape": list(array.shape),
            "order": "F" if fortran else "C",
            "offset": self._offsets[digest],
            "writeable": array.flags.writeable,
        }


Parts = tuple[str, dict[str, Any]] | None


def _builtin_parts(value: Any) -> Parts:
    kind = type(value)
    if kind in (float, Decimal):
        return kind.__name__.lower(), {"text": str(value)}
    if kind is tuple:
        return "tuple", {"items": list(value)}
    if kind in (set, frozenset):
        return kind.__name__, {"items": sorted(value, key=repr)}
    if kind in (dict, MappingProxyType):
        return kind.__name__, {"keys": list(value), "values": list(value.values())}
    if kind in (range, slice):
        return kind.__name__, {"start": value.start, "stop": value.stop, "step": value.step}
    if kind in (datetime.date, datetime.time, datetime.datetime):
        return kind.__name__, {"text": value.isoformat()}
    if kind is datetime.timedelta:
        return "timedelta", {"microseconds": value // datetime.timedelta(microseconds=1)}
    return None


def _numpy_parts(value: Any) -> Parts:
    if isinstance(value, np.generic) and value.dtype.kind in ARRAY_KINDS:
        return "scalar", {"array": np.array(value)}
    if type(value) is np.ndarray and value.dtype.kind == "O":
        return "objects", {"items": value.ravel().tolist(), "shape": list(value.shape)}
    if type(value) is np.random.Generator:
        return "Generator", {"state": value.bit_generator.state}
    if type(value) is np.random.RandomState:
        return "RandomState", {"state": value.get_state(legacy=False)}
    return None


def _pandas_parts(value: Any) -> Parts:
    kind = type(value)
    if value is pd.NA or value is pd.NaT:
        return "NA" if value is pd.NA else "NaT", {}
    if kind is pd.DataFrame:
        columns = [_values(column) for _, column in value.items()]
        axes = {"index": value.index, "columns": value.columns}
        return "DataFrame", {**axes, "values": columns, "attrs": value.attrs}
    if kind is pd.Series:
        return "Series", {"values": _values(value), "index": value.index, "name": value.name}
    if kind is pd.RangeIndex:
        return "RangeIndex", {
            "values": range(value.start, value.stop, value.step),
            "name": value.name,
        }
    if kind is pd.MultiIndex:
        return "MultiIndex", {"levels": [value.get_level_values(n) for n in range(value.nlevels)]}
    if issubclass(kind, pd.Index):
        return "Index", {"values": _values(value), "name": value.name}
    if kind is pd.Categorical:
        return "Categorical", {
            "codes": value.codes,
            "categories": value.categories,
            "ordered": bool(value.ordered),
        }
    if isinstance(value, pd.arrays.DatetimeArray) and value.tz is not None:
        return "zoned", {"utc": value.tz_convert(None).to_numpy(), "zone": _zone(value.tz)}
    if isinstance(value, pd.api.extensions.ExtensionArray):
        # Labels repeat, so each is stored once.
        codes, distinct = pd.factorize(value, use_na_sentinel=False)
        return "extension", {
            "dtype": str(value.dtype),
            "distinct": distinct.tolist(),
            "codes": codes,
        }
    if kind is pd.Timestamp:
        return "Timestamp", {"utc": value.to_datetime64(), "zone": value.tz and _zone(value.tz)}
    if kind is pd.Timedelta:
        return "Timedelta", {"value": value.to_timedelta64()}
    if kind is pd.Period:
        return "Period", {"ordinal": value.ordinal, "freq": value.freqstr}
    if kind is pd.Interval:
        return "Interval", {"left": value.left, "right": value.right, "closed": value.closed}
    return None


def _tree_parts(value: Any) -> Parts:
    if f"{type(value).__module__}.{type(value).__name__}" != "lightgbm.basic.Booster":
        return None
    return "Booster", {
        "text": np.frombuffer(tree_text(value).encode(), np.uint8),
        "best_iteration": value.best_iteration,
        "pandas_categorical": value.pandas_categorical,
    }


def _scipy_parts(value: Any) -> Parts:
    """One of scipy's own distributions with its parameters, as a ranking keeps its candidates."""
    if type(value).__name__ != "rv_continuous_frozen":
        return None
    from scipy import stats

    if type(vars(stats).get(name := value.dist.name)) is not type(value.dist):
        return None
    return "distribution", {"name": name, "args": value.args, "kwds": value.kwds}


_SPLITTERS = (_builtin_parts, _numpy_parts, _pandas_parts, _tree_parts, _scipy_parts)


def _values(column: pd.Series | pd.Index) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _zone(zone: datetime.tzinfo) -> str | datetime.timedelta:
    offset = zone.utcoffset(None)
    return str(zone) if offset is None else offset

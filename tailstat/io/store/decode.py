"""From JSON values and a buffer of arrays to a tree of plain values and records."""

import datetime
import math
import re
from collections.abc import Callable
from decimal import Decimal
from types import MappingProxyType
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tailstat.core.names import quoted
from tailstat.io.store.encode import ARRAY_KINDS
from tailstat.io.store.tree import Record
from tailstat.io.store.trees import booster

_DTYPE = re.compile(rf"[<|][{ARRAY_KINDS}][1-9]\d{{0,6}}(\[\d{{0,3}}[a-zA-Z]{{1,2}}\])?")
_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


class Decoder:
    """Decodes the values of a file whose arrays are in `buffer`."""

    def __init__(self, buffer: bytes) -> None:
        self._buffer = buffer
        # Arrays may overlap, so a small file could otherwise ask for any number of copies.
        self._budget = 2**27 + 16 * len(buffer)

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.decode(item) for item in node]
        if not isinstance(node, dict):
            return node
        tag = node["type"]
        if tag == "object":
            fields = {name: self.decode(item) for name, item in node["fields"].items()}
            return Record(node["class"], fields)
        members = {key: self.decode(item) for key, item in node.items() if key != "type"}
        if tag != "array" and tag not in _BUILDERS:
            raise ValueError(f"{quoted(tag)} is not a stored type")
        value = _BUILDERS.get(tag, self._array)(**members)
        if tag == "RangeIndex":  # it takes no room in the file, but may be spelled out
            self._spend(8 * len(value))
        return value

    def _spend(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            raise ValueError("it asks for far more memory than its arrays take")

    def _array(self, dtype: str, shape: list[int], order: Any, offset: int, writeable: bool) -> Any:
        if not _DTYPE.fullmatch(dtype) or any(type(n) is not int or n < 0 for n in shape):
            raise ValueError("an array has no valid type or shape")
        array = np.frombuffer(self._buffer, dtype, math.prod(shape), offset)
        self._spend(array.nbytes if writeable else array.nbytes // 16)
        array = array.reshape(shape, order=order)
        return array.copy(order=order) if writeable else array


def _objects(items: list[Any], shape: list[int]) -> np.ndarray:
    return np.fromiter(items, object, len(items)).reshape(shape)


def _bit_generator(state: dict[str, Any]) -> np.random.BitGenerator:
    name = _BIT_GENERATORS[_BIT_GENERATORS.index(state["bit_generator"])]
    # numpy indexes its tables with these positions unchecked.
    if not (0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4):
        raise ValueError("a random generator's state is out of range")
    generator = getattr(np.random, name)(0)
    generator.state = state
    return generator


def _random_state(state: dict[str, Any]) -> np.random.RandomState:
    restored = np.random.RandomState(_bit_generator(state))
    restored.set_state(state)
    return restored


def _series(values: Any, index: Any = None, name: Any = None) -> pd.Series:
    if index is not None and len(index) != len(values):
        raise ValueError("a column and its index differ in length")
    return pd.Series(values, index, values.dtype, name, copy=True)


def _frame(index: pd.Index, columns: pd.Index, values: list[Any], attrs: dict) -> pd.DataFrame:
    if values:
        frame = pd.DataFrame(dict(enumerate(map(_series, values)))).set_axis(index)
    else:
        frame = pd.DataFrame(index=index)
    frame.attrs = attrs
    return frame.set_axis(columns, axis=1)


def _extension(dtype: str, distinct: Any, codes: np.ndarray) -> Any:
    if dtype != "str" and isinstance(pd.api.types.pandas_dtype(dtype), np.dtype):
        raise ValueError(f"{quoted(dtype)} is not one of pandas' own types")
    values = pd.Series(_objects(_list(distinct), [-1]), dtype=object).astype(dtype)
    return values.mask(pd.isna(_objects(distinct, [-1]))).array.take(codes)


def _zone(zone: str | datetime.timedelta) -> str | datetime.tzinfo:
    """A checked name, from which pandas makes its own kind of zone: pytz's before version 3."""
    return ZoneInfo(zone).key if isinstance(zone, str) else datetime.timezone(zone)


def _timestamp(utc: np.datetime64, zone: Any) -> pd.Timestamp:
    return (
        pd.Timestamp(utc) if zone is None else pd.Timestamp(utc, tz="UTC").tz_convert(_zone(zone))
    )


def _distribution(name: str, args: tuple, kwds: dict[str, Any]) -> Any:
    from scipy import stats

    family = vars(stats).get(name)
    if not isinstance(family, stats.rv_continuous) or type(args) is not tuple:
        raise ValueError(f"{quoted(name)} is not a distribution")
    return family(*args, **kwds)


def _list(items: Any) -> list[Any]:
    """A list from the file itself, and so no longer than it; a range could be of any length."""
    if type(items) is not list:
        raise ValueError("a list is missing")
    return items


def _dict(keys: Any, values: Any) -> dict[Any, Any]:
    return dict(zip(_list(keys), _list(values), strict=True))


_BUILDERS: dict[str, Callable[..., Any]] = {
    "float": lambda text: float(text),
    "decimal": lambda text: Decimal(text),
    "tuple": lambda items: tuple(_list(items)),
    "set": lambda items: set(_list(items)),
    "frozenset": lambda items: frozenset(_list(items)),
    "dict": _dict,
    "mappingproxy": lambda keys, values: MappingProxyType(_dict(keys, values)),
    "range": lambda start, stop, step: range(start, stop, step),
    "slice": lambda start, stop, step: slice(start, stop, step),
    "date": lambda text: datetime.date.fromisoformat(text),
    "time": lambda text: datetime.time.fromisoformat(text),
    "datetime": lambda text: datetime.datetime.fromisoformat(text),
    "timedelta": lambda microseconds: datetime.timedelta(microseconds=microseconds),
    "scalar": lambda array: array[()],
    "objects": lambda items, shape: _objects(_list(items), shape),
    "Generator": lambda state: np.random.Generator(_bit_generator(state)),
    "RandomState": _random_state,
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
    "DataFrame": _frame,
    "Series": _series,
    "RangeIndex": lambda values, name: pd.RangeIndex.from_range(values, name),
    "MultiIndex": lambda levels: pd.MultiIndex.from_arrays(_list(levels)),
    "Index": lambda values, name: pd.Index(values, values.dtype, name=name, tupleize_cols=False),
    "Categorical": lambda codes, categories, ordered: pd.Categorical.from_codes(
        codes, categories, ordered
    ),
    "zoned": lambda utc, zone: pd.DatetimeIndex(utc, tz="UTC").tz_convert(_zone(zone)).array,
    "extension": _extension,
    "Timestamp": _timestamp,
    "Timedelta": lambda value: pd.Timedelta(value),
    "Period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "Interval": lambda left, right, closed: pd.Interval(left, right, closed),
    "Booster": booster,
    "distribution": _distribution,
}

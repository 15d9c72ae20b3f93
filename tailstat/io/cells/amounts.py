"""A column of amounts, read under either decimal mark."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.written.numbers import MISSING, Amount, Typed, parse_typed
from tailstat.io.cells.grid import Cells, as_mask, blanked, holds_byte


@dataclass(frozen=True)
class Readings:
    """A column's values under each decimal mark, and which cells have no value to read."""

    values: dict[str, FloatArray]
    missing: BoolArray
    units: frozenset[str] = frozenset()
    only: str | None = None  # a mark that is known to read every cell
    signs: np.ndarray | None = None  # each cell's currency or %, if any has one
    habits: Mapping[str, BoolArray] = field(default_factory=dict)

    def unreadable(self, decimal: str) -> BoolArray:
        return np.isnan(self.values[decimal]) & ~self.missing

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark under which more cells are numbers, if there is one."""
        if self.only or self.values["."] is self.values[","]:
            return self.only
        point, comma = (np.count_nonzero(self.unreadable(mark)) for mark in ".,")
        return None if point == comma else "." if point < comma else ","

    @property
    def ambiguous(self) -> BoolArray:
        """The cells that are two different numbers."""
        point, comma = self.values["."], self.values[","]
        if point is comma:
            return np.zeros_like(self.missing)
        return (point < comma) | (point > comma)


def read_amounts(cells: Cells) -> Readings:
    """Read every cell both ways."""
    if cells.stored is None:
        return _read_plain(cells.text) or _read_each(cells.text)
    typed = np.isnan(cells.stored)
    rest = _read_each(blanked(cells.text, ~typed))
    values = {mark: np.where(typed, v, cells.stored) for mark, v in rest.values.items()}
    return replace(rest, values=values, missing=rest.missing & typed)


def _read_plain(text: pa.ChunkedArray) -> Readings | None:
    """The fast way, for bare digits with at most one kind of decimal mark."""
    marks = [mark for mark in ".," if holds_byte(text, mark)]
    if len(marks) == 2:
        return None
    if holds_byte(text, "N"):  # R's and SQL's gaps need not slow a whole column
        text = blanked(text, as_mask(pc.is_in(text, pa.array(["NA", "NULL"], text.type))))
    plain = pc.replace_substring(text, ",", ".") if marks == [","] else text
    try:
        values = np.empty(len(plain))
        ends = np.cumsum([len(chunk) for chunk in plain.chunks])
        for chunk, part in zip(plain.chunks, np.split(values, ends), strict=False):
            part[:] = chunk.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    missing = ~np.isfinite(values)
    if np.isinf(values[missing]).any():
        return None
    if not marks:
        return Readings({".": values, ",": values}, missing)
    # One cell such as 12.5 settles the mark; the other reading then has no use.
    if any(_read_each(text[:size]).mark == marks[0] for size in (10, 1000)):
        nothing = np.broadcast_to(np.nan, len(values))
        return Readings({".": nothing, ",": nothing, marks[0]: values}, missing, only=marks[0])
    return None


def _read_each(text: pa.ChunkedArray) -> Readings:
    coded = text.combine_chunks().dictionary_encode()
    distinct = coded.dictionary.to_pylist()
    read, habits = zip(*map(parse_typed, distinct), Typed(Amount()), strict=True)
    point, comma, units = zip(*read, strict=True)
    absent = np.array([*(item.lower() in MISSING for item in distinct), True])
    codes = coded.indices.fill_null(len(distinct)).to_numpy()
    values = {".": np.array(point)[codes], ",": np.array(comma)[codes]}
    signs = np.array(units, object)[codes] if any(units) else None
    typed = {habit: (np.array(habits) == habit)[codes] for habit in sorted(set(habits) - {""})}
    return Readings(values, absent[codes], frozenset(units) - {""}, None, signs, typed)


def looks_like_identifiers(cells: Cells, values: FloatArray) -> bool:
    """Whether a number type would lose something: a leading zero, or digits beyond a float's."""
    if (np.modf(values[:1000])[0] != 0).any(where=~np.isnan(values[:1000])):
        return False
    suspects = as_mask(pc.starts_with(cells.text, "0")) | (values >= 1e15)
    if cells.stored is not None:
        suspects &= np.isnan(cells.stored)
    pattern = r"^(0[0-9]+|[0-9]{16,}|[0-9]+[eE][0-9]{2,})$"
    matches = pc.match_substring_regex(cells.text.filter(suspects).unique(), pattern)
    return bool(pc.any(matches).as_py())

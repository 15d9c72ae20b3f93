"""A shortcut for a large, clean text file: Arrow converts its numbers and dates as it reads.

The first rows are read the long way. If they need no note, their types are tried on the rest,
and any surprise sends the file the long way after all, so both ways give the same table.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailstat.core.errors import InputError
from tailstat.io.cells.amounts import read_amounts
from tailstat.io.cells.columns import Column, type_columns
from tailstat.io.cells.grid import Cells, Grid, as_mask, has_empty_text
from tailstat.io.cells.layout import find_table
from tailstat.io.read.delimited import pieces, read_delimited, read_regular

WORTHWHILE_BYTES = 2**20

_HEAD_BYTES = 2**15
_HEAD_LINES = 100


def read_clean(
    content: bytes, separator: str | None
) -> tuple[Mapping[str, Cells | pd.Series], np.ndarray, str] | None:
    """The columns, their row numbers and the separator; or None if the file is not clean."""
    notes: list[str] = []
    try:
        lines = content[:_HEAD_BYTES].split(b"\n", _HEAD_LINES)[:-1]
        grid = read_delimited(b"".join(line + b"\n" for line in lines), separator)
        names, head, _ = find_table(grid, None, (), notes)
    except InputError:
        return None
    cells = dict(zip(names, head.columns, strict=True))
    if notes or len(cells) < len(grid.columns) or len(head.rows) < 10 or head.rows[0] != 2:
        return None
    typed = type_columns(cells, {}, decimal=None, date_order=None, separator=head.separator)
    if any(column.note or column.problem for column in typed.values()):
        return None
    separator = str(head.separator)
    types = [_type(column, cells[name], separator) for name, column in typed.items()]
    whole = [c.numbers is not None and not (c.numbers % 1 > 0).any() for c in typed.values()]
    if any(whole) and _has_leading_zero(content, separator):  # those may be identifiers
        types = [
            pa.large_string() if doubt else kind for kind, doubt in zip(types, whole, strict=True)
        ]
    columns = read_regular(content, separator, types, skip=1)
    if columns is None:
        return None
    # Without a full column of numbers or dates, some row may be empty or a remark.
    if all(column.null_count or column.type == pa.large_string() for column in columns):
        return None
    if _has_odd_rows(columns, head):
        return None
    rows = np.arange(2, len(columns[0]) + 2)
    found: dict[str, Cells | pd.Series] = {}
    for name, column in zip(names, columns, strict=True):
        if column.type == pa.large_string():
            found[name] = Cells.of(column, rows)
        elif (values := _plain_values(column)) is None:
            return None
        else:
            found[name] = pd.Series(values, copy=False)
    return found, rows, separator


def _has_odd_rows(columns: list[pa.ChunkedArray], head: Grid) -> bool:
    """Whether some row lacks two cells that the first rows have, or all that is not a number."""
    full = [c for c, first in zip(columns, head.columns, strict=True) if first.filled.mean() > 0.7]
    words = [
        c for c in full if not pa.types.is_integer(c.type) and not pa.types.is_floating(c.type)
    ]

    def empty(column: pa.ChunkedArray) -> np.ndarray | int:
        if column.type == pa.large_string():
            some = has_empty_text(column)
            return as_mask(pc.equal(pc.binary_length(column), 0)).astype(np.int16) if some else 0
        return as_mask(column.is_null()).astype(np.int16) if column.null_count else 0

    gaps = {id(column): empty(column) for column in full}
    unnamed = words and np.max(sum(gaps[id(column)] for column in words)) == len(words)
    return bool(unnamed or np.max(sum(gaps.values())) > 1)


def _type(column: Column, cells: Cells, separator: str) -> pa.DataType:
    kind = column.values.dtype.kind
    if kind == "f" and (separator == "," or read_amounts(cells).mark == "."):
        return pa.float64()
    return {"i": pa.int64(), "M": pa.timestamp("us")}.get(kind, pa.large_string())


def _has_leading_zero(content: bytes, separator: str) -> bool:
    for raw in pieces(content, overlap=2):
        # Line ends, tabs, spaces and quotes all sort before the comma.
        starts, follows = raw[:-2] <= ord(","), raw[2:] >= ord("0")
        if separator > ",":
            starts |= raw[:-2] == ord(separator)
            follows &= raw[2:] != ord(separator)
        starts &= follows
        starts &= raw[1:-1] == ord("0")
        if starts.any():
            return True
    return False


def _plain_values(column: pa.ChunkedArray) -> np.ndarray | None:
    """The values, unless some would have earned a note or another type."""
    if column.null_count and column.type == pa.int64():
        return None
    if column.null_count:
        values = np.array(column)
    else:  # Arrow reuses its memory, where numpy would wait for new pages
        joined = pa.concat_arrays(column.chunks)
        values = np.frombuffer(joined.buffers()[1], joined[:0].to_numpy().dtype, len(joined))
    if values.dtype.kind == "M":
        return values
    known = values[np.array(column.is_valid())] if column.null_count else values
    return values if known.min(initial=0) > -1e15 and known.max(initial=0) < 1e15 else None

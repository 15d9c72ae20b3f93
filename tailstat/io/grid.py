"""The cells of a sheet or a text file, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.io.names import quoted


@dataclass(frozen=True)
class Cells:
    """One column as trimmed text, null where empty, with each cell's row number in the file.

    `stored` holds the numbers that a workbook stores as such, and NaN for its other cells.
    """

    text: pa.Array
    rows: IntArray
    stored: FloatArray | None = None

    @classmethod
    def of(
        cls, text: pa.Array, rows: IntArray, stored: FloatArray | None = None, parsed: bool = False
    ) -> "Cells":
        """Trim the text, and make blank cells null. If `parsed`, the empty ones already are."""
        text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
        raw = raw_bytes(text)
        if raw.min(initial=127) <= ord(" ") or raw.max(initial=0) > 127:
            text = pc.utf8_trim_whitespace(text)
        elif parsed:
            return cls(text, rows, stored)
        if pc.any(blank := pc.equal(pc.binary_length(text), 0)).as_py():
            text = pc.if_else(blank, None, text)
        return cls(text, rows, stored)

    @property
    def filled(self) -> BoolArray:
        return (
            as_mask(self.text.is_valid()) if self.text.null_count else np.ones(len(self.text), bool)
        )

    def take(self, keep: BoolArray | slice) -> "Cells":
        text = self.text[keep] if isinstance(keep, slice) else self.text.filter(keep)
        return Cells(text, self.rows[keep], None if self.stored is None else self.stored[keep])

    def cite(self, mask: BoolArray) -> str:
        """The first marked cell, for a message."""
        position = int(mask.argmax())
        return f"{quoted(self.text[position].as_py())} in row {self.rows[position]}"


@dataclass(frozen=True)
class Grid:
    """Columns of equal length. A text file also has its separator and each row's field count."""

    columns: Sequence[Cells]
    rows: IntArray
    separator: str | None = None
    fields: IntArray | None = None

    def take(self, keep: BoolArray | slice) -> "Grid":
        if not isinstance(keep, slice):
            first, count = int(keep.argmax()), np.count_nonzero(keep)
            if keep[first : first + count].all():
                keep = slice(first, first + count)  # a slice copies nothing
        return replace(
            self,
            columns=[column.take(keep) for column in self.columns],
            rows=self.rows[keep],
            fields=None if self.fields is None else self.fields[keep],
        )

    def lines(self, part: slice) -> list[list[str]]:
        """Some rows, with "" for an empty cell."""
        columns = (column.text[part].fill_null("").to_pylist() for column in self.columns)
        return [list(line) for line in zip(*columns, strict=True)]


def raw_bytes(text: pa.LargeStringArray) -> np.ndarray:
    """The bytes of all cells, end to end: numpy scans these far faster than Arrow scans cells."""
    _, offsets, content = text.buffers()
    if not content:
        return np.empty(0, np.uint8)
    first, last = np.frombuffer(offsets, np.int64)[[text.offset, text.offset + len(text)]]
    return np.frombuffer(content, np.uint8)[first:last]


def as_mask(flags: pa.Array) -> BoolArray:
    """Arrow's true, false or null as true or false."""
    return flags.fill_null(False).to_numpy(zero_copy_only=False)

"""The cells of a sheet or a text file, before anything is known of their meaning."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailstat.core.names import quoted
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.written.numbers import ERRORS


class Guess(str):
    """A note on an assumption that, if wrong, may be the cause of a later error."""


@dataclass(frozen=True)
class Cells:
    """One column as trimmed text, null where empty, with each cell's row number in the file.

    `stored` holds the numbers that a workbook stores as such, and NaN for its other cells.
    `marks` are what else it shows of each cell: "merged" if it repeats the one above, and from its
    number format, the "currency" and whether it is "scaled" to thousands.
    """

    text: pa.ChunkedArray
    rows: IntArray
    stored: FloatArray | None = None
    marks: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(
        cls, text: pa.Array | pa.ChunkedArray, rows: IntArray, stored: FloatArray | None = None
    ) -> "Cells":
        """Trim the text, and make blank cells null."""
        text = (pa.chunked_array([text]) if isinstance(text, pa.Array) else text).cast(
            pa.large_string()
        )
        if holds_byte(text, lambda raw: raw.view(np.int8) <= ord(" ")):  # a space, or not ASCII
            text = pc.utf8_trim_whitespace(text)
        if has_empty_text(text):
            text = blanked(text, as_mask(pc.equal(pc.binary_length(text), 0)))
        return cls(text, rows, stored)

    @property
    def filled(self) -> BoolArray:
        return (
            as_mask(self.text.is_valid()) if self.text.null_count else np.ones(len(self.text), bool)
        )

    @property
    def errors(self) -> dict[str, BoolArray]:
        """The cells that hold each of a spreadsheet's errors."""
        if not holds_byte(self.text, "#"):
            return {}
        hashed = self.text.filter(as_mask(pc.starts_with(self.text, "#"))).unique().to_pylist()
        found: dict[str, BoolArray] = {}
        for text in (text for text in hashed if text.lower() in ERRORS):
            found[text.lower()] = found.get(text.lower(), False) | as_mask(
                pc.equal(self.text, text)
            )
        return found

    def take(self, keep: BoolArray | IntArray | slice) -> "Cells":
        stored = None if self.stored is None else self.stored[keep]
        marks = {name: mark[keep] for name, mark in self.marks.items()}
        return Cells(_taken(self.text, keep), self.rows[keep], stored, marks)

    def filled_from(self, sources: IntArray) -> "Cells":
        """The column with each cell taken from another row."""
        return replace(self.take(sources), rows=self.rows)

    def cite(self, mask: BoolArray) -> str:
        """The first marked cell, for a message."""
        position = int(mask.argmax())
        return f"{quoted(self.text[position].as_py())} in row {self.rows[position]}"


@dataclass(frozen=True)
class Grid:
    """Columns of equal length. A text file also has its separator and each row's field count.

    `hidden` are the numbers of the rows that a sheet does not show, and `left` of its columns
    come before the first.
    """

    columns: Sequence[Cells]
    rows: IntArray
    separator: str | None = None
    fields: IntArray | None = None
    hidden: Sequence[int] = ()
    left: int = 0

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

    def lines(self, part: IntArray | slice) -> list[list[str]]:
        """Some rows, with "" for an empty cell."""
        columns = (_taken(column.text, part).to_pylist() for column in self.columns)
        return [[cell or "" for cell in line] for line in zip(*columns, strict=True)]


def _taken(text: pa.ChunkedArray, keep: np.ndarray | slice) -> pa.ChunkedArray:
    if isinstance(keep, slice):
        return text[keep]
    return text.filter(keep) if keep.dtype == bool else text.take(keep)


def blanked(text: pa.ChunkedArray, blank: BoolArray) -> pa.ChunkedArray:
    """Text with some cells made null. Before version 24, Arrow's `if_else` garbles a slice."""
    return text.take(pa.array(np.arange(len(text)), mask=blank))


def has_empty_text(text: pa.ChunkedArray) -> bool:
    """Whether any cell has no bytes."""
    return any((ends[1:] == ends[:-1]).any() for ends, _ in _buffers(text))


def holds_byte(text: pa.ChunkedArray, test: str | Callable[[np.ndarray], BoolArray]) -> bool:
    """Whether any cell has a sign, or a byte that passes a test. Arrow's own search is slower."""
    found = (raw == ord(test) if isinstance(test, str) else test(raw) for _, raw in _buffers(text))
    return any(flags.any() for flags in found)


def _buffers(text: pa.ChunkedArray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each chunk, where its cells end and their bytes, without a copy."""
    for chunk in filter(len, text.chunks):
        _, offsets, content = chunk.buffers()
        ends = np.frombuffer(offsets, np.int64, chunk.offset + len(chunk) + 1)[chunk.offset :]
        yield ends, np.frombuffer(content or b"", np.uint8)[ends[0] : ends[-1]]


def as_mask(flags: pa.Array) -> BoolArray:
    """Arrow's true, false or null as true or false."""
    return np.array(flags.fill_null(False), dtype=bool)

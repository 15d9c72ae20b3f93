"""From CSV or TSV text to a grid of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tailstat.core.errors import InputError
from tailstat.core.written.numbers import is_amount
from tailstat.io import limits
from tailstat.io.cells.grid import Cells, Grid
from tailstat.io.cells.pattern import is_value
from tailstat.io.read.arrow_stream import arrow_stream

_SEPARATORS = "\t;|,"  # the rarer in running text, the earlier
_LINE = re.compile(r"[^\r\n]+[\r\n]*")
# A heading may hold a tag, as <b>x</b> does. A document opens with one of these, or nests its tags.
_MARKUP = r"<[!?]|<(?i:html|head|body|table|meta|style|div)\b|<[\w:]+[^<>]*>\s*<[\w:]+[^<>]*>\s*<\w"
_SAMPLE_ROWS = 200
_ROWS_AT_ONCE = 2_000


def read_delimited(content: bytes, separator: str | None) -> Grid:
    """The cells of UTF-8 text. Rows are numbered as a spreadsheet would show them."""
    if hint := re.match(rb'"?sep=([^\r\n"])"?[,;\t]*(\r\n|\r|\n)', content, re.IGNORECASE):
        separator, content = separator or hint[1].decode(), content[hint.end() :]
    head = content[: limits.MAX_LINE].decode(errors="ignore")
    if re.match(rf"\s*({_MARKUP}|[\[{{]\s*[\[{{\"]|%PDF)", head):
        raise InputError("it holds HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    if not head.strip(f"{_SEPARATORS} \r\n"):
        raise InputError("it is empty.")
    separator = separator or _find_separator(head)
    widths = [len(row) for row in _sample(head, separator)]
    limits.require_shape(0, max(widths))
    types = [pa.large_string()] * widths[0]
    columns = read_regular(content, separator, types) if len(set(widths)) == 1 else None
    if columns is None:
        columns, fields = _read_ragged(content, separator)
    else:
        fields = np.broadcast_to(widths[0], len(columns[0]))
    rows = np.arange(1, len(fields) + 1)
    return Grid([Cells.of(c, rows) for c in columns], rows, separator, fields)


def _sample(head: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(
        (m[0] for m in _LINE.finditer(head)), delimiter=separator, skipinitialspace=True
    )
    with suppress(csv.Error):  # reading the whole file will say what is wrong
        rows.extend(islice((row for row in reader if any(map(str.strip, row))), _SAMPLE_ROWS))
    return rows or [[""]]


def _find_separator(head: str) -> str:
    """The mark that splits the most rows into the same number of fields."""

    @cache
    def regularity(separator: str) -> float:
        if separator not in head:
            return 0.0
        rows = _sample(head, separator)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0.0
        # Rows that omit their empty last fields are split too, if less convincingly.
        return (max(widths.values()) + widths.total()) / (2 * len(rows))

    def figures(separator: str) -> int:
        cells = (cell.strip() for row in _sample(head, separator)[:60] for cell in row)
        return sum(len(cell) for cell in cells if is_value(cell))

    best = max(_SEPARATORS, key=regularity)
    # Decimal commas and lines of prose split regularly too, but into few numbers and dates.
    for rival in "\t;|" if best == "," else "":
        if regularity(rival) > 0.25 and figures(rival) > 1.5 * figures(best):
            return rival
    lines = [row[0].strip() for row in _sample(head, "\x1f")]
    first = next((n for n, line in enumerate(lines) if is_amount(line)), len(lines))
    # One column of amounts, in which any comma belongs to the number.
    if first < len(lines) and np.mean([*map(is_amount, lines[first:])]) >= 0.9 and best != ";":
        if first == 0 and regularity(",") == 1 and "." not in head:
            raise InputError(
                f"it has no header, and {lines[0]!r} could be one number or two. Pass "
                'separator=";" for one, or separator="," for two.'
            )
        if best in ",\t" and (first == 0 or len(_sample(head, ",")[first - 1]) == 1):
            return "\t"
        if regularity(",") < 0.5:
            return "\t"
    if regularity(best) > 0.3:
        return best
    spaced = regularity(" ") > 0.8 and any(map(is_amount, _sample(head, " ")[-1]))
    return " " if spaced else "\t" if regularity("\t") == 0 else "\x1f"


def read_regular(
    content: bytes, separator: str, types: list[pa.DataType], skip: int = 0
) -> list[pa.ChunkedArray] | None:
    """Arrow's fast reader. None unless each line is one row, with a field of each type."""
    if separator == " " or (b'"' in content and separator.encode() + b' "' in content):
        return None
    lines, size = _measure(content)
    _require_size(lines, len(types), size)
    names = [str(position) for position in range(len(types))]
    try:
        table = arrow_csv.read_csv(
            arrow_stream(content),
            arrow_csv.ReadOptions(column_names=names, block_size=limits.MAX_LINE, skip_rows=skip),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict(zip(names, types, strict=True)),
                null_values=["", "NA"],
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return table.columns if table.num_rows + skip == lines else None


def pieces(content: bytes, overlap: int = 0) -> Iterator[np.ndarray]:
    """The bytes, in pieces that fit in the processor's cache."""
    raw, step = np.frombuffer(content, np.uint8), 2**17
    return (raw[start : start + step + overlap] for start in range(0, raw.size, step))


def _measure(content: bytes) -> tuple[int, int]:
    """The number of lines, and of bytes on them."""
    feeds, returns = (
        sum(int(np.count_nonzero(raw == ord(end))) for raw in pieces(content))
        if end in content
        else 0
        for end in (b"\n", b"\r")
    )
    unended = not content.endswith((b"\n", b"\r"))
    return max(feeds, returns) + unended, len(content) - feeds - returns


def _read_ragged(content: bytes, separator: str) -> tuple[list[pa.Array], np.ndarray]:
    """Python's reader, with short rows padded."""
    lines, size = _measure(content)
    _require_size(lines, 1, size)
    records = _records(content, separator)
    parts: list[list[pa.Array]] = []
    fields: list[int] = []
    width = 0
    while batch := list(islice(records, _ROWS_AT_ONCE)):
        fields += map(len, batch)
        width = max(width, *map(len, batch))
        _require_size(len(fields), width, size)
        cells = list(zip_longest(*batch)) or [(None,) * len(batch)]
        parts.append([pa.array(column, pa.large_string()) for column in cells])
    columns = [
        pa.chunked_array([p[j] if j < len(p) else pa.nulls(len(p[0]), p[0].type) for p in parts])
        for j in range(width)
    ]
    return columns, np.array(fields)


def _records(content: bytes, separator: str) -> Iterator[list[str]]:
    stream = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    spanned: list[str] = []

    def lines() -> Iterator[str]:
        while line := stream.readline(limits.MAX_LINE + 1):
            limits.require_at_most(
                len(line), limits.MAX_LINE, "characters or more in a line", "Is it a table?"
            )
            spanned.append(line.strip(" \r\n") + "\n" if separator == " " else line)
            yield spanned[-1]

    row = 1
    try:
        for record in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(spanned) > 1:  # a stray quote must not swallow the rows that follow it
                next(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            if len(record) > limits.MAX_COLUMNS:
                limits.require_shape(0, len(record))
            spanned.clear()
            row += 1
            yield record
    except csv.Error:
        raise InputError(
            f'row {row} opens a quote (") that is not closed properly, or has a field of more than '
            f"{csv.field_size_limit():,} characters. Correct that row."
        ) from None


def _require_size(rows: int, width: int, size: int) -> None:
    limits.require_shape(rows, width)
    # Every field takes a byte at least, so more cells than that are padding.
    remedy = "Remove its empty lines, and any line that is far wider than the rest."
    limits.require_at_most(rows * width, 10_000_000 + 4 * size, "cells, nearly all empty", remedy)
    limits.require_memory(size + 16 * rows * width)  # a number in Arrow, and again in the table

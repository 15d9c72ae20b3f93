"""Find the table in a grid: its header, and the rows around and within it that are not data."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyarrow.compute as pc

from tailstat.core.errors import InputError
from tailstat.core.names import name_key, quoted, rows_named
from tailstat.core.text import counted
from tailstat.core.types import BoolArray
from tailstat.io.cells.amounts import CURRENCY, MISSING, is_amount
from tailstat.io.cells.dates import is_date
from tailstat.io.cells.grid import Cells, Grid, Guess, as_mask, holds_byte

_TOP_ROWS, _FOOT_ROWS, _JUDGED_COLUMNS = 120, 20, 100
_YEAR = re.compile(r"(19|20)\d\d")
_UNIT = re.compile(
    rf"|-|%|[(\[].*[)\]]|(in )?[kmT]?({CURRENCY}) ?([km]|'?000s?)?|'000s?"
    r"|(?i:years?|yrs|months?|days?|km|kw|hp|kg|date|text|number|count|[dmy]+[-/.][dmy]+[-/.][dmy]+)"
)


def find_table(
    grid: Grid, header_row: int | None, wanted: Collection[str], notes: list[str]
) -> tuple[list[str], Grid]:
    """The column names and the data rows. `wanted` are names that the header should hold."""
    filled = np.full(len(grid.rows), len(grid.columns), np.int16)
    for column in grid.columns:
        if column.text.null_count:
            filled -= ~column.filled
    if not filled.any():
        raise InputError("it is empty.")
    if not filled.all():
        grid, filled = grid.take(filled > 0), filled[filled > 0]
    top = grid.lines(slice(_TOP_ROWS))
    measured = _measured_columns(top)
    if header_row is None:
        header = _find_header(top, grid.rows, measured, wanted)
    elif header_row and header_row not in grid.rows:
        raise InputError(f"row {header_row} is empty, so it is not the header. Check header_row=.")
    else:
        header = int(np.searchsorted(grid.rows, header_row)) if header_row else None
    if header is None and header_row is None:
        named = "Found no header, so the columns are named 'column 1' and so on."
        notes.append(Guess(f"{named} If there is one, pass header_row={grid.rows[0]}."))
    names = [""] * len(top[0]) if header is None else grid.lines(slice(header, header + 1))[0]
    start = 0 if header is None else header + 1
    keep = np.ones(len(grid.rows), bool)
    keep[:start] = False
    strays = {
        "above the header": np.append(~keep[1:], False),
        "with units": _units_row(grid, start, measured),
        "repeating the header": _repeats(grid, names) & keep,
        "with remarks": _remarks(grid, filled, measured) & keep,
    }
    for reason, stray in strays.items():
        if stray.any():
            first = int(stray.argmax())
            example = quoted(" ".join(filter(None, grid.lines(slice(first, first + 1))[0])))
            notes.append(f"Left out {rows_named(grid.rows[stray])} {reason}: {example}.")
            keep &= ~stray
    if not keep.any():
        raise InputError(f"it has a header ({quoted(', '.join(names))}) but no rows of data.")
    first, last = int(keep.argmax()), len(keep) - 1 - int(keep[::-1].argmax())
    if blank := int(grid.rows[last] - grid.rows[first] - (last - first)):
        notes.append(f"Left out {counted(blank, 'empty row')}.")
    data = grid.take(keep)
    if grid.fields is not None:
        names = _align(names, int(grid.fields[header or 0]), data, notes)
    used = [j for j, c in enumerate(data.columns) if names[j] or c.text.null_count < len(c.text)]
    names = [" ".join(names[j].split()) or f"column {j + 1}" for j in used]
    return names, replace(data, columns=[data.columns[j] for j in used])


@lru_cache(maxsize=4096)
def _is_value(cell: str) -> bool:
    return is_amount(cell) or is_date(cell)


def _is_word(cell: str) -> bool:
    return bool(cell) and cell.lower() not in MISSING and not _is_value(cell)


def _measured_columns(top: list[list[str]]) -> list[int]:
    """The columns that hold numbers or dates, judged below where titles would stand."""
    lower = [line[:_JUDGED_COLUMNS] for line in top[len(top) // 2 :][-30:]]
    counts = [
        (sum(map(_is_value, cells)), sum(map(_is_word, cells)))
        for cells in zip(*lower, strict=True)
    ]
    return [j for j, (values, words) in enumerate(counts) if values >= max(words, 1)]


def _find_header(
    top: list[list[str]], rows: np.ndarray, measured: list[int], wanted: Collection[str]
) -> int | None:
    """The row that best names the columns: it has words above the numbers, and the most words."""
    keys = set(map(name_key, wanted))
    widest = max(sum(map(bool, line)) for line in top)
    scores, run = [], 0
    for n, line in enumerate(top):
        has_wanted = bool(keys) and keys <= set(map(name_key, line))
        # After three rows of data, only the names asked for can show that the header is later.
        if run >= 3 and not has_wanted:
            continue
        above = [line[j] for j in measured]
        words = sum(map(_is_word, above))
        years = {cell for cell in above if _YEAR.fullmatch(cell)}
        values = sum(map(_is_value, above))
        if len(years) == values >= 2 and not any(_YEAR.fullmatch(top[-1][j]) for j in measured):
            words, values = words + values, 0
        if has_wanted or not measured or words >= max(values, 1):
            apart = n + 1 < len(top) and rows[n + 1] > rows[n] + 1
            titled = bool(apart) or line[0].startswith(("# ", "```")) or line[0].endswith(":")
            filled = len(set(line) - {""})
            full = filled > widest / 2
            scores.append((has_wanted, full, words, filled if measured else 0, not titled, -n))
        if run < 3:
            run = run + 1 if values > words and sum(map(bool, line)) > 0.7 * widest else 0
    return -max(scores)[-1] if scores else None


def _units_row(grid: Grid, start: int, measured: list[int]) -> BoolArray:
    found = np.zeros(len(grid.rows), bool)
    if 0 < start < len(found) - 1 and measured:
        line = grid.lines(slice(start, start + 1))[0]
        said = line != ["-"] and any(line[j] for j in measured)
        found[start] = said and all(_UNIT.fullmatch(c) and not is_amount(c) for c in line)
    return found


def _repeats(grid: Grid, names: list[str]) -> BoolArray:
    """Rows equal to the header, as when files are joined end to end."""
    same = np.full(len(grid.rows), any(names))
    for name, column in zip(names, grid.columns, strict=True):
        if name and np.count_nonzero(same) > 1:
            same &= as_mask(pc.equal(column.text, name))
    return same if np.count_nonzero(same) > 1 else np.zeros_like(same)


def _remarks(grid: Grid, filled: np.ndarray, measured: list[int]) -> BoolArray:
    """Comment lines and rules anywhere, and lone sentences below the last row."""
    first: Cells = next(c for c in grid.columns if c.text.null_count < len(c.text))
    found = np.zeros(len(filled), bool)
    if not measured:
        return found
    # A comment stands alone in its row; a rule has nothing but dashes.
    if filled.min() == 1 and holds_byte(first.text, "#"):
        found |= (filled == 1) & as_mask(pc.starts_with(first.text, "# "))
    for n, line in enumerate(grid.lines(slice(5))):
        found[n] |= bool(re.fullmatch("[-+=]{3,}", "".join(line))) and max(map(len, line)) > 2
    start = max(len(filled) - _FOOT_ROWS, 0)
    last = len(filled)
    for n, line in reversed(list(enumerate(grid.lines(slice(start, None)), start))):
        if filled[n] > 1 or not _is_word("".join(line)):
            break
        last = n
    apart = False
    for n in range(last, len(filled)):
        text = "".join(grid.lines(slice(n, n + 1))[0])
        apart = apart or grid.rows[n] > grid.rows[n - 1] + 1
        # Anything else may be a claim with only its reference filled in, or a mistyped amount.
        sentence = " " in text and filled.max() > 1 and first.text[n].is_valid
        found[n] |= apart or sentence or text.startswith("```")
    return found


def _align(names: list[str], expected: int, data: Grid, notes: list[str]) -> list[str]:
    """Check that no row of a text file has its fields under the wrong names."""
    assert data.fields is not None
    longer = data.fields > expected
    if longer.all() and (data.fields == data.fields[0]).all():
        if not any(column.filled.any() for column in data.columns[expected:]):
            return names
        counter = data.columns[0].text[:100].to_pylist()
        if data.fields[0] == expected + 1 and counter == [str(n + 1) for n in range(len(counter))]:
            notes.append("Took the first field of each row for R's row name, under no heading.")
            return ["", *names[:-1]]
    if longer.any():
        first = int(longer.argmax())
        raise InputError(
            f"row {data.rows[first]} has {data.fields[first]} fields, not {expected}. Put quotes "
            f"around any value that holds {data.separator!r}; or, if that is not the separator or "
            "the header is elsewhere, pass separator= or header_row=."
        )
    named = max((j + 1 for j, name in enumerate(names) if name), default=expected)
    if (shorter := data.fields < named).any():
        notes.append(
            f"Fields are lacking in {rows_named(data.rows[shorter])}; the last columns were read "
            "as empty there."
        )
    return names

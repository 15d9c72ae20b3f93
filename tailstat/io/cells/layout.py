"""Find the table in a grid: its header, and the rows around and within it that are not data."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from tailstat.claims.units import without_unit
from tailstat.core.errors import InputError
from tailstat.core.names import name_key, quoted, rows_named
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, IntArray
from tailstat.io.cells import header as headers
from tailstat.io.cells.claim_rows import left_out, sift
from tailstat.io.cells.grid import Cells, Grid, Guess, as_mask, holds_byte
from tailstat.io.cells.pattern import kind_of, model_rows, usual_kinds

_TOP_ROWS, _FOOT_ROWS = 300, 20


class EmptyError(InputError):
    """There is no table, which is no fault in one sheet of several."""


@dataclass(frozen=True)
class Layout:
    """What the rows around the data say of it.

    Attributes:
        short: For each column, the other names that it answers to.
        units: For each column, its cell in a row of units.
        lines: The rows of text that were left out, by their number.
        strays: The numbers of the rows that were kept, though unlike the claims.
        identity: 2 if the claims have a reference, 1 if only a date, and 0 if neither.
        letters: What a spreadsheet calls each column.
    """

    short: list[set[str]] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    lines: Mapping[int, list[str]] = field(default_factory=dict)
    strays: IntArray = field(default_factory=lambda: np.empty(0, int))
    identity: int = 0
    letters: list[str] = field(default_factory=list)


def find_table(
    grid: Grid,
    header_row: int | None,
    wanted: Collection[str],
    notes: list[str],
    amounts: Collection[str] = (),
    keep_figures: bool = False,
) -> tuple[list[str], Grid, Layout]:
    """The column names and the data rows.

    `wanted` are names that the header should hold, and `amounts` those among them of money. With
    `keep_figures`, no row that has a figure is left out.
    """
    filled = np.full(len(grid.rows), len(grid.columns), np.int16)
    for column in grid.columns:
        if column.text.null_count:
            filled -= ~column.filled
    if not filled.any():
        raise EmptyError("it is empty.")
    if not filled.all():
        grid, filled = grid.take(filled > 0), filled[filled > 0]
    model = model_rows(grid)
    measured = _measured_columns(model)
    span = _header_rows(grid, header_row, usual_kinds(model), measured, wanted, notes)
    heading = grid.lines(span) or [[""] * len(grid.columns)]
    names = heading[0] if len(heading) == 1 else headers.joined(*heading)
    position = np.arange(len(grid.rows))
    keep, below = position >= span.stop, grid.lines(slice(span.stop, span.stop + 1))
    has_units = 0 < span.stop < len(keep) - 1 and headers.is_units_row(below[0], measured)
    units = below[0] if has_units else [""] * len(names)
    strays = {
        "above the header": position < span.start,
        "with units": (position == span.stop) & has_units,
        "repeating the header": np.any([_repeats(grid, line) for line in heading], axis=0) & keep,
        "with remarks": _remarks(grid, filled, measured) & keep,
    }
    for reason, stray in strays.items():
        if stray.any():
            notes.append(left_out(grid, stray, reason))
            keep &= ~stray
    if not keep.any():
        raise EmptyError(f"it has a header ({quoted(', '.join(names))}) but no rows of data.")
    first, last = int(keep.argmax()), len(keep) - 1 - int(keep[::-1].argmax())
    if blank := int(grid.rows[last] - grid.rows[first] - (last - first)):
        notes.append(f"Left out {counted(blank, 'empty row')}.")
    said = np.flatnonzero(strays["above the header"] | strays["with remarks"])[:1000]
    lines = dict(zip(grid.rows[said].tolist(), grid.lines(said), strict=True))
    short = [
        {name for text in (full, last) for name in (text, without_unit(text))} - {""}
        for full, last in zip(names, heading[-1], strict=True)
    ]
    money = [j for name in amounts for j in answering(name, names, short)]
    data = grid.take(keep)
    gaps = np.diff(data.rows, prepend=data.rows[0] - 1) > 1
    shifted = grid.fields is not None and (grid.fields[keep] > grid.fields[span.start]).all()
    sifted = sift(data, names, () if shifted else money, heading, gaps, keep_figures, notes)
    data = sifted.grid
    if grid.fields is not None:
        aligned = _align(names, int(grid.fields[span.start : max(span.stop, 1)].max()), data, notes)
        short = short if aligned is names else [set(), *short[:-1]]
        names = aligned
    used = [j for j, c in enumerate(data.columns) if names[j] or c.text.null_count < len(c.text)]
    used = [j for j in used if not _is_beside(j, names, data)]
    layout = Layout(
        [short[j] for j in used],
        [units[j] for j in used],
        lines | sifted.lines,
        sifted.strays,
        sifted.identity,
        [_letters(grid.left + j + 1) for j in used],
    )
    names = [" ".join(names[j].split()) or f"column {j + 1}" for j in used]
    return names, replace(data, columns=[data.columns[j] for j in used]), layout


def _letters(number: int) -> str:
    """A for column 1, and AA for 27."""
    return _letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26) if number else ""


def answering(name: str, names: list[str], short: list[set[str]]) -> list[int]:
    """The columns that have a name, or else those that have it for short."""
    key = name_key(name)
    exact = [j for j, full in enumerate(names) if name_key(full) == key]
    return exact or [j for j, others in enumerate(short) if key in map(name_key, others)]


def _measured_columns(model: list[list[str]]) -> list[int]:
    """The columns that hold numbers or dates."""
    counts = [Counter(map(kind_of, cells)) for cells in zip(*model, strict=True)]
    return [j for j, n in enumerate(counts) if n["number"] + n["date"] >= max(n["word"], 1)]


def _header_rows(
    grid: Grid,
    header_row: int | None,
    kinds: dict[int, str],
    measured: list[int],
    wanted: Collection[str],
    notes: list[str],
) -> slice:
    """Where the header is: no row, one, or two."""
    if header_row and header_row not in grid.rows:
        raise InputError(f"row {header_row} is empty, so it is not the header. Check header_row=.")
    if header_row is not None:
        at = int(np.searchsorted(grid.rows, header_row))
        return slice(at, at + bool(header_row))
    top = grid.lines(slice(_TOP_ROWS))
    header = headers.find_header(top, grid.rows, kinds, measured, wanted)
    if header is None:
        named = "Found no header, so the columns are named 'column 1' and so on."
        notes.append(Guess(f"{named} If there is one, pass header_row={grid.rows[0]}."))
        return slice(0, 0)
    for upper in (header, header - 1):
        if 0 <= upper < len(top) - 2 and grid.rows[upper + 1] == grid.rows[upper] + 1:
            lower = top[upper + 1]
            units = upper == header and headers.is_units_row(lower, measured)
            if not units and headers.is_pair(top[upper], lower, kinds, wanted):
                notes.append(f"Read {rows_named(grid.rows[upper : upper + 2])} as one header.")
                return slice(upper, upper + 2)
    return slice(header, header + 1)


def _is_beside(j: int, names: list[str], data: Grid) -> bool:
    """Whether a column repeats a name in a small table that stands apart, to the right."""
    if not names[j] or names[j] not in names[:j] or data.columns[j].filled.mean() > 0.5:
        return False
    between = range(names.index(names[j]), j)
    return any(not names[k] and not data.columns[k].filled.any() for k in between)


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
        if filled[n] > 1 or not headers.is_word("".join(line)):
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

"""Tell a file's format from its content, and find its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tailstat.claims.findings import argument
from tailstat.claims.units import without_unit
from tailstat.core.errors import InputError
from tailstat.core.names import listed, name_key, quoted
from tailstat.io import limits
from tailstat.io.cells.grid import Cells, Grid
from tailstat.io.cells.layout import EmptyError, Layout, answering, find_table
from tailstat.io.read import clean
from tailstat.io.read.decoding import to_utf8
from tailstat.io.read.delimited import read_delimited

_R_FILE = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")


@dataclass(frozen=True)
class Options:
    """The checked arguments of `read_table`. `wanted` are all the columns that they name.

    With `of_claims`, the other columns come too but cause no error, and amounts may mix currencies.
    """

    sheet: str | int | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    date_order: str | None
    header_row: int | None
    totals: str
    kinds: dict[str, str]
    wanted: list[str]
    only_wanted: bool
    of_claims: bool = False

    @property
    def amounts(self) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind == "amounts"]


@dataclass(frozen=True)
class Found:
    """A table's columns: cells that await a type, or values that the file has typed."""

    names: list[str]
    columns: Sequence[Cells | pd.Series]
    rows: np.ndarray
    separator: str | None = None
    layout: Layout = field(default_factory=Layout)
    hidden: Sequence[int] = ()
    in_sheet: bool = True  # whether the rows have numbers that a spreadsheet would show
    sheet: str | None = None  # its name, if it is one of several to be joined
    notes: Sequence[str] = ()


def find_columns(file: Path, options: Options, notes: list[str]) -> list[Found]:
    """The columns of the table in a file, or of each sheet's table if all are asked for."""
    if file.is_dir():
        from tailstat.io.read.parquet import read_parquet_folder

        only = options.wanted if options.only_wanted and options.wanted else None
        return _in_frame(read_parquet_folder(file, only))
    content = limits.unpack(limits.read_bytes(file))
    if content.startswith(b"PK\3\4"):
        return _choose_sheets(content, options, notes)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or a password-protected workbook. Save it as plain xlsx.")
    if content.startswith(b"PAR1\x15"):
        from tailstat.io.read.parquet import read_parquet

        return _in_frame(read_parquet(content))
    if _R_FILE.match(content):
        from tailstat.io.read.r_files import read_r

        return _in_frame(read_r(content, None if options.sheet is None else str(options.sheet)))
    content = to_utf8(content, options.encoding, notes)
    unprompted = (
        options.decimal != ","
        and options.header_row is None
        and set(options.kinds.values()) <= {"amounts", "dates", "times"}
    )
    if (
        unprompted
        and len(content) > clean.WORTHWHILE_BYTES
        and (read := clean.read_clean(content, options.separator))
    ):
        columns, rows, separator = read
        short = [{without_unit(name)} for name in columns]
        return [Found(list(columns), list(columns.values()), rows, separator, Layout(short))]
    return [_in_grid(read_delimited(content, options.separator), options, notes)]


def _in_frame(frame: pd.DataFrame) -> list[Found]:
    if frame.empty:
        raise InputError("it has no rows of data.")
    columns = [column for _, column in frame.reset_index(drop=True).items()]
    names, rows = [str(name) for name in frame.columns], np.arange(1, len(frame) + 1)
    return [Found(names, columns, rows, in_sheet=False)]


def _in_grid(grid: Grid, options: Options, notes: list[str]) -> Found:
    names, data, layout = find_table(
        grid, options.header_row, options.wanted, notes, options.amounts, options.totals == "keep"
    )
    return Found(names, data.columns, data.rows, data.separator, layout, data.hidden)


def _choose_sheets(content: bytes, options: Options, notes: list[str]) -> list[Found]:
    """The sheet of claims with the columns asked for, or else the first that holds a table."""
    from tailstat.io.read.workbook import ALL_SHEETS, read_sheets

    tables: dict[str, Found] = {}
    failures = {}
    for sheet, grid in read_sheets(content, options.sheet):
        try:
            remarks: list[str] = []
            tables[sheet] = replace(_in_grid(grid, options, remarks), notes=remarks)
        except EmptyError as error:
            failures[sheet] = error
        except InputError as error:
            raise InputError(f"in the sheet {quoted(sheet)}, {error}") from None
    if not tables:
        told = (f"in the sheet {quoted(sheet)}, {error}" for sheet, error in failures.items())
        raise InputError(next(told, "it has no sheets."))
    several = options.sheet not in (None, ALL_SHEETS) and len(tables) > 1
    best = max(tables, key=lambda sheet: _merit(tables[sheet], options))
    rivals = [
        s for s, found in tables.items() if several or _is_rival(found, tables[best], options)
    ]
    together = several or options.sheet == ALL_SHEETS
    if len(rivals) > 1 and not together:
        alike = all(_are_alike(tables[sheet], tables[best]) for sheet in rivals)
        choice = f"To read one alone, name it, as in {argument('sheet', best)}."
        if alike:
            choice = f'To read them as one table, pass sheet="{ALL_SHEETS}". {choice}'
        what = "have the same columns" if alike else "could each hold the claims"
        raise InputError(f"the sheets {listed(rivals)} {what}. {choice}")
    if others := [
        sheet for sheet in (*tables, *(failures if together else ())) if sheet not in rivals
    ]:
        read = f"the sheet{'s' * (len(rivals) > 1)} {listed(rivals)}"
        notes.append(f"Read {read}, not {listed(others)}. To choose, pass sheet=.")
    if len(rivals) == 1:
        notes += tables[best].notes
        return [replace(tables[best], notes=())]
    return [replace(tables[sheet], sheet=sheet) for sheet in rivals]


def _merit(found: Found, options: Options) -> tuple[int, bool, bool, bool, int]:
    held = sum(bool(answering(name, found.names, found.layout.short)) for name in options.wanted)
    identity = found.layout.identity
    return held, identity > 0, len(found.rows) > 10, len(found.names) > 1, identity


def _are_alike(found: Found, best: Found) -> bool:
    names = set(map(name_key, best.names))
    return len(names & set(map(name_key, found.names))) > 0.7 * len(names)


def _is_rival(found: Found, best: Found, options: Options) -> bool:
    """Whether a sheet may hold claims as well as the best one does, perhaps under other names."""
    ours, theirs = found.layout.identity, best.layout.identity
    # A summary has the same amounts, in fewer rows and with less that tells them apart.
    summary = ours < theirs and len(found.rows) < len(best.rows)
    as_good = _merit(found, options)[0] == _merit(best, options)[0] > 0 and not summary
    renamed = len(found.names) == len(best.names) and ours == theirs > 0 and bool(options.wanted)
    return _are_alike(found, best) or as_good or renamed

"""Tell a file's format from its content, and find its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.names import listed, name_key, quoted
from tailstat.io import limits
from tailstat.io.cells.grid import Cells, Grid
from tailstat.io.cells.layout import find_table
from tailstat.io.read import clean
from tailstat.io.read.decoding import to_utf8
from tailstat.io.read.delimited import read_delimited

_R_FILE = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")


@dataclass(frozen=True)
class Options:
    """The checked arguments of `read_table`. `wanted` are all the columns that they name."""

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


@dataclass(frozen=True)
class Found:
    """A table's columns: cells that await a type, or values that the file has typed."""

    names: list[str]
    columns: Sequence[Cells | pd.Series]
    rows: np.ndarray
    separator: str | None = None


def find_columns(file: Path, options: Options, notes: list[str]) -> Found:
    """The columns of the table in a file."""
    if file.is_dir():
        from tailstat.io.read.parquet import read_parquet_folder

        return _in_frame(read_parquet_folder(file, options.wanted if options.only_wanted else None))
    content = limits.unpack(limits.read_bytes(file))
    if content.startswith(b"PK\3\4"):
        return _choose_sheet(content, options, notes)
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
        and set(options.kinds.values()) <= {"amounts"}
    )
    if (
        unprompted
        and len(content) > clean.WORTHWHILE_BYTES
        and (read := clean.read_clean(content, options.separator))
    ):
        columns, rows, separator = read
        return Found(list(columns), list(columns.values()), rows, separator)
    return _in_grid(read_delimited(content, options.separator), options, notes)


def _in_frame(frame: pd.DataFrame) -> Found:
    if frame.empty:
        raise InputError("it has no rows of data.")
    columns = [column for _, column in frame.reset_index(drop=True).items()]
    return Found([str(name) for name in frame.columns], columns, np.arange(1, len(frame) + 1))


def _in_grid(grid: Grid, options: Options, notes: list[str]) -> Found:
    names, data = find_table(grid, options.header_row, options.wanted, notes)
    return Found(names, data.columns, data.rows, data.separator)


def _choose_sheet(content: bytes, options: Options, notes: list[str]) -> Found:
    """The sheet with the columns asked for, or else the first that holds a table."""
    from tailstat.io.read.workbook import read_sheets

    tables: dict[str, Found] = {}
    remarks: dict[str, list[str]] = {}
    failures = []
    for sheet, grid in read_sheets(content, options.sheet):
        try:
            tables[sheet] = _in_grid(grid, options, remarks.setdefault(sheet, []))
        except InputError as error:
            failures.append(f"in the sheet {quoted(sheet)}, {error}")
    if not tables:
        raise InputError(next(iter(failures), "it has no sheets."))

    def merit(sheet: str) -> tuple[int, bool, bool]:
        found = tables[sheet]
        held = set(map(name_key, found.names)) & set(map(name_key, options.wanted))
        return len(held), len(found.rows) > 10, len(found.names) > 1

    best = max(tables, key=merit)
    rivals = [
        sheet
        for sheet, found in tables.items()
        if found.names == tables[best].names or merit(sheet)[0] == merit(best)[0] > 0
    ]
    if len(rivals) > 1:
        raise InputError(
            f'the sheets {listed(rivals)} have the same columns. Choose one, as in sheet="{best}".'
        )
    if others := [sheet for sheet in tables if sheet != best]:
        notes.append(
            f"Read the sheet {quoted(best)}, not {listed(others)}. To choose, pass sheet=."
        )
    notes += remarks[best]
    return tables[best]
